//! What the two layouts with one detection a row have in common.

use super::Reader;
use crate::error::{Cause, Error, Problem, Problems};
use crate::input::{Date, Row, Sheet, Table};
use crate::limits;
use crate::space::Point;
use crate::survey::Detectors;

/// When a record was made.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Time {
    /// From 0.
    Occasion(u32),
    /// From 1970-01-01.
    Day(i64),
}

/// Where a record was made.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Place<'a> {
    Unknown,
    Label(&'a str),
    At(Point),
}

/// One row of a capture file.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Record<'a> {
    pub row: Row<'a>,
    pub session: &'a str,
    pub animal: &'a str,
    pub time: Time,
    pub place: Place<'a>,
    pub count: u32,
    pub lost: bool,
}

impl Record<'_> {
    /// Whether it only says that its session took place.
    pub fn is_placeholder(&self) -> bool {
        self.animal == "NONE" || self.count == 0
    }
}

/// The rows of a capture file that could be read, and the columns left over for covariates.
pub(crate) struct Records<'a> {
    pub sheet: &'a Sheet,
    pub records: Vec<Record<'a>>,
    pub covariates: Vec<(usize, String)>,
}

/// An occasion from 0, and whether its sign marks a loss.
pub(super) fn occasion_in(row: Row, column: usize) -> Result<(Time, bool), Problem> {
    let number = row.whole(column, "the occasion")?;
    match number.unsigned_abs() {
        0 => Err(row.problem(Cause::bad_value("the occasion", row.cell(column), "counted from 1"))),
        size if size > limits::OCCASIONS as u64 => {
            let remedy = "correct it, or if it is a date, name its column as the `date` in `columns`";
            Err(row.problem(Cause::limit(format!("occasion {}", row.cell(column)), limits::OCCASIONS, remedy)))
        }
        size => Ok((Time::Occasion(size as u32 - 1), number < 0)),
    }
}

pub(super) fn date_in(row: Row, column: usize) -> Result<Date, Problem> {
    let text = row.cell(column);
    Date::parse(text).ok_or_else(|| row.problem(Cause::bad_value("the date", text, "a date, such as 2024-03-31")))
}

impl Reader<'_> {
    /// Reads a long table or a secr capture file. Rows that cannot be read are left out, and added to `problems`.
    /// `detectors` are those of all sessions, or `None` if the job has no file of them.
    pub fn records<'a>(
        &mut self,
        sheet: &'a Sheet,
        detectors: Option<&[&Detectors]>,
        problems: &mut Problems,
    ) -> Result<Records<'a>, Error> {
        let records = match self.long_header(sheet) {
            Some(header) => {
                let table = Table::below(sheet, header, &mut self.warnings)?;
                self.long_table(table, detectors.is_some(), problems)?
            }
            None => self.secr_captures(sheet, detectors, problems)?,
        };
        if records.records.iter().all(Record::is_placeholder) && problems.is_empty() {
            return Err(sheet.problem(Cause::NoDetections).into());
        }
        Ok(records)
    }
}
