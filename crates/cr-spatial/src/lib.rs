//! Spatial capture-recapture likelihoods, closed and open, with exact gradients.
//!
//! One [`Likelihood`] serves every model. It knows nothing of formulas: it reads a flat table of real values, and a
//! [`Layout`] says where in that table each [`Quantity`] stands. An [`Evaluator`] then gives the log likelihood and its
//! derivative in every value.
//!
//! ```
//! use cr_spatial::data::{Animal, Detection, DetectorKind, Detectors, Identity, Mask, Point, Session, Survey};
//! use cr_spatial::{Context, Likelihood, Quantity};
//!
//! let session = Session::new("1", 3).with_detectors(Detectors::grid(3, 3, 20.0)?, DetectorKind::Proximity);
//! let survey = Survey::builder(Identity::WithinSession)
//!     .session(session)
//!     .animal(Animal::new("A", vec![Detection::new(0, 0, 4), Detection::new(0, 2, 5)]))
//!     .build()?;
//! let cells = (0..400).map(|cell| Point::new(f64::from(cell % 20 * 10 - 75), f64::from(cell / 20 * 10 - 75)));
//! let mask = Mask::new(cells.collect(), 10.0)?;
//!
//! let likelihood = Likelihood::builder(&survey, &mask).build(&mut |quantity: Quantity, _: &Context| match quantity {
//!     Quantity::Intercept => Some(0),
//!     Quantity::Sigma => Some(1),
//!     _ => None,
//! })?;
//! let (mut evaluator, mut gradient) = (likelihood.evaluator(), [0.0; 2]);
//! let value = evaluator.evaluate(&[0.2, 25.0], Some(&mut gradient))?;
//! let nearby = evaluator.evaluate(&[0.2, 25.001], None)?;
//! assert!((nearby - value - 0.001 * gradient[1]).abs() < 1e-7);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # What is skipped
//!
//! A detector is left out of an animal's summed hazard in the cells where its detection function is below 10⁻¹² of its
//! intercept. Cells are left out of a history only where a bound, checked at every evaluation, shows that together they
//! hold less than 10⁻⁹ of its probability. Derivatives also pass over the tiles that hold less than 10⁻¹² of it.
//! Results have the same bits at any number of threads.

mod chain;
mod compile;
mod detection;
mod error;
mod field;
mod interner;
mod layout;
mod likelihood;
mod movement;
mod pool;
mod resight;
mod simd;
mod space;
mod special;

pub use cr_data as data;
pub use cr_nonspatial::Distribution;

pub use detection::{DetectionFunction, DetectionParameters, DetectionShape, Responses, Shape};
pub use error::Error;
pub use layout::{Context, Dependence, Layout, Quantity};
pub use likelihood::{
    BinomialSize, Builder, Collared, Conditioning, Detectability, Evaluator, HistoryValue, Likelihood, MultiCatch,
};
pub use movement::Movement;
pub use resight::{Pool, ResightDesign, Resighting};
pub use simd::Vectors;
pub use space::{CostGrid, Distance, Metric, Neighbours};

// These are for `cr-movement` alone, and are no part of the promised interface.
#[doc(hidden)]
pub use {
    movement::{Patch, Transition},
    simd::{Block, SIDE},
    space::Tiling,
    special::{LnUpperGamma, ln_upper_gamma},
};
