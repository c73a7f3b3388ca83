//! Why a model cannot be fitted by inverse prediction.

use cr_data::DetectorKind;

/// A refusal of the model or the data, or the failure of one simulation.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data or the model are of a kind that the method does not cover.
    #[error("inverse prediction does not support {0}")]
    Unsupported(String),
    /// A formula, link, start or fixed value is for something that the model lacks.
    #[error("the model has no {kind} `{name}`; it has {}", known.join(", "))]
    Unknown {
        /// `parameter` or `coefficient`.
        kind: &'static str,
        /// The name given.
        name: String,
        /// The names that exist.
        known: Vec<String>,
    },
    /// A formula uses a variable that its parameter cannot depend on.
    #[error("with inverse prediction `{parameter}` cannot depend on `{predictor}`; it may depend on {}", allowed.join(", "))]
    Predictor {
        /// The parameter.
        parameter: String,
        /// The variable.
        predictor: String,
        /// The variables that it may use.
        allowed: Vec<String>,
    },
    /// A setting is impossible.
    #[error("`{key}` {problem}")]
    Setting {
        /// The setting, parameter or coefficient.
        key: String,
        /// What is wrong with it.
        problem: String,
    },
    /// The data give a proxy no value.
    #[error(
        "the proxy `{0}` is not finite for these data, so they cannot estimate its parameter (a proxy of sigma needs \
         animals seen at more than one detector in every session, and a regression needs detections at every level)"
    )]
    ProxyNotFinite(String),
    /// There are fewer proxies than coefficients.
    #[error("{proxies} proxies cannot determine {coefficients} coefficients")]
    TooFewProxies {
        /// The number of proxies.
        proxies: usize,
        /// The number of coefficients.
        coefficients: usize,
    },
    /// Exclusive interference at detectors that do not fill up.
    #[error("`exclusive` interference needs single or capped detectors, and these are `{0}`: try `truncated`")]
    NotExclusive(DetectorKind),
    /// A detection where the type of interference rules one out.
    #[error(
        "session {session}: detector {detector} has both a detection and interference on occasion {}, which \
         `{interference}` interference rules out",
        occasion + 1
    )]
    DetectionWithInterference {
        /// The type of interference.
        interference: &'static str,
        /// The session's label.
        session: String,
        /// The detector's label.
        detector: String,
        /// The occasion, from 0.
        occasion: usize,
    },
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
    /// A formula is faulty.
    #[error(transparent)]
    Formula(#[from] cr_formula::Error),
    /// A covariate is unusable.
    #[error(transparent)]
    Data(#[from] cr_data::Error),
    /// The survey cannot be simulated.
    #[error(transparent)]
    Simulation(#[from] cr_sim::Error),
}

impl Error {
    pub(crate) fn setting(key: &str, problem: impl Into<String>) -> Self {
        Self::Setting { key: key.to_owned(), problem: problem.into() }
    }
}
