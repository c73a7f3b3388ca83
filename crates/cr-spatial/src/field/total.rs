//! The hazard summed over detectors, on one tile: the hottest loop of a static model.

use fearless_simd::{Simd, dispatch, f64x8, prelude::*};

use super::{
    Adjoint, Curve, Inputs, Target, Term, Total, TotalKind,
    unary::{HAZARD_RATIO, SMALL_CHANCE},
};
use crate::{
    detection::{ALMOST_CERTAIN, Slopes},
    simd::{Block, Elementary, SIDE, lanes},
    space::Axes,
};

/// One detector's half-normal term, which on a lattice is a function of x times a function of y.
struct Bell {
    source: u32,
    x: f64,
    y: f64,
    /// `-1 / 2σ²`
    rate: f64,
    height: f64,
}

#[derive(Default)]
pub(super) struct TotalScratch {
    bells: Vec<Bell>,
    /// For each bell, the sums of the adjoint times `f` and times `f d²`.
    moments: Vec<[f64; 2]>,
    slopes: Slopes,
}

/// The terms of one source that have one shape, and so differ only in their intercepts.
#[derive(Clone, Copy)]
struct Run<'a> {
    terms: &'a [Term],
    curves: &'a [Curve],
}

impl Run<'_> {
    #[inline]
    fn curve(&self) -> Curve {
        self.curves[self.terms[0].index as usize]
    }

    /// The weight, curve and intercept of each term.
    #[inline]
    fn parts<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = (f64, Curve, f64)> + 'a {
        self.terms.iter().map(|term| {
            let curve = self.curves[term.index as usize];
            (term.weight.0, curve, values[curve.intercept.index()])
        })
    }

    #[inline]
    fn height(&self, values: &[f64]) -> f64 {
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
    fn runs(&self, source: u32) -> impl Iterator<Item = Run<'_>> {
        let shape = |term: &Term| self.curves[term.index as usize].unscaled();
        self.terms
            .of(source)
            .chunk_by(move |a, b| shape(a) == shape(b))
            .map(move |terms| Run { terms, curves: &self.curves })
    }

    /// The tile's axes, if the terms are bells; and then lists them.
    fn bells<'a>(&self, inputs: &Inputs<'a>, (tile, reach): (u32, f64), bells: &mut Vec<Bell>) -> Option<&'a Axes> {
        let axes = inputs.gaussian_axes(tile).filter(|_| self.kind != TotalKind::Probabilities)?;
        bells.clear();
        inputs.geometry.sources_near(tile, reach, |source| {
            for run in self.runs(source) {
                bells.push(inputs.bell(source, run.curve(), run.height(inputs.values)));
            }
        });
        Some(axes)
    }

    pub(super) fn evaluate(
        &self,
        inputs: &Inputs,
        (tile, reach): (u32, f64),
        scratch: &mut TotalScratch,
        out: &mut Block,
    ) {
        let vectors = inputs.vectors;
        if let Some(axes) = self.bells(inputs, (tile, reach), &mut scratch.bells) {
            return dispatch!(vectors.level(), simd => add_bells(simd, axes, &scratch.bells, out));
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
        (tile, reach): (u32, f64),
        scratch: &mut TotalScratch,
        seed: &Block,
        adjoint: &mut Adjoint,
    ) {
        let (vectors, values) = (inputs.vectors, inputs.values);
        if let Some(axes) = self.bells(inputs, (tile, reach), &mut scratch.bells) {
            scratch.moments.resize(scratch.bells.len(), [0.0; 2]);
            dispatch!(vectors.level(), simd => bell_moments(simd, axes, &scratch.bells, seed, &mut scratch.moments));
            let runs = scratch
                .bells
                .chunk_by(|a, b| a.source == b.source)
                .flat_map(|bells| self.runs(bells[0].source).zip(bells));
            for ((run, bell), &[mass, spread]) in runs.zip(&scratch.moments) {
                run.parts(values).for_each(|(weight, curve, _)| adjoint.add(curve.intercept, weight * mass));
                let sigma = run.curve().sigma;
                adjoint.add(sigma, -2.0 * bell.rate * bell.height * spread / values[sigma.index()]);
            }
            return;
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

impl<'a> Inputs<'a> {
    fn gaussian_axes(&self, tile: u32) -> Option<&'a Axes> {
        let is_separable = self.shape.is_gaussian() && self.geometry.table.is_none();
        self.geometry.space.tiling.axes[tile as usize].as_ref().filter(|_| is_separable)
    }

    #[inline]
    fn bell(&self, source: u32, curve: Curve, height: f64) -> Bell {
        let (at, sigma) = (self.geometry.space.sources[source as usize], self.values[curve.sigma.index()]);
        Bell { source, x: at.x, y: at.y, rate: -0.5 / (sigma * sigma), height }
    }

    pub(super) fn ln_shape_block(&self, source: u32, curve: Curve, tile: u32, out: &mut Block) {
        let (sigma, shape) = curve.scales(self.values);
        self.geometry.squared_distances(self.vectors, source, tile, out);
        self.shape.ln_block(self.vectors, out, sigma, shape);
    }

    fn shape_block(&self, source: u32, curve: Curve, tile: u32, out: &mut Block) {
        if let Some(axes) = self.gaussian_axes(tile) {
            return dispatch!(self.vectors.level(), simd => add_bells(simd, axes, &[self.bell(source, curve, 1.0)], out));
        }
        self.ln_shape_block(source, curve, tile, out);
        lanes!(self.vectors, out = |out| out.exp());
    }
}

/// The squared offsets of a tile's columns or rows from a coordinate, and the bell's factor for each.
#[inline(always)]
fn profile<S: Simd>(simd: S, axis: &[f64; SIDE], from: f64, rate: f64) -> (f64x8<S>, f64x8<S>) {
    let offset = f64x8::load_array_ref(simd, axis) - from;
    (offset * offset, (offset * offset * rate).exp())
}

/// Sets `out` to the sum of the bells: two vector exponentials for each, in place of eight.
#[inline(always)]
fn add_bells<S: Simd>(simd: S, axes: &Axes, bells: &[Bell], out: &mut Block) {
    let mut rows = [f64x8::splat(simd, 0.0); SIDE];
    for bell in bells {
        let across = profile(simd, &axes.x, bell.x, bell.rate).1 * bell.height;
        let up = profile(simd, &axes.y, bell.y, bell.rate).1.to_array();
        for (row, factor) in rows.iter_mut().zip(up) {
            *row = across.mul_add(factor, *row);
        }
    }
    for (row, out) in rows.into_iter().zip(&mut out.0) {
        row.store_array(out);
    }
}

#[inline(always)]
fn bell_moments<S: Simd>(simd: S, axes: &Axes, bells: &[Bell], seed: &Block, moments: &mut [[f64; 2]]) {
    for (bell, moments) in bells.iter().zip(moments) {
        let (x_squared, across) = profile(simd, &axes.x, bell.x, bell.rate);
        let (y_squared, up) = profile(simd, &axes.y, bell.y, bell.rate);
        let (factors, spreads) = (up.to_array(), (up * y_squared).to_array());
        let (mut mass, mut spread) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
        for row in 0..SIDE {
            let seed = f64x8::load_array_ref(simd, &seed.0[row]);
            mass = seed.mul_add(factors[row], mass);
            spread = seed.mul_add(spreads[row], spread);
        }
        *moments = [(mass * across).reduce_sum(), (mass.mul_add(x_squared, spread) * across).reduce_sum()];
    }
}
