//! The detection layer that closed and open models share.

mod function;

pub use function::{DetectionFunction, DetectionParameters};
