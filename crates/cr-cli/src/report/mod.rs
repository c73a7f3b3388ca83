//! The tables and figures that describe a fit, and the page that holds them.

mod curves;
mod estimates;
mod html;
mod maps;

use cr_fit::data::Summary;
use cr_fit::{Fit, Profile};

use crate::plot::Figure;
use crate::show::{self, Fact, PARAMETERS};
use crate::table::{Cell, Table};

/// A table or a figure, with the stem of its file and its caption.
struct Exhibit {
    name: String,
    caption: String,
    content: Content,
}

enum Content {
    Table(Table),
    Svg(String),
}

impl Exhibit {
    fn table(name: &str, caption: impl Into<String>, table: Table) -> Option<Self> {
        (!table.is_empty()).then(|| Self {
            name: name.to_owned(),
            caption: caption.into(),
            content: Content::Table(table),
        })
    }

    fn figure(name: &str, caption: impl Into<String>, figure: &Figure) -> Self {
        let name = name.replace(|c: char| !c.is_ascii_alphanumeric() && c != '_', "-");
        Self { name, caption: caption.into(), content: Content::Svg(figure.svg()) }
    }

    /// The name and text of its file.
    fn file(&self) -> (String, String) {
        match &self.content {
            Content::Table(table) => (format!("{}.csv", self.name), table.to_csv()),
            Content::Svg(svg) => (format!("{}.svg", self.name), svg.clone()),
        }
    }
}

/// Everything that a report says.
pub struct Report {
    title: String,
    facts: Vec<Fact>,
    warnings: Vec<String>,
    sections: Vec<(&'static str, Vec<Exhibit>)>,
}

/// What a report may hold beside the fit itself.
#[derive(Default)]
pub struct Extras {
    pub profiles: Vec<Profile>,
    /// The table of models, and its caption.
    pub models: Option<(Table, String)>,
    pub warnings: Vec<String>,
}

impl Report {
    pub fn new(title: String, fit: &Fit, extras: Extras) -> Self {
        let data = fit.model().data();
        let mut warnings: Vec<String> = fit.warnings().iter().map(ToString::to_string).chain(extras.warnings).collect();
        warnings.extend(extras.profiles.iter().filter_map(|profile| profile.warning.clone()));
        let models = extras.models.and_then(|(table, caption)| Exhibit::table("models", caption, table));
        let sessions = Exhibit::table("sessions", "The data of each session.", show::sessions(&Summary::of(data)));
        let coefficients = "Coefficients on the link scale, with 95% limits.";
        let mut sections = vec![
            ("Models", models.into_iter().collect()),
            ("Estimates", estimates::exhibits(fit, fit.real(), "estimates", "Estimates")),
            ("Derived values", estimates::exhibits(fit, fit.derived(), "derived", "Derived values")),
            ("Effects of covariates", curves::effects(fit)),
            ("Detection", curves::detection(fit).into_iter().collect()),
            ("Movement", curves::dispersal(fit)),
            ("Maps", maps::surfaces(fit)),
            ("Profile likelihoods", profiles(fit, &extras.profiles)),
            ("Data", maps::detections(data).into_iter().chain(estimates::catches(data)).chain(sessions).collect()),
            (
                "Coefficients",
                Exhibit::table("coefficients", coefficients, show::coefficients(fit.coefficients()))
                    .into_iter()
                    .collect(),
            ),
            ("Definitions", definitions(fit).into_iter().collect()),
        ];
        sections.retain(|(_, exhibits): &(_, Vec<Exhibit>)| !exhibits.is_empty());
        // Some file systems take `b` and `B` for one name.
        let mut taken = std::collections::HashSet::new();
        for exhibit in sections.iter_mut().flat_map(|(_, exhibits)| exhibits) {
            while !taken.insert(exhibit.name.to_lowercase()) {
                exhibit.name.push('_');
            }
        }
        let facts = [show::data_facts(data), show::model_facts(fit.model()), show::fit_facts(fit)].concat();
        Self { title, facts, warnings, sections }
    }

    /// One page that needs no other file.
    pub fn html(&self) -> String {
        html::page(self)
    }

    /// The name and text of each figure as SVG, and of each table as CSV.
    pub fn files(&self) -> Vec<(String, String)> {
        self.sections.iter().flat_map(|(_, exhibits)| exhibits).map(Exhibit::file).collect()
    }
}

fn definitions(fit: &Fit) -> Option<Exhibit> {
    let mut table = Table::new(["name", "definition"]);
    for &(name, _, definition) in PARAMETERS.iter().filter(|(name, ..)| fit.estimates(name).is_some()) {
        table.row([name.into(), definition.into()]);
    }
    Exhibit::table(
        "definitions",
        "The quantities on this page. The unit of time is that of the intervals between sessions.",
        table,
    )
}

/// A parameter in words, as `Density, D (per ha)`.
fn axis_label(name: &str, unit: &str) -> String {
    let words = show::parameter(name).map_or(String::new(), |(_, words, _)| format!("{words}, "));
    let is_short = !unit.is_empty() && unit != "probability" && words.len() + name.len() + unit.len() < 38;
    format!("{words}{name}{}", if is_short { format!(" ({unit})") } else { String::new() })
}

fn profiles(fit: &Fit, profiles: &[Profile]) -> Vec<Exhibit> {
    let mut table = Table::new(["parameter", "estimate", "lower", "upper"]);
    let mut figures = Vec::new();
    let cutoff = 1.920_729 * fit.c_hat();
    for profile in profiles {
        let decimals = crate::table::decimals(profile.estimate.abs().max(profile.ucl.unwrap_or(0.0).abs() / 10.0), 4);
        let values = [Some(profile.estimate), profile.lcl, profile.ucl].map(|value| Cell::fixed(value, decimals));
        table.row([profile.name.as_str().into()].into_iter().chain(values));
        let top = fit.loglik().unwrap_or(0.0);
        let mut points: Vec<(f64, f64)> =
            profile.points.iter().map(|point| (point.value, point.loglik - top)).collect();
        points.retain(|&(_, drop)| drop > -3.0 * cutoff);
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let parameter = profile.name.split('[').next().unwrap_or_default();
        let label = match fit
            .estimates(parameter)
            .filter(|_| profiles.iter().filter(|other| other.name.starts_with(&format!("{parameter}["))).count() < 2)
        {
            Some(table) => axis_label(parameter, table.unit),
            None => profile.name.clone(),
        };
        let figure = Figure::new(label, "Log likelihood less its maximum")
            .level(-cutoff)
            .line("", curves::smoothed(&points, profile.estimate));
        let figure = profile.lcl.into_iter().chain(profile.ucl).fold(figure, Figure::upright);
        let caption = format!("Profile likelihood of {}. The dashed lines mark the 95% limits.", profile.name);
        figures.push(Exhibit::figure(&format!("profile-{}", profile.name.trim_end_matches(']')), caption, &figure));
    }
    let caption = "95% profile-likelihood limits. A dash means that the likelihood sets no limit on that side.";
    Exhibit::table("profiles", caption, table).into_iter().chain(figures).collect()
}
