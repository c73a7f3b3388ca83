//! The pass forwards over a path, which gives the distribution of the centre in each step, and so the derivatives.

use std::mem::swap;

use super::{
    Chain, Pass, Path, PathScratch, Step,
    paraboloid::{Moments, Paraboloid},
    step::{StepValues, keep},
};
use crate::{
    Block, Patch,
    field::{Adjoint, Slot, Tape, Target},
    simd::lanes,
};

/// A tile that holds less than this of a centre's distribution adds nothing to the derivatives.
const NEGLIGIBLE: f64 = 1e-12;

impl Chain<'_> {
    /// The tiles of the first step, each with `weight` times the chance that the centre is in each cell.
    pub fn centres<'b>(&'b self, path: &Path, pass: &'b Pass, weight: f64) -> impl Iterator<Item = (u32, Block)> + 'b {
        let (first, prior) = (&pass.steps[0], self.priors.field(path.prior));
        first.tiles.iter().zip(&first.product).map(move |(&tile, product)| {
            let mut block = Block::ZERO;
            self.inputs.vectors.set_product(&mut block, weight / pass.mass, product, &prior[tile as usize]);
            (tile, block)
        })
    }

    /// Adds the derivatives of `weight × pass.ln_value`. With a `tilt`, for a path of one step, it adds also those of `weight`
    /// times the mean of the tilt over the distribution of the centre.
    pub fn pull_back(
        &self,
        (path, pass): (&Path, &mut Pass),
        (weight, tilt): (f64, Option<&[Block]>),
        prior_is_constant: bool,
        scratch: &mut PathScratch,
        adjoint: &mut Adjoint,
    ) {
        let (vectors, values) = (self.inputs.vectors, self.inputs.values);
        path.logs
            .iter()
            .for_each(|term| adjoint.add(Slot(term.index), weight * term.weight.0 / values[term.index as usize]));
        let PathScratch { tape, slope, next, kept, link, .. } = scratch;
        let (first, prior, scale) = (&pass.steps[0], self.priors.field(path.prior), weight / pass.mass);
        let mean = |tilt: &[Block]| {
            self.centres(path, pass, 1.0).map(|(tile, block)| vectors.dot(&block, &tilt[tile as usize])).sum()
        };
        let tilt: Option<(&[Block], f64)> = tilt.map(|tilt| (tilt, mean(tilt)));
        slope.resize(first.tiles.len(), Block::ZERO);
        let mut gain = Block::filled(1.0);
        for ((&tile, product), slope) in first.tiles.iter().zip(&first.product).zip(slope.iter_mut()) {
            if let Some((tilt, mean)) = tilt {
                let tilt = &tilt[tile as usize];
                lanes!(vectors, gain = |tilt| tilt + (1.0 - mean));
            }
            vectors.set_product(slope, scale, &gain, &prior[tile as usize]);
            if !prior_is_constant {
                vectors.add_product(adjoint.block(Target::Prior(path.prior), tile), scale, &gain, product);
            }
        }
        let least = NEGLIGIBLE * weight.abs();
        for (position, step) in path.steps.iter().enumerate() {
            let Some((values, later)) = pass.steps[position..path.steps.len()].split_first_mut() else { break };
            self.seed((step, values), (slope, least), kept, tape, adjoint);
            let Some((later, following)) = later.first_mut().zip(path.steps.get(position + 1)) else {
                for (sequel, &index) in kept.iter().filter_map(|index| Some((path.sequel?, index))) {
                    let sum = adjoint.block(Target::Sequel(sequel), values.tiles[index]);
                    vectors.add_product(sum, 1.0, &slope[index], &values.record[index]);
                }
                break;
            };
            slope
                .iter_mut()
                .zip(&values.record)
                .for_each(|(slope, record)| lanes!(vectors, slope = |slope, record| slope * record));
            if following.link.mover.is_some() {
                keep(&mut values.tiles, 1, kept);
                [&mut *slope, &mut values.ahead].into_iter().for_each(|blocks| keep(blocks, 1, kept));
            }
            if following.link.mover.is_some() && following.link.survival.is_none() {
                // No tile can receive more than all the mass that sets out.
                let mass = vectors.absolute_sum(slope);
                kept.clear();
                kept.extend((0..later.tiles.len()).filter(|&index| mass * later.peaks[index] >= least));
                later.keep(kept, following, position + 2 < path.steps.len());
            }
            let here = Patch { tiles: &values.tiles, blocks: slope };
            let later = Patch { tiles: &later.tiles, blocks: &later.product };
            self.links.pull_back(following.link, (here, &values.ahead), (later, next), link, adjoint);
            swap(slope, next);
        }
    }

    /// Gives a step's terms their derivatives from `slope`, that in its product, and lists the tiles that hold more than
    /// `least` of the centre's distribution.
    fn seed(
        &self,
        (step, values): (&Step, &StepValues),
        (slope, least): (&[Block], f64),
        kept: &mut Vec<usize>,
        tape: &mut Tape,
        adjoint: &mut Adjoint,
    ) {
        let (vectors, paraboloid) = (self.inputs.vectors, Paraboloid::new(self.inputs, &step.hits));
        let (mut posterior, mut moments) = (Block::ZERO, Moments::default());
        kept.clear();
        for (index, (slope, product)) in slope.iter().zip(&values.product).enumerate() {
            vectors.set_product(&mut posterior, 1.0, slope, product);
            if vectors.absolute_sum(std::slice::from_ref(&posterior)) < least {
                continue;
            }
            kept.push(index);
            paraboloid
                .iter()
                .for_each(|own| own.add_moments(self.inputs, values.tiles[index], &posterior, &mut moments));
            for (term, &operand) in step.terms.iter().zip(&values.operands[index * step.terms.len()..]) {
                tape.seed(vectors, operand, term.weight.0, &posterior, adjoint);
            }
        }
        if let Some(paraboloid) = paraboloid {
            paraboloid.pull_back(self.inputs, &step.hits, moments, adjoint);
        }
    }
}
