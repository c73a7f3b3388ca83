//! Carrying derivatives from the shared fields back to the caller's values.

use super::{Likelihood, shared::Shared};
use crate::{
    Block, Patch, Vectors,
    chain::{Link, StageSlopes},
    compile::Batch,
    field::{Adjoint, Inputs, Target, WideSlopes},
};

/// The derivatives in the shared fields of one batch.
#[derive(Default)]
pub(crate) struct Slopes {
    pub adjoint: Adjoint,
    pub wide: WideSlopes,
    pub centres: Vec<Vec<Block>>,
    /// In the chance of detection of each naive animal.
    pub detected: Vec<f64>,
    priors: StageSlopes,
    sequels: StageSlopes,
    settlement: [Vec<Block>; 2],
    distances: Vec<Vec<f64>>,
}

impl Slopes {
    pub(super) fn reset(&mut self, likelihood: &Likelihood, batch: &Batch, inputs: &Inputs) {
        let tiles = likelihood.space.tiling.tiles();
        self.adjoint.reset(inputs);
        self.wide.reset(inputs);
        self.priors.reset(&batch.priors, tiles);
        self.sequels.reset(&batch.sequels, tiles);
        self.detected.clear();
        self.detected.resize(batch.naives.len(), 0.0);
        self.centres.resize_with(likelihood.runs.centres.len(), Vec::new);
        for blocks in &mut self.centres {
            blocks.clear();
            blocks.resize(tiles, Block::ZERO);
        }
    }

    /// Adds what one task gathered.
    pub fn absorb(&mut self, vectors: Vectors, task: &Adjoint) {
        self.adjoint.absorb(vectors, task);
        for (target, tile, block) in task.blocks() {
            let sum = match target {
                Target::Wide(index) => self.wide.block(index, tile),
                Target::Prior(stage) => &mut self.priors.field(stage)[tile as usize],
                Target::Sequel(stage) => &mut self.sequels.field(stage)[tile as usize],
                _ => continue,
            };
            vectors.add_scaled(sum, 1.0, block);
        }
    }

    /// Adds everything to the caller's gradient.
    pub(super) fn pull_back(
        &mut self,
        (likelihood, batch): (&Likelihood, &Batch),
        shared: &Shared,
        gradient: &mut [f64],
    ) {
        let fields = &shared.fields;
        let inputs = fields.inputs(likelihood, batch);
        let setting = fields.setting(&inputs, batch);
        self.pull_back_detection(batch, shared, &inputs);
        let Self { adjoint, wide, centres, priors, sequels, distances, .. } = self;
        if !batch.sequels.is_empty() || batch.priors.len() > 1 {
            rayon::join(
                || priors.reverse_priors(setting, &batch.priors, &shared.priors),
                || sequels.reverse_sequels(setting, &batch.sequels, &shared.sequels),
            );
        } else {
            priors.reverse_priors(setting, &batch.priors, &shared.priors);
        }
        priors.hand_on_priors((setting, &batch.priors, &shared.priors), (&fields.centres, centres), wide, adjoint);
        sequels.hand_on_sequels((setting, &batch.sequels, &shared.sequels), wide, adjoint);
        wide.pull_back(&inputs, &fields.tapes, adjoint);
        batch.program.scatter(&adjoint.slots, gradient);
        for (surface, slopes) in fields.centres.iter().zip(centres) {
            surface.pull_back((&likelihood.space.tiling, likelihood.vectors), slopes, gradient);
        }
        if let Some(ruler) = likelihood.ruler.as_ref().filter(|_| !likelihood.runs.distance.is_empty()) {
            let stretch = |row, tile| adjoint.get(Target::Stretch(row), tile);
            ruler.pull_back(
                (&likelihood.space, &fields.table),
                &stretch,
                distances,
                &mut gradient[likelihood.runs.distance.clone()],
            );
        }
        self.pull_back_settlement((likelihood, batch), shared, &inputs, gradient);
    }

    fn pull_back_detection(&mut self, batch: &Batch, shared: &Shared, inputs: &Inputs) {
        for ((naive, &slope), (by_class, _)) in batch.naives.iter().zip(&self.detected).zip(&shared.detected) {
            for ((share, visits), chance) in naive.0.iter().zip(by_class).filter(|_| slope != 0.0) {
                self.adjoint.add(*share, slope * chance);
                let weight = slope * inputs.values[share.index()];
                for &(stage, wide) in visits {
                    for ((tile, prior), sum) in (0..).zip(shared.priors.field(stage)).zip(self.priors.field(stage)) {
                        inputs.vectors.add_scaled(sum, weight, inputs.wide(wide, tile));
                        inputs.vectors.add_scaled(self.wide.block(wide, tile), weight, prior);
                    }
                }
            }
        }
    }

    /// The derivative in the log of a cell's weight is the mass that arrives there, less what would be expected to, given
    /// where the steps began.
    fn pull_back_settlement(
        &mut self,
        (likelihood, batch): (&Likelihood, &Batch),
        shared: &Shared,
        inputs: &Inputs,
        gradient: &mut [f64],
    ) {
        let (tiling, fields, [departures, expected]) = (&likelihood.space.tiling, &shared.fields, &mut self.settlement);
        for (index, mover) in (0..).zip(&batch.movers) {
            let Some(settlement) = mover.settlement.map(|index| index as usize) else { continue };
            departures.clear();
            departures.extend(
                tiling
                    .all()
                    .iter()
                    .map(|&tile| *self.adjoint.get(Target::Departures(index), tile).unwrap_or(&Block::ZERO)),
            );
            let (link, mass) =
                (Link { survival: None, mover: Some(index) }, Patch { tiles: tiling.all(), blocks: departures });
            fields.links.with(|scratch| {
                fields.setting(inputs, batch).links.spread(link, mass, tiling.all(), expected, &mut scratch.kernel)
            });
            for (tile, expected) in (0..).zip(expected.iter_mut()) {
                inputs.vectors.add_scaled(
                    expected,
                    -1.0,
                    self.adjoint.get(Target::Arrivals(index), tile).unwrap_or(&Block::ZERO),
                );
            }
            let cells = tiling.to_cells(expected).zip(tiling.to_cells(&fields.settlements[settlement]));
            let first = likelihood.runs.settlements[settlement];
            gradient[first..].iter_mut().zip(cells).for_each(|(sum, (shortfall, weight))| *sum -= shortfall / weight);
        }
    }
}
