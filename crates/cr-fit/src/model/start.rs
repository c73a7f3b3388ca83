//! Where a search starts: at the model's own values, the user's, or those of earlier fits.

use std::collections::BTreeMap;

use cr_formula::Link;

use crate::predictor::{ParameterId, Start};
use crate::{Error, Fit, FitOptions, Model, StartValues};

/// What an earlier fit found for one parameter.
#[derive(Clone, Debug)]
pub(crate) struct Precedent {
    parameter: String,
    link: Link,
    coefficients: BTreeMap<String, f64>,
    /// The median of its real values.
    typical: Option<f64>,
}

impl Precedent {
    pub fn all_of(fit: &Fit) -> Vec<Self> {
        let (parameters, estimates) = (fit.model().parameters(), &fit.solution().coefficients);
        let reals = parameters.reals(estimates).ok();
        let precedent = |id: ParameterId| {
            let mut values = reals.as_ref().map(|reals| reals[id].to_vec()).unwrap_or_default();
            values.sort_by(f64::total_cmp);
            let named = |(_, position): (usize, usize)| (parameters.names()[position].clone(), estimates[position]);
            Self {
                parameter: parameters[id].name().to_owned(),
                link: parameters[id].link,
                coefficients: parameters.free(id).map(named).collect(),
                typical: values.get(values.len() / 2).copied(),
            }
        };
        parameters.iter().map(|(id, _)| precedent(id)).collect()
    }
}

impl Model {
    /// The coefficients at which a search with these options would start.
    ///
    /// A parameter of an earlier fit brings its coefficients if this model has them all, and otherwise its median.
    ///
    /// # Errors
    /// If a start value is impossible or names something that the model lacks, or a saved fit cannot be read.
    pub fn start(&self, options: &FitOptions) -> Result<Vec<f64>, Error> {
        let mut precedents = options.precedents.clone();
        let mut given = BTreeMap::new();
        match &options.start {
            Some(StartValues::Real(values)) => given.clone_from(values),
            Some(StartValues::Saved(paths)) => {
                for path in paths.iter() {
                    precedents.extend(Precedent::all_of(&Fit::load(path)?));
                }
            }
            None => {}
        }
        if let Some(name) = given.keys().find(|name| self.parameters.find(name).is_none()) {
            return Err(self.unknown_parameter("start", name));
        }
        precedents.retain(|precedent| !given.contains_key(&precedent.parameter));
        let mut coefficients = self.start_after(&given, &precedents)?;
        if !precedents.is_empty() && !self.is_simulated && self.loglik(&coefficients).is_err() {
            coefficients = self.start_after(&given, &[])?;
        }
        for (name, value) in &options.start_coefficients {
            coefficients[self.position("start_coefficients", name)?] = *value;
        }
        Ok(coefficients)
    }

    fn start_after(&self, given: &BTreeMap<String, f64>, precedents: &[Precedent]) -> Result<Vec<f64>, Error> {
        let mut start = Start::new(&self.parameters, given)?;
        let mut copied = Vec::new();
        for (id, parameter) in self.parameters.iter() {
            let Some(precedent) = precedents.iter().find(|known| known.parameter == parameter.name()) else { continue };
            if let Some(value) = precedent.typical.filter(|_| parameter.link != Link::Mlogit) {
                start.settle(id, value);
            }
            let own = || self.parameters.free(id).map(|(_, position)| (position, &self.coefficient_names()[position]));
            let shared = own().filter(|(_, name)| precedent.coefficients.contains_key(*name)).count();
            if precedent.link == parameter.link && shared > 0 && shared == precedent.coefficients.len() {
                copied.extend(own().map(|(position, name)| (position, precedent.coefficients.get(name).copied())));
            }
        }
        self.family.start(&mut start);
        let mut coefficients = start.into_coefficients();
        let class = self.parameters.classes().name();
        for (position, value) in copied {
            // Equal classes are a saddle, so a new contrast between classes keeps its own start.
            let is_new_contrast =
                self.parameters.classes().are_latent() && self.coefficient_names()[position].contains(class);
            coefficients[position] = value.unwrap_or(if is_new_contrast { coefficients[position] } else { 0.0 });
        }
        Ok(coefficients)
    }

    /// The place of a coefficient that the setting `key` names.
    pub(crate) fn position(&self, key: &'static str, name: &str) -> Result<usize, Error> {
        let known = self.coefficient_names();
        let unknown = || Error::UnknownCoefficient { name: name.to_owned(), key, known: known.to_vec() };
        known.iter().position(|known| known == name).ok_or_else(unknown)
    }

    pub(crate) fn unknown_parameter(&self, key: &'static str, name: &str) -> Error {
        let known = self.parameters.iter().map(|(_, parameter)| parameter.name().to_owned()).collect();
        Error::UnknownParameter { name: name.to_owned(), key, model_type: self.spec.model_type, known }
    }
}
