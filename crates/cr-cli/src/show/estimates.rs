//! Tables of estimates.

use cr_fit::data::Dataset;
use cr_fit::{Coefficient, Estimate, Estimates, Key, Row, Status};

use super::parameter;
use crate::table::{Cell, Table, decimals};

const INTERVAL: [&str; 4] = ["estimate", "SE", "lower", "upper"];

/// An estimate, its standard error and its limits, to the same decimals.
pub fn interval_cells(value: &Estimate) -> [Cell; 4] {
    cells_with(value, places(value))
}

/// Enough decimals for four digits of the estimate, or two of an error that is small beside it.
fn places(value: &Estimate) -> usize {
    let size = value.estimate.unwrap_or(0.0).abs();
    match value.se.filter(|&se| se > 0.0) {
        Some(se) => decimals(size.max(se.min(1.0)), 4).max(decimals(se.max(1e-4 * size), 2)),
        None if value.status == Status::Boundary => decimals(size, 4).min(4),
        None => decimals(size, 4),
    }
}

fn cells_with(value: &Estimate, places: usize) -> [Cell; 4] {
    [value.estimate, value.se, value.lcl, value.ucl].map(|number| Cell::fixed(number, places))
}

fn remark(value: &Estimate) -> Cell {
    match value.status {
        Status::Fixed => "fixed",
        Status::Boundary => "at a boundary",
        Status::Confounded => "not estimable",
        _ => "",
    }
    .into()
}

pub fn coefficients(coefficients: &[Coefficient]) -> Table {
    let mut table = Table::new(["coefficient"].into_iter().chain(INTERVAL).chain(["Monte Carlo SE", "note"]));
    for Coefficient { name, value, mc_se, .. } in coefficients {
        let places = places(value).max(4);
        let simulated = mc_se.map_or("".into(), |se| Cell::fixed(se, places));
        table
            .row([name.as_str().into()].into_iter().chain(cells_with(value, places)).chain([simulated, remark(value)]));
    }
    table
}

/// One table of several parameters. A value that is the same in every session that has it takes one row.
pub fn estimates(tables: &[Estimates], data: &Dataset) -> Table {
    let mut keys = vec!["stratum", "session"];
    for (name, _) in tables.iter().flat_map(|table| &table.rows).flat_map(|row| &row.keys) {
        if !keys.contains(&name.as_str()) {
            keys.push(name);
        }
    }
    keys.retain(|key| tables.iter().flat_map(|table| &table.rows).any(|row| row.key(key).is_some()));
    let mut table = Table::new(
        ["parameter"].into_iter().chain(keys.iter().copied()).chain(INTERVAL).chain(["unit", "meaning", "note"]),
    );
    for estimates in tables {
        let mut all: Vec<usize> =
            estimates.rows.iter().filter(|row| row.value.estimate.is_some()).map(|row| places(&row.value)).collect();
        all.sort_unstable();
        let meaning = parameter(&estimates.name).map_or(String::new(), |(_, words, _)| words.to_lowercase());
        let usual = all.get(all.len() / 2).copied().unwrap_or(0);
        for (at, (row, sessions)) in condensed(&estimates.rows, data).into_iter().enumerate() {
            let once = |text: &str| if at == 0 { Cell::from(text) } else { Cell::Ditto(text.to_owned()) };
            let key = |&name: &&str| {
                if name == "session" { sessions.clone() } else { row.key(name).map(Key::to_string).unwrap_or_default() }
            };
            let places = if places(&row.value) > usual + 1 { places(&row.value) - 1 } else { usual };
            let cells = [once(&estimates.name)].into_iter().chain(keys.iter().map(key).map(Cell::from));
            table.row(cells.chain(cells_with(&row.value, places)).chain([
                once(estimates.unit),
                once(&meaning),
                remark(&row.value),
            ]));
        }
    }
    table
}

/// The rows to show, each with the sessions for which it stands.
fn condensed<'a>(rows: &'a [Row], data: &Dataset) -> Vec<(&'a Row, String)> {
    let mut groups: Vec<Vec<&Row>> = Vec::new();
    let mut positions = std::collections::HashMap::new();
    for row in rows {
        let others: Vec<String> =
            row.keys.iter().filter(|(name, _)| name != "session").map(|(_, key)| key.to_string()).collect();
        let at = *positions.entry(others).or_insert(groups.len());
        groups.resize(groups.len().max(at + 1), Vec::new());
        groups[at].push(row);
    }
    let is_alike = |a: &Row, b: &Row| {
        let close =
            |a: Option<f64>, b: Option<f64>| a == b || a.zip(b).is_some_and(|(a, b)| (a - b).abs() <= 1e-9 * a.abs());
        close(a.value.estimate, b.value.estimate)
            && (a.value.se == b.value.se || a.value.se.zip(b.value.se).is_some_and(|(a, b)| (a - b).abs() <= 1e-5 * a))
    };
    let one_row = |group: &[&'a Row]| {
        let present: Vec<&Row> = group.iter().copied().filter(|row| row.value.status != Status::Absent).collect();
        let (first, last) = (*present.first()?, *present.last()?);
        let (from, to) = (position(first)?, position(last)?);
        let sessions = match present.len() {
            _ if group.len() == 1 && survey_of(first, data).sessions().len() == 1 => String::new(),
            1 => return None,
            count if count == group.len() => "all".to_owned(),
            _ => format!("{from} to {to}"),
        };
        (to + 1 - from == present.len() && present.iter().all(|row| is_alike(first, row))).then_some((first, sessions))
    };
    let shown = |group: &Vec<&'a Row>| match one_row(group) {
        Some(row) => vec![row],
        None => group.iter().map(|&row| (row, session_name(row, data))).collect(),
    };
    groups.iter().flat_map(shown).collect()
}

/// The session of a row, from 1.
fn position(row: &Row) -> Option<usize> {
    if let Some(Key::Number(session)) = row.key("session") { Some(*session as usize) } else { None }
}

fn survey_of<'a>(row: &Row, data: &'a Dataset) -> &'a cr_fit::data::Survey {
    let name = row.key("stratum").map(Key::to_string).unwrap_or_default();
    data.strata().iter().find(|stratum| stratum.name() == name).map_or(data.survey(), |stratum| stratum.survey())
}

/// The position of a row's session, with its label if that is something else.
fn session_name(row: &Row, data: &Dataset) -> String {
    let Some(position) = position(row) else { return String::new() };
    match survey_of(row, data).sessions().get(position.wrapping_sub(1)).map(|session| session.label()) {
        Some(label) if label != position.to_string() => format!("{position} ({label})"),
        _ => position.to_string(),
    }
}
