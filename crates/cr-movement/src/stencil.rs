//! A kernel laid on a square lattice.

use std::f64::consts::{PI, SQRT_2, TAU};

use crate::{AnyKernel, Error, Law, law::WithSlopes};

/// The greatest radius, in cells.
const MOST_RADIUS: usize = 200;
/// Smaller weights are taken as 0, so that no product of them slows the arithmetic.
const LEAST_WEIGHT: f64 = 1e-250;

/// How a kernel becomes weights on the offsets `(u, v)` of a lattice, for `u² + v² ≤ (radius + ½)²`.
///
/// A cell off the centre weighs its area times the density at its middle, and the centre has the chance of ending within a
/// circle of its own area. The weights are then scaled to sum to 1.
#[derive(Clone, Debug)]
#[must_use]
pub struct Stencil {
    pub(crate) kernel: AnyKernel,
    pub(crate) spacing: f64,
    pub(crate) radius: usize,
    is_sparse: bool,
    zero_cell_radius: f64,
}

/// The chances of the offsets of a [`Stencil`] at one set of parameters.
#[derive(Clone, Debug, Default)]
pub struct Weights {
    radius: usize,
    spacing: f64,
    /// For `u` and `v` from 0 to the radius, `v` varying fastest. `None` for a cell that is not part of the kernel.
    quadrant: Vec<Option<WithSlopes>>,
}

impl Stencil {
    /// The full kernel, with a radius of 30 cells whose side is `spacing` metres.
    pub fn new(kernel: impl Into<AnyKernel>, spacing: f64) -> Self {
        Self { kernel: kernel.into(), spacing, radius: 30, is_sparse: false, zero_cell_radius: PI.sqrt().recip() }
    }

    /// Sets the radius in cells, from 1 to 200.
    pub fn radius(self, radius: usize) -> Self {
        Self { radius, ..self }
    }

    /// Keeps only the centre and eight spokes, each cell standing for its share of its ring. This repeats analyses made with
    /// openCR's default kernel, and is no faster here.
    pub fn sparse(self, is_sparse: bool) -> Self {
        Self { is_sparse, ..self }
    }

    /// Sets the radius, in cells, of the circle whose chance the centre cell has. With 0 it is weighted like any other cell.
    pub fn zero_cell_radius(self, zero_cell_radius: f64) -> Self {
        Self { zero_cell_radius, ..self }
    }

    /// The distance in metres beyond which no step ends.
    pub fn extent(&self) -> f64 {
        (self.radius as f64 + 0.5) * self.spacing
    }

    /// The weights at the parameters `a` and `b`. One that the kernel lacks is ignored.
    ///
    /// # Errors
    /// If the settings are impossible, or the weights are negative, not finite or all zero.
    pub fn weights(&self, a: f64, b: f64) -> Result<Weights, Error> {
        self.check()?;
        let mut weights = Weights::default();
        self.fill([a, b], &mut weights)?;
        Ok(weights)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        let kernel = self.kernel.built_in();
        let is_infinite_at_zero = kernel.is_some_and(|kernel| matches!(kernel.law(), Law::Rde | Law::Rdg | Law::Rdl));
        if let Some(kernel) = kernel.filter(|kernel| matches!(kernel.law(), Law::Static | Law::Independent)) {
            Err(Error::NotOnLattice(kernel))
        } else if self.kernel.parameters() > 2 {
            Err(Error::TooManyParameters(self.kernel.parameters()))
        } else if !(self.spacing > 0.0 && self.spacing.is_finite()) {
            Err(Error::Spacing(self.spacing))
        } else if !(1..=MOST_RADIUS).contains(&self.radius) {
            Err(Error::Radius { radius: self.radius, limit: MOST_RADIUS })
        } else if !(0.0..1e6).contains(&self.zero_cell_radius) || self.zero_cell_radius == 0.0 && is_infinite_at_zero {
            Err(Error::ZeroCellRadius { radius: self.zero_cell_radius })
        } else {
            Ok(())
        }
    }

