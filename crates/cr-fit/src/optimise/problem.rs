//! A log likelihood as the optimiser sees it: a cost to minimise, in standardised coordinates.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use crate::linalg::{add_scaled, dot, largest};
use crate::progress::Monitor;
use crate::{Error, Infeasible, Progress, Stage};

/// A log likelihood of free coefficients.
pub(crate) trait Objective: Sync {
    fn worker(&self) -> Box<dyn Worker + '_>;

    fn smoothness(&self) -> Smoothness;

    /// Whether the likelihood can end abruptly, at finite coefficients, where it is still rising.
    fn has_walls(&self) -> bool {
        false
    }

    /// A worker for the log likelihood plus `weight` times a barrier, which falls without limit towards each wall.
    fn barred_worker(&self, _weight: f64) -> Box<dyn Worker + '_> {
        self.worker()
    }

    /// How a step in the coefficients changes each linear predictor.
    fn predictor_changes(&self, step: &[f64]) -> Vec<f64> {
        step.to_vec()
    }

    /// The maker of a much cheaper function of the same coefficients with about the same shape near these, if there is one.
    fn sketcher(&self, _coefficients: &[f64]) -> Option<Sketcher<'_>> {
        None
    }
}

/// Makes a sketch. That takes one thread a while, which the others can put to use.
pub(crate) type Sketcher<'a> = Box<dyn FnOnce() -> Option<Box<dyn Objective + Send>> + Send + 'a>;

/// One thread's scratch for an [`Objective`]. Its results must not depend on its earlier calls.
pub(crate) trait Worker: Send {
    /// Returns the log likelihood, and overwrites `gradient` if there is one.
    fn evaluate(&mut self, coefficients: &[f64], gradient: Option<&mut [f64]>) -> Result<f64, Infeasible>;
}

/// What limits the differencing of a gradient.
#[derive(Clone, Debug, Default)]
pub(crate) struct Smoothness {
    /// The coefficients in which the gradient has many small jumps.
    pub kinked: Vec<usize>,
    /// Whether some of the gradient is itself a difference, and so has only half the digits.
    pub numerical: bool,
}

/// The map `β = origin + Σ z[i] · axes[i]` from the optimiser's coordinates to coefficients.
#[derive(Clone, Debug)]
pub(crate) struct Basis {
    pub origin: Vec<f64>,
    pub axes: Vec<Vec<f64>>,
}

impl Basis {
    pub fn coefficients(&self, position: &[f64]) -> Vec<f64> {
        self.combine(self.origin.clone(), position)
    }

    /// The change in the coefficients for a step in the coordinates.
    pub fn direction(&self, step: &[f64]) -> Vec<f64> {
        self.combine(vec![0.0; self.origin.len()], step)
    }

    /// A gradient in the coefficients as a gradient in the coordinates.
    pub fn project(&self, gradient: &[f64]) -> Vec<f64> {
        self.axes.iter().map(|axis| dot(axis, gradient)).collect()
    }

    fn combine(&self, mut sum: Vec<f64>, weights: &[f64]) -> Vec<f64> {
        self.axes.iter().zip(weights).for_each(|(axis, &weight)| add_scaled(&mut sum, weight, axis));
        sum
    }
}

/// A feasible position with minus the log likelihood there, and the gradient of that.
#[derive(Clone, Debug)]
pub(crate) struct Point {
    pub position: Vec<f64>,
    pub cost: f64,
    pub gradient: Vec<f64>,
}

/// Evaluates an objective from any thread, counting the calls and reporting each to the monitor.
pub(crate) struct Problem<'a> {
    objective: &'a dyn Objective,
    pub basis: Basis,
    pub smoothness: Smoothness,
    monitor: &'a Monitor,
    /// The stage reported for evaluations that are not part of a Hessian.
    pub stage: Stage,
    idle: Mutex<Vec<Box<dyn Worker + 'a>>>,
    evaluations: Arc<AtomicUsize>,
    /// Whether this is only a sketch of the log likelihood, whose values mean nothing to the user.
    pub is_sketch: bool,
    /// The weight of the barrier, if there is one.
    barrier: Option<f64>,
}

