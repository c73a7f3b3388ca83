//! A table with a header and one detection a row.

use super::Reader;
use super::records::{Place, Record, Records, Time, date_in, occasion_in};
use crate::error::{Cause, Error, Problem, Problems};
use crate::input::{Date, Role, Row, Sheet, Table, key_of, resolve_order, truth_of};
use crate::spec::{ColumnNames, DateOrder};

#[derive(Clone, Copy)]
enum TimeColumn {
    Absent,
    Occasion(usize),
    Date(usize, DateOrder),
}

#[derive(Clone, Copy)]
enum PlaceColumns {
    Absent,
    Label(usize),
    Coordinates(usize, usize),
}

impl Reader<'_> {
    /// The position of a header that names the animal and something more.
    pub(super) fn long_header(&self, sheet: &Sheet) -> Option<usize> {
        let names = self.spec.columns.clone().unwrap_or_default();
        let roles = [
            (Role::Animal, names.id),
            (Role::Session, names.session),
            (Role::Occasion, names.occasion),
            (Role::Date, names.date),
            (Role::Detector, names.detector),
        ];
        let heads = |row: Row, (role, name): &(Role, Option<String>)| {
            role.heads(row) || name.as_ref().is_some_and(|name| row.filled().any(|cell| key_of(cell) == key_of(name)))
        };
        let is_text = |row: Row| row.filled().take(4).all(|cell| !sheet.is_number(cell));
        let score = |row: Row| if is_text(row) { roles.iter().filter(|role| heads(row, role)).count() } else { 0 };
        // A title may hold such words too, so the row with most of them is taken.
        let width = sheet.usual_width();
        let rows = sheet.rows().take(100).enumerate().filter(|(_, row)| row.len() + 1 >= width.min(4));
        let best = rows.map(|(at, row)| (score(row), std::cmp::Reverse(at))).max();
        best.filter(|&(score, _)| score >= 2).map(|(_, at)| at.0)
    }

    pub(super) fn long_table<'a>(
        &mut self,
        mut table: Table<'a>,
        spatial: bool,
        problems: &mut Problems,
    ) -> Result<Records<'a>, Error> {
        let names = self.spec.columns.clone().unwrap_or_default();
        reserve(&mut table, &names);
        let warnings = &mut self.warnings;
        let animal = table.require(Role::Animal, names.id.as_deref(), warnings)?;
        let place = place_columns(&mut table, &names, spatial, warnings)?;
        let count = table.take(Role::Count, names.count.as_deref(), warnings)?;
        let lost = table.take(Role::Lost, names.lost.as_deref(), warnings)?;
        let session = table.take(Role::Session, names.session.as_deref(), warnings)?;
        let time = self.time_column(&mut table, &names)?;
        if let Some(heading) = table.headings().find(|h| ["count", "freq", "frequency"].contains(&key_of(h).as_str())) {
            let reason = format!(
                "each row is one detection, and \"{heading}\" a covariate; if it counts detections, set columns.count = \"{heading}\""
            );
            self.warnings.push(table.sheet.problem(Cause::doubtful(reason)));
        }

        let (metres, rules) = (self.metres(), self.rules());
        let label = |row: Row<'a>, column, what| match row.label(column, what)? {
            "NA" | "#N/A" => Err(row.problem(Cause::layout(format!("the {what} is missing (NA)")))),
            label => Ok(label),
        };
        let read = |row: Row<'a>| -> Result<Record<'a>, Problem> {
            let animal = label(row, animal, "animal's label")?;
            let (time, negative) = match time {
                TimeColumn::Absent => (Time::Occasion(0), false),
                TimeColumn::Occasion(column) => occasion_in(row, column)?,
                TimeColumn::Date(column, order) => (Time::Day(date_in(row, column)?.day(order).unwrap_or(0)), false),
            };
            let place = match place {
                PlaceColumns::Label(column) if animal != "NONE" => Place::Label(row.label(column, "detector")?),
                PlaceColumns::Coordinates(x, y) if animal != "NONE" => Place::At(row.point(x, y, metres)?),
                _ => Place::Unknown,
            };
            let lost = lost.filter(|&column| !rules.is_missing(row.cell(column)));
            Ok(Record {
                session: session.map_or(Ok("1"), |column| label(row, column, "session"))?,
                count: count.map_or(Ok(1), |column| row.count(column, "the count"))?,
                lost: lost.map_or(Ok(false), |column| yes_or_no(row, column))? || negative,
                row,
                animal,
                time,
                place,
            })
        };
        let records = table.rows.iter().filter_map(|&row| problems.note(read(row))).collect();
        let covariates = table.columns.iter().map(|&(column, name)| (column, name.to_owned())).collect();
        Ok(Records { sheet: table.sheet, records, covariates })
    }

    fn time_column(&mut self, table: &mut Table, names: &ColumnNames) -> Result<TimeColumn, Error> {
        let by_date = names.occasion.is_none() && names.date.as_ref().is_some_and(|name| !name.is_empty());
        let occasion = if by_date { Some("") } else { names.occasion.as_deref() };
        let is_date = |cell: &str| Date::parse(cell).is_some();
        let dates = match table.take(Role::Occasion, occasion, &mut self.warnings)? {
            Some(column)
                if !table.rows.is_empty() && table.rows.iter().take(5).all(|row| is_date(row.cell(column))) =>
            {
                Some(column)
            }
            Some(column) => {
                if self.spec.occasion_days.is_some() || !self.spec.first_day.is_empty() {
                    let reason = "the file has a column of occasions, so `occasion_days` and `first_day` were not used; \
                                  to use its dates, name them with columns.date";
                    self.warnings.push(table.sheet.problem(Cause::doubtful(reason)));
                }
                return Ok(TimeColumn::Occasion(column));
            }
            None => table.take(Role::Date, names.date.as_deref(), &mut self.warnings)?,
        };
        if let Some(column) = dates {
            let dated =
                table.rows.iter().filter_map(|&row| Some((row, row.cell(column), Date::parse(row.cell(column))?)));
            return Ok(TimeColumn::Date(column, resolve_order(&dated.collect::<Vec<_>>(), self.spec.date_order)?));
        }
        if occasion == Some("") || table.columns.is_empty() || *self.spec.occasions == [1] {
            return Ok(TimeColumn::Absent);
        }
        let reason = format!(
            "no column is headed occasion, date or the like (the others are {}); name it in `columns`, \
             or set occasions = 1 if each session has one occasion",
            table.list()
        );
        Err(table.sheet.problem(Cause::layout(reason)).into())
    }
}

