//! What an animal may have learned from its earlier detections.

use std::ops::{BitAnd, BitOr};

use cr_data::Detection;

/// A set of learned responses.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Responses(u8);

impl Responses {
    /// The empty set.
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

    /// The responses that one earlier detection causes on an occasion.
    pub fn after(detection: &Detection, session: usize, occasion: usize) -> Self {
        match session.saturating_sub(detection.session as usize) {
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

    /// Whether the two sets share a response.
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
