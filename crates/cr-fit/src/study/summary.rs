//! How well the estimators of a study performed.

use std::collections::BTreeMap;

use serde::Serialize;

use super::sample::{self, Measure};
use super::{Observation, Outcome};

/// The result of a study.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The seed.
    pub seed: u64,
    /// The replicates of each scenario.
    pub replicates: usize,
    /// A cell for each scenario and model, the models varying fastest.
    pub cells: Vec<Cell>,
}

/// One model in one scenario.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Cell {
    /// The name of the scenario, which is empty if the study has no variants.
    pub scenario: String,
    /// The name of the model.
    pub model: String,
    /// The mean number of animals detected.
    pub mean_n: Option<f64>,
    /// The replicates that gave no estimates. They are in no other figure but `reached_maximum`.
    pub failures: Failures,
    /// The share of fits from the default start that reached a likelihood no lower than a fit started at the truth.
    pub reached_maximum: Option<Measure>,
    /// The performance of each estimator.
    pub quantities: Vec<Performance>,
    /// Every replicate, in order. They are not serialised.
    #[serde(skip)]
    pub outcomes: Vec<Outcome>,
}

/// The replicates that could not be simulated or fitted, or whose fit did not converge.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Failures {
    /// How many.
    pub count: usize,
    /// Their share of all the replicates.
    pub share: Option<Measure>,
    /// How many had each cause.
    pub causes: BTreeMap<String, usize>,
}

/// How the estimates x of one quantity stand to its true value θ.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Performance {
    /// What is estimated.
    pub quantity: String,
    /// θ.
    pub truth: f64,
    /// The number of estimates.
    pub estimates: usize,
    /// Their mean.
    pub mean: Option<f64>,
    /// Their median.
    pub median: Option<f64>,
    /// Their standard deviation.
    pub sd: Option<f64>,
    /// The mean of their standard errors, which should be near `sd`.
    pub mean_se: Option<f64>,
    /// The mean of x − θ.
    pub bias: Option<Measure>,
    /// The bias over θ, unless θ is 0.
    pub relative_bias: Option<Measure>,
    /// The root of the mean of (x − θ)².
    pub rmse: Option<Measure>,
    /// The number of estimates that have 95% limits.
    pub intervals: usize,
    /// The share of those limits that hold θ.
    pub coverage: Option<Measure>,
}

impl Failures {
    pub(crate) fn of<'a>(replicates: impl ExactSizeIterator<Item = Option<&'a String>>) -> Self {
        let (total, mut causes) = (replicates.len(), BTreeMap::new());
        replicates.flatten().for_each(|cause| *causes.entry(cause.clone()).or_insert(0) += 1);
        let count = causes.values().sum();
        Self { count, share: Measure::share(count, total), causes }
    }
}

impl Cell {
    pub(super) fn new(scenario: &str, model: &str, outcomes: Vec<Outcome>) -> Self {
        let mut groups: Vec<Vec<&Observation>> = Vec::new();
        for observation in outcomes.iter().flat_map(|outcome| &outcome.observations) {
            match groups.iter_mut().find(|group| group[0].quantity == observation.quantity) {
                Some(group) => group.push(observation),
                None => groups.push(vec![observation]),
            }
        }
        let checks: Vec<bool> = outcomes.iter().filter_map(|outcome| outcome.reached_maximum).collect();
        Self {
            scenario: scenario.to_owned(),
            model: model.to_owned(),
            mean_n: sample::mean(&outcomes.iter().map(|outcome| outcome.n as f64).collect::<Vec<_>>()),
            failures: Failures::of(outcomes.iter().map(|outcome| outcome.failure.as_ref())),
            reached_maximum: Measure::share(checks.iter().filter(|&&reached| reached).count(), checks.len()),
            quantities: without_repeats(&groups),
            outcomes,
        }
    }

    /// The performance for the quantity of this name.
    pub fn quantity(&self, name: &str) -> Option<&Performance> {
        self.quantities.iter().find(|performance| performance.quantity == name)
    }
}

/// A derived value has a row for every session even where the model makes them all equal, and then one will do.
fn without_repeats(groups: &[Vec<&Observation>]) -> Vec<Performance> {
    let name = |group: &[&Observation]| {
        let (name, keys) = group[0].quantity.split_once("[session=")?;
        keys.trim_end_matches(']').parse::<usize>().is_ok().then(|| name.to_owned())
    };
    let is_same = |(a, b): (&&Observation, &&Observation)| {
        a.truth == b.truth && (a.estimate - b.estimate).abs() <= 1e-9 * a.estimate.abs()
    };
    let rows = |run: &[Vec<&Observation>]| {
        let repeats = run.len() > 1
            && run.iter().all(|group| group.len() == run[0].len() && group.iter().zip(&run[0]).all(is_same));
        match name(&run[0]).filter(|_| repeats) {
            Some(quantity) => vec![Performance { quantity, ..Performance::of(&run[0]) }],
            None => run.iter().map(|group| Performance::of(group)).collect(),
        }
    };
    groups.chunk_by(|a, b| name(a).is_some() && name(a) == name(b)).flat_map(rows).collect()
}

impl Performance {
    fn of(observations: &[&Observation]) -> Self {
        let each = |value: fn(&Observation) -> Option<f64>| {
            observations.iter().filter_map(|one| value(one)).collect::<Vec<_>>()
        };
        let (truth, estimates) = (observations[0].truth, each(|one| Some(one.estimate)));
        let bias = Measure::mean(&each(|one| Some(one.estimate - one.truth)));
        let covers = each(|one| one.limits.map(|[lower, upper]| f64::from((lower..=upper).contains(&one.truth))));
        Self {
            quantity: observations[0].quantity.clone(),
            truth,
            estimates: estimates.len(),
            mean: sample::mean(&estimates),
            median: sample::quantile(&estimates, 0.5),
            sd: sample::sd(&estimates),
            mean_se: sample::mean(&each(|one| one.se)),
            bias,
            relative_bias: bias.and_then(|bias| bias.over(truth)),
            rmse: Measure::mean(&each(|one| Some((one.estimate - one.truth).powi(2)))).map(Measure::root),
            intervals: covers.len(),
            coverage: Measure::share(covers.iter().sum::<f64>() as usize, covers.len()),
        }
    }
}
