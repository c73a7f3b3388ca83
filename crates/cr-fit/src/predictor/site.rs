//! Where a parameter is evaluated.

use std::ops::{BitAnd, BitOr};

use cr_data::Detection;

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

/// A set of learned responses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) struct Responses(u8);

impl Responses {
    pub const NONE: Self = Self(0);
    /// `b`: detected on any earlier occasion.
    pub const EVER: Self = Self(1);
    /// `B` of the open types: detected earlier in this session, or in the one before.
    pub const RECENT: Self = Self(2);
    /// `bsession`: detected earlier in this session.
    pub const IN_SESSION: Self = Self(4);
    /// `Bsession`, which is also `B` of the closed types: detected on the previous occasion of this session.
    pub const PREVIOUS: Self = Self(8);
    /// The four above.
    pub const ANYWHERE: Self = Self(15);
    /// The same four for one detector: `bk`, `Bk`, `bksession` and `Bksession`.
    pub const AT_DETECTOR: Self = Self(15 << 4);

    /// The responses on an occasion, given an animal's sorted detections. Those to a detector are left out.
    pub fn before(detections: &[Detection], session: usize, occasion: usize) -> Self {
        let earlier = detections.partition_point(|d| (d.session as usize, d.occasion as usize) < (session, occasion));
        detections[..earlier].last().map_or(Self::NONE, |last| Self::after(last, session, occasion))
    }

    /// The responses that one detection, which must be earlier, causes on an occasion.
    pub fn after(detection: &Detection, session: usize, occasion: usize) -> Self {
        match session - detection.session as usize {
            0 if detection.occasion as usize + 1 == occasion => Self::ANYWHERE,
            0 => Self::EVER | Self::RECENT | Self::IN_SESSION,
            1 => Self::EVER | Self::RECENT,
            _ => Self::EVER,
        }
    }

    /// These responses, as responses to one detector.
    pub const fn at_detector(self) -> Self {
        Self(self.0 << 4)
    }

    pub fn intersects(self, other: Self) -> bool {
        self & other != Self::NONE
    }
}

impl BitOr for Responses {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Responses {
    type Output = Self;
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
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
