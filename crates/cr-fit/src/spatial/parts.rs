//! The likelihoods that make up a model: one for an open type, and one for each session of a closed type.

use std::sync::Arc;

use cr_data::{Dataset, Mask, Value};
use cr_movement::{AnyKernel, Dispersal, Law, Stencil};
use cr_spatial::{Builder, Collared, Conditioning, CostGrid, Likelihood, Metric, Movement, ResightDesign, Shape};

use super::{Planner, Symbols};
use crate::predictor::{Parameters, Responses, Site, View};
use crate::{Error, ModelSpec, Structure};

pub(super) struct Part {
    pub likelihood: Likelihood,
    /// The session of a closed type, and otherwise 0.
    pub session: usize,
    pub metric: Metric,
    /// Places in the table: of the expected number on the mask, the first density if it varies, the first parameter of the
    /// metric, the shares of the classes, and the chance of identifying a marked animal.
    pub abundance: Option<usize>,
    pub densities: Option<usize>,
    pub distance: Option<usize>,
    pub shares: Vec<usize>,
    pub identification: Option<usize>,
    /// The design without its histories, if every animal is detected alike.
    pub visitors: Option<Likelihood>,
    /// The same over the region, and the density there.
    pub region: Option<Likelihood>,
    pub region_density: Option<View>,
}

/// The kernel by which centres move, if they do.
pub(super) fn kernel(spec: &ModelSpec) -> Option<AnyKernel> {
    let built_in = Some(spec.movement.as_ref()?.kernel).filter(|kernel| kernel.law() != Law::Static);
    spec.custom.kernel.clone().map(AnyKernel::from).or(built_in.map(AnyKernel::from))
}

pub(super) fn stencil(spec: &ModelSpec, data: &Dataset) -> Option<Stencil> {
    let movement = spec.movement.as_ref()?;
    let stencil =
        Stencil::new(kernel(spec)?, data.mask(0)?.spacing()).radius(movement.radius as usize).sparse(movement.sparse);
    Some(if let Some(radius) = movement.zero_cell_radius { stencil.zero_cell_radius(radius) } else { stencil })
}

pub(super) fn build(
    planner: &mut Planner,
    (spec, data): (&ModelSpec, &Dataset),
    shape: &Shape,
    stencil: Option<&Stencil>,
) -> Result<Vec<Part>, Error> {
    let (survey, symbols, model_type) = (data.survey(), planner.symbols, spec.model_type);
    let is_closed = model_type.structure() == Structure::Closed;
    let conditioning = match model_type.structure() {
        Structure::Cjs if spec.model_first_session => Conditioning::FirstSession,
        Structure::Cjs => Conditioning::Release,
        _ if model_type.is_full() => Conditioning::Full(spec.distribution),
        _ => Conditioning::Detected,
    };
    let known: Vec<_> = (0..survey.animals().len()).map(|animal| planner.binder.classes().known(animal)).collect();
    let detection = [Some(symbols.intercept), Some(symbols.sigma), symbols.shape].into_iter().flatten();
    let learns = detection.into_iter().any(|id| planner.binder.axes(id).responses != Responses::NONE);
    let is_surveyed = is_closed && model_type.is_full();
    let has_visitors = is_surveyed && !learns && symbols.mixture.classes() == 1 && spec.sightings.is_none();
    let has_marking = spec.sightings.as_ref().is_none_or(|sightings| !sightings.marking_occasions.is_empty());
    let mut parts = Vec::new();
    for session in 0..if is_closed { survey.sessions().len() } else { 1 } {
        let mask = data.mask(session).ok_or_else(|| Error::unsuitable("a spatial model needs a mask"))?;
        let metric = metric(spec, data, symbols, session)?;
        let edge = spec.movement.as_ref().and_then(|movement| movement.edge).unwrap_or_default();
        let movement = stencil.map(|stencil| Dispersal::new(stencil.clone(), mask, edge)).transpose()?;
        let movement = movement.map(|dispersal| Arc::new(dispersal) as Arc<dyn Movement>);
        let over = |mask| {
            let builder = Likelihood::builder(survey, mask)
                .detection(shape.clone())
                .metric(metric.clone())
                .binomial_size(spec.binomial_size)
                .multi_catch(spec.multi_catch)
                .classes(symbols.mixture.classes(), &known)
                .conditioning(conditioning)
                .movement(movement.clone());
            with_sightings(if is_closed { builder.session(session) } else { builder }, spec, data, session)
        };
        let collars = collars(spec, data, session);
        let main = if let Some((grid, collars)) = collars { over(mask).telemetry(grid, collars) } else { over(mask) };
        let likelihood = main.build(planner)?;
        let visitors = has_visitors.then(|| over(mask).without_histories().build(planner)).transpose()?;
        planner.is_on_region = true;
        let region = data.region().filter(|_| is_surveyed && has_marking);
        let region = region.map(|region| over(region).without_histories().build(planner)).transpose()?;
        planner.is_on_region = false;
        parts.push(Part {
            abundance: planner.abundance(session),
            densities: planner.density_surface(session),
            distance: planner.distance(session),
            shares: planner.shares(session),
            identification: planner.identification(session),
            region_density: None,
            likelihood,
            session,
            metric,
            visitors,
            region,
        });
    }
    Ok(parts)
}

