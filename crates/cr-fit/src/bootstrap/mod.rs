//! The bootstrap, parametric and by animal, with a test of fit and an estimate of overdispersion.
//!
//! ```
//! use cr_fit::bootstrap::{Bootstrap, Resampling};
//! use cr_fit::{Model, ModelSpec, data::Survey, study::Runner};
//!
//! let histories = [("1111", 12), ("1101", 9), ("1100", 21), ("1000", 40), ("1010", 11), ("0111", 15), ("0100", 33)];
//! let fit = Model::new(ModelSpec::new("CJS".parse()?), Survey::from_histories(histories)?.build()?)?.fit()?;
//! let summary = Runner::new().run(&Bootstrap::new(&fit, Resampling::Parametric, 50)?)?;
//! let phi = summary.real.iter().find(|row| row.quantity == "phi").ok_or("no phi")?;
//! assert!(phi.lcl < Some(phi.estimate) && Some(phi.estimate) < phi.ucl && summary.c_hat.is_some());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod animals;
mod statistics;
mod summary;

use std::collections::BTreeMap;

use cr_sim::Stream;
use serde::{Deserialize, Serialize};

pub use summary::{FitTest, Spread, Summary};

use crate::simulate::Simulator;
use crate::study::{Experiment, attempt, check_replicates, digest, labelled_rows};
use crate::{Error, Estimate, Fit, FitOptions, Method};

/// How the data of each replicate are made.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Resampling {
    /// By simulation from the fitted model, as [`Simulator::from_fit`] describes.
    #[default]
    Parametric,
    /// By drawing the animals of the data with replacement, within each stratum and independent session. Their number
    /// varies as the model's `distribution` says, except in CJS models, where each session's releases are fixed.
    Animal,
}

/// The replicates of a bootstrap, for a [`Runner`](crate::study::Runner) to run.
#[derive(Clone, Debug)]
pub struct Bootstrap {
    fit: Fit,
    scheme: Scheme,
    replicates: usize,
    seed: u64,
    options: FitOptions,
}

#[derive(Clone, Debug)]
enum Scheme {
    Parametric(Simulator),
    Animal(animals::Resampler),
}

/// One replicate of a bootstrap.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Replicate {
    /// Why there are no estimates, if there are none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    /// The coefficients, by name.
    pub coefficients: BTreeMap<String, f64>,
    /// The real and derived values, by label.
    pub values: BTreeMap<String, f64>,
    /// The statistics of the test of fit, by name.
    pub statistics: BTreeMap<String, f64>,
}

/// The label and value of every row of some tables. The realised abundance is left out: it is predicted, so the spread of
/// its replicates is not its error.
fn rows(fit: &Fit, tables: &[crate::Estimates]) -> Vec<(String, Estimate)> {
    let all = tables
        .iter()
        .filter(|table| table.name != "realised_N")
        .flat_map(|table| labelled_rows(fit, &table.name, |_| true));
    all.map(|(label, row)| (label, row.value)).collect()
}

impl Bootstrap {
    /// A bootstrap of a fit, with the seed 1. Each replicate is fitted from the fit's estimates.
    ///
    /// # Errors
    /// If the fit did not converge or cannot be simulated, or if animals are to be resampled from data in which they are
    /// not independent records: mark-resight, and the models of inverse prediction.
    pub fn new(fit: &Fit, resampling: Resampling, replicates: usize) -> Result<Self, Error> {
        if fit.converged() != Some(true) {
            return Err(Error::unsuitable("a bootstrap needs a fit that converged"));
        }
        let scheme = match resampling {
            Resampling::Parametric => Scheme::Parametric(Simulator::from_fit(fit)?),
            Resampling::Animal => Scheme::Animal(animals::Resampler::new(fit)?),
        };
        let bootstrap = Self {
            fit: fit.clone(),
            scheme,
            replicates: check_replicates(replicates)?,
            seed: 1,
            options: FitOptions::default(),
        };
        Ok(bootstrap.with_options(&FitOptions::default()))
    }

    /// Sets the seed.
    #[must_use]
    pub fn with_seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Takes from these options the limit of iterations, the number of starts and the settings of inverse prediction.
    #[must_use]
    pub fn with_options(self, given: &FitOptions) -> Self {
        let options = FitOptions {
            method: self.fit.method(),
            starts: given.starts.or(Some(1)),
            max_iterations: given.max_iterations,
            inverse_prediction: if self.fit.method() == Method::InversePrediction {
                given.inverse_prediction.clone()
            } else {
                Default::default()
            },
            variances: false,
            derived: !self.fit.derived().is_empty(),
            ..FitOptions::default()
        };
        Self { options: options.starting_from(&self.fit), ..self }
    }

    fn refit(&self, replicate: usize) -> Result<Fit, Error> {
        let model = match &self.scheme {
            Scheme::Parametric(simulator) => simulator.simulate(self.seed, replicate)?.model()?,
            Scheme::Animal(resampler) => self
                .fit
                .model()
                .with_data(resampler.draw(self.fit.model().data(), &mut Stream::new(self.seed, replicate as u64))?)?,
        };
        let seed = Some(Stream::keyed(self.seed, 1, replicate as u64).seed());
        model.fit_with(&FitOptions { seed, ..self.options.clone() })
    }

    fn resampling(&self) -> Resampling {
        if matches!(self.scheme, Scheme::Parametric(_)) { Resampling::Parametric } else { Resampling::Animal }
    }
}

impl Experiment for Bootstrap {
    type Record = Replicate;
    type Summary = Summary;

    /// The estimates are left out, since machines of different kinds may differ in their last bits.
    fn identity(&self) -> String {
        let model = self.fit.model();
        let data = model.data().clone().into_builder().without_warnings().build().ok();
        let settings = (self.resampling(), self.seed, model.spec(), &self.options, data);
        digest([serde_json::to_string(&settings).unwrap_or_default().as_bytes()])
    }

    fn replicates(&self) -> usize {
        self.replicates
    }

    fn perform(&self, replicate: usize, _case: usize) -> Replicate {
        let fit = match attempt(self.refit(replicate)) {
            Ok(fit) => fit,
            Err(cause) => return Replicate { failure: Some(cause), ..Replicate::default() },
        };
        let values = rows(&fit, fit.real()).into_iter().chain(rows(&fit, fit.derived()));
        let statistics = if self.resampling() == Resampling::Parametric { statistics::of(&fit) } else { Vec::new() };
        Replicate {
            failure: None,
            coefficients: fit
                .coefficients()
                .iter()
                .filter_map(|own| Some((own.name.clone(), own.value.estimate?)))
                .collect(),
            values: values.filter_map(|(label, value)| Some((label, value.estimate?))).collect(),
            statistics: statistics.into_iter().map(|statistic| (statistic.name.to_owned(), statistic.value)).collect(),
        }
    }

    fn summarise(&self, records: Vec<Vec<Replicate>>) -> Summary {
        Summary::new(self, records.into_iter().flatten().collect())
    }
}
