//! Generalised linear models, by iteratively reweighted least squares.

use cr_formula::{DesignMatrix, Link};
use faer::Mat;

use crate::plane::solve;

const MAX_ITERATIONS: usize = 50;

/// The iteration ends when no linear predictor moves by this much.
const TOLERANCE: f64 = 1e-8;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Family {
    /// Least squares, weighted by the size.
    Normal,
    /// Counts with a log link, and the log of the size as an offset.
    Poisson,
    /// Successes out of the size, with a cloglog link.
    Binomial,
}

/// One observation, with its row of a design.
pub(crate) struct Row<'a> {
    pub matrix: &'a DesignMatrix,
    pub index: usize,
    pub response: f64,
    pub size: f64,
}

impl Family {
    fn link(self) -> Link {
        match self {
            Self::Normal => Link::Identity,
            Self::Poisson => Link::Log,
            Self::Binomial => Link::Cloglog,
        }
    }

    /// The response on the scale of the mean.
    fn rate(self, row: &Row) -> f64 {
        if self == Self::Normal { row.response } else { row.response / row.size }
    }

    /// The weight and the working response at a linear predictor.
    fn working(self, row: &Row, eta: f64) -> (f64, f64) {
        let (mean, slope) = self.link().inverse_with_slope(eta);
        let variance = match self {
            Self::Normal => 1.0,
            Self::Poisson => mean,
            Self::Binomial => mean * (-eta.exp()).exp(),
        };
        (row.size * slope * slope / variance, eta + (self.rate(row) - mean) / slope)
    }
}

/// The coefficients, unless the regression is singular or diverges.
pub(crate) fn regress(family: Family, columns: usize, rows: &[Row]) -> Option<Vec<f64>> {
    let mean =
        rows.iter().map(|row| row.size * family.rate(row)).sum::<f64>() / rows.iter().map(|row| row.size).sum::<f64>();
    let mut etas = vec![Some(family.link().apply(mean)).filter(|eta| eta.is_finite())?; rows.len()];
    for _ in 0..MAX_ITERATIONS {
        let (mut information, mut score) = (Mat::zeros(columns, columns), Mat::zeros(columns, 1));
        for (row, &eta) in rows.iter().zip(&etas) {
            let (weight, response) = family.working(row, eta);
            for (i, x) in row.matrix.row(row.index) {
                score[(i, 0)] += weight * x * response;
                row.matrix
                    .row(row.index)
                    .take_while(|&(j, _)| j <= i)
                    .for_each(|(j, other)| information[(i, j)] += weight * x * other);
            }
        }
        let coefficients = solve(&information, &score)?.col_as_slice(0).to_vec();
        let mut moved = 0.0_f64;
        for (row, eta) in rows.iter().zip(&mut etas) {
            let next = row.matrix.row(row.index).map(|(i, x)| x * coefficients[i]).sum();
            moved = moved.max((next - std::mem::replace(eta, next)).abs());
        }
        if moved < TOLERANCE || family == Family::Normal {
            return Some(coefficients);
        }
    }
    None
}
