//! The values that a formula reads.

use crate::Error;

const MAX_ROWS: usize = 100_000_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Kind {
    Numeric,
    Logical,
    Factor(Vec<String>),
}

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Column {
    pub name: String,
    pub kind: Kind,
    /// Numbers as they are, logicals as 0 and 1, and factors as the index of the level.
    pub values: Vec<f64>,
}

/// Named columns of equal length. A column replaces an earlier one of the same name.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    rows: Option<usize>,
    columns: Vec<Column>,
}

impl Table {
    /// A table whose first column will fix the number of rows. Without columns it has one row.
    pub fn new() -> Self {
        Self::default()
    }

    /// A table of this many rows, even if it gets no columns.
    pub fn with_rows(rows: usize) -> Self {
        Self { rows: Some(rows), columns: Vec::new() }
    }

    /// Adds a numeric column.
    #[must_use]
    pub fn numeric(self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.with(name, Kind::Numeric, values.into_iter().collect())
    }

    /// Adds a logical column, whose levels are always `FALSE` and `TRUE`.
    #[must_use]
    pub fn logical(self, name: &str, values: impl IntoIterator<Item = bool>) -> Self {
        self.with(name, Kind::Logical, values.into_iter().map(f64::from).collect())
    }

    /// Adds a factor with these ordered levels, each row being an index into them.
    #[must_use]
    pub fn factor(
        self,
        name: &str,
        levels: impl IntoIterator<Item = impl ToString>,
        indices: impl IntoIterator<Item = usize>,
    ) -> Self {
        let levels = levels.into_iter().map(|level| level.to_string()).collect();
        self.with(name, Kind::Factor(levels), indices.into_iter().map(|index| index as f64).collect())
    }

    /// Adds a factor whose levels are its distinct values in sorted order.
    #[must_use]
    pub fn text<'a>(self, name: &str, values: impl IntoIterator<Item = &'a str>) -> Self {
        let values: Vec<&str> = values.into_iter().collect();
        let mut levels = values.clone();
        levels.sort_unstable();
        levels.dedup();
        self.factor(name, &levels, values.iter().map(|value| levels.partition_point(|level| level < value)))
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows.unwrap_or(1)
    }

    /// Refuses a table too long for a design to be built on it.
    pub(crate) fn check_rows(&self) -> Result<(), Error> {
        if self.rows() <= MAX_ROWS { Ok(()) } else { Err(Error::TooLarge { what: "rows of data", limit: MAX_ROWS }) }
    }

    fn with(mut self, name: &str, kind: Kind, values: Vec<f64>) -> Self {
        self.rows.get_or_insert(values.len());
        self.columns.retain(|column| column.name != name);
        self.columns.push(Column { name: name.to_owned(), kind, values });
        self
    }

    /// The column of this name, checked for its length and for indices beyond its levels.
    pub(crate) fn column(&self, name: &str) -> Result<&Column, Error> {
        let column = self.columns.iter().find(|column| column.name == name).ok_or_else(|| self.unknown(name))?;
        Error::check_length(&format!("`{name}`"), column.values.len(), self.rows())?;
        if let Kind::Factor(levels) = &column.kind
            && let Some(index) = column.values.iter().find(|&&index| index as usize >= levels.len())
        {
            let level = format!("at index {index}");
            return Err(Error::UnknownLevel { variable: name.to_owned(), level, levels: levels.clone() });
        }
        Ok(column)
    }

    fn unknown(&self, name: &str) -> Error {
        let distance =
            |column: &&Column| strsim::damerau_levenshtein(&column.name.to_lowercase(), &name.to_lowercase());
        let nearest = self.columns.iter().min_by_key(distance).filter(|column| 3 * distance(column) <= name.len());
        Error::UnknownVariable { name: name.to_owned(), nearest: nearest.map(|column| column.name.clone()) }
    }
}
