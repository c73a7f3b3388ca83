//! Counts of unmarked animals, and of marked ones that were not identified (Efford and Hunter 2018).

mod compile;
mod counts;
mod design;
mod expected;

pub use design::{Pool, ResightDesign};
pub use expected::Resighting;
pub(crate) use expected::{Population, SightingScratch, Sightings};
