//! The description of a mark-resight survey.

use cr_data::Counts;
use serde::{Deserialize, Serialize};

/// How the cells of a table by occasion and detector are grouped.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Pool {
    /// One group for each detector.
    Detector,
    /// One group of all.
    Total,
}

/// The occasions of a mark-resight session, and its counts of animals that were not identified.
///
/// The counts are treated as independent of each other and of the histories, so the result is a pseudo-likelihood.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct ResightDesign {
    pub(super) marking: Vec<usize>,
    pub(super) marked: Option<u64>,
    pub(super) unmarked: Option<Counts>,
    pub(super) unidentified: Option<Counts>,
    pub(super) pooling: Option<Pool>,
}

impl ResightDesign {
    /// Animals are marked on these occasions, counted from 0, and sighted on the others.
    pub fn with_marking(occasions: Vec<usize>) -> Self {
        Self { marking: occasions, ..Self::default() }
    }

    /// Every occasion is for sighting. Animals were marked beforehand: this many, if that is known.
    pub fn sighting_only(marked: Option<u64>) -> Self {
        Self { marked, ..Self::default() }
    }

    /// Gives the counts of unmarked animals, and of marked ones that were not identified.
    pub fn counts(self, unmarked: Option<Counts>, unidentified: Option<Counts>) -> Self {
        Self { unmarked, unidentified, ..self }
    }

    /// Groups the cells of the tables that are given by occasion.
    pub fn pooling(self, pooling: Option<Pool>) -> Self {
        Self { pooling, ..self }
    }

    pub(crate) fn is_sighting(&self, occasion: usize) -> bool {
        !self.marking.contains(&occasion)
    }

    pub(crate) fn is_sighting_only(&self) -> bool {
        self.marking.is_empty()
    }
}
