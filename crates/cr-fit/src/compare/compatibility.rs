//! Whether two likelihoods are on one scale, and whether one model is a special case of another.

use cr_formula::Term;

use super::candidate::Entrant;
use crate::model::variables;
use crate::predictor::{Kinds, Parameter};
use crate::{Model, ModelSpec, Structure};

/// Why the likelihoods of two fits cannot be compared, if they cannot.
pub(super) fn obstacle(a: &Entrant, b: &Entrant) -> Option<String> {
    let of_models = a.models.iter().zip(&b.models).find_map(|(a, b)| difference(a, b));
    let has_other_parts = a.parts != b.parts || a.models.len() != b.models.len();
    of_models.or_else(|| has_other_parts.then(|| "their data differ".to_owned())).or_else(|| {
        let reason = "each estimated its own overdispersion of the sightings; give both the same `chat`";
        (a.calibration != b.calibration).then(|| reason.to_owned())
    })
}

/// The same for two models.
pub(super) fn difference(a: &Model, b: &Model) -> Option<String> {
    let (x, y) = (a.spec(), b.spec());
    let form = |spec: &ModelSpec| {
        (spec.model_type.is_spatial(), spec.model_type.is_full(), std::mem::discriminant(&spec.model_type.structure()))
    };
    if form(x) != form(y) {
        return Some(format!("the likelihoods of {} and {} have different forms", x.model_type, y.model_type));
    }
    let kinds = |model: &Model| {
        let sessions = model.data().survey().sessions().iter().filter(|_| x.model_type.is_spatial());
        sessions.flat_map(|session| (0..session.occasions()).map(|occasion| session.kind(occasion))).collect::<Vec<_>>()
    };
    let sizes =
        |model: &Model| model.data().strata().iter().map(|stratum| stratum.survey().animal_count()).collect::<Vec<_>>();
    let counts_strata = x.model_type.is_full() || matches!(x.model_type.structure(), Structure::Pradel(_));
    let counting = |spec: &ModelSpec| {
        spec.sightings.as_ref().map(|s| (s.marking_occasions.clone(), s.pool, s.marked.clone(), s.chat))
    };
    let fix_cells = |model: &Model| {
        let data = model.data();
        (!data.telemetry().is_empty()).then(|| data.telemetry_grid(0).or(data.mask(0)).map(|grid| grid.spacing()))
    };
    let differences = [
        (a.data().fingerprint() != b.data().fingerprint(), "their data differ"),
        (kinds(a) != kinds(b), "their kinds of `detector` differ"),
        (
            counts_strata && sizes(a) != sizes(b),
            "their strata differ; stratify both, and leave `stratum` out of a formula",
        ),
        (x.model_type.is_full() && x.distribution != y.distribution, "their `distribution` differs"),
        (x.binomial_size != y.binomial_size, "their `binomial_size` differs"),
        (x.model_first_session != y.model_first_session, "only one has `model_first_session`"),
        (
            x.class_covariate != y.class_covariate,
            "their `class_covariate` differs, and its values are part of the data",
        ),
        (counting(x) != counting(y), "their `sightings` are counted differently"),
        (fix_cells(a) != fix_cells(b), "their telemetry grids differ"),
    ];
    differences.into_iter().find(|(differs, _)| *differs).map(|(_, reason)| reason.to_owned())
}

/// Whether the first fit's model is the second's with constraints under which the usual test holds.
pub(super) fn is_nested(small: &Entrant, large: &Entrant) -> bool {
    let is_ours = |name: &String| small.models.iter().any(|model| model.coefficient_names().contains(name));
    let mut own = small.coefficients.iter().filter(|coefficient| !is_ours(&coefficient.name));
    own.all(|coefficient| large.coefficients.iter().any(|other| other.name == coefficient.name))
        && small.models.iter().zip(&large.models).all(|(small, large)| is_submodel(small, large))
}

fn is_submodel(small: &Model, large: &Model) -> bool {
    // All that must be the same in both.
    let frame = |model: &Model| {
        let mut spec = ModelSpec { formulas: Vec::new(), cost: None, ..model.spec().clone() };
        (spec.fixed, spec.fixed_coefficients, spec.links, spec.contrasts) = Default::default();
        let intervals: Vec<_> =
            model.data().strata().iter().map(|stratum| stratum.survey().intervals().to_vec()).collect();
        (spec, intervals, model.parameters().classes().name().to_owned())
    };
    let (inner, outer) = (small.parameters(), large.parameters());
    let is_held_alike = |(name, value)| small.spec().fixed_coefficients.get(name) == Some(value);
    let sessions_are_alike = !large.data().is_stratified();
    frame(small) == frame(large)
        && small.data().masks() == large.data().masks()
        && large.spec().fixed_coefficients.iter().all(is_held_alike)
        && inner
            .iter()
            .all(|(_, own)| outer.find(own.name()).is_some_and(|id| spans(&outer[id], own, sessions_are_alike)))
        && outer.iter().all(|(_, own)| inner.find(own.name()).is_some() || own.declaration.drops_intercept)
}

/// Whether `large` can take every set of values that `small` can.
fn spans(large: &Parameter, small: &Parameter, sessions_are_alike: bool) -> bool {
    if large.fixed.is_some() {
        return large.fixed == small.fixed;
    }
    let factors = large.design.factors();
    let is_factor = |label: &str| factors.iter().any(|(known, _)| known == label);
    let is_time = |label: &str| matches!(label, "t" | "session") && large.kind_of(label) == Some(Kinds::SESSION);
    let holds = |outer: &Term, inner: Option<&Term>| {
        let own: Vec<&str> = inner.into_iter().flat_map(variables).collect();
        let is_of_session = |label: &str| {
            let mut names = inner.into_iter().flat_map(Term::names).filter(|name| label.contains(name.as_str()));
            sessions_are_alike && names.all(|name| small.kind_of(name) == Some(Kinds::SESSION))
        };
        own.iter().all(|label| variables(outer).any(|other| other == *label || is_time(other) && is_of_session(label)))
            && variables(outer).all(|other| is_factor(other) || own.contains(&other))
    };
    let is_spanned = |inner: Option<&Term>| large.design.terms().iter().any(|outer| holds(outer, inner));
    let has_constant = large.design.formula().has_intercept() || is_spanned(None);
    let is_inside = |value: f64| large.link.apply(value).is_finite();
    small.conflict_with(large).is_none()
        && (has_constant || !small.design.formula().has_intercept())
        && small.fixed.is_none_or(is_inside)
        && (small.link == large.link || small.design.terms().is_empty())
        && small.design.terms().iter().all(|term| is_spanned(Some(term)))
}
