//! All the parameters of a model, and the order of their coefficients.

use std::ops::Index;
use std::sync::Arc;

use cr_data::Dataset;

use super::age::Ages;
use super::disguised::disguised_responses;
use super::parameter::Draft;
use super::{Classes, Kinds, Parameter, Site};
use crate::{Error, ModelSpec, Warning, WarningKind, limits};

/// A parameter's position in the order of declaration.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ParameterId(pub(super) usize);

#[derive(Debug)]
pub(crate) struct Parameters {
    pub(super) list: Vec<Parameter>,
    /// A value for every column of every design: that at which it is held, or 0 if it is free.
    pub(super) held: Vec<f64>,
    /// For every column, its position among the free coefficients.
    pub(super) positions: Vec<Option<usize>>,
    names: Vec<String>,
    pub(super) classes: Classes,
    pub(super) ages: Ages,
    pub(super) data: Arc<Dataset>,
    warnings: Vec<Warning>,
}

impl Index<ParameterId> for Parameters {
    type Output = Parameter;
    fn index(&self, id: ParameterId) -> &Parameter {
        &self.list[id.0]
    }
}

impl Parameters {
    pub(super) fn new(
        spec: &ModelSpec,
        data: &Arc<Dataset>,
        drafts: Vec<Draft>,
        classes: Classes,
        ages: Ages,
    ) -> Result<Self, Error> {
        let (mut list, mut held, mut positions, mut names) = (Vec::new(), Vec::new(), Vec::new(), Vec::new());
        let mut holdable = Vec::new();
        for draft in drafts {
            let parameter = Parameter::new(draft, held.len(), spec, data, &classes)?;
            let all_names = parameter.design.coefficient_names(parameter.name()).into_iter();
            for (column, name) in all_names.take(parameter.columns.len()).enumerate() {
                let is_dropped = column == 0 && parameter.declaration.drops_intercept;
                let value = if is_dropped { Some(0.0) } else { spec.fixed_coefficients.get(&name).copied() };
                held.push(value.unwrap_or(0.0));
                positions.push(value.is_none().then_some(names.len()));
                if holdable.contains(&name) {
                    let problem = format!("give two coefficients the name `{name}`; rename a covariate or its levels");
                    return Err(Error::setting("formulas", problem));
                }
                holdable.extend((!is_dropped).then(|| name.clone()));
                names.extend(value.is_none().then_some(name));
            }
            list.push(parameter);
        }
        if let Some(name) = spec.fixed_coefficients.keys().find(|name| !holdable.contains(name)) {
            return Err(Error::UnknownCoefficient { name: name.clone(), key: "fixed_coefficients", known: holdable });
        }
        if names.len() > limits::COEFFICIENTS {
            return Err(Error::too_many_coefficients(&names.len().to_string()));
        }
        let mut warnings = design_warnings(spec, &list);
        warnings.extend(disguised_responses(spec, data, &list));
        Ok(Self { list, held, positions, names, classes, ages, data: data.clone(), warnings })
    }

    pub fn iter(&self) -> impl Iterator<Item = (ParameterId, &Parameter)> {
        self.list.iter().enumerate().map(|(index, parameter)| (ParameterId(index), parameter))
    }

    pub fn find(&self, name: &str) -> Option<ParameterId> {
        self.list.iter().position(|parameter| parameter.name() == name).map(ParameterId)
    }

    /// The names of the free coefficients.
    pub fn names(&self) -> &[String] {
        &self.names
    }

    pub fn classes(&self) -> &Classes {
        &self.classes
    }

    pub fn warnings(&self) -> &[Warning] {
        &self.warnings
    }

    /// The values of the individual predictors for one animal. Animals with the same key are alike to the model.
    pub fn individual_key(&self, stratum: usize, animal: usize) -> Vec<u64> {
        let inputs = self.list.iter().flat_map(|parameter| &parameter.inputs);
        let sessions = self.data.strata()[stratum].survey().sessions();
        let mut key = Vec::new();
        for input in inputs.filter(|input| Kinds::INDIVIDUAL.contains(input.kind)) {
            let axes = input.axes();
            for (session, own) in sessions.iter().enumerate().take(if axes.session { sessions.len() } else { 1 }) {
                let site = |occasion| Site { stratum, animal: Some(animal), session, occasion, ..Site::default() };
                key.extend((0..if axes.occasion { own.occasions() } else { 1 }).map(|s| input.at(&site(s)).to_bits()));
            }
        }
        key
    }

    /// A parameter's free coefficients, as (column of its design, position among all the free coefficients).
    pub fn free(&self, id: ParameterId) -> impl Iterator<Item = (usize, usize)> + '_ {
        let positions = self.positions[self[id].columns.clone()].iter().enumerate();
        positions.filter_map(|(column, position)| Some((column, (*position)?)))
    }
}

fn design_warnings(spec: &ModelSpec, list: &[Parameter]) -> Vec<Warning> {
    let factors =
        || list.iter().flat_map(|parameter| parameter.design.factors().into_iter().map(move |f| (parameter, f)));
    let constant = factors().filter(|(_, (_, levels))| levels.len() == 1).map(|(parameter, (label, _))| {
        format!("`{label}` has only one level where `{}` acts, so it has no effect there", parameter.name())
    });
    let labelled = spec.contrasts_by_label();
    let is_named =
        |label: &str, name: &str| labelled.contains_key(label) && label.to_lowercase() == name.to_lowercase();
    let unused = spec.contrasts.keys().filter(|name| !factors().any(|(_, (label, _))| is_named(&label, name)));
    let unused = unused.map(|name| format!("`contrasts` names `{name}`, which is no factor of any formula"));
    constant.chain(unused).map(|message| Warning::new(WarningKind::Model, message)).collect()
}
