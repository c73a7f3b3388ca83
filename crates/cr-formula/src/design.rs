//! Binds a formula to the levels of its factors, and builds its columns.

use std::collections::BTreeMap;
use std::ops::Range;

use rustc_hash::FxHashMap;

use crate::formula::VariableSet;
use crate::variable::Values;
use crate::{Contrasts, DesignMatrix, Error, Formula, Table};

const MAX_COLUMNS: usize = 5000;
const INTERCEPT: &str = "(Intercept)";

/// A formula bound to the levels of its factors. It gives the columns that R's `model.matrix` gives.
///
/// A factor keeps the levels that occur in the table it is bound to. In a term it takes contrasts if the rest of the
/// term is empty or lies within an earlier term, and otherwise indicators. Without an intercept the first factor takes
/// indicators regardless. Redundant columns stay.
#[derive(Clone, Debug, PartialEq)]
pub struct Design {
    formula: Formula,
    /// For each variable of the formula, its levels if it is a factor that some term uses.
    levels: Vec<Option<Vec<String>>>,
    terms: Vec<Term>,
    columns: Vec<String>,
}

/// One term of a [`Design`]. The intercept is not a term.
#[derive(Clone, Debug, PartialEq)]
pub struct Term {
    label: String,
    names: Vec<String>,
    columns: Range<usize>,
    parts: Vec<Part>,
}

/// A variable as one term codes it.
#[derive(Clone, Debug, PartialEq)]
struct Part {
    variable: usize,
    /// The coding and the number of levels of a factor.
    coding: Option<(Contrasts, usize)>,
    /// The columns that the variables before it make between them.
    stride: usize,
}

impl Term {
    /// Its variables joined by `:`.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The names that its variables read.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    /// Its columns in the design.
    pub fn columns(&self) -> Range<usize> {
        self.columns.clone()
    }
}

impl Design {
    /// Binds the formula with treatment contrasts.
    ///
    /// # Errors
    /// If the table lacks a name, a variable is misused or not finite, or there would be over 5000 columns or
    /// 100 million rows.
    pub fn new(formula: &Formula, table: &Table) -> Result<Self, Error> {
        Self::with_contrasts(formula, table, &BTreeMap::new())
    }

    /// Binds the formula with contrasts chosen by the label of the variable. A label that is not among the
    /// [factors](Self::factors) is ignored, so that one table can serve several formulas.
    ///
    /// # Errors
    /// As [`Design::new`].
    pub fn with_contrasts(
        formula: &Formula,
        table: &Table,
        contrasts: &BTreeMap<String, Contrasts>,
    ) -> Result<Self, Error> {
        table.check_rows()?;
        let mut levels = vec![None; formula.variables.len()];
        for (index, variable) in formula.members(formula.used()) {
            levels[index] = Values::of(variable, table)?.levels();
        }
        let columns = formula.has_intercept().then(|| INTERCEPT.to_owned()).into_iter().collect();
        let mut design = Self { formula: formula.clone(), levels, terms: Vec::new(), columns };
        let mut spans_mean = formula.has_intercept();
        for (position, &term) in formula.terms.iter().enumerate() {
            design.add_term(term, |variable, label| {
                let rest = term & !(1 << variable);
                let has_margin = rest == 0 || formula.terms[..position].iter().any(|earlier| rest & !earlier == 0);
                let takes_contrasts = std::mem::replace(&mut spans_mean, true) && has_margin;
                if takes_contrasts { contrasts.get(label).copied().unwrap_or_default() } else { Contrasts::None }
            })?;
        }
        Ok(design)
    }

    fn add_term(&mut self, term: VariableSet, mut code: impl FnMut(usize, &str) -> Contrasts) -> Result<(), Error> {
        let mut columns = vec![String::new()];
        let mut parts = Vec::new();
        for (variable, expression) in self.formula.members(term) {
            let label = expression.to_string();
            let levels = self.levels[variable].as_deref();
            let coding = levels.map(|levels| (code(variable, &label), levels));
            let suffixes = coding.map_or_else(|| vec![String::new()], |(coding, levels)| coding.suffixes(levels));
            if self.columns.len() + columns.len() * suffixes.len() > MAX_COLUMNS {
                return Err(Error::TooLarge { what: "columns", limit: MAX_COLUMNS });
            }
            let separator = if parts.is_empty() { "" } else { ":" };
            let coding = coding.map(|(coding, levels)| (coding, levels.len()));
            parts.push(Part { variable, coding, stride: columns.len() });
            let pairs = suffixes.iter().flat_map(|suffix| columns.iter().map(move |before| (before, suffix)));
            columns = pairs.map(|(before, suffix)| format!("{before}{separator}{label}{suffix}")).collect();
        }
        let first = self.columns.len();
        self.columns.extend(columns);
        let names = self.formula.names_in(term).into_iter().map(str::to_owned).collect();
        self.terms.push(Term { label: self.formula.label(term), names, columns: first..self.columns.len(), parts });
        Ok(())
    }

