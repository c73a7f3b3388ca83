//! Fit capture-recapture models: specification, estimation, prediction and comparison.
//!
//! A [`ModelSpec`] and data make a [`Model`], which is checked and ready to fit. A [`Fit`] holds the estimates, and can
//! be saved, profiled, compared and asked for predictions. A [`Job`] is the same analysis with its data in files.
//!
//! ```
//! use cr_fit::data::Survey;
//! use cr_fit::{Model, ModelSpec};
//!
//! let histories = [("1111", 9), ("1110", 11), ("1101", 5), ("1100", 28), ("1011", 6), ("1010", 8), ("1000", 61)];
//! let survey = Survey::from_histories(histories)?.build()?;
//! let fit = Model::new(ModelSpec::new("CJS".parse()?).formula("phi ~ Session"), survey)?.fit()?;
//! assert_eq!(fit.converged(), Some(true));
//! for row in fit.estimates("phi").iter().flat_map(|phi| &phi.rows) {
//!     println!("phi at {}: {:.3?}, SE {:.3?}", row.label(), row.value.estimate, row.value.se);
//! }
//! # Ok::<(), cr_fit::Error>(())
//! ```
//!
//! | to | use |
//! | --- | --- |
//! | read a job or a saved fit | [`Job::read`], [`Fit::load`], [`Source`] |
//! | choose start values, follow progress or cancel | [`FitOptions`] |
//! | see what the data can estimate | [`Fit::identifiability`], [`Fit::profile`], [`Fit::cloning`] |
//! | predict | [`Fit::predict`], [`Fit::density_on`], [`Fit::detection_curve`] |
//! | rank and average models | [`Comparison`] |
//! | test the fit | [`FitTests`], [`Fit::histories`] |
//! | fit a likelihood of your own, alone or joined to ours | [`CustomModel`] |
//!
//! Lengths are in metres and densities per hectare. Sessions in results count from 1. Work runs in the current rayon
//! pool, and gives the same bits with any number of threads. Nothing here prints, and a fit that did not converge or
//! cannot estimate a parameter says so in [`Fit::warnings`].
//!
//! The features `xlsx` and `gis` add the readers of Excel workbooks, and of GeoJSON, shapefiles and GeoTIFF.

pub mod bootstrap;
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
pub mod simulate;
mod source;
mod spatial;
pub mod study;
mod turnover;
mod warning;

pub use {
    cr_data as data, cr_formula as formula, cr_ipsecr, cr_movement, cr_nonspatial, cr_sim, cr_spatial, serde_json,
};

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
pub use spatial::{Centre, SessionSurface, SurfaceCell};
pub use warning::{Warning, WarningKind};
