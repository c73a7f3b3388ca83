//! Histories written as strings of 0 and 1: MARK's `.inp` files, RMark's tables, and tables with a column for each occasion.

use super::{Reader, covariate_names, wide};
use crate::covariates::{Column, Covariates};
use crate::error::{Cause, Error, Problem, Problems};
use crate::input::{Role, Row, Sheet, Table, key_of};
use crate::limits;
use crate::survey::{Animal, Detection};

/// Animals detected on the occasions of one session.
pub(crate) struct Histories {
    pub occasions: usize,
    pub animals: Vec<Animal>,
    pub covariates: Covariates,
    /// Whether the file has no labels, so that the positions of its records stand for them.
    pub is_numbered: bool,
}

/// Factors, each with its levels. The first varies fastest among the frequency columns.
type Groups = Vec<(String, Vec<String>)>;

/// The columns of a table of histories.
struct Layout {
    /// One column with the whole history, or one for each occasion.
    history: Vec<usize>,
    /// Whether an empty cell among several stands for 0, as it does where no 0 is written.
    omits_zeros: bool,
    frequencies: Vec<usize>,
    label: Option<usize>,
    groups: Groups,
}

impl Reader<'_> {
    /// Reads a table with a column of histories, or returns `None` if the sheet is no such table.
    pub fn history_table(&mut self, sheet: &Sheet) -> Result<Option<Histories>, Error> {
        let names = self.spec.columns.clone().unwrap_or_default();
        let is_header = |row: Row| match &names.ch {
            Some(name) => !name.is_empty() && row.filled().any(|cell| key_of(cell) == key_of(name)),
            None => Role::History.heads(row) && !Role::Occasion.heads(row) && !Role::Detector.heads(row),
        };
        let holds_history = |row: Row| row.filled().any(|cell| cell.contains(['0', '1']));
        let mut pairs = sheet.rows().take(100).zip(sheet.rows().skip(1).map(Some).chain([None]));
        let is_record = |row: Row| row.filled().nth(2).is_some_and(|cell| sheet.is_number(cell));
        let header = pairs.position(|(row, next)| is_header(row) && !is_record(row) && next.is_none_or(holds_history));
        let is_long = [&names.session, &names.occasion, &names.date, &names.detector].iter().any(|name| name.is_some());
        let wide = (header.is_none() && !is_long).then(|| wide::header(sheet)).flatten();
        let Some(header) = header.or(wide) else { return Ok(None) };
        let mut table = Table::below(sheet, header, &mut self.warnings)?;
        let history = match wide {
            Some(_) => self.occasion_columns(&mut table)?,
            None => vec![table.require(Role::History, names.ch.as_deref(), &mut self.warnings)?],
        };
        let layout = Layout {
            omits_zeros: table
                .rows
                .iter()
                .all(|row| history.iter().all(|&column| wide::flag(*row, column) != Some(false))),
            history,
            frequencies: table.take(Role::Frequency, names.freq.as_deref(), &mut self.warnings)?.into_iter().collect(),
            label: table.take(Role::Animal, names.id.as_deref(), &mut self.warnings)?,
            groups: Vec::new(),
        };
        if let [column] = layout.history[..]
            && let Some(row) = stripped_of_zeros(&table.rows, column)
        {
            return Err(row.problem(Cause::LostLeadingZeros { history: row.cell(column).to_owned() }).into());
        }
        let may_count = |heading: &&str| ["count", "n", "number", "animals"].contains(&key_of(heading).as_str());
        if let Some(heading) = table.headings().find(may_count).filter(|_| layout.frequencies.is_empty()) {
            let reason = format!(
                "each row is one animal, and \"{heading}\" a covariate; if it counts animals, set columns.freq = \"{heading}\""
            );
            self.warnings.push(sheet.problem(Cause::doubtful(reason)));
        }
        self.histories(table, &layout).map(Some)
    }

    /// Claims the columns of a table with one for each occasion.
    fn occasion_columns(&mut self, table: &mut Table) -> Result<Vec<usize>, Error> {
        let run = wide::occasions(&table.headings().collect::<Vec<_>>()).unwrap_or_default();
        let (columns, headings): (Vec<usize>, Vec<&str>) = table.columns.drain(run).unzip();
        let times: Option<Vec<_>> = headings.iter().map(|heading| Some(wide::time_of(heading, None)?.1)).collect();
        let is_even = times.is_some_and(|times| times.windows(3).all(|t| t[1] - t[0] == t[2] - t[1]));
        if !is_even && self.spec.intervals.is_none() {
            let reason = "the headings of the occasions may be unevenly spaced, but the `intervals` of an open model are all 1 by default";
            self.warnings.push(table.sheet.problem(Cause::doubtful(reason)));
        }
        let is_binary = |column: usize| table.rows.iter().all(|row| wide::is_flag_or_empty(*row, column));
        let is_stray =
            |(column, heading): &&(usize, &str)| heading.contains(|c: char| c.is_ascii_digit()) && is_binary(*column);
        if let Some((_, heading)) = table.columns.iter().find(is_stray) {
            let reason = format!(
                "\"{heading}\" looks like an occasion, but is not in the rising run of headings from \"{}\"; head the occasions \
                 t1, t2, t3 and so on, side by side, or if it is a covariate, take the digits out of its name",
                headings.first().unwrap_or(&"")
            );
            return Err(table.sheet.problem(Cause::layout(reason)).into());
        }
        Ok(columns)
    }

    /// Reads the records of an `.inp` file.
    pub fn inp(&mut self, sheet: &Sheet) -> Result<Histories, Error> {
        let (rows, width): (Vec<Row>, usize) = (sheet.rows().collect(), sheet.usual_width());
        let mut problems = Problems::default();
        for row in rows.iter().filter(|row| row.len() != width) {
            let reason = format!("this record has {} fields and most have {width}; is a semicolon missing?", row.len());
            problems.push(row.problem(Cause::layout(reason)));
        }
        problems.check()?;
        let lengths: rustc_hash::FxHashSet<usize> = rows.iter().map(|row| row.cell(0).len()).collect();
        if let Some(row) = stripped_of_zeros(&rows, 0).filter(|_| lengths.len() > 2) {
            return Err(row.problem(Cause::LostLeadingZeros { history: row.cell(0).to_owned() }).into());
        }
        let groups = self.groups(sheet, &rows, width)?;
        let count = groups.iter().fold(1, |count: usize, (_, levels)| count.saturating_mul(levels.len()));
        let count = count.min(width.saturating_sub(1));
        let names = covariate_names(&self.spec.covariates, &[], width.saturating_sub(1 + count), "covariates");
        let names = names.map_err(|cause| sheet.problem(cause))?;
        let columns = (1 + count..).zip(names.iter().map(String::as_str)).collect();
        let layout =
            Layout { history: vec![0], omits_zeros: false, frequencies: (1..=count).collect(), label: None, groups };
        self.histories(Table { sheet, rows, columns, reserved: Vec::new() }, &layout)
    }

    /// The groups of the job, checked against the fields of the file, or else those that the file shows.
    fn groups(&mut self, sheet: &Sheet, rows: &[Row], width: usize) -> Result<Groups, Error> {
        let stated = self
            .spec
            .groups
            .iter()
            .map(|(name, levels)| (name.clone(), levels.iter().map(ToString::to_string).collect()));
        let stated: Groups = stated.collect();
        let wanted = stated.iter().fold(1, |count: usize, (_, levels)| count.saturating_mul(levels.len()));
        let (named, fields) = (self.spec.covariates.len(), width.saturating_sub(1));
        let spare = fields.saturating_sub(named);
        let whole = (1..=spare).take_while(|&column| rows.iter().all(|row| row.whole(column, "").is_ok())).count();
        let lone_history = fields == 0 && named == 0 && stated.is_empty();
        if wanted > 0 && (spare == wanted || (whole == wanted && named == 0) || lone_history) {
            return Ok(stated);
        }
        // A covariate would not be the only thing in a record that is not 0.
        let is_grouped = rows.iter().any(|row| row.whole(1, "") == Ok(0));
        if stated.is_empty() && whole == spare && spare > 1 && is_grouped {
            let reason = format!(
                "its {spare} columns of frequencies became the covariate `group`; `groups` under [data] names them"
            );
            self.warnings.push(sheet.problem(Cause::doubtful(reason)));
            return Ok(vec![("group".to_owned(), (1..=spare).map(|level| level.to_string()).collect())]);
        }
        let reason = format!(
            "each record has {fields} fields after its history, but the job accounts for {wanted} of frequencies and \
             {named} of covariates; describe them with `groups` and `covariates` under [data]"
        );
        Err(sheet.problem(Cause::layout(reason)).into())
    }

    fn histories(&mut self, mut table: Table, layout: &Layout) -> Result<Histories, Error> {
        let first = table.rows.first().ok_or_else(|| table.sheet.problem(Cause::NoDetections))?;
        let occasions = match layout.history[..] {
            [column] => digits(first.cell(column)).count(),
            _ => layout.history.len(),
        };
        if occasions > limits::OCCASIONS {
            return Err(first
                .problem(Cause::limit("the length of a history", limits::OCCASIONS, "join occasions"))
                .into());
        }
        let (mut problems, mut labels) = (Problems::default(), rustc_hash::FxHashSet::default());
        let (mut animals, mut sources, mut groups) = (Vec::new(), Vec::new(), Vec::new());
        let written = |row: &Row<'_>| layout.label.map_or("", |column| row.cell(column)).to_owned();
        let taken: rustc_hash::FxHashSet<String> = table.rows.iter().map(written).collect();
        for (&row, position) in table.rows.iter().zip(1_usize..) {
            let detections = match layout.history[..] {
                [column] => detections_of(row, column, occasions),
                _ => detections_across(row, layout),
            };
            let Some(detections) = problems.note(detections) else { continue };
            let label = layout.label.map_or("", |column| row.cell(column));
            if !label.is_empty() && !labels.insert(label) {
                self.warnings
                    .push(row.problem(Cause::doubtful(format!("animal {label} has two rows, and counts as two"))));
            }
            let label = match label {
                "" if taken.contains(&position.to_string()) => format!("record {position}"),
                "" => position.to_string(),
                label => label.to_owned(),
            };
            for group in 0..layout.frequencies.len().max(1) {
                let frequency = layout.frequencies.get(group).map_or(Ok(1), |&column| frequency_in(row, column));
                let Some(frequency) = problems.note(frequency).filter(|&frequency| frequency != 0) else { continue };
                if detections.is_empty() {
                    self.warnings.push(row.problem(Cause::doubtful("this history has no capture, and was skipped")));
                    continue;
                }
                let animal = Animal::new(&label, detections.clone()).with_frequency(frequency.unsigned_abs());
                animals.push(animal.with_loss(frequency < 0));
                sources.push(row);
                groups.push(group);
            }
        }
        problems.check()?;
        if animals.is_empty() {
            return Err(table.sheet.problem(Cause::NoDetections).into());
        }
        table.rows = sources;
        let mut covariates = self.rules().covariates(&table, None, &mut self.warnings)?;
        let mut stride = 1;
        for (name, levels) in &layout.groups {
            let codes = groups.iter().map(|group| group / stride % levels.len());
            covariates.push(Column::factor_with_levels(name, levels, codes)?)?;
            stride *= levels.len();
        }
        Ok(Histories { occasions, animals, covariates, is_numbered: layout.label.is_none() })
    }
}

