//! The estimates of a custom model.

use cr_formula::Link;

use super::{CustomModel, lifted, restricted};
use crate::inference::{Covariance, Criteria, Inference, Solution};
use crate::profile::{Curve, Summit};
use crate::{Coefficient, Error, Estimate, Estimates, FitOptions, Identifiability, Profile, Target, Warning};

/// A [`CustomModel`] with its estimates. Its methods mean what those of [`Fit`](crate::Fit) do.
#[derive(Clone, Debug)]
pub struct CustomFit {
    model: CustomModel,
    solution: Solution,
    coefficients: Vec<Coefficient>,
    real: Vec<Estimates>,
    derived: Vec<Estimates>,
    identifiability: Option<Identifiability>,
    warnings: Vec<Warning>,
}

impl CustomFit {
    pub(super) fn new(model: CustomModel, solution: Solution, has_derived: bool) -> Result<Self, Error> {
        let (mut real, mut derived, mut of_parts) = (Vec::new(), Vec::new(), Vec::new());
        for (part, positions) in model.models() {
            let coefficients = restricted(&solution.coefficients, positions);
            let covariance = solution.covariance.as_ref().map(|whole| Covariance {
                directions: whole.directions.iter().map(|direction| restricted(direction, positions)).collect(),
                variances: whole.variances.clone(),
            });
            let at =
                Inference::new(part.parameters(), &coefficients, covariance.as_ref())?.overdispersed(solution.c_hat());
            for mut table in at.all_real() {
                let lines = table.rows.iter_mut().filter_map(|row| row.linear.as_mut());
                lines.for_each(|line| line.gradient = lifted(&line.gradient, positions, model.names.len()));
                real.push(table);
            }
            derived.extend(if has_derived { part.family().derived(&at)? } else { Vec::new() });
            of_parts.extend(part.standing_warnings().into_iter().chain(part.family().warnings(&at)));
        }
        let coefficients = solution.table(&model.names);
        let identifiability = solution.covariance.as_ref().map(|covariance| Identifiability::of(covariance, &real));
        let mut warnings = solution.search_warnings();
        warnings.extend(identifiability.iter().flat_map(|found| found.warnings(&coefficients)).chain(of_parts));
        Ok(Self { model, solution, coefficients, real, derived, identifiability, warnings })
    }

    /// The model.
    pub fn model(&self) -> &CustomModel {
        &self.model
    }

    /// The observations of all the parts.
    pub fn n(&self) -> u64 {
        self.model.observations().sum()
    }

    /// The log likelihood at the estimate.
    pub fn loglik(&self) -> f64 {
        self.solution.loglik.unwrap_or(f64::NAN)
    }

    /// `2k − 2ℓ`.
    pub fn aic(&self) -> f64 {
        Criteria::new(self.loglik(), self.coefficients.len(), self.n()).aic
    }

    /// Whether the search ended at a maximum; `None` if there was no search.
    pub fn converged(&self) -> Option<bool> {
        self.solution.converged
    }

    /// Which parameters the data can estimate, unless the fit has no variances.
    pub fn identifiability(&self) -> Option<&Identifiability> {
        self.identifiability.as_ref()
    }

    /// Everything that a reader of the estimates should be told.
    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The coefficients of all the parts.
    pub fn coefficients(&self) -> &[Coefficient] {
        &self.coefficients
    }

    /// Their covariance matrix, over the directions that the data can estimate.
    pub fn covariance(&self) -> Option<Vec<Vec<f64>>> {
        self.solution.covariance.as_ref().map(Covariance::matrix)
    }

    /// The real parameters of our models among the parts, with errors from the whole likelihood.
    pub fn real(&self) -> &[Estimates] {
        &self.real
    }

    /// The quantities derived from those models.
    pub fn derived(&self) -> &[Estimates] {
        &self.derived
    }

    /// Any function of the coefficients, with a delta-method standard error and limits that are symmetric on the
    /// scale of `link`.
    pub fn function(&self, link: Link, function: impl Fn(&[f64]) -> f64) -> Estimate {
        self.solution.function(link, function)
    }

    /// Profile-likelihood intervals of a coefficient, or of a real parameter of the first of our models that has it.
    ///
    /// # Errors
    /// As for [`Fit::profile`](crate::Fit::profile).
    pub fn profile(&self, target: &Target, options: &FitOptions) -> Result<Vec<Profile>, Error> {
        let curves = match target {
            Target::Coefficient(name) => vec![Curve::of_coefficient(&self.model.names, name)?],
            Target::Parameter(name) | Target::At(name, _) => {
                let unknown =
                    || Error::setting("profile", format!("names `{name}`, which is no real parameter of any part"));
                let (part, positions) =
                    self.model.models().find(|(part, _)| part.parameters().find(name).is_some()).ok_or_else(unknown)?;
                let mut curves = Curve::all_of(part, target)?;
                let lines = curves.iter_mut().flat_map(|curve| curve.real.lines_mut());
                lines.for_each(|line| line.gradient = lifted(&line.gradient, positions, self.model.names.len()));
                curves
            }
        };
        let basis = self.model.basis(self.solution.coefficients.clone());
        Summit { objective: &self.model, basis, solution: &self.solution, options }.profiles(&curves, 1.0)
    }
}
