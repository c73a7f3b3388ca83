//! Rows of cells as text.

use std::fmt::{Display, Write};

use crate::covariates::Covariates;

/// A table being written.
pub(super) struct Rows {
    text: String,
    separator: char,
    is_fresh: bool,
}

impl Rows {
    pub fn new(separator: char) -> Self {
        Self { text: String::new(), separator, is_fresh: true }
    }

    /// Adds a cell that needs no quotes.
    pub fn plain(&mut self, cell: impl Display) -> &mut Self {
        if !std::mem::take(&mut self.is_fresh) {
            self.text.push(self.separator);
        }
        _ = write!(self.text, "{cell}");
        self
    }

    /// Adds a label, in quotes if a reader could take any of it for a separator or a comment.
    pub fn label(&mut self, label: &str) -> &mut Self {
        let is_special = |c: char| c.is_whitespace() || matches!(c, ',' | ';' | '"' | '#' | '|');
        match label.is_empty() || label.contains(is_special) {
            true => self.plain(format_args!("\"{}\"", label.replace('"', "\"\""))),
            false => self.plain(label),
        }
    }

    pub fn labels(&mut self, labels: impl IntoIterator<Item = impl AsRef<str>>) -> &mut Self {
        labels.into_iter().fold(self, |rows, label| rows.label(label.as_ref()))
    }

    pub fn values(&mut self, covariates: &Covariates, row: usize) -> &mut Self {
        self.labels(covariates.columns().iter().map(|column| column.text(row)))
    }

    pub fn end(&mut self) {
        self.text.push('\n');
        self.is_fresh = true;
    }

    pub fn finish(self) -> String {
        self.text
    }
}
