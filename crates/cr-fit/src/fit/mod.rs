//! A fitted model, and all that can be asked of it.

mod histories;
mod identifiability;
mod json;
mod predict;
mod saved;

use cr_formula::Link;

pub use histories::HistoryFit;
pub use identifiability::Identifiability;

use crate::inference::{Criteria, Inference, Solution};
use crate::{Coefficient, Convergence, Error, Estimate, Estimates, Method, Model, Warning, WarningKind};

/// A model with its estimates. It serialises as the JSON that `cr fit` prints.
#[derive(Clone, Debug)]
pub struct Fit {
    model: Model,
    solution: Solution,
    method: Method,
    has_derived: bool,
    coefficients: Vec<Coefficient>,
    real: Vec<Estimates>,
    derived: Vec<Estimates>,
    identifiability: Option<Identifiability>,
    warnings: Vec<Warning>,
    extra: serde_json::Map<String, serde_json::Value>,
}

impl Fit {
    pub(crate) fn new(model: Model, solution: Solution, method: Method, has_derived: bool) -> Result<Self, Error> {
        let (parameters, family) = (model.parameters(), model.family());
        let at = Inference::new(parameters, &solution.coefficients, solution.covariance.as_ref())?
            .overdispersed(solution.c_hat());
        let real = at.all_real();
        let coefficients = solution.table(model.coefficient_names());
        let curvature = solution.covariance.as_ref().filter(|_| solution.loglik.is_some());
        let identifiability = curvature.map(|covariance| Identifiability::of(covariance, &real));

        let mut warnings = solution.search_warnings();
        warnings.extend(identifiability.iter().flat_map(|found| found.warnings(&coefficients)));
        warnings.extend(model.standing_warnings().into_iter().chain(family.warnings(&at)));
        let derived = if has_derived { family.derived(&at) } else { Ok(Vec::new()) }.unwrap_or_else(|error| {
            warnings.push(Warning::new(WarningKind::Model, format!("there are no derived values: {error}")));
            Vec::new()
        });
        let mut extra = family.extra(&at);
        extra.extend(solution.extra.clone());
        Ok(Self { model, solution, method, has_derived, coefficients, real, derived, identifiability, warnings, extra })
    }

    /// The model and its data.
    pub fn model(&self) -> &Model {
        &self.model
    }

    /// How it was fitted.
    pub fn method(&self) -> Method {
        self.method
    }

    /// The number of animals in the data.
    pub fn n(&self) -> u64 {
        self.model.data().animal_count()
    }

    /// The log likelihood at the estimate, unless the method has no likelihood.
    pub fn loglik(&self) -> Option<f64> {
        self.solution.loglik
    }

    /// The number of free coefficients.
    pub fn npar(&self) -> usize {
        self.coefficients.len()
    }

    /// The rank of the Hessian, unless the fit has no variances or no likelihood.
    pub fn rank(&self) -> Option<usize> {
        self.identifiability.as_ref().map(|found| found.rank)
    }

    /// `2k − 2ℓ`, where `k` is [`npar`](Self::npar).
    pub fn aic(&self) -> Option<f64> {
        self.criteria(self.npar()).map(|criteria| criteria.aic)
    }

    /// `AIC + 2k(k + 1) / (n − k − 1)`, if `n > k + 1`.
    pub fn aicc(&self) -> Option<f64> {
        self.criteria(self.npar())?.aicc
    }

    /// Whether the search ended at a maximum; `None` if there was no search.
    pub fn converged(&self) -> Option<bool> {
        self.solution.converged
    }

    /// How the search for the maximum went, unless the method has no likelihood.
    pub fn convergence(&self) -> Option<&Convergence> {
        self.solution.convergence.as_ref()
    }

    /// Which parameters the data can estimate, unless the fit has no variances or no likelihood.
    pub fn identifiability(&self) -> Option<&Identifiability> {
        self.identifiability.as_ref()
    }

    /// Everything that a reader of the estimates should be told, the gravest first.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The free coefficients, on the link scale.
    pub fn coefficients(&self) -> &[Coefficient] {
        &self.coefficients
    }

    /// The values alone of the free coefficients, as [`Model::loglik`] takes them.
    pub fn coefficient_values(&self) -> &[f64] {
        &self.solution.coefficients
    }

    /// The covariance matrix of the coefficients, over the directions that the data can estimate.
    pub fn covariance(&self) -> Option<Vec<Vec<f64>>> {
        self.solution.covariance.as_ref().map(|covariance| covariance.matrix())
    }

    /// The real parameters, each with a row for every session and combination of levels.
    pub fn real(&self) -> &[Estimates] {
        &self.real
    }

    /// The quantities that follow from the parameters, such as abundance and other forms of recruitment.
    pub fn derived(&self) -> &[Estimates] {
        &self.derived
    }

    /// The real parameter of this name, or else the derived quantity.
    pub fn estimates(&self, name: &str) -> Option<&Estimates> {
        self.real.iter().chain(&self.derived).find(|table| table.name == name)
    }

    /// The first value that a real parameter or derived quantity has: all there is to know of a constant one.
    pub fn estimate(&self, name: &str) -> Option<Estimate> {
        self.estimates(name)?.rows.iter().map(|row| row.value).find(|value| value.estimate.is_some())
    }

    /// Any function of the coefficients, with a delta-method standard error and limits that are symmetric on the
    /// scale of `link`.
    pub fn function(&self, link: Link, function: impl Fn(&[f64]) -> f64) -> Estimate {
        self.solution.function(link, function)
    }

    /// The same fit with every variance multiplied by `c_hat` (Burnham and Anderson 2002).
    ///
    /// # Errors
    /// Unless `c_hat` is a positive number.
    pub fn with_overdispersion(&self, c_hat: f64) -> Result<Self, Error> {
        Self::new(self.model.clone(), self.solution.with_overdispersion(c_hat)?, self.method, self.has_derived)
    }

    /// The factor by which the variances have been multiplied.
    pub fn c_hat(&self) -> f64 {
        self.solution.c_hat()
    }

    /// The results that only some families or methods have, as they appear in the JSON.
    pub fn extra(&self) -> &serde_json::Map<String, serde_json::Value> {
        &self.extra
    }

    pub(crate) fn solution(&self) -> &Solution {
        &self.solution
    }

    pub(crate) fn inference(&self) -> Result<Inference<'_>, Error> {
        Ok(Inference::new(self.model.parameters(), &self.solution.coefficients, self.solution.covariance.as_ref())?
            .overdispersed(self.c_hat()))
    }

    fn criteria(&self, count: usize) -> Option<Criteria> {
        Some(Criteria::new(self.loglik()?, count, self.n()))
    }
}