/// Keeps the columns that the job names from being taken for another role.
fn reserve<'a>(table: &mut Table<'a>, names: &ColumnNames) {
    let ColumnNames { session, id, occasion, date, detector, x, y, count, lost, .. } = names;
    let named = [session, id, occasion, date, detector, x, y, count, lost];
    table.reserved = named.into_iter().flatten().map(|name| key_of(name)).collect();
}

fn place_columns(
    table: &mut Table,
    names: &ColumnNames,
    spatial: bool,
    warnings: &mut Problems,
) -> Result<PlaceColumns, Error> {
    let detector = if names.detector.is_none() && names.x.is_some() { Some("") } else { names.detector.as_deref() };
    match table.take(Role::Detector, detector, warnings)? {
        _ if !spatial => return Ok(PlaceColumns::Absent),
        Some(column) => return Ok(PlaceColumns::Label(column)),
        None => {}
    }
    let others = table.list();
    match (table.take(Role::X, names.x.as_deref(), warnings)?, table.take(Role::Y, names.y.as_deref(), warnings)?) {
        (Some(x), Some(y)) => Ok(PlaceColumns::Coordinates(x, y)),
        _ => {
            let reason = format!(
                "no column is headed detector, trap, x and y or the like (the others are {others}); name it in `columns`"
            );
            Err(table.sheet.problem(Cause::layout(reason)).into())
        }
    }
}

fn yes_or_no(row: Row, column: usize) -> Result<bool, Problem> {
    match row.cell(column).to_ascii_lowercase().as_str() {
        "1" | "y" | "yes" | "t" => Ok(true),
        "0" | "n" | "no" | "f" => Ok(false),
        word => truth_of(word)
            .ok_or_else(|| row.problem(Cause::bad_value("`lost`", word, "1 or 0, yes or no, TRUE or FALSE"))),
    }
}
