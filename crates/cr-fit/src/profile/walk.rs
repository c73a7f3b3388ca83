//! Follows a profile away from the estimate, in one direction, to where it has fallen far enough.

use std::f64::consts::{FRAC_PI_2, PI};

use cr_formula::Link;

use super::constrained::Constrained;
use super::{Curve, Summit};
use crate::linalg::{Symmetric, dot, moved};
use crate::optimise::{Basis, ITERATIONS, Problem, Search};
use crate::{Error, Stage, StopReason};

/// How far, in standardised units, the likelihood may stay level before it is taken to do so for ever.
const FARTHEST: f64 = 40.0;
/// The linear predictor beyond which a probability is 0 or 1 for all purposes.
const SATURATED: f64 = 20.0;

/// Half of a profile, on the link scale.
pub(super) struct Side {
    /// Values with their log likelihoods, the estimate first.
    pub points: Vec<(f64, f64)>,
    pub limit: f64,
    pub is_rough: bool,
}

/// A constrained maximum.
#[derive(Clone)]
struct Stop {
    value: f64,
    /// `√(2 (ℓ̂ − ℓ))`, which is nearly linear in the value.
    depth: f64,
    position: Vec<f64>,
}

pub(super) struct Walk<'a> {
    summit: &'a Summit<'a>,
    curve: &'a Curve,
    top: f64,
    sign: f64,
    /// The axis that is given up to the constraint, and the others.
    pivot: Vec<f64>,
    basis: Basis,
    /// The change in the value for a unit step along the pivot.
    unit: f64,
    se: Option<f64>,
    curvature: Option<Symmetric>,
    side: Side,
}

impl<'a> Walk<'a> {
    pub fn new(summit: &'a Summit<'a>, curve: &'a Curve, top: f64, sign: f64) -> Self {
        let mut basis = summit.basis.clone();
        let line = curve.real.linearised(&basis.origin).unwrap_or_default();
        let slopes = basis.project(&line.gradient);
        let steepest = (0..slopes.len()).max_by(|&a, &b| slopes[a].abs().total_cmp(&slopes[b].abs())).unwrap_or(0);
        let pivot = basis.axes.remove(steepest);
        let se = summit.solution.covariance.as_ref().and_then(|covariance| {
            let slopes = covariance.slopes(&line.gradient);
            covariance
                .is_estimable(&slopes, 0.0)
                .then(|| (covariance.between(&slopes, &slopes) / summit.solution.c_hat()).sqrt())
        });
        let side = Side { points: vec![(line.at(&basis.origin), top)], limit: sign * f64::INFINITY, is_rough: false };
        Self {
            summit,
            curve,
            top,
            sign,
            unit: dot(&line.gradient, &pivot).abs(),
            pivot,
            basis,
            se,
            curvature: None,
            side,
        }
    }

    pub fn down_to(mut self, depth: f64) -> Result<Side, Error> {
        let start = Stop { value: self.side.points[0].0, depth: 0.0, position: vec![0.0; self.basis.axes.len()] };
        let (edge, limit_at_edge) = self.edge(start.value);
        let mut step = self.se.map_or(0.5 * self.unit, |se| (0.35 * depth * se).min(self.unit));
        let (mut before, mut inside) = (start.clone(), start);
        while self.sign * (edge - inside.value) > 0.0 {
            let value = inside.value + self.sign * step.min(self.sign * (edge - inside.value));
            let Some(stop) = self.maximise(value, &inside, &before)? else {
                step *= 0.25;
                if step < 1e-7 * self.unit {
                    return Ok(Side { limit: inside.value, ..self.side });
                }
                continue;
            };
            if stop.depth >= depth {
                self.side.limit = self.cross(inside, stop, depth)?;
                return Ok(self.side);
            }
            if stop.depth - inside.depth < 0.15 * depth {
                step = (2.0 * step).min(3.0 * self.unit);
            }
            before = std::mem::replace(&mut inside, stop);
        }
        Ok(Side { limit: limit_at_edge, ..self.side })
    }

    /// Where the walk ends if the likelihood has not fallen, and the limit in that case.
    fn edge(&self, start: f64) -> (f64, f64) {
        let endless = self.sign * f64::INFINITY;
        match self.curve.link {
            Link::Sin => {
                let turn = ((start + FRAC_PI_2) / PI).floor() * PI + self.sign * FRAC_PI_2;
                (turn, turn)
            }
            Link::Logit | Link::Loglog | Link::Cloglog => (self.sign * SATURATED, endless),
            _ => (start + self.sign * FARTHEST * self.unit.max(self.se.unwrap_or(0.0).min(10.0 * self.unit)), endless),
        }
    }

    /// The value between two stops at which the depth is reached, by the Illinois method.
    fn cross(&mut self, inside: Stop, outside: Stop, depth: f64) -> Result<f64, Error> {
        let mut misses = [inside.depth - depth, outside.depth - depth];
        let (mut ends, mut last_moved) = ([inside, outside], None);
        for _ in 0..40 {
            let value = ends[0].value - misses[0] * (ends[1].value - ends[0].value) / (misses[1] - misses[0]);
            let Some(stop) = self.maximise(value, &ends[0], &ends[1])? else { break };
            let miss = stop.depth - depth;
            if miss.abs() < 2e-5 * depth.max(1.0) || (ends[1].value - ends[0].value).abs() < 1e-7 * self.unit {
                return Ok(value);
            }
            let moved = usize::from(miss > 0.0);
            if last_moved.replace(moved) == Some(moved) {
                misses[1 - moved] *= 0.5;
            }
            (ends[moved], misses[moved]) = (stop, miss);
        }
        self.side.is_rough = true;
        Ok(ends[1].value)
    }

    /// Maximises at a value, starting from the line through two earlier stops or else from the first of them.
    fn maximise(&mut self, value: f64, near: &Stop, other: &Stop) -> Result<Option<Stop>, Error> {
        let Summit { objective, solution, options, .. } = *self.summit;
        let constrained = Constrained { objective, function: &self.curve.real, pivot: &self.pivot, value };
        let mut problem = Problem::new(&constrained, self.basis.clone(), &options.monitor);
        problem.stage = Stage::Profiling;
        let share = if other.value == near.value { 0.0 } else { (value - near.value) / (other.value - near.value) };
        let guess = moved(&near.position, share, &moved(&other.position, -1.0, &near.position));
        let starts = [problem.point(guess)?, if share == 0.0 { None } else { problem.point(near.position.clone())? }];
        let Some(start) = starts.into_iter().flatten().min_by(|a, b| a.cost.total_cmp(&b.cost)) else {
            return Ok(None);
        };
        let mut search = Search::new(&problem, start, options.max_iterations.unwrap_or(ITERATIONS));
        if problem.size() > 0 {
            match self.curvature.take() {
                Some(curvature) => search.curvature = curvature,
                None => search.seed()?,
            }
            search.run()?;
            // Beside a flat direction only a fresh Hessian shows whether another parameter should leave its boundary.
            let has_flat_direction = solution.covariance.as_ref().is_none_or(|found| found.rank() <= problem.size());
            if has_flat_direction || !search.is_level() {
                self.side.is_rough |= !matches!(search.confirm()?.reason, StopReason::Maximum | StopReason::Kink);
            }
            self.curvature = (!has_flat_direction).then(|| search.curvature.clone());
        }
        let loglik = -search.point.cost;
        self.side.points.push((value, loglik));
        Ok(Some(Stop { value, depth: (2.0 * (self.top - loglik)).max(0.0).sqrt(), position: search.point.position }))
    }
}
