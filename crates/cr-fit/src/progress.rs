//! Progress reports and cancellation.

use std::fmt;
use std::ops::ControlFlow;
use std::sync::Arc;

use crate::Error;

/// What a long computation is doing.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Stage {
    /// Searching for the maximum.
    Maximising,
    /// Differencing the gradient for a Hessian.
    Curvature,
    /// Following a profile likelihood.
    Profiling,
    /// Simulating surveys.
    Simulating,
}

impl fmt::Display for Stage {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Maximising => "maximising",
            Self::Curvature => "measuring curvature",
            Self::Profiling => "profiling",
            Self::Simulating => "simulating",
        })
    }
}

/// One report to the callback of [`FitOptions::on_progress`](crate::FitOptions::on_progress).
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// The work in hand.
    pub stage: Stage,
    /// Evaluations of the likelihood, or simulations, so far.
    pub done: usize,
    /// How many there will be, where that is known.
    pub total: Option<usize>,
    /// The log likelihood at the latest point.
    pub loglik: Option<f64>,
}

type Callback = dyn Fn(&Progress) -> ControlFlow<()> + Send + Sync;

/// The caller's callback, if there is one.
#[derive(Clone, Default)]
pub(crate) struct Monitor(Option<Arc<Callback>>);

impl Monitor {
    pub fn new(callback: impl Fn(&Progress) -> ControlFlow<()> + Send + Sync + 'static) -> Self {
        Self(Some(Arc::new(callback)))
    }

    /// # Errors
    /// [`Error::Cancelled`] if the caller asks to stop.
    pub fn report(&self, progress: Progress) -> Result<(), Error> {
        match &self.0 {
            Some(callback) if callback(&progress).is_break() => Err(Error::Cancelled),
            _ => Ok(()),
        }
    }
}

impl fmt::Debug for Monitor {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(if self.0.is_some() { "Monitor(callback)" } else { "Monitor(none)" })
    }
}
