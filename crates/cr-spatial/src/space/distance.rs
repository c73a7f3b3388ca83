//! Distances that depend on parameters, kept in a table for each evaluation.

use std::{fmt, sync::Arc};

use cr_data::Point;
use rayon::prelude::*;

use super::{
    CostGrid, Space, Tiling,
    least_cost::{Routes, Search, Tree},
};
use crate::{Error, pool::Pool, simd::Block};

/// Stands for an infinite distance. Its square is still finite, so that a zero weight times it is zero.
pub(crate) const FAR: f64 = 1e100;
const ABSENT: u32 = u32::MAX;
/// Sources are pulled back in this many groups, summed in order, whatever the number of threads.
const GROUPS: usize = 8;

/// A distance of your own, which replaces the Euclidean one between a detector and an activity centre.
///
/// Its derivatives in its parameters are taken by central differences.
pub trait Distance: Send + Sync {
    /// The names of the parameters, which may take any real value and start at 0. The default is none.
    fn parameters(&self) -> Vec<String> {
        Vec::new()
    }

    /// Writes the distance in metres from `from` to each point of `to`: infinite where there is no way.
    fn measure(&self, from: Point, to: &[Point], parameters: &[f64], distances: &mut [f64]);
}

/// How distance is measured.
#[derive(Clone, Default)]
#[non_exhaustive]
pub enum Metric {
    /// In a straight line.
    #[default]
    Euclidean,
    /// Along the cheapest path over a grid. Its parameters are the costs of the grid's cells.
    LeastCost(Arc<CostGrid>),
    /// As the caller says.
    Custom(Arc<dyn Distance>),
}

impl fmt::Debug for Metric {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self {
            Self::Euclidean => "Euclidean",
            Self::LeastCost(_) => "LeastCost",
            Self::Custom(_) => "Custom",
        })
    }
}

impl Metric {
    /// The number of parameters.
    pub fn parameters(&self) -> usize {
        match self {
            Self::Euclidean => 0,
            Self::LeastCost(grid) => grid.cells(),
            Self::Custom(distance) => distance.parameters().len(),
        }
    }

    /// Calls `visit` with the index of each point of `from` in turn and its distances to the points of `to`. Those beyond
    /// `range`, and those without a path, may be given as infinite.
    ///
    /// # Errors
    /// If a point is off the cost grid, or the parameters are too few or not positive costs.
    pub fn measure(
        &self,
        (from, to): (&[Point], &[Point]),
        parameters: &[f64],
        range: f64,
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Result<(), Error> {
        if parameters.len() != self.parameters() {
            return Err(Error::TooFewValues { given: parameters.len(), needed: self.parameters() });
        }
        if let Self::LeastCost(grid) = self {
            return grid.measure((from, to), parameters, range, visit);
        }
        let mut distances = vec![0.0; to.len()];
        for (index, &point) in from.iter().enumerate() {
            match self {
                Self::Custom(distance) => distance.measure(point, to, parameters, &mut distances),
                _ => distances.iter_mut().zip(to).for_each(|(distance, &other)| *distance = point.distance(other)),
            }
            visit(index, &distances);
        }
        Ok(())
    }
}

/// The distances from one origin, in the tiles that it reaches.
#[derive(Default)]
struct Row {
    block_of_tile: Vec<u32>,
    gaps: Vec<f64>,
    blocks: Vec<Block>,
    tree: Tree,
}

impl Row {
    fn clear(&mut self, tiles: usize) {
        self.block_of_tile.clear();
        self.block_of_tile.resize(tiles, ABSENT);
        self.gaps.clear();
        self.gaps.resize(tiles, FAR);
        self.blocks.clear();
    }

