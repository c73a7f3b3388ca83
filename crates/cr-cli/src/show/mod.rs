//! Results in words and tables, shared by the commands and the report.

mod estimates;
mod facts;
mod parameters;

use cr_fit::data::Summary;
use cr_fit::{Estimates, Fit};

pub use estimates::{coefficients, estimates, interval_cells};
pub use facts::{Fact, counted, data_facts, fit_facts, model_facts};
pub use parameters::{PARAMETERS, parameter};

use crate::table::{Cell, Table};

const WIDTH: usize = 100;

/// A fit as `cr fit` prints it.
pub fn fit(fit: &Fit) -> String {
    let data = fit.model().data();
    let mut text = facts(&[data_facts(data), model_facts(fit.model()), fit_facts(fit)].concat());
    text += &warnings(fit.warnings());
    text += &titled("Estimates, with 95% limits", &estimates(fit.real(), data));
    text += &titled("Derived values", &estimates(fit.derived(), data));
    text.extend(fit.real().iter().chain(fit.derived()).filter_map(note).map(|note| wrapped("  ", &note)));
    text + &titled("Coefficients, on the link scale", &coefficients(fit.coefficients()))
}

/// The caution that belongs under a table of these estimates, if any does.
pub fn note(table: &Estimates) -> Option<String> {
    let text = match (table.note, table.name.as_str()) {
        ("", "D_adjusted") => {
            "chat_nk detects clumping of activity centres, but corrects the variance of D too little (Efford and Fletcher 2025)"
        }
        (text, _) => text.trim_end_matches('.'),
    };
    (!text.is_empty()).then(|| format!("Note on {}: {text}.", table.name))
}

/// Labelled lines, with their text in one column.
pub fn facts(facts: &[Fact]) -> String {
    let width = facts.iter().map(|(label, _)| label.len()).max().unwrap_or(0) + 2;
    facts.iter().map(|(label, text)| wrapped(&format!("{label:width$}"), text)).collect()
}

/// A list of warnings after a blank line, or nothing.
pub fn warnings(warnings: &[impl ToString]) -> String {
    let items: String = warnings.iter().map(|warning| wrapped("  ! ", &warning.to_string())).collect();
    if items.is_empty() { items } else { format!("\nWarnings\n{items}") }
}

/// A table under a title and after a blank line, or nothing if it is empty.
pub fn titled(title: &str, table: &Table) -> String {
    if table.is_empty() { String::new() } else { format!("\n{title}\n{table}") }
}

/// A paragraph that starts with `lead` and hangs below its end.
pub fn wrapped(lead: &str, text: &str) -> String {
    let indent = lead.chars().count();
    let (mut lines, mut column) = (lead.to_owned(), indent);
    for word in text.split(|c: char| c.is_control() || c == ' ').filter(|word| !word.is_empty()) {
        let length = word.chars().count();
        if column > indent && column + 1 + length > WIDTH {
            lines += &format!("\n{:indent$}", "");
            column = indent;
        } else if column > indent {
            lines.push(' ');
            column += 1;
        }
        lines += word;
        column += length;
    }
    lines + "\n"
}

/// The counts of each session.
pub fn sessions(summary: &Summary) -> Table {
    let mut table = Table::new([
        "stratum",
        "session",
        "occasions",
        "detectors",
        "animals",
        "detections",
        "per animal",
        "losses",
        "mask cells",
    ]);
    let or_blank = |count: Option<usize>| count.map_or(Cell::from(""), Cell::from);
    for session in &summary.sessions {
        table.row([
            session.stratum.clone().unwrap_or_default().into(),
            session.label.as_str().into(),
            session.occasions.into(),
            or_blank(session.detectors),
            session.n.into(),
            session.detections.into(),
            Cell::fixed(session.mean_captures, 2),
            if summary.losses > 0 { session.losses.into() } else { "".into() },
            or_blank(session.mask_points),
        ]);
    }
    table
}
