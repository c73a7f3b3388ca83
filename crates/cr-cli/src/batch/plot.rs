//! The figure of a study: for each quantity, a panel of its bias and one of its coverage.

use std::fmt::Write;

use cr_fit::study::{Cell, Measure, Performance, Summary};

use crate::plot::{Figure, Interval, escape};

/// The quantities that are drawn. The tables have them all.
const MOST_ROWS: usize = 40;
/// The characters that fit along an axis, with a gap after each label.
const AXIS_CHARACTERS: usize = 54;
const LINE: f64 = 18.0;

/// What the horizontal axis runs over: the scenarios, or the models if there is only one.
struct Axis<'a> {
    by_scenario: bool,
    names: Vec<&'a str>,
}

fn distinct<'a>(names: impl Iterator<Item = &'a str>) -> Vec<&'a str> {
    let mut seen = std::collections::HashSet::new();
    names.filter(|name| seen.insert(*name)).collect()
}

impl<'a> Axis<'a> {
    fn of(summary: &'a Summary) -> Self {
        let scenarios = distinct(summary.cells.iter().map(|cell| cell.scenario.as_str()));
        let by_scenario = scenarios.len() > 1;
        Self {
            by_scenario,
            names: if by_scenario { scenarios } else { distinct(summary.cells.iter().map(|cell| cell.model.as_str())) },
        }
    }

    fn place(&self, cell: &Cell) -> f64 {
        let name = if self.by_scenario { &cell.scenario } else { &cell.model };
        self.names.iter().position(|known| known == name).unwrap_or(0) as f64
    }

    /// The title and the labels. Names like `w = 2` give the title `w`, and names that do not fit are numbered.
    fn labels(&self) -> (String, Vec<String>, bool) {
        let title = if self.by_scenario { "Scenario" } else { "Model" };
        let shared = self.names[0]
            .split_once('=')
            .map(|(start, _)| start)
            .filter(|start| self.names.iter().all(|name| name.starts_with(&format!("{start}="))));
        let labels: Vec<String> =
            self.names.iter().map(|name| name[shared.map_or(0, |start| start.len() + 1)..].trim().to_owned()).collect();
        let widest = labels.iter().map(|label| label.chars().count()).max().unwrap_or(0);
        if shared.is_some() && widest < 6 || (widest + 1) * labels.len() <= AXIS_CHARACTERS {
            return (shared.map_or(title, str::trim).to_owned(), labels, false);
        }
        (title.to_owned(), (1..=labels.len()).map(|number| number.to_string()).collect(), true)
    }
}

pub fn svg(summary: &Summary) -> String {
    let axis = Axis::of(summary);
    let ((title, labels, is_numbered), has_series) = (axis.labels(), summary.cells.len() > axis.names.len());
    let panel = |quantity: &str,
                 y_label: String,
                 level: f64,
                 measure: &dyn Fn(&Performance) -> Option<(Measure, f64)>| {
        let point = |cell: &Cell| {
            let (Measure { value, mc_se, .. }, scale) = measure(cell.quantity(quantity)?)?;
            Some(Interval {
                x: axis.place(cell),
                y: scale * value,
                limits: mc_se.map(|se| (scale * (value - 1.96 * se), scale * (value + 1.96 * se))),
            })
        };
        let figure =
            Figure::new(&title, y_label).categories((0..).map(f64::from).zip(labels.clone()).collect()).level(level);
        let series = |cell: &'_ Cell| if has_series { cell.model.clone() } else { String::new() };
        let names: Vec<String> = summary.cells.iter().map(series).collect();
        let add = |figure: Figure, name| {
            figure.intervals(name, summary.cells.iter().filter(|cell| series(cell) == name).filter_map(point).collect())
        };
        distinct(names.iter().map(String::as_str)).into_iter().fold(figure, add).svg()
    };
    let all = || summary.cells.iter().flat_map(|cell| &cell.quantities);
    let (mut body, mut width, mut top) = (String::new(), 300.0_f64, 0.0);
    for quantity in distinct(all().map(|own| own.quantity.as_str())).into_iter().take(MOST_ROWS) {
        let bias = match all().any(|own| own.quantity == quantity && own.truth == 0.0) {
            true => panel(quantity, format!("Bias of {quantity}"), 0.0, &|own| Some((own.bias?, 1.0))),
            false => panel(quantity, format!("Bias of {quantity} (%)"), 0.0, &|own| Some((own.relative_bias?, 100.0))),
        };
        let coverage =
            panel(quantity, format!("Coverage of {quantity} (%)"), 95.0, &|own| Some((own.coverage?, 100.0)));
        let left = dimension(&bias, "width").max(470.0);
        _ = write!(
            body,
            "<g transform=\"translate(0 {top})\">{bias}</g>\n<g transform=\"translate({left} {top})\">{coverage}</g>\n"
        );
        (width, top) = (width.max(left + dimension(&coverage, "width")), top + dimension(&bias, "height"));
    }
    let key = (1..)
        .zip(&axis.names)
        .filter(|_| is_numbered)
        .map(|(number, name): (usize, _)| format!("{title} {number}: {name}"));
    for line in key.chain([format!("Bars are 95% Monte Carlo intervals, from {} replicates.", summary.replicates)]) {
        top += LINE;
        _ = writeln!(body, "<text x=\"56\" y=\"{top}\">{}</text>", escape(&line));
    }
    format!(
        "<svg xmlns=\"http://www.w3.org/2000/svg\" width=\"{width}\" height=\"{0}\" viewBox=\"0 0 {width} {0}\" \
         font-family=\"Helvetica, Arial, sans-serif\" font-size=\"12\">\n<rect width=\"100%\" height=\"100%\" fill=\"#fff\"/>\n{body}</svg>\n",
        top + LINE
    )
}

/// The width or height of an SVG document.
fn dimension(svg: &str, name: &str) -> f64 {
    svg.split_once(&format!(" {name}=\"")).and_then(|(_, rest)| rest.split('"').next()?.parse().ok()).unwrap_or(0.0)
}
