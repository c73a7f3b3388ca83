//! The half-normal terms of all of a step's detections together.
//!
//! With Euclidean distance each `log f` is quadratic in the centre, and so is their sum. A tile then costs the same however
//! many detections there are.

use cr_data::Point;
use fearless_simd::{f64x8, prelude::*};

use super::Hit;
use crate::{
    field::{Adjoint, Inputs},
    simd::{Block, SIDE, vectorised},
};

/// `peak - curvature × |x - middle|²`
#[derive(Clone, Copy)]
pub(super) struct Paraboloid {
    pub middle: Point,
    pub peak: f64,
    pub curvature: f64,
}

/// Sums of a weight times 1, and times the offset east, the offset north and the squared distance from the middle.
#[derive(Default)]
pub(super) struct Moments([f64; 4]);

impl Paraboloid {
    /// `None` unless the hits are half-normal, and there are some.
    pub fn new(inputs: &Inputs, hits: &[Hit]) -> Option<Self> {
        let origin = inputs.geometry.space.sources[hits.first().filter(|_| inputs.is_gaussian())?.source as usize];
        let terms = hits.iter().map(|hit| {
            (
                0.5 * hit.count.0 / hit.curve.scales(inputs.values).0.powi(2),
                inputs.geometry.space.sources[hit.source as usize],
            )
        });
        let add = |[sum, x, y]: [f64; 3], (rate, at): (f64, Point)| {
            [sum + rate, x + rate * (at.x - origin.x), y + rate * (at.y - origin.y)]
        };
        let [curvature, x, y] = terms.clone().fold([0.0; 3], add);
        let middle = Point::new(origin.x + x / curvature, origin.y + y / curvature);
        let peak = -terms.map(|(rate, at)| rate * ((at.x - middle.x).powi(2) + (at.y - middle.y).powi(2))).sum::<f64>();
        Some(Self { middle, peak, curvature })
    }

    /// The same, or else one that is 0 everywhere.
    pub fn or_flat(inputs: &Inputs, hits: &[Hit]) -> Self {
        Self::new(inputs, hits).unwrap_or(Self { middle: Point::new(0.0, 0.0), peak: 0.0, curvature: 0.0 })
    }

    pub fn add_moments(&self, inputs: &Inputs, tile: u32, weights: &Block, moments: &mut Moments) {
        let tiling = &inputs.geometry.space.tiling;
        let (x, y) = (&tiling.x[tile as usize], &tiling.y[tile as usize]);
        vectorised!(inputs.vectors, simd => {
            let mut sums = [f64x8::splat(simd, 0.0); 4];
            for row in 0..SIDE {
                let weight = f64x8::load_array_ref(simd, &weights.0[row]);
                let dx = f64x8::load_array_ref(simd, &x.0[row]) - self.middle.x;
                let dy = f64x8::load_array_ref(simd, &y.0[row]) - self.middle.y;
                let squared = dx.mul_add(dx, dy * dy);
                sums = [sums[0] + weight, weight.mul_add(dx, sums[1]), weight.mul_add(dy, sums[2]), weight.mul_add(squared, sums[3])];
            }
            for (moment, sum) in moments.0.iter_mut().zip(sums) {
                *moment += sum.reduce_sum();
            }
        });
    }

    /// Adds the derivatives in sigma of the weighted sum whose moments these are.
    pub fn pull_back(
        &self,
        inputs: &Inputs,
        hits: &[Hit],
        Moments([mass, east, north, squared]): Moments,
        adjoint: &mut Adjoint,
    ) {
        for hit in hits {
            let at = inputs.geometry.space.sources[hit.source as usize];
            let (dx, dy) = (at.x - self.middle.x, at.y - self.middle.y);
            let spread = squared - 2.0 * (east * dx + north * dy) + mass * (dx * dx + dy * dy);
            adjoint.add(hit.curve.sigma, hit.count.0 * spread / hit.curve.scales(inputs.values).0.powi(3));
        }
    }
}
