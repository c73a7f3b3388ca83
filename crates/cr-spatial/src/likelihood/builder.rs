//! The choices that make a model.

use std::{ops::Range, sync::Arc};

use cr_data::{Mask, Survey};
use cr_nonspatial::Distribution;
use serde::{Deserialize, Serialize};

use super::Likelihood;
use crate::{
    DetectionFunction, Error, Layout, Metric, Movement, ResightDesign, Shape, Tiling, Vectors,
    compile::{MOST_CLASSES, Plan, compile},
    space::{Ruler, Space},
};

/// What the likelihood takes as given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Conditioning {
    /// The number detected: `Σ log(Pᵢ / pᵢ)`.
    #[default]
    Detected,
    /// Nothing: the same, with the log probability of the number detected.
    Full(Distribution),
    /// Each animal's entry in the session of its first detection: `Σ log Pᵢ`.
    FirstSession,
    /// That whole session, so that a history starts in the next one with its centre anywhere.
    Release,
}

/// The number of trials behind a count.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", expecting = "expected a whole number or \"usage\"")]
#[non_exhaustive]
pub enum BinomialSize {
    /// One for each unit of usage.
    Usage,
    /// This many, each with the whole usage.
    #[serde(untagged)]
    Fixed(u32),
}

/// How traps that hold an animal compete for it.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum MultiCatch {
    /// As hazards: trap `k` catches it with the chance `(1 - exp(-H)) eₖ / H`, where `H = Σ eₖ`.
    #[default]
    Hazard,
    /// As odds: the chance is `wₖ / (1 + Σ w)`, where `wₖ` is the usage times the intercept times `f`.
    MultinomialLogit,
}

/// An animal located by telemetry.
#[derive(Clone, Debug)]
pub struct Collared {
    pub(crate) fixes: Vec<usize>,
    pub(crate) class: Option<usize>,
    pub(crate) animal: Option<usize>,
}

impl Collared {
    /// An animal with a fix in each of these cells of the telemetry grid, which may repeat.
    pub fn new(fixes: Vec<usize>) -> Self {
        Self { fixes, class: None, animal: None }
    }

    /// Gives its class.
    #[must_use]
    pub fn of_class(self, class: Option<usize>) -> Self {
        Self { class, ..self }
    }

    /// Says that it is the survey's animal at this position, so that one centre explains its fixes and its detections.
    #[must_use]
    pub fn detected_as(self, animal: Option<usize>) -> Self {
        Self { animal, ..self }
    }
}

/// Describes a [`Likelihood`]. The default is a half-normal hazard, Euclidean distance, static centres and one class, over
/// all the sessions, conditional on the number detected.
#[derive(Clone)]
#[must_use]
pub struct Builder<'a> {
    pub(crate) survey: &'a Survey,
    pub(crate) mask: &'a Mask,
    pub(crate) sessions: Range<usize>,
    pub(crate) shape: Shape,
    pub(crate) metric: Metric,
    pub(crate) binomial_size: Option<BinomialSize>,
    pub(crate) multi_catch: MultiCatch,
    pub(crate) movement: Option<Arc<dyn Movement>>,
    pub(crate) classes: usize,
    pub(crate) known_classes: &'a [Option<usize>],
    pub(crate) conditioning: Conditioning,
    pub(crate) telemetry: Option<(&'a Mask, Vec<Collared>)>,
    pub(crate) resight: Option<ResightDesign>,
    pub(crate) has_histories: bool,
    vectors: Vectors,
}

impl<'a> Builder<'a> {
    pub(super) fn new(survey: &'a Survey, mask: &'a Mask) -> Self {
        Self {
            survey,
            mask,
            sessions: 0..survey.sessions().len(),
            shape: Shape::default(),
            metric: Metric::default(),
            binomial_size: None,
            multi_catch: MultiCatch::default(),
            movement: None,
            classes: 1,
            known_classes: &[],
            conditioning: Conditioning::default(),
            telemetry: None,
            resight: None,
            has_histories: true,
            vectors: Vectors::default(),
        }
    }

    /// Takes one session alone, as a closed population of the animals first detected in it.
    pub fn session(self, session: usize) -> Self {
        Self { sessions: session..session.saturating_add(1), ..self }
    }

    /// Sets the detection function.
    pub fn detection(self, shape: impl Into<Shape>) -> Self {
        Self { shape: shape.into(), ..self }
    }

    /// Sets how distance is measured.
    pub fn metric(self, metric: Metric) -> Self {
        Self { metric, ..self }
    }

    /// Makes counts binomial. They are Poisson by default.
    pub fn binomial_size(self, binomial_size: Option<BinomialSize>) -> Self {
        Self { binomial_size, ..self }
    }

    /// Sets the rule for traps that hold an animal.
    pub fn multi_catch(self, multi_catch: MultiCatch) -> Self {
        Self { multi_catch, ..self }
    }

    /// Lets centres take a step between sessions. The movement must be over the same mask.
    pub fn movement(self, movement: Option<Arc<dyn Movement>>) -> Self {
        Self { movement, ..self }
    }

    /// Gives every animal one of up to eight classes for life. `known` is empty, or has for each animal its class if
    /// that was observed.
    pub fn classes(self, classes: usize, known: &'a [Option<usize>]) -> Self {
        Self { classes, known_classes: known, ..self }
    }

