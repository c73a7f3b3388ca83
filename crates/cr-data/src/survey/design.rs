//! Predictors that vary by animal and time together.

use serde::{Deserialize, Serialize};

use super::Session;
use crate::covariates::{ColumnKind, Covariates, Value, share_levels};
use crate::error::{Cause, Error};
use crate::labels::find_name;

/// What the rows of a [`DesignTable`] stand for. Where animals and time both count, time varies fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum DesignKeys {
    /// Each animal.
    Animal,
    /// Each session.
    Session,
    /// Each occasion of the whole study.
    Occasion,
    /// Each animal and session.
    AnimalSession,
    /// Each animal and occasion of the whole study.
    AnimalOccasion,
}

/// Custom design data: a complete table of predictors by animal, by time, or by both.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct DesignTable {
    keys: DesignKeys,
    covariates: Covariates,
    naive: Vec<(String, Value)>,
    /// The position among the times of each session's first, and then their number. The survey fills it in.
    #[serde(skip)]
    starts: Vec<usize>,
}

impl DesignTable {
    /// A table whose rows stand for `keys`. The survey that takes it checks their number.
    pub fn new(keys: DesignKeys, covariates: Covariates) -> Self {
        Self { keys, covariates, naive: Vec::new(), starts: Vec::new() }
    }

    /// Sets the value of a column for an animal never caught.
    pub fn with_naive_value(mut self, column: impl Into<String>, value: Value) -> Self {
        self.naive.push((column.into(), value));
        self
    }

    /// What the rows stand for.
    pub fn keys(&self) -> DesignKeys {
        self.keys
    }

    /// Whether values may differ between animals.
    pub fn varies_by_animal(&self) -> bool {
        !matches!(self.keys, DesignKeys::Session | DesignKeys::Occasion)
    }

    /// Whether values may differ between sessions.
    pub fn varies_by_session(&self) -> bool {
        self.keys != DesignKeys::Animal
    }

    /// Whether values may differ between the occasions of a session.
    pub fn varies_by_occasion(&self) -> bool {
        matches!(self.keys, DesignKeys::Occasion | DesignKeys::AnimalOccasion)
    }

    /// The predictors. [`DesignTable::row`] finds a row.
    pub fn covariates(&self) -> &Covariates {
        &self.covariates
    }

    /// The row for an animal on an occasion of a session, in the survey that holds this table.
    pub fn row(&self, animal: usize, session: usize, occasion: usize) -> usize {
        let start = self.starts.get(session).copied().unwrap_or(0);
        let time = start.saturating_add(if self.varies_by_occasion() { occasion } else { 0 });
        if self.varies_by_animal() { animal.saturating_mul(self.times()).saturating_add(time) } else { time }
    }

    /// The value of a column for an animal never caught, if one was set.
    pub fn naive_value(&self, column: &str) -> Option<Value> {
        find_name(self.naive.iter().map(|(name, _)| name.as_str()), column).map(|position| self.naive[position].1)
    }

    fn times(&self) -> usize {
        self.starts.last().copied().unwrap_or(1).max(1)
    }

    pub(super) fn bind(mut self, sessions: &[Session], animals: usize) -> Result<Self, Error> {
        let width = |session: &Session| match self.varies_by_occasion() {
            true => session.occasions(),
            false => usize::from(self.varies_by_session()),
        };
        self.starts = running_starts(sessions.iter().map(width));
        let rows = self.times() * if self.varies_by_animal() { animals } else { 1 };
        self.covariates = self.covariates.fitted_to(rows, "combination of the keys of the design data")?;
        for (name, value) in &self.naive {
            let suits = self.covariates.get(name).is_some_and(|column| match (column.kind(), *value) {
                (ColumnKind::Numeric, Value::Number(number)) => number.is_finite(),
                (ColumnKind::Factor, Value::Level(level)) => level < column.levels().len(),
                (kind, value) => matches!((kind, value), (ColumnKind::Logical, Value::Logical(_))),
            });
            if !suits {
                return Err(Cause::setting(
                    "naive_values",
                    format!("gives {name} a value that no such column can hold"),
                )
                .into());
            }
        }
        Ok(self)
    }

    /// The table for the given animals of its survey.
    pub(super) fn select_animals(&self, animals: &[usize]) -> Self {
        if !self.varies_by_animal() {
            return self.clone();
        }
        let times = self.times();
        let rows: Vec<usize> = animals.iter().flat_map(|&animal| animal * times..(animal + 1) * times).collect();
        Self {
            keys: self.keys,
            covariates: self.covariates.select(&rows),
            naive: self.naive.clone(),
            starts: self.starts.clone(),
        }
    }
}

/// Gives the tables of several strata the same levels. Naive values keep their meaning.
pub(crate) fn share_design_levels(mut tables: Vec<&mut DesignTable>) {
    let level = |table: &DesignTable, (name, value): &(String, Value)| match *value {
        Value::Level(level) => table.covariates.get(name)?.levels().get(level).cloned(),
        _ => None,
    };
    let named: Vec<Vec<_>> = tables.iter().map(|table| table.naive.iter().map(|n| level(table, n)).collect()).collect();
    share_levels(tables.iter_mut().flat_map(|table| table.covariates.columns_mut()));
    for (table, named) in tables.into_iter().zip(named) {
        for ((name, value), level) in table.naive.iter_mut().zip(named) {
            let position =
                |level: String| find_name(table.covariates.get(name)?.levels().iter().map(String::as_str), &level);
            *value = level.and_then(position).map_or(*value, Value::Level);
        }
    }
}

/// 0, and then the running sums of `widths`.
pub(crate) fn running_starts(widths: impl Iterator<Item = usize>) -> Vec<usize> {
    let sums = widths.scan(0, |sum, width| {
        *sum += width;
        Some(*sum)
    });
    std::iter::once(0).chain(sums).collect()
}
