//! Detection functions over a block of cells at once, with their derivatives.

use std::{fmt, sync::Arc};

use super::DetectionFunction::{self, EX, HAN, HCG, HEX, HHN, HHR, HN, HR, HVP, UN};
use crate::{
    simd::{Block, Vectors, lanes},
    special::ln_upper_gamma,
};

/// A ratio `(d / σ)²` is kept above this, so that its logarithm is finite at the detector itself.
const LEAST_RATIO: f64 = 1e-300;

/// A detection function of your own: the hazard is `lambda0 f(d)`.
///
/// Derivatives are taken by central differences. No detector or cell is skipped, since nothing is known of the tail.
pub trait DetectionShape: Send + Sync {
    /// `f(d)`, which is not negative, at the scale `sigma` and, if there is a third parameter, at `z`.
    fn value(&self, distance: f64, sigma: f64, z: f64) -> f64;

    /// A start value for `z` if the function has that parameter. The default is that it has not.
    fn start_z(&self) -> Option<f64> {
        None
    }
}

/// A built-in detection function, or the caller's own.
#[derive(Clone)]
#[non_exhaustive]
pub enum Shape {
    /// One of ours.
    BuiltIn(DetectionFunction),
    /// The caller's.
    Custom(Arc<dyn DetectionShape>),
}

impl Default for Shape {
    fn default() -> Self {
        Self::BuiltIn(HHN)
    }
}

impl From<DetectionFunction> for Shape {
    fn from(function: DetectionFunction) -> Self {
        Self::BuiltIn(function)
    }
}

impl fmt::Debug for Shape {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::BuiltIn(function) => function.fmt(formatter),
            Self::Custom(_) => formatter.write_str("Custom"),
        }
    }
}

/// The derivatives of `log f` in each cell of a block.
pub(crate) struct Slopes {
    pub ln_sigma: Block,
    /// Set only if the function has a third parameter.
    pub shape: Block,
    /// Set only by [`Shape::stretch`].
    pub ln_distance: Block,
}

impl Default for Slopes {
    fn default() -> Self {
        Self { ln_sigma: Block::ZERO, shape: Block::ZERO, ln_distance: Block::ZERO }
    }
}

impl Shape {
    /// Whether the intercept is a probability (`g0`) and not a hazard (`lambda0`).
    pub fn is_probability(&self) -> bool {
        self.built_in().is_some_and(DetectionFunction::is_probability)
    }

    /// Whether there is a third parameter.
    pub fn has_third_parameter(&self) -> bool {
        match self {
            Self::BuiltIn(function) => function.shape_name().is_some(),
            Self::Custom(custom) => custom.start_z().is_some(),
        }
    }

    /// `log f(d)`. A value of zero from the caller's function is taken as the least positive number.
    pub fn ln_value(&self, distance: f64, sigma: f64, shape: f64) -> f64 {
        match self {
            Self::BuiltIn(function) => function.ln_shape(distance, sigma, shape),
            Self::Custom(_) if distance > 1e50 => f64::MIN_POSITIVE.ln(),
            Self::Custom(custom) => match custom.value(distance, sigma, shape) {
                value if value >= 0.0 => value.max(f64::MIN_POSITIVE).ln(),
                _ => f64::NAN,
            },
        }
    }

    /// A distance beyond which `log f` is below `level`. It is infinite for the caller's function.
    pub fn distance_at(&self, level: f64, sigma: f64, shape: f64) -> f64 {
        self.built_in().map_or(f64::INFINITY, |function| function.distance_at(level, sigma, shape))
    }

    pub(crate) fn built_in(&self) -> Option<DetectionFunction> {
        match self {
            Self::BuiltIn(function) => Some(*function),
            Self::Custom(_) => None,
        }
    }

    pub(crate) fn is_gaussian(&self) -> bool {
        matches!(self, Self::BuiltIn(HHN | HN))
    }

    /// Turns squared distances into `log f`, in place.
    pub(crate) fn ln_block(&self, vectors: Vectors, block: &mut Block, sigma: f64, shape: f64) {
        let (per_sigma, per_variance) = (sigma.recip(), (sigma * sigma).recip());
        match self.built_in() {
            Some(HHN | HN) => lanes!(vectors, block = |block| block * (-0.5 * per_variance)),
            Some(HEX | EX) => lanes!(vectors, block = |block| block.sqrt() * -per_sigma),
            Some(HAN) => lanes!(
                vectors,
                block = |block| {
                    let from_ring = block.sqrt() - shape;
                    from_ring * from_ring * (-0.5 * per_variance)
                }
            ),
            Some(HVP) => {
                lanes!(vectors, block = |block| -((block * per_variance).max(LEAST_RATIO).ln() * (0.5 * shape)).exp());
            }
            Some(HHR | HR) => lanes!(
                vectors,
                block = |block| {
                    let ln_power = (block * per_variance).max(LEAST_RATIO).ln() * (-0.5 * shape);
                    let chance = -(-ln_power.max(-50.0).exp()).exp_m1();
                    ln_power.simd_lt(-40.0).select(ln_power, chance.ln())
                }
            ),
            Some(HCG | UN) | None => {
                block.cells_mut().iter_mut().for_each(|cell| *cell = self.ln_value(cell.sqrt(), sigma, shape));
            }
        }
    }

