//! The `[model]` table of a job.

use std::collections::BTreeMap;

use cr_data::OneOrMany;
use cr_formula::{Contrasts, Link};
use cr_nonspatial::Distribution;
use cr_sim::Interference;
use cr_spatial::DetectionFunction;
use serde::{Deserialize, Deserializer, Serialize};

use super::{BinomialSize, CostSpec, ModelType, MovementSpec, MultiCatch, SightingsSpec, Structure, TelemetrySpec};
use crate::Error;

/// A model, apart from its data. Lengths are in metres.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
#[non_exhaustive]
pub struct ModelSpec {
    /// The type of model.
    #[serde(rename = "type")]
    pub model_type: ModelType,
    /// R-style formulas, such as `phi ~ t`. A parameter without one is constant.
    #[serde(default, skip_serializing_if = "is_default", deserialize_with = "one_or_many")]
    pub formulas: Vec<String>,
    /// How detection falls with distance, in a spatial type.
    #[serde(default, skip_serializing_if = "is_default")]
    pub detectfn: DetectionFunction,
    /// The distribution of the number of animals detected.
    #[serde(default, skip_serializing_if = "is_default")]
    pub distribution: Distribution,
    /// The size of the counts at count detectors, which are Poisson without one.
    #[serde(default, skip_serializing_if = "is_default")]
    pub binomial_size: Option<BinomialSize>,
    /// Links in place of the default ones, by parameter.
    #[serde(default, skip_serializing_if = "is_default")]
    pub links: BTreeMap<String, Link>,
    /// Real parameters held at a value.
    #[serde(default, skip_serializing_if = "is_default")]
    pub fixed: BTreeMap<String, f64>,
    /// Coefficients held at a value, on the link scale.
    #[serde(default, skip_serializing_if = "is_default")]
    pub fixed_coefficients: BTreeMap<String, f64>,
    /// Contrasts in place of treatment contrasts, by factor.
    #[serde(default, skip_serializing_if = "is_default")]
    pub contrasts: BTreeMap<String, Contrasts>,
    /// The meaning of the predictors `age`, `Age` and `Age2`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub age: AgeSpec,
    /// An individual covariate of two levels, perhaps missing for some animals, that defines the classes of a closed
    /// model.
    #[serde(default, skip_serializing_if = "is_default")]
    pub class_covariate: Option<String>,
    /// How multi-catch traps compete for an animal.
    #[serde(default, skip_serializing_if = "is_default")]
    pub multi_catch: MultiCatch,
    /// Whether `CJSsecr` also models the detections in each animal's first session.
    #[serde(default, skip_serializing_if = "is_default")]
    pub model_first_session: bool,
    /// What other species do to a detector, for inverse prediction.
    #[serde(default, skip_serializing_if = "is_default")]
    pub nontarget_type: Option<Interference>,
    /// How activity centres move between sessions.
    #[serde(default, skip_serializing_if = "is_default")]
    pub movement: Option<MovementSpec>,
    /// The grid for least-cost distances.
    #[serde(default, skip_serializing_if = "is_default")]
    pub cost: Option<CostSpec>,
    /// How the fixes of collared animals enter the likelihood.
    #[serde(default, skip_serializing_if = "is_default")]
    pub telemetry: Option<TelemetrySpec>,
    /// Mark-resight. A job file may write this table as `[sightings]`.
    #[serde(default, skip_serializing_if = "is_default")]
    pub sightings: Option<SightingsSpec>,
    #[serde(skip)]
    pub(crate) custom: crate::spatial::CustomParts,
}

pub(super) fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

pub(super) fn one_or_many<'de, D, T>(deserializer: D) -> Result<Vec<T>, D::Error>
where
    D: Deserializer<'de>,
    T: Deserialize<'de> + Clone,
{
    Ok(OneOrMany::<T>::deserialize(deserializer)?.to_vec())
}

impl ModelSpec {
    /// The contrasts, also under each spelling that a formula gives a factor. Only built-in predictors differ by case alone.
    pub(crate) fn contrasts_by_label(&self) -> BTreeMap<String, Contrasts> {
        const BY_CASE: [&str; 7] = ["t", "b", "bk", "bsession", "bksession", "session", "age"];
        let mut all = self.contrasts.clone();
        if all.is_empty() {
            return all;
        }
        for formula in self.formulas.iter().filter_map(|text| text.parse::<cr_formula::Formula>().ok()) {
            for name in formula.names().into_iter().filter(|name| !BY_CASE.contains(&&*name.to_lowercase())) {
                if let Some((_, &chosen)) =
                    self.contrasts.iter().find(|(key, _)| key.to_lowercase() == name.to_lowercase())
                {
                    all.entry(name.to_owned()).or_insert(chosen);
                }
            }
        }
        all
    }

