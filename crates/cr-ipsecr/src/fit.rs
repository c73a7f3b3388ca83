//! The result of a fit.

use std::fmt;

use serde::{Deserialize, Serialize};

/// A model fitted by inverse prediction.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Fit {
    /// Whether the estimate lay inside the last box. If not, the coefficients are the last centre, with no variances.
    pub converged: bool,
    /// The free coefficients, on the link scale.
    pub coefficients: Vec<Coefficient>,
    /// Their covariance G V Gᵀ, where V is that of the simulated proxies and G the inverse of the last box's slopes.
    pub covariance: Option<Vec<Vec<f64>>>,
    /// The proxies.
    pub proxies: Vec<ProxyRecord>,
    /// The boxes, in order.
    pub boxes: Vec<BoxRecord>,
    /// What the user should know before trusting the estimates.
    pub warnings: Vec<Warning>,
}

/// One estimate.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Coefficient {
    /// Its name, such as `D` or `sigma.x`.
    pub name: String,
    /// Its value.
    pub estimate: f64,
    /// Its standard error.
    pub se: Option<f64>,
    /// Its Monte Carlo error: the SD between fits of these data with other seeds.
    pub mc_se: Option<f64>,
}

/// One proxy, observed and simulated at the estimate.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ProxyRecord {
    /// Its name.
    pub name: String,
    /// Its value for the data.
    pub value: f64,
    /// Its mean in the simulations for the variances.
    pub simulated_mean: Option<f64>,
    /// Its SD there.
    pub simulated_sd: Option<f64>,
}

/// One box of the search.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct BoxRecord {
    /// The coefficients at its centre.
    pub centre: Vec<f64>,
    /// Its half-width in each coefficient.
    pub half_width: Vec<f64>,
    /// The simulations that succeeded.
    pub simulations: usize,
    /// Those that failed at every try.
    pub failed: usize,
    /// Whether it reached the precision asked for, and did not stop at the limit of simulations.
    pub precise: bool,
}

/// A reason for care.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Warning {
    /// The estimate was still outside the last box allowed.
    OutOfBoxes,
    /// Too few simulations succeeded, or the proxies did not respond to some coefficient.
    NoPlane,
    /// Some simulations failed, which can bias the estimates.
    FailedSimulations {
        /// Those left out, having failed at every try.
        failed: usize,
        /// Those that failed at first, and succeeded at a later try.
        retried: usize,
        /// All the simulations.
        total: usize,
        /// Why the first failure came about.
        cause: String,
    },
    /// Simulations at the estimate do not reproduce this observed proxy.
    Mismatch(String),
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let remedy = "try a wider first box (`box_size_first`) or other start values, and standardise any covariate with large values";
        match self {
            Self::OutOfBoxes => write!(out, "the search did not converge within `max_boxes`: raise that, or {remedy}"),
            Self::NoPlane => {
                write!(
                    out,
                    "the search did not converge, as a box's simulations did not determine every slope: {remedy}"
                )
            }
            Self::FailedSimulations { failed, retried, total, cause } => write!(
                out,
                "{failed} of {total} simulations failed and were left out, and {retried} more needed another try; many \
                 failures bias the estimates (the first: {cause})"
            ),
            Self::Mismatch(proxy) => write!(
                out,
                "simulations at the estimate miss the observed `{proxy}` by over half an SD: the last box may be too \
                 wide for the proxies to be linear in it"
            ),
        }
    }
}
