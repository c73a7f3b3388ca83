//! Tables of real values, and the chain rule between them and the coefficients.

use std::ops::{Index, IndexMut};

use rayon::prelude::*;

use super::{Parameter, ParameterId, Parameters};
use crate::Infeasible;
use crate::linalg::add_scaled;

/// The rows that are worth a task of their own.
const CHUNK: usize = 8192;

/// A number for each row of each parameter: its real value, or a derivative in that value.
#[derive(Clone, Debug)]
pub(crate) struct Reals {
    tables: Vec<Vec<f64>>,
    /// The same for every coefficient, held ones included. A [`View`](super::View) reads and writes these.
    pub(super) coefficients: Vec<f64>,
}

impl Index<ParameterId> for Reals {
    type Output = [f64];
    fn index(&self, id: ParameterId) -> &[f64] {
        &self.tables[id.0]
    }
}

impl IndexMut<ParameterId> for Reals {
    fn index_mut(&mut self, id: ParameterId) -> &mut [f64] {
        &mut self.tables[id.0]
    }
}

impl Reals {
    /// Adds another set of derivatives.
    pub fn add(&mut self, other: &Self) {
        self.tables.iter_mut().zip(&other.tables).for_each(|(own, other)| add_scaled(own, 1.0, other));
        add_scaled(&mut self.coefficients, 1.0, &other.coefficients);
    }

    pub fn clear(&mut self) {
        self.tables.iter_mut().for_each(|table| table.fill(0.0));
        self.coefficients.fill(0.0);
    }
}

impl Parameters {
    /// Tables of the right sizes, filled with 0.
    pub fn zeros(&self) -> Reals {
        let tables = self.list.iter().map(|parameter| vec![0.0; parameter.rows()]).collect();
        Reals { tables, coefficients: vec![0.0; self.held.len()] }
    }

    /// The real values at these free coefficients.
    pub fn reals(&self, coefficients: &[f64]) -> Result<Reals, Infeasible> {
        let mut reals = self.zeros();
        self.evaluate(coefficients, &mut reals, &mut self.zeros())?;
        Ok(reals)
    }

    /// Writes the real values, and their derivatives in the linear predictors.
    pub fn evaluate(&self, coefficients: &[f64], reals: &mut Reals, slopes: &mut Reals) -> Result<(), Infeasible> {
        self.expand(coefficients, &mut reals.coefficients);
        for ((parameter, values), slopes) in self.list.iter().zip(&mut reals.tables).zip(&mut slopes.tables) {
            let own = &reals.coefficients[parameter.columns.clone()];
            if parameter.fixed.is_some() {
                values.copy_from_slice(&parameter.constants);
            } else if values.len() < 2 * CHUNK {
                evaluate_rows(parameter, own, 0, values, slopes)?;
            } else {
                let chunks = values.par_chunks_mut(CHUNK).zip(slopes.par_chunks_mut(CHUNK)).enumerate();
                chunks.try_for_each(|(chunk, (values, slopes))| {
                    evaluate_rows(parameter, own, chunk * CHUNK, values, slopes)
                })?;
            }
        }
        Ok(())
    }

    /// Overwrites `gradient` with the derivatives in the free coefficients, given those in the real values.
    pub fn pull_back(&self, slopes: &Reals, adjoint: &mut Reals, gradient: &mut [f64]) -> Result<(), Infeasible> {
        for (index, parameter) in self.list.iter().enumerate().filter(|(_, parameter)| parameter.fixed.is_none()) {
            let own = &mut adjoint.coefficients[parameter.columns.clone()];
            parameter.matrix.pull_back(&slopes.tables[index], &adjoint.tables[index], own).map_err(|_| Infeasible)?;
        }
        for (position, slope) in self.positions.iter().zip(&adjoint.coefficients) {
            if let Some(position) = position {
                gradient[*position] = *slope;
            }
        }
        Ok(())
    }

    /// The change in the linear predictor of every row of every free parameter, for a step in the free coefficients.
    pub fn predictor_changes(&self, step: &[f64]) -> Vec<f64> {
        let mut changes = Vec::new();
        for parameter in self.list.iter().filter(|parameter| parameter.fixed.is_none()) {
            let positions = &self.positions[parameter.columns.clone()];
            let term = |(column, entry): (usize, f64)| positions[column].map_or(0.0, |position| entry * step[position]);
            changes.extend((0..parameter.rows()).map(|row| parameter.matrix.row(row).map(term).sum::<f64>()));
        }
        changes
    }

    /// The free coefficients from which these real values came.
    pub fn free_coefficients(&self, reals: &Reals) -> Vec<f64> {
        self.positions
            .iter()
            .zip(&reals.coefficients)
            .filter_map(|(position, &value)| position.map(|_| value))
            .collect()
    }

    /// Writes every coefficient, given the free ones.
    pub(super) fn expand(&self, free: &[f64], all: &mut [f64]) {
        for ((value, held), position) in all.iter_mut().zip(&self.held).zip(&self.positions) {
            *value = position.map_or(*held, |position| free[position]);
        }
    }
}

fn evaluate_rows(
    parameter: &Parameter,
    coefficients: &[f64],
    first_row: usize,
    values: &mut [f64],
    slopes: &mut [f64],
) -> Result<(), Infeasible> {
    parameter.matrix.evaluate(parameter.link, coefficients, first_row, values, slopes).map_err(|_| Infeasible)?;
    let (least, greatest) = parameter.declaration.range();
    let feasible = values.iter().fold(true, |feasible, &value| feasible & (value >= least) & (value <= greatest));
    if feasible { Ok(()) } else { Err(Infeasible) }
}
