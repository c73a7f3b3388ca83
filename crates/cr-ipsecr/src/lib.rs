//! Spatial capture-recapture by simulation and inverse prediction (Efford 2004, 2023).
//!
//! Single-catch traps, interference by other species and clustered populations have no usable likelihood, but are easy
//! to simulate. A data set is reduced to a few summaries, the *proxies*. Near the answer their mean is almost linear in
//! the coefficients, so simulations at the corners of a box give that plane, and the estimate is the point of the plane
//! that matches the observed proxies. Further simulations there give the variances.
//!
//! ```
//! use cr_ipsecr::cr_sim::*;
//! use cr_ipsecr::data::{Dataset, Identity, Mask, MaskSpec, Session, Survey};
//! use cr_ipsecr::{Model, Tuning};
//!
//! // A survey with single-catch traps, of 8 animals a hectare.
//! let traps = Layout::grid(10, 10, 30.0).detectors()?;
//! let mask = Mask::around(traps.points(), &MaskSpec::buffer(100.0))?;
//! let (mut histories, mut stream) = (Histories::new(), Stream::new(1, 0));
//! let alive = Resident::numbered(0, Process::poisson(Arena::mask(mask.clone()), 8.0)?.draw(&mut stream));
//! let curve = Detectability::new(DetectionFunction::HHN, DetectionParameters { intercept: 0.4, sigma: 25.0, shape: 0.0 })?;
//! Sampler::new(&traps, &[DetectorKind::Single; 5])?.sample(0, &alive, &curve, &mut histories, &mut stream)?;
//! let session = Session::new("1", 5).with_detectors(traps, DetectorKind::Single);
//! let survey = Survey::builder(Identity::WithinSession).session(session).animals(histories.animals()).build()?;
//! let data = Dataset::builder(survey).mask(mask).build()?;
//!
//! let fit = Model::new(DetectionFunction::HHN).fit(&data, &Tuning::default(), 1)?;
//! let density = &fit.coefficients[0];
//! assert!(fit.converged && density.name == "D");
//! assert!((density.estimate - 8_f64.ln()).abs() < 3.0 * density.se.unwrap_or(0.0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod catch;
mod design;
mod error;
mod fit;
mod model;
mod parameters;
mod plane;
mod predictors;
mod problem;
mod proxy;
mod search;
mod setting;
mod start;
mod tuning;

pub use {cr_data as data, cr_formula as formula, cr_sim};

pub use catch::Catch;
pub use error::Error;
pub use fit::{BoxRecord, Coefficient, Fit, ProxyRecord, Warning};
pub use model::{Model, Progress};
pub use setting::Setting;
pub use tuning::{BoxType, Design, Estimator, ProxySet, Sizes, Tuning};
