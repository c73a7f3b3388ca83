//! The unit of all arithmetic over a mask.

use fearless_simd::{f64x8, prelude::*};

use super::{Vectors, lane_sum, lanes, vectorised};

/// The number of cells along one side of a tile.
pub const SIDE: usize = 8;

/// One value for each cell of a tile: eight rows of eight, aligned for the widest vectors.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C, align(64))]
pub struct Block(pub [[f64; SIDE]; SIDE]);

impl Block {
    /// All zeros.
    pub const ZERO: Self = Self::filled(0.0);

    /// The same value in every cell.
    pub const fn filled(value: f64) -> Self {
        Self([[value; SIDE]; SIDE])
    }

    pub(crate) fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        Self(std::array::from_fn(|row| std::array::from_fn(|column| value(row * SIDE + column))))
    }

    /// The values, row after row.
    #[inline]
    pub fn cells(&self) -> &[f64] {
        self.0.as_flattened()
    }

    /// The values, row after row.
    #[inline]
    pub fn cells_mut(&mut self) -> &mut [f64] {
        self.0.as_flattened_mut()
    }
}

impl Vectors {
    /// `out = factor × x`.
    pub(crate) fn set_scaled(self, out: &mut Block, factor: f64, x: &Block) {
        lanes!(self, out = |x| x * factor);
    }

    /// `out += factor × x`.
    pub(crate) fn add_scaled(self, out: &mut Block, factor: f64, x: &Block) {
        lanes!(self, out = |out, x| x.mul_add(factor, out));
    }

    /// `out = factor × x × y`.
    #[inline]
    #[doc(hidden)]
    pub fn set_product(self, out: &mut Block, factor: f64, x: &Block, y: &Block) {
        lanes!(self, out = |x, y| x * y * factor);
    }

    /// `out += factor × x × y`.
    pub(crate) fn add_product(self, out: &mut Block, factor: f64, x: &Block, y: &Block) {
        lanes!(self, out = |out, x, y| (x * y).mul_add(factor, out));
    }

    /// `out = out × factor + offset`.
    pub(crate) fn rescale(self, out: &mut Block, factor: f64, offset: f64) {
        lanes!(self, out = |out| out.mul_add(factor, offset));
    }

    /// `out = Σ factor × x`.
    pub(crate) fn combine<'a>(self, out: &mut Block, terms: impl Iterator<Item = (f64, &'a Block)> + Clone) {
        // Half a block at a time is what the registers of AVX2 hold.
        vectorised!(self, simd => for half in [0, SIDE / 2] {
            let mut sums = [f64x8::splat(simd, 0.0); SIDE / 2];
            for (factor, x) in terms.clone() {
                for (row, sum) in sums.iter_mut().enumerate() {
                    *sum = f64x8::load_array_ref(simd, &x.0[half + row]).mul_add(factor, *sum);
                }
            }
            for (row, sum) in sums.into_iter().enumerate() {
                sum.store_array(&mut out.0[half + row]);
            }
        });
    }

    pub(crate) fn sum(self, x: &Block) -> f64 {
        lane_sum!(self, |x| x)
    }

    /// The sum of `x × y` over the cells.
    #[doc(hidden)]
    pub fn dot(self, x: &Block, y: &Block) -> f64 {
        lane_sum!(self, |x, y| x * y)
    }

    pub(crate) fn absolute_sum(self, blocks: &[Block]) -> f64 {
        blocks.iter().map(|x| lane_sum!(self, |x| x.abs())).sum()
    }

    /// The greatest value, or minus infinity if there is none.
    pub(crate) fn max(self, blocks: &[Block]) -> f64 {
        vectorised!(self, simd => {
            let mut most = [f64x8::splat(simd, f64::NEG_INFINITY); 2];
            for block in blocks {
                for (row, values) in block.0.iter().enumerate() {
                    most[row % 2] = most[row % 2].max(f64x8::load_array_ref(simd, values));
                }
            }
            most[0].max(most[1]).reduce_max()
        })
    }
}
