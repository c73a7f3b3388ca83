//! Cormack-Jolly-Seber, Jolly-Seber and Pradel likelihoods with exact gradients.
//!
//! The parts take plain probabilities, and know nothing of formulas or optimisation. [`Turnover`] turns any form of
//! recruitment into entry probabilities, a [`Chain`] gives the chance of a history and of being caught at all, and
//! [`Distribution`] adds the term for the number caught. [`Cjs`] and [`Pradel`] are whole likelihoods. An [`MArray`]
//! gives the classical counts and estimates, and [`GoodnessOfFit`] tests them.
//!
//! ```
//! use cr_nonspatial::data::Survey;
//! use cr_nonspatial::{Cjs, MArray};
//!
//! let survey = Survey::from_histories([("111", 12), ("110", 20), ("101", 6), ("100", 62)])?.build()?;
//! let cjs = Cjs::new(&survey);
//! // The maximum in closed form. Only the product of the last `phi` and `p` is estimable.
//! let value = cjs.evaluate(&[0.48, 0.75], &[2.0 / 3.0, 0.5])?;
//! assert!(value.d_phi.iter().chain(&value.d_p).all(|slope| slope.abs() < 1e-9));
//! assert_eq!(MArray::of(&survey).rows()[0].recaptured, [0, 32, 6]);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod abundance;
mod chain;
mod cjs;
mod count;
mod direct;
mod error;
mod gof;
mod m_array;
mod pradel;
mod turnover;

pub use cr_data as data;

pub use abundance::Abundance;
pub use chain::{Chain, ChainGradient, Chances, Scaled, Span};
pub use cjs::{Cjs, CjsValue};
pub use count::{CountTerm, Distribution};
pub use direct::{DirectEstimate, DirectEstimates};
pub use error::Error;
pub use gof::{ChiSquare, Component, GoodnessOfFit, Test, TestMethod};
pub use m_array::{MArray, Releases, SessionCounts};
pub use pradel::{Pradel, PradelGradient};
pub use turnover::{Recruitment, Turnover, TurnoverGradient, over_interval};
