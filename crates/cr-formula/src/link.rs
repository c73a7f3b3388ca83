use std::f64::consts::{FRAC_PI_2, PI, TAU};
use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;

/// The scale on which a parameter is linear. Each variant gives the real value at the linear predictor `η`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Link {
    /// `exp(η)`.
    Log,
    /// `1 / (1 + exp(−η))`.
    Logit,
    /// `exp(−exp(−η))`.
    Loglog,
    /// `1 − exp(−exp(η))`.
    Cloglog,
    /// `(1 + sin η) / 2`.
    Sin,
    /// `η`.
    Identity,
    /// The multinomial logit. One row's value is its weight `exp(η)` beside a reference of weight 1; dividing by the
    /// sum over the group gives probabilities.
    Mlogit,
}

const NAMES: [(Link, &str); 7] = [
    (Link::Log, "log"),
    (Link::Logit, "logit"),
    (Link::Loglog, "loglog"),
    (Link::Cloglog, "cloglog"),
    (Link::Sin, "sin"),
    (Link::Identity, "identity"),
    (Link::Mlogit, "mlogit"),
];

impl Link {
    /// The linear predictor that gives a real value. It is not finite if the link cannot reach the value.
    pub fn apply(self, value: f64) -> f64 {
        match self {
            Self::Log | Self::Mlogit => value.ln(),
            Self::Logit => (value / (1.0 - value)).ln(),
            Self::Loglog => -(-value.ln()).ln(),
            Self::Cloglog => (-(-value).ln_1p()).ln(),
            Self::Sin => (2.0 * value - 1.0).asin(),
            Self::Identity => value,
        }
    }

    /// The real value at a linear predictor.
    pub fn inverse(self, eta: f64) -> f64 {
        self.inverse_with_slope(eta).0
    }

    /// The real value and its derivative in the linear predictor. The derivative keeps its digits in both tails.
    #[inline]
    pub fn inverse_with_slope(self, eta: f64) -> (f64, f64) {
        match self {
            Self::Log | Self::Mlogit => {
                let value = eta.exp();
                (value, value)
            }
            Self::Logit => logistic(eta, (-eta.abs()).exp()),
            Self::Loglog => {
                let rate = (-eta).exp();
                ((-rate).exp(), (-eta - rate).exp())
            }
            Self::Cloglog => {
                let rate = eta.exp();
                (-(-rate).exp_m1(), (eta - rate).exp())
            }
            Self::Sin => (0.5 * (1.0 + eta.sin()), 0.5 * eta.cos()),
            Self::Identity => (eta, 1.0),
        }
    }

    /// The real values at `η ± half_width`, the lower first. For `sin`, `η` is first folded into `[−π/2, π/2]` and
    /// the limits are cut there.
    pub fn limits(self, eta: f64, half_width: f64) -> (f64, f64) {
        if self != Self::Sin {
            return (self.inverse(eta - half_width), self.inverse(eta + half_width));
        }
        let turned = (eta + FRAC_PI_2).rem_euclid(TAU) - FRAC_PI_2;
        let folded = if turned > FRAC_PI_2 { PI - turned } else { turned };
        (self.inverse((folded - half_width).max(-FRAC_PI_2)), self.inverse((folded + half_width).min(FRAC_PI_2)))
    }

    /// Replaces linear predictors by real values.
    pub(crate) fn invert_all(self, values: &mut [f64], slopes: &mut [f64]) {
        if self == Self::Logit {
            // With the calls to `exp` in a pass of their own, the divisions are vectorised.
            slopes.iter_mut().zip(&*values).for_each(|(slope, eta)| *slope = (-eta.abs()).exp());
            values.iter_mut().zip(slopes).for_each(|(value, slope)| (*value, *slope) = logistic(*value, *slope));
        } else {
            values.iter_mut().zip(slopes).for_each(|(value, slope)| (*value, *slope) = self.inverse_with_slope(*value));
        }
    }
}

/// The logistic function and its slope, given `odds = exp(−|η|)`.
#[inline]
fn logistic(eta: f64, odds: f64) -> (f64, f64) {
    let larger = 1.0 / (1.0 + odds);
    let smaller = odds * larger;
    (if eta >= 0.0 { larger } else { smaller }, larger * smaller)
}

impl fmt::Display for Link {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(NAMES.iter().find(|entry| entry.0 == *self).map_or("", |entry| entry.1))
    }
}

impl FromStr for Link {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        NAMES
            .iter()
            .find(|entry| entry.1 == text)
            .map(|entry| entry.0)
            .ok_or_else(|| Error::UnknownLink(text.to_owned()))
    }
}
