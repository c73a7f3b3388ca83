//! The built-in detection functions, one distance at a time.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Serialize};

use crate::{Error, special::ln_upper_gamma};

/// The greatest chance of detection, just below 1 so that its hazard is finite.
pub(crate) const ALMOST_CERTAIN: f64 = 1.0 - f64::EPSILON;

/// How detection falls with the distance `d` between a detector and an activity centre.
///
/// Each is a shape `f(d)` between 0 and 1. A *hazard* function (three letters) has the hazard `h = lambda0 f(d)` for a
/// unit of effort. A *probability* function (two letters) has the chance `g0 f(d)`, so that `h = -log(1 - g0 f(d))`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
#[non_exhaustive]
#[allow(clippy::upper_case_acronyms, reason = "these are the names that the literature uses")]
pub enum DetectionFunction {
    /// Hazard half-normal, `exp(-d² / 2σ²)`.
    #[default]
    HHN,
    /// Hazard negative exponential, `exp(-d / σ)`.
    HEX,
    /// Hazard hazard-rate, `1 - exp(-(d / σ)^-z)`.
    HHR,
    /// Hazard annular normal, `exp(-(d - w)² / 2σ²)`, whose ring has the radius `w`.
    HAN,
    /// Hazard cumulative gamma: the chance that a gamma variable of shape `z` and mean `σ` exceeds `d`.
    HCG,
    /// Hazard variable power, `exp(-(d / σ)^z)`.
    HVP,
    /// Half-normal probability.
    HN,
    /// Negative exponential probability.
    EX,
    /// Hazard-rate probability.
    HR,
    /// Uniform probability within `σ`. It has no gradient, so it serves simulation and inverse prediction only.
    UN,
}

/// The real parameters of a detection function.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct DetectionParameters {
    /// `lambda0` or `g0`.
    pub intercept: f64,
    /// The spatial scale, in metres.
    pub sigma: f64,
    /// `z` or `w`; ignored by the functions that have two parameters.
    pub shape: f64,
}

impl DetectionFunction {
    const ALL: [Self; 10] =
        [Self::HHN, Self::HEX, Self::HHR, Self::HAN, Self::HCG, Self::HVP, Self::HN, Self::EX, Self::HR, Self::UN];

    /// Whether the intercept is a probability (`g0`) and not a hazard (`lambda0`).
    pub fn is_probability(self) -> bool {
        matches!(self, Self::HN | Self::EX | Self::HR | Self::UN)
    }

    /// `g0` or `lambda0`.
    pub fn intercept_name(self) -> &'static str {
        if self.is_probability() { "g0" } else { "lambda0" }
    }

    /// The name of the third parameter, if there is one. Open models call the `w` of `HAN` `z`, as openCR does.
    pub fn shape_name(self) -> Option<&'static str> {
        match self {
            Self::HHR | Self::HR | Self::HCG | Self::HVP => Some("z"),
            Self::HAN => Some("w"),
            Self::HHN | Self::HEX | Self::HN | Self::EX | Self::UN => None,
        }
    }

    /// `log f(d)`, which is accurate where `f` underflows.
    #[inline]
    pub fn ln_shape(self, distance: f64, sigma: f64, shape: f64) -> f64 {
        let ratio = distance / sigma;
        match self {
            Self::HHN | Self::HN => -0.5 * ratio * ratio,
            Self::HEX | Self::EX => -ratio,
            Self::HHR | Self::HR => {
                let ln_power = -shape * ratio.ln();
                if ln_power < -40.0 { ln_power } else { (-(-ln_power.exp()).exp_m1()).ln() }
            }
            Self::HAN => -0.5 * ((distance - shape) / sigma).powi(2),
            Self::HCG => ln_upper_gamma(shape, shape * ratio).value,
            Self::HVP => -ratio.powf(shape),
            Self::UN if ratio <= 1.0 => 0.0,
            Self::UN => f64::NEG_INFINITY,
        }
    }

    /// The hazard of detection at this distance, for a unit of effort.
    #[inline]
    pub fn hazard(self, distance: f64, parameters: &DetectionParameters) -> f64 {
        self.hazard_of(parameters.intercept * self.ln_shape(distance, parameters.sigma, parameters.shape).exp())
    }

    /// The hazard that goes with `intercept × f`.
    #[inline]
    pub(crate) fn hazard_of(self, scaled_shape: f64) -> f64 {
        if self.is_probability() {
            -(-scaled_shape.clamp(f64::NEG_INFINITY, ALMOST_CERTAIN)).ln_1p()
        } else {
            scaled_shape
        }
    }

    /// A distance beyond which the hazard is below `tolerance`. It may be infinite.
    pub fn reach(self, parameters: &DetectionParameters, tolerance: f64) -> f64 {
        // The hazard is convex in f, so it is at most f times its peak.
        let peak = self.hazard_of(parameters.intercept);
        self.distance_at((tolerance / peak).ln(), parameters.sigma, parameters.shape)
    }

    /// The greatest `log f` at this distance or beyond.
    #[inline]
    pub(crate) fn ln_ceiling(self, distance: f64, sigma: f64, shape: f64) -> f64 {
        self.ln_shape(if self == Self::HAN { distance.max(shape) } else { distance }, sigma, shape)
    }

    /// A distance beyond which `log f` is below `level`.
    pub(crate) fn distance_at(self, level: f64, sigma: f64, shape: f64) -> f64 {
        let fall = (-level).max(0.0);
        match self {
            Self::HHN | Self::HN => sigma * (2.0 * fall).sqrt(),
            Self::HEX | Self::EX => sigma * fall,
            Self::HHR | Self::HR => sigma * (fall / shape).exp(),
            Self::HAN => shape.max(0.0) + sigma * (2.0 * fall).sqrt(),
            // The gamma tail bound of Laurent & Massart (2000), Lemma 1.
            Self::HCG => sigma * (1.0 + (2.0 * fall / shape).sqrt() + fall / shape),
            Self::HVP => sigma * fall.powf(1.0 / shape),
            Self::UN => sigma,
        }
    }
}

impl fmt::Display for DetectionFunction {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Debug::fmt(self, formatter)
    }
}

impl FromStr for DetectionFunction {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let known = || Self::ALL.map(|function| function.to_string()).join(", ");
        Self::ALL
            .into_iter()
            .find(|function| function.to_string().eq_ignore_ascii_case(name))
            .ok_or_else(|| Error::UnknownDetectionFunction { name: name.to_owned(), known: known() })
    }
}

impl TryFrom<String> for DetectionFunction {
    type Error = Error;

    fn try_from(name: String) -> Result<Self, Error> {
        name.parse()
    }
}

impl From<DetectionFunction> for String {
    fn from(function: DetectionFunction) -> Self {
        function.to_string()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn nothing_beyond_the_reach_exceeds_the_tolerance() {
        for function in DetectionFunction::ALL {
            for (shape, tolerance) in [(0.7, 1e-3), (2.0, 1e-12), (6.0, 1e-6)] {
                let parameters = DetectionParameters { intercept: 0.8, sigma: 25.0, shape };
                let reach = function.reach(&parameters, tolerance);
                for beyond in [1.000_001, 1.5, 4.0] {
                    assert!(function.hazard(reach * beyond, &parameters) <= tolerance, "{function} {shape}");
                }
                assert!(function.hazard(reach * 0.3, &parameters) > tolerance, "{function} reaches too far");
            }
        }
    }
}
