//! Recognising a detector from one session to the next.

use std::sync::Arc;

use super::Session;
use crate::space::{Point, PointIndex};

/// Detectors this close, in metres, stand at the same place.
const SAME_PLACE: f64 = 1e-3;

/// The distinct detectors of a whole survey. Those of different sessions are one detector if they stand within 1 mm.
#[derive(Clone, Debug, PartialEq)]
pub struct DetectorPlaces {
    points: Vec<Point>,
    of_session: Vec<Vec<u32>>,
}

impl DetectorPlaces {
    pub(crate) fn of(sessions: &[Session]) -> Self {
        let mut places = Self { points: Vec::new(), of_session: Vec::new() };
        for (position, session) in sessions.iter().enumerate() {
            let shares =
                |other: &Session| other.detectors.iter().zip(&session.detectors).any(|(a, b)| Arc::ptr_eq(a, b));
            let matched = match sessions[..position].iter().position(shares) {
                Some(earlier) => places.of_session[earlier].clone(),
                None => places.take_in(session.detectors().map_or(&[], |detectors| detectors.points())),
            };
            places.of_session.push(matched);
        }
        places
    }

    /// Matches each point to a known place that no other has taken, or adds it.
    fn take_in(&mut self, points: &[Point]) -> Vec<u32> {
        let index = PointIndex::new(&self.points);
        let mut taken = vec![false; self.points.len()];
        let mut place = |&point: &Point| match index.within(point, SAME_PLACE).into_iter().find(|&known| !taken[known])
        {
            Some(known) => {
                taken[known] = true;
                known as u32
            }
            None => {
                self.points.push(point);
                self.points.len() as u32 - 1
            }
        };
        points.iter().map(&mut place).collect()
    }

    /// The places, in order of first use.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// For each detector of a session, its position in [`DetectorPlaces::points`].
    pub fn of_session(&self, session: usize) -> &[u32] {
        self.of_session.get(session).map_or(&[], Vec::as_slice)
    }
}
