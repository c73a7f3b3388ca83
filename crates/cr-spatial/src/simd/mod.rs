//! Blocks of 64 cells, and arithmetic on them with vector instructions chosen at run time.

mod block;
mod math;
mod vectors;

pub use block::{Block, SIDE};
pub(crate) use math::Elementary;
pub use vectors::Vectors;

/// Runs an expression with the instructions of a [`Vectors`]: `vectorised!(vectors, simd => ...)`.
macro_rules! vectorised {
    ($vectors:expr, $simd:ident => $body:expr) => {
        fearless_simd::dispatch!($vectors.level(), $simd => $body)
    };
}

/// Sets a block, lane by lane, to an expression in other blocks: `lanes!(vectors, out = |a, b| a * b)`.
macro_rules! lanes {
    ($vectors:expr, $out:ident = |$($input:ident),+| $value:expr) => {
        $crate::simd::vectorised!($vectors, simd => for row in 0..$crate::simd::SIDE {
            #[allow(unused_imports)]
            use {fearless_simd::prelude::*, $crate::simd::Elementary};
            let result = {
                $(let $input = fearless_simd::f64x8::load_array_ref(simd, &$input.0[row]);)+
                $value
            };
            result.store_array(&mut $out.0[row]);
        })
    };
}

/// Sums an expression in blocks over their lanes: `lane_sum!(vectors, |a, b| a * b)`.
macro_rules! lane_sum {
    ($vectors:expr, |$($input:ident),+| $value:expr) => {
        $crate::simd::vectorised!($vectors, simd => {
            #[allow(unused_imports)]
            use {fearless_simd::prelude::*, $crate::simd::Elementary};
            let mut sums = [fearless_simd::f64x8::splat(simd, 0.0); 2];
            for row in 0..$crate::simd::SIDE {
                $(let $input = fearless_simd::f64x8::load_array_ref(simd, &$input.0[row]);)+
                sums[row % 2] += $value;
            }
            (sums[0] + sums[1]).reduce_sum()
        })
    };
}

pub(crate) use {lane_sum, lanes, vectorised};
