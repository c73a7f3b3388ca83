//! The records of a sheet, below any titles and its header.

use super::roles::{Role, key_of};
use super::sheet::{Row, Sheet};
use crate::error::{Cause, Error, Problems};
use crate::labels::find_name;

/// How far down a header is looked for.
const TITLE_ROWS: usize = 100;

/// Rows of records, and the columns that no reader has claimed yet.
pub(crate) struct Table<'a> {
    pub sheet: &'a Sheet,
    pub rows: Vec<Row<'a>>,
    /// The position and heading of each unclaimed column. Headings are empty in a table without a header.
    pub columns: Vec<(usize, &'a str)>,
    /// The keys of headings that only a role named by the job may claim.
    pub reserved: Vec<String>,
}

impl<'a> Table<'a> {
    /// The position of the first row that `is_header` accepts.
    pub fn find_header(sheet: &'a Sheet, is_header: impl FnMut(Row<'a>) -> bool) -> Option<usize> {
        sheet.rows().take(TITLE_ROWS).position(is_header)
    }

    /// The position of a header about which nothing is known: the first row that is as full as most.
    pub fn guess_header(sheet: &'a Sheet) -> Option<usize> {
        let mut widths: Vec<usize> = sheet.rows().take(200).map(|row| row.filled().count()).collect();
        widths.sort_unstable();
        let usual = widths.get(widths.len() / 2).copied()?;
        let is_text = |row: Row| row.filled().all(|cell| !sheet.is_number(cell));
        let first_number = sheet.rows().take(TITLE_ROWS).position(|row| !is_text(row));
        // Row names have no heading, so a header may be one cell short.
        let fills = |row: Row| row.filled().count() + usize::from(usual > 2 || row.cell(0).is_empty()) >= usual;
        match first_number {
            Some(first @ 1..) if usual == 1 && sheet.rows().skip(first).all(|row| !is_text(row)) => Some(first - 1),
            _ => Self::find_header(sheet, |row| {
                fills(row) && is_text(row) && (sheet.marks_empty_cells() || row.len() <= usual)
            }),
        }
    }

    /// The table under the header at this position. Columns without a heading, such as R's row names, are left out.
    pub fn below(sheet: &'a Sheet, position: usize, warnings: &mut Problems) -> Result<Self, Error> {
        let mut rows = sheet.rows().skip(position);
        let header = rows.next().ok_or_else(|| sheet.problem(Cause::layout("the file is empty")))?;
        let mut rows: Vec<Row> =
            rows.filter(|row| row.len() != header.len() || !row.cells().eq(header.cells())).collect();
        if header.filled().count() > 2 {
            drop_footnotes(&mut rows, warnings);
        }
        drop_units_and_totals(&mut rows, warnings);
        // R's write.table gives its row names no place in the header.
        let shift = usize::from(!header.cell(0).is_empty() && has_row_names(&rows, header.len()));
        let width = header.len() + shift;
        let mut problems = Problems::default();
        for row in rows.iter().filter(|row| row.len() > width || (row.len() < width && !sheet.marks_empty_cells())) {
            let advice = match sheet.marks_empty_cells() {
                true => "give each column a heading, and put quotes round a value that holds the separator",
                false => "write NA for a missing value, and put quotes round a heading or value that holds a space",
            };
            problems.push(
                row.problem(Cause::layout(format!(
                    "this row has {} cells and the header {width}; {advice}",
                    row.len()
                ))),
            );
        }
        problems.check()?;
        let columns = (shift..).zip(header.cells()).filter(|(_, heading)| !matches!(*heading, "" | "#")).collect();
        Ok(Self { sheet, rows, columns, reserved: Vec::new() })
    }

    /// The table of a file without a header, from the row at `position`. Columns that are empty throughout are left out.
    pub fn headless(sheet: &'a Sheet, position: usize, warnings: &mut Problems) -> Self {
        for row in sheet.rows().take(position).filter(|row| row.filled().count() > 1) {
            warnings.push(row.problem(Cause::doubtful("this line was taken for a title, and skipped")));
        }
        let mut rows: Vec<Row> = sheet.rows().skip(position).collect();
        drop_footnotes(&mut rows, warnings);
        let mut used = vec![false; rows.iter().map(|row| row.len()).max().unwrap_or(0)];
        for row in &rows {
            used.iter_mut().zip(row.cells()).for_each(|(used, cell)| *used |= !cell.is_empty());
        }
        let columns = (0..used.len()).filter(|&column| used[column]).map(|column| (column, "")).collect();
        Self { sheet, rows, columns, reserved: Vec::new() }
    }

    /// Claims the next column, whatever its heading.
    pub fn take_next(&mut self) -> Option<usize> {
        (!self.columns.is_empty()).then(|| self.columns.remove(0).0)
    }

    /// Claims the column that the job names for a role, or else the one with the best heading. The name `""` says that
    /// no column has the role.
    pub fn take(&mut self, role: Role, named: Option<&str>, warnings: &mut Problems) -> Result<Option<usize>, Error> {
        if let Some(name) = named {
            let found =
                find_name(self.headings(), name).or_else(|| self.headings().position(|h| key_of(h) == key_of(name)));
            let absent = format!("names \"{name}\" as the {}, but the file has only {}", role.name(), self.list());
            return match found {
                _ if name.is_empty() => Ok(None),
                Some(found) => Ok(Some(self.columns.remove(found).0)),
                None => Err(self.sheet.problem(Cause::setting("columns", absent)).into()),
            };
        }
        let mut fits: Vec<(usize, usize)> =
            self.headings().enumerate().filter_map(|(at, h)| Some((role.rank(h)?, at))).collect();
        fits.retain(|&(_, at)| !self.reserved.contains(&key_of(self.columns[at].1)));
        // R heads the row numbers of a table that it has read back with X.
        let numbers_rows = |at: usize| {
            self.rows.iter().zip(1_u64..).all(|(row, number)| row.cell(self.columns[at].0).parse() == Ok(number))
        };
        if role == Role::X && fits.len() > 1 && fits[0].1 == 0 && numbers_rows(0) {
            self.columns.remove(0);
            return self.take(role, named, warnings);
        }
        fits.sort_unstable();
        let Some(&(_, best)) = fits.first() else { return Ok(None) };
        let (column, taken) = self.columns[best];
        for (other_column, other) in fits[1..].iter().map(|&(_, at)| self.columns[at]) {
            if key_of(other) == key_of(taken) && self.rows.iter().any(|row| row.cell(column) != row.cell(other_column))
            {
                return Err(self.sheet.problem(Cause::duplicate("the heading", taken)).into());
            }
            let (role, taken, other) = (role.name().to_owned(), taken.to_owned(), other.to_owned());
            warnings.push(self.sheet.problem(Cause::ColumnChosen { role, taken, other }));
        }
        self.columns.remove(best);
        Ok(Some(column))
    }

    /// As [`Table::take`], for a column that must be there.
    pub fn require(&mut self, role: Role, named: Option<&str>, warnings: &mut Problems) -> Result<usize, Error> {
        let found = self.take(role, named, warnings)?;
        let reason =
            || format!("no column is headed {} or the like; the other columns are {}", role.name(), self.list());
        found.ok_or_else(|| self.sheet.problem(Cause::layout(reason())).into())
    }

    pub fn headings(&self) -> impl Iterator<Item = &'a str> + Clone {
        self.columns.iter().map(|&(_, heading)| heading)
    }

    pub fn list(&self) -> String {
        if self.columns.is_empty() {
            "none".to_owned()
        } else {
            self.headings().take(30).collect::<Vec<_>>().join(", ")
        }
    }
}

