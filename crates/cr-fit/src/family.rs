//! What a family of models gives to the fitting machinery.

use std::any::Any;

use cr_data::Dataset;

use crate::inference::Inference;
use crate::predictor::{ParameterId, Parameters, Reals, Start};
use crate::{Error, Estimates, FitOptions, Infeasible, ModelSpec, Warning};

/// A family bound to its data, and the parameters that it declared.
pub(crate) type Bound = (Parameters, Box<dyn Family>);

/// A likelihood in terms of real values. It knows nothing of formulas, links or optimisation.
pub(crate) trait Family: Any + Send + Sync {
    /// Scratch storage for one thread.
    fn evaluator(&self) -> Box<dyn Evaluator + '_>;

    /// The same with `weight` times a barrier added, if the family's own likelihood has a wall.
    fn barred_evaluator(&self, _weight: f64) -> Option<Box<dyn Evaluator + '_>> {
        None
    }

    /// Sets a real start value for each parameter. `pmix` may be left, and starts with equal classes.
    fn start(&self, start: &mut Start);

    /// The quantities derived from the estimate.
    fn derived(&self, _at: &Inference) -> Result<Vec<Estimates>, Error> {
        Ok(Vec::new())
    }

    /// Cautions about the model, and about the estimate.
    fn warnings(&self, _at: &Inference) -> Vec<Warning> {
        Vec::new()
    }

    /// The likelihood of each history, in the order of the strata and their animals.
    fn histories(&self, _reals: &Reals) -> Result<Vec<HistoryTerm>, Infeasible> {
        Ok(Vec::new())
    }

    /// Further keys for the JSON of the fit.
    fn extra(&self, _at: &Inference) -> serde_json::Map<String, serde_json::Value> {
        serde_json::Map::new()
    }

    /// A model and data with the same coefficients, whose likelihood has about the same shape near these values and is
    /// several times cheaper. It only guides the search.
    fn sketch(&self, _reals: &Reals) -> Option<(ModelSpec, Dataset)> {
        None
    }

    /// The parameters in which the gradient has many small jumps. The Hessian steps over them, and a point counts as a
    /// maximum if the line search fails there with `gᵀVg < 0.001`.
    fn kinked(&self) -> Vec<ParameterId> {
        Vec::new()
    }

    /// Whether an estimate is of a kind that is often only a local maximum, so that more starts are worth their cost.
    fn is_suspect(&self, _reals: &Reals) -> bool {
        false
    }

    /// Whether part of the gradient comes from differences, so that the Hessian needs longer steps.
    fn has_numerical_gradient(&self) -> bool {
        false
    }

    /// Constants of the likelihood that must be estimated from a first fit. If there are any, the model is fitted
    /// again with the family that [`Family::calibrated`] gives, and a saved fit keeps them.
    fn calibrate(&self, _at: &Inference, _options: &FitOptions) -> Result<Option<Vec<f64>>, Error> {
        Ok(None)
    }

    /// This family with those constants and the same parameters, unless the constants do not suit it.
    fn calibrated(&self, _constants: &[f64]) -> Option<Box<dyn Family>> {
        None
    }
}

/// Evaluates a [`Family`] without allocating. Its results must not depend on its earlier calls or on the number of
/// threads, and it may use rayon.
pub(crate) trait Evaluator: Send {
    /// Returns the log likelihood, and adds its derivative in each real value to `adjoint`, which arrives as zeros.
    fn evaluate(&mut self, reals: &Reals, adjoint: Option<&mut Reals>) -> Result<f64, Infeasible>;
}

/// What the model says of one capture history.
#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) struct HistoryTerm {
    /// Its log probability, given that the animal was detected (or given its first capture, in CJS types).
    pub loglik: f64,
    /// The expected number of animals with this history, among those with the same covariates.
    /// A conditional type leaves it out, since it follows from `loglik`.
    pub expected: Option<f64>,
    /// The chance that an animal with these covariates is detected at all. The CJS types have none.
    pub pdot: Option<f64>,
    /// The chance of each class given the history; empty if there is one class.
    pub classes: Vec<f64>,
}
