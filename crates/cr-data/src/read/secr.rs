//! The capture file of secr and DENSITY: `Session ID Occasion Detector [covariates]`, without a header.

use rustc_hash::{FxHashMap, FxHashSet};

use super::records::{Place, Record, Records, occasion_in};
use super::{Reader, covariate_names};
use crate::error::{Cause, Error, Problem, Problems};
use crate::input::{Role, Row, Sheet, Table, key_of};
use crate::space::PointIndex;
use crate::survey::Detectors;

/// How many rows are looked at to tell what a column holds.
const SAMPLE: usize = 200;

impl Reader<'_> {
    pub(super) fn secr_captures<'a>(
        &mut self,
        sheet: &'a Sheet,
        detectors: Option<&[&Detectors]>,
        problems: &mut Problems,
    ) -> Result<Records<'a>, Error> {
        let mut table = Table::headless(sheet, first_record(sheet)?, &mut self.warnings);
        let (Some(session), Some(animal), Some(occasion)) = (table.take_next(), table.take_next(), table.take_next())
        else {
            return Err(sheet.problem(Cause::NoDetections).into());
        };
        let width = match detectors {
            Some(detectors) => self.place_width(&table, detectors),
            None => self.unused_place_width(&table, animal),
        };
        if table.columns.len() < width {
            let reason =
                "the job has `traps`, but this file has no column of detectors after session, animal and occasion";
            return Err(sheet.problem(Cause::layout(reason)).into());
        }
        let place: Vec<usize> = table.columns.drain(..width).map(|(column, _)| column).collect();
        let legend = sheet.legend();
        let legend = legend.get(3 + width..).unwrap_or_default();
        let names = covariate_names(&self.spec.covariates, legend, table.columns.len(), "covariates");
        let names = names.map_err(|cause| sheet.problem(cause))?;

        let (metres, first, named) = (self.metres(), 3 + width, self.spec.covariates.len());
        let usual = sheet.usual_width();
        let read = |row: Row<'a>| -> Result<Record<'a>, Problem> {
            let (animal, (time, lost)) = (row.label(animal, "animal's label")?, occasion_in(row, occasion)?);
            let place = match place[..] {
                _ if animal == "NONE" || detectors.is_none() => Place::Unknown,
                [x, y] => Place::At(row.point(x, y, metres)?),
                [column] => Place::Label(row.label(column, "detector")?),
                _ => Place::Unknown,
            };
            let shifted =
                (first + 1..first + named).contains(&row.len()) || (named > 0 && row.len() > usual.max(first + named));
            if shifted && !sheet.marks_empty_cells() && animal != "NONE" {
                let reason = format!(
                    "this row has {} covariates and `covariates` names {named}; write NA for a missing value, \
                     and put quotes round one that holds a space",
                    row.len() - first
                );
                return Err(row.problem(Cause::layout(reason)));
            }
            Ok(Record { row, session: row.label(session, "session")?, animal, time, place, count: 1, lost })
        };
        let records = table.rows.iter().filter_map(|&row| problems.note(read(row))).collect();
        Ok(Records { sheet, records, covariates: table.columns.iter().map(|&(column, _)| column).zip(names).collect() })
    }

    /// 1 if the fourth column names the detector, and 2 if the fourth and fifth are its coordinates.
    fn place_width(&self, table: &Table, detectors: &[&Detectors]) -> usize {
        let spare = table.columns.len().saturating_sub(self.spec.covariates.len());
        let (2.., &[(x, _), (y, _), ..]) = (spare, table.columns.as_slice()) else { return 1 };
        if let Some(width) = legend_width(table.sheet) {
            return width;
        }
        let rows: Vec<Row> = table.rows.iter().copied().take(SAMPLE).collect();
        let places: Vec<_> = detectors.iter().flat_map(|all| all.points()).copied().collect();
        let labels: FxHashSet<&str> = detectors.iter().flat_map(|all| (0..all.len()).map(|k| all.label(k))).collect();
        let index = PointIndex::new(&places);
        let points: Vec<_> = rows.iter().filter_map(|row| row.point(x, y, self.metres()).ok()).collect();
        let at_detector = points.iter().filter(|&&point| !index.within(point, 0.01).is_empty()).count();
        let labelled = rows.iter().filter(|row| labels.contains(row.cell(x))).count();
        if points.len() * 2 > rows.len() && (at_detector >= labelled || labelled * 10 < rows.len() * 9) { 2 } else { 1 }
    }

    /// The columns to skip where a spatial file is read without its detectors.
    fn unused_place_width(&mut self, table: &Table, animal: usize) -> usize {
        let spare = table.columns.len().saturating_sub(self.spec.covariates.len());
        if spare == 0 {
            return 0;
        }
        legend_width(table.sheet).unwrap_or_else(|| {
            let varies = |&&(column, _): &&(usize, &str)| {
                let mut first = FxHashMap::default();
                table
                    .rows
                    .iter()
                    .any(|row| *first.entry(row.cell(animal)).or_insert(row.cell(column)) != row.cell(column))
            };
            let width = table.columns.iter().take(spare.min(2)).take_while(varies).count();
            if width > 0 && !self.spec.covariates.is_empty() {
                let reason =
                    format!("column 4 was taken for the detector, and `covariates` to start at column {}", 4 + width);
                self.warnings.push(table.sheet.problem(Cause::doubtful(reason)));
            }
            width
        })
    }
}

