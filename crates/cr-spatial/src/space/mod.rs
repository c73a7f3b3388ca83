//! Where things are: the mask cut into tiles, and the distances from detectors to its cells.

mod bins;
mod distance;
mod geometry;
mod least_cost;
mod tiling;

pub use distance::{Distance, Metric};
pub(crate) use distance::{DistanceTable, FAR, Ruler};
pub(crate) use geometry::{Geometry, Space};
pub use least_cost::{CostGrid, Neighbours};
pub(crate) use tiling::TileBox;
pub use tiling::Tiling;
