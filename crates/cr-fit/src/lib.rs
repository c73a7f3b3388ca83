//! Fit capture-recapture models: specification, estimation, prediction and comparison.

mod compare;
mod custom;
mod error;
mod family;
mod fit;
mod gof;
mod inference;
mod inverse;
mod job;
pub mod limits;
mod linalg;
mod model;
mod nonspatial;
mod optimise;
mod parallel;
mod predictor;
mod profile;
mod progress;
mod source;
mod spatial;
mod warning;

pub use {cr_data as data, cr_formula as formula, cr_nonspatial};

pub use compare::{
    Averaged, AveragedCoefficient, AveragedRow, Candidate, CompareOptions, Comparison, Importance, RankedModel,
    RatioTest, Unranked,
};
pub use custom::{CustomFit, CustomModel, LogLikelihood};
pub use error::{Error, Infeasible};
pub use fit::{Fit, HistoryFit, Identifiability};
pub use gof::{FitTests, GroupTests};
pub use inference::{Coefficient, Estimate, Estimates, Key, Row, Status};
pub use job::{
    AgeSpec, BinomialSize, CostSpec, DerivedSpec, FitOptions, GofSpec, InitialAge, Job, Method, ModelSpec, ModelType,
    MovementSpec, MultiCatch, Overdispersion, Pool, SightingsSpec, StartValues, Structure, TelemetrySpec,
};
pub use model::{DesignColumn, DesignRow, Model, ParameterDesign};
pub use optimise::{Convergence, LocalMaximum, StopReason};
pub use profile::{Cloning, Profile, ProfilePoint, Target};
pub use progress::{Progress, Stage};
pub use source::Source;
pub use warning::{Warning, WarningKind};
