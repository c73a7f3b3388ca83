//! What the replicates of a bootstrap say.

use std::collections::BTreeMap;

use serde::Serialize;

use super::statistics::{self, DEVIANCE, Statistic};
use super::{Bootstrap, Replicate, Resampling, rows};
use crate::study::{Failures, Measure, sample};
use crate::{Estimate, Status};

/// The result of a bootstrap.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// How the data were made.
    pub resampling: Resampling,
    /// The seed.
    pub seed: u64,
    /// The number of replicates.
    pub replicates: usize,
    /// Those that gave no estimates, and are in no other figure.
    pub failures: Failures,
    /// The coefficients.
    pub coefficients: Vec<Spread>,
    /// The real parameters.
    pub real: Vec<Spread>,
    /// The derived values.
    pub derived: Vec<Spread>,
    /// The tests of fit, of a parametric bootstrap.
    pub tests: Vec<FitTest>,
    /// The deviance of the data over the mean deviance of the replicates, of a parametric bootstrap.
    pub c_hat: Option<Measure>,
    /// Every replicate, in order. They are not serialised.
    #[serde(skip)]
    pub records: Vec<Replicate>,
}

/// The bootstrap distribution of one estimate.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Spread {
    /// What is estimated, like `phi[session=2]`.
    pub quantity: String,
    /// The estimate from the data.
    pub estimate: f64,
    /// Its standard error from the fit itself.
    pub model_se: Option<f64>,
    /// The replicates that estimate it. There are none if the data confound it with other parameters.
    pub replicates: usize,
    /// Their mean less the estimate.
    pub bias: Option<Measure>,
    /// Their standard deviation s, with the error s √((kurtosis − 1) / 4n).
    pub se: Option<Measure>,
    /// Their 2.5% point, if there are at least 39.
    pub lcl: Option<f64>,
    /// Their 97.5% point, likewise.
    pub ucl: Option<f64>,
}

/// One statistic of the data, against its values in surveys simulated from the fit.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FitTest {
    /// The name of the statistic.
    pub statistic: &'static str,
    /// What a high value suggests.
    pub suggests: &'static str,
    /// Its value for the data.
    pub observed: f64,
    /// Its mean in the replicates.
    pub simulated_mean: f64,
    /// Its standard deviation there.
    pub simulated_sd: Option<f64>,
    /// (1 + the replicates with a value at least as high) / (1 + all the replicates).
    pub p: Measure,
}

/// The fewest replicates that have a 2.5% point.
const FEWEST_FOR_LIMITS: usize = 39;

impl Summary {
    pub(super) fn new(bootstrap: &Bootstrap, records: Vec<Replicate>) -> Self {
        let fit = &bootstrap.fit;
        let column = |table: fn(&Replicate) -> &BTreeMap<String, f64>, name: &str| -> Vec<f64> {
            records.iter().filter_map(|record| table(record).get(name).copied()).collect()
        };
        let spreads = |rows: Vec<(String, Estimate)>, table| -> Vec<Spread> {
            rows.into_iter().filter_map(|(label, value)| Spread::new(column(table, &label), label, value)).collect()
        };
        let coefficients = fit.coefficients().iter().map(|own| (own.name.clone(), own.value)).collect();
        let observed = statistics::of(fit);
        let deviance = observed.iter().find(|statistic| statistic.name == DEVIANCE);
        let c_hat = deviance
            .zip(Measure::mean(&column(|record| &record.statistics, DEVIANCE)))
            .filter(|(_, mean)| mean.value > 0.0);
        Self {
            resampling: bootstrap.resampling(),
            seed: bootstrap.seed,
            replicates: records.len(),
            failures: Failures::of(records.iter().map(|record| record.failure.as_ref())),
            coefficients: spreads(coefficients, |record| &record.coefficients),
            real: spreads(rows(fit, fit.real()), |record| &record.values),
            derived: spreads(rows(fit, fit.derived()), |record| &record.values),
            tests: observed
                .iter()
                .filter_map(|own| FitTest::new(own, &column(|record| &record.statistics, own.name)))
                .collect(),
            c_hat: c_hat.map(|(own, mean)| Measure {
                value: own.value / mean.value,
                mc_se: mean.mc_se.map(|se| se * own.value / mean.value.powi(2)),
            }),
            records,
        }
    }
}

impl Spread {
    fn new(mut values: Vec<f64>, quantity: String, own: Estimate) -> Option<Self> {
        // Replicates that start on a ridge stay near their start, and would show a precision that is not there.
        if own.status == Status::Confounded {
            values.clear();
        }
        let (estimate, mean) = (own.estimate?, Measure::mean(&values));
        let se = sample::sd(&values).zip(mean).map(|(value, mean)| {
            let squares: Vec<f64> = values.iter().map(|value| (value - mean.value).powi(2)).collect();
            Measure { value, mc_se: Measure::mean(&squares).and_then(|variance| variance.root().mc_se) }
        });
        let [lcl, ucl] =
            [0.025, 0.975].map(|p| sample::quantile(&values, p).filter(|_| values.len() >= FEWEST_FOR_LIMITS));
        let bias = mean.map(|mean| Measure { value: mean.value - estimate, ..mean });
        Some(Self { quantity, estimate, model_se: own.se, replicates: values.len(), bias, se, lcl, ucl })
    }
}

impl FitTest {
    fn new(own: &Statistic, values: &[f64]) -> Option<Self> {
        let as_high = values.iter().filter(|&&value| value >= own.value - 1e-9 * own.value.abs()).count();
        Some(Self {
            statistic: own.name,
            suggests: own.meaning,
            observed: own.value,
            simulated_mean: sample::mean(values)?,
            simulated_sd: sample::sd(values),
            p: Measure::share(as_high + 1, values.len() + 1)?,
        })
    }
}
