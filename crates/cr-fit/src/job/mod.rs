//! Jobs: the data, the model and the way to fit it, as one TOML file says them.

mod model;
mod model_type;
mod options;
mod source;
mod spatial;

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cr_data::{DataSpec, Dataset, Identity, Loader, MaskSpec, Named};
use cr_formula::Formula;
use serde::{Deserialize, Serialize};

use model::is_default;
pub use model::{AgeSpec, InitialAge, ModelSpec};
pub use model_type::{ModelType, Structure};
pub use options::{FitOptions, Method, StartValues};
pub(crate) use source::Text;
pub use spatial::{
    BinomialSize, CostSpec, MovementSpec, MultiCatch, Overdispersion, Pool, SightingsSpec, TelemetrySpec,
};

use crate::{Error, Fit, Key, Model};

/// The version of the job format that this crate reads and writes.
const VERSION: u32 = 1;

/// An analysis whose data are in files. Lengths are in the units of [`data`](Self::data).
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(try_from = "Written")]
#[non_exhaustive]
pub struct Job {
    version: u32,
    /// The files of the data.
    pub data: DataSpec,
    /// The habitat mask of a spatial model.
    #[serde(skip_serializing_if = "is_default")]
    pub mask: Option<MaskSpec>,
    /// The model. A job that only describes data needs none.
    #[serde(skip_serializing_if = "is_default")]
    pub model: Option<ModelSpec>,
    /// How to fit it.
    #[serde(skip_serializing_if = "says_nothing")]
    pub fit: FitOptions,
    /// Settings for the derived values.
    #[serde(skip_serializing_if = "is_default")]
    pub derived: DerivedSpec,
    /// Settings for the goodness-of-fit tests.
    #[serde(skip_serializing_if = "is_default")]
    pub gof: GofSpec,
    /// For each parameter, the values of its predictors at which to predict it.
    #[serde(skip_serializing_if = "is_default")]
    pub predict: Named<Vec<BTreeMap<String, Key>>>,
    /// Candidate models, each a name and the formulas that take the place of the model's.
    #[serde(skip_serializing_if = "is_default")]
    pub compare: Named<Vec<String>>,
    #[serde(skip)]
    folder: PathBuf,
    #[serde(skip)]
    text: Option<Arc<Text>>,
}

fn says_nothing(options: &FitOptions) -> bool {
    serde_json::to_string(options).is_ok_and(|text| text == "{}")
}

/// The `[derived]` table.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DerivedSpec {
    /// A mask file over which a closed model's abundance is summed.
    pub region: Option<PathBuf>,
}

/// The `[gof]` table.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct GofSpec {
    /// An individual covariate, each level of which is tested apart.
    pub by: Option<String>,
}

/// A job as a file may write it.
#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct Written {
    version: Option<u32>,
    data: DataSpec,
    mask: Option<MaskSpec>,
    model: Option<ModelSpec>,
    sightings: Option<SightingsSpec>,
    fit: FitOptions,
    derived: DerivedSpec,
    gof: GofSpec,
    predict: Named<Vec<BTreeMap<String, Key>>>,
    compare: Named<Vec<String>>,
}

impl TryFrom<Written> for Job {
    type Error = String;

    fn try_from(written: Written) -> Result<Self, String> {
        let Written { version, data, mask, mut model, sightings, fit, derived, gof, predict, compare } = written;
        if let Some(version) = version.filter(|&version| version != VERSION) {
            return Err(format!("the job has `version` {version}, but this program reads version {VERSION}"));
        }
        match (&mut model, sightings) {
            (_, None) => {}
            (Some(model), sightings) if model.sightings.is_none() => model.sightings = sightings,
            _ => return Err("[sightings] needs a [model] table, with no sightings of its own".to_owned()),
        }
        Ok(Self { mask, model, fit, derived, gof, predict, compare, ..Self::new(data) })
    }
}

impl Job {
    /// A job with these data and as yet no model. Its paths are relative to the working directory.
    pub fn new(data: DataSpec) -> Self {
        Self { version: VERSION, data, ..Self::default() }
    }

