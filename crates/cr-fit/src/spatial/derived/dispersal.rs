//! The distances that the fitted kernel implies.

use super::{Tables, in_session};
use crate::Key;
use crate::inference::{Inference, Limits};
use crate::predictor::Real;
use crate::spatial::{Design, parts::kernel};

/// One kernel, in metres. What does not exist for it is `None`.
pub(in crate::spatial) struct Summary {
    mean: Option<f64>,
    median: Option<f64>,
    q90: Option<f64>,
    pub lattice_mean: Option<f64>,
    pub tail: Option<f64>,
}

const TABLES: [(&str, &str, Limits); 5] = [
    ("distance_mean", "m", Limits::LOG),
    ("distance_median", "m", Limits::LOG),
    ("distance_q90", "m", Limits::LOG),
    ("kernel_mean", "m", Limits::LOG),
    ("kernel_tail", "", Limits::LOGIT),
];

/// A row of results: its keys, its session, and the parameters of movement there.
#[derive(Clone)]
struct Step {
    keys: Vec<(String, Key)>,
    session: usize,
    parameters: Vec<Real>,
}

/// The rows of `move.a` and `move.b`, joined on the keys that they share.
fn steps(design: &Design, at: &Inference) -> Vec<Step> {
    let sessions = 0..design.data.survey().sessions().len();
    let mut steps: Vec<Step> =
        sessions.map(|session| Step { keys: in_session(session), session, parameters: Vec::new() }).collect();
    for &id in &design.symbols.moves {
        let (settings, mut joined) = (at.parameters.settings(id), Vec::new());
        for (step, setting) in steps.iter().flat_map(|step| settings.iter().map(move |setting| (step, setting))) {
            let (known, new): (Vec<_>, Vec<_>) =
                setting.keys.iter().partition(|key| step.keys.iter().any(|own| own.0 == key.0));
            if known.into_iter().all(|key| step.keys.contains(key)) {
                let mut step = step.clone();
                step.keys.extend(new.into_iter().cloned());
                step.parameters.push(at.parameters.real(id, setting).unwrap_or(Real::Absent));
                joined.push(step);
            }
        }
        steps = joined;
    }
    steps
}

fn summary(design: &Design, at: &Inference, step: &Step, coefficients: &[f64]) -> Option<Summary> {
    let (stencil, interval) = (design.stencil.as_ref()?, design.data.survey().intervals().get(step.session)?);
    let value = |index: usize| {
        Some(step.parameters.get(index)?.value(at.parameters[design.symbols.moves[index]].link, coefficients))
    };
    let scale = if design.spec.movement.as_ref()?.brownian { interval.sqrt() } else { 1.0 };
    let (a, b) = (scale * value(0).unwrap_or(1.0), value(1).unwrap_or(1.0));
    let lattice_mean = Some(stencil.weights(a, b).ok()?.mean_distance());
    let law =
        kernel(&design.spec)?.built_in().filter(|kernel| kernel.parameters() > usize::from(kernel.is_zero_inflated()));
    Some(Summary {
        mean: law.map(|law| law.mean_distance(a, b)),
        median: law.map(|law| law.quantile(0.5, a, b)),
        q90: law.map(|law| law.quantile(0.9, a, b)),
        tail: law.map(|law| 1.0 - law.distribution(stencil.extent(), a, b)),
        lattice_mean,
    })
}

/// Each fitted kernel that lies on a lattice.
pub(in crate::spatial) fn summaries(design: &Design, at: &Inference) -> Vec<Summary> {
    steps(design, at).iter().filter_map(|step| summary(design, at, step, at.coefficients)).collect()
}

pub(super) fn add(design: &Design, at: &Inference, tables: &mut Tables) {
    let in_order = |summary: Summary| [summary.mean, summary.median, summary.q90, summary.lattice_mean, summary.tail];
    let steps = if design.stencil.is_some() { steps(design, at) } else { Vec::new() };
    let Some(exists) = steps.iter().find_map(|step| summary(design, at, step, at.coefficients)).map(in_order) else {
        return;
    };
    let quantities = at.delta(|reals| {
        let coefficients = at.parameters.free_coefficients(reals);
        let values =
            steps.iter().flat_map(|step| summary(design, at, step, &coefficients).map(in_order).unwrap_or_default());
        values.map(|value| value.filter(|value| value.is_finite()).unwrap_or(f64::NAN)).collect()
    });
    for (index, (name, unit, limits)) in TABLES.into_iter().enumerate().filter(|(index, _)| exists[*index].is_some()) {
        for (step, quantities) in steps.iter().zip(quantities.chunks(TABLES.len())) {
            tables.add(name, unit, at.row(step.keys.clone(), &quantities[index], 0.0, limits));
        }
    }
}
