//! A sum of half-normal hazards over a lattice, where each is a function of x times a function of y.
//!
//! Those two profiles are worked out once for each column and row of tiles, which leaves a tile with an outer product.

use std::ops::Range;

use fearless_simd::{Simd, f64x8, prelude::*};

use super::{Adjoint, Inputs, Slot, Total, TotalKind};
use crate::simd::{Block, Elementary, SIDE, Vectors, vectorised};

type Profile = [f64; SIDE];

/// The terms of one source that have one sigma.
struct Bell {
    at: [f64; 2],
    height: f64,
    sigma: Slot,
    /// The derivative of `height × f` in sigma, over `f d²`.
    per_spread: f64,
    /// Its places in [`Bells::intercepts`].
    intercepts: Range<u32>,
    /// For each axis, what to add to the position of a tile to find its profile.
    profiles: [usize; 2],
}

/// One total at one set of values.
#[derive(Default)]
pub(crate) struct Bells {
    /// For each source, its first bell; and then their number. Empty if the total is not of this form.
    starts: Vec<u32>,
    bells: Vec<Bell>,
    intercepts: Vec<(Slot, f64)>,
    profiles: Vec<Profile>,
}

impl Bells {
    pub fn set(&mut self, inputs: &Inputs, total: &Total, reach: f64) {
        let Self { starts, bells, intercepts, profiles } = self;
        starts.clear();
        let is_linear = matches!(total.kind, TotalKind::Linear | TotalKind::Complete);
        let Some(axes) = inputs.geometry.space.tiling.axes.as_ref().filter(|_| is_linear && inputs.is_gaussian())
        else {
            return;
        };
        bells.clear();
        intercepts.clear();
        profiles.clear();
        for (source, place) in (0..).zip(&inputs.geometry.space.sources) {
            starts.push(bells.len() as u32);
            for run in total.runs(source) {
                let (at, sigma, first) = ([place.x, place.y], run.curve().sigma, intercepts.len() as u32);
                let (scale, height) = (inputs.values[sigma.index()], run.height(inputs.values));
                intercepts.extend(run.parts(inputs.values).map(|(weight, curve, _)| (curve.intercept, weight)));
                let offsets = [0, 1].map(|axis| {
                    // A little beyond the reach, so that rounding cannot admit a tile that has no profile.
                    let (all, reach) = (&axes[axis], reach * 1.001 + 1e-6);
                    let from = all.partition_point(|cells| cells[SIDE - 1] < at[axis] - reach);
                    let within = &all[from..all.partition_point(|cells| cells[0] <= at[axis] + reach).max(from)];
                    let (offset, rate) = (profiles.len(), -0.5 / (scale * scale));
                    profiles.extend_from_slice(within);
                    vectorised!(inputs.vectors, simd => for cells in &mut profiles[offset..] {
                        profile(simd, cells, at[axis], rate).store_array(cells);
                    });
                    offset.wrapping_sub(from)
                });
                let (per_spread, intercepts) = (height / scale.powi(3), first..intercepts.len() as u32);
                bells.push(Bell { at, height, sigma, per_spread, intercepts, profiles: offsets });
            }
        }
        starts.push(bells.len() as u32);
    }

    pub fn is_set(&self) -> bool {
        !self.starts.is_empty()
    }

