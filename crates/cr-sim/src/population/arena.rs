//! The region in which animals live.

use std::sync::Arc;

use cr_data::{Mask, Point};

use crate::Stream;
use crate::error::{self, Error};

const SQUARE_METRES_PER_HECTARE: f64 = 10_000.0;

/// The region that holds the activity centres: a rectangle, or the square cells of a mask.
#[derive(Clone, Debug)]
pub struct Arena {
    bounds: Rectangle,
    mask: Option<Arc<Mask>>,
}

impl Arena {
    /// The bounding rectangle of `points`, widened by `buffer` on each side.
    ///
    /// # Errors
    /// If the buffer is negative or the rectangle has no area.
    pub fn around(points: &[Point], buffer: f64) -> Result<Self, Error> {
        let bounds = Rectangle::around(points, error::not_negative("the buffer", buffer)?);
        error::positive("the width of the arena", bounds.width())?;
        error::positive("the height of the arena", bounds.height())?;
        Ok(Self { bounds, mask: None })
    }

    /// The cells of a mask.
    pub fn mask(mask: impl Into<Arc<Mask>>) -> Self {
        let mask = mask.into();
        Self { bounds: Rectangle::around(mask.points(), mask.spacing() / 2.0), mask: Some(mask) }
    }

    /// The area, in hectares.
    pub fn area(&self) -> f64 {
        self.mask.as_ref().map_or(self.bounds.area(), |mask| mask.len() as f64 * mask.cell_area())
    }

    /// The lower left and upper right corners of the bounding rectangle.
    pub fn corners(&self) -> [Point; 2] {
        [self.bounds.low, self.bounds.high]
    }

    /// Whether the point is inside.
    pub fn contains(&self, point: Point) -> bool {
        self.bounds.contains(point) && self.mask.as_ref().is_none_or(|mask| mask.cell_containing(point).is_some())
    }

    /// Whether it is a rectangle, as a mask is if it fills one.
    pub fn is_rectangle(&self) -> bool {
        self.as_rectangle().is_some()
    }

    /// A hectare for populations whose locations mean nothing.
    pub(crate) fn nominal() -> Self {
        Self { bounds: Rectangle::around(&[Point { x: 0.0, y: 0.0 }], 50.0), mask: None }
    }

    pub(crate) fn cells(&self) -> Option<&Mask> {
        self.mask.as_deref()
    }

    /// The arena as a rectangle, unless it is a mask that does not fill one.
    pub(crate) fn as_rectangle(&self) -> Option<Rectangle> {
        let slack = self.mask.as_ref().map_or(f64::INFINITY, |mask| mask.cell_area() / 2.0);
        ((self.bounds.area() - self.area()).abs() < slack).then_some(self.bounds)
    }

    pub(crate) fn uniform_point(&self, stream: &mut Stream) -> Point {
        match &self.mask {
            Some(mask) => point_in_cell(mask, stream.index(mask.len()), stream),
            None => self.bounds.uniform_point(stream),
        }
    }
}

/// A point uniform within one cell of a mask.
pub(crate) fn point_in_cell(mask: &Mask, cell: usize, stream: &mut Stream) -> Point {
    let (middle, side) = (mask.points()[cell], mask.spacing());
    Point { x: middle.x + side * (stream.uniform() - 0.5), y: middle.y + side * (stream.uniform() - 0.5) }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Rectangle {
    pub low: Point,
    pub high: Point,
}

impl Rectangle {
    pub fn around(points: &[Point], margin: f64) -> Self {
        let least = |of: fn(&Point) -> f64| points.iter().map(of).fold(f64::INFINITY, f64::min) - margin;
        Self {
            low: Point { x: least(|p| p.x), y: least(|p| p.y) },
            high: Point { x: -least(|p| -p.x), y: -least(|p| -p.y) },
        }
    }

    pub fn width(&self) -> f64 {
        self.high.x - self.low.x
    }

    pub fn height(&self) -> f64 {
        self.high.y - self.low.y
    }

    pub fn area(&self) -> f64 {
        self.width() * self.height() / SQUARE_METRES_PER_HECTARE
    }

    pub fn contains(&self, point: Point) -> bool {
        (self.low.x..=self.high.x).contains(&point.x) && (self.low.y..=self.high.y).contains(&point.y)
    }

    pub fn uniform_point(&self, stream: &mut Stream) -> Point {
        Point { x: self.low.x + self.width() * stream.uniform(), y: self.low.y + self.height() * stream.uniform() }
    }

    /// The point as on a torus.
    pub fn wrap(&self, point: Point) -> Point {
        self.fold(point, |offset, side| offset.rem_euclid(side))
    }

    /// The point mirrored in the sides until it is inside.
    pub fn reflect(&self, point: Point) -> Point {
        self.fold(point, |offset, side| side - (offset.rem_euclid(2.0 * side) - side).abs())
    }

    /// Where the straight path from inside to `to` ends or meets the boundary.
    pub fn stop(&self, from: Point, to: Point) -> Point {
        let share = |from: f64, to: f64, low: f64, high: f64| {
            let limit = to.clamp(low, high);
            if limit == to { 1.0 } else { (limit - from) / (to - from) }
        };
        let t = share(from.x, to.x, self.low.x, self.high.x).min(share(from.y, to.y, self.low.y, self.high.y));
        let end = Point { x: from.x + t * (to.x - from.x), y: from.y + t * (to.y - from.y) };
        Point { x: end.x.clamp(self.low.x, self.high.x), y: end.y.clamp(self.low.y, self.high.y) }
    }

    fn fold(&self, point: Point, rule: fn(f64, f64) -> f64) -> Point {
        Point {
            x: self.low.x + rule(point.x - self.low.x, self.width()),
            y: self.low.y + rule(point.y - self.low.y, self.height()),
        }
    }
}