/// Gives each session of a closed model its density over the region.
pub(super) fn bind_regions(
    parts: &mut [Part],
    parameters: &Parameters,
    symbols: &Symbols,
    data: &Dataset,
) -> Result<(), Error> {
    let Some((region, id)) = data.region().zip(symbols.density) else { return Ok(()) };
    for part in parts {
        part.region_density = Some(parameters.on_grid(id, &Site::in_session(part.session), region)?);
    }
    Ok(())
}

fn metric(spec: &ModelSpec, data: &Dataset, symbols: &Symbols, session: usize) -> Result<Metric, Error> {
    let Some(grid) = data.cost_grid(session).filter(|_| symbols.cost.is_some()) else {
        return Ok(spec.custom.distance.clone().map_or(Metric::Euclidean, Metric::Custom));
    };
    if spec.custom.distance.is_some() {
        return Err(Error::setting(
            "formulas",
            "has one for `cost`, which cannot be combined with a distance of your own",
        ));
    }
    let graph = CostGrid::new(grid, spec.cost.clone().unwrap_or_default().neighbours.try_into()?)?;
    super::checks::refuse_unconnected(&graph, spec, data, session)?;
    Ok(Metric::LeastCost(Arc::new(graph)))
}

fn with_sightings<'a>(builder: Builder<'a>, spec: &ModelSpec, data: &Dataset, session: usize) -> Builder<'a> {
    let Some(sightings) = &spec.sightings else { return builder };
    let design = match &sightings.marking_occasions[..] {
        [] => ResightDesign::sighting_only(sightings.marked.get(session).or(sightings.marked.first()).copied()),
        occasions => ResightDesign::with_marking(occasions.iter().map(|occasion| occasion.saturating_sub(1)).collect()),
    };
    let tables = data.sightings().get(session).cloned().unwrap_or_default();
    builder.resight(design.counts(tables.unmarked().cloned(), tables.unidentified().cloned()).pooling(sightings.pool))
}

fn collars<'a>(spec: &ModelSpec, data: &'a Dataset, session: usize) -> Option<(&'a Mask, Vec<Collared>)> {
    let (telemetry, grid, survey) = (data.telemetry().get(session)?, data.telemetry_grid(session)?, data.survey());
    let is_dependent = spec.telemetry.as_ref().is_some_and(|telemetry| telemetry.dependent);
    let name = spec.class_covariate.as_deref();
    let levels = name.and_then(|name| survey.covariates().get(name)).map(|column| column.to_factor().levels().to_vec());
    let column = name.and_then(|name| telemetry.covariates().get(name)).map(|column| column.to_factor());
    let class = |collar: usize| {
        let (column, levels) = column.as_ref().zip(levels.as_ref())?;
        let Value::Level(level) = column.value(collar) else { return None };
        // A level that no detected animal has is passed on as a class that does not exist, and refused.
        Some(levels.iter().position(|known| *known == column.levels()[level]).unwrap_or(levels.len()))
    };
    let collared = telemetry.collars().iter().enumerate().map(|(position, collar)| {
        let is_same =
            |animal: &cr_data::Animal| is_dependent && animal.id() == collar.id() && animal.first_session() == session;
        let cells = collar.fixes().iter().map(|&fix| grid.nearest(fix)).collect();
        Collared::new(cells).of_class(class(position)).detected_as(survey.animals().iter().position(is_same))
    });
    Some((grid, collared.collect()))
}
