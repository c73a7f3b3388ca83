//! A parameter at sites other than those of its table.

use std::ops::Range;

use cr_data::Mask;
use cr_formula::{DesignMatrix, Link, Term};

use super::input::{Coding, Input, Source, code_of};
use super::parameter::table;
use super::resolve::standardised;
use super::{Grid, Kinds, Parameter, ParameterId, Parameters, Reals, Site};
use crate::{Error, Key};

/// Further design rows of one parameter.
#[derive(Clone, Debug)]
pub(crate) struct View {
    matrix: DesignMatrix,
    link: Link,
    columns: Range<usize>,
    fixed: Option<f64>,
}

impl View {
    fn new(parameter: &Parameter, matrix: Result<DesignMatrix, cr_formula::Error>) -> Result<Self, Error> {
        let matrix = matrix.map_err(|source| Error::formula(&parameter.design.formula().to_string(), source))?;
        let fixed = parameter.fixed.map(|value| parameter.constants.last().copied().unwrap_or(value));
        Ok(Self { matrix, link: parameter.link, columns: parameter.columns.clone(), fixed })
    }

    pub fn matrix(&self) -> &DesignMatrix {
        &self.matrix
    }

    /// The real value of each row, as the parameter's own table would hold it.
    pub fn values(&self, reals: &Reals) -> Vec<f64> {
        (0..self.matrix.rows())
            .map(|row| self.fixed.unwrap_or_else(|| self.link.inverse(self.linear(reals, row))))
            .collect()
    }

    /// A row's linear predictor, which is 0 for a fixed parameter.
    pub fn linear(&self, reals: &Reals, row: usize) -> f64 {
        let coefficients = &reals.coefficients[self.columns.clone()];
        self.matrix.row(row).filter_map(|(column, entry)| Some(entry * coefficients.get(column)?)).sum()
    }

    /// Adds to `adjoint` the effect of a derivative in a row's linear predictor.
    pub fn pull_back_linear(&self, row: usize, derivative: f64, adjoint: &mut Reals) {
        let sums = &mut adjoint.coefficients[self.columns.clone()];
        self.matrix
            .row(row)
            .filter(|_| self.fixed.is_none())
            .for_each(|(column, entry)| sums[column] += entry * derivative);
    }
}

impl Parameters {
    /// A row for each site.
    ///
    /// # Errors
    /// If a site has a level that the design lacks.
    pub fn at_sites(&self, id: ParameterId, sites: &[Site]) -> Result<View, Error> {
        self.at_sites_aged(id, sites, |_| None)
    }

    /// The same, with the age of the animal at each site given in place of that in the data.
    pub fn at_sites_aged(
        &self,
        id: ParameterId,
        sites: &[Site],
        age: impl Fn(usize) -> Option<f64>,
    ) -> Result<View, Error> {
        let inputs = &self[id].inputs;
        let rows = table(inputs, sites.len(), |row, index| match (&inputs[index], age(row)) {
            (input, Some(age)) if input.kind == Kinds::AGE => self.ages.code(&input.name, age),
            (input, _) => input.at(&sites[row]),
        });
        View::new(&self[id], self[id].design.matrix(&rows))
    }

    /// A row for each cell of another grid, with the other predictors as at `site`. `x` and `y` keep the scale of
    /// that session's own grid.
    ///
    /// # Errors
    /// If the grid lacks a covariate that the formula reads from the cells, or has a new level of it.
    pub fn on_grid(&self, id: ParameterId, site: &Site, grid: &Mask) -> Result<View, Error> {
        let parameter = &self[id];
        let own = match parameter.declaration.grid {
            Grid::Cost => self.data.cost_grid(site.session),
            _ => self.data.mask(site.session),
        };
        let column = |input: &Input| match input.name.as_str() {
            _ if input.kind != Kinds::CELL => Ok(vec![input.at(site); grid.len()]),
            name @ ("x" | "y") => Ok(standardised(name, grid.points(), own.unwrap_or(grid).points()).collect()),
            _ => grid_column(input, grid),
        };
        let columns = parameter.inputs.iter().map(column).collect::<Result<Vec<_>, _>>()?;
        View::new(
            parameter,
            parameter.design.matrix(&table(&parameter.inputs, grid.len(), |row, input| columns[input][row])),
        )
    }

    /// For each cell of a grid, the part of the linear predictor made by the terms whose variables are all columns of
    /// that grid. `None` if there is no such term.
    pub fn terms_on_grid(&self, id: ParameterId, grid: &Mask) -> Result<Option<View>, Error> {
        let parameter = &self[id];
        let is_column = |input: &&Input| {
            (Kinds::DETECTOR | Kinds::CELL).contains(input.kind)
                && matches!(input.source, Source::Blocks(_))
                && grid.covariates().get(&input.name).is_some()
        };
        let inputs: Vec<Input> = parameter.inputs.iter().filter(is_column).cloned().collect();
        let qualifies = |term: &Term| term.names().iter().all(|name| inputs.iter().any(|input| input.name == *name));
        if !parameter.design.terms().iter().any(qualifies) {
            return Ok(None);
        }
        let columns = inputs.iter().map(|input| grid_column(input, grid)).collect::<Result<Vec<_>, _>>()?;
        let rows = table(&inputs, grid.len(), |row, input| columns[input][row]);
        View::new(parameter, parameter.design.partial_matrix(&rows, qualifies)).map(Some)
    }
}

/// A grid's column in the input's own coding.
fn grid_column(input: &Input, grid: &Mask) -> Result<Vec<f64>, Error> {
    let fault = |problem, place| Error::PartialCovariate { name: input.name.clone(), problem, place };
    let place = format!("the grid of {} cells", grid.len());
    let column = grid.covariates().get(&input.name).ok_or_else(|| fault("is missing from", place.clone()))?;
    column.check_usable(false)?;
    if Coding::of(column) == input.coding {
        return Ok((0..grid.len()).map(|cell| code_of(column.value(cell))).collect());
    }
    let recode = |cell| {
        let text = column.text(cell);
        input
            .coding
            .code(&Key::Text(text.clone()))
            .ok_or_else(|| fault("has a value unknown to the model in", format!("{place}: {text}")))
    };
    (0..grid.len()).map(recode).collect()
}
