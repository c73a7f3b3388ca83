//! The functions of one field that the likelihoods need, each with its derivative.
//!
//! Far from a detector every argument is tiny. A short series is then both faster than the closed form and free of its 0/0.

use crate::{
    detection::ALMOST_CERTAIN,
    simd::{Block, Vectors, lanes},
};

/// The series of `-log(1 - x)` and of its ratio to `x` are good to rounding error up to here.
pub(super) const SMALL_CHANCE: f64 = 1.0 / 256.0;
/// Likewise for `log((eˣ - 1) / x)`.
const SMALL_HAZARD: f64 = 0.35;
const LEAST_POSITIVE: f64 = 1e-300;

/// `-log(1 - x) / x`
pub(super) const HAZARD_RATIO: [f64; 6] = [1.0, 1.0 / 2.0, 1.0 / 3.0, 1.0 / 4.0, 1.0 / 5.0, 1.0 / 6.0];
const LN_HAZARD_RATIO: [f64; 6] = [0.0, 1.0 / 2.0, 5.0 / 24.0, 1.0 / 8.0, 251.0 / 2880.0, 19.0 / 288.0];
const LN_HAZARD_RATIO_SLOPE: [f64; 5] = [1.0 / 2.0, 5.0 / 12.0, 3.0 / 8.0, 251.0 / 720.0, 95.0 / 288.0];
/// In `x²`, after the term `x / 2`.
const LN_ODDS_RATIO: [f64; 6] =
    [0.0, 1.0 / 24.0, -1.0 / 2880.0, 1.0 / 181_440.0, -1.0 / 9_676_800.0, 1.0 / 479_001_600.0];
/// In `x²`, times `x`, after the term `1 / 2`.
const LN_ODDS_RATIO_SLOPE: [f64; 5] =
    [1.0 / 12.0, -1.0 / 720.0, 1.0 / 30_240.0, -1.0 / 1_209_600.0, 1.0 / 47_900_160.0];

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Identity,
    Exp,
    Ln,
    /// `log(1 + x)`
    Ln1p,
    /// `1 - e⁻ˣ`, the chance that goes with a hazard.
    Chance,
    /// `-log(1 - x)`, the hazard that goes with a chance.
    Hazard,
    /// `log(Hazard(x) / x)`
    LnHazardRatio,
    /// `log((eˣ - 1) / x)`: the odds of detection under the hazard `x`, over that hazard.
    LnOddsRatio,
}

impl Unary {
    /// `out = self(scale × input)`.
    pub(super) fn apply(self, vectors: Vectors, out: &mut Block, scale: f64, input: &Block) {
        match self {
            Self::Identity => vectors.set_scaled(out, scale, input),
            Self::Exp => lanes!(vectors, out = |input| (input * scale).exp()),
            Self::Ln => lanes!(vectors, out = |input| (input * scale).max(LEAST_POSITIVE).ln()),
            Self::Ln1p => lanes!(vectors, out = |input| (input * scale).ln_1p()),
            Self::Chance => lanes!(vectors, out = |input| -(input * -scale).exp_m1()),
            Self::Hazard if is_below(vectors, scale, input, SMALL_CHANCE) => {
                lanes!(vectors, out = |input| (input * scale).polynomial(&HAZARD_RATIO) * (input * scale));
            }
            Self::Hazard => lanes!(vectors, out = |input| -(-(input * scale).min(ALMOST_CERTAIN)).ln_1p()),
            Self::LnHazardRatio if is_below(vectors, scale, input, SMALL_CHANCE) => {
                lanes!(vectors, out = |input| (input * scale).polynomial(&LN_HAZARD_RATIO));
            }
            Self::LnHazardRatio => lanes!(
                vectors,
                out = |input| {
                    let x = (input * scale).min(ALMOST_CERTAIN);
                    let large = x.max(SMALL_CHANCE);
                    x.simd_lt(SMALL_CHANCE).select(x.polynomial(&LN_HAZARD_RATIO), (-(-large).ln_1p() / large).ln())
                }
            ),
            Self::LnOddsRatio if is_below(vectors, scale, input, SMALL_HAZARD) => lanes!(
                vectors,
                out = |input| {
                    let x = input * scale;
                    x.mul_add(0.5, (x * x).polynomial(&LN_ODDS_RATIO))
                }
            ),
            Self::LnOddsRatio => lanes!(
                vectors,
                out = |input| {
                    let x = input * scale;
                    let large = x.max(SMALL_HAZARD);
                    let closed = large + (-(-large).exp_m1() / large).ln();
                    x.simd_lt(SMALL_HAZARD).select(x.mul_add(0.5, (x * x).polynomial(&LN_ODDS_RATIO)), closed)
                }
            ),
        }
    }

