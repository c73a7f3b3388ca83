//! The little dense algebra that optimisation needs, on top of faer.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

pub(crate) fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

/// The largest absolute value.
pub(crate) fn largest(values: &[f64]) -> f64 {
    values.iter().fold(0.0, |most, value| value.abs().max(most))
}

/// `from + length · direction`.
pub(crate) fn moved(from: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    from.iter().zip(direction).map(|(from, direction)| from + length * direction).collect()
}

/// `target += weight · source`.
pub(crate) fn add_scaled(target: &mut [f64], weight: f64, source: &[f64]) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target += weight * source);
}

pub(crate) fn unit_vector(size: usize, axis: usize) -> Vec<f64> {
    (0..size).map(|index| f64::from(index == axis)).collect()
}

/// A symmetric matrix.
#[derive(Clone, Debug)]
pub(crate) struct Symmetric {
    rows: Vec<Vec<f64>>,
}

impl Symmetric {
    /// The symmetric part of the matrix with these entries.
    pub fn from_fn(size: usize, entry: impl Fn(usize, usize) -> f64) -> Self {
        Self { rows: (0..size).map(|i| (0..size).map(|j| 0.5 * (entry(i, j) + entry(j, i))).collect()).collect() }
    }

    pub fn size(&self) -> usize {
        self.rows.len()
    }

    pub fn times(&self, vector: &[f64]) -> Vec<f64> {
        self.rows.iter().map(|row| dot(row, vector)).collect()
    }

    /// Adds `weight · v vᵀ`.
    pub fn add_outer(&mut self, weight: f64, vector: &[f64]) {
        self.rows.iter_mut().zip(vector).for_each(|(row, entry)| add_scaled(row, weight * entry, vector));
    }

    /// Solves `(A + ridge · I) x = right`, if that matrix is positive definite.
    pub fn solve(&self, ridge: f64, right: &[f64]) -> Option<Vec<f64>> {
        let size = self.size();
        let shifted = Mat::from_fn(size, size, |i, j| self.rows[i][j] + if i == j { ridge } else { 0.0 });
        let solution = shifted.llt(Side::Lower).ok()?.solve(Mat::from_fn(size, 1, |i, _| right[i]));
        let solution: Vec<f64> = (0..size).map(|i| solution[(i, 0)]).collect();
        solution.iter().all(|value| value.is_finite()).then_some(solution)
    }

    /// The eigenvalues and eigenvectors, unless an entry is not finite.
    pub fn spectrum(&self) -> Option<Spectrum> {
        let size = self.size();
        if size == 0 {
            return Some(Spectrum { values: Vec::new(), vectors: Vec::new() });
        }
        if !self.rows.iter().flatten().all(|entry| entry.is_finite()) {
            return None;
        }
        let eigen = Mat::from_fn(size, size, |i, j| self.rows[i][j]).self_adjoint_eigen(Side::Lower).ok()?;
        Some(Spectrum {
            values: (0..size).map(|i| eigen.S()[i]).collect(),
            vectors: (0..size).map(|j| (0..size).map(|i| eigen.U()[(i, j)]).collect()).collect(),
        })
    }
}

/// Eigenvalues in rising order, each with its unit eigenvector.
#[derive(Clone, Debug)]
pub(crate) struct Spectrum {
    pub values: Vec<f64>,
    pub vectors: Vec<Vec<f64>>,
}

impl Spectrum {
    pub fn pairs(&self) -> impl Iterator<Item = (f64, &[f64])> {
        self.values.iter().copied().zip(self.vectors.iter().map(Vec::as_slice))
    }

    /// The greatest eigenvalue, or 0 if none is positive.
    pub fn greatest(&self) -> f64 {
        self.values.last().map_or(0.0, |value| value.max(0.0))
    }

    /// The matrix with each eigenvalue made positive, and at least `floor` times the largest.
    pub fn positive_definite(&self, floor: f64) -> Symmetric {
        let least = (floor * largest(&self.values)).max(1e-12);
        let mut matrix = Symmetric::from_fn(self.values.len(), |_, _| 0.0);
        self.pairs().for_each(|(value, vector)| matrix.add_outer(value.abs().max(least), vector));
        matrix
    }

    /// The shortest solution of `A x = right` over the eigenvalues above `cut` times the greatest.
    pub fn solve(&self, cut: f64, right: &[f64]) -> Vec<f64> {
        let mut solution = vec![0.0; right.len()];
        for (value, vector) in self.pairs().filter(|(value, _)| *value > cut * self.greatest()) {
            add_scaled(&mut solution, dot(vector, right) / value, vector);
        }
        solution
    }
}
