//! Writing data in the layouts that the [`Loader`](crate::Loader) reads. Lengths are written in metres.

mod captures;
mod export;
pub(crate) mod file;
mod grids;
mod rows;
mod tables;

pub use export::{Export, Layout};
pub use grids::{ascii_grid, mask};
