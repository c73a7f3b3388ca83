//! Tables with a row for each detector: sightings, and non-target interference.

use std::path::Path;

use super::Reader;
use crate::error::{Cause, Error, Problems, check_length};
use crate::input::{Row, Sheet, Table};
use crate::labels::session_order;
use crate::observations::Counts;
use crate::survey::Session;

/// A file of counts, and which sessions it should hold.
pub(crate) struct CountFile<'a> {
    pub path: &'a Path,
    /// The key of the job that names it.
    pub key: &'a str,
    pub sessions: &'a [Session],
    /// For each session of the capture file, whether it was kept.
    pub kept: &'a [bool],
    /// Whether every entry must be 0 or 1, with one for each occasion.
    pub binary: bool,
}

impl Reader<'_> {
    /// The counts of each session. Blocks of rows are matched to sessions by the order of their labels.
    pub fn counts(&mut self, file: &CountFile) -> Result<Vec<Counts>, Error> {
        let sheet = self.sheet(file.path)?;
        self.count_blocks(&sheet, file).map_err(|error| error.in_file(sheet.name()))
    }

    fn count_blocks(&mut self, sheet: &Sheet, file: &CountFile) -> Result<Vec<Counts>, Error> {
        let is_record = |row: Row| row.filled().count() > 1 && row.filled().skip(1).all(|cell| sheet.is_number(cell));
        let is_header = |row: Row| crate::input::Role::Session.heads(row);
        let first = sheet.rows().take(100).position(|row| is_record(row) && !is_header(row)).unwrap_or(0);
        let mut table = Table::headless(sheet, first, &mut self.warnings);
        let label = table.take_next().unwrap_or(0);
        let order = session_order(table.rows.iter().map(|row| row.cell(label)));
        table.rows.sort_by(|a, b| order(a.cell(label), b.cell(label)));
        let mut blocks: Vec<&[Row]> = table.rows.chunk_by(|a, b| a.cell(label) == b.cell(label)).collect();
        if blocks.len() == file.kept.len() {
            let mut kept = file.kept.iter();
            blocks.retain(|_| kept.next() == Some(&true));
        }
        let what = format!("session labels in the first column of `{}`", file.key);
        check_length(&what, blocks.len(), file.sessions.len(), "one for each session")?;
        let columns: Vec<usize> = table.columns.iter().map(|&(column, _)| column).collect();
        blocks.into_iter().zip(file.sessions).map(|(rows, session)| block(rows, &columns, session, file)).collect()
    }
}

fn block(rows: &[Row], columns: &[usize], session: &Session, file: &CountFile) -> Result<Counts, Error> {
    let (key, label, occasions) = (file.key, session.label(), session.occasions());
    let detectors = session.detectors().map_or(0, |detectors| detectors.len());
    check_length(&format!("rows of `{key}` for session {label}"), rows.len(), detectors, "one for each detector")?;
    let widest = rows.iter().map(|row| row.len()).max().unwrap_or(0);
    let columns = &columns[..columns.partition_point(|&column| column < widest)];
    if columns.len() != 1 || file.binary {
        let rule = "one for each occasion; set `occasions` if the last ones caught nothing";
        check_length(&format!("counts in a row of `{key}` for session {label}"), columns.len(), occasions, rule)?;
    }
    let mut problems = Problems::default();
    let mut counts = Vec::with_capacity(rows.len() * columns.len());
    for (&column, row) in columns.iter().flat_map(|column| rows.iter().map(move |row| (column, row))) {
        let count = problems.note(row.count(column, &format!("a count of `{key}`"))).unwrap_or(0);
        if file.binary && count > 1 {
            problems.push(row.problem(Cause::bad_value(format!("an entry of `{key}`"), count, "0 or 1")));
        }
        counts.push(count);
    }
    problems.check()?;
    Ok(if columns.len() == occasions { Counts::ByCell(counts) } else { Counts::ByDetector(counts) })
}
