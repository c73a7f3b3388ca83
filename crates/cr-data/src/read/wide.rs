//! Finding the histories in a table with a column for each occasion.

use std::ops::Range;

use crate::input::{Date, Role, Row, Sheet, Table, key_of, truth_of};
use crate::spec::DateOrder;

/// Fewer columns of 0 and 1 could as well be covariates.
const FEWEST_OCCASIONS: usize = 3;

/// The position of a header with a run of headings such as `1981 1982 1983`, `t1 t2 t3` or dates, above cells of 0 and 1.
pub(super) fn header(sheet: &Sheet) -> Option<usize> {
    let position = Table::find_header(sheet, |row| {
        let headings: Vec<&str> = row.cells().collect();
        let Some(run) = occasions(&headings) else { return false };
        // Beside columns headed by times, a date or a year is that of marking.
        let word = time_of(headings[run.start], None).map(|time| time.0).unwrap_or_default();
        let are_times = ["", "x", "y", "t", "occ", "occasion"].contains(&word.as_str());
        let has_time = Role::Date.heads(row) || row.filled().any(|cell| key_of(cell) == "year");
        let is_long = [Role::Occasion, Role::Detector, Role::SessionKey].iter().any(|role| role.heads(row))
            || has_time && !are_times;
        let has_words = || row.filled().any(|cell| cell.contains(char::is_alphabetic));
        let is_year = |cell: &str| cell.parse().is_ok_and(|year: u32| (1800..2200).contains(&year));
        !is_long && (has_words() || row.filled().all(is_year))
    })?;
    let mut rows = sheet.rows().skip(position);
    let run = occasions(&rows.next()?.cells().collect::<Vec<_>>())?;
    let is_history = |row: &Row| run.clone().all(|column| is_flag_or_empty(*row, column));
    let (histories, others): (Vec<Row>, Vec<Row>) = rows.partition(is_history);
    let has_capture = histories.iter().any(|row| run.clone().any(|column| flag(*row, column) == Some(true)));
    let is_bare = histories.is_empty() && others.is_empty() && sheet.rows().any(|row| Role::Animal.heads(row));
    (has_capture && histories.len() > others.len() || is_bare).then_some(position)
}

/// Whether a cell says caught or not, in any way of writing 1 and 0.
pub(super) fn flag(row: Row, column: usize) -> Option<bool> {
    match row.cell(column) {
        "0" => Some(false),
        "1" => Some(true),
        cell => truth_of(cell).or_else(|| row.whole(column, "").ok().filter(|n| (0..=1).contains(n)).map(|n| n == 1)),
    }
}

pub(super) fn is_flag_or_empty(row: Row, column: usize) -> bool {
    row.cell(column).is_empty() || flag(row, column).is_some()
}

/// The longest run of headings that name one time after another.
pub(super) fn occasions(headings: &[&str]) -> Option<Range<usize>> {
    let readings = [Some(DateOrder::Dmy), Some(DateOrder::Mdy), None].map(|order| {
        let times: Vec<_> = headings.iter().map(|heading| time_of(heading, order)).collect();
        let follows = |a: &Option<(String, i64)>, b: &Option<(String, i64)>| {
            a.as_ref().zip(b.as_ref()).is_some_and(|(a, b)| a.0 == b.0 && a.1 < b.1)
        };
        let runs = times.chunk_by(follows).scan(0, |end, run| {
            *end += run.len();
            Some(*end - run.len()..*end)
        });
        runs.max_by_key(Range::len).unwrap_or_default()
    });
    readings.into_iter().max_by_key(Range::len).filter(|run| run.len() >= FEWEST_OCCASIONS)
}

/// A heading as a day, or without an order of dates as a word and the number after it.
pub(super) fn time_of(heading: &str, order: Option<DateOrder>) -> Option<(String, i64)> {
    if let Some(order) = order {
        return Some((String::new(), Date::parse(heading)?.day(order)?));
    }
    let key = key_of(heading);
    let (word, number) = key.split_at(key.find(|c: char| c.is_ascii_digit())?);
    Some((word.to_owned(), number.parse::<u32>().ok()?.into()))
}
