//! The chances of a step between any two cells, at one set of parameters.

use std::sync::Arc;

use cr_spatial::{Block, Error, Patch, Tiling, Transition, Vectors};

use crate::{
    Edge, Stencil, Weights,
    convolution::{Canvas, Lattice, Taps},
};

/// What does not change with the parameters of a step on a lattice.
pub(crate) struct Grid {
    pub tiling: Arc<Tiling>,
    pub stencil: Stencil,
    pub parameters: usize,
    pub edge: Edge,
    /// The columns and rows of cells.
    pub size: [usize; 2],
}

impl Grid {
    /// The greatest offset that can matter.
    pub fn radius(&self) -> usize {
        if self.edge == Edge::Wrap {
            self.stencil.radius
        } else {
            self.stencil.radius.min(self.size[0].max(self.size[1]))
        }
    }

    fn lattice(&self, vectors: Vectors) -> Lattice<'_> {
        Lattice {
            tiling: &self.tiling,
            vectors,
            radius: self.radius(),
            torus: (self.edge == Edge::Wrap).then_some(self.size),
        }
    }
}

/// A step by a kernel.
pub(crate) struct Convolved {
    grid: Arc<Grid>,
    vectors: Vectors,
    weights: Weights,
    /// The kernel, and its derivative in each parameter.
    taps: [Taps; 3],
    /// `s`, `1 / Z` and the derivatives of `log Z`, with zeros in the padding.
    settlement: Vec<Block>,
    per_normaliser: Vec<Block>,
    normaliser_slopes: [Vec<Block>; 2],
}

impl Convolved {
    pub fn new(grid: Arc<Grid>, vectors: Vectors) -> Self {
        let (weights, taps, settlement, normaliser_slopes) = Default::default();
        Self {
            per_normaliser: grid.tiling.inside().to_vec(),
            grid,
            vectors,
            weights,
            taps,
            settlement,
            normaliser_slopes,
        }
    }

    /// `out = after × (k ∗ (before × input))`.
    fn apply(
        &self,
        (input, before): (Patch, &[Block]),
        after: &[Block],
        tiles: &[u32],
        out: &mut [Block],
        scratch: &mut Vec<f64>,
    ) {
        Canvas::new(self.grid.lattice(self.vectors), (input, before), tiles, scratch).convolve(
            &self.taps[0],
            |position, block| {
                self.vectors.set_product(&mut out[position], 1.0, block, &after[tiles[position] as usize]);
            },
        );
    }
}

impl Transition for Convolved {
    fn set(&mut self, parameters: [f64; 2], settlement: Option<&[Block]>, scratch: &mut Vec<f64>) -> Result<(), Error> {
        let Self { grid, vectors, weights, taps, per_normaliser, normaliser_slopes, .. } = self;
        grid.stencil.fill(parameters, weights).map_err(|_| Error::Infeasible)?;
        for (index, taps) in taps.iter_mut().enumerate().take(1 + grid.parameters) {
            let pick = |(value, slopes): (f64, [f64; 2])| if index == 0 { value } else { slopes[index - 1] };
            taps.set(grid.radius(), |u, v| weights.cell(u, v).map_or(0.0, pick));
        }
        let (tiles, inside) = (grid.tiling.all(), grid.tiling.inside());
        self.settlement.clear();
        self.settlement.extend_from_slice(settlement.unwrap_or(inside));
        if grid.edge != Edge::Truncate {
            let unavailable = Error::Incompatible { part: "settlement", other: "an edge rule other than `truncate`" };
            return settlement.map_or(Ok(()), |_| Err(unavailable));
        }
        let mut canvas =
            Canvas::new(grid.lattice(*vectors), (Patch { tiles, blocks: inside }, &self.settlement), tiles, scratch);
        let mut is_valid = true;
        canvas.convolve(&taps[0], |tile, sums| {
            for ((out, &sum), &inside) in
                per_normaliser[tile].cells_mut().iter_mut().zip(sums.cells()).zip(inside[tile].cells())
            {
                is_valid &= sum > 1e-200 || inside == 0.0;
                *out = inside / sum.max(1e-200);
            }
        });
        for (slopes, taps) in normaliser_slopes.iter_mut().zip(&taps[1..]).take(grid.parameters) {
            slopes.resize(tiles.len(), Block::ZERO);
            canvas
                .convolve(taps, |tile, sums| vectors.set_product(&mut slopes[tile], 1.0, sums, &per_normaliser[tile]));
        }
        if is_valid { Ok(()) } else { Err(Error::Infeasible) }
    }

