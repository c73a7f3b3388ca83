//! Distances from sources (detectors, and cells that hold telemetry fixes) to tiles, whatever the metric.

use std::sync::Arc;

use cr_data::Point;

use super::{DistanceTable, FAR, Tiling, bins::Bins};
use crate::simd::{Block, Vectors, lanes};

/// What never changes between evaluations.
pub(crate) struct Space {
    pub tiling: Arc<Tiling>,
    pub sources: Vec<Point>,
    bins: Bins,
}

impl Space {
    pub fn new(tiling: Arc<Tiling>, sources: Vec<Point>) -> Self {
        Self { tiling, bins: Bins::new(&sources), sources }
    }
}

/// A space with the distances of one evaluation: Euclidean, or else from a table.
#[derive(Clone, Copy)]
pub(crate) struct Geometry<'a> {
    pub space: &'a Space,
    pub table: Option<&'a DistanceTable>,
}

impl Geometry<'_> {
    /// A distance that no cell of the tile is nearer than.
    #[inline]
    pub fn gap(&self, source: u32, tile: u32) -> f64 {
        match self.table {
            Some(table) => table.gap(source, tile),
            None => self.space.tiling.bounds[tile as usize].squared_gap(self.space.sources[source as usize]).sqrt(),
        }
    }

    pub fn squared_distances(&self, vectors: Vectors, source: u32, tile: u32, out: &mut Block) {
        match self.table.map(|table| table.distances(source, tile)) {
            Some(Some(distances)) => lanes!(vectors, out = |distances| distances * distances),
            Some(None) => *out = Block::filled(FAR * FAR),
            None => {
                let from = self.space.sources[source as usize];
                let (x, y) = (&self.space.tiling.x[tile as usize], &self.space.tiling.y[tile as usize]);
                lanes!(vectors, out = |x, y| (x - from.x).mul_add(x - from.x, (y - from.y) * (y - from.y)));
            }
        }
    }

    /// Calls `visit` with every source that may be within `radius` of a cell of the tile.
    #[inline]
    pub fn sources_near(&self, tile: u32, radius: f64, visit: impl FnMut(u32)) {
        let Space { tiling, sources, bins } = self.space;
        match self.table {
            Some(table) => {
                (0..sources.len() as u32).filter(|&source| table.gap(source, tile) <= radius).for_each(visit)
            }
            None => {
                let bounds = tiling.bounds[tile as usize];
                bins.candidates(bounds.widened(radius))
                    .filter(|&source| bounds.squared_gap(sources[source as usize]) <= radius * radius)
                    .for_each(visit);
            }
        }
    }

    /// Calls `visit` with every tile within `radius` of the source, and with some others, in no fixed order.
    #[inline]
    pub fn tiles_near(&self, source: u32, radius: f64, visit: impl FnMut(u32)) {
        let tiling = &self.space.tiling;
        match self.table {
            Some(table) => (0..tiling.tiles() as u32).filter(|&tile| table.gap(source, tile) <= radius).for_each(visit),
            None => tiling.near(self.space.sources[source as usize], radius).for_each(visit),
        }
    }
}
