//! Simulation studies, and the machinery that runs replicates on one machine or many.
//!
//! ```
//! use cr_fit::study::{Runner, Study};
//!
//! let study = r#"
//!     study = { replicates = 20 }
//!     survey = { sessions = 5 }
//!     truth = { N = 300, phi = 0.7, lambda = 1, p = 0.5 }
//!     scenarios = { sparse = { truth.p = 0.2 }, intense = { truth.p = 0.8 } }
//!     models = { cjs = { type = "CJS" } }
//! "#;
//! let summary = Runner::new().run(&Study::parse(study, "effort.toml")?)?;
//! let rmse = |cell: usize| summary.cells[cell].quantity("phi").and_then(|phi| phi.rmse).map(|rmse| rmse.value);
//! assert!(rmse(0) > rmse(1));
//! # Ok::<(), cr_fit::Error>(())
//! ```

mod fault;
mod file;
mod outcome;
mod part;
mod runner;
pub(crate) mod sample;
mod shard;
mod summary;

use std::path::{Path, PathBuf};

pub use fault::{Fault, PartFault};
pub(crate) use file::StudySpec;
pub use outcome::{Observation, Outcome};
pub(crate) use outcome::{attempt, labelled_rows};
pub(crate) use part::digest;
pub use runner::{Experiment, Runner};
pub use sample::Measure;
pub use shard::Shard;
pub use summary::{Cell, Failures, Performance, Summary};

use crate::Error;
use crate::simulate::{Analysis, Simulator};

/// The most replicates of a study or a bootstrap.
const MOST_REPLICATES: usize = 10_000_000;

/// Scenarios, the models to fit to each, and a number of replicates. A [`Runner`] runs it.
///
/// Every model of a scenario is fitted to the same surveys, and replicate i of every scenario uses the same random stream.
#[derive(Clone, Debug)]
pub struct Study {
    spec: StudySpec,
    replicates: usize,
    seed: u64,
    scenarios: Vec<Arm>,
    identity: String,
    files: Vec<PathBuf>,
}

/// A scenario with its models.
#[derive(Clone, Debug)]
struct Arm {
    name: String,
    simulator: Simulator,
    models: Vec<(String, Analysis)>,
}

pub(crate) fn check_replicates(replicates: usize) -> Result<usize, Error> {
    let problem = || Error::setting("replicates", format!("is {replicates}, but must be from 1 to {MOST_REPLICATES}"));
    Some(replicates).filter(|replicates| (1..=MOST_REPLICATES).contains(replicates)).ok_or_else(problem)
}

impl Study {
    /// Reads a study file. Its paths are relative to its own folder.
    ///
    /// # Errors
    /// If a scenario or a model is faulty. Each is tried on one survey, so that no fault waits for a cluster to find it.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::parse(&cr_data::read_text(&path)?, path)
    }

    /// Reads a study from text, as if that were the content of `file`.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn parse(text: &str, file: impl AsRef<Path>) -> Result<Self, Error> {
        file::parse(crate::job::Text { file: file.as_ref().to_owned(), text: text.to_owned() })
    }

    /// The same study with another number of replicates. Those that both have are the same.
    ///
    /// # Errors
    /// Unless it is from 1 to ten million.
    pub fn with_replicates(self, replicates: usize) -> Result<Self, Error> {
        Ok(Self { replicates: check_replicates(replicates)?, ..self })
    }

    /// The data files that were read, which no output should overwrite.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }
}

impl Experiment for Study {
    /// The outcome of each model.
    type Record = Vec<Outcome>;
    type Summary = Summary;

    fn identity(&self) -> String {
        self.identity.clone()
    }

    fn replicates(&self) -> usize {
        self.replicates
    }

    fn cases(&self) -> usize {
        self.scenarios.len()
    }

    fn perform(&self, replicate: usize, case: usize) -> Vec<Outcome> {
        let Some(Arm { simulator, models, .. }) = self.scenarios.get(case) else { return Vec::new() };
        let survey = simulator.simulate(self.seed, replicate);
        let outcome = |(_, analysis): &(String, Analysis)| match &survey {
            Ok(survey) => Outcome::of_fit(survey, analysis, simulator.truth(), &self.spec),
            Err(error) => Outcome::failed(format!("the simulation failed: {error}")),
        };
        models.iter().map(outcome).collect()
    }

    fn summarise(&self, records: Vec<Vec<Vec<Outcome>>>) -> Summary {
        let mut cells = Vec::new();
        for (arm, records) in self.scenarios.iter().zip(records) {
            for (index, (model, _)) in arm.models.iter().enumerate() {
                let outcomes = records.iter().filter_map(|outcomes| outcomes.get(index).cloned()).collect();
                cells.push(Cell::new(&arm.name, model, outcomes));
            }
        }
        Summary { seed: self.seed, replicates: self.replicates, cells }
    }
}
