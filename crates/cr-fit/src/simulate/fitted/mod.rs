//! Surveys drawn from a fitted model, exactly as its likelihood describes them.

mod closed;
mod open;
mod steps;

use std::sync::Arc;

use cr_data::{Dataset, Detection, DetectorKind, Session, Stratum, Survey};
use cr_nonspatial::Distribution;
use cr_sim::{Categorical, Stream};

use super::catch::Catch;
use super::curves::Individual;
use super::field::{Field, Plan};
use super::values::Values;
use super::{Analysis, Simulated};
use crate::predictor::{Kinds, Site};
use crate::{Error, Fit, FitOptions, Method, ModelSpec, Structure};

/// The most animals in a simulated population.
const MOST_ANIMALS: f64 = 2e7;

pub(super) struct Fitted {
    /// The data, as the model takes them.
    data: Arc<Dataset>,
    analysis: Arc<Analysis>,
    strata: Vec<Population>,
}

/// One stratum of a fitted model.
struct Population {
    spec: ModelSpec,
    field: Field,
    values: Values,
    classes: usize,
    /// Whether centres lie anywhere in their cells, and not at the middles as in a likelihood.
    is_continuous: bool,
    /// In a conditional model, the number of animals that each one of the data stands for.
    weights: Vec<f64>,
    /// With sightings only, the number marked in each session.
    marked: Vec<f64>,
}

impl Fitted {
    pub fn new(fit: &Fit) -> Result<Self, Error> {
        let (spec, parameters, reals) = (fit.model().spec(), fit.model().parameters(), fit.inference()?.reals);
        let (structure, is_inverse) = (spec.model_type.structure(), fit.method() == Method::InversePrediction);
        if !spec.custom.is_empty() {
            return Err(Error::unsuitable(
                "a model with a detection function, kernel or distance of your own cannot be simulated",
            ));
        }
        if structure != Structure::Cjs && parameters.iter().any(|(_, parameter)| parameter.uses(Kinds::AGE)) {
            return Err(Error::unsuitable(
                "age counts from an animal's first capture, so only a CJS model with age can be simulated",
            ));
        }
        let data = Arc::new(if is_inverse { fit.model().data().clone() } else { as_multi_catch(fit.model().data())? });
        let is_conditional = !spec.model_type.is_full() && structure != Structure::Cjs;
        let terms = if is_conditional { fit.model().family().histories(&reals)? } else { Vec::new() };
        let mut chances = terms.iter().map(|term| term.pdot);
        let population = |(stratum, named): (usize, &Stratum)| {
            let values = Values::new(parameters, &reals, &data, stratum)?;
            let loss = if is_inverse { 0.0 } else { share_lost(named.survey(), spec) };
            let field = Field::new(&data, stratum, &Plan { spec, parameters, reals: &reals, values: &values, loss })?;
            let animals = named.survey().animals().iter().filter(|_| is_conditional);
            let weights: Option<_> =
                animals.map(|animal| Some(f64::from(animal.frequency()) / chances.next()??)).collect();
            let weights =
                weights.ok_or_else(|| Error::unsuitable("this fit gives no chance of detection to simulate from"))?;
            let (classes, marked) = (parameters.classes().count(), closed::marked(fit)?);
            Ok(Population { spec: spec.clone(), field, values, classes, is_continuous: is_inverse, weights, marked })
        };
        let strata = data.strata().iter().enumerate().map(population).collect::<Result<_, Error>>()?;
        let options =
            FitOptions { method: if is_inverse { fit.method() } else { Method::default() }, ..FitOptions::default() };
        Ok(Self {
            analysis: Arc::new(Analysis { spec: spec.clone(), options, masks: None, mask_spec: None }),
            data,
            strata,
        })
    }

    pub fn simulate(&self, stream: &mut Stream) -> Result<Simulated, Error> {
        let class = self.analysis.spec.class_covariate.as_deref();
        let catches: Vec<Catch> =
            self.strata.iter().map(|population| population.simulate(stream)).collect::<Result<_, _>>()?;
        let stratum =
            |(named, catch): (&Stratum, &Catch)| Ok(Stratum::new(named.name(), catch.survey(named.survey(), class)?));
        let strata = self.data.strata().iter().zip(&catches).map(stratum).collect::<Result<_, Error>>()?;
        let data =
            catches[0].tables(&self.data, class, Dataset::clone(&self.data).into_builder().strata(strata))?.build()?;
        Ok(Simulated::new(data, self.analysis.clone(), catches))
    }
}

