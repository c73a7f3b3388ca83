//! From the `[data]` and `[mask]` of a job to a [`Dataset`].

use std::path::{Path, PathBuf};

use crate::dataset::Dataset;
use crate::error::{Cause, Error};
use crate::spec::{CountSpec, DataSpec, MaskSpec};
use crate::survey::Identity;

/// Reads the files that a job names, and checks them against each other.
#[derive(Clone, Debug)]
#[must_use]
pub struct Loader {
    data: DataSpec,
    identity: Identity,
    base: PathBuf,
    mask: Option<MaskSpec>,
    region: Option<PathBuf>,
    cost_grids: Vec<PathBuf>,
    telemetry_grids: Vec<PathBuf>,
    unmarked: CountSpec,
    unidentified: CountSpec,
    pools_sessions: bool,
    ignores_detectors: bool,
}

impl Loader {
    /// A loader of these data, with paths relative to the working directory.
    pub fn new(data: &DataSpec, identity: Identity) -> Self {
        Self {
            data: data.clone(),
            identity,
            base: PathBuf::new(),
            mask: None,
            region: None,
            cost_grids: Vec::new(),
            telemetry_grids: Vec::new(),
            unmarked: CountSpec::default(),
            unidentified: CountSpec::default(),
            pools_sessions: false,
            ignores_detectors: false,
        }
    }

    /// Takes paths as relative to this folder.
    pub fn relative_to(self, folder: impl AsRef<Path>) -> Self {
        Self { base: folder.as_ref().to_owned(), ..self }
    }

    /// Also makes or reads the mask: one for all sessions, or for independent sessions with different detectors or a
    /// list of files, one each.
    pub fn mask(self, mask: &MaskSpec) -> Self {
        Self { mask: Some(mask.clone()), ..self }
    }

    /// Also reads the region over which abundance is summed.
    pub fn region(self, path: impl AsRef<Path>) -> Self {
        Self { region: Some(path.as_ref().to_owned()), ..self }
    }

    /// Also reads the grid for least-cost distance, or one for each session.
    pub fn cost_grids(self, paths: &[PathBuf]) -> Self {
        Self { cost_grids: paths.to_vec(), ..self }
    }

    /// Also reads the grid to which telemetry fixes go, or one for each session.
    pub fn telemetry_grids(self, paths: &[PathBuf]) -> Self {
        Self { telemetry_grids: paths.to_vec(), ..self }
    }

    /// Also reads the counts of unmarked animals and of marked ones not identified. Either may be empty.
    pub fn sightings(self, unmarked: &CountSpec, unidentified: &CountSpec) -> Self {
        Self { unmarked: unmarked.clone(), unidentified: unidentified.clone(), ..self }
    }

    /// Puts every occasion of every session into one session, and ignores `intervals`.
    pub fn pool_sessions(self) -> Self {
        Self { pools_sessions: true, ..self }
    }

    /// Reduces spatial data to caught or not on each occasion, and reads no mask.
    pub fn ignore_detectors(self) -> Self {
        Self { ignores_detectors: true, ..self }
    }

    /// Reads everything.
    ///
    /// # Errors
    /// With all the problems found, each with its file and line.
    pub fn load(&self) -> Result<Dataset, Error> {
        let _ = (&self.data, self.identity, &self.base, &self.mask, &self.region, &self.cost_grids);
        let _ =
            (&self.telemetry_grids, &self.unmarked, &self.unidentified, self.pools_sessions, self.ignores_detectors);
        Err(Cause::layout("this version reads no files").into())
    }
}