impl<'a> Problem<'a> {
    pub fn new(objective: &'a dyn Objective, basis: Basis, monitor: &'a Monitor) -> Self {
        let (smoothness, stage) = (objective.smoothness(), Stage::Maximising);
        Self {
            objective,
            basis,
            smoothness,
            monitor,
            stage,
            idle: Mutex::default(),
            evaluations: Arc::default(),
            is_sketch: false,
            barrier: None,
        }
    }

    /// The problem of a sketch of this objective, in the same coordinates. Its evaluations count with these.
    pub fn sketched<'b>(&'b self, sketch: &'b dyn Objective) -> Problem<'b> {
        Problem {
            evaluations: self.evaluations.clone(),
            is_sketch: true,
            ..Problem::new(sketch, self.basis.clone(), self.monitor)
        }
    }

    /// This problem with a barrier of this weight at its walls. Its evaluations count with these.
    pub fn barred(&self, weight: f64) -> Self {
        Self {
            evaluations: self.evaluations.clone(),
            barrier: Some(weight),
            ..Self::new(self.objective, self.basis.clone(), self.monitor)
        }
    }

    pub fn size(&self) -> usize {
        self.basis.axes.len()
    }

    pub fn evaluations(&self) -> usize {
        self.evaluations.load(Ordering::Relaxed)
    }

    /// Whether a move along this coordinate crosses kinks that the objective has declared.
    pub fn is_kinked(&self, axis: usize) -> bool {
        self.smoothness.kinked.iter().any(|&coefficient| self.basis.axes[axis][coefficient] != 0.0)
    }

    pub fn has_walls(&self) -> bool {
        self.objective.has_walls()
    }

    /// How a step in the coordinates changes each linear predictor.
    pub fn changes_along(&self, step: &[f64]) -> Vec<f64> {
        self.objective.predictor_changes(&self.basis.direction(step))
    }

    /// The linear predictors at a position, less what held coefficients add.
    pub fn predictors(&self, position: &[f64]) -> Vec<f64> {
        self.objective.predictor_changes(&self.basis.coefficients(position))
    }

    /// How far out a position is, from the start or on the scale of any link.
    pub fn remoteness(&self, position: &[f64]) -> f64 {
        largest(position).max(largest(&self.predictors(position)))
    }

    /// The cost alone, which is infinite at an infeasible position.
    pub fn cost(&self, position: &[f64]) -> Result<f64, Error> {
        Ok(self.evaluate(position, None, self.stage)?.map_or(f64::INFINITY, |loglik| -loglik))
    }

    /// The cost and its gradient, unless the position is infeasible.
    pub fn point(&self, position: Vec<f64>) -> Result<Option<Point>, Error> {
        self.point_for(self.stage, position)
    }

    pub fn point_for(&self, stage: Stage, position: Vec<f64>) -> Result<Option<Point>, Error> {
        let mut score = vec![0.0; self.basis.origin.len()];
        let loglik = self.evaluate(&position, Some(&mut score), stage)?;
        let gradient: Vec<f64> = self.basis.axes.iter().map(|axis| -dot(axis, &score)).collect();
        let loglik = loglik.filter(|_| gradient.iter().all(|slope| slope.is_finite()));
        Ok(loglik.map(|loglik| Point { position, cost: -loglik, gradient }))
    }

    fn evaluate(&self, position: &[f64], score: Option<&mut [f64]>, stage: Stage) -> Result<Option<f64>, Error> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let spare = idle().pop();
        let mut worker = spare.unwrap_or_else(|| match self.barrier {
            Some(weight) => self.objective.barred_worker(weight),
            None => self.objective.worker(),
        });
        let loglik = worker.evaluate(&self.basis.coefficients(position), score).ok().filter(|value| value.is_finite());
        idle().push(worker);
        let done = self.evaluations.fetch_add(1, Ordering::Relaxed) + 1;
        let is_real = !self.is_sketch && self.barrier.is_none();
        self.monitor.report(Progress { stage, done, total: None, loglik: loglik.filter(|_| is_real) })?;
        Ok(loglik)
    }
}
