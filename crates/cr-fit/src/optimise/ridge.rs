//! Moves a maximum away from the ends of its ridges.
//!
//! Near an end one link is so flat that the ridge seems to run along that value alone. It then looks like a boundary, and the
//! other values on the ridge look estimable.

use super::escape::{flat_directions, separated};
use super::problem::{Point, Problem};
use super::quasi_newton::descend;
use super::search::curvature_at;
use crate::Error;
use crate::inference::RANK_THRESHOLD;
use crate::linalg::{Spectrum, largest, moved};

/// The size of a linear predictor beyond which its link may be nearly flat, and that to which it is brought back. On the
/// logit scale these are 97% and 92%.
const NEAR_EDGE: f64 = 3.5;
const INSIDE: f64 = 2.5;
/// The log likelihood that may be lost to rounding along a ridge.
const LEVEL: f64 = 1e-5;
const STEPS: usize = 20;

/// Holds each remote value inside in turn, and keeps it there if the others can make up for that. Returns the point with
/// its Hessian, or nothing if they never can. No free search may follow, as that would drift along the ridge again.
pub(super) fn recentre(
    problem: &Problem,
    summit: &Point,
    spectrum: &Spectrum,
) -> Result<Option<(Point, Spectrum)>, Error> {
    let flat = flat_directions(spectrum);
    if flat.is_empty() {
        return Ok(None);
    }
    let (mut best, mut held): (Option<Point>, _) = (None, spectrum.positive_definite(RANK_THRESHOLD));
    // With so great a curvature in the flat directions, a descent does not move along them.
    flat.iter().for_each(|direction| held.add_outer(1e6 * spectrum.greatest(), direction));
    for direction in separated(problem, flat) {
        let position = &best.as_ref().unwrap_or(summit).position;
        let changes = problem.changes_along(&direction);
        let greatest = largest(&changes);
        let moving =
            changes.into_iter().zip(problem.predictors(position)).filter(|(change, _)| change.abs() > 0.9 * greatest);
        let remotest = moving.max_by(|a, b| a.1.abs().total_cmp(&b.1.abs()));
        let Some((change, eta)) = remotest.filter(|(_, eta)| eta.abs() > NEAR_EDGE) else { continue };
        let Some(start) = problem.point(moved(position, (INSIDE.copysign(eta) - eta) / change, &direction))? else {
            continue;
        };
        let reached = descend(problem, start, held.clone(), STEPS)?;
        if reached.point.cost < summit.cost + LEVEL {
            (best, held) = (Some(reached.point), reached.curvature);
        }
    }
    let Some(mut point) = best else { return Ok(None) };
    // Beside a curved ridge the least eigenvalue is as large as the gradient that remains.
    for _ in 0..3 {
        let step = held.solve(0.0, &point.gradient).map(|step| moved(&point.position, -1.0, &step));
        match step.map(|position| problem.point(position)).transpose()?.flatten() {
            Some(next) if next.cost <= point.cost => point = next,
            _ => break,
        }
    }
    let is_as_flat = |own: &Spectrum| flat_directions(own).len() >= flat.len();
    Ok(curvature_at(problem, &point)?.filter(is_as_flat).map(|own| (point, own)))
}
