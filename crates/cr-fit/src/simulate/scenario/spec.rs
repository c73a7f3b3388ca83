//! The tables of a scenario file.

use std::collections::BTreeMap;
use std::path::PathBuf;

use cr_data::{DetectorKind, MaskSpec, Named, OneOrMany, TableSource};
use cr_formula::Link;
use cr_sim::{DetectionFunction, EdgeRule, Interference, Kernel, Survival};
use serde::Deserialize;

use crate::study::StudySpec;
use crate::{BinomialSize, FitOptions, ModelSpec, MultiCatch};

/// A scenario, or a study: a scenario with variants. Every key is optional, since a variant gives only what it changes.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Spec {
    pub version: Option<u32>,
    pub seed: Option<u64>,
    pub survey: SurveySpec,
    pub mask: Option<MaskSpec>,
    pub habitat: Named<Surface>,
    pub population: PopulationSpec,
    pub turnover: Option<TurnoverSpec>,
    pub sightings: Option<MarkingSpec>,
    pub telemetry: Option<CollarSpec>,
    pub truth: TruthSpec,
    pub model: Option<ModelSpec>,
    pub fit: Option<FitOptions>,
    pub study: Option<StudySpec>,
    pub scenarios: Named<Spec>,
    pub models: Named<toml::Table>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SurveySpec {
    pub detector: OneOrMany<DetectorKind>,
    pub grid: OneOrMany<GridSpec>,
    pub traps: OneOrMany<PathBuf>,
    pub trap_covariates: Vec<String>,
    pub occasions: OneOrMany<usize>,
    pub sessions: Option<usize>,
    pub intervals: OneOrMany<f64>,
    pub session_covariates: Option<TableSource>,
    pub occasion_covariates: Option<TableSource>,
    pub binomial_size: Option<BinomialSize>,
    pub multi_catch: MultiCatch,
    pub nontarget_type: Option<Interference>,
    pub losses: f64,
}

/// `ny` lines of `nx` detectors.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GridSpec {
    pub nx: usize,
    pub ny: Option<usize>,
    pub spacing: f64,
    pub gap: Option<f64>,
    pub x: f64,
    pub y: f64,
    pub rotation: f64,
}

/// A smooth random covariate of the mask.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Surface {
    pub range: f64,
    pub seed: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Pattern {
    Poisson,
    Fixed,
    Thomas,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct PopulationSpec {
    pub process: Option<Pattern>,
    pub buffer: Option<f64>,
    pub mu: Option<f64>,
    pub scale: Option<f64>,
    /// For each covariate, `mean` and `sd`, or the share of each level.
    pub covariates: Named<BTreeMap<String, f64>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "camelCase")]
pub(crate) enum Births {
    Poisson,
    Binomial,
    Discrete,
    ConstantN,
    Multinomial,
    Specified,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TurnoverSpec {
    pub survival: Survival,
    pub recruitment: Option<Births>,
    pub recruits: Option<Vec<usize>>,
    pub kernel: Kernel,
    pub edge: Option<EdgeRule>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct MarkingSpec {
    pub marking_occasions: OneOrMany<usize>,
    pub marked: Option<usize>,
    pub mark_chance: Option<f64>,
    pub marking_buffer: Option<f64>,
    pub known: Option<bool>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct CollarSpec {
    pub collars: usize,
    pub fixes: usize,
    pub resource_selection: bool,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default)]
pub(crate) struct TruthSpec {
    pub detectfn: DetectionFunction,
    pub formulas: OneOrMany<String>,
    pub coefficients: BTreeMap<String, f64>,
    pub links: BTreeMap<String, Link>,
    pub neighbours: Option<u32>,
    /// The real parameters: one value, or one for each session.
    #[serde(flatten)]
    pub values: BTreeMap<String, OneOrMany<f64>>,
}

impl Spec {
    pub fn is_spatial(&self) -> bool {
        !self.survey.grid.is_empty() || !self.survey.traps.is_empty()
    }

    pub fn is_open(&self) -> bool {
        self.truth.values.contains_key("phi")
    }

    pub fn kernel(&self) -> Kernel {
        self.turnover.as_ref().map(|turnover| turnover.kernel).unwrap_or_default()
    }

    /// The first value that the truth gives a parameter.
    pub fn value(&self, name: &str) -> Option<f64> {
        self.truth.values.get(name)?.first().copied()
    }
}
