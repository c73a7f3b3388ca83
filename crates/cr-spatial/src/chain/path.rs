//! The probability of one history in one class: a pass backwards over its steps.

use super::{
    Link, LinkScratch, Links, Stage, Stages, first_margin,
    step::{NOWHERE, StepValues},
    window::{self, TOLERANCE},
};
use crate::{
    Block, Patch,
    field::{Curve, Inputs, Tape, Term},
    interner::Number,
    simd::lane_sum,
    space::TileBox,
};

/// Detections at one source.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Hit {
    pub source: u32,
    pub curve: Curve,
    pub count: Number,
}

/// A session, or several between which the animal is known to have stayed alive in one place.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Step {
    /// From the step before.
    pub link: Link,
    /// The nodes whose weighted sum is the log probability of the record, but for the [`Paraboloid`] of the hits if they have one.
    pub terms: Vec<Term>,
    /// The most frequent first.
    pub hits: Vec<Hit>,
    /// Whether its hits give no bound on it.
    pub is_unbounded: bool,
}

impl Step {
    pub fn detections(&self) -> f64 {
        self.hits.iter().map(|hit| hit.count.0).sum()
    }

    /// Whether the record says anything of where the centre is.
    fn is_anchored(&self) -> bool {
        self.is_unbounded || !self.hits.is_empty()
    }
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Path {
    pub class: usize,
    pub prior: Stage,
    pub steps: Vec<Step>,
    pub sequel: Option<Stage>,
    /// The slots whose logarithms are factors of the whole path, with their weights.
    pub logs: Vec<Term>,
    pub constant: Number,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Fault {
    Infeasible,
    /// Distances are needed beyond the range to which they were measured.
    OutOfRange,
}

/// What the backward pass over a path leaves for the forward one.
#[derive(Default)]
pub(crate) struct Pass {
    pub(super) steps: Vec<StepValues>,
    /// The scaled probability.
    pub(super) mass: f64,
    pub ln_value: f64,
}

#[derive(Default)]
pub(crate) struct PathScratch {
    pub tape: Tape,
    bounds: Vec<(u32, f64)>,
    boxes: Vec<TileBox>,
    pub(super) slope: Vec<Block>,
    pub(super) next: Vec<Block>,
    pub(super) kept: Vec<usize>,
    pub(super) link: LinkScratch,
}

/// What paths read.
#[derive(Clone, Copy)]
pub(crate) struct Chain<'a> {
    pub inputs: &'a Inputs<'a>,
    pub links: Links<'a>,
    pub priors: &'a Stages,
    pub sequels: &'a Stages,
    /// That of the movement.
    pub reach: Option<usize>,
    /// Whether no cell may be left out.
    pub is_complete: bool,
}

impl Chain<'_> {
    /// Sets `pass.ln_value`, widening the windows until what they leave out is within the tolerance.
    pub fn evaluate(&self, path: &Path, pass: &mut Pass, scratch: &mut PathScratch) -> Result<(), Fault> {
        pass.steps.resize_with(pass.steps.len().max(path.steps.len()), StepValues::default);
        let logs = path.logs.iter().map(|term| term.weight.0 * self.inputs.values[term.index as usize].ln());
        let factors = path.constant.0 + logs.sum::<f64>();
        let mut extra = if self.is_complete { f64::INFINITY } else { 0.0 };
        for attempt in 0.. {
            self.choose_tiles(path, extra, &mut pass.steps[..path.steps.len()], scratch);
            let (ln_scale, error) = self.backward(path, pass, scratch)?;
            let excess = error / (TOLERANCE * pass.mass);
            if error == 0.0 || pass.mass > 0.0 && excess <= 1.0 {
                pass.ln_value =
                    if ln_scale > 0.1 * NOWHERE { factors + ln_scale + pass.mass.ln() } else { f64::NEG_INFINITY };
                break;
            }
            if extra.is_infinite() {
                let is_cut_short = self.inputs.geometry.table.is_some_and(|table| table.range().is_finite());
                return Err(if is_cut_short { Fault::OutOfRange } else { Fault::Infeasible });
            }
            extra = match attempt {
                0 | 1 if pass.mass > 0.0 && excess.is_finite() => extra + excess.ln() + 3.0,
                0 => 300.0,
                _ => f64::INFINITY,
            };
        }
        if pass.ln_value.is_nan() { Err(Fault::Infeasible) } else { Ok(()) }
    }

