//! The hazard summed over detectors, on one tile.

use super::{
    Adjoint, Curve, Inputs, Target, Term, Total, TotalKind,
    unary::{HAZARD_RATIO, SMALL_CHANCE},
};
use crate::{
    detection::{ALMOST_CERTAIN, Slopes},
    simd::{Block, lanes},
};

#[derive(Default)]
pub(super) struct TotalScratch {
    sources: Vec<u32>,
    slopes: Slopes,
}

/// The terms of one source that have one shape, and so differ only in their intercepts.
#[derive(Clone, Copy)]
pub(super) struct Run<'a> {
    terms: &'a [Term],
    curves: &'a [Curve],
}

impl Run<'_> {
    #[inline]
    pub fn curve(&self) -> Curve {
        self.curves[self.terms[0].index as usize]
    }

    /// The weight, curve and intercept of each term.
    #[inline]
    pub fn parts<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = (f64, Curve, f64)> + 'a {
        self.terms.iter().map(|term| {
            let curve = self.curves[term.index as usize];
            (term.weight.0, curve, values[curve.intercept.index()])
        })
    }

    #[inline]
    pub fn height(&self, values: &[f64]) -> f64 {
        self.parts(values).map(|(weight, _, intercept)| weight * intercept).sum()
    }

    /// If every `g0 f` is small: the coefficients `c` such that the run's hazard is `Σ cₙ fⁿ⁺¹`.
    fn series(&self, inputs: &Inputs, shape: &Block) -> Option<[f64; 6]> {
        let limit = SMALL_CHANCE / inputs.vectors.max(std::slice::from_ref(shape));
        let mut series = [0.0; 6];
        for (weight, _, g0) in self.parts(inputs.values) {
            if g0 >= limit {
                return None;
            }
            let mut power = weight;
            for (sum, factor) in series.iter_mut().zip(HAZARD_RATIO) {
                power *= g0;
                *sum += power * factor;
            }
        }
        Some(series)
    }

    /// For a probability function: adds the derivatives in the intercepts, and sets that in `log f`.
    fn pull_back_chances(
        &self,
        inputs: &Inputs,
        (f, seed): (&Block, &Block),
        by_ln_shape: &mut Block,
        adjoint: &mut Adjoint,
    ) {
        let vectors = inputs.vectors;
        *by_ln_shape = Block::ZERO;
        let mut by_intercept = Block::ZERO;
        let peak = vectors.max(std::slice::from_ref(f));
        for (weight, curve, g0) in self.parts(inputs.values) {
            if g0 * peak < SMALL_CHANCE {
                lanes!(vectors, by_intercept = |f, seed| f * seed * (f * g0).polynomial(&[1.0; 6]));
            } else {
                lanes!(vectors, by_intercept = |f, seed| f * seed / (-(f * g0).min(ALMOST_CERTAIN) + 1.0));
            }
            adjoint.add(curve.intercept, weight * vectors.sum(&by_intercept));
            vectors.add_scaled(by_ln_shape, weight * g0, &by_intercept);
        }
    }
}

