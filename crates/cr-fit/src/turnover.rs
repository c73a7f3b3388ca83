//! What the spatial and non-spatial families do alike with survival and recruitment.

use cr_formula::Link;
use cr_nonspatial::Recruitment;

use crate::predictor::{Declaration, Kinds, ParameterId, Parameters, Sessions, Start};

/// The parameter of recruitment, where `phi` may take the `allowed` predictors.
pub(crate) fn declaration(form: Recruitment, name: &str, allowed: Kinds) -> Declaration {
    let (link, sessions) = match form {
        Recruitment::Entry => (Link::Mlogit, Sessions::AllButFirst),
        Recruitment::Seniority => (Link::Logit, Sessions::AllButFirst),
        Recruitment::PerCapita | Recruitment::Growth => (Link::Log, Sessions::AllButLast),
        _ => (Link::Log, Sessions::All),
    };
    // Entry comes before any capture, so it can respond to none.
    Declaration { sessions, ..Declaration::new(name, link, allowed - Kinds::RESPONSE) }
}

/// Starts `phi` at this survival over the mean interval, and returns the rate at which it does start.
pub(crate) fn start_survival(start: &mut Start, phi: ParameterId, survival: f64, intervals: &[f64]) -> f64 {
    start.set(phi, survival.powf(intervals.len() as f64 / intervals.iter().sum::<f64>()));
    start.value(phi).unwrap_or(0.7)
}

/// The recruitment that keeps a population steady, unless the form also fixes its size.
pub(crate) fn steady_recruitment(form: Recruitment, survival: f64) -> Option<f64> {
    match form {
        Recruitment::Entry => Some(0.3),
        Recruitment::PerCapita => Some(1.0 - survival),
        Recruitment::Growth => Some(1.0 + f64::from(survival >= 1.0) * 0.1),
        Recruitment::Seniority => Some(survival),
        _ => None,
    }
}

/// The warning for a population that falls too fast after the session at `place`.
pub(crate) fn shortfall(is_floored: bool, place: &str) -> String {
    let effect = match is_floored {
        true => "so the model lets nobody enter, and any lower `lambda` would fit as well",
        false => "which implies a negative number of entrants",
    };
    format!("after {place} the population falls by more than its deaths explain, {effect}")
}

/// The warning for a parameter that counts animals, where classes imply superpopulations of different sizes. The
/// model gives each class its share of their mean, so the parameter is then not the count that its name says.
pub(crate) fn unequal_classes(
    parameters: &Parameters,
    phi: ParameterId,
    (form, id): (Recruitment, ParameterId),
) -> Option<String> {
    let by_class = |id: ParameterId| parameters[id].uses(Kinds::CLASS);
    let name = parameters[id].name();
    (form.is_absolute() && by_class(id) || form == Recruitment::Population && by_class(phi)).then(|| {
        format!(
            "the classes differ in turnover, so the parameter `{name}` does not count animals; report the derived values"
        )
    })
}