impl Population {
    fn simulate(&self, stream: &mut Stream) -> Result<Catch, Error> {
        let mut catch = Catch::default();
        match self.spec.model_type.structure() {
            Structure::Closed => {
                (0..self.sessions()).try_for_each(|session| self.closed_session(session, &mut catch, stream))?
            }
            _ => self.open(&mut catch, stream)?,
        }
        Ok(catch)
    }

    fn sessions(&self) -> usize {
        self.field.survey().sessions().len()
    }

    /// A number of animals with this mean, as variable as the model takes it to be.
    fn number(&self, mean: f64, stream: &mut Stream) -> Result<usize, Error> {
        check_size(mean)?;
        Ok(if self.spec.distribution == Distribution::Binomial { stream.whole(mean) } else { stream.poisson(mean) })
    }

    /// The share of each class in a session.
    fn shares(&self, session: usize) -> Vec<f64> {
        let value = |class| self.values.or("pmix", &Site { class, ..Site::in_session(session) }, 1.0);
        if self.spec.class_covariate.is_some() {
            return vec![1.0 - value(0), value(0)];
        }
        let total: f64 = (0..self.classes).map(value).sum();
        (0..self.classes).map(|class| value(class) / total).collect()
    }

    /// The population behind the animals of the data that `keep` accepts: each stands for 1 / p of its like, where p is
    /// its chance of being detected.
    fn likes(
        &self,
        keep: impl Fn(usize) -> bool,
        classes: &Categorical,
        stream: &mut Stream,
    ) -> Result<Vec<Individual>, Error> {
        check_size(self.weights.iter().sum())?;
        let mut individuals = Vec::new();
        for (row, &weight) in self.weights.iter().enumerate().filter(|(row, _)| keep(*row)) {
            for _ in 0..self.number(weight, stream)? {
                individuals.push(Individual { like: Some(row), class: classes.draw(stream) });
            }
        }
        Ok(individuals)
    }
}

fn check_size(animals: f64) -> Result<(), Error> {
    if (0.0..=MOST_ANIMALS).contains(&animals) {
        return Ok(());
    }
    Err(Error::unsuitable(format!(
        "the fit implies {animals:.3e} animals, and at most {MOST_ANIMALS:e} can be simulated"
    )))
}

/// The share of captures that ended in a loss. A CJS model takes those of an animal's first session as given, a Pradel
/// model has one a session, and a sighting is no capture.
fn share_lost(survey: &Survey, spec: &ModelSpec) -> f64 {
    let (structure, mut lost, mut captures) = (spec.model_type.structure(), 0.0, 0.0);
    let is_same = |a: &Detection, b: &Detection| {
        a.session == b.session && (a.occasion == b.occasion || matches!(structure, Structure::Pradel(_)))
    };
    let is_capture = |own: &&[Detection]| {
        let occasion = own[0].occasion as usize + 1;
        spec.sightings.as_ref().is_none_or(|sightings| sightings.marking_occasions.contains(&occasion))
    };
    for animal in survey.animals() {
        let given = if structure == Structure::Cjs { animal.detections_in(animal.first_session()).len() } else { 0 };
        let count = animal.detections()[given..].chunk_by(is_same).filter(is_capture).count();
        captures += f64::from(animal.frequency()) * count as f64;
        lost += if animal.is_lost() && count > 0 { f64::from(animal.frequency()) } else { 0.0 };
    }
    if lost > 0.0 { lost / captures } else { 0.0 }
}

/// The data with single-catch traps as multi-catch ones, which is how a likelihood takes them.
fn as_multi_catch(data: &Dataset) -> Result<Dataset, Error> {
    let session = |session: &Session| {
        let kinds = (0..session.occasions()).map(|occasion| session.kind(occasion));
        if kinds.clone().all(|kind| kind != DetectorKind::Single) {
            return session.clone();
        }
        session.clone().with_kinds(
            kinds.map(|kind| if kind == DetectorKind::Single { DetectorKind::Multi } else { kind }).collect(),
        )
    };
    let stratum = |stratum: &Stratum| {
        let survey = stratum.survey();
        let builder = Survey::builder(survey.identity())
            .sessions(survey.sessions().iter().map(session))
            .intervals(survey.intervals())
            .animals(survey.animals().iter().cloned())
            .covariates(survey.covariates().clone())
            .session_covariates(survey.session_covariates().clone())
            .occasion_covariates(survey.occasion_covariates().clone());
        let builder = survey.design_data().iter().cloned().fold(builder, |builder, table| builder.design_table(table));
        Ok(Stratum::new(stratum.name(), builder.build()?))
    };
    Ok(data.clone().into_builder().strata(data.strata().iter().map(stratum).collect::<Result<_, Error>>()?).build()?)
}