impl Total {
    #[inline]
    pub(super) fn runs(&self, source: u32) -> impl Iterator<Item = Run<'_>> {
        let shape = |term: &Term| self.curves[term.index as usize].unscaled();
        self.terms
            .of(source)
            .chunk_by(move |a, b| shape(a) == shape(b))
            .map(move |terms| Run { terms, curves: &self.curves })
    }

    pub(super) fn evaluate(
        &self,
        inputs: &Inputs,
        (index, tile): (u32, u32),
        scratch: &mut TotalScratch,
        out: &mut Block,
    ) {
        let (vectors, reach, bells) = (inputs.vectors, inputs.reaches[index as usize], &inputs.bells[index as usize]);
        if bells.is_set() {
            return bells.evaluate(inputs, tile, scratch.sources_near(inputs, tile, reach), out);
        }
        *out = Block::ZERO;
        let mut f = Block::ZERO;
        inputs.geometry.sources_near(tile, reach, |source| {
            for run in self.runs(source) {
                inputs.shape_block(source, run.curve(), tile, &mut f);
                if self.kind != TotalKind::Probabilities {
                    vectors.add_scaled(out, run.height(inputs.values), &f);
                } else if let Some(series) = run.series(inputs, &f) {
                    lanes!(vectors, out = |out, f| f.mul_add(f.polynomial(&series), out));
                } else {
                    for (weight, _, g0) in run.parts(inputs.values) {
                        lanes!(vectors, out = |out, f| (-(f * g0).min(ALMOST_CERTAIN)).ln_1p().mul_add(-weight, out));
                    }
                }
            }
        });
    }

    pub(super) fn pull_back(
        &self,
        inputs: &Inputs,
        (index, tile): (u32, u32),
        scratch: &mut TotalScratch,
        seed: &Block,
        adjoint: &mut Adjoint,
    ) {
        let (vectors, values) = (inputs.vectors, inputs.values);
        let (reach, bells) = (inputs.reaches[index as usize], &inputs.bells[index as usize]);
        if bells.is_set() {
            return bells.pull_back(inputs, tile, scratch.sources_near(inputs, tile, reach), seed, adjoint);
        }
        let (mut f, mut by_ln_shape) = (Block::ZERO, Block::ZERO);
        inputs.geometry.sources_near(tile, reach, |source| {
            for run in self.runs(source) {
                inputs.shape_block(source, run.curve(), tile, &mut f);
                if self.kind == TotalKind::Probabilities {
                    run.pull_back_chances(inputs, (&f, seed), &mut by_ln_shape, adjoint);
                } else {
                    let mass = vectors.dot(seed, &f);
                    run.parts(values).for_each(|(weight, curve, _)| adjoint.add(curve.intercept, weight * mass));
                    vectors.set_product(&mut by_ln_shape, run.height(values), seed, &f);
                }
                scratch.pull_back_shape(inputs, (source, run.curve(), tile), &by_ln_shape, adjoint);
            }
        });
    }
}

impl TotalScratch {
    fn sources_near(&mut self, inputs: &Inputs, tile: u32, reach: f64) -> &[u32] {
        self.sources.clear();
        inputs.geometry.sources_near(tile, reach, |source| self.sources.push(source));
        &self.sources
    }

    /// Carries a derivative in `log f` back to the parameters of the shape, and to the distances if they have any.
    pub(super) fn pull_back_shape(
        &mut self,
        inputs: &Inputs,
        (source, curve, tile): (u32, Curve, u32),
        seed: &Block,
        adjoint: &mut Adjoint,
    ) {
        let (vectors, scales) = (inputs.vectors, curve.scales(inputs.values));
        let mut squared = Block::ZERO;
        inputs.geometry.squared_distances(vectors, source, tile, &mut squared);
        inputs.shape.slopes(vectors, &squared, scales, &mut self.slopes);
        adjoint.add(curve.sigma, vectors.dot(seed, &self.slopes.ln_sigma) / scales.0);
        if inputs.shape.has_third_parameter() {
            adjoint.add(curve.shape, vectors.dot(seed, &self.slopes.shape));
        }
        if let Some(table) = inputs.geometry.table {
            inputs.shape.stretch(vectors, &squared, scales, &mut self.slopes);
            vectors.add_product(
                adjoint.block(Target::Stretch(table.row(source)), tile),
                1.0,
                seed,
                &self.slopes.ln_distance,
            );
        }
    }
}

impl Inputs<'_> {
    /// Whether `log f` is quadratic in the centre.
    pub fn is_gaussian(&self) -> bool {
        self.shape.is_gaussian() && self.geometry.table.is_none()
    }

    pub(super) fn ln_shape_block(&self, source: u32, curve: Curve, tile: u32, out: &mut Block) {
        let (sigma, shape) = curve.scales(self.values);
        self.geometry.squared_distances(self.vectors, source, tile, out);
        self.shape.ln_block(self.vectors, out, sigma, shape);
    }

    fn shape_block(&self, source: u32, curve: Curve, tile: u32, out: &mut Block) {
        let space = self.geometry.space;
        if let Some(axes) = space.tiling.axes.as_ref().filter(|_| self.is_gaussian()) {
            let ([column, row], at) = (space.tiling.positions()[tile as usize], space.sources[source as usize]);
            let rate = -0.5 / curve.scales(self.values).0.powi(2);
            return super::bells::one(self.vectors, [&axes[0][column], &axes[1][row]], [at.x, at.y], rate, out);
        }
        self.ln_shape_block(source, curve, tile, out);
        lanes!(self.vectors, out = |out| out.exp());
    }
}
