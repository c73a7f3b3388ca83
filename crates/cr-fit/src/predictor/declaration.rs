//! What a family says about each of its parameters.

use std::ops::{BitOr, Range, Sub};

use cr_formula::Link;

/// A set of kinds of predictor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Kinds(u16);

impl Kinds {
    pub const NONE: Self = Self(0);
    /// `stratum` and stratum covariates.
    pub const STRATUM: Self = Self(1);
    /// `session`, `Session`, session covariates, and `t` in the open types.
    pub const SESSION: Self = Self(1 << 1);
    /// Occasion covariates, and `t`, `T` and `ts` in the closed types.
    pub const OCCASION: Self = Self(1 << 2);
    /// Individual covariates, and design data by animal that have no naive value.
    pub const ANIMAL: Self = Self(1 << 3);
    /// `age`, `Age` and `Age2`, which only the open types have.
    pub const AGE: Self = Self(1 << 4);
    /// `b`, `B`, `bsession`, `Bsession`, and design data by animal that have a naive value.
    pub const RESPONSE: Self = Self(1 << 5);
    /// `bk`, `Bk`, `bksession` and `Bksession`.
    pub const DETECTOR_RESPONSE: Self = Self(1 << 6);
    /// Detector covariates, by occasion or not.
    pub const DETECTOR: Self = Self(1 << 7);
    /// The columns of the parameter's [`Grid`], and `x` and `y` standardised over it.
    pub const CELL: Self = Self(1 << 8);
    /// `h2`, `h3` and the class covariate.
    pub const CLASS: Self = Self(1 << 9);

    /// What varies only by session and stratum.
    pub const TIME: Self = Self(Self::STRATUM.0 | Self::SESSION.0);
    /// What `phi` and recruitment take in a conditional open type. A full type takes away [`Kinds::INDIVIDUAL`].
    pub const TURNOVER: Self =
        Self(Self::TIME.0 | Self::OCCASION.0 | Self::INDIVIDUAL.0 | Self::RESPONSE.0 | Self::CLASS.0);
    /// What is unknown for an animal never caught.
    pub const INDIVIDUAL: Self = Self(Self::ANIMAL.0 | Self::AGE.0);

    pub fn contains(self, other: Self) -> bool {
        self.0 & other.0 == other.0
    }

    /// One kind in the user's words.
    pub(super) fn describe(self) -> &'static str {
        match self {
            Self::STRATUM => "a predictor of the stratum",
            Self::SESSION => "a predictor of the session",
            Self::OCCASION => "a predictor of the occasion",
            Self::ANIMAL => "an individual covariate",
            Self::AGE => "an individual's age",
            Self::RESPONSE => "a learned response",
            Self::DETECTOR_RESPONSE => "a learned response to one detector",
            Self::DETECTOR => "a detector covariate",
            Self::CELL => "a covariate of the habitat",
            _ => "a mixture class",
        }
    }
}

impl BitOr for Kinds {
    type Output = Self;
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Sub for Kinds {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// The sessions in which a parameter exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sessions {
    All,
    AllButFirst,
    AllButLast,
    /// It belongs to the whole study, and its rows in `real` have no session key.
    Whole,
}

impl Sessions {
    pub fn range(self, sessions: usize) -> Range<usize> {
        match self {
            Self::All | Self::Whole => 0..sessions,
            Self::AllButFirst => 1..sessions,
            Self::AllButLast => 0..sessions.saturating_sub(1),
        }
    }
}

/// The places that [`Site::cell`](super::Site::cell) counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Grid {
    Mask,
    Cost,
    /// `x` and `y` are those of [`Site::detector`](super::Site::detector), standardised over the detectors.
    Detectors,
}

/// A parameter of a family. Change the defaults with `Declaration { unit: "m", ..Declaration::new(…) }`.
#[derive(Clone, Debug)]
pub(crate) struct Declaration {
    pub name: String,
    /// The default link, which also sets the feasible values: 0 to 1 for logit, and 0 upwards for log.
    pub link: Link,
    pub allowed: Kinds,
    pub unit: &'static str,
    pub sessions: Sessions,
    /// Whether it has a value for each occasion, and not only for each session.
    pub by_occasion: bool,
    pub grid: Grid,
    /// Whether only its ratios matter, so that the intercept is held at 0.
    pub drops_intercept: bool,
    /// Whether it has rows in `real`.
    pub is_reported: bool,
    /// For each stratum, a number that is added to the table's value to give the reported one. Empty for none.
    pub added: Vec<f64>,
}

impl Declaration {
    pub fn new(name: &str, link: Link, allowed: Kinds) -> Self {
        Self {
            name: name.to_owned(),
            link,
            allowed,
            unit: "",
            sessions: Sessions::All,
            by_occasion: false,
            grid: Grid::Mask,
            drops_intercept: false,
            is_reported: true,
            added: Vec::new(),
        }
    }

    /// The least and greatest feasible values.
    pub fn range(&self) -> (f64, f64) {
        match self.link {
            Link::Identity => (f64::MIN, f64::MAX),
            Link::Log | Link::Mlogit => (0.0, f64::MAX),
            _ => (0.0, 1.0),
        }
    }
}
