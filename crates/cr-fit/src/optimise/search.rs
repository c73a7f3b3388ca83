//! One search: quasi-Newton descents, each checked against a fresh Hessian.

use super::StopReason;
use super::escape::{self, Kink};
use super::hessian::{Hessian, weak_directions};
use super::problem::{Point, Problem};
use super::quasi_newton::{End, NEARLY_THERE, descend};
use crate::Error;
use crate::linalg::{Spectrum, Symmetric, dot, largest, moved};

/// The decrement under the final Hessian below which a point is a maximum. It is then within 0.005 standard errors
/// of the exact one, before a last Newton step.
const CONFIRMED: f64 = 2e-5;
/// The least eigenvalue of a seed, as a share of the greatest.
const SEED_FLOOR: f64 = 1e-3;
/// The same for that of a sketch at its own maximum.
const SKETCH_FLOOR: f64 = 1e-5;
/// The same for a Hessian near the maximum, whose small eigenvalues are real.
const FINAL_FLOOR: f64 = 1e-9;

/// The weights of the barrier, in turn. The last costs about that much of the log likelihood for each wall that is touched.
const BARRIERS: [f64; 6] = [3.0, 0.3, 3e-2, 1e-3, 3e-5, 1e-6];

const MANY_COEFFICIENTS: usize = 16;
const FIRST_STEPS: usize = 6;

pub(crate) struct Search<'a, 'b> {
    problem: &'a Problem<'b>,
    pub point: Point,
    /// The latest approximation to the Hessian.
    pub curvature: Symmetric,
    end: End,
    pub iterations: usize,
    limit: usize,
}

/// The result of checking a point against its Hessian.
pub(crate) struct Verdict {
    pub reason: StopReason,
    pub spectrum: Option<Spectrum>,
    pub decrement: Option<f64>,
}

impl<'a, 'b> Search<'a, 'b> {
    /// A search that may take `limit` steps from `point`.
    pub fn new(problem: &'a Problem<'b>, point: Point, limit: usize) -> Self {
        let scale = largest(&point.gradient).max(1.0);
        let curvature = Symmetric::from_fn(problem.size(), |i, j| f64::from(i == j) * scale);
        Self { problem, point, curvature, end: End::OutOfIterations, iterations: 0, limit }
    }

    /// Descends from the present point with no knowledge of the curvature.
    pub fn set_out(&mut self) -> Result<(), Error> {
        self.approach()?;
        self.seed()?;
        self.run()
    }

    /// A search that has descended a sketch of the problem from `start`, and has the point and the curvature that it found
    /// there. There is none unless that point betters the start's `cost` in the real problem.
    pub fn guided(
        problem: &'a Problem<'b>,
        sketch: &Problem,
        (start, cost): (&[f64], f64),
        limit: usize,
    ) -> Result<Option<Self>, Error> {
        let Some(first) = sketch.point(start.to_vec())? else { return Ok(None) };
        let mut guide = Search::new(sketch, first, limit / 2);
        guide.set_out()?;
        let reached = if guide.is_level() { problem.point(guide.point.position.clone())? } else { None };
        let Some(point) = reached.filter(|point| point.cost < cost) else { return Ok(None) };
        Ok(Hessian::rough(sketch, &guide.point)?.map(|hessian| Self {
            curvature: hessian.spectrum.positive_definite(SKETCH_FLOOR),
            iterations: guide.iterations,
            ..Self::new(problem, point, limit)
        }))
    }

    /// If the descent stalled, perhaps against a wall, descends again from `start` behind a barrier that is lowered by
    /// stages (Fiacco and McCormick 1968), and keeps the better point.
    pub fn avoid_walls(&mut self, start: &[f64]) -> Result<(), Error> {
        if self.is_level() || !self.problem.has_walls() {
            return Ok(());
        }
        let (mut position, mut iterations, mut curvature) = (start.to_vec(), self.iterations, None);
        for weight in BARRIERS {
            let barred = self.problem.barred(weight);
            let Some(point) = barred.point(position)? else { return Ok(()) };
            let mut stage = Search::new(&barred, point, self.limit.saturating_sub(iterations));
            match curvature {
                Some(curvature) => stage.curvature = curvature,
                None => stage.seed()?,
            }
            stage.run()?;
            iterations += stage.iterations;
            (position, curvature) = (stage.point.position, Some(stage.curvature));
        }
        if let Some((point, curvature)) = self.problem.point(position)?.zip(curvature)
            && point.cost < self.point.cost
        {
            (self.point, self.curvature, self.iterations) = (point, curvature, iterations);
            self.run()?;
        }
        Ok(())
    }

    /// Takes a few steps without a Hessian if one would cost many gradients. That at a rough start is often indefinite,
    /// and a poor guide.
    fn approach(&mut self) -> Result<(), Error> {
        if self.problem.size() >= MANY_COEFFICIENTS {
            let descent =
                descend(self.problem, self.point.clone(), self.curvature.clone(), FIRST_STEPS.min(self.limit))?;
            (self.point, self.iterations) = (descent.point, descent.iterations);
        }
        Ok(())
    }

    /// Takes the approximate Hessian from differences at the present point.
    pub fn seed(&mut self) -> Result<(), Error> {
        if let Some(hessian) = Hessian::rough(self.problem, &self.point)? {
            self.curvature = hessian.spectrum.positive_definite(SEED_FLOOR);
        }
        Ok(())
    }

