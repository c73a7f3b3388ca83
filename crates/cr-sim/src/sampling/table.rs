//! Counts by occasion and detector.

/// A count for each occasion and detector of one session: interference, or sightings without an identity.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Table {
    detectors: usize,
    counts: Vec<u32>,
}

impl Table {
    pub(crate) fn zeros(occasions: usize, detectors: usize) -> Self {
        Self { detectors, counts: vec![0; occasions * detectors] }
    }

    pub(crate) fn occasion_mut(&mut self, occasion: usize) -> &mut [u32] {
        &mut self.counts[occasion * self.detectors..][..self.detectors]
    }

    /// All the counts, occasion after occasion: that of occasion s and detector k is at s K + k.
    pub fn counts(&self) -> &[u32] {
        &self.counts
    }

    /// The sum of the counts.
    pub fn total(&self) -> u64 {
        self.counts.iter().map(|&count| u64::from(count)).sum()
    }
}
