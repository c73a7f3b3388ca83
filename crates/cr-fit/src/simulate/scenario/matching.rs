//! The model that matches a scenario's truth.

use cr_data::{Dataset, DetectorKind};
use cr_formula::Formula;
use cr_movement::{Edge, Law};
use cr_sim::EdgeRule;

use super::Spec;
use crate::simulate::values::Values;
use crate::{CostSpec, Error, Method, ModelSpec, MovementSpec, SightingsSpec, TelemetrySpec};

/// The share of steps that the default radius of a kernel takes in.
const STEPS_KEPT: f64 = 0.999;

/// The type and settings that describe how the scenario's animals are observed, without formulas or movement.
pub(super) fn observation(spec: &Spec) -> Result<ModelSpec, Error> {
    let name = match (spec.is_spatial(), spec.is_open(), spec.truth.values.contains_key("f")) {
        (true, false, _) => "closed",
        (true, true, true) => "JSSAsecrf",
        (true, true, false) => "JSSAsecrl",
        (false, _, true) => "JSSAf",
        (false, _, false) => "JSSAl",
    };
    let mut model = ModelSpec::new(name.parse()?);
    (model.detectfn, model.binomial_size) = (spec.truth.detectfn, spec.survey.binomial_size);
    (model.multi_catch, model.nontarget_type) = (spec.survey.multi_catch, spec.survey.nontarget_type);
    let has_cost = super::effects::formulas(spec)?.iter().any(|(name, _)| name == "cost");
    model.cost = has_cost.then(|| CostSpec { neighbours: spec.truth.neighbours.unwrap_or(8), ..CostSpec::default() });
    let telemetry =
        |resource_selection| TelemetrySpec { dependent: true, resource_selection, ..TelemetrySpec::default() };
    model.telemetry = spec.telemetry.as_ref().map(|collars| telemetry(collars.resource_selection));
    if let Some(marking) = &spec.sightings {
        // Each replicate puts its own number marked in place of this one.
        let is_known = marking.marking_occasions.is_empty() && marking.known.unwrap_or(true);
        let marked = is_known.then_some(0).into_iter().collect();
        model.sightings = Some(SightingsSpec {
            marking_occasions: marking.marking_occasions.to_vec(),
            marked,
            marking_covariate: marking.marking_buffer.map(|_| super::ground::MARKING.to_owned()),
            ..SightingsSpec::default()
        });
    }
    model.check()?;
    Ok(model)
}

/// A given model, with what it leaves unsaid of a mark-resight design.
pub(super) fn completed(mut model: ModelSpec, observation: &ModelSpec) -> ModelSpec {
    if let Some(own) = &observation.sightings {
        let sightings = model.sightings.get_or_insert_with(|| own.clone());
        sightings.marked = own.marked.clone();
    }
    model
}

/// The model with the truth's formulas and kernel, and the method that it needs.
pub(super) fn model(
    spec: &Spec,
    observation: &ModelSpec,
    data: &Dataset,
    values: &Values,
    edge: EdgeRule,
) -> Result<(ModelSpec, Method), Error> {
    let (mut model, formulas) = (observation.clone(), super::effects::formulas(spec)?);
    let reads_animals = |text: &String| {
        let is_trait =
            |name: &&str| spec.population.covariates.iter().any(|(known, _)| known.eq_ignore_ascii_case(name));
        text.parse::<Formula>().is_ok_and(|formula| formula.names().iter().any(is_trait))
    };
    if let Some(name) =
        model.model_type.conditional_form().filter(|_| formulas.iter().any(|(_, text)| reads_animals(text)))
    {
        model.model_type = name.parse()?;
    }
    let has_density = model.model_type.is_full() && !spec.is_open();
    let formula = |(name, text): (String, String)| match name.as_str() {
        "D" if !model.model_type.is_full() => None,
        "D" if spec.is_open() => Some(text.replacen('D', "superD", 1)),
        _ => Some(text),
    };
    model.formulas = formulas.into_iter().filter_map(formula).collect();
    model.links = spec.truth.links.clone().into_iter().filter(|(name, _)| has_density || name != "D").collect();
    let kernel = spec.kernel();
    if let Some(mask) = data.mask(0).filter(|_| kernel.law() != Law::Static) {
        let widest =
            |name| spec.truth.values.get(name).map_or(0.0, |values| values.iter().copied().fold(0.0, f64::max));
        let reach = match kernel.law() {
            Law::Independent => 0.0,
            Law::Uniform => widest("move.a") - mask.spacing(),
            _ => kernel.quantile(STEPS_KEPT, widest("move.a"), widest("move.b")),
        };
        let edge = match edge {
            EdgeRule::Wrap if mask.lattice().is_ok_and(|lattice| lattice.is_full()) => Some(Edge::Wrap),
            EdgeRule::Clip | EdgeRule::None => Some(Edge::None),
            _ => None,
        };
        let radius = (reach / mask.spacing()).ceil().clamp(1.0, 30.0) as u32;
        model.movement = Some(MovementSpec {
            radius,
            edge: edge.filter(|_| kernel.law() != Law::Independent),
            ..MovementSpec::new(kernel)
        });
    }
    let session = &data.survey().sessions()[0];
    let fills_up = (0..session.occasions()).all(|occasion| DetectorKind::fills_up(session.kind(occasion)));
    let by_centre =
        [model.detectfn.intercept_name(), "sigma"].iter().any(|name| values.get(name).is_some_and(|own| own.axes.cell));
    let lacks_likelihood =
        fills_up || by_centre || spec.value("NT").is_some() || model.detectfn == cr_sim::DetectionFunction::UN;
    Ok((model, if has_density && lacks_likelihood { Method::InversePrediction } else { Method::default() }))
}