    /// Descends until the approximate Hessian shows nothing more to gain, measuring it afresh when progress is slow.
    pub fn run(&mut self) -> Result<(), Error> {
        loop {
            let allowed = (30 + 2 * self.problem.size()).min(self.limit.saturating_sub(self.iterations));
            let descent = descend(self.problem, self.point.clone(), self.curvature.clone(), allowed)?;
            (self.point, self.curvature, self.end) = (descent.point, descent.curvature, descent.end);
            self.iterations += descent.iterations;
            if self.end != End::OutOfIterations || self.iterations >= self.limit {
                return Ok(());
            }
            if let Some(hessian) = Hessian::rough(self.problem, &self.point)? {
                self.curvature = hessian.spectrum.positive_definite(1e-7);
            }
        }
    }

    /// Whether the last descent ended with nothing to gain, by its own approximate Hessian.
    pub fn is_level(&self) -> bool {
        self.end == End::Level
    }

    /// Checks the point against its Hessian, and searches on while that shows a saddle or more to gain.
    pub fn confirm(&mut self) -> Result<Verdict, Error> {
        let mut previous = f64::INFINITY;
        loop {
            let is_stuck = previous - self.point.cost < 0.1 * CONFIRMED;
            previous = self.point.cost;
            let (verdict, better) = self.examine(is_stuck)?;
            let is_settled = verdict.reason != StopReason::Stalled || is_stuck || verdict.spectrum.is_none();
            if better.is_none() && is_settled {
                return Ok(verdict);
            }
            if self.iterations >= self.limit {
                return Ok(Verdict { reason: StopReason::IterationLimit, ..verdict });
            }
            self.iterations += 1;
            if let Some(better) = better {
                self.point = better;
                self.seed()?;
            }
            self.run()?;
        }
    }

    /// Judges the present point, and returns a better one if it comes across one.
    fn examine(&mut self, is_stuck: bool) -> Result<(Verdict, Option<Point>), Error> {
        let Some(mut hessian) = Hessian::at(self.problem, &self.point)? else {
            return Ok((Verdict { reason: StopReason::Stalled, spectrum: None, decrement: None }, None));
        };
        let has_kinks = !self.problem.smoothness.kinked.is_empty();
        if hessian.crossed_kink {
            return self.examine_kink();
        }
        let decrement = self.adopt(&hessian.spectrum);
        let reason = if decrement < CONFIRMED {
            self.polish(&hessian.spectrum)?;
            hessian.refine(self.problem, &self.point)?;
            StopReason::Maximum
        } else if has_kinks && self.end != End::OutOfIterations && decrement < NEARLY_THERE {
            StopReason::Kink
        } else if is_stuck {
            return self.examine_kink();
        } else {
            StopReason::Stalled
        };
        let better = match reason {
            StopReason::Stalled => None,
            _ => escape::along_flat_directions(self.problem, &self.point, &hessian.spectrum)?,
        };
        let decrement = Some(self.adopt(&hessian.spectrum));
        Ok((Verdict { reason, spectrum: Some(hessian.spectrum), decrement }, better))
    }

    fn examine_kink(&mut self) -> Result<(Verdict, Option<Point>), Error> {
        let spectrum = Hessian::over_kinks(self.problem, &self.point)?.map(|hessian| hessian.spectrum);
        let decrement = spectrum.as_ref().map(|spectrum| self.adopt(spectrum));
        let (reason, better) = match (escape::around_kink(self.problem, &self.point, &self.curvature)?, &spectrum) {
            (Kink::Minimum, Some(spectrum)) => {
                (StopReason::Kink, escape::along_flat_directions(self.problem, &self.point, spectrum)?)
            }
            (Kink::Better(point), _) => (StopReason::Stalled, Some(point)),
            _ => (StopReason::Stalled, None),
        };
        Ok((Verdict { reason, spectrum, decrement }, better))
    }

    /// Takes a Hessian as the approximation, and returns the Newton decrement under it.
    fn adopt(&mut self, spectrum: &Spectrum) -> f64 {
        self.curvature = spectrum.positive_definite(FINAL_FLOOR);
        self.curvature.solve(0.0, &self.point.gradient).map_or(f64::MAX, |step| dot(&step, &self.point.gradient))
    }

    /// Takes a last Newton step, or two if the rank is in doubt: beside a curved ridge the least eigenvalue is as
    /// large as the gradient that remains.
    fn polish(&mut self, spectrum: &Spectrum) -> Result<(), Error> {
        let is_in_doubt = weak_directions(spectrum) > 0;
        for _ in 0..=usize::from(is_in_doubt) {
            let step = spectrum.solve(crate::inference::RANK_THRESHOLD, &self.point.gradient);
            let size = |point: &Point| dot(&point.gradient, &point.gradient);
            match self.problem.point(moved(&self.point.position, -1.0, &step))? {
                Some(next) if next.cost <= self.point.cost + 1e-9 && size(&next) < size(&self.point) => {
                    self.point = next
                }
                _ => break,
            }
        }
        Ok(())
    }
}

/// The Hessian at a point that need not be a maximum.
pub(super) fn curvature_at(problem: &Problem, point: &Point) -> Result<Option<Spectrum>, Error> {
    let Some(mut hessian) = Hessian::at(problem, point)? else { return Ok(None) };
    if hessian.crossed_kink {
        return Ok(Hessian::over_kinks(problem, point)?.map(|hessian| hessian.spectrum));
    }
    hessian.refine(problem, point)?;
    Ok(Some(hessian.spectrum))
}
