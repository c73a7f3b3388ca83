//! The arguments of the commands that need a model: a job, a saved fit, or a capture file with options.

use std::path::PathBuf;
use std::str::FromStr;

use cr_fit::data::{DataSpec, DetectorKind, MaskSpec, Scalar};
use cr_fit::formula::Link;
use cr_fit::{Fit, FitOptions, Job, Key, Model, ModelSpec, ModelType, MovementSpec, Source, Structure};
use serde::de::{DeserializeOwned, IntoDeserializer};

use super::input::is_job;
use crate::shell::{Failure, Outcome, Shell};

#[derive(clap::Args)]
pub struct SubjectArgs {
    /// A job (.toml), a saved fit (.json), or a capture file
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// Formulas such as "phi ~ t", in place of any that the file has for those parameters
    #[arg(value_name = "FORMULA")]
    formulas: Vec<String>,
    #[command(flatten)]
    model: ModelArgs,
    #[command(flatten)]
    data: DataArgs,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Model")]
struct ModelArgs {
    /// The type of model, such as CJS, JSSAfCL or closed; a capture file needs one
    #[arg(long = "type", value_name = "TYPE")]
    model_type: Option<ModelType>,
    /// Hold a real parameter at a value, in the job's units, or for a saved fit in metres
    #[arg(long, value_name = "NAME=VALUE", value_parser = named::<f64>)]
    fix: Vec<(String, f64)>,
    /// Give a parameter another link
    #[arg(long, value_name = "NAME=LINK", value_parser = named::<Link>)]
    link: Vec<(String, Link)>,
    /// Of the number detected: poisson or binomial
    #[arg(long, value_name = "NAME")]
    distribution: Option<String>,
    /// The detection function, such as HHN or HEX
    #[arg(long, value_name = "NAME")]
    detectfn: Option<String>,
    /// Let activity centres move by this kernel, such as BVN or BVE
    #[arg(long, value_name = "NAME")]
    kernel: Option<String>,
}

#[derive(clap::Args, Default, PartialEq)]
#[command(next_help_heading = "Data, with a capture file")]
struct DataArgs {
    /// The times between sessions; 0 joins two occasions into one session
    #[arg(long, value_name = "T,T,...", value_delimiter = ',')]
    intervals: Vec<f64>,
    /// Keep only these sessions; in an open model this is their order, if their labels do not show it
    #[arg(long, value_name = "LABEL,...", value_delimiter = ',')]
    sessions: Vec<String>,
    /// The number of occasions in every session, or in each
    #[arg(long, value_name = "N,...", value_delimiter = ',')]
    occasions: Vec<usize>,
    /// The days in an occasion, for dated records [default: 1]
    #[arg(long, value_name = "DAYS")]
    occasion_days: Option<f64>,
    /// Names for the individual covariates of a file without a header
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    covariates: Vec<String>,
    /// The factor behind the frequency columns of an .inp file, like sex=Male,Female
    #[arg(long, value_name = "NAME=LEVELS", value_parser = named::<String>)]
    groups: Vec<(String, String)>,
    /// The detector file; repeat it for each session if they differ
    #[arg(long, value_name = "FILE")]
    traps: Vec<PathBuf>,
    /// multi, single, proximity, count or capped [default: multi]
    #[arg(long, value_name = "KIND", requires = "traps")]
    detector: Option<DetectorKind>,
    /// How far the mask reaches beyond the detectors, in metres
    #[arg(long, value_name = "METRES", requires = "traps")]
    buffer: Option<f64>,
    /// The side of a mask cell, in metres
    #[arg(long, value_name = "METRES", requires = "buffer")]
    spacing: Option<f64>,
}

/// Reads `NAME=VALUE`.
pub fn named<T: FromStr<Err: ToString>>(text: &str) -> Result<(String, T), String> {
    let (name, value) = text.split_once('=').ok_or("expected NAME=VALUE")?;
    Ok((name.trim().to_owned(), value.trim().parse().map_err(|error: T::Err| error.to_string())?))
}

/// Reads an option as a job would read the key of that name.
pub fn word<T: DeserializeOwned>(option: &str, text: &str) -> Outcome<T> {
    let parsed: Result<T, serde::de::value::Error> = T::deserialize(text.into_deserializer());
    parsed.map_err(|error| Failure::new(format!("--{option}: {}", error.to_string().replace("variant", "value"))))
}

/// The value of a predictor. A number stays text unless it reads back the same, since `007` may be a level.
pub fn key(text: &str) -> Key {
    let text = text.trim();
    let number = text.parse().ok().filter(|number: &f64| number.is_finite() && number.to_string() == text);
    number.map(Key::Number).or(text.parse().ok().map(Key::Logical)).unwrap_or_else(|| text.into())
}

/// What a command works on.
pub struct Subject {
    /// For a saved fit, this has its model and method but names no data.
    pub job: Job,
    saved: Option<Fit>,
}

impl SubjectArgs {
    pub fn read(self, shell: &Shell) -> Outcome<Subject> {
        let mut subject = if is_job(&self.file) {
            if self.data != DataArgs::default() {
                return Err(Failure::new(
                    "the options for data go with a capture file; a job or a saved fit has its own",
                ));
            }
            Subject::from(shell.source(&self.file)?)
        } else if self.model.model_type.is_some() {
            Subject { job: self.data.job(self.file), saved: None }
        } else if let Ok(source) = shell.source(&self.file) {
            Subject::from(source)
        } else {
            cr_fit::data::read_text(&self.file)
                .map(drop)
                .or_else(|error| if self.file.exists() { Ok(()) } else { Err(error) })?;
            let file = self.file.display();
            return Err(Failure::new(format!(
                "{file} is no job or saved fit; for a capture file add a type, like --type CJS"
            )));
        };
        if !self.formulas.is_empty() || self.model != ModelArgs::default() {
            let spec = subject.job.model.take().or(self.model.model_type.map(ModelSpec::new));
            let spec = spec.ok_or_else(|| Failure::new("the job has no [model]; add one, or give --type"))?;
            subject.job.model = Some(self.model.applied(spec, self.formulas)?);
            subject.job.forget_lines();
        }
        Ok(subject)
    }
}

impl DataArgs {
    fn job(self, captures: PathBuf) -> Job {
        let mut data = DataSpec::captures(captures);
        let levels =
            |(name, list): (String, String)| (name, list.split(',').map(|level| Scalar::from(level.trim())).collect());
        data.intervals = (!self.intervals.is_empty()).then(|| self.intervals.into());
        (data.sessions, data.occasions, data.occasion_days) =
            (self.sessions, self.occasions.into(), self.occasion_days);
        (data.covariates, data.groups) = (self.covariates, self.groups.into_iter().map(levels).collect());
        (data.traps, data.detector) = (self.traps.into(), self.detector.into_iter().collect());
        let mut job = Job::new(data);
        job.mask = self.buffer.map(MaskSpec::buffer);
        job.mask.iter_mut().for_each(|mask| mask.spacing = self.spacing);
        job
    }
}

impl ModelArgs {
    fn applied(self, mut spec: ModelSpec, formulas: Vec<String>) -> Outcome<ModelSpec> {
        let parameter = |formula: &String| formula.split('~').next().unwrap_or_default().trim().to_owned();
        let replaced: Vec<String> =
            formulas.iter().map(parameter).chain(self.fix.iter().map(|(name, _)| name.clone())).collect();
        spec.formulas.retain(|formula| !replaced.contains(&parameter(formula)));
        spec.fixed.retain(|name, _| !replaced.contains(name));
        spec.formulas.extend(formulas);
        spec.fixed.extend(self.fix);
        spec.links.extend(self.link);
        spec.model_type = self.model_type.unwrap_or(spec.model_type);
        spec.distribution = self.distribution.map_or(Ok(spec.distribution), |name| word("distribution", &name))?;
        spec.detectfn = self.detectfn.map_or(Ok(spec.detectfn), |name| word("detectfn", &name))?;
        if let Some(kernel) = self.kernel.map(|name| word("kernel", &name)).transpose()? {
            spec.movement.get_or_insert(MovementSpec::new(kernel)).kernel = kernel;
        }
        Ok(spec)
    }
}

impl From<Source> for Subject {
    fn from(source: Source) -> Self {
        match source {
            Source::Job(job) => Self { job: *job, saved: None },
            Source::Fit(fit) => {
                let mut job = Job::new(DataSpec::default());
                (job.model, job.fit.method) = (Some(fit.model().spec().clone()), fit.method());
                Self { job, saved: Some(*fit) }
            }
        }
    }
}

impl Subject {
    /// The saved fit, unless the command line changed its model.
    pub fn finished(&self) -> Option<&Fit> {
        self.saved.as_ref().filter(|fit| Some(fit.model().spec()) == self.job.model.as_ref())
    }

