//! The `[truth]` of a scenario, as parameters and their coefficients.

use std::sync::Arc;

use cr_data::Dataset;
use cr_formula::{Formula, Link};

use super::Spec;
use crate::predictor::{Binder, Declaration, Grid, Kinds, Parameters, Reals, Sessions, Site};
use crate::{Error, ModelSpec};

/// The names in `[truth]` that give the size of the population, and take no formula.
const SIZES: [&str; 2] = ["N", "superN"];

/// No link is taken further than this, so that a list may hold a value at the edge of its range.
const FARTHEST: f64 = 40.0;

pub(super) struct Effects {
    pub parameters: Parameters,
    pub coefficients: Vec<f64>,
    pub reals: Reals,
}

/// The formulas of the truth, where a list of values brings in the session.
pub(super) fn formulas(spec: &Spec) -> Result<Vec<(String, String)>, Error> {
    let mut formulas = Vec::new();
    for text in spec.truth.formulas.iter() {
        let formula: Formula = text.parse().map_err(|cause| Error::formula(text, cause))?;
        let name = formula.parameter().unwrap_or_default();
        if !formula.has_intercept() && !matches!(name, "cost" | "settle") || name.is_empty() {
            return Err(Error::setting(
                "formulas",
                format!("has \"{text}\", but needs a parameter, and an intercept for its value"),
            ));
        }
        formulas.push((name.to_owned(), text.clone()));
    }
    for (name, _) in
        spec.truth.values.iter().filter(|(name, values)| values.len() > 1 && !SIZES.contains(&name.as_str()))
    {
        match formulas.iter_mut().find(|(known, _)| known == name) {
            Some((_, text)) => *text = text.replacen('~', "~ session +", 1),
            None => formulas.push((name.clone(), format!("{name} ~ session"))),
        }
    }
    Ok(formulas)
}

/// The parameters that the scenario has, each with whether it needs a value.
fn declarations(spec: &Spec) -> Vec<(Declaration, bool)> {
    let (function, kernel, is_spatial) = (spec.truth.detectfn, spec.kernel(), spec.is_spatial());
    let of_detection = Kinds::TIME | Kinds::OCCASION | Kinds::ANIMAL | Kinds::RESPONSE;
    let detection = |name, link| {
        // With telemetry the habitat acts at the detectors, and otherwise at the animal's centre.
        let at_centre = if spec.telemetry.is_some() { Kinds::NONE } else { Kinds::CELL };
        let at_detectors =
            if is_spatial { Kinds::DETECTOR | Kinds::DETECTOR_RESPONSE | at_centre } else { Kinds::NONE };
        (Declaration { by_occasion: true, ..Declaration::new(name, link, of_detection | at_detectors) }, true)
    };
    let interval = |name, link, kinds| Declaration {
        sessions: Sessions::AllButLast,
        ..Declaration::new(name, link, Kinds::TIME | kinds)
    };
    let mut all = Vec::new();
    if is_spatial {
        all.push((
            Declaration::new("D", Link::Log, if spec.is_open() { Kinds::CELL } else { Kinds::TIME | Kinds::CELL }),
            false,
        ));
        all.push(detection(function.intercept_name(), if function.is_probability() { Link::Logit } else { Link::Log }));
        all.extend(["sigma"].into_iter().chain(function.shape_name()).map(|name| detection(name, Link::Log)));
        all.push((
            Declaration { grid: Grid::Cost, drops_intercept: true, ..Declaration::new("cost", Link::Log, Kinds::CELL) },
            false,
        ));
    } else {
        all.push(detection("p", Link::Logit));
    }
    if spec.is_open() || !is_spatial {
        all.push((interval("phi", Link::Logit, Kinds::ANIMAL), true));
        all.extend(["lambda", "f"].map(|name| (interval(name, Link::Log, Kinds::NONE), false)));
        // A uniform kernel's radius is a parameter only in a simulation.
        let steps = kernel.parameters() + usize::from(kernel.law() == cr_movement::Law::Uniform);
        for (index, name) in ["move.a", "move.b"].into_iter().enumerate().take(steps) {
            let link = if kernel.is_zero_inflated() && index + 1 == steps { Link::Logit } else { Link::Log };
            all.push((interval(name, link, Kinds::ANIMAL), true));
        }
        all.extend(
            (steps > 0)
                .then(|| (Declaration { drops_intercept: true, ..interval("settle", Link::Log, Kinds::CELL) }, false)),
        );
    } else {
        all.push((
            Declaration {
                grid: Grid::Detectors,
                ..Declaration::new("NT", Link::Log, Kinds::TIME | Kinds::DETECTOR | Kinds::CELL)
            },
            false,
        ));
        all.extend(spec.sightings.as_ref().map(|_| (Declaration::new("pID", Link::Logit, Kinds::TIME), false)));
    }
    all
}