    /// A step with detections takes the tiles that they allow, and any other those that a centre can cross on its way.
    fn choose_tiles(&self, path: &Path, extra: f64, values: &mut [StepValues], scratch: &mut PathScratch) {
        let tiling = &self.inputs.geometry.space.tiling;
        for (position, (step, values)) in
            path.steps.iter().zip(values.iter_mut()).enumerate().filter(|s| s.1.0.is_anchored())
        {
            let margin = first_margin(tiling.cells(), position, step) + extra;
            values.margin = margin;
            values.outside = window::select(self.inputs, step, margin, &mut scratch.bounds, &mut values.tiles);
        }
        if path.steps.iter().all(Step::is_anchored) {
            return;
        }
        let reach = self.reach.filter(|_| !tiling.positions().is_empty());
        let around = |step: &Step, values: &StepValues, carried: TileBox| match reach {
            Some(reach) if step.is_anchored() => tiling.box_around(&values.tiles).widened(reach),
            Some(reach) => carried.widened(reach),
            None => TileBox::EVERYWHERE,
        };
        scratch.boxes.clear();
        scratch.boxes.push(TileBox::EVERYWHERE);
        for (step, values) in path.steps.iter().zip(values.iter()).rev() {
            scratch.boxes.push(around(step, values, scratch.boxes[scratch.boxes.len() - 1]));
        }
        let mut from_behind = TileBox::EVERYWHERE;
        for (position, step) in path.steps.iter().enumerate() {
            let (before, rest) = values.split_at_mut(position);
            let values = &mut rest[0];
            if !step.is_anchored() {
                values.tiles.clear();
                match before.last() {
                    Some(previous) if step.link.mover.is_none() => values.tiles.extend_from_slice(&previous.tiles),
                    _ if reach.is_none() => values.tiles.extend_from_slice(tiling.all()),
                    _ => tiling.tiles_in(
                        from_behind.intersection(scratch.boxes[path.steps.len() - 1 - position]),
                        &mut values.tiles,
                    ),
                }
            }
            from_behind = around(step, values, from_behind);
        }
    }

    /// Sets `pass.mass`, and returns the logarithm of its scale and a bound on what it leaves out.
    fn backward(&self, path: &Path, pass: &mut Pass, scratch: &mut PathScratch) -> Result<(f64, f64), Fault> {
        let (vectors, sequel) = (self.inputs.vectors, path.sequel.map(|stage| self.sequels.field(stage)));
        // Of the step ahead: its greatest product, and bounds on the exact one and on the error, anywhere on the mask.
        let (mut peak, mut ceiling, mut error, mut ln_scale) = (1.0_f64, 1.0, 0.0_f64, 0.0);
        // The errors of the first step: where its tiles are, as a multiple of its record, and anywhere else.
        let (mut within, mut without) = (0.0, 0.0);
        for (position, step) in path.steps.iter().enumerate().rev() {
            let (values, later) = pass.steps[position..path.steps.len()].split_first_mut().ok_or(Fault::Infeasible)?;
            if let Some(later) = later.first() {
                let (link, patch) =
                    (path.steps[position + 1].link, Patch { tiles: &later.tiles, blocks: &later.product });
                self.links.back(link, patch, &values.tiles, &mut values.ahead, &mut scratch.link);
            }
            let top = values.set_logarithms(self.inputs, step, &mut scratch.tape)?;
            let shift = if step.is_anchored() { top.max(NOWHERE) + peak.ln() } else { 0.0 };
            values.set_products(vectors, shift, later.is_empty().then_some(sequel));
            ln_scale += shift;
            (within, without) =
                (error, if step.is_anchored() { (values.outside - shift).exp() * ceiling } else { error });
            if step.is_anchored() && position > 0 {
                error = (error / peak).max(without);
                peak = values.peaks.iter().copied().fold(1e-280, f64::max);
                // What follows narrows a step further than its own detections did, and the move into it can use that.
                let least = peak * (2.0 - values.margin).exp();
                scratch.kept.clear();
                scratch.kept.extend((0..values.tiles.len()).filter(|&index| values.peaks[index] >= least));
                error += values.peaks.iter().copied().filter(|&own| own < least).fold(0.0, f64::max);
                values.keep(&scratch.kept, step, !later.is_empty());
                ceiling = peak + error;
            }
        }
        let (first, prior) = (&pass.steps[0], self.priors.field(path.prior));
        let (mut mass, mut recorded) = (0.0, 0.0);
        for ((&tile, product), record) in first.tiles.iter().zip(&first.product).zip(&first.record) {
            let prior = &prior[tile as usize];
            mass += vectors.dot(product, prior);
            recorded += if within > 0.0 { lane_sum!(vectors, |record, prior| record * prior.abs()) } else { 0.0 };
        }
        pass.mass = mass;
        Ok((ln_scale, within * recorded + without * self.priors.mass(path.prior)))
    }
}
