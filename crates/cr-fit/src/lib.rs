//! Fit capture-recapture models: specification, estimation, prediction and comparison.

mod error;
mod family;
mod files;
mod fit;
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
mod progress;
mod source;
mod spatial;
mod warning;

pub use {cr_data as data, cr_formula as formula, cr_nonspatial};

pub use error::{Error, Infeasible};
pub use fit::{Fit, HistoryFit, Identifiability};
pub use inference::{Coefficient, Estimate, Estimates, Key, Row, Status};
pub use job::{
    AgeSpec, BinomialSize, CostSpec, DerivedSpec, FitOptions, GofSpec, InitialAge, Job, Method, ModelSpec, ModelType,
    MovementSpec, MultiCatch, Overdispersion, Pool, SightingsSpec, StartValues, Structure, TelemetrySpec,
};
pub use model::Model;
pub use optimise::{Convergence, LocalMaximum, StopReason};
pub use progress::{Progress, Stage};
pub use source::Source;
pub use warning::{Warning, WarningKind};