    /// The weight of one offset before scaling, unless it is not part of the kernel.
    fn raw(&self, u: usize, v: usize, [a, b]: [f64; 2]) -> Option<WithSlopes> {
        let cells = (u as f64).hypot(v as f64);
        let share = match (u, v) {
            _ if u * u + v * v > self.radius * (self.radius + 1) => return None,
            _ if !self.is_sparse || cells == 0.0 => 1.0,
            (1, 1) => TAU * cells / 8.0 * SQRT_2,
            _ if u == 0 || v == 0 || u == v => TAU * cells / 8.0,
            _ => return None,
        };
        let circle = (cells == 0.0 && self.zero_cell_radius > 0.0)
            .then(|| self.kernel.within(self.zero_cell_radius * self.spacing, a, b));
        circle.flatten().or_else(|| {
            Some(scaled(self.kernel.density(cells * self.spacing, a, b), share * self.spacing * self.spacing))
        })
    }

    pub(crate) fn fill(&self, parameters: [f64; 2], weights: &mut Weights) -> Result<(), Error> {
        let (side, [a, b]) = (self.radius + 1, parameters);
        (weights.radius, weights.spacing) = (self.radius, self.spacing);
        weights.quadrant.resize(side * side, None);
        let (mut total, mut is_valid): (WithSlopes, _) = ((0.0, [0.0; 2]), true);
        for (u, v) in (0..side).flat_map(|u| (0..=u).map(move |v| (u, v))) {
            let cell = self.raw(u, v, parameters);
            (weights.quadrant[u * side + v], weights.quadrant[v * side + u]) = (cell, cell);
            let copies = if u == 0 {
                1.0
            } else if v == 0 || u == v {
                4.0
            } else {
                8.0
            };
            let (value, slopes) = scaled(cell.unwrap_or_default(), copies);
            total = (total.0 + value, [total.1[0] + slopes[0], total.1[1] + slopes[1]]);
            is_valid &= value >= 0.0;
        }
        let inflated = self.kernel.built_in().and_then(|kernel| kernel.staying_parameter());
        let staying = inflated.map_or(0.0, |index| parameters[index]);
        for (position, (value, slopes)) in
            weights.quadrant.iter_mut().enumerate().filter_map(|(at, cell)| Some((at, cell.as_mut()?)))
        {
            let (share, is_centre) = (*value / total.0, f64::from(position == 0));
            *slopes = [0, 1].map(|index| (1.0 - staying) * (slopes[index] - share * total.1[index]) / total.0);
            inflated.into_iter().for_each(|index| slopes[index] = is_centre - share);
            *value = (1.0 - staying) * share + staying * is_centre;
            if share < LEAST_WEIGHT && position > 0 {
                (*value, *slopes) = (0.0, [0.0; 2]);
            }
        }
        if is_valid && total.0.is_normal() && (0.0..=1.0).contains(&staying) {
            Ok(())
        } else {
            Err(Error::Weights { a, b })
        }
    }
}

fn scaled((value, slopes): WithSlopes, factor: f64) -> WithSlopes {
    (value * factor, slopes.map(|slope| slope * factor))
}

impl Weights {
    /// Each offset `(u, v)` of the kernel, in cells, with its chance.
    pub fn cells(&self) -> impl Iterator<Item = ((isize, isize), f64)> + '_ {
        let radius = self.radius as isize;
        let offsets = (-radius..=radius).flat_map(move |u| (-radius..=radius).map(move |v| (u, v)));
        offsets.filter_map(|(u, v)| Some(((u, v), self.cell(u.unsigned_abs(), v.unsigned_abs())?.0)))
    }

    /// The mean length of a step, in metres.
    pub fn mean_distance(&self) -> f64 {
        self.cells().map(|((u, v), chance)| chance * (u as f64).hypot(v as f64)).sum::<f64>() * self.spacing
    }

    pub(crate) fn cell(&self, u: usize, v: usize) -> Option<WithSlopes> {
        *self.quadrant.get(u * (self.radius + 1) + v).filter(|_| v <= self.radius)?
    }
}
