//! The tiles in which a centre can be, given the detections of one session.
//!
//! The probability of a record is at most the product of the hazards of its detections, and each of those is at most its
//! value at the nearest point of a tile.

use super::{Step, paraboloid::Paraboloid};
use crate::field::Inputs;

/// The share of a history's probability that may be left out.
pub(super) const TOLERANCE: f64 = 1e-9;

/// How far below its best the bound of a tile may be, on the log scale, at the first attempt. It allows for the spread of
/// the prior, the slack of the bound, and the steps before this one, so that a second attempt is rare.
pub(crate) fn first_margin(cells: usize, position: usize, step: &Step) -> f64 {
    let allowance = match position {
        0 => (cells as f64).ln() + 1.5 * step.detections(),
        _ => 4.5 + step.detections() + 1.5 * position as f64,
    };
    allowance - TOLERANCE.ln()
}

/// Lists the tiles within `margin` of the best, and returns a bound on the log of the step's fields in the cells that are
/// left out, or to which distances were not measured.
pub(super) fn select(
    inputs: &Inputs,
    step: &Step,
    margin: f64,
    bounds: &mut Vec<(u32, f64)>,
    tiles: &mut Vec<u32>,
) -> f64 {
    let (geometry, values) = (inputs.geometry, inputs.values);
    tiles.clear();
    let (Some(function), Some(lead), false) = (inputs.shape.built_in(), step.hits.first(), step.is_unbounded) else {
        tiles.extend_from_slice(geometry.space.tiling.all());
        return f64::NEG_INFINITY;
    };
    let ceiling = |hit: &super::Hit, distance: f64| {
        let (sigma, shape) = hit.curve.scales(values);
        hit.count.0 * function.ln_ceiling(distance, sigma, shape)
    };
    let tiling = &geometry.space.tiling;
    bounds.clear();
    let floor = if let Some(Paraboloid { middle, peak, curvature }) = Paraboloid::new(inputs, &step.hits) {
        let bound = |tile: u32| (tile, peak - curvature * tiling.bounds[tile as usize].squared_gap(middle));
        bounds.extend(tiling.near(middle, ((margin + 2.0) / curvature).sqrt()).map(bound));
        peak - margin - 2.0
    } else {
        let (floor, (sigma, shape)) = (-(margin + 2.0 * step.detections()), lead.curve.scales(values));
        geometry.tiles_near(lead.source, function.distance_at(floor / lead.count.0, sigma, shape), |tile| {
            let add =
                |sum: f64, hit| Some(sum + ceiling(hit, geometry.gap(hit.source, tile))).filter(|&sum| sum >= floor);
            bounds.extend(step.hits.iter().try_fold(0.0, add).map(|bound| (tile, bound)));
        });
        floor
    };
    let threshold = bounds.iter().map(|entry| entry.1).fold(f64::NEG_INFINITY, f64::max) - margin;
    let mut outside = floor;
    for &(tile, bound) in bounds.iter() {
        if bound >= threshold { tiles.push(tile) } else { outside = outside.max(bound) }
    }
    tiles.sort_unstable();
    if tiles.len() == geometry.space.tiling.tiles() {
        outside = f64::NEG_INFINITY;
    }
    if let Some(range) = geometry.table.map(|table| table.range()).filter(|range| range.is_finite()) {
        outside = step.hits.iter().map(|hit| ceiling(hit, range)).fold(outside, f64::max);
    }
    // The fields hold `log(hazard / intercept)`, which for a probability function can exceed `log f`.
    let excess = |hit: &super::Hit| {
        let intercept = values[hit.curve.intercept.index()].max(f64::MIN_POSITIVE);
        hit.count.0 * (function.hazard_of(intercept) / intercept).ln()
    };
    if function.is_probability() { outside + step.hits.iter().map(excess).sum::<f64>() } else { outside }
}
