//! The linear model of the proxies within one box.

use faer::linalg::solvers::Solve;
use faer::{Mat, Side};

/// A matrix is singular if its least singular value, or pivot, is below this share of its greatest.
const SINGULAR: f64 = 1e-11;

/// The sums of squares and products of a multivariate regression, with an intercept.
pub(crate) struct Sums {
    n: usize,
    xx: Mat<f64>,
    xy: Mat<f64>,
    yy: Mat<f64>,
}

/// The fitted plane: responses = intercept + slopes · x + error.
pub(crate) struct Plane {
    pub intercept: Vec<f64>,
    /// A row for each response.
    pub slopes: Mat<f64>,
    pub residual_covariance: Mat<f64>,
}

impl Sums {
    pub fn new(predictors: usize, responses: usize) -> Self {
        let columns = predictors + 1;
        Self {
            n: 0,
            xx: Mat::zeros(columns, columns),
            xy: Mat::zeros(columns, responses),
            yy: Mat::zeros(responses, responses),
        }
    }

    pub fn n(&self) -> usize {
        self.n
    }

    pub fn add(&mut self, predictors: &[f64], responses: &[f64]) {
        let x: Vec<f64> = std::iter::once(1.0).chain(predictors.iter().copied()).collect();
        for (sum, left, right) in
            [(&mut self.xx, &x[..], &x[..]), (&mut self.xy, &x, responses), (&mut self.yy, responses, responses)]
        {
            for (j, right) in right.iter().enumerate() {
                sum.col_as_slice_mut(j).iter_mut().zip(left).for_each(|(sum, left)| *sum += left * right);
            }
        }
        self.n += 1;
    }

    /// The least-squares plane, unless the points do not determine it and its error.
    pub fn fit(&self) -> Option<Plane> {
        let freedom = self.n.checked_sub(self.xx.nrows()).filter(|&freedom| freedom > 0)? as f64;
        let solution = solve(&self.xx, &self.xy)?;
        let residual = &self.yy - self.xy.transpose() * &solution;
        Some(Plane {
            intercept: solution.row(0).iter().copied().collect(),
            slopes: solution.subrows(1, solution.nrows() - 1).transpose().to_owned(),
            residual_covariance: residual / freedom,
        })
    }
}

/// Solves normal equations, of which only the lower triangle is read, unless they are singular.
pub(crate) fn solve(matrix: &Mat<f64>, right: &Mat<f64>) -> Option<Mat<f64>> {
    let factor = matrix.llt(Side::Lower).ok()?;
    let full_rank = (0..matrix.nrows()).all(|i| factor.L()[(i, i)].powi(2) > SINGULAR * matrix[(i, i)]);
    full_rank.then(|| factor.solve(right)).filter(|solution| solution.is_all_finite())
}

/// The Moore-Penrose inverse of a matrix with full column rank.
pub(crate) fn left_inverse(matrix: &Mat<f64>) -> Option<Mat<f64>> {
    let svd = matrix.thin_svd().ok()?;
    let values = svd.S().column_vector();
    (values[values.nrows() - 1] > SINGULAR * values[0]).then(|| svd.pseudoinverse())
}

/// G V Gᵀ, by rows.
pub(crate) fn propagate(gain: &Mat<f64>, covariance: &Mat<f64>) -> Vec<Vec<f64>> {
    let product = gain * covariance * gain.transpose();
    (0..product.nrows()).map(|i| (0..product.ncols()).map(|j| product[(i.min(j), i.max(j))]).collect()).collect()
}
