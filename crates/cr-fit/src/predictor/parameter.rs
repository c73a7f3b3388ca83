//! One parameter with its design.

use std::collections::BTreeMap;
use std::ops::Range;

use cr_data::Dataset;
use cr_formula::{Design, DesignMatrix, Formula, Link, Table};

use super::input::{Coding, Input, Source, insert_sorted};
use super::interner::Interner;
use super::{Axes, Classes, Declaration, Kinds, Sessions};
use crate::{Error, ModelSpec};

/// A parameter whose rows are still being collected.
pub(super) struct Draft {
    pub declaration: Declaration,
    pub link: Link,
    pub fixed: Option<f64>,
    pub formula: Formula,
    pub inputs: Vec<Input>,
    pub axes: Axes,
    pub rows: Interner,
    /// Whether each tuple ends with the stratum.
    pub row_per_stratum: bool,
}

#[derive(Debug)]
pub(crate) struct Parameter {
    pub declaration: Declaration,
    pub link: Link,
    /// The real value at which the job holds it.
    pub fixed: Option<f64>,
    pub axes: Axes,
    pub design: Design,
    /// A row for each distinct tuple of inputs.
    pub matrix: DesignMatrix,
    /// Its place among all the coefficients, held ones included. Empty if it is fixed.
    pub columns: Range<usize>,
    /// The table of a fixed parameter.
    pub(super) constants: Vec<f64>,
    pub(super) inputs: Vec<Input>,
    pub(super) rows: Interner,
}

impl Parameter {
    pub(super) fn new(
        mut draft: Draft,
        first_column: usize,
        spec: &ModelSpec,
        data: &Dataset,
        classes: &Classes,
    ) -> Result<Self, Error> {
        draft.settle_levels(classes);
        let fault = |source| Error::formula(&draft.formula.to_string(), source);
        let contrasts = if draft.declaration.name == "pmix" && classes.are_latent() {
            BTreeMap::new()
        } else {
            spec.contrasts_by_label()
        };
        let design =
            Design::with_contrasts(&draft.formula, &draft.table_with_every_level(), &contrasts).map_err(fault)?;
        let visited = table(&draft.inputs, draft.rows.len(), |row, input| draft.rows.tuple(row)[input]);
        let matrix = design.matrix(&visited).map_err(fault)?;
        if design.columns().is_empty() {
            let problem =
                format!("has \"{}\", which leaves no coefficient; use `fixed` to hold a parameter", draft.formula);
            return Err(Error::setting("formulas", problem));
        }
        let width = if draft.fixed.is_some() { 0 } else { design.columns().len() };
        let Draft { declaration, link, fixed, inputs, axes, rows, .. } = draft;
        let columns = first_column..first_column + width;
        let mut parameter =
            Self { declaration, link, fixed, axes, design, matrix, columns, constants: Vec::new(), inputs, rows };
        if let Some(value) = fixed {
            parameter.constants = parameter.table_for("fixed", value, data, classes)?;
        }
        Ok(parameter)
    }

    pub fn name(&self) -> &str {
        &self.declaration.name
    }

    /// The number of rows of its table.
    pub fn rows(&self) -> usize {
        self.rows.len()
    }

    /// Whether its formula has a predictor of one of these kinds.
    pub fn uses(&self, kinds: Kinds) -> bool {
        self.inputs.iter().any(|input| kinds.contains(input.kind))
    }

    /// The kind of the predictor that has this name in its formula.
    pub fn kind_of(&self, name: &str) -> Option<Kinds> {
        self.inputs.iter().find(|input| input.name == name).map(|input| input.kind)
    }

    /// A covariate that has other values in another model's parameter.
    pub fn conflict_with(&self, other: &Self) -> Option<&str> {
        let conflicts = |own: &&Input| other.inputs.iter().any(|theirs| own.conflicts_with(theirs));
        self.inputs.iter().find(conflicts).map(|input| input.name.as_str())
    }

    /// The class of a row, if the formula has the class.
    pub(super) fn class_of(&self, row: usize) -> Option<f64> {
        self.inputs.iter().position(|input| input.kind == Kinds::CLASS).map(|input| self.rows.tuple(row)[input])
    }

    /// The table in which every row has this real value. Under the mlogit link that is a table of weights.
    pub(super) fn table_for(
        &self,
        key: &'static str,
        value: f64,
        data: &Dataset,
        classes: &Classes,
    ) -> Result<Vec<f64>, Error> {
        let weight = |others: usize| value / (1.0 - others as f64 * value);
        let entry = |row: usize| match (self.link, self.declaration.sessions) {
            (Link::Mlogit, Sessions::Whole) if row == 0 => 1.0,
            (Link::Mlogit, Sessions::Whole) => weight(classes.count() - 1),
            (Link::Mlogit, _) => {
                let stratum = self.rows.tuple(row).get(self.inputs.len()).map_or(0, |&stratum| stratum as usize);
                weight(data.strata()[stratum].survey().intervals().len())
            }
            _ => value,
        };
        let table: Vec<f64> = (0..self.rows()).map(entry).collect();
        let (least, greatest) = self.declaration.range();
        if table.iter().chain([&value]).all(|entry| (least..=greatest).contains(entry)) {
            return Ok(table);
        }
        Err(Error::setting(key, format!("gives `{}` the value {value}, which it cannot take", self.name())))
    }
}

impl Draft {
    /// A factor has the levels that occur in the parameter's sessions, but an age class only if the parameter acts
    /// on some animal of that age.
    fn settle_levels(&mut self, classes: &Classes) {
        for (index, input) in self.inputs.iter_mut().enumerate() {
            let Some(levels) = &mut input.levels else { continue };
            match input.source {
                Source::Class => *levels = (0..classes.count()).map(|class| class as f64).collect(),
                _ if input.coding == Coding::Logical => *levels = vec![0.0, 1.0],
                _ if input.kind == Kinds::AGE && self.rows.len() > 0 => levels.clear(),
                _ => {}
            }
            (0..self.rows.len()).for_each(|row| insert_sorted(levels, self.rows.tuple(row)[index]));
            input.typical = levels.first().copied().unwrap_or(0.0);
        }
    }

    /// The visited tuples, and enough others to show the design every level.
    fn table_with_every_level(&self) -> Table {
        let visited = self.rows.len();
        let most = self.inputs.iter().filter_map(|input| input.levels.as_ref()).map(Vec::len).max().unwrap_or(0);
        table(&self.inputs, visited + most, |row, index| match &self.inputs[index].levels {
            _ if row < visited => self.rows.tuple(row)[index],
            Some(levels) if row - visited < levels.len() => levels[row - visited],
            _ if visited > 0 => self.rows.tuple(0)[index],
            _ => self.inputs[index].typical,
        })
    }
}

/// A table of the inputs, given the code of each in each row.
pub(super) fn table(inputs: &[Input], rows: usize, code: impl Fn(usize, usize) -> f64) -> Table {
    inputs.iter().enumerate().fold(Table::with_rows(rows), |table, (index, input)| {
        let codes = (0..rows).map(|row| code(row, index));
        match &input.coding {
            Coding::Numeric => table.numeric(&input.name, codes),
            Coding::Logical => table.logical(&input.name, codes.map(|code| code != 0.0)),
            Coding::Factor(levels) => table.factor(&input.name, levels, codes.map(|code| code as usize)),
            Coding::Numbered(levels) => table.factor(&input.name, levels, codes.map(|code| code as usize)),
        }
    })
}
