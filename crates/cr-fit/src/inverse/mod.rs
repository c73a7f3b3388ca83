//! Fitting by simulation and inverse prediction.

use std::ops::ControlFlow;
use std::sync::Arc;

use cr_data::Dataset;
use cr_formula::Link;
use cr_nonspatial::Distribution;
use serde_json::json;

use crate::family::{Bound, Evaluator, Family};
use crate::inference::{Covariance, Solution};
use crate::predictor::{Binder, Declaration, Grid, Kinds, Reals, Site, Start};
use crate::{Error, FitOptions, Infeasible, Model, ModelSpec, MultiCatch, Progress, Stage, StartValues, Structure};
use crate::{Warning, WarningKind};

/// The family of a model that has no likelihood.
struct Simulated;

impl Family for Simulated {
    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        Box::new(Self)
    }

    fn start(&self, _start: &mut Start) {}
}

impl Evaluator for Simulated {
    fn evaluate(&mut self, _reals: &Reals, _adjoint: Option<&mut Reals>) -> Result<f64, Infeasible> {
        Err(Infeasible)
    }
}

/// Declares the parameters that `cr_ipsecr` estimates, so that they are reported like those of any other fit.
pub(crate) fn bind(spec: &ModelSpec, data: &Arc<Dataset>) -> Result<Bound, Error> {
    check_support(spec)?;
    simulated_model(spec)?.coefficient_names(data)?;
    let function = spec.detectfn;
    let of_place = |name, link, unit| Declaration { unit, ..Declaration::new(name, link, Kinds::TIME | Kinds::CELL) };
    let mut declarations = vec![
        of_place("D", Link::Log, "per ha"),
        of_place(function.intercept_name(), if function.is_probability() { Link::Logit } else { Link::Log }, ""),
        of_place("sigma", Link::Log, "m"),
    ];
    let interference = Declaration::new("NT", Link::Log, Kinds::TIME | Kinds::CELL | Kinds::DETECTOR);
    declarations
        .extend((!data.nontarget().is_empty()).then_some(Declaration { grid: Grid::Detectors, ..interference }));
    let mut binder = Binder::new(spec, data)?;
    for declaration in declarations {
        let id = binder.declare(declaration)?;
        (0..data.survey().sessions().len()).for_each(|session| _ = binder.row(id, &Site::in_session(session)));
    }
    Ok((binder.finish()?, Box::new(Simulated)))
}

fn check_support(spec: &ModelSpec) -> Result<(), Error> {
    let model_type = spec.model_type;
    if model_type.structure() != Structure::Closed || !model_type.is_full() {
        return Err(Error::setting(
            "type",
            format!("is {model_type}, but inverse prediction supports only the type closed"),
        ));
    }
    let settings = [
        ("binomial_size", spec.binomial_size.is_some()),
        ("class_covariate", spec.class_covariate.is_some()),
        ("multi_catch", spec.multi_catch != MultiCatch::default()),
        ("cost", spec.cost.is_some()),
        ("telemetry", spec.telemetry.is_some()),
        ("sightings", spec.sightings.is_some()),
        ("a part of your own", !spec.custom.is_empty()),
    ];
    let unsupported = settings.into_iter().find(|(_, is_set)| *is_set);
    unsupported.map_or(Ok(()), |(key, _)| Err(Error::setting(key, "is not supported by inverse prediction")))
}

fn simulated_model(spec: &ModelSpec) -> Result<cr_ipsecr::Model, Error> {
    let mut model = cr_ipsecr::Model::new(spec.detectfn).fixed_number(spec.distribution == Distribution::Binomial);
    for text in &spec.formulas {
        model = model.formula(text.parse().map_err(|cause| Error::formula(text, cause))?);
    }
    model = spec.contrasts_by_label().iter().fold(model, |model, (name, &contrasts)| model.contrasts(name, contrasts));
    model = spec.links.iter().fold(model, |model, (name, &link)| model.link(name, link));
    model = spec.fixed.iter().fold(model, |model, (name, &value)| model.fixed(name, value));
    model = spec.fixed_coefficients.iter().fold(model, |model, (name, &value)| model.fixed_coefficient(name, value));
    Ok(spec.nontarget_type.into_iter().fold(model, cr_ipsecr::Model::interference))
}

