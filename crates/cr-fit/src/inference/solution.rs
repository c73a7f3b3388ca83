//! What a method of estimation found, whatever the model.

use cr_formula::Link;
use serde::{Deserialize, Serialize};

use super::{Coefficient, Covariance, Estimate, Limits, Status};
use crate::linalg::{moved, unit_vector};
use crate::{Convergence, Error, Warning, WarningKind};

/// With the model, this determines everything that a fit reports.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Solution {
    /// The free coefficients.
    pub coefficients: Vec<f64>,
    pub loglik: Option<f64>,
    pub covariance: Option<Covariance>,
    /// `None` if nothing was searched for.
    pub converged: Option<bool>,
    pub convergence: Option<Convergence>,
    /// The factor by which `covariance` has been multiplied.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub c_hat: Option<f64>,
    /// What [`Family::calibrate`](crate::family::Family::calibrate) gave.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub calibration: Option<Vec<f64>>,
    /// The Monte Carlo error of each coefficient, for a method that simulates.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub mc_se: Option<Vec<f64>>,
    /// The method's own warnings.
    #[serde(default)]
    pub warnings: Vec<Warning>,
    /// The method's own keys for the JSON of the fit.
    #[serde(default)]
    pub extra: serde_json::Map<String, serde_json::Value>,
}

impl Solution {
    pub fn table(&self, names: &[String]) -> Vec<Coefficient> {
        let coefficient = |(position, name): (usize, &String)| {
            let slopes = |covariance: &Covariance| covariance.slopes(&unit_vector(names.len(), position));
            let value = self.estimate(self.coefficients[position], slopes, 0.0, Limits::NORMAL);
            Coefficient {
                name: name.clone(),
                value,
                mc_se: self.mc_se.as_ref().and_then(|all| all.get(position).copied()),
            }
        };
        names.iter().enumerate().map(coefficient).collect()
    }

    /// The delta method, by central differences.
    pub fn function(&self, link: Link, function: impl Fn(&[f64]) -> f64) -> Estimate {
        const STEP: f64 = 1e-5;
        let slope = |direction: &Vec<f64>| {
            let at = |length| function(&moved(&self.coefficients, length, direction));
            (at(STEP) - at(-STEP)) / (2.0 * STEP)
        };
        let value = function(&self.coefficients);
        let slopes = |covariance: &Covariance| covariance.directions.iter().map(slope).collect();
        self.estimate(value, slopes, 1e-9 * value.abs(), Limits::Linked { link, added: 0.0 })
    }

    fn estimate(&self, value: f64, slopes: impl Fn(&Covariance) -> Vec<f64>, noise: f64, limits: Limits) -> Estimate {
        let Some(covariance) = &self.covariance else { return Estimate::bare(value, Status::Estimated) };
        let slopes = slopes(covariance);
        if covariance.is_estimable(&slopes, noise) {
            Estimate::new(value, covariance.between(&slopes, &slopes).sqrt(), limits)
        } else {
            Estimate::bare(value, Status::Confounded)
        }
    }

    pub fn c_hat(&self) -> f64 {
        self.c_hat.unwrap_or(1.0)
    }

    pub fn with_overdispersion(&self, c_hat: f64) -> Result<Self, Error> {
        check_c_hat(c_hat)?;
        let mut inflated = Self { c_hat: (c_hat != 1.0).then_some(c_hat), ..self.clone() };
        let variances = inflated.covariance.iter_mut().flat_map(|covariance| covariance.variances.iter_mut().flatten());
        variances.for_each(|variance| *variance *= c_hat / self.c_hat());
        Ok(inflated)
    }

    /// Whether every list in it suits this many coefficients.
    pub fn has_size(&self, size: usize) -> bool {
        let is_square = |Covariance { directions, variances }: &Covariance| {
            directions.len() == size && variances.len() == size && directions.iter().all(|row| row.len() == size)
        };
        self.coefficients.len() == size && self.covariance.as_ref().is_none_or(is_square)
    }

    /// What the search and the method have to say.
    pub fn search_warnings(&self) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if let Some(convergence) = &self.convergence {
            if self.converged == Some(false) {
                let message =
                    format!("the fit did not converge, so these are not estimates: {}", convergence.stop_reason);
                warnings.push(Warning::new(WarningKind::NotConverged, message));
            }
            if let [best, second, ..] = &convergence.maxima[..] {
                let message = format!(
                    "the likelihood has several maxima: {} of {} starts reached the highest, and the next is lower by \
                     {:.3}; more `starts` may find a higher one",
                    best.starts,
                    convergence.starts,
                    best.loglik - second.loglik
                );
                warnings.push(Warning::new(WarningKind::SeveralMaxima, message));
            }
        }
        warnings.extend(self.warnings.iter().cloned());
        warnings
    }
}

pub(crate) fn check_c_hat(c_hat: f64) -> Result<(), Error> {
    let is_valid = c_hat > 0.0 && c_hat.is_finite();
    if is_valid { Ok(()) } else { Err(Error::setting("c-hat", format!("is {c_hat}, but must be a positive number"))) }
}

/// Akaike's criterion, and its correction for small samples (Hurvich and Tsai 1989).
#[derive(Clone, Copy, Debug, Serialize)]
pub(crate) struct Criteria {
    pub aic: f64,
    pub aicc: Option<f64>,
}

impl Criteria {
    pub fn new(loglik: f64, parameters: usize, n: u64) -> Self {
        let (k, n) = (parameters as f64, n as f64);
        let aic = 2.0 * k - 2.0 * loglik;
        Self { aic, aicc: (n > k + 1.0).then(|| aic + 2.0 * k * (k + 1.0) / (n - k - 1.0)) }
    }
}
