//! One covariate, with the faults that matter only if a model uses it.

mod sharing;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

pub(crate) use sharing::share_levels;

use crate::error::{Cause, Error, Problem, Problems};
use crate::labels::{dictionary_key, same_but_for_case};

/// What a column holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ColumnKind {
    /// Numbers.
    Numeric,
    /// One of a list of named levels.
    Factor,
    /// True or false.
    Logical,
}

/// One cell of a column.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Value {
    /// A finite number.
    Number(f64),
    /// A position in [`Column::levels`].
    Level(usize),
    /// True or false.
    Logical(bool),
    /// No value.
    Missing,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Cells {
    Numeric(Vec<Option<f64>>),
    Factor { levels: Vec<String>, codes: Vec<Option<u32>> },
    Logical(Vec<Option<bool>>),
}

/// A named covariate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Column {
    name: String,
    cells: Cells,
    /// Reasons why no model may use the column.
    #[serde(skip_serializing_if = "Problems::is_empty")]
    faults: Problems,
    /// Where in the files its missing values are.
    #[serde(skip_serializing_if = "Problems::is_empty")]
    gaps: Problems,
}

#[derive(Deserialize)]
struct Stored {
    name: String,
    cells: Cells,
    #[serde(default)]
    faults: Problems,
    #[serde(default)]
    gaps: Problems,
}

impl TryFrom<Stored> for Column {
    type Error = Error;

    fn try_from(Stored { name, cells, faults, gaps }: Stored) -> Result<Self, Error> {
        let column = match cells {
            Cells::Numeric(values) => Self::numeric(name, values.into_iter().map(|v| v.unwrap_or(f64::NAN))),
            Cells::Factor { levels, codes } => {
                Self::factor_with_levels(name, levels, codes.into_iter().map(|code| code.map(|code| code as usize)))?
            }
            logical @ Cells::Logical(_) => Self::of(name, logical),
        };
        Ok(Self { faults, gaps, ..column })
    }
}

impl Column {
    fn of(name: impl Into<String>, cells: Cells) -> Self {
        Self { name: name.into(), cells, faults: Problems::default(), gaps: Problems::default() }
    }

    /// A column of numbers. One that is not finite is missing.
    pub fn numeric(name: impl Into<String>, values: impl IntoIterator<Item = f64>) -> Self {
        Self::of(name, Cells::Numeric(values.into_iter().map(|value| value.is_finite().then_some(value)).collect()))
    }

    /// A column of `bool` or `Option<bool>`.
    pub fn logical(name: impl Into<String>, values: impl IntoIterator<Item = impl Into<Option<bool>>>) -> Self {
        Self::of(name, Cells::Logical(values.into_iter().map(Into::into).collect()))
    }

    /// A factor whose levels are its distinct values in dictionary order. Empty text is missing.
    pub fn factor(name: impl Into<String>, values: impl IntoIterator<Item = impl AsRef<str>>) -> Self {
        let mut known = FxHashMap::<String, u32>::default();
        let mut levels = Vec::new();
        let mut code = |text: &str| {
            known.get(text).copied().unwrap_or_else(|| {
                levels.push(text.to_owned());
                *known.entry(text.to_owned()).or_insert(levels.len() as u32 - 1)
            })
        };
        let codes = values.into_iter().map(|v| Some(v.as_ref()).filter(|v| !v.is_empty()).map(&mut code)).collect();
        let mut sorted = levels.clone();
        sort_levels(&mut sorted);
        let mut column = Self::of(name, Cells::Factor { levels, codes });
        column.relevel(&sorted);
        column
    }

