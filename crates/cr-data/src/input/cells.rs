//! From the cells of a column to a covariate.

use rustc_hash::{FxHashMap, FxHashSet};

use super::number::without_trailing_zeros;
use super::sheet::{Row, Sheet};
use super::table::Table;
use crate::covariates::{Column, Covariates, Value};
use crate::error::{Cause, Error, Problems};
use crate::labels::same_but_for_case;

/// What the job says about reading covariates.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct CellRules<'a> {
    pub factors: &'a [String],
    pub missing: &'a [String],
}

/// The animals (or other subjects) to which the rows of a table belong.
pub(crate) struct Owners<'a> {
    /// The word for one of them.
    pub noun: &'a str,
    pub labels: Vec<&'a str>,
    pub of_row: Vec<usize>,
}

impl CellRules<'_> {
    pub fn is_missing(&self, cell: &str) -> bool {
        matches!(cell, "" | "NA" | "N/A" | "n/a" | "NaN")
            || super::is_spreadsheet_error(cell)
            || self.missing.iter().any(|word| same_but_for_case(word, cell))
    }

    pub fn is_factor(&self, name: &str) -> bool {
        self.factors.iter().any(|factor| same_but_for_case(factor, name))
    }

    /// The unclaimed columns of a table as covariates, with a row for each of `owners`, or else for each of its rows.
    pub fn covariates(
        &self,
        table: &Table,
        owners: Option<&Owners>,
        warnings: &mut Problems,
    ) -> Result<Covariates, Error> {
        check_count(table.columns.len()).map_err(|cause| table.sheet.problem(cause))?;
        let mut columns: Vec<Column> = Vec::new();
        for &(position, name) in &table.columns {
            let cells: Vec<(Row, &str)> = table.rows.iter().map(|&row| (row, row.cell(position))).collect();
            let by_row = self.column(name, table.sheet, &cells, warnings);
            let column = match owners {
                Some(owners) => by_owner(&by_row, &table.rows, owners),
                None => with_gaps(by_row, &table.rows, |_| "this row".to_owned()),
            };
            match columns.iter_mut().find(|known| known.name() == name) {
                Some(known) => known.add_fault(table.sheet.problem(Cause::duplicate("the heading", name))),
                None => columns.push(column),
            }
        }
        let rows = owners.map_or(table.rows.len(), |owners| owners.labels.len());
        columns.into_iter().try_fold(Covariates::new(rows), Covariates::with)
    }

    /// Reads cells as numbers, logicals or a factor, whichever they are.
    pub fn column(&self, name: &str, sheet: &Sheet, cells: &[(Row, &str)], warnings: &mut Problems) -> Column {
        let present = |cell: &&str| !self.is_missing(cell);
        let number = |&(_, cell): &(Row, &str)| Some(cell).filter(present).and_then(|cell| sheet.parse(cell).ok());
        let numbers: Vec<f64> = cells.iter().map(|cell| number(cell).unwrap_or(f64::NAN)).collect();
        let strays: Vec<&(Row, &str)> =
            cells.iter().zip(&numbers).filter(|(c, n)| n.is_nan() && present(&c.1)).map(|(c, _)| c).collect();
        let forced = self.is_factor(name);
        if !forced
            && (strays.iter().all(|(_, cell)| sheet.is_number(cell)) || is_mostly_numeric(&numbers, strays.len()))
        {
            let mut column = Column::numeric(name, numbers);
            for &(row, cell) in strays {
                column.add_fault(match row.number_in(cell, name) {
                    Err(ambiguous) if sheet.is_number(cell) => ambiguous,
                    _ => row.problem(Cause::StrayText { covariate: name.to_owned(), found: cell.to_owned() }),
                });
            }
            return column;
        }
        let words = || cells.iter().map(|(_, cell)| Some(*cell).filter(present));
        if words().flatten().all(|word| truth_of(word).is_some()) {
            return Column::logical(name, words().map(|word| word.and_then(truth_of)));
        }
        let warn = |row: Row, cause| warnings.push(row.problem(cause));
        let spelling = usual_spellings(name, cells.iter().copied().filter(|(_, cell)| present(cell)), warn);
        let level = |word: &str| {
            let word = spelling[word];
            without_trailing_zeros(word, sheet.parse(word).ok().filter(|_| forced))
        };
        // 1.1 and 1.10 are one number, but may be the codes of two plots.
        let mut fractions = FxHashMap::default();
        for &(row, cell) in cells.iter().filter(|(_, cell)| forced && present(cell) && level(cell).contains('.')) {
            let (first, is_named) = fractions.entry(level(cell)).or_insert((cell, false));
            if first.len() != cell.len() && !std::mem::replace(is_named, true) {
                let reason = format!(
                    "\"{first}\" and \"{cell}\" in {name} were read as one level; if they are codes, add a letter"
                );
                warnings.push(row.problem(Cause::doubtful(reason)));
            }
        }
        let mut column = Column::factor(name, words().map(|word| word.map(level).unwrap_or_default()));
        column.order_levels_as_numbers();
        column
    }
}

