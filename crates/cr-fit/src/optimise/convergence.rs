//! The record of a search.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Why the search for the maximum ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum StopReason {
    /// The gradient vanishes, and nothing nearby is higher.
    Maximum,
    /// The gradient jumps here, and no direction leads higher.
    Kink,
    /// No step raised the likelihood although the gradient does not vanish, as at the edge of the feasible values.
    Stalled,
    /// The limit on iterations was reached.
    IterationLimit,
    /// Nothing was maximised.
    NotSearched,
}

impl fmt::Display for StopReason {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Maximum => "the gradient vanishes",
            Self::Kink => "no direction leads higher from a kink in the likelihood",
            Self::Stalled => "no step raised the likelihood, although its gradient does not vanish",
            Self::IterationLimit => "the limit on iterations was reached",
            Self::NotSearched => "nothing was maximised",
        })
    }
}

/// One of the distinct maxima that searches from several starts reached.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct LocalMaximum {
    /// The log likelihood there.
    pub loglik: f64,
    /// How many of the starts led to it.
    pub starts: usize,
    /// The free coefficients there.
    pub coefficients: Vec<f64>,
}

/// How the search for the maximum went.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Convergence {
    /// Why it ended.
    pub stop_reason: StopReason,
    /// The steps taken from the start that led to the estimate.
    pub iterations: usize,
    /// Evaluations of the likelihood from all starts, those for Hessians and on a thinned mask included.
    pub evaluations: usize,
    /// The Newton decrement `gᵀVg` under the final Hessian: twice the log likelihood still to be gained.
    pub decrement: Option<f64>,
    /// The number of starts.
    pub starts: usize,
    /// The distinct maxima from the highest down, if there were several starts.
    pub maxima: Vec<LocalMaximum>,
}

impl Convergence {
    /// Whether the search ended at a maximum; `None` if there was no search.
    pub fn converged(&self) -> Option<bool> {
        (self.stop_reason != StopReason::NotSearched)
            .then_some(matches!(self.stop_reason, StopReason::Maximum | StopReason::Kink))
    }
}