    /// Reads a job file, in any common encoding. Its paths are relative to its own folder.
    ///
    /// # Errors
    /// With the line, if it is not TOML, or has an unknown key or a value of the wrong form.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::parse(&cr_data::read_text(&path)?, path)
    }

    /// Reads a job from text, as if that were the content of `file`.
    ///
    /// # Errors
    /// As for [`Job::read`].
    pub fn parse(text: &str, file: impl AsRef<Path>) -> Result<Self, Error> {
        let text = Text::new(file.as_ref(), text);
        let folder = text.file.parent().map(Path::to_owned).unwrap_or_default();
        Ok(Self { folder, text: Some(Arc::new(text.clone())), ..text.parse()? })
    }

    /// The job as TOML.
    ///
    /// # Errors
    /// If a value cannot be written in TOML, like a path that is not Unicode.
    pub fn to_toml(&self) -> Result<String, Error> {
        toml::to_string(&Self { version: VERSION, ..self.clone() })
            .map_err(|error| Error::Syntax { problem: error.to_string() })
    }

    /// The folder to which its paths are relative.
    pub fn folder(&self) -> &Path {
        &self.folder
    }

    /// The file that it was read from.
    pub fn file(&self) -> Option<&Path> {
        self.text.as_ref().map(|text| text.file.as_path())
    }

    /// A reader of the data, set up as the model needs them. Without a model, the sessions of spatial data are taken as
    /// independent unless there are `intervals`.
    pub fn loader(&self) -> Loader {
        let is_closed = !self.data.traps.is_empty() && self.data.intervals.is_none();
        let guess = if is_closed { Identity::WithinSession } else { Identity::AcrossSessions };
        let identity = self.model.as_ref().map_or(guess, |model| model.model_type.identity());
        let mut loader = Loader::new(&self.data, identity).relative_to(&self.folder);
        if let Some(mask) = &self.mask {
            loader = loader.mask(mask);
        }
        if let Some(region) = &self.derived.region {
            loader = loader.region(region);
        }
        let Some(model) = &self.model else { return loader };
        for formula in model.formulas.iter().filter_map(|text| text.parse::<Formula>().ok()) {
            for name in formula.names() {
                let is_class = model.class_covariate.as_ref().is_some_and(|class| class.eq_ignore_ascii_case(name));
                loader = loader.using(name, is_class);
            }
        }
        if let Some(cost) = &model.cost {
            loader = loader.cost_grids(&cost.grid);
        }
        if let Some(telemetry) = &model.telemetry {
            loader = loader.telemetry_grids(&telemetry.grid);
        }
        if let Some(sightings) = &model.sightings {
            loader = loader.sightings(&sightings.unmarked, &sightings.unidentified);
        }
        match model.model_type.structure() {
            _ if !model.model_type.is_spatial() => loader.ignore_detectors(),
            Structure::Pooled => loader.pool_sessions(),
            _ => loader,
        }
    }

    /// Reads the data.
    ///
    /// # Errors
    /// With every problem found in the files.
    pub fn load(&self) -> Result<Dataset, Error> {
        self.loader().load().map_err(|error| {
            let is_placed = error.problems().iter().any(|problem| problem.file().is_some());
            match self.file().filter(|_| !is_placed) {
                Some(file) => Error::InJob { file: file.to_owned(), line: None, cause: Box::new(error.into()) },
                None => error.into(),
            }
        })
    }

    /// The model, with its lengths in metres.
    ///
    /// # Errors
    /// If the job has none, or it has settings that its type cannot use.
    pub fn model_spec(&self) -> Result<ModelSpec, Error> {
        let missing = || self.locate(Error::setting("model", "is missing: add a [model] table with a `type`"));
        let mut spec = self.model.clone().ok_or_else(missing)?;
        spec.check().map_err(|error| self.locate(error))?;
        if self.derived.region.is_some() && spec.model_type.structure() != Structure::Closed {
            let problem = format!("needs the type closed or closedCL, but the type is {}", spec.model_type);
            return Err(self.locate(Error::setting("region", problem)));
        }
        self.lengths_to_metres(&mut spec.fixed);
        Ok(spec)
    }

    /// The options of the fit, with lengths in metres and paths resolved.
    pub fn options(&self) -> FitOptions {
        let mut options = self.fit.clone();
        match &mut options.start {
            Some(StartValues::Real(values)) => self.lengths_to_metres(values),
            Some(StartValues::Saved(paths)) => *paths = paths.iter().map(|path| self.folder.join(path)).collect(),
            None => {}
        }
        options
    }

    /// Reads the data and binds the model to them.
    ///
    /// # Errors
    /// If the data or the model are faulty, with the file and line.
    pub fn model(&self) -> Result<Model, Error> {
        Model::for_method(self.model_spec()?, self.load()?, self.fit.method).map_err(|error| self.locate(error))
    }

    /// Reads the data and fits the model.
    ///
    /// # Errors
    /// As for [`Job::model`] and [`Model::fit_with`].
    pub fn fit(&self) -> Result<Fit, Error> {
        self.model()?.fit_with(&self.options()).map_err(|error| self.locate(error))
    }

    /// Adds the job's file, and the line if it can be found, to an error about one of its settings.
    pub fn locate(&self, error: Error) -> Error {
        match &self.text {
            Some(text) => text.locate(error),
            None => error,
        }
    }

    /// Stops errors from giving lines of the job's file. Call it after changing settings that came from there.
    pub fn forget_lines(&mut self) {
        self.text = self.text.take().map(|old| Arc::new(Text::new(&old.file, "")));
    }

    fn lengths_to_metres(&self, values: &mut BTreeMap<String, f64>) {
        let movement = self.model.as_ref().and_then(|model| model.movement.as_ref());
        let has_scale = movement.is_some_and(|movement| movement.kernel.staying_parameter() != Some(0));
        let has_ring = self.model.as_ref().is_some_and(|model| model.detectfn.shape_name() == Some("w"));
        for (name, value) in values {
            if matches!(name.as_str(), "sigma" | "w") || name == "z" && has_ring || name == "move.a" && has_scale {
                *value *= self.data.units().metres();
            }
        }
    }
}
