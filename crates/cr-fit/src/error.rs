//! What can go wrong between a job and its results.

use std::path::PathBuf;

use cr_data::nearest_name;

use crate::ModelType;

/// The likelihood does not exist at some parameter values. An optimiser takes a shorter step.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, thiserror::Error)]
#[error("the likelihood does not exist at these parameter values")]
pub struct Infeasible;

impl From<cr_nonspatial::Error> for Infeasible {
    fn from(_: cr_nonspatial::Error) -> Self {
        Self
    }
}

/// Why a job could not be read, a model built or a result computed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each field is a word of its variant's message")]
pub enum Error {
    /// A file could not be read or written, or the data are faulty.
    #[error(transparent)]
    Data(#[from] cr_data::Error),
    /// Another error, with the place in a job file that it is about. [`Error::cause`] sees through this.
    #[error("{}{}: {cause}", .file.display(), .line.map(|line| format!(", line {line}")).unwrap_or_default())]
    InJob { file: PathBuf, line: Option<usize>, cause: Box<Error> },
    /// The text of a job is not TOML, or a value has the wrong form.
    #[error("{problem}")]
    Syntax { problem: String },
    /// A job has a key that means nothing.
    #[error("unknown key `{key}`{}", choices(.key, .known, "the keys here are"))]
    UnknownKey { key: String, known: Vec<String> },
    /// The text names no type of model.
    #[error("unknown model type `{name}`{}", choices(.name, &ModelType::names(), "the types are"))]
    UnknownType { name: String },
    /// A setting is impossible, or does not suit the model or the data.
    #[error("`{key}` {problem}")]
    Setting { key: &'static str, problem: String },
    /// A formula cannot be read or evaluated.
    #[error("in the formula \"{formula}\": {cause}")]
    Formula { formula: String, cause: Box<cr_formula::Error> },
    /// A setting names a parameter that the model lacks.
    #[error("`{key}` names `{name}`, which is no parameter of this {model_type} model{}", choices(.name, .known, "it has"))]
    UnknownParameter { name: String, key: &'static str, model_type: ModelType, known: Vec<String> },
    /// A setting names a coefficient that the model lacks.
    #[error("`{key}` names `{name}`, which is no coefficient of this model{}", choices(.name, .known, "it has"))]
    UnknownCoefficient { name: String, key: &'static str, known: Vec<String> },
    /// A formula has a name that is neither a built-in predictor nor a covariate.
    #[error("`{name}` is no predictor or covariate of `{parameter}`{}", choices(.name, .available, "it can take"))]
    UnknownPredictor { name: String, parameter: String, available: Vec<String> },
    /// A formula has a predictor of a kind that its parameter cannot take.
    #[error(
        "`{name}` is {kind}, which `{parameter}` cannot take in a {model_type} model{}{}",
        .remedy.map(|other| format!(
            " because animals never caught have none; use the conditional type {other}, or strata or classes"
        )).unwrap_or_default(),
        choices("", .available, "it can take")
    )]
    PredictorNotAllowed {
        name: String,
        parameter: String,
        model_type: ModelType,
        kind: &'static str,
        available: Box<[String]>,
        remedy: Option<&'static str>,
    },
    /// A name in a formula has two meanings.
    #[error("`{name}` is both {} and {}; rename the covariate", .meanings[0], .meanings[1])]
    AmbiguousPredictor { name: String, meanings: [&'static str; 2] },
    /// A covariate of the model is not there, or not alike, throughout the data.
    #[error("the covariate `{name}` {problem} {place}")]
    PartialCovariate { name: String, problem: &'static str, place: String },
    /// The data cannot support this model.
    #[error("{problem}")]
    Unsuitable { problem: String },
    /// The likelihood does not exist at the given coefficients.
    #[error(transparent)]
    Infeasible(#[from] Infeasible),
    /// The likelihood does not exist where the search would begin.
    #[error("the data are impossible at the start values; check `start`, `fixed`, `fixed_coefficients` and `links`")]
    InfeasibleStart,
    /// A saved fit cannot be written or restored.
    #[error("{problem}")]
    Saved { problem: String },
    /// The likelihoods of two fits are not on one scale.
    #[error("`{first}` and `{second}` cannot be compared: {reason}")]
    Incomparable { first: String, second: String, reason: String },
    /// One model of a set is faulty.
    #[error("in the model `{name}`: {cause}")]
    Candidate { name: String, cause: Box<Error> },
    /// The parts of a spatial model do not suit each other or the data.
    #[error(transparent)]
    Spatial(Box<cr_spatial::Error>),
    /// The settings of movement are impossible.
    #[error(transparent)]
    Movement(Box<cr_movement::Error>),
    /// Inverse prediction refuses the data, the model or its settings.
    #[error(transparent)]
    Inverse(Box<cr_ipsecr::Error>),
    /// A population or a survey cannot be simulated.
    #[error(transparent)]
    Simulation(#[from] cr_sim::Error),
    /// One scenario of a study is faulty.
    #[error("in the scenario `{name}`: {cause}")]
    Scenario { name: String, cause: Box<Error> },
    /// The stored parts of a study or bootstrap cannot be used.
    #[error("{}", crate::study::PartFault::describe(.0))]
    Parts(Vec<crate::study::PartFault>),
    /// A part, or its folder, cannot be read or written.
    #[error("{}: {source}", .path.display())]
    Storage { path: PathBuf, source: std::io::Error },
    /// The progress callback asked to stop.
    #[error("cancelled")]
    Cancelled,
}

impl From<cr_spatial::Error> for Error {
    fn from(error: cr_spatial::Error) -> Self {
        if matches!(error, cr_spatial::Error::Infeasible) { Infeasible.into() } else { Self::Spatial(Box::new(error)) }
    }
}

impl From<cr_movement::Error> for Error {
    fn from(error: cr_movement::Error) -> Self {
        Self::Movement(Box::new(error))
    }
}

impl Error {
    /// The error itself, without the job file, the scenario or the candidate model in which it arose.
    pub fn cause(&self) -> &Self {
        match self {
            Self::InJob { cause, .. } | Self::Scenario { cause, .. } | Self::Candidate { cause, .. } => cause.cause(),
            _ => self,
        }
    }

    pub(crate) fn setting(key: &'static str, problem: impl Into<String>) -> Self {
        Self::Setting { key, problem: problem.into() }
    }

    pub(crate) fn too_many_coefficients(count: &str) -> Self {
        let problem = format!("give {count} coefficients, but the limit is {}", crate::limits::COEFFICIENTS);
        Self::setting("formulas", problem + "; is a numeric covariate being read as a factor?")
    }

    pub(crate) fn unsuitable(problem: impl Into<String>) -> Self {
        Self::Unsuitable { problem: problem.into() }
    }

    pub(crate) fn formula(formula: &str, cause: cr_formula::Error) -> Self {
        Self::Formula { formula: shortened(formula), cause: Box::new(cause) }
    }
}

fn shortened(text: &str) -> String {
    text.char_indices().nth(200).map_or_else(|| text.to_owned(), |(end, _)| format!("{}...", &text[..end]))
}

/// The end of a message about an unknown name: the nearest known one, and all of them.
fn choices(name: &str, known: &[String], lead: &str) -> String {
    let nearest = nearest_name(name, known.iter().map(String::as_str)).filter(|_| !name.is_empty());
    let guess = nearest.map(|nearest| format!("; did you mean `{nearest}`?")).unwrap_or_default();
    format!("{guess} ({lead} {})", if known.is_empty() { "none".to_owned() } else { listed(known, 60) })
}

/// Names joined by commas, with a count in place of those beyond `most`.
pub(crate) fn listed(names: &[String], most: usize) -> String {
    let shown = names[..names.len().min(most)].join(", ");
    if names.len() > most { format!("{shown} and {} more", names.len() - most) } else { shown }
}
