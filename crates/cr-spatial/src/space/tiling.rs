//! A mask cut into compact tiles of at most 64 cells, the unit in which work is done or skipped.

use cr_data::{Lattice, Mask, Point};

use super::bins::{Bins, Rectangle};
use crate::simd::{Block, SIDE};

const LANES: usize = SIDE * SIDE;

/// For each column of tiles the x of its columns of cells, and then the same for rows and y.
pub(crate) type Axes = [Vec<[f64; SIDE]>; 2];

/// A rectangle of tiles on the lattice, inclusive.
#[derive(Clone, Copy, Debug)]
pub(crate) struct TileBox {
    pub low: [usize; 2],
    pub high: [usize; 2],
}

impl TileBox {
    pub const EVERYWHERE: Self = Self { low: [0; 2], high: [usize::MAX; 2] };

    /// The tiles that can be reached from these by moving this many cells.
    pub fn widened(self, cells: usize) -> Self {
        let by = cells.div_ceil(SIDE);
        Self { low: self.low.map(|at| at.saturating_sub(by)), high: self.high.map(|at| at.saturating_add(by)) }
    }

    pub fn intersection(self, other: Self) -> Self {
        Self {
            low: [0, 1].map(|axis| self.low[axis].max(other.low[axis])),
            high: [0, 1].map(|axis| self.high[axis].min(other.high[axis])),
        }
    }
}

/// The cells of a mask, gathered into tiles of [`Block`]s.
///
/// On a lattice a tile is a square of 8 by 8 cells, and tiles are numbered row by row from the lower left. The lanes of a
/// block that hold no cell of the mask are *padding*.
pub struct Tiling {
    /// For each cell of the mask, its tile times 64 plus its lane.
    lanes: Vec<usize>,
    points: Vec<Point>,
    /// The column and row of each tile; empty off a lattice.
    positions: Vec<[usize; 2]>,
    inside: Vec<Block>,
    /// For each tile and lane, the cell of the mask.
    cells: Vec<Option<u32>>,
    all: Vec<u32>,
    pub(crate) x: Vec<Block>,
    pub(crate) y: Vec<Block>,
    /// If the tiles are squares of a lattice, and every cell stands exactly on them.
    pub(crate) axes: Option<Axes>,
    pub(crate) bounds: Vec<Rectangle>,
    middles: Bins,
    longest_side: f64,
}

impl Tiling {
    /// Tiles any mask: as a lattice if it fills one well, and otherwise by halving it again and again.
    pub fn new(mask: &Mask) -> Self {
        let on_lattice = mask.lattice().ok().map(|lattice| lattice_lanes(&lattice));
        match on_lattice {
            Some((lanes, positions)) if 2 * mask.len() >= positions.len() * LANES => Self::fill(mask, lanes, positions),
            _ => Self::fill(mask, packed_lanes(mask.points()), Vec::new()),
        }
    }

    /// Tiles a mask as a lattice, which a convolution needs.
    ///
    /// # Errors
    /// If the cells are not on one square lattice.
    pub fn on_lattice(mask: &Mask) -> Result<Self, cr_data::Error> {
        let (lanes, positions) = lattice_lanes(&mask.lattice()?);
        Ok(Self::fill(mask, lanes, positions))
    }

    fn fill(mask: &Mask, lanes: Vec<usize>, positions: Vec<[usize; 2]>) -> Self {
        let tiles = lanes.iter().max().map_or(0, |last| last / LANES + 1);
        let mut members = vec![[None; LANES]; tiles];
        for (&lane, &point) in lanes.iter().zip(mask.points()) {
            members[lane / LANES][lane % LANES] = Some(point);
        }
        let bounds: Vec<Rectangle> =
            members.iter().map(|tile| Rectangle::around(&tile.iter().flatten().copied().collect::<Vec<_>>())).collect();
        let axes = axes_of(mask, &lanes, &positions);
        let place = |tile: usize, lane: usize| members[tile][lane].unwrap_or(bounds[tile].low);
        let mut cells = vec![None; tiles * LANES];
        (0..).zip(&lanes).for_each(|(cell, &lane)| cells[lane] = Some(cell));
        Self {
            cells,
            all: (0..tiles as u32).collect(),
            points: mask.points().to_vec(),
            inside: members.iter().map(|tile| Block::from_fn(|lane| f64::from(tile[lane].is_some()))).collect(),
            x: (0..tiles).map(|tile| Block::from_fn(|lane| place(tile, lane).x)).collect(),
            y: (0..tiles).map(|tile| Block::from_fn(|lane| place(tile, lane).y)).collect(),
            middles: Bins::new(&bounds.iter().map(|bounds| bounds.middle()).collect::<Vec<_>>()),
            longest_side: bounds.iter().map(|bounds| bounds.longer_side()).fold(0.0, f64::max),
            lanes,
            positions,
            axes,
            bounds,
        }
    }

    /// The number of tiles.
    #[inline]
    pub fn tiles(&self) -> usize {
        self.inside.len()
    }

    /// The number of cells of the mask.
    pub fn cells(&self) -> usize {
        self.lanes.len()
    }

    /// For each tile, 1 in the lanes that hold a cell and 0 in the padding.
    #[inline]
    pub fn inside(&self) -> &[Block] {
        &self.inside
    }

    /// The column and row of each tile, counted in tiles; empty if the tiles are not squares of a lattice.
    #[inline]
    pub fn positions(&self) -> &[[usize; 2]] {
        &self.positions
    }

