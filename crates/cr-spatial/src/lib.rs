//! Spatial capture-recapture likelihoods, closed and open, with exact gradients.
#![allow(dead_code)]

mod detection;
mod error;
mod special;

pub use detection::{DetectionFunction, DetectionParameters};
pub use error::Error;
pub use special::{LnUpperGamma, ln_upper_gamma};
