//! The data, the model and the search, in a line each.

use cr_fit::data::{Dataset, DetectorKind, Mask, Session, Summary};
use cr_fit::{Fit, Method, Model};
use serde_json::Value;

use crate::table::number;

/// A label, and a sentence about it.
pub type Fact = (&'static str, String);

/// A count and its noun, as `3 sessions`.
pub fn counted(count: impl TryInto<u64>, noun: &str) -> String {
    let count = count.try_into().unwrap_or(u64::MAX);
    format!("{count} {noun}{}", if count == 1 { "" } else { "s" })
}

/// The same for counts that may differ, as `5 to 7 occasions`.
fn ranged(counts: impl Iterator<Item = usize> + Clone, noun: &str) -> String {
    let (least, most) = (counts.clone().min().unwrap_or(0), counts.max().unwrap_or(0));
    if least == most { counted(most, noun) } else { format!("{least} to {}", counted(most, noun)) }
}

pub fn data_facts(data: &Dataset) -> Vec<Fact> {
    let (summary, surveys) = (Summary::of(data), data.strata().iter().map(|stratum| stratum.survey()));
    let sessions = surveys.clone().flat_map(|survey| survey.sessions());
    let mut text = format!("{} of {}", counted(summary.detections, "detection"), counted(summary.n, "animal"));
    if summary.losses > 0 {
        text += &format!(" ({} not released)", summary.losses);
    }
    text += &format!(" in {}", ranged(surveys.map(|survey| survey.sessions().len()), "session"));
    if sessions.clone().any(|session| session.occasions() > 1) {
        text += &format!(" of {}", ranged(sessions.clone().map(Session::occasions), "occasion"));
    }
    if data.is_stratified() {
        text += &format!(", in {} strata", data.strata().len());
    }
    let mut facts = vec![("Data", text)];
    if data.survey().is_spatial() {
        let mut kinds: Vec<DetectorKind> = Vec::new();
        for kind in sessions.clone().flat_map(|session| (0..session.occasions()).map(|s| session.kind(s))) {
            kinds.extend(Some(kind).filter(|kind| !kinds.contains(kind)));
        }
        let noun = match kinds[..] {
            [DetectorKind::Multi] => "multi-catch trap".to_owned(),
            [DetectorKind::Single] => "single-catch trap".to_owned(),
            _ => kinds.iter().map(ToString::to_string).collect::<Vec<_>>().join(" and ") + " detector",
        };
        facts.push(("", ranged(sessions.filter_map(|session| Some(session.detectors()?.len())), &noun)));
    }
    if let Some(mask) = data.mask(0) {
        let extent = |mask: &Mask| {
            format!("{} of {} m ({} ha)", counted(mask.len(), "cell"), number(mask.spacing()), number(mask.area()))
        };
        let differs = data.masks().iter().any(|other| other.len() != mask.len());
        let line = facts.last_mut().map(|(_, text)| text);
        line.into_iter().for_each(|text| {
            *text += &format!("; a mask of {}{}", extent(mask), if differs { " in session 1" } else { "" })
        });
    }
    let collars = data.telemetry().iter().flat_map(|session| session.collars());
    if let fixes @ 1.. = collars.clone().map(|collar| collar.fixes().len()).sum::<usize>() {
        facts.push(("", format!("{fixes} fixes of {}", counted(collars.count(), "collared animal"))));
    }
    let tables = data.sightings().iter();
    let unmarked = tables
        .clone()
        .filter_map(|session| session.unmarked())
        .map(|counts| counts.total())
        .reduce(u64::saturating_add);
    let unidentified =
        tables.filter_map(|session| session.unidentified()).map(|counts| counts.total()).reduce(u64::saturating_add);
    facts.extend(unmarked.map(|total| ("", format!("{} of unmarked animals", counted(total, "sighting")))));
    facts.extend(
        unidentified.map(|total| ("", format!("{} of marked animals not identified", counted(total, "sighting")))),
    );
    facts
}

pub fn model_facts(model: &Model) -> Vec<Fact> {
    let spec = model.spec();
    // The line about the fit names the method, which may have no likelihood.
    let description = spec.model_type.description().replace(", by the full likelihood", "");
    let mut facts = vec![("Model", format!("{}. {description}", spec.model_type))];
    let mut parts: Vec<String> =
        spec.model_type.is_spatial().then(|| format!("detection function {}", spec.detectfn)).into_iter().collect();
    parts.extend(spec.movement.as_ref().map(|movement| {
        let scale = if movement.brownian { ", Brownian, with move.a for one unit of time" } else { "" };
        format!("centres move by kernel {}{scale}", movement.kernel)
    }));
    parts.extend(spec.cost.as_ref().map(|cost| format!("least-cost distance with {} neighbours", cost.neighbours)));
    parts.extend(
        spec.telemetry
            .as_ref()
            .filter(|telemetry| telemetry.resource_selection)
            .map(|_| "resource selection".to_owned()),
    );
    parts.extend(spec.class_covariate.as_ref().map(|name| format!("classes by {name}")));
    let mut formulas = spec.formulas.clone();
    formulas.extend(spec.fixed.iter().chain(&spec.fixed_coefficients).map(|(name, value)| format!("{name} = {value}")));
    formulas.extend(spec.links.iter().map(|(name, link)| format!("{link} link for {name}")));
    if formulas.is_empty() {
        formulas.push("every parameter constant".to_owned());
    }
    facts.extend([parts, formulas].into_iter().filter(|list| !list.is_empty()).map(|list| ("", list.join("; "))));
    facts
}

pub fn fit_facts(fit: &Fit) -> Vec<Fact> {
    let how = if fit.method() == Method::InversePrediction { "Inverse prediction" } else { "Maximum likelihood" };
    let state = match (fit.converged(), fit.convergence()) {
        (None, _) => "Not fitted: everything is at the start values".to_owned(),
        (Some(true), Some(search)) if search.starts > 1 => {
            format!("{how}, converged: the best of {} starts", search.starts)
        }
        (Some(true), Some(search)) => format!("{how}, converged in {}", counted(search.iterations, "step")),
        (Some(true), None) => format!("{how}, converged"),
        (Some(false), Some(search)) => format!("NOT CONVERGED: {}. Do not use these estimates", search.stop_reason),
        (Some(false), None) => "NOT CONVERGED. Do not use these estimates".to_owned(),
    };
    let estimable = fit.identifiability().map(|found| found.estimable).filter(|&estimable| estimable != fit.npar());
    let mut figures = vec![
        counted(fit.npar(), "parameter") + &estimable.map_or(String::new(), |count| format!(" ({count} estimable)")),
    ];
    let criteria = [("log likelihood", fit.loglik()), ("AIC", fit.aic()), ("AICc", fit.aicc())];
    figures.extend(criteria.into_iter().filter_map(|(name, value)| Some(format!("{name} {:.3}", value?))));
    figures.extend((fit.c_hat() != 1.0).then(|| format!("variances multiplied by c-hat {}", number(fit.c_hat()))));
    let mut facts = vec![("Fit", state), ("", figures.join(", "))];
    let scalar = |(name, value): (&String, &Value)| Some(format!("{name} {}", number(value.as_f64()?)));
    let mut extras = vec![fit.extra().iter().filter_map(scalar).collect::<Vec<_>>().join(", ")];
    for (name, values) in fit.extra().iter().filter_map(|(name, value)| Some((name, value.as_object()?))) {
        let values: Vec<String> = values.iter().filter_map(scalar).collect();
        extras.extend((!values.is_empty()).then(|| format!("{name}: {}", values.join(", "))));
    }
    facts.extend(extras.into_iter().filter(|line| !line.is_empty()).map(|line| ("", line)));
    facts
}
