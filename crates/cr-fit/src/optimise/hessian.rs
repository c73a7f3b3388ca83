//! The Hessian, from differences of the gradient.

use super::problem::{Point, Problem};
use crate::linalg::{Spectrum, Symmetric, add_scaled, dot, moved, unit_vector};
use crate::{Error, Stage, parallel};

/// How many eigenvalues are too small for forward differences to be trusted, or so small that they may only be due to
/// the gradient that remains beside a curved ridge.
pub(super) fn weak_directions(spectrum: &Spectrum) -> usize {
    let least = 1_f64.clamp(1e-4 * spectrum.greatest(), 1e-3 * spectrum.greatest());
    spectrum.values.iter().take_while(|&&value| value < least).count()
}

/// A way to difference the gradient, with its step in standardised coefficients.
#[derive(Clone, Copy, PartialEq)]
enum Difference {
    Forward(f64),
    Central(f64),
}

const FORWARD: Difference = Difference::Forward(2e-6);
const CENTRAL: Difference = Difference::Central(1e-4);
const OF_NUMERICAL_GRADIENT: Difference = Difference::Central(1e-3);
const OVER_KINKS: Difference = Difference::Central(0.015);

pub(super) struct Hessian {
    pub spectrum: Spectrum,
    /// Whether a short step crossed a jump in the gradient, which makes the matrix meaningless.
    pub crossed_kink: bool,
}

impl Hessian {
    /// The cheapest Hessian that the problem allows: one gradient for each coordinate, if it is smooth.
    pub fn at(problem: &Problem, point: &Point) -> Result<Option<Self>, Error> {
        let usual = if problem.smoothness.numerical { OF_NUMERICAL_GRADIENT } else { FORWARD };
        Self::by(problem, point, |axis| if problem.is_kinked(axis) { OVER_KINKS } else { usual })
    }

    /// A rough Hessian that serves only to start a search.
    pub fn rough(problem: &Problem, point: &Point) -> Result<Option<Self>, Error> {
        let step = |axis| if problem.is_kinked(axis) { 0.015 } else { 1e-3 };
        Self::by(problem, point, |axis| Difference::Forward(step(axis)))
    }

    /// The mean curvature over steps long enough to span a kink.
    pub fn over_kinks(problem: &Problem, point: &Point) -> Result<Option<Self>, Error> {
        Self::by(problem, point, |_| OVER_KINKS)
    }

    fn by(problem: &Problem, point: &Point, way: impl Fn(usize) -> Difference + Sync) -> Result<Option<Self>, Error> {
        let size = problem.size();
        let column = |_: &mut (), axis| Column::along(problem, point, &unit_vector(size, axis), way(axis));
        let columns: Result<Option<Vec<_>>, _> = parallel::map_with(size, || (), column).into_iter().collect();
        let Some(columns) = columns? else { return Ok(None) };
        let crossed_kink = columns.iter().any(|column| column.crossed_kink);
        let spectrum = Symmetric::from_fn(size, |i, j| columns[j].values[i]).spectrum();
        Ok(spectrum.map(|spectrum| Self { spectrum, crossed_kink }))
    }

    /// Measures the weak directions again by central differences, at two gradients each. An error in the other
    /// directions reaches the small eigenvalues only in second order, so those need no second look.
    pub fn refine(&mut self, problem: &Problem, point: &Point) -> Result<(), Error> {
        let Spectrum { values, vectors } = &self.spectrum;
        let weak = weak_directions(&self.spectrum);
        if weak == 0 || !problem.smoothness.kinked.is_empty() {
            return Ok(());
        }
        let way = if problem.smoothness.numerical { OF_NUMERICAL_GRADIENT } else { CENTRAL };
        let column = |_: &mut (), index: usize| Column::along(problem, point, &vectors[index], way);
        let columns: Result<Option<Vec<_>>, _> = parallel::map_with(weak, || (), column).into_iter().collect();
        let Some(columns) = columns? else { return Ok(()) };
        let in_eigenbasis = Symmetric::from_fn(values.len(), |i, j| match (columns.get(j), columns.get(i)) {
            (Some(column), _) => dot(&vectors[i], &column.values),
            (None, Some(column)) => dot(&vectors[j], &column.values),
            (None, None) => f64::from(i == j) * values[i],
        });
        if let Some(mut refined) = in_eigenbasis.spectrum() {
            for vector in &mut refined.vectors {
                let weights = std::mem::replace(vector, vec![0.0; values.len()]);
                weights.iter().zip(vectors).for_each(|(&weight, old)| add_scaled(vector, weight, old));
            }
            self.spectrum = refined;
        }
        Ok(())
    }
}

/// The Hessian times one direction.
struct Column {
    values: Vec<f64>,
    crossed_kink: bool,
}

impl Column {
    /// Uses whichever side is feasible, and gives nothing if neither is.
    fn along(problem: &Problem, point: &Point, direction: &[f64], way: Difference) -> Result<Option<Self>, Error> {
        let (Difference::Forward(step) | Difference::Central(step)) = way;
        let at = |length| problem.point_for(Stage::Curvature, moved(&point.position, length, direction));
        let ahead = at(step)?;
        let behind = if ahead.is_none() || matches!(way, Difference::Central(_)) { at(-step)? } else { None };
        let span = step * (f64::from(ahead.is_some()) + f64::from(behind.is_some()));
        let (ahead, behind) = (ahead.as_ref().unwrap_or(point), behind.as_ref().unwrap_or(point));
        let values =
            ahead.gradient.iter().zip(&behind.gradient).map(|(ahead, behind)| (ahead - behind) / span).collect();
        // Over so short a step the trapezium rule is exact to rounding, unless the slope jumps on the way.
        let trapezium = 0.5 * span * (dot(&ahead.gradient, direction) + dot(&behind.gradient, direction));
        let misfit = (ahead.cost - behind.cost - trapezium).abs();
        let crossed_kink = way == FORWARD && misfit > 0.02 * span + 1e-11 * point.cost.abs();
        Ok((span > 0.0).then_some(Self { values, crossed_kink }))
    }
}