    fn expect(&self, values: Patch, tiles: &[u32], out: &mut [Block], scratch: &mut Vec<f64>) {
        self.apply((values, &self.settlement), &self.per_normaliser, tiles, out, scratch);
    }

    fn spread(&self, mass: Patch, tiles: &[u32], out: &mut [Block], scratch: &mut Vec<f64>) {
        self.apply((mass, &self.per_normaliser), &self.settlement, tiles, out, scratch);
    }

    fn slopes(&self, mass: Patch, values: Patch, scratch: &mut Vec<f64>) -> [f64; 2] {
        let (mut slopes, mut weighted) = ([0.0; 2], Block::ZERO);
        if self.grid.parameters > 0 {
            let mut canvas =
                Canvas::new(self.grid.lattice(self.vectors), (values, &self.settlement), mass.tiles, scratch);
            for (slope, taps) in slopes.iter_mut().zip(&self.taps[1..]).take(self.grid.parameters) {
                canvas.convolve(taps, |position, block| {
                    self.vectors.set_product(
                        &mut weighted,
                        1.0,
                        block,
                        &self.per_normaliser[mass.tiles[position] as usize],
                    );
                    *slope += self.vectors.dot(&weighted, &mass.blocks[position]);
                });
            }
        }
        slopes
    }

    fn normaliser_slopes(&self, weights: Patch) -> [f64; 2] {
        self.normaliser_slopes.each_ref().map(|slopes| {
            let tiles = weights.tiles.iter().zip(weights.blocks);
            tiles.filter_map(|(&tile, block)| Some(self.vectors.dot(block, slopes.get(tile as usize)?))).sum()
        })
    }
}

/// A fresh centre anywhere on the mask, or with the chance `staying` the same one.
pub(crate) struct Scattered {
    pub tiling: Arc<Tiling>,
    pub vectors: Vectors,
    pub is_inflated: bool,
    pub staying: f64,
}

impl Scattered {
    fn sum(&self, patch: Patch) -> f64 {
        patch
            .tiles
            .iter()
            .zip(patch.blocks)
            .map(|(&tile, block)| self.vectors.dot(block, &self.tiling.inside()[tile as usize]))
            .sum()
    }

    /// `offset + factor × patch` on one tile, with zeros in the padding.
    fn block(&self, (offset, factor): (f64, f64), patch: Patch, tile: u32) -> Block {
        let (mut block, inside) = (Block::ZERO, &self.tiling.inside()[tile as usize]);
        let own = patch.tiles.binary_search(&tile).map_or(&Block::ZERO, |position| &patch.blocks[position]);
        for ((out, own), inside) in block.cells_mut().iter_mut().zip(own.cells()).zip(inside.cells()) {
            *out = (offset + factor * own) * inside;
        }
        block
    }
}

impl Transition for Scattered {
    fn set(&mut self, [staying, _]: [f64; 2], settlement: Option<&[Block]>, _: &mut Vec<f64>) -> Result<(), Error> {
        self.staying = if self.is_inflated { staying } else { 0.0 };
        match settlement {
            Some(_) => Err(Error::Incompatible { part: "settlement", other: "a kernel that is not on a lattice" }),
            None if (0.0..=1.0).contains(&self.staying) => Ok(()),
            None => Err(Error::Infeasible),
        }
    }

    fn expect(&self, values: Patch, tiles: &[u32], out: &mut [Block], _: &mut Vec<f64>) {
        let anywhere = (1.0 - self.staying) * self.sum(values) / self.tiling.cells() as f64;
        out.iter_mut().zip(tiles).for_each(|(out, &tile)| *out = self.block((anywhere, self.staying), values, tile));
    }

    fn spread(&self, mass: Patch, tiles: &[u32], out: &mut [Block], scratch: &mut Vec<f64>) {
        self.expect(mass, tiles, out, scratch);
    }

    fn slopes(&self, mass: Patch, values: Patch, _: &mut Vec<f64>) -> [f64; 2] {
        if !self.is_inflated {
            return [0.0; 2];
        }
        let (mean, tiles) = (self.sum(values) / self.tiling.cells() as f64, mass.tiles.iter().zip(mass.blocks));
        [tiles.map(|(&tile, mass)| self.vectors.dot(mass, &self.block((-mean, 1.0), values, tile))).sum(), 0.0]
    }

    fn normaliser_slopes(&self, _: Patch) -> [f64; 2] {
        [0.0; 2]
    }
}
