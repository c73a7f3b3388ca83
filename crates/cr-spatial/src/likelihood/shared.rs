//! Everything that the histories of a batch have in common, at one set of values.

use rayon::prelude::*;

use super::{Likelihood, Surface};
use crate::{
    Block, Error, Transition,
    chain::{Chain, LinkScratch, Links, Setting, Stages},
    compile::{Batch, MOST_CLASSES},
    field::{Bells, Curve, Inputs, Tape, WideFields},
    pool::Pool,
    resight::Sightings,
    space::{DistanceTable, Geometry},
};

/// The real values of a batch, and the fields that follow from them alone.
#[derive(Default)]
pub(super) struct Fields {
    pub values: Vec<f64>,
    reaches: Vec<f64>,
    bells: Vec<Bells>,
    pub table: DistanceTable,
    wide: WideFields,
    transitions: Vec<Box<dyn Transition>>,
    pub centres: Vec<Surface>,
    pub settlements: Vec<Vec<Block>>,
    pub tapes: Pool<Tape>,
    pub links: Pool<LinkScratch>,
}

#[derive(Default)]
pub(super) struct Shared {
    pub fields: Fields,
    pub priors: Stages,
    pub sequels: Stages,
    /// For each naive animal, its chance of being detected in each class, and in all.
    pub detected: Vec<([f64; MOST_CLASSES], f64)>,
}

impl Fields {
    pub fn inputs<'a>(&'a self, likelihood: &'a Likelihood, batch: &'a Batch) -> Inputs<'a> {
        let geometry = Geometry { space: &likelihood.space, table: likelihood.ruler.as_ref().map(|_| &self.table) };
        let Self { values, reaches, bells, wide, .. } = self;
        let (shape, vectors) = (&likelihood.shape, likelihood.vectors);
        Inputs {
            program: &batch.program,
            shape,
            geometry,
            vectors,
            values,
            reaches,
            bells,
            wide: &wide.values,
            stops_at_wide: true,
        }
    }

    pub fn setting<'a>(&'a self, inputs: &'a Inputs<'a>, batch: &'a Batch) -> Setting<'a> {
        let links = Links {
            vectors: inputs.vectors,
            values: &self.values,
            movers: &batch.movers,
            transitions: &self.transitions,
        };
        Setting { inputs, links, scratch: &self.links }
    }

    fn set(&mut self, likelihood: &Likelihood, batch: &Batch, values: &[f64], is_unbounded: bool) -> Result<(), Error> {
        if !batch.program.gather(values, &mut self.values) {
            return Err(Error::Infeasible);
        }
        batch.program.reaches(&likelihood.shape, &self.values, &mut self.reaches);
        if let Some(ruler) = &likelihood.ruler {
            let range = Curve::reach(&batch.shapes.0, batch.shapes.1, &likelihood.shape, &self.values);
            let (parameters, range) =
                (&values[likelihood.runs.distance.clone()], if is_unbounded { f64::INFINITY } else { range });
            if !ruler.measure(&likelihood.space, parameters, range, &mut self.table) {
                return Err(Error::Infeasible);
            }
        }
        if let Some(movement) = &likelihood.movement {
            let count = self.transitions.len().max(batch.movers.len());
            self.transitions.resize_with(count, || movement.transition(likelihood.vectors));
            self.transitions.par_iter_mut().zip(&batch.movers).try_for_each(|(transition, mover)| {
                let parameters = mover.parameters.map(|slot| self.values[slot.index()]);
                let settlement = mover.settlement.map(|index| &self.settlements[index as usize][..]);
                self.links.with(|scratch| transition.set(parameters, settlement, &mut scratch.kernel))
            })?;
        }
        let mut bells = std::mem::take(&mut self.bells);
        bells.resize_with(bells.len().max(self.reaches.len()), Bells::default);
        let (inputs, totals) = (self.inputs(likelihood, batch), batch.program.totals.par_iter().zip(&self.reaches));
        bells.par_iter_mut().zip(totals).for_each(|(bells, (total, &reach))| bells.set(&inputs, total, reach));
        self.bells = bells;
        let mut wide = std::mem::take(&mut self.wide);
        wide.evaluate(&Inputs { stops_at_wide: false, ..self.inputs(likelihood, batch) }, &self.tapes);
        self.wide = wide;
        Ok(())
    }
}

impl Shared {
    /// Reads the runs of values that all batches share.
    pub fn set_runs(&mut self, likelihood: &Likelihood, values: &[f64]) -> Result<(), Error> {
        if values.len() < likelihood.values {
            return Err(Error::TooFewValues { given: values.len(), needed: likelihood.values });
        }
        let (runs, tiling, Fields { centres, settlements, .. }) =
            (&likelihood.runs, &likelihood.space.tiling, &mut self.fields);
        centres.resize_with(runs.centres.len(), Surface::default);
        for (surface, &first) in centres.iter_mut().zip(&runs.centres) {
            surface.set((tiling, likelihood.vectors), first, values)?;
        }
        settlements.resize_with(runs.settlements.len(), Vec::new);
        for (blocks, &first) in settlements.iter_mut().zip(&runs.settlements) {
            let weights = &values[first..first + tiling.cells()];
            if !weights.iter().all(|weight| (1e-100..1e100).contains(weight)) {
                return Err(Error::Infeasible);
            }
            tiling.to_blocks(weights, blocks);
        }
        Ok(())
    }

    /// With `is_unbounded`, distances are measured however long they are.
    pub fn set_batch(
        &mut self,
        likelihood: &Likelihood,
        batch: &Batch,
        values: &[f64],
        is_unbounded: bool,
    ) -> Result<(), Error> {
        let Self { fields, priors, sequels, detected } = self;
        fields.set(likelihood, batch, values, is_unbounded)?;
        let inputs = fields.inputs(likelihood, batch);
        let setting = fields.setting(&inputs, batch);
        if batch.sequels.is_empty() {
            priors.evaluate_priors(setting, &batch.priors, &fields.centres);
        } else {
            rayon::join(
                || priors.evaluate_priors(setting, &batch.priors, &fields.centres),
                || sequels.evaluate_sequels(setting, &batch.sequels),
            );
        }
        detected.clear();
        detected.extend(batch.naives.iter().map(|naive| {
            let (mut by_class, mut overall) = ([0.0; MOST_CLASSES], 0.0);
            for (chance, (share, visits)) in by_class.iter_mut().zip(&naive.0) {
                for &(stage, wide) in visits {
                    let tiles = (0..).zip(priors.field(stage));
                    *chance +=
                        tiles.map(|(tile, prior)| inputs.vectors.dot(prior, inputs.wide(wide, tile))).sum::<f64>();
                }
                overall += inputs.values[share.index()] * *chance;
            }
            (by_class, overall)
        }));
        Ok(())
    }

    pub fn chain<'a>(&'a self, likelihood: &Likelihood, batch: &'a Batch, inputs: &'a Inputs<'a>) -> Chain<'a> {
        Chain {
            inputs,
            links: self.fields.setting(inputs, batch).links,
            priors: &self.priors,
            sequels: &self.sequels,
            reach: likelihood.movement.as_ref().and_then(|movement| movement.reach()),
            is_complete: batch.sightings.as_ref().is_some_and(Sightings::needs_centres),
        }
    }
}
