//! Where a likelihood finds each real value in the caller's table.

use std::ops::BitOr;

use crate::Responses;

/// Something that a likelihood reads from the table of values.
///
/// Some are *runs*: the index is that of the first of several consecutive values.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Quantity {
    /// `lambda0` or `g0`. Required.
    Intercept,
    /// The scale of the detection function, in metres. Required.
    Sigma,
    /// The third parameter of the detection function. Required if there is one.
    Shape,
    /// The chance that a sighting of a marked animal is identified. The default is 1.
    Identification,
    /// The chance of surviving from this session to the next. The default is 1.
    Survival,
    /// The chance of being first present in this session. Required if there are several sessions.
    Entry,
    /// The share of this class in the population. Required if there are several classes.
    Share,
    /// The first parameter of the step after this session. Required if the movement has one.
    MoveA,
    /// Its second parameter. Required if the movement has two.
    MoveB,
    /// A run with a weight for each cell, to which the centres of this session's entrants are proportional. The default
    /// is uniform.
    Centres,
    /// A run with a weight for each cell as the destination of the step after this session. The default is uniform.
    Settlement,
    /// The expected number of animals ever present on the mask. Required by a full likelihood and by counts of unmarked
    /// animals.
    Abundance,
    /// In a survey without marking occasions, a run of weights for the centres of all animals, where `Centres` is for
    /// the marked ones. The default is uniform.
    Population,
    /// The overdispersion of the counts of unmarked animals, a constant. The default is 1.
    UnmarkedDispersion,
    /// The overdispersion of the counts of unidentified animals, a constant. The default is 1.
    UnidentifiedDispersion,
    /// A run with the relative use of each cell of the telemetry grid. The default is uniform.
    Selection,
    /// A run with the parameters of the [`Metric`](crate::Metric). Required if it has any.
    Distance,
}

/// The animal, time and place for which a quantity is wanted. Positions count from 0.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub struct Context {
    /// A position among the survey's animals, unless the value is for any animal.
    pub animal: Option<usize>,
    /// The class.
    pub class: usize,
    /// A position among the survey's sessions.
    pub session: usize,
    /// Within the session; 0 for a quantity that has one value a session.
    pub occasion: usize,
    /// A position among that session's detectors, unless the value is for any detector.
    pub detector: Option<usize>,
    /// What the animal has learned by now.
    pub responses: Responses,
    /// Whether the value is for an animal like this one that is never detected.
    pub naive: bool,
}

/// The fields of a [`Context`], other than the session, occasion and class, on which an index may depend.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Dependence {
    pub(crate) animal: bool,
    pub(crate) detector: bool,
    pub(crate) responses: Responses,
}

impl Dependence {
    /// None of them.
    pub const NONE: Self = Self { animal: false, detector: false, responses: Responses::NONE };
    /// The animal, and whether it is naive.
    pub const ANIMAL: Self = Self { animal: true, ..Self::NONE };
    /// The detector.
    pub const DETECTOR: Self = Self { detector: true, ..Self::NONE };

    /// These responses.
    pub const fn on(responses: Responses) -> Self {
        Self { responses, ..Self::NONE }
    }

    /// All of them.
    pub fn all() -> Self {
        Self::ANIMAL | Self::DETECTOR | Self::on(Responses::ANYWHERE | Responses::AT_DETECTOR)
    }

    /// The context without the fields that do not matter.
    pub(crate) fn essence(self, context: Context) -> Context {
        Context {
            animal: context.animal.filter(|_| self.animal),
            detector: context.detector.filter(|_| self.detector),
            responses: context.responses & self.responses,
            naive: context.naive && self.animal,
            ..context
        }
    }
}

impl BitOr for Dependence {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self {
            animal: self.animal | other.animal,
            detector: self.detector | other.detector,
            responses: self.responses | other.responses,
        }
    }
}

/// Says where each quantity stands in the table of values. It is asked only while a likelihood is built.
///
/// Give equal values one index: that is how the likelihood knows which work animals can share. Any closure of the form
/// of [`index`](Self::index) is a layout.
pub trait Layout {
    /// The index of a quantity, or `None` for its default.
    fn index(&mut self, quantity: Quantity, context: &Context) -> Option<usize>;

    /// What that index may depend on. Saying less makes building faster.
    fn dependence(&self, _quantity: Quantity) -> Dependence {
        Dependence::all()
    }
}

impl<F: FnMut(Quantity, &Context) -> Option<usize>> Layout for F {
    fn index(&mut self, quantity: Quantity, context: &Context) -> Option<usize> {
        self(quantity, context)
    }
}
