//! The first visit of each animal to each detector, at a cost that follows the number of visits.
//!
//! Lay the pairs of an animal and a detector along a line, each with a width no less than its rate r of visits, and run
//! a Poisson process of rate 1 along the line. If the first point within a pair's width is at offset x, then x is
//! exponential, so x / r is the time of the pair's first visit. The process leaps over pairs without a point, and only
//! where it lands is the true rate needed. Widths come from the model's envelope, ring by ring of the index.

use super::index::{Index, MAX_DEPTH, RINGS, Square};
use super::{DetectionModel, Envelope};
use crate::{Resident, Stream};

/// No pair is wider than this, so the process misses a pair of greater rate with chance e⁻⁶⁴.
pub(crate) const WIDEST: f64 = 64.0;

/// The most landings beyond the last ring that an animal may expect for a unit of effort.
const FAR_LANDINGS: f64 = 0.2;

/// The bounds on the hazards of the animals of one session.
pub(crate) struct Bounds<'a> {
    index: &'a Index,
    profiles: Vec<Profile>,
    animals: Vec<Reach<'a>>,
}

/// A depth of the index, and an envelope's greatest hazard in each ring at that depth.
struct Profile {
    envelope: Option<Envelope>,
    depth: usize,
    hazards: [f64; RINGS + 1],
}

struct Reach<'a> {
    square: &'a Square,
    profile: usize,
    /// The length of the animal's line for a unit of effort.
    length: f64,
}

/// A point of the process within the width of one pair.
#[derive(Clone, Copy)]
pub(crate) struct Landing {
    pub animal: usize,
    pub detector: usize,
    /// The effort for which the width was set.
    pub effort: f64,
    pub offset: f64,
    pub width: f64,
}

impl<'a> Bounds<'a> {
    pub fn new<M: DetectionModel + ?Sized>(index: &'a Index, alive: &[Resident], model: &M) -> Self {
        let mut profiles: Vec<Profile> = Vec::new();
        let reach = |&animal: &Resident| {
            let envelope = model.envelope(animal);
            // A few recent envelopes cover populations of one class or several.
            let known = (0..profiles.len()).rev().take(4).find(|&i| profiles[i].envelope == envelope);
            let profile = known.unwrap_or_else(|| {
                profiles.push(Profile::new(index, envelope, model));
                profiles.len() - 1
            });
            let Profile { depth, hazards, .. } = &profiles[profile];
            let square = index.square(animal.centre, *depth);
            let length = square.counts.iter().zip(hazards).map(|(count, hazard)| count * hazard).sum();
            Reach { square, profile, length }
        };
        let animals = alive.iter().map(reach).collect();
        Self { index, profiles, animals }
    }

    /// Runs the process along one animal's line, for the greatest `effort` of any detector, and adds the first point in each
    /// pair to `landings`. `gap` is the distance to its next point, which carries over from line to line.
    ///
    /// No step waits for the pair of the step before, and no branch depends on the ring, so the steps overlap.
    #[inline]
    pub fn walk(&self, animal: usize, effort: f64, gap: &mut f64, stream: &mut Stream, landings: &mut Vec<Landing>) {
        let Reach { square, profile, length } = self.animals[animal];
        if *gap >= length * effort {
            *gap -= length * effort;
            return;
        }
        let widths = self.profiles[profile]
            .hazards
            .map(|hazard| if hazard * effort < WIDEST { hazard * effort } else { WIDEST });
        let mut starts = [0.0; RINGS + 2];
        for ring in 0..=RINGS {
            starts[ring + 1] = starts[ring] + square.counts[ring] * widths[ring];
        }
        let (mut position, mut previous) = (*gap, usize::MAX);
        while position < starts[RINGS + 1] {
            let ring = starts[1..=RINGS].iter().map(|&start| usize::from(start <= position)).sum::<usize>();
            let (band, width, along) = (self.index.band(square, ring), widths[ring], position - starts[ring]);
            let skipped = ((along / width) as u32).min(band.len() as u32 - 1);
            let (detector, offset) = (band[skipped as usize] as usize, (along - f64::from(skipped) * width).max(0.0));
            let is_new = detector != previous && (ring < RINGS || self.index.is_far(square, detector));
            landings.push(Landing { animal, detector, effort, offset, width });
            landings.truncate(landings.len() - usize::from(!is_new));
            previous = detector;
            // The further points of a wide pair are not worth drawing.
            if width > 2.0 {
                position += width - offset;
            }
            position += stream.exponential();
        }
        *gap = position - starts[RINGS + 1];
    }
}

impl Profile {
    fn new<M: DetectionModel + ?Sized>(index: &Index, envelope: Option<Envelope>, model: &M) -> Self {
        let bound = |depth, ring| {
            let hazard =
                envelope.map(|envelope| envelope.beyond(model.least_distance(index.inner_radius(depth, ring))));
            // Where nothing sound is known, every pair is looked at.
            hazard.filter(|hazard| (0.0..1e200).contains(hazard)).unwrap_or(1e200)
        };
        let detectors = index.points().len() as f64;
        let far = |depth| detectors * bound(depth, RINGS);
        // Smaller squares give tighter bounds, until the detectors beyond their rings begin to matter.
        let depth = (1..=MAX_DEPTH).take_while(|&depth| far(depth) <= FAR_LANDINGS).last().unwrap_or(0);
        // With a faint curve that never happens, and squares far below its scale would only cost memory.
        let resolved = |depth| bound(depth, RINGS) >= 0.5 * bound(depth, 0);
        let depth = (0..depth).find(|&depth| resolved(depth)).unwrap_or(depth);
        Self { envelope, depth, hazards: std::array::from_fn(|ring| bound(depth, ring)) }
    }
}
