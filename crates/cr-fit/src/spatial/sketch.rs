//! The same model on a thinned mask, which guides a search at a fraction of the cost.

use cr_data::{Dataset, Mask};

use super::Design;
use crate::ModelSpec;
use crate::predictor::Reals;

/// The widest cell of a sketch, as a multiple of the least sigma.
const WIDEST_CELL: f64 = 1.7;
/// If sigma spans fewer cells than this, each animal covers so few tiles that wider cells save nothing.
const NARROWEST_SIGMA: f64 = 1.5;
/// The fewest cells that a sketch keeps.
const FEWEST_CELLS: usize = 150;

pub(super) fn of(design: &Design, reals: &Reals) -> Option<(ModelSpec, Dataset)> {
    let Design { spec, data, symbols, .. } = design;
    // Sigma is not the scale of a centre's distribution under any of these, or the likelihood changes after a first fit.
    if symbols.cost.is_some() || !spec.custom.is_empty() || !data.telemetry().is_empty() || spec.sightings.is_some() {
        return None;
    }
    let sigma = reals[symbols.sigma].iter().copied().fold(f64::INFINITY, f64::min);
    let allowed = |mask: &Mask| match sigma / mask.spacing() {
        ..NARROWEST_SIGMA => 1,
        cells => ((WIDEST_CELL * cells) as usize).min((mask.len() / FEWEST_CELLS).isqrt()),
    };
    let stride = data.masks().iter().map(|mask| allowed(mask)).min().filter(|&stride| stride > 1)?;
    let masks: Vec<Mask> = data.masks().iter().map(|mask| thinned(mask, stride)).collect::<Option<_>>()?;
    let mut spec = spec.clone();
    spec.movement.iter_mut().for_each(|movement| movement.radius = movement.radius.div_ceil(stride as u32));
    Some((spec, Dataset::builder(data.survey().clone()).masks(masks).build().ok()?))
}

/// Every `stride`-th cell along each axis, standing for those around it.
fn thinned(mask: &Mask, stride: usize) -> Option<Mask> {
    let (lattice, is_kept) = (mask.lattice().ok()?, |at: u32| at as usize % stride == stride / 2);
    let places = lattice.cells().iter().enumerate();
    let cells: Vec<usize> = places.filter(|(_, at)| is_kept(at.0) && is_kept(at.1)).map(|(cell, _)| cell).collect();
    let points = cells.iter().map(|&cell| mask.points()[cell]).collect();
    Mask::new(points, stride as f64 * mask.spacing()).ok()?.with_covariates(mask.covariates().select(&cells)).ok()
}
