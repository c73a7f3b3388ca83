//! The values of one step of a path, tile by tile.

use fearless_simd::{f64x8, prelude::*};

use super::{Fault, Step, paraboloid::Paraboloid};
use crate::{
    Block, SIDE, Vectors,
    field::{Inputs, Node, Operand, Tape},
    simd::{Elementary, vectorised},
};

/// The logarithm of a probability that is taken as 0.
pub(super) const NOWHERE: f64 = -1e60;

#[derive(Default)]
pub(super) struct StepValues {
    pub tiles: Vec<u32>,
    /// How far below its best a tile could be, on the log scale, and still be taken.
    pub margin: f64,
    /// A bound on the log of the record outside the tiles.
    pub outside: f64,
    /// For each tile, where each term is.
    pub operands: Vec<Operand>,
    /// The probability of the record, scaled.
    pub record: Vec<Block>,
    /// The chance of what follows it, unless this is the last step.
    pub ahead: Vec<Block>,
    /// The product of the two, and its greatest value in each tile.
    pub product: Vec<Block>,
    pub peaks: Vec<f64>,
}

/// Keeps the runs of `width` items at these positions, which rise.
pub(super) fn keep<T: Copy>(items: &mut Vec<T>, width: usize, kept: &[usize]) {
    for (to, &from) in kept.iter().enumerate().filter(|(to, from)| to != *from) {
        items.copy_within(from * width..(from + 1) * width, to * width);
    }
    items.truncate(kept.len() * width);
}

impl StepValues {
    /// Fills `record` with logarithms, and returns the greatest.
    pub fn set_logarithms(&mut self, inputs: &Inputs, step: &Step, tape: &mut Tape) -> Result<f64, Fault> {
        let (vectors, tiling) = (inputs.vectors, &inputs.geometry.space.tiling);
        let (Paraboloid { middle, peak, curvature }, mut top) =
            (Paraboloid::or_flat(inputs, &step.hits), f64::NEG_INFINITY);
        self.operands.clear();
        self.record.resize(self.tiles.len(), Block::ZERO);
        for (&tile, record) in self.tiles.iter().zip(&mut self.record) {
            let first = self.operands.len();
            self.operands.extend(step.terms.iter().map(|term| tape.evaluate(inputs, Node(term.index), tile)));
            let terms = step.terms.iter().zip(&self.operands[first..]);
            vectors.combine(record, terms.map(|(term, &operand)| (term.weight.0, tape.value(inputs, operand))));
            // Vector maxima and exponentials would hide a NaN from the caller's detection function.
            if inputs.shape.built_in().is_none() && vectors.sum(record).is_nan() {
                return Err(Fault::Infeasible);
            }
            let (x, y, inside) = (&tiling.x[tile as usize], &tiling.y[tile as usize], &tiling.inside()[tile as usize]);
            top = vectorised!(vectors, simd => {
                let mut most = f64x8::splat(simd, top);
                for row in 0..SIDE {
                    let dx = f64x8::load_array_ref(simd, &x.0[row]) - middle.x;
                    let dy = f64x8::load_array_ref(simd, &y.0[row]) - middle.y;
                    let value = dx.mul_add(dx, dy * dy).mul_add(-curvature, f64x8::load_array_ref(simd, &record.0[row]) + peak);
                    let value = (f64x8::load_array_ref(simd, &inside.0[row]) - 1.0).mul_add(-2.0 * NOWHERE, value);
                    value.store_array(&mut record.0[row]);
                    most = most.max(value);
                }
                most.reduce_max()
            });
        }
        Ok(top)
    }

    /// Turns the logarithms, less `shift`, into probabilities, and multiplies them by what follows. For the last step that
    /// is a field over the whole mask, or nothing.
    pub fn set_products(&mut self, vectors: Vectors, shift: f64, last: Option<Option<&[Block]>>) {
        const CERTAIN: &Block = &Block::filled(1.0);
        self.product.resize(self.tiles.len(), Block::ZERO);
        self.peaks.clear();
        for (index, (record, product)) in self.record.iter_mut().zip(&mut self.product).enumerate() {
            let ahead = match last {
                None => &self.ahead[index],
                Some(sequel) => sequel.map_or(CERTAIN, |field| &field[self.tiles[index] as usize]),
            };
            self.peaks.push(vectorised!(vectors, simd => {
                let mut most = f64x8::splat(simd, 0.0);
                for row in 0..SIDE {
                    let chance = (f64x8::load_array_ref(simd, &record.0[row]) - shift).exp();
                    let both = chance * f64x8::load_array_ref(simd, &ahead.0[row]);
                    chance.store_array(&mut record.0[row]);
                    both.store_array(&mut product.0[row]);
                    most = most.max(both);
                }
                most.reduce_max()
            }));
        }
    }

    /// Keeps only the tiles at these positions, which rise.
    pub fn keep(&mut self, kept: &[usize], step: &Step, has_ahead: bool) {
        keep(&mut self.tiles, 1, kept);
        keep(&mut self.peaks, 1, kept);
        keep(&mut self.operands, step.terms.len(), kept);
        let fields = [&mut self.record, &mut self.product].into_iter().chain(has_ahead.then_some(&mut self.ahead));
        fields.for_each(|blocks| keep(blocks, 1, kept));
    }
}
