//! Detecting the animals of a population.

mod histories;
mod index;
mod model;
mod resight;
mod sampler;
mod table;
mod telemetry;
mod visits;

pub use histories::Histories;
pub use model::{Detectability, DetectionModel, Encounter, Envelope, Response};
pub use resight::{Marks, Resight, Role, Sightings};
pub use sampler::{Interference, Sampler, Trials};
pub use table::Table;
pub use telemetry::telemetry_fixes;
