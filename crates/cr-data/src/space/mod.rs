//! Points, masks and grids.

mod buffer;
mod index;
mod lattice;
mod mask;

use serde::{Deserialize, Serialize};

pub use index::PointIndex;
pub use lattice::Lattice;
pub use mask::Mask;
pub(crate) use mask::repeats;

use crate::error::{Cause, Error};
use crate::limits;

/// A place on the plane, in metres.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Point {
    /// Easting.
    pub x: f64,
    /// Northing.
    pub y: f64,
}

impl Point {
    /// The point (x, y).
    pub const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    /// The square of the straight-line distance.
    pub fn squared_distance(self, other: Self) -> f64 {
        let (dx, dy) = (self.x - other.x, self.y - other.y);
        dx * dx + dy * dy
    }

    /// The straight-line distance.
    pub fn distance(self, other: Self) -> f64 {
        self.squared_distance(other).sqrt()
    }

    /// The lower left and upper right corners of the rectangle that holds `points`, if there are any.
    pub fn bounds(points: &[Self]) -> Option<(Self, Self)> {
        let widen = |(low, high): (Self, Self), p: &Self| {
            (Self::new(low.x.min(p.x), low.y.min(p.y)), Self::new(high.x.max(p.x), high.y.max(p.y)))
        };
        points.first().map(|&first| points.iter().fold((first, first), widen))
    }
}

/// Fails unless every coordinate is finite and of a size that arithmetic can bear.
pub(crate) fn check_points(what: &str, points: &[Point]) -> Result<(), Error> {
    match points.iter().find(|p| !(p.x.abs() <= limits::COORDINATE && p.y.abs() <= limits::COORDINATE)) {
        Some(p) => Err(Cause::bad_value(what, format!("{:e}, {:e}", p.x, p.y), "finite and within 1e10 m").into()),
        None => Ok(()),
    }
}

/// Fails unless a length is such that its square neither vanishes nor overflows.
pub(crate) fn check_positive(what: &str, value: f64) -> Result<(), Error> {
    if (1e-6..=limits::COORDINATE).contains(&value) {
        Ok(())
    } else {
        Err(Cause::bad_value(what, format!("{value:?}"), "from 1e-6 to 1e10 m").into())
    }
}
