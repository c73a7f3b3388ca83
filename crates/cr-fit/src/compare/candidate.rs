//! The fits that enter a comparison.

use rayon::prelude::*;

use crate::{Coefficient, CustomFit, Error, Estimates, Fit, FitOptions, Identifiability, Job, Model, ModelSpec};

/// A named fit, or the reason that there is none.
#[derive(Clone, Debug)]
pub struct Candidate {
    pub(super) name: String,
    pub(super) outcome: Outcome,
}

#[derive(Clone, Debug)]
pub(super) enum Outcome {
    Fit(Box<Fit>),
    Custom(Box<CustomFit>),
    Failed(String),
}

/// What a comparison reads from a fit of either kind.
pub(super) struct Entrant<'a> {
    pub name: &'a str,
    pub loglik: f64,
    pub n: u64,
    /// The factor that is already in its variances.
    pub c_hat: f64,
    pub coefficients: &'a [Coefficient],
    pub real: &'a [Estimates],
    pub derived: &'a [Estimates],
    pub identifiability: Option<&'a Identifiability>,
    /// Our models in its likelihood.
    pub models: Vec<&'a Model>,
    /// The observations of each part of a custom model.
    pub parts: Vec<u64>,
    pub calibration: Option<&'a [f64]>,
}

impl Candidate {
    /// One of our fits.
    pub fn new(name: impl Into<String>, fit: Fit) -> Self {
        Self { name: name.into(), outcome: Outcome::Fit(Box::new(fit)) }
    }

    /// The fit of a custom model. The caller vouches that its own terms have the same data in every candidate, and that
    /// a term with fewer coefficients is the larger one with the others at 0.
    pub fn custom(name: impl Into<String>, fit: CustomFit) -> Self {
        Self { name: name.into(), outcome: Outcome::Custom(Box::new(fit)) }
    }

    /// Fits named models in parallel. One that fails becomes a candidate that says why.
    ///
    /// # Errors
    /// If the models cannot be compared, which is found before any is fitted, or a progress callback cancels.
    pub fn fit_all(models: Vec<(String, Model, FitOptions)>) -> Result<Vec<Self>, Error> {
        for (name, model, _) in models.iter().skip(1) {
            if let Some(reason) = super::compatibility::difference(&models[0].1, model) {
                return Err(Error::Incomparable { first: models[0].0.clone(), second: name.clone(), reason });
            }
        }
        let fit = |(name, model, options): (String, Model, FitOptions)| match model.fit_with(&options) {
            Ok(fit) => Ok(Self::new(name, fit)),
            Err(Error::Cancelled) => Err(Error::Cancelled),
            Err(error) => Ok(Self { name, outcome: Outcome::Failed(error.to_string()) }),
        };
        models.into_par_iter().map(fit).collect()
    }

    /// Its name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its fit, if it is one of ours and did not fail.
    pub fn fit(&self) -> Option<&Fit> {
        match &self.outcome {
            Outcome::Fit(fit) => Some(fit),
            _ => None,
        }
    }

    /// # Errors
    /// The reason that it cannot be ranked.
    pub(super) fn entrant(&self) -> Result<Entrant<'_>, String> {
        let name = &self.name;
        let (converged, entrant) = match &self.outcome {
            Outcome::Failed(reason) => return Err(reason.clone()),
            Outcome::Fit(fit) => (
                fit.converged(),
                Entrant {
                    name,
                    loglik: fit.loglik().ok_or("its method has no likelihood")?,
                    n: fit.n(),
                    c_hat: fit.c_hat(),
                    coefficients: fit.coefficients(),
                    real: fit.real(),
                    derived: fit.derived(),
                    identifiability: fit.identifiability(),
                    models: vec![fit.model()],
                    parts: vec![fit.n()],
                    calibration: fit.solution().calibration.as_deref(),
                },
            ),
            Outcome::Custom(fit) => (
                fit.converged(),
                Entrant {
                    name,
                    loglik: fit.loglik(),
                    n: fit.n(),
                    c_hat: 1.0,
                    coefficients: fit.coefficients(),
                    real: fit.real(),
                    derived: fit.derived(),
                    identifiability: fit.identifiability(),
                    models: fit.model().models().map(|(model, _)| model).collect(),
                    parts: fit.model().observations().collect(),
                    calibration: None,
                },
            ),
        };
        match converged {
            Some(true) => Ok(entrant),
            Some(false) => Err(format!("it did not converge (log likelihood {:.3} so far)", entrant.loglik)),
            None => Err("it was not maximised".to_owned()),
        }
    }
}

impl Entrant<'_> {
    pub fn estimable(&self) -> Option<usize> {
        self.identifiability.map(|found| found.estimable)
    }
}

impl Job {
    /// The models of `[compare]`, each with its options, as [`Candidate::fit_all`] takes them. The data are read once.
    ///
    /// # Errors
    /// If the data or any of the models are faulty.
    pub fn candidates(&self) -> Result<Vec<(String, Model, FitOptions)>, Error> {
        let (spec, data) = (self.model_spec()?, std::sync::Arc::new(self.load()?));
        let candidate = |(name, formulas): &(String, Vec<String>)| {
            let spec = ModelSpec { formulas: formulas.clone(), ..spec.clone() };
            let model = Model::bind(spec.into(), data.clone(), self.fit.method == crate::Method::InversePrediction)
                .map_err(|cause| self.locate(Error::Candidate { name: name.clone(), cause: Box::new(cause) }))?;
            let mut options = self.options();
            options.start_coefficients.retain(|name, _| model.coefficient_names().contains(name));
            Ok((name.clone(), model, options))
        };
        self.compare.iter().map(candidate).collect()
    }
}