fn has_row_names(rows: &[Row], headings: usize) -> bool {
    let mut names = rustc_hash::FxHashSet::default();
    let longer = rows.iter().filter(|row| row.len() == headings + 1).count();
    longer * 10 > rows.len() * 9
        && rows.iter().all(|row| row.cell(0).parse::<u64>().is_ok() && names.insert(row.cell(0)))
}

/// Drops notes below the records: last rows with one cell of text or a sentence, in a table of more columns.
fn drop_footnotes(rows: &mut Vec<Row>, warnings: &mut Problems) {
    // A sentence may have been cut into cells at its commas.
    let is_sentence = |row: &Row| {
        row.cell(0).split_whitespace().count() > 3
            && row.filled().all(|cell| cell.contains(' ') || !cell.contains(|c: char| c.is_ascii_digit()))
    };
    let is_note = |row: &Row| {
        (row.filled().count() == 1 || is_sentence(row)) && row.filled().all(|cell| cell.contains(char::is_alphabetic))
    };
    if let Some(last) = rows.iter().rposition(|row| !is_note(row)) {
        rows.drain(last + 1..)
            .for_each(|row| warnings.push(row.problem(Cause::doubtful("this line was taken for a note, and skipped"))));
    }
}

/// Drops a first row that gives the units of numeric columns, and a last row of totals.
fn drop_units_and_totals(rows: &mut Vec<Row>, warnings: &mut Problems) {
    const UNITS: [&str; 14] = ["-", "%", "mm", "cm", "m", "km", "ha", "g", "kg", "s", "min", "h", "days", "°C"];
    let is_unit = |cell: &str| UNITS.contains(&cell) || (cell.starts_with(['(', '[']) && cell.ends_with([')', ']']));
    let is_digit = |c: char| c.is_ascii_digit();
    if let [first, second, ..] = rows[..]
        && first.filled().all(|cell| is_unit(cell) && !cell.contains(is_digit))
        && first
            .cells()
            .zip(second.cells())
            .any(|(unit, value)| !matches!(unit, "" | "-") && value.starts_with(is_digit))
    {
        warnings.push(rows.remove(0).problem(Cause::doubtful("this line was taken for units, and skipped")));
    }
    let is_total =
        |cell: &str| ["total", "totals", "grandtotal", "sum", "mean", "average"].contains(&key_of(cell).as_str());
    if let [.., before, last] = rows[..]
        && last.filled().next().is_some_and(|cell| is_total(cell) && before.filled().next() != Some(cell))
        && last.filled().skip(1).all(|cell| !cell.contains(char::is_alphabetic))
    {
        warnings.push(last.problem(Cause::doubtful("this line was taken for totals, and skipped")));
        rows.pop();
    }
}
