//! Regular arrays of detectors, for planning a survey.

use cr_data::{Detectors, Point};

use crate::error::{self, Error};

/// Where to put detectors: a grid, a line, or several of them together.
#[derive(Clone, Debug, PartialEq)]
pub struct Layout {
    blocks: Vec<Block>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct Block {
    columns: usize,
    rows: usize,
    spacing: f64,
    row_spacing: f64,
    origin: Point,
    degrees: f64,
}

impl Layout {
    /// `columns` by `rows` detectors, `spacing` apart, from (0, 0). x varies fastest.
    pub fn grid(columns: usize, rows: usize, spacing: f64) -> Self {
        Self::lines(rows, columns, spacing, spacing)
    }

    /// Parallel lines along x, each of `length` detectors `spacing` apart, with `gap` between the lines.
    pub fn lines(lines: usize, length: usize, spacing: f64, gap: f64) -> Self {
        let origin = Point { x: 0.0, y: 0.0 };
        Self { blocks: vec![Block { columns: length, rows: lines, spacing, row_spacing: gap, origin, degrees: 0.0 }] }
    }

    /// Turns the layout anticlockwise about (0, 0).
    #[must_use]
    pub fn rotated(mut self, degrees: f64) -> Self {
        for block in &mut self.blocks {
            block.origin = rotate(block.origin, degrees);
            block.degrees += degrees;
        }
        self
    }

    /// Moves the layout by `x` and `y`.
    #[must_use]
    pub fn shifted(mut self, x: f64, y: f64) -> Self {
        for block in &mut self.blocks {
            block.origin = Point { x: block.origin.x + x, y: block.origin.y + y };
        }
        self
    }

    /// Adds the detectors of `other` after these.
    #[must_use]
    pub fn and(mut self, other: Self) -> Self {
        self.blocks.extend(other.blocks);
        self
    }

    /// The locations.
    ///
    /// # Errors
    /// If a spacing is not positive, a position is not finite, or there are no detectors or too many.
    pub fn points(&self) -> Result<Vec<Point>, Error> {
        let count: f64 = self.blocks.iter().map(|block| block.columns as f64 * block.rows as f64).sum();
        error::manageable("detectors", error::positive("the number of detectors", count)?)?;
        let mut points = Vec::with_capacity(count as usize);
        for block in &self.blocks {
            error::positive("the spacing of detectors", block.spacing)?;
            error::positive("the gap between lines", block.row_spacing)?;
            error::finite("the position of a layout", block.origin.x + block.origin.y + block.degrees)?;
            points.extend((0..block.columns * block.rows).map(|k| block.point(k % block.columns, k / block.columns)));
        }
        Ok(points)
    }

    /// The detectors, labelled from 1 and always in use.
    ///
    /// # Errors
    /// As for [`points`](Self::points).
    pub fn detectors(&self) -> Result<Detectors, Error> {
        Ok(Detectors::new(self.points()?)?)
    }
}

impl Block {
    fn point(&self, column: usize, row: usize) -> Point {
        let offset = rotate(Point { x: column as f64 * self.spacing, y: row as f64 * self.row_spacing }, self.degrees);
        Point { x: self.origin.x + offset.x, y: self.origin.y + offset.y }
    }
}

fn rotate(point: Point, degrees: f64) -> Point {
    let (sin, cos) = degrees.to_radians().sin_cos();
    Point { x: point.x * cos - point.y * sin, y: point.x * sin + point.y * cos }
}
