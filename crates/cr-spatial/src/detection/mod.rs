//! The detection layer that closed and open models share.

mod function;
mod responses;
mod shape;

pub(crate) use function::ALMOST_CERTAIN;
pub use function::{DetectionFunction, DetectionParameters};
pub use responses::Responses;
pub(crate) use shape::Slopes;
pub use shape::{DetectionShape, Shape};
