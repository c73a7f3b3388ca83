//! Estimates by session and by level, and the catch of each session.

use cr_fit::cr_nonspatial::MArray;
use cr_fit::data::{Dataset, Identity};
use cr_fit::{Estimate, Estimates, Fit, Key, Row, Status};

use super::{Exhibit, axis_label};
use crate::plot::{Figure, Interval};
use crate::show;

/// More series than this could not be told apart.
pub(super) const MOST_SERIES: usize = 7;
/// The derived values that deserve a figure.
const DRAWN: [&str; 6] = ["N", "D", "lambda", "f", "D_class", "realised_N"];

/// A table of these estimates, and a figure of each that varies.
pub(super) fn exhibits(fit: &Fit, tables: &[Estimates], name: &str, title: &str) -> Vec<Exhibit> {
    let mut caption = format!("{title}, with standard errors and 95% limits.");

    caption.extend(tables.iter().filter_map(show::note).map(|note| format!(" {note}")));
    let is_new = |table: &Estimates| {
        DRAWN.contains(&table.name.as_str()) && fit.real().iter().all(|real| real.name != table.name)
    };
    let drawn = tables.iter().filter(|table| name != "derived" || is_new(table));
    let figures = drawn.filter_map(|table| figure(table, fit.model().data()));
    Exhibit::table(name, caption, show::estimates(tables, fit.model().data())).into_iter().chain(figures).collect()
}

/// The estimate at `x`, unless its value is absent or arbitrary.
pub(super) fn interval(x: f64, value: &Estimate) -> Option<Interval> {
    let y = value.estimate.filter(|_| value.status != Status::Confounded)?;
    Some(Interval { x, y, limits: value.lcl.zip(value.ucl) })
}

/// The keys of a row other than `skipped`, as `sex = F`.
pub(super) fn level_label(row: &Row, skipped: &[&str]) -> String {
    let keys = row.keys.iter().filter(|(name, _)| !skipped.contains(&name.as_str()));
    keys.map(|(name, key)| format!("{name} = {key}")).collect::<Vec<_>>().join(", ")
}

/// The rows that have a value, grouped by their keys other than `along`.
fn series<'a>(table: &'a Estimates, along: &str) -> Vec<(String, Vec<&'a Row>)> {
    let mut series: Vec<(String, Vec<&Row>)> = Vec::new();
    for row in table.rows.iter().filter(|row| row.value.estimate.is_some()) {
        let label = level_label(row, &[along, "session"]);
        match series.iter_mut().find(|(known, _)| *known == label) {
            Some((_, rows)) => rows.push(row),
            None => series.push((label, vec![row])),
        }
    }
    series
}

fn figure(table: &Estimates, data: &Dataset) -> Option<Exhibit> {
    let differ =
        |a: &Row, b: &Row| a.value.estimate.zip(b.value.estimate).is_some_and(|(a, b)| (a - b).abs() > 1e-7 * a.abs());
    let by_session = series(table, "session");
    let varies = by_session.iter().any(|(_, rows)| rows.iter().any(|row| differ(row, rows[0])));
    let label = axis_label(&table.name, table.unit);
    let (mut figure, along, groups, levels) = if varies {
        (Figure::new("Session", label).categories(session_ticks(data)), "session", by_session, Vec::new())
    } else {
        let first = by_session.first()?.1[0];
        let along = first.keys.iter().map(|(name, _)| name.as_str()).find(|&name| name != "session")?;
        let mut levels: Vec<&Key> = Vec::new();
        by_session
            .iter()
            .filter_map(|(_, rows)| rows[0].key(along))
            .for_each(|key| levels.extend(Some(key).filter(|key| !levels.contains(key))));
        let mut groups = series(table, along);
        groups
            .iter_mut()
            .for_each(|(_, rows)| rows.retain(|row| by_session.iter().any(|(_, same)| std::ptr::eq(same[0], *row))));
        let ticks = levels.iter().zip(1..).map(|(key, x)| (f64::from(x), key.to_string())).collect();
        (Figure::new(if along == "t" { "Occasion" } else { along }, label).categories(ticks), along, groups, levels)
    };
    for (label, rows) in groups.iter().take(MOST_SERIES) {
        let place = |row: &Row| match row.key(along)? {
            Key::Number(session) if varies => Some(*session),
            key => levels.iter().position(|level| *level == key).map(|at| at as f64 + 1.0),
        };
        figure = figure.intervals(label, rows.iter().filter_map(|row| interval(place(row)?, &row.value)).collect());
    }
    let mut caption = format!("{} by {along}, with 95% limits.", axis_label(&table.name, table.unit));
    let has = |status| table.rows.iter().any(|row| row.value.status == status);
    caption.extend(has(Status::Confounded).then_some(" Values that the data cannot estimate are left out."));
    caption.extend(has(Status::Boundary).then_some(" Those at a boundary have no limits."));
    caption.extend(
        (groups.len() > MOST_SERIES)
            .then(|| format!(" Only the first {MOST_SERIES} of {} series are drawn.", groups.len())),
    );
    let figure = if table.name == "lambda" { figure.level(1.0) } else { figure.with_zero() };
    Some(Exhibit::figure(&table.name, caption, &figure))
}

/// The labels of the sessions, or their positions if the labels are long or differ between strata.
fn session_ticks(data: &Dataset) -> Vec<(f64, String)> {
    let sessions = data.survey().sessions();
    let count = data.strata().iter().map(|stratum| stratum.survey().sessions().len()).max().unwrap_or(0);
    let by_label = !data.is_stratified()
        && sessions.iter().all(|session| session.label().len() * count <= 48 || session.label().len() < 5);
    (0..count)
        .map(|at| (at as f64 + 1.0, if by_label { sessions[at].label().to_owned() } else { (at + 1).to_string() }))
        .collect()
}

/// The animals caught in each session of an open population.
pub(super) fn catches(data: &Dataset) -> Option<Exhibit> {
    let (mut caught, mut marked) = (vec![0.0; session_ticks(data).len()], vec![0.0; session_ticks(data).len()]);
    if data.survey().identity() != Identity::AcrossSessions || caught.len() < 2 {
        return None;
    }
    for row in data.strata().iter().flat_map(|stratum| MArray::of(stratum.survey()).counts()) {
        caught[row.session - 1] += row.caught as f64;
        marked[row.session - 1] += row.marked as f64;
    }
    let points = |counts: Vec<f64>| (1..).map(f64::from).zip(counts);
    let figure = Figure::new("Session", "Animals").categories(session_ticks(data)).with_zero();
    let figure = figure.points("caught", points(caught)).points("marked before", points(marked));
    Some(Exhibit::figure(
        "catches",
        "Animals caught in each session, and those of them marked in an earlier one.",
        &figure,
    ))
}
