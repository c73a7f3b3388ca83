//! A model bound to its data.

mod describe;
mod objective;
mod search;
mod start;

use std::fmt;
use std::sync::Arc;

use cr_data::Dataset;

pub(crate) use describe::variables;
pub use describe::{DesignColumn, DesignRow, ParameterDesign};
pub(crate) use start::Precedent;

use crate::family::Family;
use crate::inference::{Inference, Solution};
use crate::optimise::{self, Objective};
use crate::predictor::Parameters;
use crate::{Error, Fit, FitOptions, Method, ModelSpec, inverse, nonspatial, spatial};

/// A model bound to its data: checked, with its design matrices built, and ready to fit. Clones share their storage.
///
/// Its work runs in the current rayon pool, and gives the same bits whatever the number of threads.
#[derive(Clone)]
pub struct Model {
    spec: Arc<ModelSpec>,
    data: Arc<Dataset>,
    parameters: Arc<Parameters>,
    family: Arc<dyn Family>,
    is_simulated: bool,
}

impl Model {
    /// Binds a model to data, for maximum likelihood.
    ///
    /// # Errors
    /// If a setting or a formula does not suit the type or the data.
    pub fn new(spec: ModelSpec, data: impl Into<Dataset>) -> Result<Self, Error> {
        Self::for_method(spec, data, Method::default())
    }

    /// Binds a model to data for a method of estimation. Inverse prediction takes models that have no likelihood.
    ///
    /// # Errors
    /// As for [`Model::new`].
    pub fn for_method(spec: ModelSpec, data: impl Into<Dataset>, method: Method) -> Result<Self, Error> {
        Self::bind(Arc::new(spec), Arc::new(data.into()), method == Method::InversePrediction)
    }

    /// The same model bound to other data.
    ///
    /// # Errors
    /// As for [`Model::new`].
    pub fn with_data(&self, data: impl Into<Dataset>) -> Result<Self, Error> {
        Self::bind(self.spec.clone(), Arc::new(data.into()), self.is_simulated)
    }

    /// Another model bound to the same data, which are shared and not copied.
    ///
    /// # Errors
    /// As for [`Model::new`].
    pub fn with_spec(&self, spec: ModelSpec) -> Result<Self, Error> {
        Self::bind(Arc::new(spec), self.data.clone(), self.is_simulated)
    }

    pub(crate) fn bind(spec: Arc<ModelSpec>, data: Arc<Dataset>, is_simulated: bool) -> Result<Self, Error> {
        spec.check()?;
        let model_type = spec.model_type;
        if data.strata().iter().any(|stratum| stratum.survey().identity() != model_type.identity()) {
            let problem = format!("is {model_type}, which needs a survey with Identity::{:?}", model_type.identity());
            return Err(Error::setting("type", problem));
        }
        let (parameters, family) = match (is_simulated, model_type.is_spatial()) {
            (true, _) => inverse::bind(&spec, &data)?,
            (false, true) => spatial::bind(&spec, &data)?,
            (false, false) => nonspatial::bind(&spec, &data)?,
        };
        Ok(Self { spec, data, parameters: Arc::new(parameters), family: family.into(), is_simulated })
    }

    /// The model as it was specified.
    pub fn spec(&self) -> &ModelSpec {
        &self.spec
    }

    /// Its data.
    pub fn data(&self) -> &Dataset {
        &self.data
    }

    /// The names of the free coefficients, in the order that every list of coefficients has.
    pub fn coefficient_names(&self) -> &[String] {
        self.parameters.names()
    }

    /// The log likelihood at these coefficients, on the link scale.
    ///
    /// # Errors
    /// If their number is wrong or the model is bound for inverse prediction, or [`Error::Infeasible`] if the likelihood does not exist there.
    pub fn loglik(&self, coefficients: &[f64]) -> Result<f64, Error> {
        self.check_point(coefficients)?;
        Ok(self.worker().evaluate(coefficients, None)?)
    }

    /// The log likelihood and its exact gradient.
    ///
    /// # Errors
    /// As for [`Model::loglik`].
    pub fn loglik_and_gradient(&self, coefficients: &[f64]) -> Result<(f64, Vec<f64>), Error> {
        self.check_point(coefficients)?;
        let mut gradient = vec![0.0; coefficients.len()];
        Ok((self.worker().evaluate(coefficients, Some(&mut gradient))?, gradient))
    }

    /// Fits the model with the default options.
    ///
    /// # Errors
    /// As for [`Model::fit_with`].
    pub fn fit(&self) -> Result<Fit, Error> {
        self.fit_with(&FitOptions::default())
    }

    /// Fits the model. A search that does not converge is no error: see [`Fit::converged`] and [`Fit::warnings`].
    ///
    /// # Errors
    /// If an option is wrong, the data are impossible at the start values, or the progress callback cancels.
    pub fn fit_with(&self, options: &FitOptions) -> Result<Fit, Error> {
        options.check()?;
        let is_simulated = options.method == Method::InversePrediction;
        if is_simulated != self.is_simulated {
            return Self::bind(self.spec.clone(), self.data.clone(), is_simulated)?.fit_with(options);
        }
        if is_simulated {
            return Fit::new(self.clone(), inverse::solve(self, options)?, options.method, options.derived);
        }
        let first = self.search(options)?;
        let at = Inference::new(&self.parameters, &first.coefficients, first.covariance.as_ref())?;
        let Some(constants) = self.family.calibrate(&at, options)? else {
            return Fit::new(self.clone(), first, options.method, options.derived);
        };
        let model = self.calibrated(&constants)?;
        let second = optimise::maximise(&model, &self.parameters.starts(first.coefficients), options)?;
        Fit::new(model, Solution { calibration: Some(constants), ..second }, options.method, options.derived)
    }

    pub(crate) fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    pub(crate) fn family(&self) -> &dyn Family {
        &*self.family
    }

    pub(crate) fn calibrated(&self, constants: &[f64]) -> Result<Self, Error> {
        let unsuited = || Error::unsuitable("the constants estimated from a first fit do not suit this model");
        Ok(Self { family: self.family.calibrated(constants).ok_or_else(unsuited)?.into(), ..self.clone() })
    }

    fn check_point(&self, coefficients: &[f64]) -> Result<(), Error> {
        if self.is_simulated {
            return Err(Error::setting("method", "is inverse-prediction, which has no likelihood"));
        }
        let (found, needed) = (coefficients.len(), self.coefficient_names().len());
        if found == needed {
            return Ok(());
        }
        Err(Error::setting("coefficients", format!("has {found} values, but the model has {needed}")))
    }
}

impl fmt::Debug for Model {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut model = out.debug_struct("Model");
        model.field("spec", &self.spec).field("coefficients", &self.coefficient_names()).finish_non_exhaustive()
    }
}
