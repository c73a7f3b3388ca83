//! What can be wrong with a request to simulate.

/// Why a simulation cannot be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A number is outside its range.
    #[error("{name} is {value}, but must be {allowed}")]
    OutOfRange {
        /// The quantity.
        name: &'static str,
        /// Its value.
        value: f64,
        /// Its range, in words.
        allowed: &'static str,
    },
    /// A list has the wrong length.
    #[error("{name} has {given} values, but needs {needed}")]
    Length {
        /// The list.
        name: &'static str,
        /// Its length.
        given: usize,
        /// The length that it should have.
        needed: usize,
    },
    /// Two choices do not go together.
    #[error("{choice} needs {needs}")]
    Incompatible {
        /// What was asked for.
        choice: &'static str,
        /// What it depends on.
        needs: &'static str,
    },
    /// Growth below survival would take a negative number of recruits.
    #[error("lambda ({lambda}) is below phi ({phi}) in interval {}, so recruitment would be negative", interval + 1)]
    NegativeRecruitment {
        /// The interval, from 0.
        interval: usize,
        /// Survival per unit time.
        phi: f64,
        /// Growth per unit time.
        lambda: f64,
    },
    /// The population or its data would not fit in memory.
    #[error("the simulation would have about {size:.3e} {what}, and the limit is {limit}")]
    TooLarge {
        /// What there would be too many of.
        what: &'static str,
        /// How many.
        size: f64,
        /// The most allowed.
        limit: usize,
    },
    /// A move was drawn again and again, and never ended where the animal could settle.
    #[error(
        "no move from ({x}, {y}) ended where an animal can settle: the kernel is far wider than the arena, or the \
         settlement chances are almost 0"
    )]
    NowhereToSettle {
        /// The old centre's x.
        x: f64,
        /// The old centre's y.
        y: f64,
    },
    /// A [`DetectionModel`](crate::DetectionModel) gave a hazard that its own envelope rules out.
    #[error("the hazard {hazard} at detector {} is not between 0 and the model's own bound, {bound}", detector + 1)]
    HazardOutOfBounds {
        /// The detector, from 0.
        detector: usize,
        /// The hazard, with its effort.
        hazard: f64,
        /// The bound, with its effort.
        bound: f64,
    },
    /// The simulated data break a rule of the data types.
    #[error(transparent)]
    Data(#[from] cr_data::Error),
}

/// The most animals, or detectors, in one simulation.
pub(crate) const MAX_ITEMS: usize = 20_000_000;

fn require(holds: bool, name: &'static str, value: f64, allowed: &'static str) -> Result<f64, Error> {
    if holds { Ok(value) } else { Err(Error::OutOfRange { name, value, allowed }) }
}

pub(crate) fn finite(name: &'static str, value: f64) -> Result<f64, Error> {
    require(value.is_finite(), name, value, "a finite number")
}

pub(crate) fn positive(name: &'static str, value: f64) -> Result<f64, Error> {
    require(value.is_finite() && value > 0.0, name, value, "a finite number above 0")
}

pub(crate) fn not_negative(name: &'static str, value: f64) -> Result<f64, Error> {
    require(value.is_finite() && value >= 0.0, name, value, "a finite number, 0 or more")
}

pub(crate) fn chance(name: &'static str, value: f64) -> Result<f64, Error> {
    require((0.0..=1.0).contains(&value), name, value, "between 0 and 1")
}

pub(crate) fn length(name: &'static str, given: usize, needed: usize) -> Result<(), Error> {
    if given == needed { Ok(()) } else { Err(Error::Length { name, given, needed }) }
}

pub(crate) fn manageable(what: &'static str, size: f64) -> Result<f64, Error> {
    if size <= MAX_ITEMS as f64 { Ok(size) } else { Err(Error::TooLarge { what, size, limit: MAX_ITEMS }) }
}