/// A history without the marks by which people keep spreadsheets from making it a number.
fn digits(cell: &str) -> impl Iterator<Item = char> {
    cell.trim_matches(['\'', '=', '"']).chars().filter(|&c| c != ' ')
}

fn detections_of(row: Row, column: usize, expected: usize) -> Result<Vec<Detection>, Problem> {
    let history = row.cell(column);
    if digits(history).any(|digit| !matches!(digit, '0' | '1')) {
        let expected = match history.contains(['E', 'e']) && history.contains('+') {
            true => {
                "a string of 0 and 1: a spreadsheet has made it a number and lost digits; format the column as text"
            }
            false => "a string of 0 and 1 (a negative frequency marks a loss)",
        };
        return Err(row.problem(Cause::bad_value("the history", history, expected)));
    }
    match digits(history).count() {
        length if length != expected => {
            Err(row.problem(Cause::HistoryLength { history: history.to_owned(), length, expected }))
        }
        _ => Ok(digits(history)
            .zip(0..)
            .filter(|&(digit, _)| digit == '1')
            .map(|(_, s)| Detection::new(0, s, 0))
            .collect()),
    }
}

fn detections_across(row: Row, layout: &Layout) -> Result<Vec<Detection>, Problem> {
    let detection = |(&column, occasion): (&usize, u32)| match (wide::flag(row, column), row.cell(column)) {
        (Some(is_caught), _) => is_caught.then(|| Ok(Detection::new(0, occasion, 0))),
        (None, "") if layout.omits_zeros => None,
        (None, cell) => Some(Err(row.problem(Cause::bad_value(format!("occasion {}", occasion + 1), cell, "0 or 1")))),
    };
    layout.history.iter().zip(0..).filter_map(detection).collect()
}

fn frequency_in(row: Row, column: usize) -> Result<i32, Problem> {
    let frequency = i32::try_from(row.whole(column, "the frequency")?).ok();
    let frequency = frequency.filter(|frequency| frequency.unsigned_abs() as usize <= limits::FREQUENCY);
    frequency.ok_or_else(|| row.problem(Cause::bad_value("the frequency", row.cell(column), "at most 1e9")))
}

/// The first short history, if lengths differ and none starts with 0.
fn stripped_of_zeros<'a>(rows: &[Row<'a>], column: usize) -> Option<Row<'a>> {
    let is_number =
        |cell: &str| cell == "0" || (cell.starts_with('1') && cell.bytes().all(|digit| matches!(digit, b'0' | b'1')));
    let longest = rows.iter().map(|row| row.cell(column).len()).max()?;
    rows.iter()
        .copied()
        .find(|row| row.cell(column).len() < longest)
        .filter(|_| rows.iter().all(|row| is_number(row.cell(column))))
}
