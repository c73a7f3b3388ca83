//! What fitting one model to one simulated survey gives.

use serde::{Deserialize, Serialize};

use super::StudySpec;
use crate::predictor::Kinds;
use crate::simulate::{Analysis, Simulated, Truth};
use crate::{Error, Estimate, Fit, FitOptions, Key, Method, Model, Row, Status};

/// A maximum counts as reached if the log likelihood is within this of it.
const SAME_MAXIMUM: f64 = 1e-3;

/// One fit of one replicate.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Outcome {
    /// Why there are no estimates, if there are none.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub failure: Option<String>,
    /// The number of animals detected.
    #[serde(default)]
    pub n: u64,
    /// Whether the default start reached a likelihood no lower than a start at the truth, if that was tried.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reached_maximum: Option<bool>,
    /// The estimates.
    #[serde(default)]
    pub observations: Vec<Observation>,
}

/// One estimate of one replicate, beside its true value.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Observation {
    /// What is estimated, like `phi`, `D[session=2]` or the coefficient `sigma.sexM`.
    pub quantity: String,
    /// Its true value.
    pub truth: f64,
    /// The estimate.
    pub estimate: f64,
    /// Its standard error.
    pub se: Option<f64>,
    /// Its 95% limits.
    pub limits: Option<[f64; 2]>,
}

/// A fit that converged, or the reason why there is none.
pub(crate) fn attempt(fit: Result<Fit, Error>) -> Result<Fit, String> {
    match fit {
        Ok(fit) if fit.converged() == Some(false) => Err("the fit did not converge".to_owned()),
        fit => fit.map_err(|error| error.to_string()),
    }
}

/// Each row, with its label, of a real parameter or derived quantity. A parameter that cannot vary between
/// sessions is given once, if `is_steady` accepts that.
pub(crate) fn labelled_rows<'a>(
    fit: &'a Fit,
    name: &str,
    is_steady: impl Fn(&[(String, Key)]) -> bool,
) -> Vec<(String, &'a Row)> {
    let (parameters, mut rows) = (fit.model().parameters(), Vec::<(String, _)>::new());
    let is_single = fit.model().data().strata().iter().all(|stratum| stratum.survey().sessions().len() == 1);
    let is_constant = parameters
        .find(name)
        .is_some_and(|id| !parameters[id].axes.session && parameters[id].link != cr_formula::Link::Mlogit);
    for row in fit.estimates(name).into_iter().flat_map(|table| &table.rows) {
        let others: Vec<_> = row.keys.iter().filter(|(key, _)| key != "session").cloned().collect();
        let keys = if is_single || is_constant && is_steady(&others) { &others } else { &row.keys };
        let keys: Vec<String> = keys.iter().map(|(name, key)| format!("{name}={key}")).collect();
        let label = if keys.is_empty() { name.to_owned() } else { format!("{name}[{}]", keys.join(",")) };
        if row.value.estimate.is_some()
            && row.value.status != Status::Fixed
            && !rows.iter().any(|known| known.0 == label)
        {
            rows.push((label, row));
        }
    }
    rows
}

impl Outcome {
    pub(crate) fn failed(cause: String) -> Self {
        Self { failure: Some(cause), ..Self::default() }
    }

    pub(super) fn of_fit(survey: &Simulated, analysis: &Analysis, truth: &Truth, spec: &StudySpec) -> Self {
        let n = survey.data().animal_count();
        let model = match survey.bind(analysis) {
            Ok(model) => model,
            Err(error) => return Self { n, ..Self::failed(error.to_string()) },
        };
        let moved = analysis.masks.as_ref().map(|_| truth.on_another_mask());
        let (truth, names) = (moved.as_ref().unwrap_or(truth), quantities(&model, spec));
        let is_own =
            |name: &String| model.parameters().find(name).is_some() || model.coefficient_names().contains(name);
        let given = survey.options(analysis);
        let options = FitOptions { derived: given.derived && !names.iter().all(is_own), ..given };
        let fit = model.fit_with(&options);
        // Each fit that estimates constants of its likelihood has its own, so two such fits cannot be compared.
        let is_calibrated = fit.as_ref().is_ok_and(|fit| fit.solution().calibration.is_some());
        let is_checked = spec.check_starts && options.method != Method::InversePrediction && !is_calibrated;
        let rival = is_checked.then(|| from_truth(&model, &options, truth)).flatten();
        let reached_maximum =
            rival.map(|rival| fit.as_ref().ok().and_then(Fit::loglik).is_some_and(|own| own >= rival - SAME_MAXIMUM));
        match attempt(fit) {
            Ok(fit) => Self { failure: None, n, reached_maximum, observations: observations(&fit, truth, &names) },
            Err(cause) => Self { n, reached_maximum, ..Self::failed(cause) },
        }
    }
}

/// The names asked for, or else the model's parameters, density, and the effects of covariates.
fn quantities(model: &Model, spec: &StudySpec) -> Vec<String> {
    if !spec.quantities.is_empty() {
        return spec.quantities.clone();
    }
    let (parameters, model_type) = (model.parameters(), model.spec().model_type);
    let mut names: Vec<String> = parameters.iter().map(|(_, parameter)| parameter.name().to_owned()).collect();
    if model_type.structure() == crate::Structure::Closed && !model_type.is_full() {
        names.insert(0, "D".to_owned());
    }
    let others = Kinds::OCCASION
        | Kinds::INDIVIDUAL
        | Kinds::RESPONSE
        | Kinds::DETECTOR_RESPONSE
        | Kinds::DETECTOR
        | Kinds::CELL;
    for (id, _) in parameters.iter().filter(|(_, parameter)| parameter.uses(others)) {
        names.extend(
            parameters.free(id).filter(|free| free.0 > 0).map(|(_, position)| parameters.names()[position].clone()),
        );
    }
    names
}

fn observations(fit: &Fit, truth: &Truth, names: &[String]) -> Vec<Observation> {
    let model = fit.model();
    let observe = |quantity: String, truth: Option<f64>, value: Estimate| {
        let limits = value.lcl.zip(value.ucl).map(<[f64; 2]>::from);
        Some(Observation { quantity, truth: truth?, estimate: value.estimate?, se: value.se, limits })
    };
    let mut all = Vec::new();
    for name in names {
        let rows = labelled_rows(fit, name, |keys| truth.value(model, name, keys).is_some());
        all.extend(
            rows.into_iter().filter_map(|(label, row)| observe(label, truth.value(model, name, &row.keys), row.value)),
        );
        let coefficient =
            fit.coefficients().iter().find(|own| own.name == *name).filter(|_| fit.estimates(name).is_none());
        all.extend(coefficient.and_then(|own| observe(name.clone(), truth.coefficient(model, name), own.value)));
    }
    all
}

/// The greatest log likelihood that one search from the true values finds.
fn from_truth(model: &Model, options: &FitOptions, truth: &Truth) -> Option<f64> {
    let start_coefficients = truth.start(model).ok()?;
    let options =
        FitOptions { start_coefficients, starts: Some(1), variances: false, derived: false, ..options.clone() };
    model.fit_with(&options).ok()?.loglik()
}