    /// The formula that was bound.
    pub fn formula(&self) -> &Formula {
        &self.formula
    }

    /// The names of the columns, the first being `(Intercept)` if there is one.
    pub fn columns(&self) -> &[String] {
        &self.columns
    }

    /// The terms, in the order of their columns.
    pub fn terms(&self) -> &[Term] {
        &self.terms
    }

    /// Each factor's label, with the levels that it kept.
    pub fn factors(&self) -> Vec<(String, &[String])> {
        let variables = self.formula.variables.iter().zip(&self.levels);
        variables.filter_map(|(variable, levels)| Some((variable.to_string(), levels.as_deref()?))).collect()
    }

    /// A name for each column's coefficient: `phi` for the intercept, and otherwise like `phi.sexM`.
    pub fn coefficient_names(&self, parameter: &str) -> Vec<String> {
        let name =
            |column: &String| if column == INTERCEPT { parameter.to_owned() } else { format!("{parameter}.{column}") };
        self.columns.iter().map(name).collect()
    }

    /// A row of the design for each row of a table, whose factors are matched to the design's by label.
    ///
    /// # Errors
    /// If the table lacks a name, is too long, or has a level or a kind of column that the design was not bound to.
    pub fn matrix(&self, table: &Table) -> Result<DesignMatrix, Error> {
        self.build(table, self.formula.has_intercept(), &self.terms.iter().collect::<Vec<_>>())
    }

    /// The same with only some terms, and no intercept. The other columns are zero, and the table needs only the
    /// names that the chosen terms read.
    ///
    /// # Errors
    /// As [`Design::matrix`].
    pub fn partial_matrix(&self, table: &Table, keep: impl Fn(&Term) -> bool) -> Result<DesignMatrix, Error> {
        self.build(table, false, &self.terms.iter().filter(|term| keep(term)).collect::<Vec<_>>())
    }

    fn build(&self, table: &Table, intercept: bool, terms: &[&Term]) -> Result<DesignMatrix, Error> {
        table.check_rows()?;
        let mut values = vec![Vec::new(); self.levels.len()];
        for part in terms.iter().flat_map(|term| &term.parts) {
            if values[part.variable].is_empty() {
                values[part.variable] = self.recoded(part.variable, table)?;
            }
        }
        let mut matrix = DesignMatrix::with_capacity(self.columns.len(), table.rows(), terms.len() + 1);
        #[allow(clippy::needless_range_loop, reason = "`row` indexes the inner lists")]
        for row in 0..table.rows() {
            if intercept {
                matrix.push_entry(0, 1.0);
            }
            for term in terms {
                push_products(&term.parts, &|variable| values[variable][row], term.columns.start, 1.0, &mut matrix);
            }
            matrix.end_row();
        }
        Ok(matrix)
    }

    /// A variable's values, with a factor's as indices into the design's own levels.
    fn recoded(&self, variable: usize, table: &Table) -> Result<Vec<f64>, Error> {
        let expression = &self.formula.variables[variable];
        let found = Values::of(expression, table)?;
        let (levels, labels) = match (&self.levels[variable], found.labels()) {
            (None, None) => return Ok(found.values),
            (Some(levels), Some(labels)) => (levels, labels),
            (levels, _) => {
                let problem = format!("the model has it as a {}", if levels.is_some() { "factor" } else { "number" });
                return Err(Error::WrongKind { variable: expression.to_string(), problem });
            }
        };
        let positions: FxHashMap<&String, usize> = levels.iter().zip(0..).collect();
        let codes: Vec<_> = labels.iter().map(|label| positions.get(label).map(|&index| index as f64)).collect();
        let unknown = |index: usize| Error::UnknownLevel {
            variable: expression.to_string(),
            level: labels[index].clone(),
            levels: levels.clone(),
        };
        found.values.iter().map(|&index| codes[index as usize].ok_or_else(|| unknown(index as usize))).collect()
    }
}

/// Pushes every non-zero product of one column from each part. The last part varies slowest, so columns rise.
fn push_products(parts: &[Part], value: &impl Fn(usize) -> f64, column: usize, product: f64, out: &mut DesignMatrix) {
    let Some((part, rest)) = parts.split_last() else {
        return out.push_entry(column, product);
    };
    match part.coding {
        None => push_products(rest, value, column, product * value(part.variable), out),
        Some((coding, levels)) => coding.entries(value(part.variable) as usize, levels, |offset, entry| {
            push_products(rest, value, column + offset * part.stride, product * entry, out);
        }),
    }
}
