//! The wide nodes over the whole mask, computed and pulled back in parallel over runs of tiles.

use rayon::prelude::*;

use super::{Adjoint, Inputs, Tape};
use crate::{pool::Pool, simd::Block};

/// The number of tiles in each task. It does not depend on the number of threads, so neither does any sum.
pub(super) fn tiles_per_task(tiles: usize) -> usize {
    tiles.div_ceil(64).max(4)
}

/// The values of the wide nodes, tile by tile.
#[derive(Default)]
pub(crate) struct WideFields {
    pub values: Vec<Block>,
}

/// The derivatives in the wide nodes, laid out like their values.
#[derive(Default)]
pub(crate) struct WideSlopes {
    slopes: Vec<Block>,
    width: usize,
    tasks: Vec<Adjoint>,
}

impl WideFields {
    /// `inputs` must not hold wide values yet.
    pub fn evaluate(&mut self, inputs: &Inputs, tapes: &Pool<Tape>) {
        let (wide, tiles) = (&inputs.program.wide, inputs.geometry.space.tiling.tiles());
        let (run, width) = (tiles_per_task(tiles), wide.len().max(1));
        self.values.resize(tiles * wide.len(), Block::ZERO);
        self.values.par_chunks_mut(run * width).enumerate().for_each(|(task, blocks)| {
            tapes.with(|tape| {
                for (tile, blocks) in ((task * run) as u32..).zip(blocks.chunks_mut(width)) {
                    tape.clear(inputs);
                    for (&node, out) in wide.iter().zip(blocks) {
                        let operand = tape.evaluate(inputs, node, tile);
                        *out = *tape.value(inputs, operand);
                    }
                }
            });
        });
    }
}

impl WideSlopes {
    pub fn reset(&mut self, inputs: &Inputs) {
        self.width = inputs.program.wide.len();
        self.slopes.clear();
        self.slopes.resize(inputs.wide.len(), Block::ZERO);
    }

    #[inline]
    pub fn block(&mut self, index: u32, tile: u32) -> &mut Block {
        &mut self.slopes[tile as usize * self.width + index as usize]
    }

    /// Carries the derivatives back to `adjoint`.
    pub fn pull_back(&mut self, inputs: &Inputs, tapes: &Pool<Tape>, adjoint: &mut Adjoint) {
        let inputs = &Inputs { stops_at_wide: false, ..*inputs };
        let (wide, tiles) = (&inputs.program.wide, inputs.geometry.space.tiling.tiles());
        let (run, width) = (tiles_per_task(tiles), wide.len().max(1));
        let chunks = self.slopes.par_chunks(run * width);
        let used = chunks.len();
        self.tasks.resize_with(used.max(self.tasks.len()), Adjoint::default);
        chunks.zip(&mut self.tasks[..used]).enumerate().for_each(|(task, (slopes, adjoint))| {
            adjoint.reset(inputs);
            tapes.with(|tape| {
                tape.clear(inputs);
                for (tile, slopes) in ((task * run) as u32..).zip(slopes.chunks(width)) {
                    for (&node, slope) in wide.iter().zip(slopes) {
                        let operand = tape.evaluate(inputs, node, tile);
                        tape.seed(inputs.vectors, operand, 1.0, slope, adjoint);
                    }
                    tape.pull_back(inputs, adjoint);
                }
            });
        });
        self.tasks[..used].iter().for_each(|task| adjoint.absorb(inputs.vectors, task));
    }
}
