//! Dispersal kernels and their convolution over a habitat mask.

mod error;
mod kernel;
mod law;

pub use error::Error;
pub use kernel::{Edge, Kernel};
pub use law::Law;
