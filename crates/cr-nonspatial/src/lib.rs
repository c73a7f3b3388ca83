//! Cormack-Jolly-Seber, Jolly-Seber and Pradel likelihoods with exact gradients.

mod abundance;
mod count;
mod error;
mod turnover;

pub use abundance::Abundance;
pub use count::{CountTerm, Distribution};
pub use error::Error;
pub use turnover::{Recruitment, Turnover, TurnoverGradient, over_interval};
