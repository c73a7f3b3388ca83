//! Curves: detection by distance, dispersal, and parameters by covariate.

use cr_fit::data::{Column, ColumnKind, Covariates, Value};
use cr_fit::{Estimates, Fit, Key, Row};

use super::estimates::{MOST_SERIES, interval, level_label};
use super::{Exhibit, axis_label};
use crate::plot::{Figure, Interval, Xy};

const STEPS: u32 = 80;

/// Values of predictors, and their label in a legend.
type Setting<'a> = (String, Vec<(&'a str, Key)>);

fn evenly(from: f64, to: f64) -> Vec<f64> {
    (0..=STEPS).map(|step| from + (to - from) * f64::from(step) / f64::from(STEPS)).collect()
}

/// The settings at which any of these parameters takes a new value, and whether there were too many to list.
fn settings<'a>(tables: &[&'a Estimates]) -> (Vec<Setting<'a>>, bool) {
    let distinct = |table: &'a Estimates| {
        let mut rows: Vec<&Row> = Vec::new();
        for row in table.rows.iter().filter(|row| row.value.estimate.is_some()) {
            rows.extend(
                (rows.len() <= MOST_SERIES && rows.iter().all(|known| known.value.estimate != row.value.estimate))
                    .then_some(row),
            );
        }
        rows
    };
    let rows = tables.iter().rev().map(|table| distinct(table)).max_by_key(Vec::len).unwrap_or_default();
    let in_one_session = rows.iter().all(|row| row.key("session") == rows[0].key("session"));
    let setting = |row: &&'a Row| {
        let label = if rows.len() == 1 {
            String::new()
        } else {
            level_label(row, if in_one_session { &["session"] } else { &[] })
        };
        (label, row.keys.iter().map(|(name, key)| (name.as_str(), key.clone())).collect())
    };
    (rows.iter().take(MOST_SERIES).map(setting).collect(), rows.len() > MOST_SERIES)
}

fn named<'a>(fit: &'a Fit, names: &[&str]) -> Vec<&'a Estimates> {
    names.iter().filter_map(|name| fit.real().iter().find(|table| table.name == *name)).collect()
}

/// Several bands would hide each other.
fn with_limits(mut points: Vec<Interval>, series: usize) -> Vec<Interval> {
    points.iter_mut().filter(|_| series > 3).for_each(|point| point.limits = None);
    points
}

fn caption(start: &str, series: usize, is_cut: bool) -> String {
    let limits = if series > 3 { "" } else { ", with 95% limits" };
    let cut = if is_cut { format!(" Only the first {MOST_SERIES} curves are drawn.") } else { String::new() };
    format!("{start}{limits}. Any other covariate stands at its mean.{cut}")
}

pub(super) fn detection(fit: &Fit) -> Option<Exhibit> {
    let (settings, is_cut) = settings(&named(fit, &["sigma", "lambda0", "g0", "z", "w"]));
    let sigma = fit.estimates("sigma")?.rows.iter().filter_map(|row| row.value.estimate).reduce(f64::max)?;
    let far = evenly(0.0, 12.0 * sigma);
    let reach = |(_, at): &Setting| {
        let chances: Vec<f64> =
            fit.detection_curve(at, &far).ok()?.iter().map(|value| value.estimate.unwrap_or(0.0)).collect();
        let top = chances.iter().copied().fold(0.0, f64::max);
        far.get(chances.iter().rposition(|&chance| chance > 0.005 * top)? + 2).or(far.last()).copied()
    };
    let distances = evenly(0.0, settings.iter().filter_map(reach).reduce(f64::max)?);
    let along = if fit.model().spec().cost.is_some() { "Least-cost distance" } else { "Distance" };
    let mut figure = Figure::new(format!("{along} from the activity centre (m)"), "Detection probability").with_zero();
    for (label, at) in &settings {
        let values = fit.detection_curve(at, &distances).ok()?;
        let points = distances.iter().zip(&values).filter_map(|(&x, value)| interval(x, value)).collect();
        figure = figure.curve(label, with_limits(points, settings.len()));
    }
    let start = "The chance that a lone detector, with one unit of effort, detects an animal";
    Some(Exhibit::figure("detection", caption(start, settings.len(), is_cut), &figure))
}

