//! BFGS with Powell's damping, limited steps, and a line search that steps back from infeasible points.

use argmin::core::{Executor, IterState, KV, Solver, TerminationReason, TerminationStatus};

use super::problem::{Point, Problem};
use crate::Error;
use crate::linalg::{Symmetric, add_scaled, dot, largest, moved};

/// The Newton decrement `gᵀB⁻¹g`, twice the gain still expected, below which a descent ends.
const TOLERANCE: f64 = 1e-6;
/// The same for a sketch, whose maximum is only near the real one.
const SKETCH_TOLERANCE: f64 = 0.1;
/// The decrement below which a failed line search is not pursued to the limit of precision.
pub(super) const NEARLY_THERE: f64 = 1e-3;
/// The most that a standardised coefficient may move in the first step, and in any step. Longer steps tend to land
/// where a link is flat, and nothing leads back from there.
const FIRST_REACH: f64 = 1.0;
const LONGEST_REACH: f64 = 3.0;

/// Why a descent ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum End {
    /// The decrement is within the tolerance.
    Level,
    /// No step along the search direction lowers the cost.
    Stalled,
    OutOfIterations,
}

pub(super) struct Descent {
    pub point: Point,
    pub end: End,
    pub iterations: usize,
    /// The approximation to the Hessian at the end.
    pub curvature: Symmetric,
}

/// Descends from `start`, with `seed` as the first approximation to the Hessian.
pub(super) fn descend(problem: &Problem, start: Point, seed: Symmetric, iterations: usize) -> Result<Descent, Error> {
    let solver = QuasiNewton {
        problem,
        descent: Descent { point: start, end: End::OutOfIterations, iterations: 0, curvature: seed },
        reach: FIRST_REACH,
        last_gain: 0.0,
    };
    let run = Executor::new((), solver).configure(|state: State| state.max_iters(iterations as u64)).run();
    // The solver's only errors are the problem's, and the executor has no observers to add others.
    run.map(|result| result.solver.descent).map_err(|error| error.downcast().unwrap_or(Error::Cancelled))
}

type State = IterState<(), (), (), (), (), f64>;

struct QuasiNewton<'a, 'b> {
    problem: &'a Problem<'b>,
    descent: Descent,
    reach: f64,
    last_gain: f64,
}

impl Solver<(), State> for QuasiNewton<'_, '_> {
    fn name(&self) -> &str {
        "safeguarded BFGS"
    }

    fn next_iter(
        &mut self,
        _: &mut argmin::core::Problem<()>,
        state: State,
    ) -> Result<(State, Option<KV>), argmin::core::Error> {
        if let Some(end) = self.step()? {
            self.descent.end = end;
        }
        Ok((state.cost(self.descent.point.cost), None))
    }

    fn terminate(&mut self, _: &State) -> TerminationStatus {
        TerminationStatus::Terminated(match self.descent.end {
            End::OutOfIterations => return TerminationStatus::NotTerminated,
            End::Level => TerminationReason::SolverConverged,
            End::Stalled => TerminationReason::SolverExit("the line search failed".to_owned()),
        })
    }
}

impl QuasiNewton<'_, '_> {
    fn step(&mut self) -> Result<Option<End>, Error> {
        let Descent { point, curvature, .. } = &self.descent;
        let downhill: Vec<f64> = point.gradient.iter().map(|slope| -slope).collect();
        let newton = curvature.solve(0.0, &downhill);
        let decrement = newton.as_ref().map_or(f64::INFINITY, |step| dot(step, &downhill));
        // A large last gain shows that the approximate decrement is not yet to be trusted.
        let tolerance = if self.problem.is_sketch { SKETCH_TOLERANCE } else { TOLERANCE };
        if decrement < tolerance && self.last_gain < 100.0 * tolerance || decrement < 1e-3 * tolerance {
            return Ok(Some(End::Level));
        }
        let newton = newton.filter(|step| largest(step) <= self.reach);
        let was_limited = newton.is_none();
        let direction = newton.unwrap_or_else(|| limited_step(curvature, &downhill, self.reach));
        let tries = if decrement < NEARLY_THERE { 5 } else { 40 };
        let Some((next, length)) = line_search(self.problem, point, &direction, tries)? else {
            return Ok(Some(End::Stalled));
        };
        if length < 1.0 {
            self.reach = (2.0 * length * largest(&direction)).clamp(0.25, self.reach);
        } else if was_limited {
            self.reach = (2.0 * self.reach).min(LONGEST_REACH);
        }
        self.accept(next);
        Ok(None)
    }

    fn accept(&mut self, next: Point) {
        let Descent { point, curvature, iterations, .. } = &mut self.descent;
        let step = moved(&next.position, -1.0, &point.position);
        let mut change = moved(&next.gradient, -1.0, &point.gradient);
        let predicted = curvature.times(&step);
        let (expected, observed) = (dot(&step, &predicted), dot(&step, &change));
        if observed < 0.2 * expected {
            // Powell's damping keeps the matrix positive definite where the cost is not convex.
            let weight = 0.8 * expected / (expected - observed);
            change.iter_mut().for_each(|entry| *entry *= weight);
            add_scaled(&mut change, 1.0 - weight, &predicted);
        }
        if expected > 0.0 {
            curvature.add_outer(-1.0 / expected, &predicted);
            curvature.add_outer(1.0 / dot(&step, &change), &change);
        }
        self.last_gain = point.cost - next.cost;
        *point = next;
        *iterations += 1;
    }
}

/// The Levenberg-Marquardt step with about the least ridge that keeps every coordinate within `reach`. Shortening the
/// Newton step instead would let the flattest direction hold back all the others.
fn limited_step(curvature: &Symmetric, downhill: &[f64], reach: f64) -> Vec<f64> {
    let mut enough = dot(downhill, downhill).sqrt() / reach;
    let mut best: Vec<f64> = downhill.iter().map(|slope| slope / enough).collect();
    let mut too_small = 1e-9 * enough;
    for _ in 0..7 {
        let ridge = (enough * too_small).sqrt();
        match curvature.solve(ridge, downhill).filter(|step| largest(step) <= reach) {
            Some(step) => (enough, best) = (ridge, step),
            None => too_small = ridge,
        }
    }
    curvature.solve(enough, downhill).unwrap_or(best)
}

/// Backtracks from the full step to a sufficient decrease (Armijo), and returns the point with the length taken.
pub(super) fn line_search(
    problem: &Problem,
    from: &Point,
    direction: &[f64],
    tries: usize,
) -> Result<Option<(Point, f64)>, Error> {
    let slope = dot(&from.gradient, direction);
    let rounding = 1e-14 * (1.0 + from.cost.abs());
    let mut length = 1.0;
    for _ in 0..tries {
        if -slope * length < rounding || slope.is_nan() {
            break;
        }
        length *= match problem.point(moved(&from.position, length, direction))? {
            Some(trial) if trial.cost <= from.cost + 1e-4 * length * slope => return Ok(Some((trial, length))),
            Some(trial) => (-0.5 * slope * length / (trial.cost - from.cost - slope * length)).clamp(0.1, 0.5),
            None => 0.4,
        };
    }
    Ok(None)
}