    /// Sets what is taken as given.
    pub fn conditioning(self, conditioning: Conditioning) -> Self {
        Self { conditioning, ..self }
    }

    /// Adds animals whose fixes fall in the cells of `grid` in proportion to the detection function times
    /// [`Quantity::Selection`](crate::Quantity::Selection) (Royle et al. 2013). For one session only.
    pub fn telemetry(self, grid: &'a Mask, animals: Vec<Collared>) -> Self {
        Self { telemetry: Some((grid, animals)), ..self }
    }

    /// Makes it a mark-resight survey. For one session only.
    pub fn resight(self, design: ResightDesign) -> Self {
        Self { resight: Some(design), ..self }
    }

    /// Leaves out the capture histories and fixes, for questions about the design alone: where animals would be
    /// detected, and [how many each detector would meet](super::Evaluator::visitors).
    pub fn without_histories(self) -> Self {
        Self { has_histories: false, telemetry: None, ..self }
    }

    /// Chooses the vector instructions, in place of the widest that the processor has.
    pub fn vectors(self, vectors: Vectors) -> Self {
        Self { vectors, ..self }
    }

    /// Builds the likelihood.
    ///
    /// # Errors
    /// If the choices contradict each other or the data, or the layout lacks a required quantity.
    pub fn build(self, layout: &mut dyn Layout) -> Result<Likelihood, Error> {
        self.check()?;
        let plan = Plan::new(&self)?;
        let (mask, mut tiling) = (self.mask, self.movement.as_ref().map(|movement| Arc::clone(movement.tiling())));
        let lay = || Arc::new(Tiling::new(mask));
        let (batches, runs, values) = rayon::in_place_scope(|scope| {
            scope.spawn(|_| _ = tiling.get_or_insert_with(lay));
            compile(&plan, layout)
        })?;
        let tiling = tiling.unwrap_or_else(lay);
        let animals = (self.survey.animals().len(), plan.count() as f64);
        let space = Space::new(tiling, plan.sources);
        let ruler = Ruler::new(&self.metric, &space)?;
        let Self { shape, movement, vectors, conditioning, classes, .. } = self;
        let scratch = Default::default();
        Ok(Likelihood {
            space,
            shape,
            ruler,
            movement,
            vectors,
            conditioning,
            classes,
            runs,
            batches,
            animals,
            values,
            scratch,
        })
    }

    fn check(&self) -> Result<(), Error> {
        let no_such = |what, index| Err(Error::NoSuch { what, index });
        if self.sessions.end > self.survey.sessions().len() || self.sessions.is_empty() {
            return no_such("session", self.sessions.start);
        }
        let collars = self.telemetry.iter().flat_map(|(_, collars)| collars);
        let classes = self.known_classes.iter().copied().chain(collars.clone().map(|collar| collar.class));
        if let Some(class) = classes.flatten().find(|&class| class >= self.classes) {
            return no_such("class", class);
        }
        let cells = self.telemetry.as_ref().map_or(0, |(grid, _)| grid.len());
        if let Some(&cell) = collars.clone().flat_map(|collar| &collar.fixes).find(|&&cell| cell >= cells) {
            return no_such("cell of the telemetry grid", cell);
        }
        let in_session = |animal: usize| {
            self.survey.animals().get(animal).is_some_and(|animal| self.sessions.contains(&animal.first_session()))
        };
        let known_of = |collar: &Collared| *self.known_classes.get(collar.animal?)?;
        let has_two_classes =
            collars.clone().any(|collar| known_of(collar).zip(collar.class).is_some_and(|(a, b)| a != b));
        if let Some(animal) = collars.filter_map(|collar| collar.animal).find(|&animal| !in_session(animal)) {
            return no_such("animal of this session", animal);
        }
        let (is_open, has_resight) = (self.sessions.len() > 1, self.resight.is_some());
        let has_other_mask = |movement: &Arc<dyn Movement>| movement.tiling().points() != self.mask.points();
        let conflicts = [
            (self.shape.built_in() == Some(DetectionFunction::UN), "`detectfn = \"UN\"`", "a likelihood"),
            (!(1..=MOST_CLASSES).contains(&self.classes), "a likelihood", "no classes, or more than eight"),
            (
                ![0, self.survey.animals().len()].contains(&self.known_classes.len()),
                "a list of classes",
                "another number of animals",
            ),
            (has_two_classes, "a collar's class", "another for the same animal in the captures"),
            (self.binomial_size == Some(BinomialSize::Fixed(0)), "a `binomial_size` of 0", "counts"),
            (self.movement.as_ref().is_some_and(has_other_mask), "movement", "another mask than its own"),
            (is_open && self.telemetry.is_some(), "telemetry", "an open population"),
            (is_open && has_resight, "mark-resight", "an open population"),
            (has_resight && self.classes > 1, "mark-resight", "classes"),
            (has_resight && self.binomial_size.is_some(), "mark-resight", "`binomial_size`"),
            (has_resight && self.telemetry.is_some(), "mark-resight", "telemetry"),
            (
                has_resight && !matches!(self.conditioning, Conditioning::Full(_)),
                "mark-resight",
                "a conditional likelihood",
            ),
        ];
        conflicts
            .into_iter()
            .find(|conflict| conflict.0)
            .map_or(Ok(()), |(_, part, other)| Err(Error::Incompatible { part, other }))
    }
}
