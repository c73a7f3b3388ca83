//! Kernels that the caller supplies.

use std::{fmt, sync::Arc};

use crate::{Kernel, Law, law::WithSlopes};

/// A dispersal kernel of your own. Its derivatives are taken by central differences.
pub trait DispersalKernel: Send + Sync {
    /// Start values for its parameters `a` and `b`, both positive. Their number, up to two, is that of the parameters.
    fn start(&self) -> Vec<f64>;

    /// The density in the plane at the distance `r`, in metres. Without a [`distribution`](Self::distribution) it need not be
    /// normalised, but must be finite at 0.
    fn density(&self, r: f64, a: f64, b: f64) -> f64;

    /// The chance that a step is no longer than `r`, if you know it. It gives the weight of the centre cell.
    fn distribution(&self, _r: f64, _a: f64, _b: f64) -> Option<f64> {
        None
    }
}

/// A built-in kernel, or the caller's own.
#[derive(Clone)]
#[non_exhaustive]
pub enum AnyKernel {
    /// One of ours.
    BuiltIn(Kernel),
    /// The caller's.
    Custom(Arc<dyn DispersalKernel>),
}

impl From<Kernel> for AnyKernel {
    fn from(kernel: Kernel) -> Self {
        Self::BuiltIn(kernel)
    }
}

impl From<Arc<dyn DispersalKernel>> for AnyKernel {
    fn from(kernel: Arc<dyn DispersalKernel>) -> Self {
        Self::Custom(kernel)
    }
}

impl fmt::Debug for AnyKernel {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BuiltIn(kernel) => fmt::Display::fmt(kernel, formatter),
            Self::Custom(_) => formatter.write_str("custom"),
        }
    }
}

impl AnyKernel {
    /// The number of parameters.
    pub fn parameters(&self) -> usize {
        match self {
            Self::BuiltIn(kernel) => kernel.parameters(),
            Self::Custom(kernel) => kernel.start().len(),
        }
    }

    /// The kernel, if it is one of ours.
    pub fn built_in(&self) -> Option<Kernel> {
        match self {
            Self::BuiltIn(kernel) => Some(*kernel),
            Self::Custom(_) => None,
        }
    }

    /// The density of the steps that are taken, up to a factor that [`within`](Self::within) shares.
    pub(crate) fn density(&self, r: f64, a: f64, b: f64) -> WithSlopes {
        match self {
            Self::BuiltIn(kernel) if kernel.law() == Law::Uniform => (1.0, [0.0; 2]),
            Self::BuiltIn(kernel) => {
                let (ln_density, slopes) = kernel.law().ln_density(r, a, b);
                (ln_density.exp(), slopes.map(|slope| slope * ln_density.exp()))
            }
            Self::Custom(kernel) => differenced(a, b, |a, b| kernel.density(r, a, b)),
        }
    }

    /// The chance that such a step is no longer than `r`, if that is known.
    pub(crate) fn within(&self, r: f64, a: f64, b: f64) -> Option<WithSlopes> {
        match self {
            Self::BuiltIn(kernel) => (kernel.law() != Law::Uniform).then(|| kernel.law().distribution(r, a, b)),
            Self::Custom(kernel) => {
                kernel.distribution(r, a, b)?;
                Some(differenced(a, b, |a, b| kernel.distribution(r, a, b).unwrap_or(f64::NAN)))
            }
        }
    }
}

fn differenced(a: f64, b: f64, function: impl Fn(f64, f64) -> f64) -> WithSlopes {
    let [da, db] = [a, b].map(|value| 1e-5 * value.abs().max(1e-6));
    let by_a = (function(a + da, b) - function(a - da, b)) / (2.0 * da);
    (function(a, b), [by_a, (function(a, b + db) - function(a, b - db)) / (2.0 * db)])
}
