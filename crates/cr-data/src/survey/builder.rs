//! Putting a survey together and checking it.

use std::sync::Arc;

use serde::Deserialize;

use super::design::running_starts;
use super::{Animal, DesignTable, Detectors, Identity, Session, Survey};
use crate::covariates::{Column, Covariates, share_levels};
use crate::error::{Cause, Error, Problems, check_length};
use crate::limits;

/// The parts of a [`Survey`], not yet checked.
#[derive(Clone, Debug, Deserialize)]
#[must_use]
pub struct SurveyBuilder {
    pub(super) identity: Identity,
    pub(super) sessions: Vec<Session>,
    pub(super) intervals: Option<Vec<f64>>,
    pub(super) animals: Vec<Animal>,
    pub(super) covariates: Covariates,
    pub(super) session_covariates: Covariates,
    pub(super) occasion_covariates: Covariates,
    pub(super) design_data: Vec<DesignTable>,
}

impl TryFrom<SurveyBuilder> for Survey {
    type Error = Error;

    fn try_from(builder: SurveyBuilder) -> Result<Self, Error> {
        builder.build()
    }
}

impl SurveyBuilder {
    pub(super) fn new(identity: Identity) -> Self {
        Self {
            identity,
            sessions: Vec::new(),
            intervals: None,
            animals: Vec::new(),
            covariates: Covariates::default(),
            session_covariates: Covariates::default(),
            occasion_covariates: Covariates::default(),
            design_data: Vec::new(),
        }
    }

    /// Adds a session.
    pub fn session(self, session: Session) -> Self {
        self.sessions([session])
    }

    /// Adds sessions.
    pub fn sessions(mut self, sessions: impl IntoIterator<Item = Session>) -> Self {
        self.sessions.extend(sessions);
        self
    }

    /// Sets the times from each session to the next. They are 1 by default.
    pub fn intervals(mut self, intervals: impl Into<Vec<f64>>) -> Self {
        self.intervals = Some(intervals.into());
        self
    }

    /// Adds an animal.
    pub fn animal(self, animal: Animal) -> Self {
        self.animals([animal])
    }

    /// Adds animals.
    pub fn animals(mut self, animals: impl IntoIterator<Item = Animal>) -> Self {
        self.animals.extend(animals);
        self
    }

    /// Sets the individual covariates, with a row for each animal.
    pub fn covariates(self, covariates: Covariates) -> Self {
        Self { covariates, ..self }
    }

    /// Sets the covariates with a row for each session.
    pub fn session_covariates(self, session_covariates: Covariates) -> Self {
        Self { session_covariates, ..self }
    }

    /// Sets the covariates with a row for each occasion of the whole study. Independent sessions may instead share a
    /// row for each occasion of the longest.
    pub fn occasion_covariates(self, occasion_covariates: Covariates) -> Self {
        Self { occasion_covariates, ..self }
    }

    /// Adds a table of custom design data.
    pub fn design_table(mut self, table: DesignTable) -> Self {
        self.design_data.push(table);
        self
    }

    /// Checks the parts against each other. A survey may have no animals.
    ///
    /// # Errors
    /// With every detection that its session cannot hold, or else with the first table or list of the wrong length.
    pub fn build(mut self) -> Result<Survey, Error> {
        self.check_sessions()?;
        self.check_animals()?;
        share_detector_levels(&mut self.sessions);
        let (sessions, animals) = (self.sessions.len(), self.animals.len());
        let intervals = self.intervals.unwrap_or_else(|| vec![1.0; sessions - 1]);
        check_length(
            "`intervals`",
            intervals.len(),
            sessions - 1,
            &format!("one between each two of {sessions} sessions"),
        )?;
        if let Some(bad) = intervals.iter().find(|time| !(time.is_finite() && **time > 0.0)) {
            return Err(Cause::bad_value("one of the `intervals`", bad, "above 0").into());
        }
        let starts = running_starts(self.sessions.iter().map(Session::occasions));
        let longest = self.sessions.iter().map(Session::occasions).max().unwrap_or(0);
        let (rows, each) = match self.identity {
            Identity::WithinSession if self.occasion_covariates.rows() != starts[sessions] => (longest, "occasion"),
            _ => (starts[sessions], "occasion of the whole study"),
        };
        let design = self.design_data.into_iter().map(|table| table.bind(&self.sessions, animals));
        Ok(Survey {
            identity: self.identity,
            design_data: design.collect::<Result<_, _>>()?,
            covariates: self.covariates.fitted_to(animals, "animal")?,
            session_covariates: self.session_covariates.fitted_to(sessions, "session")?,
            occasion_covariates: self.occasion_covariates.fitted_to(rows, each)?,
            sessions: self.sessions,
            animals: self.animals,
            intervals,
            starts,
        })
    }

    fn check_sessions(&mut self) -> Result<(), Error> {
        let first = self.sessions.first().ok_or_else(|| Cause::layout("a survey needs a session"))?;
        if self.sessions.len() > limits::SESSIONS {
            let what = format!("a survey of {} sessions", self.sessions.len());
            let remedy = "check the session column and `intervals`, or for dated records raise `occasion_days`";
            return Err(Cause::limit(what, limits::SESSIONS, remedy).into());
        }
        if self.sessions.iter().any(|session| session.detectors.is_some() != first.detectors.is_some()) {
            return Err(Cause::layout("either every session has detectors, or none has").into());
        }
        self.sessions.iter_mut().try_for_each(Session::check)
    }

    fn check_animals(&mut self) -> Result<(), Error> {
        let mut problems = Problems::default();
        for (position, animal) in self.animals.iter_mut().enumerate() {
            if animal.id.is_empty() {
                animal.id = (position + 1).to_string();
            }
            let (id, frequency) = (animal.id(), animal.frequency());
            if animal.detections().is_empty() {
                problems.push(Cause::layout(format!("animal {id} has no detection")));
            }
            if frequency == 0 || frequency as usize > limits::FREQUENCY {
                problems.push(Cause::bad_value(format!("the frequency of animal {id}"), frequency, "from 1 to 1e9"));
            }
            if self.identity == Identity::WithinSession && animal.first_session() != animal.last_session() {
                problems
                    .push(Cause::layout(format!("animal {id} is in two sessions, but the sessions are independent")));
            }
            let mut previous = None;
            for &detection in animal.detections() {
                let objection = match self.sessions.get(detection.session as usize) {
                    Some(session) => session.objection(id, previous, detection),
                    None => Some(Cause::bad_value(
                        format!("a session index of animal {id}"),
                        detection.session,
                        format!("below {}", self.sessions.len()),
                    )),
                };
                objection.into_iter().for_each(|cause| problems.push(cause));
                previous = Some(detection);
            }
        }
        problems.check()
    }
}

/// Gives each detector covariate one set of levels for all sessions, and lets equal detectors be one allocation.
pub(crate) fn share_detector_levels<'a>(sessions: impl IntoIterator<Item = &'a mut Session>) {
    let mut all: Vec<&mut Arc<Detectors>> =
        sessions.into_iter().filter_map(|session| session.detectors.as_mut()).collect();
    for later in 1..all.len() {
        if !Arc::ptr_eq(all[later], all[later - 1]) && all[later] == all[later - 1] {
            *all[later] = Arc::clone(all[later - 1]);
        }
    }
    if !Column::are_coded_alike(all.iter().flat_map(|detectors| detectors.all_columns())) {
        share_levels(all.into_iter().flat_map(|detectors| Arc::make_mut(detectors).all_columns_mut()));
    }
}