    pub fn is_saved(&self) -> bool {
        self.saved.is_some()
    }

    pub fn model(&self, shell: &Shell) -> Outcome<Model> {
        let model = match (self.finished(), &self.saved) {
            (Some(fit), _) => fit.model().clone(),
            (None, Some(fit)) => {
                let (spec, old) = (self.job.model_spec()?, fit.model().spec().model_type);
                let layout = |known: ModelType| (known.identity(), known.structure() == Structure::Pooled);
                if layout(spec.model_type) != layout(old) {
                    return Err(Failure::new(format!(
                        "the saved sessions are laid out for {old}; fit {} from a job",
                        spec.model_type
                    )));
                }
                fit.model().with_spec(spec)?
            }
            (None, None) => self.job.model()?,
        };
        shell.protect(model.data().files());
        Ok(model)
    }

    /// The job's options. A new model of saved data starts from the saved estimates.
    pub fn options(&self) -> FitOptions {
        let options = self.job.options();
        self.saved.iter().filter(|_| self.job.fit.start.is_none()).fold(options, FitOptions::starting_from)
    }

    /// Fits the model that [`Subject::model`] gave.
    pub fn refit(&self, model: &Model, options: FitOptions, shell: &Shell) -> Outcome<Fit> {
        let progress = shell.progress("fitting");
        Ok(model.fit_with(&progress.watch(options)).map_err(|error| self.job.locate(error))?)
    }

    /// The saved fit or a new one, with its variances multiplied by any `c_hat`.
    pub fn fit(&self, model: &Model, c_hat: Option<f64>, shell: &Shell) -> Outcome<Fit> {
        let fit = self.finished().cloned().map_or_else(|| self.refit(model, self.options(), shell), Ok)?;
        Ok(c_hat.map(|c_hat| fit.with_overdispersion(c_hat)).transpose()?.unwrap_or(fit))
    }
}

/// Reads a c-hat, before any work is done with it.
pub fn c_hat(text: &str) -> Result<f64, String> {
    text.parse()
        .ok()
        .filter(|value: &f64| *value > 0.0 && value.is_finite())
        .ok_or("expected a positive number".to_owned())
}
