//! Where a parameter is evaluated.

use std::ops::BitOr;

use cr_spatial::Responses;

/// The animal, time and place at which a parameter is needed. Fields that its formula does not read are ignored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Site {
    pub stratum: usize,
    /// A position among the stratum's animals. Without one, numeric covariates stand at their mean and factors at
    /// their first level, and likewise for `detector` and `cell`.
    pub animal: Option<usize>,
    pub session: usize,
    /// Within the session. A parameter that has one value a session takes occasion 0.
    pub occasion: usize,
    /// A position among that session's detectors.
    pub detector: Option<usize>,
    /// A cell of the parameter's [`Grid`](super::Grid).
    pub cell: Option<usize>,
    pub class: usize,
    pub responses: Responses,
    /// For an animal not yet caught: every response is false, and design data take their naive values.
    pub naive: bool,
}

impl Site {
    pub fn in_session(session: usize) -> Self {
        Self { session, ..Self::default() }
    }
}

/// The fields of a [`Site`] on which a parameter depends. A family need not enumerate the others.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Axes {
    pub animal: bool,
    pub session: bool,
    pub occasion: bool,
    pub detector: bool,
    pub cell: bool,
    pub class: bool,
    pub responses: Responses,
    /// Whether it reads a column of design data that has a naive value.
    pub naive: bool,
}

impl BitOr for Axes {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self {
            animal: self.animal | other.animal,
            session: self.session | other.session,
            occasion: self.occasion | other.occasion,
            detector: self.detector | other.detector,
            cell: self.cell | other.cell,
            class: self.class | other.class,
            responses: self.responses | other.responses,
            naive: self.naive | other.naive,
        }
    }
}
