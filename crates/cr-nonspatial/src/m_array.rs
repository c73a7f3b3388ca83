//! The counts that are sufficient for models in which only time matters.

use cr_data::{Animal, Survey};
use serde::Serialize;

/// Releases and first recaptures, with each session collapsed to caught or not (Burnham et al. 1987).
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct MArray {
    /// The animals caught in each session for the first time, and those caught before.
    pub(crate) new: Vec<Cohort>,
    pub(crate) old: Vec<Cohort>,
}

/// Some of the animals caught in one session.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Cohort {
    pub caught: u64,
    pub released: u64,
    /// How many were next caught in each session.
    pub next: Vec<u64>,
}

/// The classical counts for one session (Jolly 1965).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct SessionCounts {
    /// The session, from 1.
    pub session: usize,
    /// `n`: the animals caught.
    #[serde(rename = "n")]
    pub caught: u64,
    /// `R`: those released.
    #[serde(rename = "R")]
    pub released: u64,
    /// `m`: those caught that had been caught in an earlier session.
    #[serde(rename = "m")]
    pub marked: u64,
    /// `r`: those caught that were caught again later.
    #[serde(rename = "r")]
    pub recaptured: u64,
    /// `z`: those not caught, but caught both before and after.
    #[serde(rename = "z")]
    pub missed: u64,
}

/// What became of the animals released in one session.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Releases {
    /// The session, from 1.
    pub session: usize,
    /// How many were released.
    pub released: u64,
    /// How many were next caught in each session of the study.
    pub recaptured: Vec<u64>,
    /// How many were never caught again.
    pub never: u64,
}

impl MArray {
    /// The array of a whole survey.
    pub fn of(survey: &Survey) -> Self {
        Self::of_some(survey, |_| true)
    }

    /// The array of those animals, by position, that `keep` accepts.
    pub fn of_some(survey: &Survey, keep: impl Fn(usize) -> bool) -> Self {
        let sessions = survey.sessions().len();
        let empty = vec![Cohort { caught: 0, released: 0, next: vec![0; sessions] }; sessions];
        let mut array = Self { new: empty.clone(), old: empty };
        survey.animals().iter().enumerate().filter(|(index, _)| keep(*index)).for_each(|(_, animal)| array.add(animal));
        array
    }

    fn add(&mut self, animal: &Animal) {
        let count = u64::from(animal.frequency());
        let mut sessions =
            animal.detections().chunk_by(|a, b| a.session == b.session).map(|run| run[0].session as usize).peekable();
        while let Some(session) = sessions.next() {
            let cohort =
                if session == animal.first_session() { &mut self.new[session] } else { &mut self.old[session] };
            cohort.caught += count;
            cohort.released += if animal.is_lost() && sessions.peek().is_none() { 0 } else { count };
            if let Some(&next) = sessions.peek() {
                cohort.next[next] += count;
            }
        }
    }

    /// A row for each session of release.
    pub fn rows(&self) -> Vec<Releases> {
        let row = |(index, (new, old)): (usize, (&Cohort, &Cohort))| {
            let recaptured: Vec<u64> = new.next.iter().zip(&old.next).map(|(new, old)| new + old).collect();
            let released = new.released + old.released;
            Releases { session: index + 1, released, never: released - recaptured.iter().sum::<u64>(), recaptured }
        };
        self.new.iter().zip(&self.old).enumerate().map(row).collect()
    }

    /// The counts of each session.
    pub fn counts(&self) -> Vec<SessionCounts> {
        let mut awaited = 0;
        let counts = |(index, (new, old)): (usize, (&Cohort, &Cohort))| {
            let recaptured: u64 = new.next.iter().chain(&old.next).sum();
            let missed = awaited - old.caught;
            awaited = missed + recaptured;
            let (caught, released) = (new.caught + old.caught, new.released + old.released);
            SessionCounts { session: index + 1, caught, released, marked: old.caught, recaptured, missed }
        };
        self.new.iter().zip(&self.old).enumerate().map(counts).collect()
    }
}
