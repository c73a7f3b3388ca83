//! Tables of named covariates.

mod column;

use serde::{Deserialize, Serialize};

pub(crate) use column::share_levels;
pub use column::{Column, ColumnKind, Value};

use crate::error::{Cause, Error, check_length};
use crate::labels::find_name;

/// Named columns of equal length: a row for each animal, detector, cell, session or occasion.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Covariates {
    rows: usize,
    columns: Vec<Column>,
}

#[derive(Deserialize)]
struct Stored {
    rows: usize,
    columns: Vec<Column>,
}

impl TryFrom<Stored> for Covariates {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self, Error> {
        stored.columns.into_iter().try_fold(Self::new(stored.rows), Self::with)
    }
}

impl Covariates {
    /// A table of `rows` rows and no columns yet.
    pub fn new(rows: usize) -> Self {
        Self { rows, columns: Vec::new() }
    }

    /// A table of these columns.
    ///
    /// # Errors
    /// If their lengths differ or a name repeats.
    pub fn from_columns(columns: impl IntoIterator<Item = Column>) -> Result<Self, Error> {
        let mut columns = columns.into_iter().peekable();
        let rows = columns.peek().map_or(0, Column::len);
        columns.try_fold(Self::new(rows), Self::with)
    }

    /// Adds a column.
    ///
    /// # Errors
    /// If its length is not the table's, or its name is taken.
    pub fn with(mut self, column: Column) -> Result<Self, Error> {
        self.push(column)?;
        Ok(self)
    }

    pub(crate) fn push(&mut self, column: Column) -> Result<(), Error> {
        check_length(&format!("values of covariate {}", column.name()), column.len(), self.rows, "one for each row")?;
        if self.names().any(|name| name == column.name()) {
            return Err(Cause::duplicate("covariate", column.name()).into());
        }
        self.columns.push(column);
        Ok(())
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The names of the columns, in order.
    pub fn names(&self) -> impl Iterator<Item = &str> + Clone {
        self.columns.iter().map(Column::name)
    }

    /// The columns, in order.
    pub fn columns(&self) -> &[Column] {
        &self.columns
    }

    pub(crate) fn columns_mut(&mut self) -> &mut [Column] {
        &mut self.columns
    }

    /// The column of this name, or the only one that has it in another case.
    pub fn get(&self, name: &str) -> Option<&Column> {
        find_name(self.names(), name).map(|position| &self.columns[position])
    }

    /// A table of the given rows, which may repeat. Factors keep all their levels. A row out of range is missing.
    pub fn select(&self, rows: &[usize]) -> Self {
        Self { rows: rows.len(), columns: self.columns.iter().map(|column| column.select(rows)).collect() }
    }

    /// This table, checked to have a row for each of `rows` things. One with no columns fits any number.
    pub(crate) fn fitted_to(mut self, rows: usize, each: &str) -> Result<Self, Error> {
        if !self.columns.is_empty() {
            let names = self.names().collect::<Vec<_>>().join(", ");
            check_length(&format!("values of {names}"), self.rows, rows, &format!("one for each {each}"))?;
        }
        self.rows = rows;
        Ok(self)
    }
}