/// How many columns give the place, if a comment above the records says so.
fn legend_width(sheet: &Sheet) -> Option<usize> {
    let is = |role: Role, word: &str| role.rank(word).is_some();
    match sheet.legend()[..] {
        [_, _, occasion, x, y, ..] if is(Role::Occasion, occasion) && is(Role::X, x) && is(Role::Y, y) => Some(2),
        [_, _, occasion, detector, ..] if is(Role::Occasion, occasion) && is(Role::Detector, detector) => Some(1),
        _ => None,
    }
}

/// The position of the first row whose third cell is a number. A full row of text above it is an unknown header.
fn first_record(sheet: &Sheet) -> Result<usize, Error> {
    let is_record = |row: Row| row.filled().nth(2).is_some_and(|cell| sheet.is_number(cell));
    let is_text = |row: Row| row.filled().all(|cell| !sheet.is_number(cell));
    let mut pairs = sheet.rows().take(100).zip(sheet.rows().skip(1).map(Some).chain([None]));
    let first = pairs.position(|(row, next)| is_record(row) && next.is_none_or(|next| !is_text(next)));
    let width = sheet.usual_width();
    let is_header =
        |row: &Row| row.len() == width && (is_text(*row) || ["id", "animal"].contains(&key_of(row.cell(0)).as_str()));
    match (sheet.rows().take(first.map_or(100, |first| first + 1)).rfind(is_header), first) {
        (Some(header), _) if sheet.rows().len() > 1 => {
            let headings = header.filled().take(30).collect::<Vec<_>>().join(", ");
            let is_wide = width > 2
                && sheet
                    .rows()
                    .next_back()
                    .is_some_and(|row| row.cells().skip(1).all(|cell| matches!(cell, "0" | "1")));
            let remedy = match is_wide {
                true => "if each column is an occasion, join them into one column of text headed ch",
                false => {
                    "name them under [data], as columns = { id = \"...\", occasion = \"...\" }, or if this line is a title, start it with #"
                }
            };
            let reason = format!(
                "the headings ({headings}) do not show which columns hold the animal and the occasion; {remedy}"
            );
            Err(header.problem(Cause::layout(reason)).into())
        }
        (_, Some(first)) => Ok(first),
        _ if sheet.rows().len() < 2 => Err(sheet.problem(Cause::NoDetections).into()),
        _ => {
            let reason = "this is no known layout of captures: it needs a header with `ch`, or with the animal and the \
                          occasion, or else rows of session, animal, occasion and detector";
            Err(sheet.problem(Cause::layout(reason)).into())
        }
    }
}
