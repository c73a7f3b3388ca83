//! The settings of the search.

use serde::{Deserialize, Serialize};

use crate::Error;

/// The most simulations of one kind: at a design point, or for the variances.
const MAX_SIMULATIONS: usize = 10_000_000;

/// The settings of the search, which are the keys of a job's `[fit.inverse_prediction]`. Change the fields of a default.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Tuning {
    /// The standard set of proxies.
    pub proxy: ProxySet,
    /// The estimator of N in [`ProxySet::Proxyfn1`].
    pub n_estimator: Estimator,
    /// Whether half-widths and precision are absolute, or shares of the centre and of the observed proxies.
    pub box_type: BoxType,
    /// The half-widths of the first box, on the link scale (0.2).
    pub box_size_first: Sizes,
    /// The half-widths of later boxes (0.05).
    pub box_size_later: Sizes,
    /// Which corners of a box are simulated.
    pub design: Design,
    /// The corners of a fractional design, a power of 2 (by default half of all).
    pub design_runs: Option<usize>,
    /// The copies of the centre among the design points (3).
    pub centre_points: usize,
    /// The SE of each proxy's mean at which a box has had enough simulations (0.002): one, or for the first and later boxes.
    pub precision: Sizes,
    /// The batch of simulations at each design point (20).
    pub min_simulations: usize,
    /// The limit of simulations at each design point, rounded up to whole batches (200).
    pub max_simulations: usize,
    /// The fewest boxes (2).
    pub min_boxes: usize,
    /// The most boxes (5).
    pub max_boxes: usize,
    /// The tries that each simulation has before it counts as failed (2).
    pub max_tries: usize,
    /// The greatest expected number of animals in a session (10,000).
    pub max_population: f64,
    /// The simulations at the estimate that give the variances (2000), or 0 for none.
    pub variance_simulations: usize,
}

/// A standard set of proxies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum ProxySet {
    /// A summary for each constant parameter, and a regression for each one with a formula.
    #[default]
    Default,
    /// Non-spatial estimates of N and p, with RPSV, for one session and constant parameters.
    Proxyfn1,
}

/// A non-spatial estimator of the size of a closed population.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Estimator {
    /// The number caught.
    #[default]
    N,
    /// Maximum likelihood with one chance of capture (M0).
    Null,
    /// Zippin's removal estimator (Mb).
    Zippin,
    /// Burnham and Overton's interpolated jackknife (Mh).
    Jackknife,
}

/// How the size of a box is measured.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum BoxType {
    /// On the link scale.
    #[default]
    Absolute,
    /// As a share of each coefficient's size.
    Relative,
}

/// The corners of a box that are simulated.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Design {
    /// All of them.
    #[default]
    Full,
    /// An orthogonal fraction.
    Fractional,
}

/// One number for all, or one for each.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "a number or a list of numbers")]
pub enum Sizes {
    /// The same for all.
    All(f64),
    /// One for each.
    Each(Vec<f64>),
}

impl Sizes {
    /// `count` positive numbers, one for each `item`.
    pub(crate) fn spread(&self, key: &str, count: usize, item: &str) -> Result<Vec<f64>, Error> {
        let sizes = match self {
            Self::All(size) => vec![*size; count],
            Self::Each(sizes) => sizes.clone(),
        };
        if sizes.len() != count {
            return Err(Error::setting(key, format!("has {} values, but needs one, or {count}: {item}", sizes.len())));
        }
        if !sizes.iter().all(|size| size.is_finite() && *size > 0.0) {
            return Err(Error::setting(key, "must be positive"));
        }
        Ok(sizes)
    }
}

impl Default for Tuning {
    fn default() -> Self {
        Self {
            proxy: ProxySet::default(),
            n_estimator: Estimator::default(),
            box_type: BoxType::default(),
            box_size_first: Sizes::All(0.2),
            box_size_later: Sizes::All(0.05),
            design: Design::default(),
            design_runs: None,
            centre_points: 3,
            precision: Sizes::All(0.002),
            min_simulations: 20,
            max_simulations: 200,
            min_boxes: 2,
            max_boxes: 5,
            max_tries: 2,
            max_population: 10_000.0,
            variance_simulations: 2000,
        }
    }
}

impl Tuning {
    pub(crate) fn check(&self) -> Result<(), Error> {
        for (key, value, least, most) in [
            ("centre_points", self.centre_points, 0, 1000),
            ("min_simulations", self.min_simulations, 1, 100_000),
            ("max_simulations", self.max_simulations, 1, MAX_SIMULATIONS),
            ("min_boxes", self.min_boxes, 0, 1000),
            ("max_boxes", self.max_boxes, self.min_boxes.max(1), 1000),
            ("max_tries", self.max_tries, 1, 1000),
        ] {
            if !(least..=most).contains(&value) {
                return Err(Error::setting(key, format!("is {value}, but must be from {least} to {most}")));
            }
        }
        if self.variance_simulations == 1 || self.variance_simulations > MAX_SIMULATIONS {
            return Err(Error::setting("variance_simulations", format!("must be 0, or from 2 to {MAX_SIMULATIONS}")));
        }
        if self.max_population.is_nan() || self.max_population <= 0.0 {
            return Err(Error::setting("max_population", "must be positive"));
        }
        if self.n_estimator != Estimator::N && self.proxy != ProxySet::Proxyfn1 {
            return Err(Error::setting("n_estimator", "is used only with proxy = \"proxyfn1\""));
        }
        if self.design_runs.is_some() && self.design != Design::Fractional {
            return Err(Error::setting("design_runs", "is used only with design = \"fractional\""));
        }
        Ok(())
    }
}
