//! Animals and their detections.

use serde::{Deserialize, Serialize};

/// The detections of one animal at one detector on one occasion. They sort in order of time, then by detector.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(from = "[u32; 4]", into = "[u32; 4]")]
pub struct Detection {
    /// The session.
    pub session: u32,
    /// The occasion within that session.
    pub occasion: u32,
    /// The position among that session's detectors, and 0 in non-spatial data.
    pub detector: u32,
    /// How many times. It exceeds 1 only at count detectors.
    pub count: u32,
}

impl Detection {
    /// A single detection.
    pub const fn new(session: u32, occasion: u32, detector: u32) -> Self {
        Self { session, occasion, detector, count: 1 }
    }

    pub(crate) fn time(self) -> (u32, u32) {
        (self.session, self.occasion)
    }
}

impl From<[u32; 4]> for Detection {
    fn from([session, occasion, detector, count]: [u32; 4]) -> Self {
        Self { session, occasion, detector, count }
    }
}

impl From<Detection> for [u32; 4] {
    fn from(detection: Detection) -> Self {
        [detection.session, detection.occasion, detection.detector, detection.count]
    }
}

/// One animal, or several with the same history and covariates.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(from = "Stored")]
pub struct Animal {
    pub(super) id: String,
    frequency: u32,
    lost: bool,
    detections: Vec<Detection>,
}

#[derive(Deserialize)]
struct Stored {
    id: String,
    frequency: u32,
    lost: bool,
    detections: Vec<Detection>,
}

impl From<Stored> for Animal {
    fn from(stored: Stored) -> Self {
        Self::new(stored.id, stored.detections).with_frequency(stored.frequency).with_loss(stored.lost)
    }
}

impl Animal {
    /// An animal with these detections, in any order. Those at one detector on one occasion are added up.
    /// An empty `id` becomes the animal's position in its survey, from 1.
    pub fn new(id: impl Into<String>, mut detections: Vec<Detection>) -> Self {
        detections.sort_unstable();
        detections.dedup_by(|next, kept| {
            let same = (next.time(), next.detector) == (kept.time(), kept.detector);
            if same {
                kept.count = kept.count.saturating_add(next.count);
            }
            same
        });
        Self { id: id.into(), frequency: 1, lost: false, detections }
    }

    /// Makes it stand for `frequency` animals.
    pub fn with_frequency(self, frequency: u32) -> Self {
        Self { frequency, ..self }
    }

    /// Says whether it was lost on capture: not released after its last detection.
    pub fn with_loss(self, lost: bool) -> Self {
        Self { lost, ..self }
    }

    /// The label.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// How many animals it stands for.
    pub fn frequency(&self) -> u32 {
        self.frequency
    }

    /// Whether it was not released after its last detection.
    pub fn is_lost(&self) -> bool {
        self.lost
    }

    /// The detections, sorted by session, occasion and detector. In a survey there is at least one.
    pub fn detections(&self) -> &[Detection] {
        &self.detections
    }

    /// The detections in one session.
    pub fn detections_in(&self, session: usize) -> &[Detection] {
        let from = &self.detections[self.detections.partition_point(|d| (d.session as usize) < session)..];
        &from[..from.partition_point(|d| d.session as usize == session)]
    }

    /// The session of the first detection.
    pub fn first_session(&self) -> usize {
        self.detections.first().map_or(0, |detection| detection.session as usize)
    }

    /// The session of the last detection.
    pub fn last_session(&self) -> usize {
        self.detections.last().map_or(0, |detection| detection.session as usize)
    }

    /// The same animal with other detections.
    pub(crate) fn with_detections(&self, detections: Vec<Detection>) -> Self {
        Self::new(self.id.clone(), detections).with_frequency(self.frequency).with_loss(self.lost)
    }
}
