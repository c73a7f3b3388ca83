//! Simulated surveys, from a scenario or from a fitted model.
//!
//! ```
//! use cr_fit::simulate::Simulator;
//!
//! let scenario = "
//!     survey = { sessions = 6 }
//!     truth = { N = 400, phi = 0.7, lambda = 1.1, p = 0.5 }
//! ";
//! let simulator = Simulator::parse(scenario, "voles.toml")?;
//! let fit = simulator.simulate(1, 0)?.fit()?;
//! let phi = fit.estimate("phi").and_then(|phi| phi.estimate);
//! assert!(phi.is_some_and(|phi| (phi - 0.7).abs() < 0.06));
//!
//! // Another survey, from the estimates.
//! let again = Simulator::from_fit(&fit)?.simulate(1, 0)?;
//! assert!(again.data().animal_count().abs_diff(fit.n()) < 150);
//! # Ok::<(), cr_fit::Error>(())
//! ```

mod catch;
mod curves;
mod field;
mod files;
mod fitted;
mod paths;
pub(crate) mod scenario;
mod simulated;
mod truth;
mod values;

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

pub use cr_sim::Resident;
use cr_sim::Stream;

pub(crate) use simulated::Analysis;
pub use simulated::Simulated;
pub use truth::Truth;

use crate::job::Text;
use crate::{Error, Fit};
use fitted::Fitted;
use scenario::{Scenario, Spec};

/// A source of simulated surveys whose true parameters are known.
#[derive(Clone)]
pub struct Simulator {
    origin: Origin,
    truth: Arc<Truth>,
    seed: u64,
    files: Vec<PathBuf>,
}

#[derive(Clone)]
enum Origin {
    Scenario(Arc<Scenario>),
    Fitted(Arc<Fitted>),
}

impl Simulator {
    /// Reads a scenario file. Its paths are relative to its own folder.
    ///
    /// # Errors
    /// With the file and line, if the scenario is malformed, incomplete or impossible.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::parse(&cr_data::read_text(&path)?, path)
    }

    /// Reads a scenario from text, as if that were the content of `file`.
    ///
    /// # Errors
    /// As for [`read`](Self::read).
    pub fn parse(text: &str, file: impl AsRef<Path>) -> Result<Self, Error> {
        let text = Text { file: file.as_ref().to_owned(), text: text.to_owned() };
        let spec: Spec = text.parse()?;
        if !spec.scenarios.is_empty() {
            return Err(text.locate(Error::setting(
                "scenarios",
                "makes this file a study of several scenarios, and one is needed",
            )));
        }
        Self::from_spec(spec, &text.file).map_err(|error| text.locate(error))
    }

    /// Whether a text is meant as a scenario, and not as a job (which has `[data]`) or a saved fit.
    pub fn is_scenario(text: &str) -> bool {
        text.parse::<toml::Table>().map_or(text.contains("[truth]"), |table| !table.contains_key("data"))
            && !text.trim_start().starts_with('{')
    }

    pub(crate) fn from_spec(spec: Spec, file: &Path) -> Result<Self, Error> {
        let seed = spec.seed.unwrap_or(1);
        let scenario = Scenario::new(spec, file.parent().unwrap_or(Path::new(""))).map_err(|error| match error {
            // A fault that is in no data file is in the scenario.
            Error::Data(error) if error.problems().iter().all(|problem| problem.file().is_none()) => {
                Error::unsuitable(error.to_string())
            }
            error => error,
        })?;
        let (truth, files) = (Arc::new(scenario.truth()?), scenario.files());
        Ok(Self { origin: Origin::Scenario(Arc::new(scenario)), truth, seed, files })
    }

    /// Takes a fit's estimates as the truth, with its own detectors, schedule, mask and covariates.
    ///
    /// The surveys follow the likelihood exactly: centres lie at the middles of cells and move by the discretised kernel.
    /// A CJS model releases the animals of the data again. In a conditional model each of them stands for 1 / p animals
    /// with its covariates, where p is its chance of detection. Captures end in losses as often as in the data.
    ///
    /// # Errors
    /// If a model other than CJS depends on age, which an animal never caught does not have, or if the model has a
    /// detection function, kernel or distance of the caller's own.
    pub fn from_fit(fit: &Fit) -> Result<Self, Error> {
        let origin = Origin::Fitted(Arc::new(Fitted::new(fit)?));
        Ok(Self { origin, truth: Arc::new(Truth::of_fit(fit)), seed: 1, files: fit.model().data().files().to_vec() })
    }

    /// The seed that the scenario gives, or 1.
    pub fn seed(&self) -> u64 {
        self.seed
    }

    /// The true values.
    pub fn truth(&self) -> &Truth {
        &self.truth
    }

    /// The data files that were read, which no output should overwrite.
    pub fn files(&self) -> &[PathBuf] {
        &self.files
    }

    /// One survey, which depends only on the seed and on `replicate`, counted from 0.
    ///
    /// # Errors
    /// If the population grows too large, or an animal finds nowhere to settle.
    pub fn simulate(&self, seed: u64, replicate: usize) -> Result<Simulated, Error> {
        let stream = &mut Stream::new(seed, replicate as u64);
        let simulated = match &self.origin {
            Origin::Scenario(scenario) => scenario.simulate(stream),
            Origin::Fitted(fitted) => fitted.simulate(stream),
        };
        Ok(simulated?.with_seed(stream.seed()))
    }

    pub(crate) fn scenario(&self) -> Option<&Scenario> {
        if let Origin::Scenario(scenario) = &self.origin { Some(scenario) } else { None }
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Simulator").field("truth", &self.truth).field("seed", &self.seed).finish_non_exhaustive()
    }
}