    fn set(&mut self, (tile, lane): (usize, usize), distance: f64) {
        if self.block_of_tile[tile] == ABSENT {
            self.block_of_tile[tile] = self.blocks.len() as u32;
            self.blocks.push(Block::filled(FAR));
        }
        self.blocks[self.block_of_tile[tile] as usize].cells_mut()[lane] = distance;
        self.gaps[tile] = self.gaps[tile].min(distance);
    }

    /// Turns derivatives in the logarithms of the distances into derivatives in the distances, block for block.
    fn slopes<'a>(&self, stretch: impl Fn(u32) -> Option<&'a Block>, out: &mut Vec<Block>) {
        out.clear();
        out.resize(self.blocks.len(), Block::ZERO);
        for (tile, &block) in (0..).zip(&self.block_of_tile).filter(|entry| *entry.1 != ABSENT) {
            if let Some(stretch) = stretch(tile) {
                let (stretch, distances) = (stretch.cells(), self.blocks[block as usize].cells());
                out[block as usize] =
                    Block::from_fn(|lane| if distances[lane] > 0.0 { stretch[lane] / distances[lane] } else { 0.0 });
            }
        }
    }
}

/// The distances of one evaluation. Sources in one cell of a cost grid share a row.
#[derive(Default)]
pub(crate) struct DistanceTable {
    rows: Vec<Row>,
    row_of_source: Vec<u32>,
    parameters: Vec<f64>,
    range: Option<f64>,
    searches: Pool<(Search, Vec<Block>)>,
    node_costs: Vec<f64>,
}

impl DistanceTable {
    #[inline]
    pub fn row(&self, source: u32) -> u32 {
        self.row_of_source[source as usize]
    }

    #[inline]
    pub fn gap(&self, source: u32, tile: u32) -> f64 {
        self.rows[self.row(source) as usize].gaps[tile as usize]
    }

    pub fn distances(&self, source: u32, tile: u32) -> Option<&Block> {
        let row = &self.rows[self.row(source) as usize];
        row.blocks.get(row.block_of_tile[tile as usize] as usize)
    }

    /// Distances beyond this may have been left out.
    pub fn range(&self) -> f64 {
        self.range.unwrap_or(f64::INFINITY)
    }
}

/// A metric other than the Euclidean, bound to the sources and cells of a space.
pub(crate) enum Ruler {
    LeastCost(Routes),
    Custom(Arc<dyn Distance>),
}

impl Ruler {
    pub fn new(metric: &Metric, space: &Space) -> Result<Option<Self>, Error> {
        Ok(match metric {
            Metric::Euclidean => None,
            Metric::LeastCost(grid) => {
                Some(Self::LeastCost(Routes::new(Arc::clone(grid), &space.sources, space.tiling.points())?))
            }
            Metric::Custom(distance) => Some(Self::Custom(Arc::clone(distance))),
        })
    }

    /// Fills the table, out to `range` at least. It is false if the parameters give no distances.
    pub fn measure(&self, space: &Space, parameters: &[f64], range: f64, table: &mut DistanceTable) -> bool {
        // A coarse ladder of ranges lets evaluations that differ only in sigma share one search.
        let range = match self {
            Self::LeastCost(_) => ((range.log2() * 8.0).ceil() / 8.0).exp2(),
            Self::Custom(_) => f64::INFINITY,
        };
        if table.range == Some(range) && table.parameters == parameters {
            return true;
        }
        table.parameters.clear();
        table.parameters.extend_from_slice(parameters);
        let is_valid = match self {
            Self::LeastCost(routes) => measure_routes(routes, &space.tiling, range, table),
            Self::Custom(distance) => measure_custom(&**distance, space, table),
        };
        table.range = is_valid.then_some(range);
        is_valid
    }

