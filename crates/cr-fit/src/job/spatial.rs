//! The parts of a job that only spatial types have.

use std::path::PathBuf;

use cr_data::{CountSpec, OneOrMany};
use cr_movement::{Edge, Kernel};
pub use cr_spatial::{BinomialSize, MultiCatch, Pool};
use serde::{Deserialize, Serialize};

use super::model::{is_default, one_or_many};

/// The `[model.movement]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct MovementSpec {
    /// The dispersal kernel.
    pub kernel: Kernel,
    /// How far it reaches, in cells; by default 30.
    #[serde(default = "default_radius")]
    pub radius: u32,
    /// Whether it keeps only the cells on the axes and diagonals.
    #[serde(default)]
    pub sparse: bool,
    /// What becomes of steps that leave the mask.
    #[serde(default, skip_serializing_if = "is_default")]
    pub edge: Option<Edge>,
    /// The radius, in cell sides, of the disc that stands for the cell of origin.
    #[serde(default, skip_serializing_if = "is_default")]
    pub zero_cell_radius: Option<f64>,
    /// Whether the Gaussian scale grows as the square root of the interval, `move.a` being that of a unit of time.
    #[serde(default, skip_serializing_if = "is_default")]
    pub brownian: bool,
}

fn default_radius() -> u32 {
    30
}

impl MovementSpec {
    /// Movement by this kernel, with the default settings.
    pub fn new(kernel: Kernel) -> Self {
        Self { kernel, radius: default_radius(), sparse: false, edge: None, zero_cell_radius: None, brownian: false }
    }
}

/// The `[model.cost]` table.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct CostSpec {
    /// The file of the cost grid, or one for each session. Data in memory bring their own.
    #[serde(skip_serializing_if = "is_default")]
    pub grid: OneOrMany<PathBuf>,
    /// The cells that a path can step to: 4, 8 (the default) or 16.
    pub neighbours: u32,
}

impl Default for CostSpec {
    fn default() -> Self {
        Self { grid: OneOrMany::default(), neighbours: 8 }
    }
}

/// The `[model.telemetry]` table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct TelemetrySpec {
    /// The file of the grid that the fixes fall on, or one for each session; by default the mask.
    #[serde(skip_serializing_if = "is_default")]
    pub grid: OneOrMany<PathBuf>,
    /// Whether a collared animal that was also detected has one centre for both kinds of data.
    pub dependent: bool,
    /// Whether the covariates of detection also weight the use of space.
    pub resource_selection: bool,
}

/// The `[sightings]` table.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct SightingsSpec {
    /// The marking occasions, from 1. The others are for sighting.
    #[serde(deserialize_with = "one_or_many")]
    pub marking_occasions: Vec<usize>,
    /// The sightings of unmarked animals. Data in memory bring their own.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unmarked: CountSpec,
    /// The sightings of marked animals that were not identified.
    #[serde(default, skip_serializing_if = "is_default")]
    pub unidentified: CountSpec,
    /// How to group counts that are given by occasion.
    #[serde(default, skip_serializing_if = "is_default")]
    pub pool: Option<Pool>,
    /// Without marking occasions: the number marked, in every session or in each. Empty if it is unknown.
    #[serde(default, skip_serializing_if = "is_default")]
    pub marked: OneOrMany<u64>,
    /// Without marking occasions: the mask covariate to which the density of marked animals is proportional.
    #[serde(default, skip_serializing_if = "is_default")]
    pub marking_covariate: Option<String>,
    /// The overdispersion of the counts.
    #[serde(default, skip_serializing_if = "is_default")]
    pub chat: Option<Overdispersion>,
}

/// The variance of counts of sightings, as a multiple of the Poisson or binomial variance.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase", deny_unknown_fields)]
#[serde(expecting = "expected \"simulate\", or a table like { unmarked = 2.5, unidentified = 1.2 }")]
#[non_exhaustive]
pub enum Overdispersion {
    /// Estimated by simulation from a first fit.
    Simulate,
    /// Known.
    #[serde(untagged)]
    Given {
        /// That of the unmarked animals.
        #[serde(default = "one")]
        unmarked: f64,
        /// That of the marked animals that were not identified.
        #[serde(default = "one")]
        unidentified: f64,
    },
}

fn one() -> f64 {
    1.0
}