/// Fails if a table has too many covariates.
pub(crate) fn check_count(covariates: usize) -> Result<(), Cause> {
    let too_many = || {
        Cause::limit(
            format!("a table of {covariates} covariates"),
            crate::limits::COVARIATES,
            "delete those not needed",
        )
    };
    if covariates > crate::limits::COVARIATES { Err(too_many()) } else { Ok(()) }
}

pub(crate) fn truth_of(word: &str) -> Option<bool> {
    [("true", true), ("false", false)]
        .into_iter()
        .find(|(name, _)| word.eq_ignore_ascii_case(name))
        .map(|(_, truth)| truth)
}

/// Whether text is the exception: under a third of the cells, or outnumbered by measurements.
fn is_mostly_numeric(numbers: &[f64], strays: usize) -> bool {
    let known = || numbers.iter().filter(|number| !number.is_nan());
    let count = known().count();
    let has_fractions = known().any(|number| number.fract() != 0.0);
    count > 2 * strays
        || (count >= strays && has_fractions)
        || (count > strays && known().map(|number| number.to_bits()).collect::<FxHashSet<_>>().len() > 10)
}

/// Maps each spelling to the commonest of those that differ from it only in case. `warn` is given each merger
/// and its first place.
pub(crate) fn usual_spellings<'a, P: Copy>(
    name: &str,
    cells: impl Iterator<Item = (P, &'a str)>,
    mut warn: impl FnMut(P, Cause),
) -> FxHashMap<&'a str, &'a str> {
    let mut seen = FxHashMap::<&str, (usize, P)>::default();
    cells.for_each(|(place, cell)| seen.entry(cell).or_insert((0, place)).0 += 1);
    let mut spellings: Vec<(&str, (usize, P))> = seen.into_iter().collect();
    spellings.sort_unstable_by_key(|&(spelling, (count, _))| (std::cmp::Reverse(count), spelling));
    let mut usual = FxHashMap::default();
    let mut level_of = |(spelling, (_, place)): (&'a str, (usize, P))| {
        let level: &str = usual.entry(spelling.to_lowercase()).or_insert(spelling);
        // A column of notes is no covariate, and its spelling is nobody's concern.
        if level != spelling && usual.len() <= 50 {
            let (covariate, merged, level) = (name.to_owned(), spelling.to_owned(), level.to_owned());
            warn(place, Cause::LevelsMerged { covariate, merged, level });
        }
        (spelling, level)
    };
    spellings.into_iter().map(&mut level_of).collect()
}

/// Remembers where the missing values of a column are. `rows` has the row from which each value came.
pub(crate) fn with_gaps(mut column: Column, rows: &[Row], subject: impl Fn(usize) -> String) -> Column {
    let missing: Vec<usize> = (0..column.len()).filter(|&at| column.value(at) == Value::Missing).take(50).collect();
    for at in missing {
        let cause = Cause::MissingCovariate { covariate: column.name().to_owned(), subject: subject(at) };
        column.add_gap(rows[at].problem(cause));
    }
    column
}

/// Gives each owner the one value that its rows hold, ignoring missing ones.
fn by_owner(by_row: &Column, rows: &[Row], owners: &Owners) -> Column {
    let mut source: Vec<Option<usize>> = vec![None; owners.labels.len()];
    let mut changes = Vec::new();
    let mut has_changed = vec![false; source.len()];
    for (row, &owner) in owners.of_row.iter().enumerate() {
        match source[owner].map(|first| (first, by_row.value(first), by_row.value(row))) {
            None => source[owner] = Some(row),
            Some((_, _, Value::Missing)) => {}
            Some((_, Value::Missing, _)) => source[owner] = Some(row),
            Some((first, old, new)) if old != new && !has_changed[owner] => {
                has_changed[owner] = true;
                changes.push((owner, first, row));
            }
            Some(_) => {}
        }
    }
    let source: Vec<usize> = source.into_iter().map(|row| row.unwrap_or(0)).collect();
    let mut column = by_row.select(&source);
    for (owner, first, row) in changes {
        let (covariate, animal) = (by_row.name().to_owned(), owners.labels[owner].to_owned());
        let (first, second) = (format!("{} (line {})", by_row.text(first), rows[first].line()), by_row.text(row));
        column.add_fault(rows[row].problem(Cause::CovariateChanges { covariate, animal, first, second }));
    }
    let rows: Vec<Row> = source.iter().map(|&row| rows[row]).collect();
    with_gaps(column, &rows, |owner| format!("{} {}", owners.noun, owners.labels[owner]))
}
