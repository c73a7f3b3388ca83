//! The state of a compilation: the layout, and what the current batch has so far.

use std::mem::take;

use rustc_hash::FxHashMap;

use super::{
    Batch, History, Naive, Plan, Runs,
    batch::{spatial_order, task_size},
    exposure::Exposures,
};
use crate::{
    Context, Dependence, DetectionFunction, Error, Layout, Quantity,
    chain::{Mover, Prior, Sequel, Stage, first_margin},
    field::{Curve, Node, Probes, Program, Slot},
    interner::Interner,
    resight::Sightings,
};

const DETECTION: [Quantity; 3] = [Quantity::Intercept, Quantity::Sigma, Quantity::Shape];
const LIFE: [Quantity; 4] = [Quantity::Survival, Quantity::Entry, Quantity::MoveA, Quantity::MoveB];

/// Picks out parameters by what they depend on.
type Differs = fn(Dependence) -> bool;

pub(crate) struct Compiler<'a> {
    pub plan: &'a Plan<'a>,
    layout: &'a mut dyn Layout,
    /// What the intercept, sigma and the shape depend on, each and together.
    pub(super) by_parameter: [Dependence; 3],
    pub(super) detection: Dependence,
    /// Whether anything depends on the animal.
    pub(super) by_animal: bool,
    centres: Interner<Option<usize>>,
    settlements: Interner<usize>,
    distance: std::ops::Range<usize>,
    values: usize,
    pub draft: Draft,
}

/// A batch in the making.
#[derive(Default)]
pub(crate) struct Draft {
    pub program: Program,
    pub(super) exposures: Exposures,
    pub(super) shapes: Interner<Curve>,
    pub(super) priors: Vec<Interner<Prior>>,
    pub(super) sequels: Vec<Interner<Sequel>>,
    /// The last stage of a prior or the first of a sequel, by the context of its session.
    pub(super) known_priors: FxHashMap<Context, Stage>,
    pub(super) known_sequels: FxHashMap<(Context, usize), Option<Stage>>,
    pub(super) known_naives: FxHashMap<Option<usize>, u32>,
    /// For each class, the logarithm of the sum by which the chances of its fixes are divided.
    pub(super) ranges: FxHashMap<Curve, Node>,
    pub(super) movers: Interner<Mover>,
    pub(super) naives: Interner<Naive>,
    pub cohorts: Interner<(usize, usize)>,
    histories: Interner<History>,
    frequencies: Vec<f64>,
    members: Vec<(usize, usize)>,
    pub population: Option<(u32, Slot)>,
    pub sightings: Option<Sightings>,
    pub(super) visitors: Option<Probes>,
}

impl<'a> Compiler<'a> {
    pub(super) fn new(plan: &'a Plan<'a>, layout: &'a mut dyn Layout) -> Result<Self, Error> {
        let by_parameter = DETECTION.map(|quantity| layout.dependence(quantity));
        let detection = by_parameter.into_iter().fold(Dependence::NONE, |all, one| all | one);
        let by_animal = detection.animal || LIFE.into_iter().any(|quantity| layout.dependence(quantity).animal);
        let (centres, settlements, draft) = Default::default();
        let mut compiler = Self {
            plan,
            layout,
            by_parameter,
            detection,
            by_animal,
            centres,
            settlements,
            distance: 0..0,
            values: 0,
            draft,
        };
        let count = plan.model.metric.parameters();
        if count > 0 {
            let first = compiler.run(Quantity::Distance, compiler.any_animal(), count);
            compiler.distance = first
                .map(|first| first..first.saturating_add(count))
                .ok_or(Error::MissingQuantity(Quantity::Distance))?;
        }
        Ok(compiler)
    }

    /// The context of the first session, for no animal in particular.
    pub fn any_animal(&self) -> Context {
        Context { session: self.plan.model.sessions.start, naive: true, ..Context::default() }
    }

    pub(super) fn index(&mut self, quantity: Quantity, context: Context) -> Option<usize> {
        self.run(quantity, context, 1)
    }

    pub(super) fn run(&mut self, quantity: Quantity, context: Context, length: usize) -> Option<usize> {
        let first = self.layout.index(quantity, &context)?;
        self.values = self.values.max(first.saturating_add(length));
        Some(first)
    }

    /// The slot of a quantity whose default is 1.
    pub fn slot(&mut self, quantity: Quantity, context: Context) -> Slot {
        let (index, shape) = (self.index(quantity, context), &self.plan.model.shape);
        let is_power = shape.built_in().is_some_and(|function| function != DetectionFunction::HAN);
        let feasible = match quantity {
            Quantity::Intercept if shape.is_probability() => 0.0..=1.0,
            Quantity::Identification | Quantity::Survival | Quantity::Share => 0.0..=1.0,
            Quantity::Sigma | Quantity::UnmarkedDispersion | Quantity::UnidentifiedDispersion => 1e-40..=1e40,
            Quantity::Shape if is_power => 1e-40..=1e40,
            Quantity::Shape | Quantity::Entry | Quantity::MoveA | Quantity::MoveB => -1e100..=1e100,
            _ => 0.0..=1e100,
        };
        self.draft.program.slot(index, feasible)
    }

