//! Vector `exp` and `log`, each within a few units of the last place.

use fearless_simd::{Simd, f64x8, prelude::*};

/// Adding this rounds a float to a whole number, which then stands in the low bits of the sum.
const ROUNDER: f64 = 6_755_399_441_055_744.0;
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
/// Below this `exp` gives 0, so that no subnormal number slows the arithmetic.
const LEAST_EXPONENT: f64 = -700.0;
const GREATEST_EXPONENT: f64 = 700.0;

/// `1/2!, 1/3!, ... 1/13!`
const INVERSE_FACTORIALS: [f64; 12] = {
    let mut terms = [0.5; 12];
    let mut n = 1;
    while n < 12 {
        terms[n] = terms[n - 1] / (n + 2) as f64;
        n += 1;
    }
    terms
};

/// `2/3, 2/5, ... 2/21`, from the series of `2 atanh`.
const ATANH_TERMS: [f64; 10] = {
    let mut terms = [0.0; 10];
    let mut n = 0;
    while n < 10 {
        terms[n] = 2.0 / (2 * n + 3) as f64;
        n += 1;
    }
    terms
};

/// Elementary functions of a vector.
pub(crate) trait Elementary: Sized {
    /// A vector like this one with every lane set to `value`.
    fn filled(self, value: f64) -> Self;
    /// The polynomial with these coefficients, lowest power first.
    fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self;
    /// `eˣ`: 0 below -700, and held at `e⁷⁰⁰` above 700.
    fn exp(self) -> Self;
    /// `eˣ - 1`, accurate for tiny `x`.
    fn exp_m1(self) -> Self;
    /// `log x` of a positive, normal number.
    fn ln(self) -> Self;
    /// `log(1 + x)` for `x > -1`, accurate for tiny `x`.
    fn ln_1p(self) -> Self;
}

impl<S: Simd> Elementary for f64x8<S> {
    #[inline(always)]
    fn filled(self, value: f64) -> Self {
        Self::splat(self.simd, value)
    }

    #[inline(always)]
    fn polynomial<const N: usize>(self, coefficients: &[f64; N]) -> Self {
        let mut sum = self.filled(coefficients[N - 1]);
        for &coefficient in coefficients[..N - 1].iter().rev() {
            sum = sum.mul_add(self, coefficient);
        }
        sum
    }

    #[inline(always)]
    fn exp(self) -> Self {
        let (power, excess) = split_exponential(self);
        self.simd_lt(LEAST_EXPONENT).select(self.filled(0.0), excess.mul_add(power, power))
    }

    #[inline(always)]
    fn exp_m1(self) -> Self {
        let (power, excess) = split_exponential(self);
        excess.mul_add(power, power - 1.0)
    }

    #[inline(always)]
    fn ln(self) -> Self {
        let (exponent, mantissa) = split_logarithm(self);
        join_logarithm(exponent, mantissa - 1.0)
    }

    #[inline(always)]
    fn ln_1p(self) -> Self {
        let (exponent, mantissa) = split_logarithm(self + 1.0);
        join_logarithm(exponent, exponent.simd_eq(0.0).select(self, mantissa - 1.0))
    }
}

/// `(2ⁿ, eʳ - 1)` such that `x = n log 2 + r` with `|r| ≤ (log 2) / 2`.
#[inline(always)]
fn split_exponential<S: Simd>(x: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    let x = x.max(LEAST_EXPONENT).min(GREATEST_EXPONENT);
    let shifted = x.mul_add(std::f64::consts::LOG2_E, ROUNDER);
    let n = shifted - ROUNDER;
    let r = n.mul_add(-LN_2_LOW, n.mul_add(-LN_2_HIGH, x));
    let power = f64x8::from_bits((shifted.to_bits() + 1023_u64) << 52);
    (power, (r * r).mul_add(r.polynomial(&INVERSE_FACTORIALS), r))
}

/// `(n, m)` such that `x = 2ⁿ m` with `m` between `√½` and `√2`.
#[inline(always)]
fn split_logarithm<S: Simd>(x: f64x8<S>) -> (f64x8<S>, f64x8<S>) {
    const ROOT_HALF: u64 = std::f64::consts::FRAC_1_SQRT_2.to_bits();
    const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
    let bits = x.to_bits() + (1.0_f64.to_bits() - ROOT_HALF);
    let exponent = f64x8::from_bits((bits >> 52) | TWO_TO_52.to_bits()) - (TWO_TO_52 + 1023.0);
    (exponent, f64x8::from_bits((bits & ((1_u64 << 52) - 1)) + ROOT_HALF))
}

/// `n log 2 + log(1 + f)`.
#[inline(always)]
fn join_logarithm<S: Simd>(exponent: f64x8<S>, f: f64x8<S>) -> f64x8<S> {
    let s = f / (f + 2.0);
    let square = s * s;
    exponent.mul_add(std::f64::consts::LN_2, s * square.mul_add(square.polynomial(&ATANH_TERMS), 2.0))
}

#[cfg(test)]
mod tests {
    use crate::simd::{Block, Vectors, lanes};

    fn assert_close(inputs: &Block, outputs: &Block, plain: fn(f64) -> f64) {
        for (&x, &y) in inputs.cells().iter().zip(outputs.cells()) {
            approx::assert_relative_eq!(y, plain(x), max_relative = 1e-15, epsilon = 1e-303);
        }
    }

    #[test]
    fn agree_with_the_standard_library_at_every_width() {
        for vectors in Vectors::available() {
            for scale in [1e-200, 1e-9, 0.01, 0.45, 0.99, 7.0, 690.0] {
                let signed = Block::from_fn(|cell| scale * (cell as f64 * 0.731).sin());
                let positive = Block::from_fn(|cell| scale * (1.01 + (cell as f64 * 0.731).sin()));
                let above_minus_one = if scale < 1.0 { signed } else { positive };
                let mut out = Block::ZERO;
                lanes!(vectors, out = |signed| signed.exp());
                assert_close(&signed, &out, f64::exp);
                lanes!(vectors, out = |signed| signed.exp_m1());
                assert_close(&signed, &out, f64::exp_m1);
                lanes!(vectors, out = |positive| positive.ln());
                assert_close(&positive, &out, f64::ln);
                lanes!(vectors, out = |above_minus_one| above_minus_one.ln_1p());
                assert_close(&above_minus_one, &out, f64::ln_1p);
            }
            let mut nothing = Block::filled(f64::NEG_INFINITY);
            lanes!(vectors, nothing = |nothing| nothing.exp());
            assert_eq!(nothing, Block::ZERO);
        }
    }
}
