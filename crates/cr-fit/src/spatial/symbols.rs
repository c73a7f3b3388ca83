//! The parameters of a spatial model, in the order of their coefficients.

use cr_data::Dataset;
use cr_formula::Link;
use cr_movement::{AnyKernel, Edge, Law};
use cr_nonspatial::Recruitment;
use cr_spatial::Shape;

use super::parts::kernel;
use crate::predictor::{Binder, Declaration, Grid, Kinds, Mixture, ParameterId, Sessions};
use crate::{Error, ModelSpec, Structure};

pub(super) struct Symbols {
    pub intercept: ParameterId,
    pub sigma: ParameterId,
    pub shape: Option<ParameterId>,
    /// `D` of a closed type, or `superD`.
    pub density: Option<ParameterId>,
    pub phi: Option<ParameterId>,
    pub recruitment: Option<(Recruitment, ParameterId)>,
    pub moves: Vec<ParameterId>,
    pub settle: Option<ParameterId>,
    pub mixture: Mixture,
    pub identification: Option<ParameterId>,
    pub cost: Option<ParameterId>,
    /// Those of the caller's own distance.
    pub distance: Vec<ParameterId>,
}

pub(super) const PER_HECTARE: &str = "per ha";

/// The name of the third parameter of the detection function. The open types call it `z` whatever the function.
pub(crate) fn shape_name(spec: &ModelSpec, shape: &Shape) -> Option<&'static str> {
    let is_closed = spec.model_type.structure() == Structure::Closed;
    shape.has_third_parameter().then(|| spec.detectfn.shape_name().filter(|_| is_closed).unwrap_or("z"))
}