    /// Multiplies `adjoint` by the derivative at `scale × input`, where the function has the value `output`.
    pub(super) fn pull_back(self, vectors: Vectors, adjoint: &mut Block, scale: f64, input: &Block, output: &Block) {
        match self {
            Self::Identity => {}
            Self::Exp => lanes!(vectors, adjoint = |adjoint, output| adjoint * output),
            Self::Ln => lanes!(vectors, adjoint = |adjoint, input| adjoint / (input * scale).max(LEAST_POSITIVE)),
            Self::Ln1p => lanes!(vectors, adjoint = |adjoint, input| adjoint / input.mul_add(scale, 1.0)),
            Self::Chance => lanes!(vectors, adjoint = |adjoint, output| adjoint - adjoint * output),
            Self::Hazard => {
                lanes!(vectors, adjoint = |adjoint, input| adjoint / (-(input * scale).min(ALMOST_CERTAIN) + 1.0));
            }
            Self::LnHazardRatio if is_below(vectors, scale, input, SMALL_CHANCE) => {
                lanes!(
                    vectors,
                    adjoint = |adjoint, input| adjoint * (input * scale).polynomial(&LN_HAZARD_RATIO_SLOPE)
                );
            }
            Self::LnHazardRatio => lanes!(
                vectors,
                adjoint = |adjoint, input, output| {
                    let x = (input * scale).min(ALMOST_CERTAIN);
                    let large = x.max(SMALL_CHANCE);
                    let closed = ((-output).exp() / (-large + 1.0) - 1.0) / large;
                    adjoint * x.simd_lt(SMALL_CHANCE).select(x.polynomial(&LN_HAZARD_RATIO_SLOPE), closed)
                }
            ),
            Self::LnOddsRatio if is_below(vectors, scale, input, SMALL_HAZARD) => lanes!(
                vectors,
                adjoint = |adjoint, input| {
                    let x = input * scale;
                    adjoint * x.mul_add((x * x).polynomial(&LN_ODDS_RATIO_SLOPE), 0.5)
                }
            ),
            Self::LnOddsRatio => lanes!(
                vectors,
                adjoint = |adjoint, input| {
                    let x = input * scale;
                    let large = x.max(SMALL_HAZARD);
                    let chance = -(-large).exp_m1();
                    let series = x.mul_add((x * x).polynomial(&LN_ODDS_RATIO_SLOPE), 0.5);
                    adjoint * x.simd_lt(SMALL_HAZARD).select(series, (large - chance) / (large * chance))
                }
            ),
        }
    }
}

fn is_below(vectors: Vectors, scale: f64, input: &Block, limit: f64) -> bool {
    scale * vectors.max(std::slice::from_ref(input)) < limit
}

#[cfg(test)]
mod tests {
    use super::*;
    use approx::assert_relative_eq;

    type Definition = (Unary, fn(f64) -> f64);

    #[test]
    fn each_function_and_slope_matches_its_definition() {
        let definitions: [Definition; 8] = [
            (Unary::Identity, |x| x),
            (Unary::Exp, f64::exp),
            (Unary::Ln, f64::ln),
            (Unary::Ln1p, f64::ln_1p),
            (Unary::Chance, |x| -(-x).exp_m1()),
            (Unary::Hazard, |x| -(-x).ln_1p()),
            (Unary::LnHazardRatio, |x| (-(-x).ln_1p() / x).ln()),
            (Unary::LnOddsRatio, |x| (x.exp_m1() / x).ln()),
        ];
        let input = Block::from_fn(|lane| 0.9_f64.powi(lane as i32));
        for vectors in Vectors::available() {
            for ((function, plain), scale) in
                definitions.into_iter().flat_map(|entry| [0.0039, 0.34, 0.95].map(|scale| (entry, scale)))
            {
                let (mut output, mut slope) = (Block::ZERO, Block::filled(1.0));
                function.apply(vectors, &mut output, scale, &input);
                function.pull_back(vectors, &mut slope, scale, &input, &output);
                for lane in 0..64 {
                    let x = scale * input.cells()[lane];
                    assert_relative_eq!(output.cells()[lane], plain(x), max_relative = 1e-14, epsilon = 1e-15);
                    let difference = (plain(x * 1.0001) - plain(x * 0.9999)) / (0.0002 * x);
                    assert_relative_eq!(slope.cells()[lane], difference, max_relative = 1e-5);
                }
            }
        }
    }
}
