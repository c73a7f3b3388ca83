//! What is observed beside the capture histories: telemetry, and counts of animals not identified.

use serde::{Deserialize, Serialize};

use crate::covariates::Covariates;
use crate::error::{Cause, Error, check_length};
use crate::space::{Point, check_points};
use crate::survey::Session;

/// A collared animal and the places where it was located.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Collar {
    id: String,
    fixes: Vec<Point>,
}

impl Collar {
    /// An animal with these fixes.
    pub fn new(id: impl Into<String>, fixes: Vec<Point>) -> Self {
        Self { id: id.into(), fixes }
    }

    /// The label, which may also be that of a detected animal.
    pub fn id(&self) -> &str {
        &self.id
    }

    /// The fixes.
    pub fn fixes(&self) -> &[Point] {
        &self.fixes
    }
}

/// The collared animals of one session.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "StoredTelemetry")]
pub struct Telemetry {
    collars: Vec<Collar>,
    pub(crate) covariates: Covariates,
}

#[derive(Deserialize)]
struct StoredTelemetry {
    collars: Vec<Collar>,
    covariates: Covariates,
}

impl TryFrom<StoredTelemetry> for Telemetry {
    type Error = Error;

    fn try_from(stored: StoredTelemetry) -> Result<Self, Error> {
        Self::new(stored.collars, stored.covariates)
    }
}

impl Telemetry {
    /// These animals, with a row of covariates each (or a table with no columns).
    ///
    /// # Errors
    /// If an animal has no fix, a fix is not finite, or the covariates have another length.
    pub fn new(collars: Vec<Collar>, covariates: Covariates) -> Result<Self, Error> {
        for collar in &collars {
            check_points("a fix", &collar.fixes)?;
            if collar.fixes.is_empty() {
                return Err(Cause::layout(format!("collared animal {} has no fix", collar.id)).into());
            }
        }
        Ok(Self { covariates: covariates.fitted_to(collars.len(), "collared animal")?, collars })
    }

    /// The collared animals.
    pub fn collars(&self) -> &[Collar] {
        &self.collars
    }

    /// Their covariates. In a dataset, a factor has the same levels here as among the detected animals.
    pub fn covariates(&self) -> &Covariates {
        &self.covariates
    }
}

/// Sightings in one session that were not assigned to an animal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Counts {
    /// A count for each occasion and detector, indexed by occasion * K + detector.
    ByCell(Vec<u32>),
    /// A total for each detector.
    ByDetector(Vec<u32>),
    /// One total.
    Total(u64),
}

impl Counts {
    /// The sum of the counts.
    pub fn total(&self) -> u64 {
        match self {
            Self::ByCell(counts) | Self::ByDetector(counts) => counts.iter().copied().map(u64::from).sum(),
            Self::Total(total) => *total,
        }
    }

    pub(crate) fn check(&self, what: &str, session: &Session) -> Result<(), Error> {
        let detectors = session.detectors().map_or(0, |detectors| detectors.len());
        let what = format!("`{what}` counts of session {}", session.label());
        match self {
            Self::ByCell(counts) => {
                check_length(&what, counts.len(), detectors * session.occasions(), "one for each detector and occasion")
            }
            Self::ByDetector(counts) => check_length(&what, counts.len(), detectors, "one for each detector"),
            Self::Total(_) => Ok(()),
        }
    }
}

/// The tables of a mark-resight survey for one session.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sightings {
    unmarked: Option<Counts>,
    unidentified: Option<Counts>,
}

impl Sightings {
    /// Counts of unmarked animals (Tu), and of marked animals that were not identified (Tm).
    pub fn new(unmarked: Option<Counts>, unidentified: Option<Counts>) -> Self {
        Self { unmarked, unidentified }
    }

    /// The sightings of unmarked animals.
    pub fn unmarked(&self) -> Option<&Counts> {
        self.unmarked.as_ref()
    }

    /// The sightings of marked animals that were not identified.
    pub fn unidentified(&self) -> Option<&Counts> {
        self.unidentified.as_ref()
    }
}