    /// A model of this type with constant parameters.
    pub fn new(model_type: ModelType) -> Self {
        Self {
            model_type,
            formulas: Vec::new(),
            detectfn: DetectionFunction::default(),
            distribution: Distribution::default(),
            binomial_size: None,
            links: BTreeMap::new(),
            fixed: BTreeMap::new(),
            fixed_coefficients: BTreeMap::new(),
            contrasts: BTreeMap::new(),
            age: AgeSpec::default(),
            class_covariate: None,
            multi_catch: MultiCatch::default(),
            model_first_session: false,
            nontarget_type: None,
            movement: None,
            cost: None,
            telemetry: None,
            sightings: None,
            custom: Default::default(),
        }
    }

    /// Adds a formula.
    #[must_use]
    pub fn formula(mut self, formula: impl Into<String>) -> Self {
        self.formulas.push(formula.into());
        self
    }

    /// Holds a real parameter at a value.
    #[must_use]
    pub fn fix(mut self, parameter: impl Into<String>, value: f64) -> Self {
        self.fixed.insert(parameter.into(), value);
        self
    }

    /// Gives a parameter another link.
    #[must_use]
    pub fn link(mut self, parameter: impl Into<String>, link: Link) -> Self {
        self.links.insert(parameter.into(), link);
        self
    }

    /// Refuses the settings that the type would otherwise ignore.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let (model_type, structure) = (self.model_type, self.model_type.structure());
        let spatial = (model_type.is_spatial(), "a spatial type");
        let closed = (structure == Structure::Closed, "the type closed or closedCL");
        let open = (spatial.0 && !matches!(structure, Structure::Closed | Structure::Pooled), "an open spatial type");
        let needs = [
            ("detectfn", !is_default(&self.detectfn), spatial),
            ("binomial_size", self.binomial_size.is_some(), spatial),
            ("movement", self.movement.is_some(), open),
            ("model_first_session", self.model_first_session, (spatial.0 && structure == Structure::Cjs, "CJSsecr")),
            ("class_covariate", self.class_covariate.is_some(), closed),
            ("multi_catch", !is_default(&self.multi_catch), closed),
            ("nontarget_type", self.nontarget_type.is_some(), closed),
            ("cost", self.cost.is_some(), spatial),
            (
                "type",
                !self.custom.is_empty(),
                (spatial.0, "to be spatial for a detection function, kernel or distance"),
            ),
            ("telemetry", self.telemetry.is_some(), closed),
            ("sightings", self.sightings.is_some(), closed),
        ];
        if let Some((key, _, (_, wanted))) = needs.into_iter().find(|(_, is_set, (suits, _))| *is_set && !suits) {
            return Err(Error::setting(key, format!("needs {wanted}, but the type is {model_type}")));
        }
        match self.fixed_coefficients.iter().find(|(_, value)| !value.is_finite()) {
            Some((name, value)) => Err(Error::setting("fixed_coefficients", format!("holds `{name}` at {value}"))),
            None => Ok(()),
        }
    }
}

/// Age is `initial` plus the time since first capture, held between `minimum` and `maximum`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct AgeSpec {
    /// The age at first capture; by default 0.
    #[serde(skip_serializing_if = "is_default")]
    pub initial: Option<InitialAge>,
    /// The least age; by default 0.
    #[serde(skip_serializing_if = "is_default")]
    pub minimum: Option<f64>,
    /// The greatest age; by default the last of `breaks`, or else 1.
    #[serde(skip_serializing_if = "is_default")]
    pub maximum: Option<f64>,
    /// The lower bounds of the age classes; by default whole steps from `minimum` to `maximum`.
    #[serde(skip_serializing_if = "is_default")]
    pub breaks: Option<Vec<f64>>,
}

/// The age at first capture.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(untagged, expecting = "expected a number, or the name of an individual covariate")]
#[non_exhaustive]
pub enum InitialAge {
    /// The same for every animal.
    Fixed(f64),
    /// The individual covariate of this name.
    Covariate(String),
}
