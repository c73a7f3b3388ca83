//! Points sorted into square bins, for finding those in a rectangle without allocating.

use cr_data::Point;

/// An upright rectangle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Rectangle {
    pub low: Point,
    pub high: Point,
}

impl Rectangle {
    pub fn around(points: &[Point]) -> Self {
        let origin = Point::new(0.0, 0.0);
        let (low, high) = Point::bounds(points).unwrap_or((origin, origin));
        Self { low, high }
    }

    pub fn widened(self, by: f64) -> Self {
        Self { low: Point::new(self.low.x - by, self.low.y - by), high: Point::new(self.high.x + by, self.high.y + by) }
    }

    pub fn middle(self) -> Point {
        Point::new(0.5 * (self.low.x + self.high.x), 0.5 * (self.low.y + self.high.y))
    }

    pub fn longer_side(self) -> f64 {
        (self.high.x - self.low.x).max(self.high.y - self.low.y)
    }

    /// The square of the distance to the nearest point of the rectangle.
    #[inline]
    pub fn squared_gap(&self, point: Point) -> f64 {
        let larger = |a: f64, b: f64| if a > b { a } else { b };
        let dx = larger(larger(self.low.x - point.x, point.x - self.high.x), 0.0);
        let dy = larger(larger(self.low.y - point.y, point.y - self.high.y), 0.0);
        dx * dx + dy * dy
    }
}

pub(crate) struct Bins {
    origin: Point,
    per_metre: f64,
    columns: usize,
    rows: usize,
    starts: Vec<u32>,
    members: Vec<u32>,
}

impl Bins {
    pub fn new(points: &[Point]) -> Self {
        let bounds = Rectangle::around(points);
        let across = (points.len() as f64).sqrt().max(1.0);
        let per_metre = across / bounds.longer_side().max(1e-9);
        let count = |length: f64| (length * per_metre) as usize + 1;
        let (columns, rows) = (count(bounds.high.x - bounds.low.x), count(bounds.high.y - bounds.low.y));
        let mut bins = Self { origin: bounds.low, per_metre, columns, rows, starts: Vec::new(), members: Vec::new() };
        let bin_of = |point: Point| {
            let (column, row) = bins.place(point);
            row * columns + column
        };
        let mut sorted: Vec<(usize, u32)> =
            points.iter().zip(0..).map(|(&point, index)| (bin_of(point), index)).collect();
        sorted.sort_unstable();
        bins.starts = (0..=columns * rows).map(|bin| sorted.partition_point(|entry| entry.0 < bin) as u32).collect();
        bins.members = sorted.into_iter().map(|entry| entry.1).collect();
        bins
    }

    /// The column and row of the nearest bin.
    #[inline]
    fn place(&self, point: Point) -> (usize, usize) {
        let index = |offset: f64, count: usize| ((offset * self.per_metre) as usize).min(count - 1);
        (index(point.x - self.origin.x, self.columns), index(point.y - self.origin.y, self.rows))
    }

    /// Every point in the rectangle, and some just outside it.
    #[inline]
    pub fn candidates(&self, within: Rectangle) -> impl Iterator<Item = u32> + '_ {
        let ((left, bottom), (right, top)) = (self.place(within.low), self.place(within.high));
        (bottom..=top).flat_map(move |row| {
            let first = row * self.columns;
            self.members[self.starts[first + left] as usize..self.starts[first + right.max(left) + 1] as usize]
                .iter()
                .copied()
        })
    }
}
