//! A log likelihood with one function of the coefficients held at a value.

use crate::Infeasible;
use crate::linalg::{add_scaled, dot};
use crate::optimise::{Objective, Smoothness, Worker};
use crate::predictor::Real;

/// Before each evaluation the coefficients slide along `pivot` until the function has its value.
pub(super) struct Constrained<'a> {
    pub objective: &'a dyn Objective,
    pub function: &'a Real,
    pub pivot: &'a [f64],
    /// On the link scale.
    pub value: f64,
}

struct ConstrainedWorker<'a> {
    constraint: &'a Constrained<'a>,
    inner: Box<dyn Worker + 'a>,
}

impl Objective for Constrained<'_> {
    fn worker(&self) -> Box<dyn Worker + '_> {
        Box::new(ConstrainedWorker { constraint: self, inner: self.objective.worker() })
    }

    fn smoothness(&self) -> Smoothness {
        self.objective.smoothness()
    }

    fn predictor_changes(&self, step: &[f64]) -> Vec<f64> {
        self.objective.predictor_changes(step)
    }
}

impl Worker for ConstrainedWorker<'_> {
    fn evaluate(&mut self, coefficients: &[f64], mut gradient: Option<&mut [f64]>) -> Result<f64, Infeasible> {
        let Constrained { function, pivot, value, .. } = *self.constraint;
        let mut coefficients = coefficients.to_vec();
        // Newton's method, which needs one step unless the function is a share.
        for _ in 0..50 {
            let line = function.linearised(&coefficients).ok_or(Infeasible)?;
            let (gap, slope) = (value - line.at(&coefficients), dot(&line.gradient, pivot));
            add_scaled(&mut coefficients, gap / slope, pivot);
            if matches!(function, Real::Linked(_)) || gap.abs() < 1e-9 {
                let loglik = self.inner.evaluate(&coefficients, gradient.as_deref_mut())?;
                if let Some(gradient) = gradient {
                    add_scaled(gradient, -dot(gradient, pivot) / slope, &line.gradient);
                }
                return Ok(loglik);
            }
        }
        Err(Infeasible)
    }
}
