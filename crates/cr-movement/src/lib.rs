//! Dispersal kernels and their convolution over a habitat mask.
//!
//! A [`Kernel`] is the law of one step of an activity centre. A [`Stencil`] lays it on a lattice, and a [`Dispersal`] moves
//! probability over a mask with it, which is what the likelihoods of `cr-spatial` need (Efford and Schofield 2020, 2022).
//!
//! ```
//! use cr_movement::{Kernel, Stencil};
//!
//! let laplace: Kernel = "BVE".parse()?;
//! assert_eq!(laplace.mean_distance(12.0, 0.0), 24.0);
//!
//! // On cells of 10 m, a radius of 10 cells holds nearly all the steps.
//! let weights = Stencil::new(laplace, 10.0).radius(10).weights(12.0, 0.0)?;
//! assert_eq!(weights.cells().count(), 349);
//! assert!((weights.mean_distance() - 24.0).abs() < 0.5);
//! # Ok::<(), cr_movement::Error>(())
//! ```

mod convolution;
mod custom;
mod dispersal;
mod error;
mod kernel;
mod law;
mod stencil;
mod transition;

pub use {cr_data as data, cr_spatial};

pub use custom::{AnyKernel, DispersalKernel};
pub use dispersal::{Dispersal, Step};
pub use error::Error;
pub use kernel::{Edge, Kernel};
pub use law::Law;
pub use stencil::{Stencil, Weights};
