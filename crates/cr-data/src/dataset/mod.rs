//! Everything that the files of a job hold.

mod builder;
mod fingerprint;

use std::path::PathBuf;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use builder::DatasetBuilder;

use crate::covariates::Covariates;
use crate::error::Problem;
use crate::observations::{Sightings, Telemetry};
use crate::space::Mask;
use crate::survey::Survey;

/// An independent population with its own sessions.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Stratum {
    name: String,
    survey: Survey,
}

impl Stratum {
    /// A stratum of this name.
    pub fn new(name: impl Into<String>, survey: Survey) -> Self {
        Self { name: name.into(), survey }
    }

    /// The name, which is empty if the data are not stratified.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// Its sessions and animals.
    pub fn survey(&self) -> &Survey {
        &self.survey
    }
}

/// All the data of an analysis, in memory.
///
/// Columns of one name and role have one kind and one list of levels throughout: individual covariates in every stratum
/// and in the telemetry, detector covariates in every session and in the telemetry grid, and covariates of masks and
/// the region. With telemetry, detectors take each covariate that they lack from the nearest cell of its grid.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "DatasetBuilder")]
pub struct Dataset {
    strata: Vec<Stratum>,
    stratum_covariates: Covariates,
    masks: Vec<Arc<Mask>>,
    region: Option<Arc<Mask>>,
    cost_grids: Vec<Arc<Mask>>,
    telemetry: Vec<Telemetry>,
    telemetry_grids: Vec<Arc<Mask>>,
    sightings: Vec<Sightings>,
    nontarget: Vec<Vec<bool>>,
    warnings: Vec<Problem>,
    #[serde(skip)]
    files: Vec<PathBuf>,
}

impl From<Survey> for Dataset {
    fn from(survey: Survey) -> Self {
        Self {
            strata: vec![Stratum::new("", survey)],
            stratum_covariates: Covariates::new(1),
            masks: Vec::new(),
            region: None,
            cost_grids: Vec::new(),
            telemetry: Vec::new(),
            telemetry_grids: Vec::new(),
            sightings: Vec::new(),
            nontarget: Vec::new(),
            warnings: Vec::new(),
            files: Vec::new(),
        }
    }
}

/// The grid of a session, in a list with one for all or one for each.
fn of_session(grids: &[Arc<Mask>], session: usize) -> Option<&Mask> {
    grids.get(if grids.len() == 1 { 0 } else { session }).map(Arc::as_ref)
}

impl Dataset {
    /// Starts a dataset from one survey.
    pub fn builder(survey: Survey) -> DatasetBuilder {
        Self::from(survey).into_builder()
    }

    /// Starts a dataset from several strata.
    pub fn stratified(strata: Vec<Stratum>) -> DatasetBuilder {
        DatasetBuilder::default().strata(strata)
    }

    /// The parts of this dataset, to change and build again. Masks and grids are shared, not copied.
    pub fn into_builder(self) -> DatasetBuilder {
        DatasetBuilder {
            strata: self.strata,
            stratum_covariates: self.stratum_covariates,
            masks: self.masks,
            region: self.region,
            cost_grids: self.cost_grids,
            telemetry: self.telemetry,
            telemetry_grids: self.telemetry_grids,
            sightings: self.sightings,
            nontarget: self.nontarget,
            warnings: self.warnings,
            files: self.files,
        }
    }

    /// The strata. Data that are not stratified have one, without a name.
    pub fn strata(&self) -> &[Stratum] {
        &self.strata
    }

    /// Whether the strata have names.
    pub fn is_stratified(&self) -> bool {
        self.strata.iter().any(|stratum| !stratum.name.is_empty())
    }

    /// The survey of the first stratum.
    pub fn survey(&self) -> &Survey {
        &self.strata[0].survey
    }

    /// The number of animals in all strata, counting frequencies.
    pub fn animal_count(&self) -> u64 {
        self.strata.iter().map(|stratum| stratum.survey.animal_count()).sum()
    }

    /// The covariates with a row for each stratum.
    pub fn stratum_covariates(&self) -> &Covariates {
        &self.stratum_covariates
    }

    /// The mask of a session.
    pub fn mask(&self, session: usize) -> Option<&Mask> {
        of_session(&self.masks, session)
    }

    /// The masks: none, one for all sessions, or one for each.
    pub fn masks(&self) -> &[Arc<Mask>] {
        &self.masks
    }

    /// The region over which abundance is summed, if it is not the mask.
    pub fn region(&self) -> Option<&Mask> {
        self.region.as_deref()
    }

    /// The grid on which least-cost distances of a session are found.
    pub fn cost_grid(&self, session: usize) -> Option<&Mask> {
        of_session(&self.cost_grids, session)
    }

    /// The collared animals of each session, or nothing if there is no telemetry.
    pub fn telemetry(&self) -> &[Telemetry] {
        &self.telemetry
    }

    /// The grid to which the fixes of a session go: by default the mask.
    pub fn telemetry_grid(&self, session: usize) -> Option<&Mask> {
        of_session(&self.telemetry_grids, session).or_else(|| self.mask(session))
    }

    /// The mark-resight tables of each session, or nothing if there are none.
    pub fn sightings(&self) -> &[Sightings] {
        &self.sightings
    }

    /// For each session, whether a detector was disturbed or took another species, indexed by occasion * K + detector.
    /// Empty if that was not recorded.
    pub fn nontarget(&self) -> &[Vec<bool>] {
        &self.nontarget
    }

    /// What deserved a look when the files were read.
    pub fn warnings(&self) -> &[Problem] {
        &self.warnings
    }

    /// The files that were read, which no output should overwrite. They are not serialised.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    pub(crate) fn note_sources(&mut self, mut files: Vec<PathBuf>, warnings: Vec<Problem>) {
        files.sort();
        files.dedup();
        (self.files, self.warnings) = (files, warnings);
    }

    /// A hash of the observations that a likelihood explains: histories, sightings and fixes. It ignores labels,
    /// covariates, masks, the order of animals and their grouping into frequencies and strata, and is the same on every
    /// platform. Fits can be compared only if theirs agree.
    pub fn fingerprint(&self) -> u64 {
        fingerprint::of(self)
    }
}
