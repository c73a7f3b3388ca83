//! What compiling gives: batches of animals whose fields over the whole mask fit in memory together.

use std::ops::Range;

use cr_data::Point;

use crate::{
    chain::{Mover, Path, Prior, Sequel, Stage},
    field::{Curve, Probes, Program, Slot},
    resight::Sightings,
};

/// The runs of values that all batches share, each by the index of its first.
#[derive(Default)]
pub(crate) struct Runs {
    /// Distributions over the mask, which are uniform without an index.
    pub centres: Vec<Option<usize>>,
    pub settlements: Vec<usize>,
    pub distance: Range<usize>,
}

/// One or more animals with the same probability.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct History {
    /// One for each class to which it may belong. There is none if the probability is 1.
    pub paths: Vec<Path>,
    /// The naive animal by whose chance of detection it is divided.
    pub naive: Option<u32>,
    /// In a mark-resight survey, which run of occasions it was at large on.
    pub cohort: u32,
}

/// For each class of an animal not yet detected: its share, and where it may be detected in each session.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Naive(pub Vec<(Slot, Vec<(Stage, u32)>)>);

pub(crate) struct Batch {
    pub program: Program,
    /// By session.
    pub priors: Vec<Vec<Prior>>,
    /// By the number of sessions that follow, less one.
    pub sequels: Vec<Vec<Sequel>>,
    pub movers: Vec<Mover>,
    pub naives: Vec<Naive>,
    /// With their frequencies, neighbours together.
    pub histories: Vec<(History, f64)>,
    /// The position of each animal, and of its history.
    pub members: Vec<(usize, usize)>,
    /// The number of histories in each task, which does not depend on the number of threads.
    pub task: usize,
    /// Every shape in use, and the level of `log f` down to which distances are needed.
    pub shapes: (Vec<Curve>, f64),
    /// The naive animal that stands for any, and the slot of the abundance. Only the first batch has them.
    pub population: Option<(u32, Slot)>,
    pub sightings: Option<Sightings>,
    pub visitors: Option<Probes>,
}

/// The position of each source along a curve that keeps neighbours together (Morton's order). Animals that are taken in this
/// order share most of their work with those just before them.
pub(super) fn spatial_keys(sources: &[Point]) -> Vec<u32> {
    let (low, high) = Point::bounds(sources).unwrap_or_default();
    let scale = f64::from(u16::MAX) / (high.x - low.x).max(high.y - low.y).max(1e-9);
    let interleaved = |offset: f64| (0..16).map(|bit| ((offset * scale) as u32 >> bit & 1) << (2 * bit)).sum::<u32>();
    sources.iter().map(|at| interleaved(at.x - low.x) | interleaved(at.y - low.y) << 1).collect()
}

/// The order in which to take the histories of a batch, by the keys of their sources.
pub(super) fn spatial_order(histories: &[History], keys: &[u32]) -> Vec<usize> {
    let key = |history: &History| {
        let mut hits = history.paths.iter().flat_map(|path| &path.steps).flat_map(|step| &step.hits);
        hits.next().map(|hit| keys[hit.source as usize])
    };
    let mut order: Vec<usize> = (0..histories.len()).collect();
    order.sort_by_cached_key(|&index| key(&histories[index]));
    order
}

/// Tasks must be many enough to share out evenly, and few enough that adding up their derivatives costs little.
pub(super) fn task_size(histories: usize, moves: bool) -> usize {
    let tasks = if moves { (histories / 32).clamp(16, 48) } else { (histories / 80).next_power_of_two().clamp(2, 16) };
    histories.div_ceil(tasks).clamp(1, 160)
}