    pub fn required(&mut self, quantity: Quantity, context: Context) -> Result<Slot, Error> {
        Some(self.slot(quantity, context)).filter(|&slot| slot != Slot::ONE).ok_or(Error::MissingQuantity(quantity))
    }

    /// The detection function in a context. Of the parameters of `like`, only those that `differs` picks are asked for anew.
    pub(super) fn curve(&mut self, context: Context, like: Option<(Curve, Differs)>) -> Result<Curve, Error> {
        let mut slots = like.map_or([Slot::ONE; 3], |(curve, _)| [curve.intercept, curve.sigma, curve.shape]);
        let count = 2 + usize::from(self.plan.model.shape.has_third_parameter());
        for (position, slot) in slots.iter_mut().enumerate().take(count) {
            if like.is_none_or(|(_, differs)| differs(self.by_parameter[position])) {
                *slot = self.required(DETECTION[position], context)?;
            }
        }
        let curve = Curve { intercept: slots[0], sigma: slots[1], shape: slots[2] };
        if like.is_none_or(|(like, _)| like.unscaled() != curve.unscaled()) {
            self.draft.shapes.intern(curve.unscaled());
        }
        Ok(curve)
    }

    pub fn shapes(&self) -> Vec<Curve> {
        self.draft.shapes.to_vec()
    }

    /// The position among [`Runs::centres`] of a distribution over the mask.
    pub fn centres(&mut self, quantity: Quantity, context: Context) -> u32 {
        let first = self.run(quantity, context, self.plan.model.mask.len());
        self.centres.intern(first)
    }

    pub(super) fn are_uniform(&self, centres: u32) -> bool {
        self.centres[centres as usize].is_none()
    }

    pub(super) fn settlement(&mut self, context: Context) -> Option<u32> {
        let first = self.run(Quantity::Settlement, context, self.plan.model.mask.len())?;
        Some(self.settlements.intern(first))
    }

    pub(super) fn add_history(&mut self, history: History, frequency: f64, animal: Option<usize>) {
        let draft = &mut self.draft;
        let index = draft.histories.intern(history) as usize;
        draft.frequencies.resize(draft.histories.len(), 0.0);
        draft.frequencies[index] += frequency;
        draft.members.extend(animal.map(|animal| (animal, index)));
    }

    pub(super) fn has_animals(&self) -> bool {
        !self.draft.members.is_empty()
    }

    /// The number of fields that the batch keeps over the whole mask.
    pub(super) fn fields(&self) -> usize {
        let Draft { program, priors, sequels, movers, .. } = &self.draft;
        let stages = priors.iter().map(|level| level.len()).chain(sequels.iter().map(|level| level.len()));
        program.wide_nodes() + 2 * (stages.sum::<usize>() + movers.len())
    }

    pub(super) fn finish_batch(&mut self, keys: &[u32]) -> Batch {
        let draft = take(&mut self.draft);
        let order = spatial_order(&draft.histories, keys);
        let mut rank = vec![0; order.len()];
        order.iter().enumerate().for_each(|(position, &index)| rank[index] = position);
        let mut histories: Vec<(usize, (History, f64))> =
            rank.iter().copied().zip(draft.histories.into_items().into_iter().zip(draft.frequencies)).collect();
        histories.sort_unstable_by_key(|entry| entry.0);
        let histories: Vec<(History, f64)> = histories.into_iter().map(|entry| entry.1).collect();

        let model = self.plan.model;
        let steps = histories.iter().flat_map(|entry| &entry.0.paths).flat_map(|path| path.steps.iter().enumerate());
        let margin = |(position, step): (usize, _)| {
            first_margin(model.mask.len(), 0, step) + step.detections() + 2.0 * position as f64
        };
        let needs_all = model.telemetry.is_some() || draft.sightings.as_ref().is_some_and(Sightings::needs_centres);
        let level = if needs_all { f64::NEG_INFINITY } else { -steps.map(margin).fold(30.0, f64::max) };
        Batch {
            program: draft.program,
            priors: draft.priors.into_iter().map(Interner::into_items).collect(),
            sequels: draft.sequels.into_iter().map(Interner::into_items).collect(),
            movers: draft.movers.into_items(),
            naives: draft.naives.into_items(),
            members: draft.members.into_iter().map(|(animal, index)| (animal, rank[index])).collect(),
            task: task_size(histories.len(), model.movement.is_some()),
            histories,
            shapes: (draft.shapes.into_items(), level),
            population: draft.population,
            sightings: draft.sightings,
            visitors: draft.visitors,
        }
    }

    pub(super) fn finish(self) -> (Runs, usize) {
        let (centres, settlements) = (self.centres.into_items(), self.settlements.into_items());
        (Runs { centres, settlements, distance: self.distance }, self.values)
    }
}
