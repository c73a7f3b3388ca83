//! Looks for a better point where the gradient alone shows none.

use super::problem::{Point, Problem};
use super::quasi_newton::{NEARLY_THERE, line_search};
use crate::inference::RANK_THRESHOLD;
use crate::linalg::{Spectrum, Symmetric, add_scaled, dot, largest, moved};
use crate::{Error, parallel};

/// A change in the log likelihood that is worth acting on.
const NOTICEABLE: f64 = 1e-4;
const PROBES: [f64; 6] = [0.1, 0.5, 2.0, 5.0, 10.0, 15.0];
const FINEST: f64 = 5e-4;

/// The eigenvectors of no or negative curvature.
pub(super) fn flat_directions(spectrum: &Spectrum) -> &[Vec<f64>] {
    let flat = spectrum.values.iter().take_while(|&&value| value <= RANK_THRESHOLD * spectrum.greatest()).count();
    &spectrum.vectors[..flat]
}

/// Walks both ways along each direction of no or negative curvature until the cost rises. This finds the way off a
/// saddle, and off the plateau where a link is flat although the maximum lies inside.
pub(super) fn along_flat_directions(
    problem: &Problem,
    point: &Point,
    spectrum: &Spectrum,
) -> Result<Option<Point>, Error> {
    let eigenvectors = flat_directions(spectrum);
    if eigenvectors.is_empty() {
        return Ok(None);
    }
    // The point may be further onto a plateau than the probes reach.
    let furthest = 4.0 * problem.remoteness(&point.position);
    let mut directions = if eigenvectors.len() > 1 { separated(problem, eigenvectors) } else { Vec::new() };
    directions.retain(|direction| eigenvectors.iter().all(|known| dot(known, direction).abs() < 1.0 - 1e-12));
    directions.extend_from_slice(eigenvectors);
    let task = |_: &mut (), task: usize| {
        let sign = if task.is_multiple_of(2) { 1.0 } else { -1.0 };
        walk(problem, point, &directions[task / 2].iter().map(|entry| sign * entry).collect::<Vec<_>>(), furthest)
    };
    let walks = parallel::map_with(2 * directions.len(), || (), task).into_iter().collect::<Result<Vec<_>, _>>()?;
    match walks.into_iter().min_by(|a, b| a.0.total_cmp(&b.0)) {
        Some((cost, position)) if cost < point.cost => problem.point(position),
        _ => Ok(None),
    }
}

/// Recombines directions so that each moves a linear predictor that the others leave alone, by Gauss-Jordan elimination.
/// Eigenvectors of one plateau are arbitrary mixtures, which hide a value that should leave its edge behind one that should stay.
pub(super) fn separated(problem: &Problem, directions: &[Vec<f64>]) -> Vec<Vec<f64>> {
    let mut pairs: Vec<_> =
        directions.iter().map(|direction| (problem.changes_along(direction), direction.clone())).collect();
    for done in 0..pairs.len() {
        pairs[done..].sort_by(|a, b| largest(&b.0).total_cmp(&largest(&a.0)));
        let (changes, direction) = pairs[done].clone();
        let size = largest(&changes);
        let Some(pivot) = changes.iter().position(|change| change.abs() == size).filter(|_| size > 1e-6) else {
            pairs.truncate(done);
            break;
        };
        for (_, other) in pairs.iter_mut().enumerate().filter(|(index, _)| *index != done) {
            let weight = -other.0[pivot] / changes[pivot];
            add_scaled(&mut other.0, weight, &changes);
            add_scaled(&mut other.1, weight, &direction);
        }
    }
    let unit = |direction: Vec<f64>| direction.iter().map(|entry| entry / dot(&direction, &direction).sqrt()).collect();
    pairs.into_iter().map(|(_, direction)| unit(direction)).collect()
}

/// The least cost met along a direction, with its position.
fn walk(problem: &Problem, point: &Point, direction: &[f64], furthest: f64) -> Result<(f64, Vec<f64>), Error> {
    let at = |distance: f64| moved(&point.position, distance, direction);
    let further = std::iter::successors(Some(30.0), |last| Some(2.0 * last)).take_while(|&next| next < furthest);
    let mut probes = PROBES.into_iter().chain(further.take(8));
    let (mut best, mut level, mut risen) = ((point.cost, 0.0), 0.0, None);
    loop {
        // Once the cost has risen, the dip that may lie at the rim of the plateau is sought by halving.
        let next = match risen {
            Some(risen) => (best.1 == 0.0 && risen - level > FINEST).then_some(0.5 * (level + risen)),
            None => probes.next(),
        };
        let Some(distance) = next else { break };
        let cost = problem.cost(&at(distance))?;
        if cost > best.0 + NOTICEABLE {
            risen = Some(distance);
            continue;
        } else if cost < best.0 - NOTICEABLE {
            best = (cost, distance);
        }
        level = distance;
    }
    // What looked level may have been the far side of a dip.
    let behind = level - 4.0 * FINEST;
    if risen.is_some() && best.1 == 0.0 && behind > 0.0 {
        let cost = problem.cost(&at(behind))?;
        best = if cost < best.0 - NOTICEABLE { (cost, behind) } else { best };
    }
    Ok((best.0, at(best.1)))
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
