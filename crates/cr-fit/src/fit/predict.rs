//! Real parameters, density and detection at values of the caller's choosing.

use std::collections::BTreeMap;

use cr_data::{Mask, Named};
use cr_formula::Link;

use crate::predictor::{Kinds, ParameterId, Setting, Site};
use crate::{Error, Estimate, Estimates, Fit, Key, Model, MultiCatch, Row, Structure};

type Values = BTreeMap<String, Key>;

fn owned(at: &[(&str, Key)]) -> Values {
    at.iter().map(|(name, key)| ((*name).to_owned(), key.clone())).collect()
}

impl Model {
    /// Checks the requests of a job's `[predict]` table, without fitting.
    ///
    /// # Errors
    /// As for [`Fit::predict`].
    pub fn check_predictions(&self, requests: &Named<Vec<BTreeMap<String, Key>>>) -> Result<(), Error> {
        requests.iter().try_for_each(|(name, rows)| rows.iter().try_for_each(|at| self.setting(name, at).map(drop)))
    }

    pub(crate) fn setting(&self, parameter: &str, at: &Values) -> Result<(ParameterId, Setting), Error> {
        let id = self.parameters().find(parameter).ok_or_else(|| self.unknown_parameter("predict", parameter))?;
        Ok((id, self.parameters().setting_at(id, at)?))
    }
}

impl Fit {
    /// A real parameter at these values of its predictors, with limits from the link scale.
    ///
    /// `session` is a position from 1. A numeric predictor that is left out stands at its mean, and a factor at its first
    /// level.
    ///
    /// # Errors
    /// If the model has no such parameter, its formula no such predictor, or a factor no such level.
    pub fn predict(&self, parameter: &str, at: &[(&str, Key)]) -> Result<Row, Error> {
        let (id, setting) = self.model.setting(parameter, &owned(at))?;
        self.inference()?.real_at(id, &setting)
    }

    /// The predictions that a job's `[predict]` table asks for.
    ///
    /// # Errors
    /// As for [`Fit::predict`].
    pub fn predictions(&self, requests: &Named<Vec<BTreeMap<String, Key>>>) -> Result<Vec<Estimates>, Error> {
        let inference = self.inference()?;
        let table = |(name, rows): &(String, Vec<Values>)| {
            let row = |at| self.model.setting(name, at).and_then(|(id, setting)| inference.real_at(id, &setting));
            let unit = self.estimates(name).map_or("", |table| table.unit);
            Ok(Estimates::new(name, unit, rows.iter().map(row).collect::<Result<_, Error>>()?))
        };
        requests.iter().map(table).collect()
    }

    /// Density, per hectare, in each cell of any mask, in the session at this position from 1.
    ///
    /// # Errors
    /// If the model gives no density, there is no such session, the mask lacks a covariate of the formula, or the model
    /// is open and its entrants follow the habitat.
    pub fn density_on(&self, mask: &Mask, session: usize) -> Result<Vec<Estimate>, Error> {
        let (parameters, sessions) = (self.model.parameters(), self.model.data().survey().sessions().len());
        if !(1..=sessions).contains(&session) {
            return Err(Error::setting("session", format!("is {session}, but the sessions are 1 to {sessions}")));
        }
        let density = match self.model.spec().model_type.structure() {
            Structure::Closed => parameters.find("D"),
            Structure::Pooled => parameters.find("superD"),
            _ => None,
        };
        let Some(id) = density.filter(|&id| parameters[id].uses(Kinds::CELL)) else {
            let mut entrants = ["superD", "BD", "D"].into_iter().filter_map(|name| parameters.find(name));
            if let Some(id) = entrants.find(|&id| parameters[id].uses(Kinds::CELL)) {
                return Err(Error::unsuitable(format!(
                    "in an open model the habitat sets only where animals enter; predict `{}` at its covariates instead",
                    parameters[id].name()
                )));
            }
            let derived = self.derived.iter().find(|table| table.name == "D");
            let table =
                density.and_then(|id| self.estimates(parameters[id].name())).or(derived).or(self.estimates("D"));
            let by_session = table.and_then(|table| table.in_session(session));
            let uniform = by_session.or_else(|| self.estimate("superD"));
            let none =
                || Error::unsuitable(format!("this {} fit has no estimate of density", self.model.spec().model_type));
            return Ok(vec![uniform.ok_or_else(none)?; mask.len()]);
        };
        let (view, at) = (parameters.on_grid(id, &Site::in_session(session - 1), mask)?, self.inference()?);
        let cell = |cell| {
            at.linked(Vec::new(), parameters.linear(id, view.matrix().row(cell)), parameters[id].link, 0.0).value
        };
        Ok((0..mask.len()).map(cell).collect())
    }

    /// The chance that a lone detector, with a unit of effort, detects an animal whose centre is at each distance.
    /// Predictors are as in [`Fit::predict`], and the limits are from the complementary log-log scale.
    ///
    /// # Errors
    /// If the model is not spatial, a distance is negative, or no parameter of detection has one of the predictors.
    pub fn detection_curve(&self, at: &[(&str, Key)], distances: &[f64]) -> Result<Vec<Estimate>, Error> {
        let (spec, parameters) = (self.model.spec(), self.model.parameters());
        if !spec.model_type.is_spatial() {
            return Err(Error::unsuitable(format!("a {} model has no detection curve", spec.model_type)));
        }
        if let Some(distance) = distances.iter().find(|distance| !(**distance >= 0.0 && distance.is_finite())) {
            return Err(Error::setting("distances", format!("has {distance}, which is no distance")));
        }
        let shape = spec.custom.shape(spec.detectfn);
        let names = [Some(spec.detectfn.intercept_name()), Some("sigma"), crate::spatial::shape_name(spec, &shape)];
        let (mut reals, mut used) = (Vec::new(), Values::new());
        for name in names.into_iter().flatten() {
            let mut own = owned(at);
            own.retain(|key, value| {
                let alone = [(key.clone(), value.clone())].into();
                !matches!(self.model.setting(name, &alone), Err(Error::UnknownPredictor { .. }))
            });
            let (id, setting) = self.model.setting(name, &own)?;
            reals.push((parameters.real(id, &setting)?, parameters[id].link));
            used.extend(own);
        }
        if let Some((key, _)) = at.iter().find(|(key, _)| !used.contains_key(*key)) {
            return Err(Error::setting(
                "predict",
                format!("names `{key}`, which no parameter of detection depends on"),
            ));
        }
        let chance = |distance: f64, coefficients: &[f64]| {
            let value =
                |index: usize| reals.get(index).map_or(f64::NAN, |(real, link)| real.value(*link, coefficients));
            let scaled = value(0) * shape.ln_value(distance, value(1), value(2)).exp();
            match spec.multi_catch {
                MultiCatch::MultinomialLogit => scaled / (1.0 + scaled),
                _ if shape.is_probability() => scaled,
                _ => -(-scaled).exp_m1(),
            }
        };
        Ok(distances.iter().map(|&distance| self.function(Link::Cloglog, |at| chance(distance, at))).collect())
    }
}
