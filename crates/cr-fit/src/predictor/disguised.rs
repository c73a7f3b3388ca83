//! Design data that record an animal's own captures, but were not declared to.

use cr_data::Dataset;

use super::input::Input;
use super::{Kinds, Parameter, Site};
use crate::{ModelSpec, Structure, Warning, WarningKind};

/// A warning for each predictor that has one value for all animals until they are caught, and others afterwards. Without a
/// naive value it would enter the chance of being caught at all as if it were known beforehand.
pub(super) fn disguised_responses(spec: &ModelSpec, data: &Dataset, list: &[Parameter]) -> Vec<Warning> {
    let inputs =
        list.iter().flat_map(|parameter| &parameter.inputs).filter(|_| spec.model_type.structure() != Structure::Cjs);
    let is_timed = |input: &&Input| input.kind == Kinds::ANIMAL && (input.axes().session || input.axes().occasion);
    let names: std::collections::BTreeSet<&str> = inputs
        .filter(is_timed)
        .filter(|input| changes_only_after_capture(input, data))
        .map(|input| &*input.name)
        .collect();
    let message = |name| {
        format!(
            "`{name}` changes only after an animal is first caught; if it records captures, the estimates are biased until \
             `naive_values` gives its value for an animal never caught"
        )
    };
    names.into_iter().map(|name| Warning::new(WarningKind::Model, message(name))).collect()
}

fn changes_only_after_capture(input: &Input, data: &Dataset) -> bool {
    let (mut before, mut changes) = (None, false);
    for (stratum, survey) in data.strata().iter().map(|stratum| stratum.survey()).enumerate() {
        let sessions = survey.sessions().iter().enumerate();
        let times: Vec<_> =
            sessions.flat_map(|(session, own)| (0..own.occasions()).map(move |at| (session, at))).collect();
        for (position, animal) in survey.animals().iter().enumerate() {
            let Some(first) = animal.detections().first() else { continue };
            for &(session, occasion) in &times {
                let value = input.at(&Site { stratum, animal: Some(position), session, occasion, ..Site::default() });
                let differs = *before.get_or_insert(value) != value;
                if differs && (session, occasion) <= (first.session as usize, first.occasion as usize) {
                    return false;
                }
                changes |= differs;
            }
        }
    }
    changes
}
