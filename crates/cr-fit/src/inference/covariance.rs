//! The covariance of the coefficients, with the directions in which the data say nothing.

use serde::{Deserialize, Serialize};

use crate::linalg::{Spectrum, Symmetric, add_scaled, dot};
use crate::optimise::Basis;

/// Eigenvalues of the standardised Hessian count towards the rank if they exceed this share of the greatest.
pub(crate) const RANK_THRESHOLD: f64 = 1e-5;
/// The least curvature that counts however flat the other directions are: that of a standard error of 100.
const LEAST_CURVATURE: f64 = 1e-4;
/// A quantity is not estimable if more than this share of its gradient's length lies along dropped directions.
const DROPPED_SHARE: f64 = 0.01;

/// An affine function of the free coefficients.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct Linear {
    pub constant: f64,
    pub gradient: Vec<f64>,
}

impl Linear {
    pub fn at(&self, coefficients: &[f64]) -> f64 {
        self.constant + dot(&self.gradient, coefficients)
    }
}

/// `V = Σ variance · direction directionᵀ`, over the directions that have a variance.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Covariance {
    /// The eigenvectors of the standardised Hessian, as changes in the coefficients.
    pub directions: Vec<Vec<f64>>,
    /// The reciprocal of each eigenvalue that counts towards the rank.
    pub variances: Vec<Option<f64>>,
}

impl Covariance {
    pub fn from_hessian(spectrum: &Spectrum, basis: &Basis) -> Self {
        let least = (RANK_THRESHOLD * spectrum.greatest()).max(LEAST_CURVATURE);
        Self {
            directions: spectrum.vectors.iter().map(|vector| basis.direction(vector)).collect(),
            variances: spectrum.values.iter().map(|&value| (value > least).then(|| value.recip())).collect(),
        }
    }

    /// From a covariance matrix that is known, unless an entry is not finite.
    pub fn from_matrix(size: usize, entry: impl Fn(usize, usize) -> f64) -> Option<Self> {
        let Spectrum { values, vectors } = Symmetric::from_fn(size, entry).spectrum()?;
        Some(Self { directions: vectors, variances: values.into_iter().map(|value| Some(value.max(0.0))).collect() })
    }

    pub fn rank(&self) -> usize {
        self.variances.iter().flatten().count()
    }

    /// A quantity's slope along each direction, given its gradient in the coefficients.
    pub fn slopes(&self, gradient: &[f64]) -> Vec<f64> {
        self.directions.iter().map(|direction| dot(direction, gradient)).collect()
    }

    /// Slopes smaller than `noise` along dropped directions are put down to rounding.
    pub fn is_estimable(&self, slopes: &[f64], noise: f64) -> bool {
        let dropped = slopes.iter().zip(&self.variances).filter(|(_, variance)| variance.is_none());
        let dropped = dropped.map(|(slope, _)| slope * slope).sum::<f64>().sqrt();
        dropped <= (DROPPED_SHARE * dot(slopes, slopes).sqrt()).max(noise)
    }

    /// `aᵀ V b`, given the slopes of two quantities.
    pub fn between(&self, a: &[f64], b: &[f64]) -> f64 {
        a.iter().zip(b).zip(&self.variances).map(|((a, b), variance)| a * b * variance.unwrap_or(0.0)).sum()
    }

    pub fn matrix(&self) -> Vec<Vec<f64>> {
        let mut rows = vec![vec![0.0; self.directions.len()]; self.directions.len()];
        for (direction, variance) in self.directions.iter().zip(&self.variances) {
            let variance = variance.unwrap_or(0.0);
            rows.iter_mut().zip(direction).for_each(|(row, entry)| add_scaled(row, variance * entry, direction));
        }
        rows
    }
}