    /// Adds to `gradient` the pull-back of derivatives in the *logarithms* of the distances, which `stretch` gives for a
    /// row of the table and a tile.
    pub fn pull_back<'a>(
        &self,
        (space, table): (&Space, &DistanceTable),
        stretch: &(impl Fn(u32, u32) -> Option<&'a Block> + Sync),
        partial: &mut Vec<Vec<f64>>,
        gradient: &mut [f64],
    ) {
        partial.resize_with(GROUPS, Vec::new);
        partial.par_iter_mut().enumerate().for_each(|(group, sum)| {
            sum.clear();
            sum.resize(gradient.len(), 0.0);
            table.searches.with(|(search, slopes)| {
                for (index, row) in table.rows.iter().enumerate().skip(group).step_by(GROUPS) {
                    row.slopes(|tile| stretch(index as u32, tile), slopes);
                    let slope = |cell: usize| {
                        let (tile, lane) = space.tiling.locate(cell);
                        slopes.get(row.block_of_tile[tile] as usize).map_or(0.0, |block| block.cells()[lane])
                    };
                    match self {
                        Self::LeastCost(routes) => routes.pull_back(&row.tree, slope, search, sum),
                        Self::Custom(distance) => {
                            let ends = (space.sources[index], space.tiling.points());
                            pull_back_custom(&**distance, ends, &table.parameters, slope, search, sum);
                        }
                    }
                }
            });
        });
        for sum in partial.iter() {
            gradient.iter_mut().zip(sum).for_each(|(total, part)| *total += part);
        }
    }
}

fn measure_routes(routes: &Routes, tiling: &Tiling, range: f64, table: &mut DistanceTable) -> bool {
    let DistanceTable { rows, row_of_source, parameters, searches, node_costs, .. } = table;
    let Some(costs) = routes.grid().spread(parameters, node_costs) else { return false };
    row_of_source.clear();
    row_of_source.extend_from_slice(routes.origin_of_source());
    rows.resize_with(routes.origins(), Row::default);
    rows.par_iter_mut().enumerate().for_each(|(origin, row)| {
        row.clear(tiling.tiles());
        let mut tree = std::mem::take(&mut row.tree);
        searches.with(|(search, _)| {
            routes.search(origin, &costs, range, (search, &mut tree), |cell, distance| {
                row.set(tiling.locate(cell), distance.min(FAR));
            });
        });
        row.tree = tree;
    });
    true
}

fn measure_custom(distance: &dyn Distance, space: &Space, table: &mut DistanceTable) -> bool {
    let DistanceTable { rows, row_of_source, parameters, searches, .. } = table;
    row_of_source.clear();
    row_of_source.extend(0..space.sources.len() as u32);
    rows.resize_with(space.sources.len(), Row::default);
    rows.par_iter_mut().zip(&space.sources).all(|(row, &source)| {
        row.clear(space.tiling.tiles());
        searches.with(|(search, _)| {
            let distances = &mut search.by_cell;
            distances.resize(space.tiling.cells(), 0.0);
            distance.measure(source, space.tiling.points(), parameters, distances);
            for (cell, &length) in distances.iter().enumerate().filter(|entry| *entry.1 < FAR) {
                row.set(space.tiling.locate(cell), length);
            }
            distances.iter().all(|&length| length >= 0.0)
        })
    })
}

fn pull_back_custom(
    distance: &dyn Distance,
    (source, cells): (Point, &[Point]),
    parameters: &[f64],
    slope: impl Fn(usize) -> f64,
    search: &mut Search,
    gradient: &mut [f64],
) {
    let Search { by_cell: distances, moved, .. } = search;
    distances.resize(cells.len(), 0.0);
    for (index, total) in gradient.iter_mut().enumerate() {
        let step = 1e-5 * parameters[index].abs().max(1.0);
        for sign in [1.0, -1.0] {
            moved.clear();
            moved.extend_from_slice(parameters);
            moved[index] += sign * step;
            distance.measure(source, cells, moved, distances);
            let finite = distances.iter().enumerate().filter(|entry| *entry.1 < FAR);
            *total += sign * finite.map(|(cell, length)| slope(cell) * length).sum::<f64>() / (2.0 * step);
        }
    }
}
