//! The spatial families, closed and open.
//!
//! Each is one or more likelihoods of `cr_spatial` (a [`Part`] for each independent session) that read one flat [`Table`]
//! of real values. The [`planner`] fills that table's recipe from the formulas.

mod cautions;
mod checks;
mod custom;
mod derived;
mod memory;
mod overdispersion;
mod parts;
mod planner;
mod sketch;
mod start;
mod surfaces;
mod symbols;
mod table;

use std::sync::Arc;

use cr_data::Dataset;
use cr_movement::Stencil;
use cr_nonspatial::Recruitment;
use cr_spatial::Shape;

pub(crate) use custom::CustomParts;
use parts::Part;
use planner::{Life, Planner};
pub use surfaces::{Centre, SessionSurface, SurfaceCell};
use symbols::Symbols;
pub(crate) use symbols::shape_name;
use table::{Table, Values};

use crate::family::{Bound, Evaluator, Family, HistoryTerm};
use crate::inference::Inference;
use crate::predictor::{Binder, ParameterId, Reals, Start};
use crate::{Error, Estimates, FitOptions, Infeasible, ModelSpec, Overdispersion, Structure, Warning};

/// With fewer animals than this, a detection function of three parameters often has several maxima.
const FEW_ANIMALS: u64 = 40;

/// What a model and its calibrated form share.
struct Design {
    spec: ModelSpec,
    data: Arc<Dataset>,
    shape: Shape,
    stencil: Option<Stencil>,
    symbols: Symbols,
    table: Table,
    parts: Vec<Part>,
    /// For each animal of a Jolly-Seber type, its turnover when naive.
    lives: Vec<Arc<Life>>,
}

struct Spatial {
    design: Arc<Design>,
    /// For each session, the overdispersion of the counts of unmarked animals and then of unidentified ones.
    dispersions: Vec<f64>,
}

pub(crate) fn bind(spec: &ModelSpec, data: &Arc<Dataset>) -> Result<Bound, Error> {
    checks::refuse_unsuitable(spec, data)?;
    memory::refuse_too_large(spec, data)?;
    let shape = spec.custom.shape(spec.detectfn);
    let mut binder = Binder::new(spec, data)?;
    let stencil = parts::stencil(spec, data);
    let symbols = Symbols::declare(&mut binder, spec, data, &shape)?;
    let mut planner = Planner::new(&mut binder, &symbols, spec, data)?;
    let mut parts = parts::build(&mut planner, (spec, data), &shape, stencil.as_ref())?;
    let lives = planner.lives();
    let mut table = planner.finish();
    let parameters = binder.finish()?;
    table.bind_selection(&parameters, symbols.intercept, data)?;
    parts::bind_regions(&mut parts, &parameters, &symbols, data)?;
    let given = match spec.sightings.as_ref().and_then(|sightings| sightings.chat) {
        Some(Overdispersion::Given { unmarked, unidentified }) => [unmarked, unidentified],
        _ => [1.0; 2],
    };
    let dispersions = given.repeat(parts.len());
    let design = Design { spec: spec.clone(), data: data.clone(), shape, stencil, symbols, table, parts, lives };
    Ok((parameters, Box::new(Spatial { design: Arc::new(design), dispersions })))
}

impl From<cr_spatial::Error> for Infeasible {
    fn from(_: cr_spatial::Error) -> Self {
        Self
    }
}

impl Design {
    fn is_closed(&self) -> bool {
        self.spec.model_type.structure() == Structure::Closed
    }
}

/// The storage for evaluating a model on one thread.
struct Scratch<'a> {
    family: &'a Spatial,
    values: Values,
    parts: Vec<cr_spatial::Evaluator<'a>>,
}

impl Spatial {
    fn scratch(&self) -> Scratch<'_> {
        let parts = self.design.parts.iter().map(|part| part.likelihood.evaluator()).collect();
        Scratch { family: self, values: self.design.table.storage(), parts }
    }

    /// Storage whose table holds these real values.
    fn at(&self, reals: &Reals) -> Result<Scratch<'_>, Infeasible> {
        let mut scratch = self.scratch();
        scratch.set(reals)?;
        Ok(scratch)
    }
}