impl Symbols {
    pub fn declare(binder: &mut Binder, spec: &ModelSpec, data: &Dataset, shape: &Shape) -> Result<Self, Error> {
        let (model_type, structure) = (spec.model_type, spec.model_type.structure());
        let of_life = if model_type.is_full() { Kinds::TURNOVER - Kinds::INDIVIDUAL } else { Kinds::TURNOVER };
        let mut of_detection = of_life | Kinds::DETECTOR | Kinds::DETECTOR_RESPONSE;
        if spec.sightings.is_some() {
            of_detection = of_detection - Kinds::RESPONSE - Kinds::DETECTOR_RESPONSE;
        }
        let sessions = match structure {
            Structure::Cjs if !spec.model_first_session => Sessions::AllButFirst,
            Structure::Pooled => Sessions::Whole,
            _ => Sessions::All,
        };
        let detection = |name, link, unit, allowed| Declaration {
            sessions,
            by_occasion: true,
            unit,
            ..Declaration::new(name, link, allowed)
        };
        let density = |name, sessions, allowed| Declaration {
            sessions,
            unit: PER_HECTARE,
            ..Declaration::new(name, Link::Log, allowed)
        };

        let mut found = None;
        if structure == Structure::Closed && model_type.is_full() {
            found = Some(binder.declare(density("D", Sessions::All, Kinds::TIME | Kinds::CELL))?);
        }
        let (name, other) = if shape.is_probability() { ("g0", "lambda0") } else { ("lambda0", "g0") };
        if binder.mentions(other) {
            let examples = if shape.is_probability() { "HHN" } else { "HN" };
            let problem = format!(
                "is {}, whose intercept is `{name}`, not `{other}`: write `{name}`, or choose a function such as {examples}",
                spec.detectfn
            );
            return Err(Error::setting("detectfn", problem));
        }
        let intercept = binder.declare(detection(
            name,
            if shape.is_probability() { Link::Logit } else { Link::Log },
            "",
            of_detection,
        ))?;
        let between =
            |name, link| Declaration { sessions: Sessions::AllButLast, ..Declaration::new(name, link, of_life) };
        let is_open = !matches!(structure, Structure::Closed | Structure::Pooled);
        let phi = is_open.then(|| binder.declare(between("phi", Link::Logit))).transpose()?;
        let mut recruitment = None;
        if let Some((form, name)) = model_type.recruitment().zip(model_type.recruitment_name()) {
            let mut declaration = crate::turnover::declaration(form, name, of_life);
            if form.is_absolute() {
                declaration.unit = PER_HECTARE;
            }
            if form == Recruitment::Entrants {
                declaration.allowed = declaration.allowed | Kinds::CELL;
            }
            recruitment = Some((form, binder.declare(declaration)?));
        }
        if structure != Structure::Closed
            && model_type.is_full()
            && recruitment.is_none_or(|(form, _)| !form.is_absolute())
        {
            found = Some(binder.declare(density("superD", Sessions::Whole, Kinds::CELL))?);
        }
        // Fixes have no occasion or detector, and a collared animal need have no covariates.
        let of_scale = if data.telemetry().is_empty() { of_detection } else { Kinds::TIME | Kinds::CLASS };
        let sigma = binder.declare(detection("sigma", Link::Log, "m", of_scale))?;
        let unit = if spec.detectfn.shape_name() == Some("w") { "m" } else { "" };
        let third = shape_name(spec, shape)
            .map(|name| binder.declare(detection(name, Link::Log, unit, of_scale)))
            .transpose()?;

        let kernel = kernel(spec);
        refuse_missing_movement(binder, spec, kernel.as_ref())?;
        let mut moves = Vec::new();
        for (index, name) in
            ["move.a", "move.b"].into_iter().enumerate().take(kernel.as_ref().map_or(0, AnyKernel::parameters))
        {
            let built_in = kernel.as_ref().and_then(AnyKernel::built_in);
            let is_chance = built_in.and_then(|kernel| kernel.staying_parameter()) == Some(index);
            let unit = if index == 0 && !is_chance && built_in.is_some() { "m" } else { "" };
            moves.push(
                binder
                    .declare(Declaration { unit, ..between(name, if is_chance { Link::Logit } else { Link::Log }) })?,
            );
        }
        let relative = |name, allowed| Declaration {
            drops_intercept: true,
            is_reported: false,
            ..Declaration::new(name, Link::Log, allowed)
        };
        let settle = Declaration { sessions: Sessions::AllButLast, ..relative("settle", Kinds::TIME | Kinds::CELL) };
        let settle =
            (kernel.is_some() && binder.formula("settle").is_some()).then(|| binder.declare(settle)).transpose()?;
        let mixture = binder.declare_mixture()?;

        let has_unidentified = data.sightings().iter().any(|tables| tables.unidentified().is_some());
        let is_thinned = spec.sightings.is_some() && (has_unidentified || spec.fixed.contains_key("pID"));
        let identification =
            is_thinned.then(|| binder.declare(Declaration::new("pID", Link::Logit, Kinds::TIME))).transpose()?;
        if binder.formula("cost").is_some() && data.cost_grid(0).is_none() {
            return Err(Error::setting("formulas", "has one for `cost`, which needs a `grid` under [model.cost]"));
        }
        let cost = Declaration { grid: Grid::Cost, ..relative("cost", Kinds::CELL) };
        let cost = binder.formula("cost").is_some().then(|| binder.declare(cost)).transpose()?;
        let names = spec.custom.distance.iter().flat_map(|distance| distance.parameters());
        let own = |name: String| Declaration {
            sessions: Sessions::Whole,
            ..Declaration::new(&name, Link::Identity, Kinds::NONE)
        };
        let distance = names.map(|name| binder.declare(own(name))).collect::<Result<_, _>>()?;
        Ok(Self {
            intercept,
            sigma,
            shape: third,
            density: found,
            phi,
            recruitment,
            moves,
            settle,
            mixture,
            identification,
            cost,
            distance,
        })
    }
}

/// Refuses, by the kernel's name, a setting for a parameter of movement that it lacks.
fn refuse_missing_movement(binder: &Binder, spec: &ModelSpec, kernel: Option<&AnyKernel>) -> Result<(), Error> {
    let is_open = !matches!(spec.model_type.structure(), Structure::Closed | Structure::Pooled);
    let (count, law) =
        (kernel.map_or(0, AnyKernel::parameters), kernel.map(|kernel| kernel.built_in().map(|own| own.law())));
    let has =
        [("move.a", count > 0), ("move.b", count > 1), ("settle", !matches!(law, None | Some(Some(Law::Independent))))];
    if let Some((name, _)) = has.into_iter().find(|&(name, has)| is_open && !has && binder.mentions(name)) {
        let label = kernel.map_or("static".to_owned(), |kernel| format!("{kernel:?}"));
        return Err(Error::setting("kernel", format!("is {label}, which has no parameter `{name}`")));
    }
    let Some(movement) = &spec.movement else { return Ok(()) };
    if binder.mentions("settle") && movement.edge.unwrap_or_default() != Edge::Truncate {
        return Err(Error::setting("edge", "must be \"truncate\" in a model with a formula for `settle`"));
    }
    if movement.brownian && law != Some(Some(Law::Bvn)) {
        return Err(Error::setting("brownian", "needs the Gaussian kernel, BVN or BVNzi"));
    }
    Ok(())
}