/// The density of the distance that a centre moves between sessions, and the share that move farther than each distance.
pub(super) fn dispersal(fit: &Fit) -> Vec<Exhibit> {
    let Some(movement) = &fit.model().spec().movement else { return Vec::new() };
    let (kernel, (settings, is_cut)) = (movement.kernel, settings(&named(fit, &["move.a", "move.b"])));
    let value = |name: &str, at: &[(&str, Key)]| {
        let known = fit.estimates(name)?.rows.first()?;
        let own: Vec<_> = at.iter().filter(|(key, _)| known.key(key).is_some()).cloned().collect();
        Some(fit.predict(name, &own).ok()?.value)
    };
    let law = |(label, at): &Setting| {
        let (a, b) = (value("move.a", at)?, value("move.b", at).and_then(|b| b.estimate));
        Some((
            label.clone(),
            a.estimate?,
            b.unwrap_or(f64::NAN),
            a.lcl.zip(a.ucl).filter(|_| b.is_none() && settings.len() <= 3),
        ))
    };
    let laws: Vec<_> = settings
        .iter()
        .filter_map(law)
        .filter(|_| kernel.staying_parameter() != Some(0) && kernel.parameters() > 0)
        .collect();
    let radius = f64::from(movement.radius) * fit.model().data().mask(0).map_or(0.0, |mask| mask.spacing());
    let reach = laws.iter().map(|&(_, a, b, _)| kernel.quantile(1.0 - 0.005 * (1.0 - kernel.staying(a, b)), a, b));
    let Some(reach) = reach.reduce(f64::max).map(|reach| reach.min(2.0 * radius)) else { return Vec::new() };
    let distances = evenly(0.0, reach);
    let span = if movement.brownian { "in one unit of time" } else { "between sessions" };
    let start = |label| Figure::new(format!("Distance moved {span} (m)"), label).with_zero();
    let (mut density, mut beyond) = (start("Probability density (per m)"), start("Share that move farther"));
    for (label, a, b, limits) in &laws {
        let farther = |r: f64, a: f64| 1.0 - kernel.distribution(r, a, *b);
        let ring = |&r: &f64| (r, std::f64::consts::TAU * r * kernel.density(r, *a, *b));
        density = density.line(label, distances.iter().map(ring));
        let point = |&x: &f64| Interval {
            x,
            y: farther(x, *a),
            limits: limits.map(|(low, high)| (farther(x, low), farther(x, high))),
        };
        beyond = beyond.curve(label, distances.iter().map(point).collect());
    }
    let mut note = if is_cut { format!(" Only the first {MOST_SERIES} curves are drawn.") } else { String::new() };
    if radius <= reach {
        (density, beyond) = (density.upright(radius), beyond.upright(radius));
        note += " The dashed line is the kernel's radius, beyond which the fitted model allows no move.";
    }
    let movers = if kernel.is_zero_inflated() { ", among those that move" } else { "" };
    let limits = if laws.iter().any(|law| law.3.is_some()) { ", with 95% limits" } else { "" };
    vec![
        Exhibit::figure(
            "kernel",
            format!(
                "The {kernel} dispersal kernel: the distribution of the distance that an activity centre moves{movers}.{note}"
            ),
            &density,
        ),
        Exhibit::figure(
            "dispersal",
            format!("The share of activity centres that move farther than each distance{limits}.{note}"),
            &beyond,
        ),
    ]
}

/// Each parameter over the range of each numeric covariate in its formula.
pub(super) fn effects(fit: &Fit) -> Vec<Exhibit> {
    let (data, survey) = (fit.model().data(), fit.model().data().survey());
    let tables =
        [Some(survey.covariates()), data.mask(0).map(|mask| mask.covariates()), Some(survey.occasion_covariates())];
    let detectors = survey.sessions()[0].detectors();
    let tables = tables.into_iter().chain([detectors.map(|all| all.covariates())]).flatten();
    let columns =
        tables.flat_map(Covariates::columns).chain(detectors.into_iter().flat_map(|all| all.covariates_by_occasion()));
    let mut columns: Vec<&Column> = columns.filter(|column| column.kind() == ColumnKind::Numeric).collect();
    columns.sort_by_key(|column| column.name());
    columns.dedup_by_key(|column| column.name());
    let mut exhibits = Vec::new();
    for (parameter, terms) in fit.model().spec().formulas.iter().filter_map(|formula| formula.split_once('~')) {
        let words = terms.split(|c: char| !c.is_alphanumeric() && !"._".contains(c));
        let used: Vec<(&str, &Column)> = columns
            .iter()
            .filter_map(|&column| Some((words.clone().find(|word| word.eq_ignore_ascii_case(column.name()))?, column)))
            .collect();
        let table = fit.real().iter().find(|table| table.name == parameter.trim());
        // With `day` and `day2`, one cannot vary while the other stands still.
        let is_free = |name: &str| {
            used.iter().all(|(other, _)| *other == name || !(other.contains(name) || name.contains(other)))
        };
        exhibits.extend(
            used.iter()
                .filter(|(name, _)| is_free(name))
                .filter_map(|(name, column)| effect(fit, table?, name, column)),
        );
    }
    exhibits
}

fn effect(fit: &Fit, table: &Estimates, name: &str, column: &Column) -> Option<Exhibit> {
    let numbers = (0..column.len())
        .filter_map(|row| if let Value::Number(value) = column.value(row) { Some(value) } else { None });
    let values = evenly(numbers.clone().reduce(f64::min)?, numbers.reduce(f64::max)?);
    let (settings, is_cut) = settings(&[table]);
    let mut figure = Figure::new(name, axis_label(&table.name, table.unit)).with_zero();
    for (label, at) in &settings {
        let point =
            |&x: &f64| interval(x, &fit.predict(&table.name, &[&at[..], &[(name, x.into())]].concat()).ok()?.value);
        figure = figure.curve(label, with_limits(values.iter().map(point).collect::<Option<_>>()?, settings.len()));
    }
    let start = format!("{} over the observed range of {name}", axis_label(&table.name, table.unit));
    Some(Exhibit::figure(&format!("{}-by-{name}", table.name), caption(&start, settings.len(), is_cut), &figure))
}

/// A smooth curve through the points of a profile. The signed root of the drop is nearly linear in the parameter, so
/// that is what is interpolated.
pub(super) fn smoothed(points: &[Xy], summit: f64) -> Vec<Xy> {
    let root = |(x, drop): Xy| (-drop).max(0.0).sqrt().copysign(x - summit);
    let between = |pair: &[Xy]| {
        let (from, to) = (pair[0], pair[1]);
        let at = move |share: f64| {
            (from.0 + share * (to.0 - from.0), -(root(from) + share * (root(to) - root(from))).powi(2))
        };
        (0..=8).map(move |step| at(f64::from(step) / 8.0))
    };
    points.windows(2).flat_map(between).collect()
}