impl Scratch<'_> {
    fn set(&mut self, reals: &Reals) -> Result<(), Infeasible> {
        self.family.design.table.fill(reals, &self.family.dispersions, &mut self.values)
    }
}

impl Evaluator for Scratch<'_> {
    fn evaluate(&mut self, reals: &Reals, adjoint: Option<&mut Reals>) -> Result<f64, Infeasible> {
        self.set(reals)?;
        let (mut total, Values { flat, slopes, .. }) = (0.0, &mut self.values);
        slopes.fill(0.0);
        for part in &mut self.parts {
            total += part.evaluate(flat, adjoint.is_some().then_some(slopes))?;
        }
        adjoint.map_or(Ok(()), |adjoint| self.family.design.table.pull_back(reals, &mut self.values, adjoint))?;
        Ok(total)
    }
}

impl Family for Spatial {
    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        Box::new(self.scratch())
    }

    fn start(&self, start: &mut Start) {
        start::set(self, start);
    }

    fn derived(&self, at: &Inference) -> Result<Vec<Estimates>, Error> {
        derived::estimates(self, at)
    }

    fn warnings(&self, at: &Inference) -> Vec<Warning> {
        cautions::warnings(self, at)
    }

    fn histories(&self, reals: &Reals) -> Result<Vec<HistoryTerm>, Infeasible> {
        let (design, Scratch { values, parts, .. }) = (&*self.design, &mut self.at(reals)?);
        let model_type = design.spec.model_type;
        let mut terms = vec![HistoryTerm::default(); design.data.survey().animals().len()];
        for (part, evaluator) in design.parts.iter().zip(parts) {
            let has_pool = design.spec.sightings.as_ref().is_none_or(|spec| !spec.marking_occasions.is_empty());
            let abundance = part.abundance.filter(|_| has_pool).map(|index| values.flat[index]);
            for (term, history) in terms.iter_mut().zip(evaluator.histories(&values.flat)?) {
                let Some(history) = history else { continue };
                *term = HistoryTerm {
                    loglik: history.ln_probability - history.detected.ln(),
                    expected: abundance.map(|abundance| abundance * history.ln_probability.exp()),
                    pdot: (model_type.structure() != Structure::Cjs).then_some(history.detected),
                    classes: if history.classes.len() > 1 { history.classes } else { Vec::new() },
                };
            }
        }
        Ok(terms)
    }

    fn sketch(&self, reals: &Reals) -> Option<(ModelSpec, Dataset)> {
        sketch::of(&self.design, reals)
    }

    fn kinked(&self) -> Vec<ParameterId> {
        self.design.symbols.cost.into_iter().collect()
    }

    fn is_suspect(&self, reals: &Reals) -> bool {
        let is_floored = self.design.spec.model_type.recruitment() == Some(Recruitment::Growth);
        let is_sparse = self.design.symbols.shape.is_some() && self.design.data.animal_count() < FEW_ANIMALS;
        is_sparse
            || is_floored
                && self.at(reals).is_ok_and(|mut scratch| self.design.table.shortfall(&mut scratch.values).is_some())
    }

    fn has_numerical_gradient(&self) -> bool {
        !self.design.spec.custom.is_empty()
    }

    fn calibrate(&self, at: &Inference, options: &FitOptions) -> Result<Option<Vec<f64>>, Error> {
        let is_wanted =
            self.design.spec.sightings.as_ref().is_some_and(|spec| spec.chat == Some(Overdispersion::Simulate));
        is_wanted.then(|| overdispersion::estimate(self, &at.reals, options.seed.unwrap_or(0))).transpose()
    }

    fn calibrated(&self, constants: &[f64]) -> Option<Box<dyn Family>> {
        let suits = constants.len() == self.dispersions.len() && constants.iter().all(|&c| c >= 1.0 && c.is_finite());
        suits
            .then(|| Box::new(Self { design: self.design.clone(), dispersions: constants.to_vec() }) as Box<dyn Family>)
    }
}
