//! The `[fit]` table of a job.

use std::collections::BTreeMap;
use std::ops::ControlFlow;
use std::path::PathBuf;

use cr_data::OneOrMany;
use cr_ipsecr::Tuning;
use serde::{Deserialize, Serialize};

use super::model::is_default;
use crate::model::Precedent;
use crate::progress::Monitor;
use crate::{Error, Fit, Progress, limits};

/// How the coefficients are estimated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Method {
    /// Maximum likelihood, by a quasi-Newton search on exact gradients.
    #[default]
    #[serde(alias = "BFGS", alias = "bfgs")]
    MaximumLikelihood,
    /// Maximum likelihood, by a simplex search on values alone.
    #[serde(alias = "Nelder-Mead")]
    NelderMead,
    /// No search: everything is computed at the start values.
    None,
    /// Simulation and inverse prediction (Efford 2023), for closed spatial models.
    InversePrediction,
}

/// Start values in place of the model's own.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected real values like { sigma = 30 }, the path of a saved fit, or a list of paths")]
#[non_exhaustive]
pub enum StartValues {
    /// Real values, by parameter.
    Real(BTreeMap<String, f64>),
    /// Saved fits. Each parameter starts from the first fit that has it.
    Saved(OneOrMany<PathBuf>),
}

/// How to fit a model. Change the fields of a default.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct FitOptions {
    /// How the coefficients are estimated.
    #[serde(skip_serializing_if = "is_default")]
    pub method: Method,
    /// Start values in place of the model's own.
    #[serde(skip_serializing_if = "is_default")]
    pub start: Option<StartValues>,
    /// Start values by coefficient name, on the link scale. They override `start`.
    #[serde(skip_serializing_if = "is_default")]
    pub start_coefficients: BTreeMap<String, f64>,
    /// The seed of anything random.
    #[serde(skip_serializing_if = "is_default")]
    pub seed: Option<u64>,
    /// The number of searches from different starts; by default 4 with latent classes and otherwise 1.
    #[serde(skip_serializing_if = "is_default")]
    pub starts: Option<usize>,
    /// The most steps that a search may take; by default 1000.
    #[serde(skip_serializing_if = "is_default")]
    pub max_iterations: Option<usize>,
    /// Whether to compute standard errors and the rank; by default yes.
    #[serde(skip_serializing_if = "Clone::clone")]
    pub variances: bool,
    /// Whether to compute the derived values; by default yes.
    #[serde(skip_serializing_if = "Clone::clone")]
    pub derived: bool,
    /// The settings of [`Method::InversePrediction`].
    #[serde(skip_serializing_if = "is_default")]
    pub inverse_prediction: Tuning,
    #[serde(skip)]
    pub(crate) precedents: Vec<Precedent>,
    #[serde(skip)]
    pub(crate) monitor: Monitor,
}

impl Default for FitOptions {
    fn default() -> Self {
        Self {
            method: Method::default(),
            start: None,
            start_coefficients: BTreeMap::new(),
            seed: None,
            starts: None,
            max_iterations: None,
            variances: true,
            derived: true,
            inverse_prediction: Tuning::default(),
            precedents: Vec::new(),
            monitor: Monitor::default(),
        }
    }
}

impl FitOptions {
    /// Calls `callback` after every evaluation of the likelihood, from any thread. If it returns
    /// [`ControlFlow::Break`] the work ends with [`Error::Cancelled`].
    #[must_use]
    pub fn on_progress(self, callback: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self { monitor: Monitor::new(callback), ..self }
    }

    /// Starts each parameter that this fit has from its estimate there, unless an earlier call supplied it.
    #[must_use]
    pub fn starting_from(mut self, fit: &Fit) -> Self {
        self.precedents.extend(Precedent::all_of(fit));
        self
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        if self.starts.is_some_and(|starts| !(1..=limits::STARTS).contains(&starts)) {
            return Err(Error::setting("starts", format!("must be from 1 to {}", limits::STARTS)));
        }
        if self.method != Method::InversePrediction && !is_default(&self.inverse_prediction) {
            return Err(Error::setting("inverse_prediction", "needs method = \"inverse-prediction\""));
        }
        Ok(())
    }
}