    /// Each bell of these sources, with its profiles across and up the tile at this position.
    #[inline(always)]
    fn on_tile<'a>(
        &'a self,
        sources: &'a [u32],
        [column, row]: [usize; 2],
    ) -> impl Iterator<Item = (&'a Bell, &'a Profile, &'a Profile)> {
        let of_source = |&source: &u32| {
            &self.bells[self.starts[source as usize] as usize..self.starts[source as usize + 1] as usize]
        };
        sources.iter().flat_map(of_source).map(move |bell| {
            (
                bell,
                &self.profiles[bell.profiles[0].wrapping_add(column)],
                &self.profiles[bell.profiles[1].wrapping_add(row)],
            )
        })
    }

    pub fn evaluate(&self, inputs: &Inputs, tile: u32, sources: &[u32], out: &mut Block) {
        let position = inputs.geometry.space.tiling.positions()[tile as usize];
        // Half a block at a time is what the registers of AVX2 hold.
        vectorised!(inputs.vectors, simd => for half in [0, SIDE / 2] {
            let mut rows = [f64x8::splat(simd, 0.0); SIDE / 2];
            for (bell, across, up) in self.on_tile(sources, position) {
                let across = f64x8::load_array_ref(simd, across) * bell.height;
                for (row, sum) in rows.iter_mut().enumerate() {
                    *sum = across.mul_add(up[half + row], *sum);
                }
            }
            for (row, sum) in rows.into_iter().enumerate() {
                sum.store_array(&mut out.0[half + row]);
            }
        });
    }

    pub fn pull_back(&self, inputs: &Inputs, tile: u32, sources: &[u32], seed: &Block, adjoint: &mut Adjoint) {
        let tiling = &inputs.geometry.space.tiling;
        let (Some(axes), position) = (&tiling.axes, tiling.positions()[tile as usize]) else { return };
        let coordinates = [&axes[0][position[0]], &axes[1][position[1]]];
        vectorised!(inputs.vectors, simd => {
            // Bells that have the same slots, as all usually do, are summed in registers.
            let zeros = [f64x8::splat(simd, 0.0); 2];
            let (mut slots, mut sums) = ([Slot::ONE; 2], zeros);
            for (bell, across, up) in self.on_tile(sources, position) {
                let [mass, spread] = moments(simd, seed, bell.at, coordinates, [across, up]);
                let intercepts = &self.intercepts[bell.intercepts.start as usize..bell.intercepts.end as usize];
                let Some((&(first, weight), others)) = intercepts.split_first() else { continue };
                if slots != [first, bell.sigma] {
                    adjoint.add(slots[0], sums[0].reduce_sum());
                    adjoint.add(slots[1], sums[1].reduce_sum());
                    (slots, sums) = ([first, bell.sigma], zeros);
                }
                sums = [mass.mul_add(weight, sums[0]), spread.mul_add(bell.per_spread, sums[1])];
                for &(intercept, weight) in others {
                    adjoint.add(intercept, weight * mass.reduce_sum());
                }
            }
            adjoint.add(slots[0], sums[0].reduce_sum());
            adjoint.add(slots[1], sums[1].reduce_sum());
        });
    }
}

/// Sets `out` to one bell of height 1, with two vector exponentials in place of eight.
pub(super) fn one(vectors: Vectors, coordinates: [&Profile; 2], at: [f64; 2], rate: f64, out: &mut Block) {
    vectorised!(vectors, simd => {
        let (across, up) = (profile(simd, coordinates[0], at[0], rate), profile(simd, coordinates[1], at[1], rate).to_array());
        for (out, up) in out.0.iter_mut().zip(up) {
            (across * up).store_array(out);
        }
    });
}

#[inline(always)]
fn profile<S: Simd>(simd: S, coordinates: &Profile, from: f64, rate: f64) -> f64x8<S> {
    let away = f64x8::load_array_ref(simd, coordinates) - from;
    (away * away * rate).exp()
}

/// The sums over each column of a tile of `seed × f` and `seed × f × d²`.
#[inline(always)]
fn moments<S: Simd>(
    simd: S,
    seed: &Block,
    at: [f64; 2],
    coordinates: [&Profile; 2],
    [across, up]: [&Profile; 2],
) -> [f64x8<S>; 2] {
    let (dx, dy) =
        (f64x8::load_array_ref(simd, coordinates[0]) - at[0], f64x8::load_array_ref(simd, coordinates[1]) - at[1]);
    let spreads = (f64x8::load_array_ref(simd, up) * dy * dy).to_array();
    let (mut mass, mut spread) = (f64x8::splat(simd, 0.0), f64x8::splat(simd, 0.0));
    for row in 0..SIDE {
        let seed = f64x8::load_array_ref(simd, &seed.0[row]);
        mass = seed.mul_add(up[row], mass);
        spread = seed.mul_add(spreads[row], spread);
    }
    let across = f64x8::load_array_ref(simd, across);
    [mass * across, mass.mul_add(dx * dx, spread) * across]
}
