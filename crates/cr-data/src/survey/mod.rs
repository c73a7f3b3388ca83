//! Sessions, detectors and capture histories.

mod animal;
mod builder;
mod design;
mod detectors;
mod places;
mod session;

use serde::{Deserialize, Serialize};

pub use animal::{Animal, Detection};
pub use builder::SurveyBuilder;
pub(crate) use builder::share_detector_levels;
pub use design::{DesignKeys, DesignTable};
pub(crate) use design::{running_starts, share_design_levels};
pub use detectors::{DetectorKind, Detectors};
pub use places::DetectorPlaces;
pub use session::Session;

use crate::covariates::Covariates;
use crate::error::{Cause, Error};

/// What it means for one label to appear in two sessions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Identity {
    /// It is one animal, as in open-population models.
    AcrossSessions,
    /// It is two animals: sessions are independent closed populations.
    WithinSession,
}

/// The sessions of a study and the animals detected in them, checked against each other.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "SurveyBuilder")]
pub struct Survey {
    identity: Identity,
    pub(crate) sessions: Vec<Session>,
    intervals: Vec<f64>,
    animals: Vec<Animal>,
    pub(crate) covariates: Covariates,
    pub(crate) session_covariates: Covariates,
    pub(crate) occasion_covariates: Covariates,
    pub(crate) design_data: Vec<DesignTable>,
    /// The occasions before each session, and then their total.
    #[serde(skip)]
    starts: Vec<usize>,
}

impl Survey {
    /// Starts an empty survey.
    pub fn builder(identity: Identity) -> SurveyBuilder {
        SurveyBuilder::new(identity)
    }

    /// Starts a non-spatial survey from histories such as `("01101", 3)`, each digit being a session of one occasion.
    /// A negative frequency marks losses on capture.
    ///
    /// # Errors
    /// If a history holds anything but 0 and 1, or their lengths differ.
    pub fn from_histories(histories: impl IntoIterator<Item = (impl AsRef<str>, i32)>) -> Result<SurveyBuilder, Error> {
        let mut builder = Self::builder(Identity::AcrossSessions);
        let mut sessions = None;
        for (history, frequency) in histories {
            let history = history.as_ref();
            let expected = *sessions.get_or_insert(history.len());
            if !history.bytes().all(|digit| matches!(digit, b'0' | b'1')) {
                return Err(Cause::bad_value("a history", history, "a string of 0 and 1").into());
            }
            if history.len() != expected {
                return Err(
                    Cause::HistoryLength { history: history.to_owned(), length: history.len(), expected }.into()
                );
            }
            let caught = history.bytes().zip(0..).filter(|&(digit, _)| digit == b'1');
            let animal = Animal::new("", caught.map(|(_, session)| Detection::new(session, 0, 0)).collect());
            builder = builder.animal(animal.with_frequency(frequency.unsigned_abs()).with_loss(frequency < 0));
        }
        Ok(builder.sessions((1..=sessions.unwrap_or(0)).map(|session| Session::new(session.to_string(), 1))))
    }

    /// The parts of this survey, to change and build again.
    pub fn into_builder(self) -> SurveyBuilder {
        SurveyBuilder {
            identity: self.identity,
            sessions: self.sessions,
            intervals: Some(self.intervals),
            animals: self.animals,
            covariates: self.covariates,
            session_covariates: self.session_covariates,
            occasion_covariates: self.occasion_covariates,
            design_data: self.design_data,
        }
    }

    /// The schedule of this survey, ready for other animals: everything but the animals, their covariates, and design
    /// data that vary by animal.
    pub fn schedule(&self) -> SurveyBuilder {
        let builder = Self::builder(self.identity)
            .sessions(self.sessions.iter().cloned())
            .intervals(self.intervals.clone())
            .session_covariates(self.session_covariates.clone())
            .occasion_covariates(self.occasion_covariates.clone());
        self.design_data
            .iter()
            .filter(|table| !table.varies_by_animal())
            .cloned()
            .fold(builder, SurveyBuilder::design_table)
    }

    /// The survey of the animals at these positions, which may repeat, with their covariates and design data.
    /// Each comes with a frequency to stand for.
    ///
    /// # Errors
    /// If a position is out of range or a frequency is 0.
    pub fn select(&self, animals: impl IntoIterator<Item = (usize, u32)>) -> Result<Self, Error> {
        let (mut builder, mut rows) = (self.schedule(), Vec::new());
        for (row, frequency) in animals {
            let out_of_range =
                || Cause::bad_value("the position of an animal", row, format!("below {}", self.animals.len()));
            builder.animals.push(self.animals.get(row).ok_or_else(out_of_range)?.clone().with_frequency(frequency));
            rows.push(row);
        }
        builder.design_data = self.design_data.iter().map(|table| table.select_animals(&rows)).collect();
        builder.covariates(self.covariates.select(&rows)).build()
    }

    /// Whether an animal can be in more than one session.
    pub fn identity(&self) -> Identity {
        self.identity
    }

    /// The J primary sessions. There is at least one.
    pub fn sessions(&self) -> &[Session] {
        &self.sessions
    }

    /// The J - 1 times from each session to the next.
    pub fn intervals(&self) -> &[f64] {
        &self.intervals
    }

    /// Whether the sessions have detectors.
    pub fn is_spatial(&self) -> bool {
        self.sessions.iter().any(|session| session.detectors.is_some())
    }

    /// The number of occasions in all sessions.
    pub fn total_occasions(&self) -> usize {
        self.first_occasion(self.sessions.len())
    }

    /// The number of occasions before a session.
    pub fn first_occasion(&self, session: usize) -> usize {
        self.starts[session.min(self.sessions.len())]
    }

    /// The animals, each of which may stand for several.
    pub fn animals(&self) -> &[Animal] {
        &self.animals
    }

    /// The number of animals, n, counting frequencies.
    pub fn animal_count(&self) -> u64 {
        self.animals.iter().map(|animal| u64::from(animal.frequency())).sum()
    }

    /// The individual covariates, with a row for each of [`Survey::animals`].
    pub fn covariates(&self) -> &Covariates {
        &self.covariates
    }

    /// The covariates with a row for each session.
    pub fn session_covariates(&self) -> &Covariates {
        &self.session_covariates
    }

    /// The covariates of occasions. [`Survey::occasion_row`] finds a row.
    pub fn occasion_covariates(&self) -> &Covariates {
        &self.occasion_covariates
    }

    /// The row of [`Survey::occasion_covariates`] for an occasion of a session.
    pub fn occasion_row(&self, session: usize, occasion: usize) -> usize {
        let runs_through = self.occasion_covariates.rows() == self.total_occasions();
        if runs_through { self.first_occasion(session).saturating_add(occasion) } else { occasion }
    }

    /// The tables of custom design data, with their naive values.
    pub fn design_data(&self) -> &[DesignTable] {
        &self.design_data
    }

    /// The distinct detectors of all sessions, matched by place.
    pub fn detector_places(&self) -> DetectorPlaces {
        DetectorPlaces::of(&self.sessions)
    }
}