    /// Lays out one value for each cell, in the order of the mask, as one block for each tile, with 0 in the padding.
    pub fn to_blocks(&self, by_cell: &[f64], blocks: &mut Vec<Block>) {
        blocks.clear();
        blocks.resize(self.tiles(), Block::ZERO);
        for (&lane, &value) in self.lanes.iter().zip(by_cell) {
            blocks[lane / LANES].cells_mut()[lane % LANES] = value;
        }
    }

    /// The reverse of [`to_blocks`](Self::to_blocks). A tile without a block gives zeros.
    pub fn to_cells<'a>(&'a self, blocks: &'a [Block]) -> impl Iterator<Item = f64> + 'a {
        self.lanes.iter().map(|lane| blocks.get(lane / LANES).map_or(0.0, |block| block.cells()[lane % LANES]))
    }

    /// The number of every tile.
    #[inline]
    pub fn all(&self) -> &[u32] {
        &self.all
    }

    /// The cells of a tile, each with its value in a block.
    pub(crate) fn cells_of<'a>(&'a self, tile: u32, block: &'a Block) -> impl Iterator<Item = (usize, f64)> + 'a {
        let cells = self.cells[tile as usize * LANES..].iter().zip(block.cells());
        cells.filter_map(|(cell, &value)| Some(((*cell)? as usize, value)))
    }

    pub(crate) fn points(&self) -> &[Point] {
        &self.points
    }

    /// The tile and lane of a cell.
    pub(crate) fn locate(&self, cell: usize) -> (usize, usize) {
        (self.lanes[cell] / LANES, self.lanes[cell] % LANES)
    }

    /// Every tile within `radius` of a point, and some others.
    pub(crate) fn near(&self, at: Point, radius: f64) -> impl Iterator<Item = u32> + '_ {
        self.middles.candidates(Rectangle { low: at, high: at }.widened(radius + 0.5 * self.longest_side))
    }

    /// The least rectangle that holds these tiles.
    pub(crate) fn box_around(&self, tiles: &[u32]) -> TileBox {
        let empty = TileBox { low: [usize::MAX; 2], high: [0; 2] };
        tiles.iter().map(|&tile| self.positions[tile as usize]).fold(empty, |so_far, at| TileBox {
            low: [0, 1].map(|axis| so_far.low[axis].min(at[axis])),
            high: [0, 1].map(|axis| so_far.high[axis].max(at[axis])),
        })
    }

    /// Appends the tiles of a rectangle, in order.
    pub(crate) fn tiles_in(&self, within: TileBox, out: &mut Vec<u32>) {
        let top = self.positions.last().map_or(0, |last| last[1]).min(within.high[1]);
        for row in within.low[1]..=top {
            let first = self.positions.partition_point(|at| (at[1], at[0]) < (row, within.low[0]));
            let count = self.positions[first..].iter().take_while(|at| at[1] == row && at[0] <= within.high[0]).count();
            out.extend(first as u32..(first + count) as u32);
        }
    }
}

fn lattice_lanes(lattice: &Lattice) -> (Vec<usize>, Vec<[usize; 2]>) {
    let tile_of = |&(column, row): &(u32, u32)| (row as usize / SIDE, column as usize / SIDE);
    let mut tiles: Vec<(usize, usize)> = lattice.cells().iter().map(tile_of).collect();
    tiles.dedup();
    tiles.sort_unstable();
    tiles.dedup();
    let lane_of = |cell: &(u32, u32)| {
        let tile = tiles.partition_point(|&tile| tile < tile_of(cell));
        tile * LANES + cell.1 as usize % SIDE * SIDE + cell.0 as usize % SIDE
    };
    (lattice.cells().iter().map(lane_of).collect(), tiles.iter().map(|&(row, column)| [column, row]).collect())
}

fn packed_lanes(points: &[Point]) -> Vec<usize> {
    fn arrange(cells: &mut [usize], points: &[Point]) {
        if cells.len() <= LANES {
            return;
        }
        let bounds = Rectangle::around(&cells.iter().map(|&cell| points[cell]).collect::<Vec<_>>());
        let is_wide = bounds.high.x - bounds.low.x >= bounds.high.y - bounds.low.y;
        let along = |cell: usize| if is_wide { points[cell].x } else { points[cell].y };
        let half = cells.len().div_ceil(LANES) / 2 * LANES;
        cells.select_nth_unstable_by(half, |&a, &b| along(a).total_cmp(&along(b)));
        let (first, second) = cells.split_at_mut(half);
        arrange(first, points);
        arrange(second, points);
    }
    let mut order: Vec<usize> = (0..points.len()).collect();
    arrange(&mut order, points);
    let mut lanes = vec![0; points.len()];
    for (lane, cell) in order.into_iter().enumerate() {
        lanes[cell] = lane;
    }
    lanes
}

fn axes_of(mask: &Mask, lanes: &[usize], positions: &[[usize; 2]]) -> Option<Axes> {
    let along = |axis: usize| {
        let index = |lane: usize| positions[lane / LANES][axis] * SIDE + [lane % SIDE, lane % LANES / SIDE][axis];
        let cells = || lanes.iter().zip(mask.points()).map(|(&lane, at)| (index(lane), [at.x, at.y][axis]));
        let tiles = positions.iter().map(|position| position[axis] + 1).max().filter(|&tiles| tiles <= mask.len())?;
        let (first, known) = cells().next()?;
        let mut all: Vec<f64> =
            (0..tiles * SIDE).map(|index| known + (index as f64 - first as f64) * mask.spacing()).collect();
        cells().for_each(|(index, coordinate)| all[index] = coordinate);
        cells().all(|(index, coordinate)| all[index] == coordinate).then(|| all.as_chunks().0.to_vec())
    };
    Some([along(0)?, along(1)?])
}
