//! Turning a survey into fields and chains, in which whatever animals have in common is stored once.

mod batch;
mod collars;
mod compiler;
mod exposure;
mod life;
mod plan;
mod record;
mod visitors;

pub(crate) use batch::{Batch, History, Naive, Runs};
pub(crate) use compiler::Compiler;
pub(crate) use exposure::Occasion;
pub(crate) use plan::{Law, Plan};

use crate::{Context, Error, Layout, Quantity};

pub(crate) const MOST_CLASSES: usize = 8;
/// A batch is closed when its fields over the whole mask come to this many cells.
const CELLS_PER_BATCH: usize = 1 << 20;
/// Yet it takes this many fields however large the mask, so that threads have work to share.
const LEAST_FIELDS: usize = 24;

/// The batches, the runs of values that they share, and the length that the table of values needs.
pub(crate) fn compile(plan: &Plan, layout: &mut dyn Layout) -> Result<(Vec<Batch>, Runs, usize), Error> {
    let mut compiler = Compiler::new(plan, layout)?;
    // Histories then lie in memory in about the order in which they are evaluated.
    let keys = batch::spatial_keys(&plan.sources);
    let place = |animal| plan.detections(animal).first().map(|first| keys[plan.source(first) as usize]);
    let mut animals: Vec<_> =
        plan.animals.iter().map(|&animal| (compiler.signature(animal), place(animal), animal)).collect();
    animals.sort_unstable();

    let mut batches = Vec::new();
    compiler.add_population()?;
    compiler.add_collars()?;
    let most_fields = (CELLS_PER_BATCH / plan.model.mask.len()).max(LEAST_FIELDS);
    for alike in animals.chunk_by(|a, b| a.0 == b.0) {
        if compiler.has_animals() && compiler.fields() > most_fields && plan.model.resight.is_none() {
            batches.push(compiler.finish_batch(&keys));
        }
        alike.iter().try_for_each(|&(.., animal)| compiler.add_animal(animal))?;
    }
    compiler.add_sightings()?;
    batches.push(compiler.finish_batch(&keys));
    let (runs, values) = compiler.finish();
    Ok((batches, runs, values))
}

impl Compiler<'_> {
    /// Equal for animals that are likely to share their fields, which should therefore be in one batch.
    fn signature(&mut self, animal: usize) -> Vec<Option<usize>> {
        if !self.by_animal {
            return Vec::new();
        }
        let model = self.plan.model;
        let mut wanted = vec![(Quantity::Sigma, model.sessions.end - 1), (Quantity::Intercept, model.sessions.end - 1)];
        if model.sessions.len() > 1 {
            wanted.push((Quantity::Survival, model.sessions.end - 2));
            if model.movement.as_ref().is_some_and(|movement| movement.parameters() > 0) {
                wanted.push((Quantity::MoveA, model.sessions.end - 2));
            }
        }
        let context = Context { animal: Some(animal), detector: Some(0), ..Context::default() };
        wanted.into_iter().map(|(quantity, session)| self.index(quantity, Context { session, ..context })).collect()
    }
}
