//! Sums over the mask of one detector's field times a weight, such as the expected count at that detector.

use rayon::prelude::*;

use super::{Adjoint, BySource, Curve, Inputs, NEGLIGIBLE_SHAPE, Node, Tape, wide::tiles_per_task};
use crate::{pool::Pool, simd::Block};

/// `Σ weight(m) node(m)`, where the node falls off with the distance from a source.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Probe {
    pub source: u32,
    pub node: Node,
    /// Which of the weight fields.
    pub weight: u32,
}

type Visit<'a> = dyn FnMut(usize, &Probe) + 'a;

pub(crate) struct Probes {
    probes: Vec<Probe>,
    by_source: BySource,
    /// Those with which the nodes fall off. Without them no source is left out.
    curves: Option<Vec<Curve>>,
    /// The number of weight fields. They are given like wide nodes: all those of the first tile, then of the second.
    weights: usize,
}

#[derive(Default)]
pub(crate) struct ProbesScratch {
    tapes: Pool<Tape>,
    sums: Vec<Vec<f64>>,
    pub tasks: Vec<Adjoint>,
}

impl Probes {
    pub fn new(probes: Vec<Probe>, curves: Option<Vec<Curve>>, weights: usize) -> Self {
        let by_source = BySource::new((0..).zip(&probes).map(|(index, probe)| (probe.source, index, 1.0)).collect());
        Self { probes, by_source, curves, weights: weights.max(1) }
    }

    /// Calls `visit` with the index of each probe, each tile that it reaches, and its node's values there.
    pub fn for_each(&self, inputs: &Inputs, mut visit: impl FnMut(usize, u32, &Block)) {
        let (near, mut tape) = (self.near(inputs), Tape::default());
        for tile in 0..inputs.geometry.space.tiling.tiles() as u32 {
            tape.clear(inputs);
            near(tile, &mut |index, probe| {
                let operand = tape.evaluate(inputs, probe.node, tile);
                visit(index, tile, tape.value(inputs, operand));
            });
        }
    }

    fn near(&self, inputs: &Inputs) -> impl Fn(u32, &mut Visit) + Sync {
        let reach = |curves| Curve::reach(curves, NEGLIGIBLE_SHAPE.ln(), inputs.shape, inputs.values);
        let (reach, geometry) = (self.curves.as_ref().map_or(f64::INFINITY, reach), inputs.geometry);
        move |tile, visit| {
            geometry.sources_near(tile, reach, |source| {
                self.by_source
                    .of(source)
                    .iter()
                    .for_each(|term| visit(term.index as usize, &self.probes[term.index as usize]));
            });
        }
    }

    pub fn integrate(&self, inputs: &Inputs, weights: &[Block], scratch: &mut ProbesScratch, out: &mut Vec<f64>) {
        let (run, near) = (tiles_per_task(weights.len() / self.weights), self.near(inputs));
        let chunks = weights.par_chunks(run * self.weights);
        scratch.sums.resize_with(chunks.len(), Vec::new);
        chunks.zip(&mut scratch.sums).enumerate().for_each(|(task, (weights, sums))| {
            sums.clear();
            sums.resize(self.probes.len(), 0.0);
            scratch.tapes.with(|tape| {
                for (tile, weights) in ((task * run) as u32..).zip(weights.chunks(self.weights)) {
                    tape.clear(inputs);
                    near(tile, &mut |index, probe| {
                        let operand = tape.evaluate(inputs, probe.node, tile);
                        sums[index] += inputs.vectors.dot(tape.value(inputs, operand), &weights[probe.weight as usize]);
                    });
                }
            });
        });
        out.clear();
        out.extend((0..self.probes.len()).map(|index| scratch.sums.iter().map(|sums| sums[index]).sum::<f64>()));
    }

    /// Carries a derivative in each sum back to the tasks of `scratch`, and sets the derivatives in the weights.
    pub fn pull_back(
        &self,
        inputs: &Inputs,
        slopes: &[f64],
        (weights, weight_slopes): (&[Block], &mut Vec<Block>),
        scratch: &mut ProbesScratch,
    ) {
        let (run, near, vectors) = (tiles_per_task(weights.len() / self.weights), self.near(inputs), inputs.vectors);
        weight_slopes.clear();
        weight_slopes.resize(weights.len(), Block::ZERO);
        let chunks = weights.par_chunks(run * self.weights).zip(weight_slopes.par_chunks_mut(run * self.weights));
        scratch.tasks.resize_with(chunks.len(), Adjoint::default);
        chunks.zip(&mut scratch.tasks).enumerate().for_each(|(task, ((weights, weight_slopes), adjoint))| {
            adjoint.reset(inputs);
            let tiles =
                ((task * run) as u32..).zip(weights.chunks(self.weights).zip(weight_slopes.chunks_mut(self.weights)));
            scratch.tapes.with(|tape| {
                tape.clear(inputs);
                for (tile, (weights, weight_slopes)) in tiles {
                    near(tile, &mut |index, probe| {
                        let (operand, weight) = (tape.evaluate(inputs, probe.node, tile), probe.weight as usize);
                        vectors.add_scaled(&mut weight_slopes[weight], slopes[index], tape.value(inputs, operand));
                        tape.seed(vectors, operand, slopes[index], &weights[weight], adjoint);
                    });
                    tape.pull_back(inputs, adjoint);
                }
            });
        });
    }
}