impl Effects {
    /// `model` gives the type of model whose predictors the formulas use.
    pub fn new(spec: &Spec, model: &ModelSpec, data: &Arc<Dataset>) -> Result<Self, Error> {
        let (truth, formulas, declarations) = (&spec.truth, formulas(spec)?, declarations(spec));
        let known = declarations.iter().map(|(declaration, _)| declaration.name.as_str()).chain(SIZES);
        let given = truth.values.keys().chain(formulas.iter().map(|(name, _)| name));
        if let Some(key) = given.clone().find(|name| !known.clone().any(|known| known == *name)) {
            let known = known
                .chain(["detectfn", "formulas", "coefficients", "links", "neighbours"])
                .map(str::to_owned)
                .collect();
            return Err(Error::UnknownKey { key: key.clone(), known });
        }
        let has_formula = |name: &str| formulas.iter().any(|(known, _)| known == name);
        let sessions = data.survey().sessions().len();
        let mut model = ModelSpec {
            formulas: formulas.iter().map(|(_, text)| text.clone()).collect(),
            links: truth.links.clone(),
            ..model.clone()
        };
        let mut used = Vec::new();
        for (declaration, is_needed) in declarations.iter().cloned() {
            let (name, own) = (declaration.name.clone(), declaration.sessions.range(sessions).len());
            match truth.values.get(&name) {
                None if !is_needed && !has_formula(&name) => continue,
                None if declaration.drops_intercept => {}
                None => return Err(Error::setting("truth", format!("needs a value for `{name}`"))),
                Some(_) if declaration.drops_intercept => {
                    return Err(Error::setting(
                        "truth",
                        format!("gives `{name}` a value, but it takes only a formula and coefficients"),
                    ));
                }
                Some(values) => check(&declaration, values, own)?,
            }
            model.fixed.extend(spec.value(&name).filter(|_| !has_formula(&name)).map(|value| (name, value)));
            used.push(declaration);
        }
        let mut binder = Binder::new(&model, data)?;
        for declaration in used {
            let own = declaration.sessions.range(sessions);
            let id = binder.declare(declaration)?;
            own.for_each(|session| _ = binder.row(id, &Site::in_session(session)));
        }
        let parameters = binder.finish()?;
        let coefficients = coefficients(spec, &parameters)?;
        Ok(Self { reals: parameters.reals(&coefficients)?, parameters, coefficients })
    }
}

fn check(declaration: &Declaration, values: &[f64], sessions: usize) -> Result<(), Error> {
    let (name, (least, greatest)) = (&declaration.name, declaration.range());
    let each = if declaration.sessions == Sessions::All { "session" } else { "interval" };
    if values.len() != 1 && values.len() != sessions {
        return Err(Error::setting(
            "truth",
            format!("has {} values of `{name}`, but needs one, or {sessions}: one for each {each}", values.len()),
        ));
    }
    let is_scale = name == "sigma" || name == "z";
    match values.iter().find(|&&value| !(least..=greatest).contains(&value) || is_scale && value == 0.0) {
        Some(value) => Err(Error::setting("truth", format!("gives `{name}` the value {value}, which it cannot take"))),
        None => Ok(()),
    }
}

/// A parameter's values give its intercept and its session effects, and `coefficients` gives the rest.
fn coefficients(spec: &Spec, parameters: &Parameters) -> Result<Vec<f64>, Error> {
    let (mut found, mut effects) = (vec![0.0; parameters.names().len()], Vec::new());
    for (id, parameter) in parameters.iter() {
        let values = spec.truth.values.get(parameter.name()).map_or(&[][..], |values| values);
        let linked = |value: &f64| {
            Some(parameter.link.apply(*value)).map(|eta| if eta.is_finite() { eta } else { FARTHEST.copysign(eta) })
        };
        for (_, position) in parameters.free(id) {
            let name = &parameters.names()[position];
            let session = name
                .strip_prefix(parameter.name())
                .and_then(|rest| rest.strip_prefix(".session")?.parse::<usize>().ok());
            let first = values.first().and_then(linked);
            let implied = match session.filter(|_| values.len() > 1) {
                Some(session) => values.get(session - 1).and_then(linked).zip(first).map(|(own, first)| own - first),
                None => first.filter(|_| name == parameter.name()),
            };
            match implied {
                Some(value) => found[position] = value,
                None => effects.push((position, name.clone())),
            }
        }
    }
    if let Some(name) = spec.truth.coefficients.keys().find(|name| !effects.iter().any(|(_, known)| known == *name)) {
        return Err(Error::UnknownCoefficient {
            name: name.clone(),
            key: "coefficients",
            known: effects.into_iter().map(|effect| effect.1).collect(),
        });
    }
    for (position, name) in effects {
        let missing = || {
            Error::setting(
                "formulas",
                format!("bring in the coefficient \"{name}\", so `coefficients` needs a value for it"),
            )
        };
        found[position] = *spec.truth.coefficients.get(&name).ok_or_else(missing)?;
    }
    Ok(found)
}