    /// The derivatives of `log f` in the parameters, at these squared distances.
    pub(crate) fn slopes(&self, vectors: Vectors, squared: &Block, (sigma, shape): (f64, f64), slopes: &mut Slopes) {
        let (per_sigma, per_variance) = (sigma.recip(), (sigma * sigma).recip());
        let Slopes { ln_sigma, shape: by_shape, .. } = slopes;
        match self.built_in() {
            Some(HHN | HN) => lanes!(vectors, ln_sigma = |squared| squared * per_variance),
            Some(HEX | EX) => lanes!(vectors, ln_sigma = |squared| squared.sqrt() * per_sigma),
            Some(HAN) => {
                lanes!(vectors, by_shape = |squared| (squared.sqrt() - shape) * per_variance);
                lanes!(vectors, ln_sigma = |by_shape| by_shape * by_shape * (sigma * sigma));
            }
            Some(HVP) => {
                lanes!(vectors, by_shape = |squared| (squared * per_variance).max(LEAST_RATIO).ln() * 0.5);
                lanes!(vectors, ln_sigma = |by_shape| (by_shape * shape).min(600.0).exp() * shape);
                lanes!(vectors, by_shape = |by_shape, ln_sigma| by_shape * ln_sigma * -shape.recip());
            }
            Some(HHR | HR) => {
                lanes!(vectors, by_shape = |squared| (squared * per_variance).max(LEAST_RATIO).ln() * 0.5);
                lanes!(
                    vectors,
                    ln_sigma = |by_shape| {
                        let power = (by_shape * -shape).max(-50.0).min(6.5).exp();
                        power / power.exp_m1() * shape
                    }
                );
                lanes!(vectors, by_shape = |by_shape, ln_sigma| by_shape * ln_sigma * -shape.recip());
            }
            Some(HCG) => for_cells(squared, slopes, |distance| {
                let ratio = distance * per_sigma;
                let at = ln_upper_gamma(shape, shape * ratio);
                (-at.by_argument * shape * ratio, at.by_shape + at.by_argument * ratio)
            }),
            Some(UN) | None => for_cells(squared, slopes, |distance| {
                let by_sigma = ln_slope(|factor| self.ln_value(distance, sigma * factor, shape));
                let by_shape = || ln_slope(|factor| self.ln_value(distance, sigma, shape * factor)) / shape;
                (by_sigma, if self.has_third_parameter() { by_shape() } else { 0.0 })
            }),
        }
    }

    /// Completes [`slopes`](Self::slopes) with the derivative of `log f` in `log d`.
    pub(crate) fn stretch(&self, vectors: Vectors, squared: &Block, (sigma, shape): (f64, f64), slopes: &mut Slopes) {
        let Slopes { ln_sigma, shape: by_shape, ln_distance } = slopes;
        match self.built_in() {
            Some(HAN) => lanes!(vectors, ln_distance = |squared, by_shape| -(squared.sqrt() * by_shape)),
            // Every other built-in shape depends on d and σ only through d / σ.
            Some(_) => lanes!(vectors, ln_distance = |ln_sigma| -ln_sigma),
            None => {
                let distance = |lane: usize| squared.cells()[lane].sqrt();
                *ln_distance =
                    Block::from_fn(|lane| ln_slope(|factor| self.ln_value(distance(lane) * factor, sigma, shape)));
            }
        }
    }
}

fn for_cells(squared: &Block, slopes: &mut Slopes, at: impl Fn(f64) -> (f64, f64)) {
    for (lane, squared) in squared.cells().iter().enumerate() {
        (slopes.ln_sigma.cells_mut()[lane], slopes.shape.cells_mut()[lane]) = at(squared.sqrt());
    }
}

/// The derivative in the logarithm of a factor, at the factor 1.
fn ln_slope(value: impl Fn(f64) -> f64) -> f64 {
    const STEP: f64 = 1e-5;
    (value(1.0 + STEP) - value(1.0 - STEP)) / (2.0 * STEP)
}
