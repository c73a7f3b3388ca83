//! Least-cost paths over a grid (Sutherland et al. 2019), and their derivatives in the costs.

use std::sync::Arc;

use cr_data::{Mask, Point};
use serde::{Deserialize, Serialize};

use crate::Error;

/// Nodes beyond the grid on each side, so that no neighbour needs a bounds test of its own.
const MARGIN: usize = 2;
/// The bounding rectangle of the grid may hold this many nodes.
const MOST_NODES: usize = 50_000_000;
/// The most buckets that the longest edge may span.
const MOST_BUCKETS: f64 = 250.0;
const RING: usize = 256;
const ABSENT: u32 = u32::MAX;

#[rustfmt::skip]
const OFFSETS: [(isize, isize); 16] = [
    (1, 0), (-1, 0), (0, 1), (0, -1),
    (1, 1), (-1, 1), (1, -1), (-1, -1),
    (2, 1), (-2, 1), (2, -1), (-2, -1), (1, 2), (-1, 2), (1, -2), (-1, -2),
];

/// The cells to which a path may step from a cell.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "u32", into = "u32")]
#[non_exhaustive]
pub enum Neighbours {
    /// Those that share a side.
    Four = 4,
    /// Also those that share a corner.
    #[default]
    Eight = 8,
    /// Also those a knight's move away.
    Sixteen = 16,
}

impl TryFrom<u32> for Neighbours {
    type Error = Error;

    fn try_from(count: u32) -> Result<Self, Error> {
        [Self::Four, Self::Eight, Self::Sixteen]
            .into_iter()
            .find(|&kind| kind as u32 == count)
            .ok_or(Error::Neighbours(count))
    }
}

impl From<Neighbours> for u32 {
    fn from(neighbours: Neighbours) -> Self {
        neighbours as Self
    }
}

/// A grid whose cells are the nodes of a graph. An edge weighs its length times the mean cost of its two cells, and the
/// distance between two points is that of the cheapest path between the cells that hold them.
pub struct CostGrid {
    grid: Mask,
    nodes: usize,
    node_of_cell: Vec<u32>,
    cell_of_node: Vec<u32>,
    /// For each direction, the change of node and half the length.
    edges: Vec<(isize, f64)>,
}

/// The costs by node, infinite off the grid, with the width of a bucket of the search.
pub(super) struct Costs<'a> {
    by_node: &'a [f64],
    bucket: f64,
}

/// The nodes of one search in the order in which they were settled, each with the direction from which it was reached.
pub(super) type Tree = Vec<(u32, u8)>;

/// Storage for one search, or one pull-back, at a time.
#[derive(Default)]
pub(super) struct Search {
    /// Infinite between searches.
    distances: Vec<f64>,
    /// Zero between pull-backs.
    flows: Vec<f64>,
    ring: Vec<Vec<(f64, u32, u8)>>,
    pub by_cell: Vec<f64>,
    pub moved: Vec<f64>,
}

impl CostGrid {
    /// The graph on the cells of `grid`.
    ///
    /// # Errors
    /// If the cells are not on one lattice, or are scattered over too large a rectangle.
    pub fn new(grid: &Mask, neighbours: Neighbours) -> Result<Self, Error> {
        let lattice = grid.lattice()?;
        let stride = lattice.columns() + 2 * MARGIN;
        let nodes = stride.saturating_mul(lattice.rows() + 2 * MARGIN);
        if nodes > MOST_NODES {
            return Err(Error::CostGridTooLarge { nodes, limit: MOST_NODES });
        }
        let node = |&(column, row): &(u32, u32)| ((row as usize + MARGIN) * stride + column as usize + MARGIN) as u32;
        let node_of_cell: Vec<u32> = lattice.cells().iter().map(node).collect();
        let mut cell_of_node = vec![ABSENT; nodes];
        (0..).zip(&node_of_cell).for_each(|(cell, &node)| cell_of_node[node as usize] = cell);
        let edge =
            |&(u, v): &(isize, isize)| (v * stride as isize + u, 0.5 * grid.spacing() * (u as f64).hypot(v as f64));
        let edges = OFFSETS[..neighbours as usize].iter().map(edge).collect();
        Ok(Self { grid: grid.clone(), nodes, node_of_cell, cell_of_node, edges })
    }