    /// A factor with its levels in the given order, and for each row a position among them or `None`.
    ///
    /// # Errors
    /// If a position is out of range or a level repeats.
    pub fn factor_with_levels(
        name: impl Into<String>,
        levels: impl IntoIterator<Item = impl Into<String>>,
        rows: impl IntoIterator<Item = impl Into<Option<usize>>>,
    ) -> Result<Self, Error> {
        let (name, levels): (String, Vec<String>) = (name.into(), levels.into_iter().map(Into::into).collect());
        let mut seen = rustc_hash::FxHashSet::default();
        if let Some(level) = levels.iter().find(|&level| !seen.insert(level)) {
            return Err(Cause::duplicate(format!("in covariate {name}, level"), level).into());
        }
        let checked = |row: Option<usize>| match row {
            Some(code) if code >= levels.len() => {
                Err(Cause::bad_value(format!("a level of {name}"), code, format!("below {}", levels.len())))
            }
            row => Ok(row.map(|code| code as u32)),
        };
        let codes = rows.into_iter().map(|row| checked(row.into())).collect::<Result<_, _>>()?;
        Ok(Self::of(name, Cells::Factor { levels, codes }))
    }

    /// The name, as its file spells it.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The same values under another name.
    pub fn renamed(self, name: impl Into<String>) -> Self {
        Self { name: name.into(), ..self }
    }

    /// What the column holds.
    pub fn kind(&self) -> ColumnKind {
        match self.cells {
            Cells::Numeric(_) => ColumnKind::Numeric,
            Cells::Factor { .. } => ColumnKind::Factor,
            Cells::Logical(_) => ColumnKind::Logical,
        }
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        match &self.cells {
            Cells::Numeric(values) => values.len(),
            Cells::Factor { codes, .. } => codes.len(),
            Cells::Logical(values) => values.len(),
        }
    }

    /// Whether there are no rows.
    pub fn is_empty(&self) -> bool {
        self.len() == 0
    }

    /// The levels of a factor, in order; empty for other kinds.
    pub fn levels(&self) -> &[String] {
        match &self.cells {
            Cells::Factor { levels, .. } => levels,
            _ => &[],
        }
    }

    /// The value in a row. A row out of range is missing.
    pub fn value(&self, row: usize) -> Value {
        let value = match &self.cells {
            Cells::Numeric(values) => cell(values, row).map(Value::Number),
            Cells::Factor { codes, .. } => cell(codes, row).map(|code| Value::Level(code as usize)),
            Cells::Logical(values) => cell(values, row).map(Value::Logical),
        };
        value.unwrap_or(Value::Missing)
    }

    /// The value in a row as a file would hold it: a number, a level, `TRUE`, `FALSE` or `NA`.
    pub fn text(&self, row: usize) -> String {
        match self.value(row) {
            Value::Number(number) => number.to_string(),
            Value::Level(level) => self.levels()[level].clone(),
            Value::Logical(truth) => if truth { "TRUE" } else { "FALSE" }.to_owned(),
            Value::Missing => "NA".to_owned(),
        }
    }

    /// Checks that a model may use this covariate.
    ///
    /// # Errors
    /// With the file and line of each fault: a value that changes within an animal, text among numbers, too few
    /// occasions, or (unless `allow_missing`) a missing value.
    pub fn check_usable(&self, allow_missing: bool) -> Result<(), Error> {
        let mut problems = self.faults.clone();
        let mut missing = (0..self.len()).filter(|&row| self.value(row) == Value::Missing).peekable();
        if !allow_missing && missing.peek().is_some() {
            problems.absorb(&self.gaps);
            if problems.is_empty() {
                for row in missing {
                    let subject = format!("row {}", row + 1);
                    problems.push(Cause::MissingCovariate { covariate: self.name.clone(), subject });
                }
            }
        }
        problems.check()
    }

    /// A column of the given rows, which may repeat. A row out of range is missing.
    pub fn select(&self, rows: &[usize]) -> Self {
        let cells = match &self.cells {
            Cells::Numeric(values) => Cells::Numeric(rows.iter().map(|&row| cell(values, row)).collect()),
            Cells::Logical(values) => Cells::Logical(rows.iter().map(|&row| cell(values, row)).collect()),
            Cells::Factor { levels, codes } => {
                Cells::Factor { levels: levels.clone(), codes: rows.iter().map(|&row| cell(codes, row)).collect() }
            }
        };
        Self { name: self.name.clone(), cells, faults: self.faults.clone(), gaps: self.gaps.clone() }
    }

