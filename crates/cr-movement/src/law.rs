//! The laws of a step's length, with the derivatives that the lattice weights need.

use std::f64::consts::{PI, SQRT_2, TAU};

use cr_spatial::ln_upper_gamma;
use statrs::function::{
    erf::erfc,
    gamma::{digamma, ln_gamma},
};

/// The law of one step of an activity centre. The direction is uniform; `a` is `move.a` and `b` is `move.b`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Law {
    /// No movement.
    #[default]
    Static,
    /// Bivariate normal (Gaussian), with the SD `a` on each axis.
    Bvn,
    /// Bivariate exponential (Laplace): the density in the plane goes as `exp(-r / a)`.
    Bve,
    /// Bivariate t: the density in the plane goes as `(1 + r² / a²)^-(b + 1)`.
    Bvt,
    /// The length is exponential with mean `a`.
    Rde,
    /// The length is gamma with shape `b` and scale `a`.
    Rdg,
    /// The length is log-normal with median `a` and `1 / b` as its squared coefficient of variation.
    Rdl,
    /// Uniform on a disc, of radius `a` in a simulation and of the kernel's radius in a likelihood.
    Uniform,
    /// A fresh centre anywhere in the habitat.
    Independent,
}

/// A value with its derivatives in `a` and `b`.
pub(crate) type WithSlopes = (f64, [f64; 2]);

impl Law {
    /// How many of `a` and `b` the law has in a likelihood.
    pub(crate) fn parameters(self) -> usize {
        match self {
            Self::Static | Self::Uniform | Self::Independent => 0,
            Self::Bvn | Self::Bve | Self::Rde => 1,
            Self::Bvt | Self::Rdg | Self::Rdl => 2,
        }
    }

    /// The logarithm of the density in the plane at the distance `r`.
    pub(crate) fn ln_density(self, r: f64, a: f64, b: f64) -> WithSlopes {
        let x = r / a;
        let ln_area = (TAU * a * a).ln();
        match self {
            Self::Bvn => (-0.5 * x * x - ln_area, [(x * x - 2.0) / a, 0.0]),
            Self::Bve => (-x - ln_area, [(x - 2.0) / a, 0.0]),
            Self::Bvt => {
                let spread = (x * x).ln_1p();
                let by_a = (2.0 * (b + 1.0) * x * x / (1.0 + x * x) - 2.0) / a;
                ((2.0 * b).ln() - (b + 1.0) * spread - ln_area, [by_a, 1.0 / b - spread])
            }
            Self::Rde => (-x - x.ln() - ln_area, [(x - 1.0) / a, 0.0]),
            Self::Rdg if b > 0.0 => {
                ((b - 2.0) * x.ln() - x - ln_gamma(b) - ln_area, [(x - b) / a, x.ln() - digamma(b)])
            }
            Self::Rdl => {
                let (z, s, s_by_b) = standard_score(x, b);
                let value = -0.5 * z * z - (s * TAU.sqrt()).ln() - 2.0 * x.ln() - ln_area;
                (value, [z / (s * a), (z * z - 1.0) / s * s_by_b])
            }
            Self::Uniform if x <= 1.0 => (2.0_f64.ln() - ln_area, [-2.0 / a, 0.0]),
            Self::Uniform | Self::Static => (f64::NEG_INFINITY, [0.0; 2]),
            Self::Rdg | Self::Independent => (f64::NAN, [0.0; 2]),
        }
    }

    /// The chance that a step is no longer than `r`.
    pub(crate) fn distribution(self, r: f64, a: f64, b: f64) -> WithSlopes {
        let x = r / a;
        // Every law is a scale family, so ∂F/∂a = -(r / a) f(r).
        let by_a = || if r > 0.0 { -x * TAU * r * self.ln_density(r, a, b).0.exp() } else { 0.0 };
        let (value, by_b) = match self {
            Self::Bvn => (-(-0.5 * x * x).exp_m1(), 0.0),
            Self::Bve => (-ln_upper_gamma(2.0, x).value.exp_m1(), 0.0),
            Self::Bvt => {
                let spread = (x * x).ln_1p();
                (-(-b * spread).exp_m1(), spread * (-b * spread).exp())
            }
            Self::Rde => (-(-x).exp_m1(), 0.0),
            Self::Rdg => {
                let upper = ln_upper_gamma(b, x);
                (-upper.value.exp_m1(), -upper.value.exp() * upper.by_shape)
            }
            Self::Rdl if r > 0.0 => {
                let (z, s, s_by_b) = standard_score(x, b);
                (0.5 * erfc(-z / SQRT_2), -(-0.5 * z * z).exp() / TAU.sqrt() * z / s * s_by_b)
            }
            Self::Rdl => (0.0, 0.0),
            Self::Uniform => ((x * x).min(1.0), 0.0),
            Self::Static => return (1.0, [0.0; 2]),
            Self::Independent => return (f64::NAN, [0.0; 2]),
        };
        (value, [by_a(), by_b])
    }

    /// The mean length of a step, which may be infinite.
    pub(crate) fn mean(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Static => 0.0,
            Self::Bvn => a * (PI / 2.0).sqrt(),
            Self::Bve => 2.0 * a,
            Self::Bvt if b > 0.5 => 0.5 * a * PI.sqrt() * (ln_gamma(b - 0.5) - ln_gamma(b)).exp(),
            Self::Bvt => f64::INFINITY,
            Self::Rde => a,
            Self::Rdg => a * b,
            Self::Rdl => a * (1.0 + 1.0 / b).sqrt(),
            Self::Uniform => 2.0 * a / 3.0,
            Self::Independent => f64::NAN,
        }
    }
}

/// For the log-normal law: the standard score of `log x`, the SD of `log x`, and its derivative in `b`.
fn standard_score(x: f64, b: f64) -> (f64, f64, f64) {
    let s = (1.0 / b).ln_1p().sqrt();
    (x.ln() / s, s, -0.5 / (s * b * (b + 1.0)))
}