    /// The number of cells, each of which has a cost.
    pub fn cells(&self) -> usize {
        self.node_of_cell.len()
    }

    /// For each point, a number that it shares with just the points to which a path leads; `None` off the grid.
    pub fn regions(&self, points: &[Point]) -> Vec<Option<usize>> {
        let mut region_of_node = vec![None; self.nodes];
        let mut waiting = Vec::new();
        let mut region = |point: &Point| {
            let start = self.node(*point).ok()? as usize;
            waiting.push(start);
            while let Some(node) = waiting.pop() {
                if self.cell_of_node[node] != ABSENT && region_of_node[node].is_none() {
                    region_of_node[node] = Some(start);
                    waiting.extend(self.edges.iter().map(|edge| node.wrapping_add_signed(edge.0)));
                }
            }
            region_of_node[start]
        };
        points.iter().map(&mut region).collect()
    }

    fn node(&self, point: Point) -> Result<u32, Error> {
        let cell = self.grid.cell_containing(point).ok_or(Error::OffCostGrid { x: point.x, y: point.y })?;
        Ok(self.node_of_cell[cell])
    }

    pub(super) fn spread<'a>(&self, by_cell: &[f64], by_node: &'a mut Vec<f64>) -> Option<Costs<'a>> {
        if !by_cell.iter().all(|cost| (1e-100..1e100).contains(cost)) {
            return None;
        }
        by_node.clear();
        by_node.resize(self.nodes, f64::INFINITY);
        self.node_of_cell.iter().zip(by_cell).for_each(|(&node, &cost)| by_node[node as usize] = cost);
        let (least, most) =
            by_cell.iter().fold((f64::MAX, 0.0), |(least, most), &cost| (cost.min(least), cost.max(most)));
        let (shortest, longest) = (2.0 * self.edges.first()?.1 * least, 2.0 * self.edges.last()?.1 * most);
        Some(Costs { by_node, bucket: shortest.max(longest / MOST_BUCKETS) })
    }

    pub(super) fn measure(
        self: &Arc<Self>,
        (from, to): (&[Point], &[Point]),
        costs: &[f64],
        range: f64,
        mut visit: impl FnMut(usize, &[f64]),
    ) -> Result<(), Error> {
        let routes = Routes::new(Arc::clone(self), from, to)?;
        let mut by_node = Vec::new();
        let costs = self.spread(costs, &mut by_node).ok_or(Error::Infeasible)?;
        let (mut search, mut tree, mut distances) = (Search::default(), Tree::new(), vec![0.0; to.len()]);
        for (index, &origin) in routes.origin_of_source.iter().enumerate() {
            distances.fill(f64::INFINITY);
            routes.search(origin as usize, &costs, range, (&mut search, &mut tree), |end, length| {
                distances[end] = length
            });
            visit(index, &distances);
        }
        Ok(())
    }
}

/// A cost grid with the nodes from which searches start, and the points (*ends*) to which distances are wanted.
pub(crate) struct Routes {
    grid: Arc<CostGrid>,
    origins: Vec<u32>,
    origin_of_source: Vec<u32>,
    /// The ends in each node, as linked lists.
    first_end: Vec<u32>,
    next_end: Vec<u32>,
}

impl Routes {
    pub(super) fn new(grid: Arc<CostGrid>, sources: &[Point], ends: &[Point]) -> Result<Self, Error> {
        let nodes = sources.iter().map(|&source| grid.node(source)).collect::<Result<Vec<_>, _>>()?;
        let mut origins = nodes.clone();
        origins.sort_unstable();
        origins.dedup();
        let origin_of_source =
            nodes.iter().map(|node| origins.partition_point(|origin| origin < node) as u32).collect();
        let (mut first_end, mut next_end) = (vec![ABSENT; grid.nodes], Vec::with_capacity(ends.len()));
        for (end, &point) in (0..).zip(ends) {
            next_end.push(std::mem::replace(&mut first_end[grid.node(point)? as usize], end));
        }
        Ok(Self { grid, origins, origin_of_source, first_end, next_end })
    }

