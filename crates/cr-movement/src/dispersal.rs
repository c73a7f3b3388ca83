//! A kernel over a mask, with a rule for its edge.

use std::sync::Arc;

use cr_data::Mask;
use cr_spatial::{Block, Movement, Patch, Tiling, Transition, Vectors};

use crate::{
    Edge, Error, Law, Stencil,
    transition::{Convolved, Grid, Scattered},
};

/// The movement of centres over a mask, for [`cr_spatial::Builder::movement`] or for [use by hand](Self::step).
#[derive(Clone)]
pub struct Dispersal {
    tiling: Arc<Tiling>,
    parameters: usize,
    /// `None` for a fresh centre anywhere.
    grid: Option<Arc<Grid>>,
}

impl Dispersal {
    /// The stencil's spacing must be the mask's. `IND` and `INDzi` ignore its other settings, and the edge rule.
    ///
    /// # Errors
    /// If the stencil's settings are impossible, the mask is not on a lattice, or `wrap` is asked of a mask with gaps.
    pub fn new(stencil: Stencil, mask: &Mask, edge: Edge) -> Result<Self, Error> {
        let parameters = stencil.kernel.parameters();
        if stencil.kernel.built_in().is_some_and(|kernel| kernel.law() == Law::Independent) {
            return Ok(Self { tiling: Arc::new(Tiling::new(mask)), parameters, grid: None });
        }
        stencil.check()?;
        if (stencil.spacing / mask.spacing() - 1.0).abs() > 1e-6 {
            return Err(Error::Spacing(stencil.spacing));
        }
        let (lattice, tiling) = (mask.lattice()?, Arc::new(Tiling::on_lattice(mask)?));
        if edge == Edge::Wrap && !lattice.is_full() {
            return Err(Error::WrapNeedsRectangle);
        }
        let grid =
            Grid { tiling: Arc::clone(&tiling), stencil, parameters, edge, size: [lattice.columns(), lattice.rows()] };
        Ok(Self { tiling, parameters, grid: Some(Arc::new(grid)) })
    }

    /// One step at the parameters `a` and `b`, with uniform settlement.
    ///
    /// # Errors
    /// If the weights are negative, not finite or all zero.
    pub fn step(&self, a: f64, b: f64) -> Result<Step, Error> {
        let mut transition = self.transition(Vectors::default());
        transition.set([a, b], None, &mut Vec::new()).map_err(|_| Error::Weights { a, b })?;
        Ok(Step { tiling: Arc::clone(&self.tiling), transition })
    }
}

impl Movement for Dispersal {
    fn tiling(&self) -> &Arc<Tiling> {
        &self.tiling
    }

    fn reach(&self) -> Option<usize> {
        self.grid.as_ref().filter(|grid| grid.edge != Edge::Wrap).map(|grid| grid.radius())
    }

    fn parameters(&self) -> usize {
        self.parameters
    }

    fn transition(&self, vectors: Vectors) -> Box<dyn Transition> {
        match &self.grid {
            Some(grid) => Box::new(Convolved::new(Arc::clone(grid), vectors)),
            None => Box::new(Scattered {
                tiling: Arc::clone(&self.tiling),
                vectors,
                is_inflated: self.parameters > 0,
                staying: 0.0,
            }),
        }
    }
}

/// The chances `T(m, m')` of a step between the cells of a mask. Lists are by cell, in the order of the mask; a short one is
/// taken to end in zeros.
pub struct Step {
    tiling: Arc<Tiling>,
    transition: Box<dyn Transition>,
}

impl Step {
    /// Where `mass` is after the step: `Σ mass(m) T(m, m')` for each `m'`.
    pub fn spread(&self, mass: &[f64]) -> Vec<f64> {
        self.apply(mass, |patch, out| self.transition.spread(patch, patch.tiles, out, &mut Vec::new()))
    }

    /// The value expected after a step from each cell: `Σ T(m, m') values(m')` for each `m`.
    pub fn expect(&self, values: &[f64]) -> Vec<f64> {
        self.apply(values, |patch, out| self.transition.expect(patch, patch.tiles, out, &mut Vec::new()))
    }

    /// The derivatives in `a` and `b` of `Σ mass(m) T(m, m') values(m')`.
    pub fn slopes(&self, mass: &[f64], values: &[f64]) -> [f64; 2] {
        let departures: Vec<f64> =
            self.expect(values).iter().zip(mass).map(|(expected, mass)| expected * mass).collect();
        let blocks = [mass, values, &departures].map(|by_cell| self.blocks(by_cell));
        let [mass, values, departures] = blocks.each_ref().map(|blocks| Patch { tiles: self.tiling.all(), blocks });
        let (direct, lost) =
            (self.transition.slopes(mass, values, &mut Vec::new()), self.transition.normaliser_slopes(departures));
        [direct[0] - lost[0], direct[1] - lost[1]]
    }

    fn blocks(&self, by_cell: &[f64]) -> Vec<Block> {
        let mut blocks = Vec::new();
        self.tiling.to_blocks(by_cell, &mut blocks);
        blocks
    }

    fn apply(&self, by_cell: &[f64], operation: impl FnOnce(Patch, &mut [Block])) -> Vec<f64> {
        let mut out = vec![Block::ZERO; self.tiling.tiles()];
        operation(Patch { tiles: self.tiling.all(), blocks: &self.blocks(by_cell) }, &mut out);
        self.tiling.to_cells(&out).collect()
    }
}