    /// The column as a factor. Numbers become levels in numerical order.
    pub fn to_factor(&self) -> Self {
        if self.kind() == ColumnKind::Factor {
            return self.clone();
        }
        let text = |row| if self.value(row) == Value::Missing { String::new() } else { self.text(row) };
        let mut factor = Self::factor(&self.name, (0..self.len()).map(text));
        factor.order_levels_as_numbers();
        Self { faults: self.faults.clone(), gaps: self.gaps.clone(), ..factor }
    }

    /// Puts the levels in numerical order, if all are numbers.
    pub(crate) fn order_levels_as_numbers(&mut self) {
        let mut levels = self.levels().to_vec();
        if sort_as_numbers(&mut levels) {
            self.relevel(&levels);
        }
    }

    pub(crate) fn add_fault(&mut self, problem: impl Into<Problem>) {
        self.faults.push(problem);
    }

    pub(crate) fn add_gap(&mut self, problem: Problem) {
        self.gaps.push(problem);
    }

    /// Gives the missing values of the rows that `is_idle` accepts the first value that is there, since they have no effect.
    pub(crate) fn fill_gaps_where(&mut self, is_idle: impl Fn(usize) -> bool) {
        let is_missing = |row: usize| self.value(row) == Value::Missing;
        let Some(known) = (0..self.len()).find(|&row| !is_missing(row)) else { return };
        let rows: Vec<usize> =
            (0..self.len()).map(|row| if is_missing(row) && is_idle(row) { known } else { row }).collect();
        *self = self.select(&rows);
    }

    /// Adds the rows of `other`, which must have been through [`share_levels`] with this column.
    pub(crate) fn append(&mut self, other: &Self) {
        match (&mut self.cells, &other.cells) {
            (Cells::Numeric(values), Cells::Numeric(more)) => values.extend(more),
            (Cells::Logical(values), Cells::Logical(more)) => values.extend(more),
            (Cells::Factor { codes, .. }, Cells::Factor { codes: more, .. }) => codes.extend(more),
            _ => self.append(&self.select(&vec![usize::MAX; other.len()])),
        }
        self.faults.absorb(&other.faults);
        self.gaps.absorb(&other.gaps);
    }

    /// Recodes a factor to `order`, which holds each of its levels in some case.
    pub(crate) fn relevel(&mut self, order: &[String]) {
        let Cells::Factor { levels, codes } = &mut self.cells else { return };
        let exact: FxHashMap<&str, usize> = order.iter().map(String::as_str).zip(0..).collect();
        let position = |level: &String| {
            exact.get(level.as_str()).copied().or_else(|| order.iter().position(|o| same_but_for_case(o, level)))
        };
        let recoded: Vec<Option<usize>> = levels.iter().map(position).collect();
        codes.iter_mut().for_each(|code| *code = code.and_then(|old| recoded[old as usize]).map(|new| new as u32));
        *levels = order.to_vec();
    }

    fn is_all_missing(&self) -> bool {
        (0..self.len()).all(|row| self.value(row) == Value::Missing)
    }

    /// Whether the columns that share a name code their values alike.
    pub(crate) fn are_coded_alike<'a>(columns: impl IntoIterator<Item = &'a Self>) -> bool {
        let mut first = FxHashMap::default();
        columns
            .into_iter()
            .all(|column| first.entry(column.name.to_lowercase()).or_insert(column).is_coded_like(column))
    }

    fn is_coded_like(&self, other: &Self) -> bool {
        self.kind() == other.kind() && self.levels() == other.levels()
    }
}

fn cell<T: Copy>(values: &[Option<T>], row: usize) -> Option<T> {
    values.get(row).copied().flatten()
}

fn sort_levels(levels: &mut [String]) {
    levels.sort_by_cached_key(|level| (dictionary_key(level), level.clone()));
}

fn sort_as_numbers(levels: &mut [String]) -> bool {
    let number = |level: &String| level.parse::<f64>().unwrap_or(f64::NAN);
    let numeric = levels.iter().all(|level| number(level).is_finite());
    if numeric {
        levels.sort_by(|a, b| number(a).total_cmp(&number(b)));
    }
    numeric
}
