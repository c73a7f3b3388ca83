//! The columns and rows on which the cells of a mask lie.

use super::Point;
use crate::error::{Cause, Error};

/// How far a cell may be from its place on the lattice, in cells. Files round their coordinates.
const SLACK: f64 = 0.05;

/// The square lattice under a mask. Columns run east and rows north.
#[derive(Clone, Debug, PartialEq)]
pub struct Lattice {
    origin: Point,
    columns: usize,
    rows: usize,
    cells: Vec<(u32, u32)>,
}

impl Lattice {
    pub(super) fn of(points: &[Point], spacing: f64) -> Result<Self, Error> {
        let origin = Point::bounds(points).unwrap_or_default().0;
        let across = Axis::of(points.iter().map(|p| p.x), spacing);
        let up = Axis::of(points.iter().map(|p| p.y), spacing);
        let place =
            |p: &Point| across.step_of(p.x).zip(up.step_of(p.y)).ok_or(Cause::OffLattice { x: p.x, y: p.y, spacing });
        let cells = points.iter().map(place).collect::<Result<_, _>>()?;
        Ok(Self { origin, columns: across.last as usize + 1, rows: up.last as usize + 1, cells })
    }

    /// The middle of the cell in column 0 and row 0, whether or not the mask has that cell.
    pub fn origin(&self) -> Point {
        self.origin
    }

    /// The width of the bounding rectangle, in cells.
    pub fn columns(&self) -> usize {
        self.columns
    }

    /// The height of the bounding rectangle, in cells.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The (column, row) of each cell, in the order of the mask.
    pub fn cells(&self) -> &[(u32, u32)] {
        &self.cells
    }

    /// Whether the cells fill the bounding rectangle.
    pub fn is_full(&self) -> bool {
        self.columns.checked_mul(self.rows) == Some(self.cells.len())
    }
}

/// Evenly spaced values. The step is measured over the whole span, so that rounding in a file does not add up.
struct Axis {
    start: f64,
    step: f64,
    last: f64,
}

impl Axis {
    fn of(values: impl Iterator<Item = f64>, spacing: f64) -> Self {
        let values = distinct(values);
        let last: f64 = values.windows(2).map(|pair| ((pair[1] - pair[0]) / spacing).round()).sum();
        let (start, end) = (values.first().copied().unwrap_or(0.0), values.last().copied().unwrap_or(0.0));
        let measured = (end - start) / last;
        Self { start, step: if (measured / spacing - 1.0).abs() <= SLACK { measured } else { spacing }, last }
    }

    fn step_of(&self, value: f64) -> Option<u32> {
        let steps = (value - self.start) / self.step;
        let whole = steps.round();
        ((steps - whole).abs() <= SLACK && whole <= self.last && whole < f64::from(u32::MAX)).then_some(whole as u32)
    }
}

/// The distinct values, rising.
pub(super) fn distinct(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let bits: rustc_hash::FxHashSet<u64> = values.map(|value| value.to_bits().swap_bytes()).collect();
    let mut values: Vec<f64> = bits.into_iter().map(|bits| f64::from_bits(bits.swap_bytes())).collect();
    values.sort_unstable_by(f64::total_cmp);
    values
}