/// The model with the start values of the options.
fn started(model: &Model, options: &FitOptions) -> Result<cr_ipsecr::Model, Error> {
    let mut simulated = simulated_model(model.spec())?;
    if let Some(StartValues::Real(values)) = &options.start {
        simulated = values.iter().fold(simulated, |model, (name, &value)| model.start(name, value));
    }
    let mut given = options.start_coefficients.clone();
    if !options.precedents.is_empty() || matches!(options.start, Some(StartValues::Saved(_))) {
        // This family sets no start of its own, so what is not 0 comes from the earlier fits.
        let inherited = model.coefficient_names().iter().cloned().zip(model.start(options)?);
        given.extend(inherited.filter(|(_, value)| *value != 0.0));
    }
    Ok(given.iter().fold(simulated, |model, (name, &value)| model.start_coefficient(name, value)))
}

pub(crate) fn solve(model: &Model, options: &FitOptions) -> Result<Solution, Error> {
    let mut tuning = options.inverse_prediction.clone();
    if !options.variances {
        tuning.variance_simulations = 0;
    }
    let report = |at: cr_ipsecr::Progress| {
        let progress = Progress { stage: Stage::Simulating, done: at.simulations, total: None, loglik: None };
        options.monitor.report(progress).map_or(ControlFlow::Break(()), ControlFlow::Continue)
    };
    let fit = started(model, options)?.fit_with_progress(model.data(), &tuning, options.seed.unwrap_or(1), report)?;
    if !fit.coefficients.iter().map(|coefficient| &coefficient.name).eq(model.coefficient_names()) {
        return Err(Error::setting(
            "formulas",
            "have a factor with a level that occurs in no session; drop that level",
        ));
    }
    let warning = |warning: &cr_ipsecr::Warning| {
        let has_failed = matches!(warning, cr_ipsecr::Warning::OutOfBoxes | cr_ipsecr::Warning::NoPlane);
        Warning::new(if has_failed { WarningKind::NotConverged } else { WarningKind::Model }, warning.to_string())
    };
    let is_cramped = tuning.box_type == cr_ipsecr::BoxType::Absolute
        && tuning.box_size_later == cr_ipsecr::Tuning::default().box_size_later
        && model.spec().links.values().any(|&link| link == Link::Identity);
    let cramped = "the boxes are sized for log links, so with an identity link the standard errors may be far out; set `box_type = \"relative\"`";
    let cramped = is_cramped.then(|| Warning::new(WarningKind::Model, cramped));
    Ok(Solution {
        coefficients: fit.coefficients.iter().map(|coefficient| coefficient.estimate).collect(),
        covariance: fit
            .covariance
            .as_ref()
            .and_then(|matrix| Covariance::from_matrix(matrix.len(), |i, j| matrix[i][j])),
        converged: Some(fit.converged),
        mc_se: fit.coefficients.iter().map(|coefficient| coefficient.mc_se).collect(),
        warnings: fit.warnings.iter().map(warning).chain(cramped).collect(),
        extra: [("proxies".to_owned(), json!(fit.proxies)), ("boxes".to_owned(), json!(fit.boxes))]
            .into_iter()
            .collect(),
        ..Solution::default()
    })
}

impl From<cr_ipsecr::Error> for Error {
    fn from(error: cr_ipsecr::Error) -> Self {
        match error {
            cr_ipsecr::Error::Cancelled => Self::Cancelled,
            cr_ipsecr::Error::Data(error) => Self::Data(error),
            error => Self::Inverse(Box::new(error)),
        }
    }
}
