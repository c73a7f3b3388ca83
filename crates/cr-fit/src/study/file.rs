//! Study files: a scenario, its variants, and the models to fit.

use cr_data::MaskSpec;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use toml::{Table, Value};

use super::{Arm, Study, check_replicates, digest};
use crate::job::Text;
use crate::simulate::scenario::Spec;
use crate::simulate::{Analysis, Simulator};
use crate::{Error, FitOptions, ModelSpec};

const REPLICATES: usize = 100;

/// The `[study]` table.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct StudySpec {
    replicates: Option<usize>,
    /// The real parameters, derived values and coefficients to report.
    pub quantities: Vec<String>,
    /// Whether each model is also fitted from the true values, to see whether the default start finds the maximum.
    pub check_starts: bool,
}

/// The keys of an entry of `[models]` that are not the model's own.
#[derive(Deserialize)]
struct Extras {
    mask: Option<MaskSpec>,
    fit: Option<FitOptions>,
}

pub(super) fn parse(text: Text) -> Result<Study, Error> {
    let (whole, mut base): (Spec, Table) = (text.parse()?, text.parse()?);
    let (spec, seed) = (whole.study.clone().unwrap_or_default(), whole.seed.unwrap_or(1));
    let replicates = check_replicates(spec.replicates.unwrap_or(REPLICATES)).map_err(|error| text.locate(error))?;
    base.remove("study");
    let mut identity = format!("{} {:?} {}", serde_json::json!(base), spec.quantities, spec.check_starts);
    let variants = match base.remove("scenarios") {
        Some(Value::Table(variants)) if !variants.is_empty() => variants,
        _ => Table::from_iter([(String::new(), Table::new().into())]),
    };
    let (mut scenarios, mut files) = (Vec::new(), Vec::new());
    for (name, variant) in variants {
        let arm = arm(&name, &base, variant, &text).and_then(|arm| try_out(&arm, seed).map(|()| arm));
        let arm = arm.map_err(|cause| {
            text.locate(if name.is_empty() { cause } else { Error::Scenario { name, cause: Box::new(cause) } })
        })?;
        files.extend(arm.simulator.files().iter().cloned());
        scenarios.push(arm);
    }
    let known: std::collections::BTreeSet<&str> =
        scenarios.iter().flat_map(|arm| arm.simulator.truth().names()).collect();
    if let Some(name) = spec.quantities.iter().find(|name| !known.contains(name.as_str())) {
        let problem = format!("names `{name}`, but there are true values only of {}", Vec::from_iter(known).join(", "));
        return Err(text.locate(Error::setting("quantities", problem)));
    }
    identity.extend(files.iter().map(|file| digest([&std::fs::read(file).unwrap_or_default()[..]])));
    Ok(Study { spec, replicates, seed, scenarios, identity, files })
}

fn arm(name: &str, base: &Table, variant: Value, text: &Text) -> Result<Arm, Error> {
    let (mut merged, variant) = (base.clone(), if let Value::Table(table) = variant { table } else { Table::new() });
    if ["seed", "study", "scenarios"].iter().any(|key| variant.contains_key(*key)) {
        return Err(Error::setting("scenarios", "share `seed` and [study], and cannot be nested"));
    }
    // A variant's own model or models replace the common ones whole.
    if variant.contains_key("model") || variant.contains_key("models") {
        merged.retain(|key, _| key != "model" && key != "models");
    }
    overlay(&mut merged, variant);
    let spec: Spec = typed(&merged, text)?;
    if spec.model.is_some() && !spec.models.is_empty() {
        return Err(Error::setting("models", "and [model] cannot both be given"));
    }
    let listed = spec.models.clone();
    let simulator = Simulator::from_spec(spec, &text.file)?;
    let Some(scenario) = simulator.scenario() else { return Err(Error::unsuitable("a study needs a scenario")) };
    let analysis = |table: &Table| {
        let (Extras { mask, fit }, mut own) = (typed(table, text)?, table.clone());
        own.retain(|key, _| key != "mask" && key != "fit");
        scenario.analysis_of(typed::<ModelSpec>(&own, text)?, fit, mask)
    };
    let named =
        |(name, table): &(String, Table)| Ok((name.clone(), analysis(table).map_err(|cause| in_model(name, cause))?));
    let mut models: Vec<(String, Analysis)> = listed.iter().map(named).collect::<Result<_, Error>>()?;
    if models.is_empty() {
        models.push((scenario.analysis.spec.model_type.to_string(), Analysis::clone(&scenario.analysis)));
    }
    Ok(Arm { name: name.to_owned(), simulator, models })
}

fn in_model(name: &str, cause: Error) -> Error {
    Error::Candidate { name: name.to_owned(), cause: Box::new(cause) }
}

/// Tables are merged key by key, and anything else is replaced.
fn overlay(base: &mut Table, changes: Table) {
    for (key, change) in changes {
        match (base.get_mut(&key), change) {
            (Some(Value::Table(inner)), Value::Table(changes)) => overlay(inner, changes),
            (_, change) => drop(base.insert(key, change)),
        }
    }
}

/// Reads a table merged from several parts of the file, so an error has no line.
fn typed<T: DeserializeOwned>(table: &Table, text: &Text) -> Result<T, Error> {
    let written = Text { file: text.file.clone(), text: table.to_string() };
    written.parse().map_err(|error| if let Error::InJob { cause, .. } = error { *cause } else { error })
}

/// Binds every model to a survey. A fault that only some surveys meet is a failed replicate, and no fault of the file.
fn try_out(arm: &Arm, seed: u64) -> Result<(), Error> {
    const TRIES: usize = 5;
    let first = (0..TRIES).map(|replicate| arm.simulator.simulate(seed, replicate)).find(Result::is_ok);
    let survey = first.unwrap_or_else(|| arm.simulator.simulate(seed, 0))?;
    for (name, analysis) in &arm.models {
        let others =
            || (1..TRIES).any(|i| arm.simulator.simulate(seed, i).and_then(|survey| survey.bind(analysis)).is_ok());
        match analysis.options.check().and_then(|()| survey.bind(analysis)) {
            Err(error) if !matches!(error, Error::Unsuitable { .. }) && !others() => return Err(in_model(name, error)),
            _ => {}
        }
    }
    Ok(())
}
