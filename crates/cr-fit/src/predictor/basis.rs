//! The standardised coefficients in which the optimiser works and the rank is judged.

use cr_formula::Link;

use super::{Parameter, ParameterId, Parameters};
use crate::linalg::{Symmetric, dot, unit_vector};
use crate::optimise::{Basis, Starts};

/// The number of starts for a model with latent classes, whose likelihood often has several maxima.
const MIXTURE_STARTS: usize = 4;

impl Parameters {
    /// Standardised coefficients about `origin`: those that would apply if each column with values other than −1, 0
    /// and 1 were scaled to unit SD over the distinct rows, and centred if the intercept is free. Under the identity
    /// link they are also relative to the size of the parameter, so that its unit cannot affect the rank. For the
    /// same reason those of `lambda`, which is raised to the power of each interval, are per interval if that is long.
    pub fn basis(&self, origin: Vec<f64>) -> Basis {
        let has_identity = self.list.iter().any(|parameter| parameter.link == Link::Identity);
        let reals = has_identity.then(|| self.reals(&origin).ok()).flatten();
        let mut axes = Vec::new();
        for (id, parameter) in self.iter() {
            let mean = reals.as_ref().map(|reals| reals[id].iter().sum::<f64>() / parameter.rows() as f64);
            let size = mean.filter(|mean| parameter.link == Link::Identity && *mean > 0.0).unwrap_or(1.0);
            let size = if parameter.name() == "lambda" { size / self.mean_interval().max(1.0) } else { size };
            let intercept =
                self.free(id).next().filter(|free| free.0 == 0 && parameter.design.formula().has_intercept());
            let moments = column_moments(parameter);
            for (column, position) in self.free(id) {
                let mut axis = unit_vector(origin.len(), position);
                let (mean, sd) = moments[column].unwrap_or((0.0, 1.0));
                axis[position] = size / sd;
                if let Some((_, intercept)) = intercept {
                    axis[intercept] -= size * mean / sd;
                }
                axes.push(axis);
            }
        }
        Basis { origin, axes }
    }

    fn mean_interval(&self) -> f64 {
        let intervals = || self.data.strata().iter().flat_map(|stratum| stratum.survey().intervals());
        intervals().sum::<f64>() / intervals().count().max(1) as f64
    }

    /// Later starts differ most in the coefficients that tell the classes apart.
    pub fn starts(&self, origin: Vec<f64>) -> Starts {
        let mut spread = Vec::new();
        for (id, parameter) in self.iter() {
            let of_class = |column: usize| {
                let mut terms = parameter.design.terms().iter().filter(|term| term.columns().contains(&column));
                terms.any(|term| term.names().iter().any(|name| name == self.classes.name()))
            };
            spread.extend(self.free(id).map(|(column, _)| {
                if of_class(column) {
                    2.5
                } else if column == 0 {
                    1.0
                } else {
                    0.3
                }
            }));
        }
        Starts { basis: self.basis(origin), count: self.default_starts(), spread }
    }

    pub fn default_starts(&self) -> usize {
        if self.classes.are_latent() { MIXTURE_STARTS } else { 1 }
    }

    /// The axes of one parameter's free coefficients, over the columns of its design.
    pub(super) fn own_axes(&self, id: ParameterId, basis: &Basis) -> Vec<Vec<f64>> {
        let in_columns = |(_, axis): (usize, usize)| {
            let mut direction = vec![0.0; self[id].matrix.columns()];
            self.free(id).for_each(|(column, position)| direction[column] = basis.axes[axis][position]);
            direction
        };
        self.free(id).map(in_columns).collect()
    }

    /// `XᵀX` over a parameter's distinct rows, in those axes.
    pub fn products(&self, id: ParameterId, basis: &Basis) -> Symmetric {
        let matrix = &self[id].matrix;
        let mut sums = vec![vec![0.0; matrix.columns()]; matrix.columns()];
        for row in 0..matrix.rows() {
            matrix.row(row).for_each(|(i, a)| matrix.row(row).for_each(|(j, b)| sums[i][j] += a * b));
        }
        let (raw, axes) = (Symmetric::from_fn(sums.len(), |i, j| sums[i][j]), self.own_axes(id, basis));
        let images: Vec<Vec<f64>> = axes.iter().map(|axis| raw.times(axis)).collect();
        Symmetric::from_fn(axes.len(), |i, j| dot(&axes[i], &images[j]))
    }
}

/// The mean and SD of each column that has values other than −1, 0 and 1.
fn column_moments(parameter: &Parameter) -> Vec<Option<(f64, f64)>> {
    let matrix = &parameter.matrix;
    let entries = || (0..matrix.rows()).flat_map(|row| matrix.row(row));
    let rows = matrix.rows() as f64;
    let mut means = vec![0.0; matrix.columns()];
    let mut is_general = vec![false; matrix.columns()];
    for (column, value) in entries() {
        means[column] += value / rows;
        is_general[column] |= value.abs() != 1.0;
    }
    // Each column's squared deviations, and the zeros that the matrix does not store.
    let mut squares = vec![(0.0, rows); matrix.columns()];
    for (column, value) in entries() {
        squares[column] = (squares[column].0 + (value - means[column]).powi(2), squares[column].1 - 1.0);
    }
    let moments = |column: usize| {
        let (mean, (sum, zeros)) = (means[column], squares[column]);
        let sd = ((sum + zeros * mean * mean) / (rows - 1.0).max(1.0)).sqrt();
        if sd > 1e-9 * mean.abs() { (mean, sd) } else { (0.0, mean.abs()) }
    };
    (0..matrix.columns()).map(|column| is_general[column].then(|| moments(column))).collect()
}
