//! Runs of weights over the mask, scaled to sum to 1.

use crate::{Block, Error, Tiling, Vectors};

#[derive(Default)]
pub(crate) struct Surface {
    blocks: Vec<Block>,
    total: f64,
    /// The index of its first weight in the caller's values. Without one it is uniform.
    first: Option<usize>,
}

impl Surface {
    pub fn set(
        &mut self,
        (tiling, vectors): (&Tiling, Vectors),
        first: Option<usize>,
        values: &[f64],
    ) -> Result<(), Error> {
        match first.map(|first| &values[first..first + tiling.cells()]) {
            Some(weights) if weights.iter().fold(false, |found, &weight| found | (weight < 0.0)) => {
                return Err(Error::Infeasible);
            }
            Some(weights) => tiling.to_blocks(weights, &mut self.blocks),
            None if self.blocks.is_empty() => self.blocks.extend_from_slice(tiling.inside()),
            None => return Ok(()),
        }
        (self.first, self.total) = (first, vectors.absolute_sum(&self.blocks));
        self.blocks.iter_mut().for_each(|block| vectors.rescale(block, self.total.recip(), 0.0));
        if self.total.is_normal() { Ok(()) } else { Err(Error::Infeasible) }
    }

    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// Adds to the caller's gradient the effect of derivatives in the scaled weights.
    pub fn pull_back(&self, (tiling, vectors): (&Tiling, Vectors), slopes: &[Block], gradient: &mut [f64]) {
        let Some(first) = self.first else { return };
        let mean: f64 = slopes.iter().zip(&self.blocks).map(|(slope, block)| vectors.dot(slope, block)).sum();
        let per_total = self.total.recip();
        gradient[first..]
            .iter_mut()
            .zip(tiling.to_cells(slopes))
            .for_each(|(sum, slope)| *sum += (slope - mean) * per_total);
    }
}
