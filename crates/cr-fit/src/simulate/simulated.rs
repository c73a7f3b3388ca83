//! One simulated survey, with the model to fit to it.

use std::sync::Arc;

use cr_data::{Animal, Dataset, Detection, Identity, Mask, MaskSpec, Session};
use cr_sim::Resident;

use super::catch::Catch;
use crate::{Error, Fit, FitOptions, Model, ModelSpec, Structure};

/// A model to fit to simulated surveys.
#[derive(Clone, Debug)]
pub(crate) struct Analysis {
    pub spec: ModelSpec,
    pub options: FitOptions,
    /// The masks, if they are not those of the simulation.
    pub masks: Option<Vec<Arc<Mask>>>,
    /// How a job can make the mask, if that needs no file.
    pub mask_spec: Option<MaskSpec>,
}

/// One simulated survey.
#[derive(Clone, Debug)]
pub struct Simulated {
    pub(super) data: Dataset,
    pub(super) analysis: Arc<Analysis>,
    /// For each stratum, the animals of each session.
    alive: Vec<Vec<Vec<Resident>>>,
    /// The number marked beforehand in each session, if the observers know it.
    marked: Vec<u64>,
    /// The seed of a fit that simulates.
    seed: u64,
}

impl Simulated {
    pub(super) fn new(data: Dataset, analysis: Arc<Analysis>, catches: Vec<Catch>) -> Self {
        let marked = catches.iter().flat_map(|catch| &catch.sightings).map(|seen| seen.marked.len() as u64).collect();
        Self { data, analysis, alive: catches.into_iter().map(|catch| catch.alive).collect(), marked, seed: 0 }
    }

    pub(super) fn with_seed(self, seed: u64) -> Self {
        // A job file holds signed integers.
        Self { seed: seed >> 33, ..self }
    }

    /// What the survey recorded. An animal's label is its [`Resident::id`] plus 1.
    pub fn data(&self) -> &Dataset {
        &self.data
    }

    /// The animals that were alive in each session of a stratum, detected or not. For a CJS model, those released.
    pub fn population(&self, stratum: usize) -> &[Vec<Resident>] {
        self.alive.get(stratum).map_or(&[], Vec::as_slice)
    }

    /// The model bound to these data: that of the fit, that of the scenario, or else the one that matches the truth.
    ///
    /// # Errors
    /// If the data cannot support it.
    pub fn model(&self) -> Result<Model, Error> {
        self.bind(&self.analysis)
    }

    /// Fits [`model`](Self::model), with the scenario's options.
    ///
    /// # Errors
    /// As for [`Model::fit_with`].
    pub fn fit(&self) -> Result<Fit, Error> {
        self.model()?.fit_with(&self.options(&self.analysis))
    }

    pub(crate) fn bind(&self, analysis: &Analysis) -> Result<Model, Error> {
        let mut builder = self.data.clone().into_builder();
        if let Some(masks) = &analysis.masks {
            builder = builder.masks(masks.iter().cloned());
        }
        let survey = self.data.survey();
        if analysis.spec.model_type.identity() == Identity::WithinSession
            && survey.identity() == Identity::AcrossSessions
        {
            builder = builder.survey(independent(survey)?);
        } else if analysis.spec.model_type.structure() == Structure::Pooled && survey.sessions().len() > 1 {
            builder = builder.survey(joined(survey)?);
        }
        Model::for_method(self.spec(analysis), builder.build()?, analysis.options.method)
    }

    pub(crate) fn options(&self, analysis: &Analysis) -> FitOptions {
        FitOptions { seed: Some(self.seed), ..analysis.options.clone() }
    }

    pub(super) fn spec(&self, analysis: &Analysis) -> ModelSpec {
        let mut spec = analysis.spec.clone();
        if let Some(sightings) = spec.sightings.as_mut().filter(|sightings| !sightings.marked.is_empty()) {
            sightings.marked = self.marked.clone().into();
        }
        spec
    }
}

/// The survey of an open population, as a closed model sees it: an animal seen in two sessions is two animals.
fn independent(survey: &cr_data::Survey) -> Result<cr_data::Survey, Error> {
    let (mut animals, mut rows) = (Vec::new(), Vec::new());
    for (row, animal) in survey.animals().iter().enumerate() {
        for own in animal.detections().chunk_by(|a, b| a.session == b.session) {
            let is_lost = animal.is_lost() && own[0].session as usize == animal.last_session();
            animals.push(Animal::new(animal.id(), own.to_vec()).with_loss(is_lost));
            rows.push(row);
        }
    }
    let builder = cr_data::Survey::builder(Identity::WithinSession)
        .sessions(survey.sessions().iter().cloned())
        .session_covariates(survey.session_covariates().clone())
        .occasion_covariates(survey.occasion_covariates().clone());
    Ok(builder.animals(animals).covariates(survey.covariates().select(&rows)).build()?)
}

/// The survey of an open population as one session.
fn joined(survey: &cr_data::Survey) -> Result<cr_data::Survey, Error> {
    let sessions = survey.sessions();
    let is_steady = |detectors: &&Arc<cr_data::Detectors>| {
        let is_same = |session: &Session| session.shared_detectors().is_some_and(|own| Arc::ptr_eq(own, detectors));
        sessions.iter().all(is_same)
            && detectors.usage_occasions().is_none()
            && detectors.covariates_by_occasion().is_empty()
    };
    let Some(detectors) = sessions[0].shared_detectors().filter(is_steady) else {
        return Err(Error::setting(
            "type",
            "joins the sessions, which in a study must have one set of detectors and no usage",
        ));
    };
    let kinds = sessions.iter().flat_map(|session| (0..session.occasions()).map(|occasion| session.kind(occasion)));
    let session = Session::new("1", survey.total_occasions()).with_detectors(detectors.clone(), Default::default());
    let moved = |own: &Detection| Detection {
        session: 0,
        occasion: survey.first_occasion(own.session as usize) as u32 + own.occasion,
        ..*own
    };
    let animal = |own: &Animal| {
        Animal::new(own.id(), own.detections().iter().map(moved).collect::<Vec<_>>()).with_loss(own.is_lost())
    };
    let builder = cr_data::Survey::builder(Identity::AcrossSessions)
        .sessions([session.with_kinds(kinds.collect())])
        .occasion_covariates(survey.occasion_covariates().clone());
    Ok(builder.animals(survey.animals().iter().map(animal)).covariates(survey.covariates().clone()).build()?)
}
