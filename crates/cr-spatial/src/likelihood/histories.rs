//! Summing the histories of a batch, in tasks whose bounds do not depend on the number of threads.

use std::sync::Arc;

use rayon::prelude::*;

use crate::{
    Block,
    chain::{Chain, Fault, Pass, PathScratch},
    compile::{Batch, History, MOST_CLASSES},
    field::{Adjoint, Target},
    pool::Pool,
};

/// Neighbours share what is on the tape. It is carried back once it has this many blocks, while still in the last cache.
const TAPE_BLOCKS: usize = 4000;

#[derive(Clone, Copy)]
pub(super) enum Wanted<'a> {
    Values,
    /// Also derivatives, and with them those of the mean of each cohort's tilt, if there are any.
    Slopes(&'a [Vec<Block>]),
    /// Also the distributions of the centres, summed by cohort.
    Cohorts,
}

/// The log probability of a history, and the chance of each class given it.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub ln_value: f64,
    pub classes: [f64; MOST_CLASSES],
}

#[derive(Default)]
pub(super) struct Task {
    pub adjoint: Adjoint,
    pub outcomes: Vec<Outcome>,
    fault: Option<Fault>,
}

#[derive(Default)]
pub(super) struct HistoryScratch {
    pub passes: [Pass; MOST_CLASSES],
    pub path: PathScratch,
}

pub(super) struct Histories {
    scratch: Arc<Pool<HistoryScratch>>,
    tasks: Vec<Task>,
    used: usize,
}

impl Histories {
    pub fn new(scratch: Arc<Pool<HistoryScratch>>) -> Self {
        Self { scratch, tasks: Vec::new(), used: 0 }
    }

    /// `Σ frequency × log P`.
    pub fn evaluate(&mut self, chain: Chain, batch: &Batch, wanted: Wanted) -> Result<f64, Fault> {
        let chunks = batch.histories.par_chunks(batch.task);
        self.used = chunks.len();
        self.tasks.resize_with(self.tasks.len().max(self.used), Task::default);
        chunks.zip(&mut self.tasks).with_max_len(1).for_each(|(histories, task)| {
            task.fault = self.scratch.with(|scratch| task.run((chain, batch), histories, wanted, scratch)).err();
        });
        self.tasks().iter().find_map(|task| task.fault).map_or(Ok(()), Err)?;
        Ok(self.outcomes().zip(&batch.histories).map(|(outcome, history)| history.1 * outcome.ln_value).sum())
    }

    pub fn tasks(&self) -> &[Task] {
        &self.tasks[..self.used]
    }

    pub fn outcomes(&self) -> impl Iterator<Item = &Outcome> {
        self.tasks().iter().flat_map(|task| &task.outcomes)
    }
}

impl Task {
    fn run(
        &mut self,
        (chain, batch): (Chain, &Batch),
        histories: &[(History, f64)],
        wanted: Wanted,
        scratch: &mut HistoryScratch,
    ) -> Result<(), Fault> {
        let Self { adjoint, outcomes, .. } = self;
        adjoint.reset(chain.inputs);
        outcomes.clear();
        scratch.path.tape.clear(chain.inputs);
        scratch.path.tape.reserve(2 * TAPE_BLOCKS);
        for (history, frequency) in histories {
            let outcome = scratch.evaluate(chain, history)?;
            outcomes.push(outcome);
            for (path, pass) in
                history.paths.iter().zip(&mut scratch.passes).filter(|entry| outcome.classes[entry.0.class] > 0.0)
            {
                let weight = frequency * outcome.classes[path.class];
                match wanted {
                    Wanted::Values => {}
                    Wanted::Slopes(tilts) => {
                        let tilt = tilts.get(history.cohort as usize).map(Vec::as_slice);
                        let is_constant =
                            batch.priors[path.prior.level as usize][path.prior.index as usize].is_constant;
                        chain.pull_back((path, pass), (weight, tilt), is_constant, &mut scratch.path, adjoint);
                    }
                    Wanted::Cohorts => chain.centres(path, pass, weight).for_each(|(tile, block)| {
                        chain.inputs.vectors.add_scaled(
                            adjoint.block(Target::Cohort(history.cohort), tile),
                            1.0,
                            &block,
                        );
                    }),
                }
            }
            if scratch.path.tape.len() > TAPE_BLOCKS {
                scratch.path.tape.pull_back(chain.inputs, adjoint);
            }
        }
        scratch.path.tape.pull_back(chain.inputs, adjoint);
        Ok(())
    }
}

impl HistoryScratch {
    pub fn evaluate(&mut self, chain: Chain, history: &History) -> Result<Outcome, Fault> {
        let passes = &mut self.passes[..history.paths.len()];
        history
            .paths
            .iter()
            .zip(passes.iter_mut())
            .try_for_each(|(path, pass)| chain.evaluate(path, pass, &mut self.path))?;
        let top = passes.iter().map(|pass| pass.ln_value).fold(f64::NEG_INFINITY, f64::max);
        let mut classes = [0.0; MOST_CLASSES];
        history.paths.iter().zip(passes).for_each(|(path, pass)| classes[path.class] = (pass.ln_value - top).exp());
        let total: f64 = classes.iter().sum();
        let outcome = Outcome { ln_value: top + total.ln(), classes: classes.map(|class| class / total) };
        if outcome.ln_value.is_finite() { Ok(outcome) } else { Err(Fault::Infeasible) }
    }
}
