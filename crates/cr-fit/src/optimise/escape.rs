//! Looks for a better point where the gradient alone shows none.

use super::problem::{Point, Problem};
use super::quasi_newton::{NEARLY_THERE, line_search};
use crate::inference::RANK_THRESHOLD;
use crate::linalg::{Spectrum, Symmetric, dot, largest, moved};
use crate::{Error, parallel};

/// A change in the log likelihood that is worth acting on.
const NOTICEABLE: f64 = 1e-4;
const PROBES: [f64; 6] = [0.1, 0.5, 2.0, 5.0, 10.0, 15.0];
const BISECTIONS: usize = 6;
const FINEST: f64 = 0.02;

/// Walks both ways along each direction of no or negative curvature until the cost rises. This finds the way off a
/// saddle, and off the plateau where a link is flat although the maximum lies inside.
pub(super) fn along_flat_directions(
    problem: &Problem,
    point: &Point,
    spectrum: &Spectrum,
) -> Result<Option<Point>, Error> {
    let flat = spectrum.values.iter().take_while(|&&value| value <= RANK_THRESHOLD * spectrum.greatest()).count();
    let walk = |_: &mut (), task: usize| -> Result<(f64, Vec<f64>), Error> {
        let sign = if task.is_multiple_of(2) { 1.0 } else { -1.0 };
        let at = |distance: f64| moved(&point.position, sign * distance, &spectrum.vectors[task / 2]);
        let mut best = (point.cost, point.position.clone());
        let (mut level, mut risen) = (0.0, None);
        for probe in 0..PROBES.len() + BISECTIONS {
            // Once the cost has risen, the dip that may lie at the rim of the plateau is sought by halving.
            let distance = match (risen, PROBES.get(probe)) {
                (Some(risen), _) if best.0 == point.cost && risen - level > FINEST => 0.5 * (level + risen),
                (None, Some(&distance)) => distance,
                _ => break,
            };
            let cost = problem.cost(&at(distance))?;
            if cost > best.0 + NOTICEABLE {
                risen = Some(distance);
                continue;
            } else if cost < best.0 - NOTICEABLE {
                best = (cost, at(distance));
            }
            level = distance;
        }
        Ok(best)
    };
    let walks = parallel::map_with(2 * flat, || (), walk).into_iter().collect::<Result<Vec<_>, _>>()?;
    match walks.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((cost, position)) if cost < point.cost => problem.point(position),
        _ => Ok(None),
    }
}

pub(super) enum Kink {
    /// Some average of the gradients around the point vanishes, so no direction leads down.
    Minimum,
    Better(Point),
    Unresolved,
}

/// Examines a point where the gradient jumps, by gathering the gradients on its other sides and searching against
/// their shortest average (Wolfe 1975).
pub(super) fn around_kink(problem: &Problem, point: &Point, curvature: &Symmetric) -> Result<Kink, Error> {
    let mut average = point.clone();
    for _ in 0..20 + 2 * problem.size() {
        let Some(uphill) = curvature.solve(0.0, &average.gradient) else { break };
        if dot(&uphill, &average.gradient) < NEARLY_THERE {
            return Ok(Kink::Minimum);
        }
        let direction: Vec<f64> = uphill.iter().map(|entry| -entry / largest(&uphill).max(1.0)).collect();
        if let Some((better, _)) = line_search(problem, &average, &direction, 6)?
            && better.cost < point.cost - 0.1 * NOTICEABLE
        {
            return Ok(Kink::Better(better));
        }
        let Some(beyond) = problem.point(moved(&point.position, 1e-4 / largest(&direction), &direction))? else {
            break;
        };
        let change = moved(&beyond.gradient, -1.0, &average.gradient);
        let Some(scaled) = curvature.solve(0.0, &change) else { break };
        let weight = (-dot(&uphill, &change) / dot(&scaled, &change)).min(1.0);
        if weight <= 0.0 || weight.is_nan() {
            break;
        }
        average.gradient = moved(&average.gradient, weight, &change);
    }
    Ok(Kink::Unresolved)
}