    pub(super) fn grid(&self) -> &CostGrid {
        &self.grid
    }

    pub(super) fn origins(&self) -> usize {
        self.origins.len()
    }

    pub(super) fn origin_of_source(&self) -> &[u32] {
        &self.origin_of_source
    }

    #[inline]
    fn for_ends(&self, node: usize, mut visit: impl FnMut(usize)) {
        let mut end = self.first_end[node];
        while end != ABSENT {
            visit(end as usize);
            end = self.next_end[end as usize];
        }
    }

    /// Dijkstra's search with a ring of buckets for its queue (Dial 1969). A bucket no wider than the shortest edge needs
    /// no order within it. Where costs differ so much that buckets must be wider, a node may be settled again, and the
    /// last distance that `reached` hears for an end is the least.
    pub(super) fn search(
        &self,
        origin: usize,
        costs: &Costs,
        range: f64,
        (search, tree): (&mut Search, &mut Tree),
        mut reached: impl FnMut(usize, f64),
    ) {
        let Search { distances, ring, .. } = search;
        distances.resize(self.grid.nodes, f64::INFINITY);
        ring.resize_with(RING, Vec::new);
        tree.clear();
        let (start, per_bucket, by_node) = (self.origins[origin], costs.bucket.recip(), costs.by_node);
        distances[start as usize] = 0.0;
        ring[0].push((0.0, start, u8::MAX));
        let (mut bucket, mut waiting) = (0, 1);
        while waiting > 0 {
            let mut next = 0;
            while let Some(&(distance, node, direction)) = ring[bucket].get(next) {
                next += 1;
                let here = node as usize;
                if distance > distances[here] {
                    continue;
                }
                tree.push((node, direction));
                self.for_ends(here, |end| reached(end, distance));
                let cost = by_node[here];
                for (direction, &(offset, half_length)) in (0..).zip(&self.grid.edges) {
                    let there = here.wrapping_add_signed(offset);
                    let further = distance + half_length * (cost + by_node[there]);
                    if further < distances[there] && further <= range {
                        distances[there] = further;
                        waiting += 1;
                        ring[(further * per_bucket) as i64 as usize % RING].push((further, there as u32, direction));
                    }
                }
            }
            waiting -= next;
            ring[bucket].clear();
            bucket = (bucket + 1) % RING;
        }
        tree.iter().for_each(|&(node, _)| distances[node as usize] = f64::INFINITY);
    }

    /// Adds to the gradient in the costs the pull-back of `slope`, the derivative in the distance to each end. The paths
    /// are held fixed, and the derivatives flow back along them to the origin.
    pub(super) fn pull_back(
        &self,
        tree: &Tree,
        slope: impl Fn(usize) -> f64,
        search: &mut Search,
        gradient: &mut [f64],
    ) {
        let (flows, grid) = (&mut search.flows, &*self.grid);
        flows.resize(grid.nodes, 0.0);
        for &(node, _) in tree {
            let mut own = 0.0;
            self.for_ends(node as usize, |end| own += slope(end));
            flows[node as usize] = own;
        }
        for &(node, direction) in tree.iter().rev() {
            let flow = std::mem::take(&mut flows[node as usize]);
            let Some(&(offset, half_length)) = grid.edges.get(usize::from(direction)) else { continue };
            let parent = (node as usize).wrapping_add_signed(-offset);
            flows[parent] += flow;
            gradient[grid.cell_of_node[node as usize] as usize] += flow * half_length;
            gradient[grid.cell_of_node[parent] as usize] += flow * half_length;
        }
    }
}
