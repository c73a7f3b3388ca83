//! Square cells that stand for a piece of land.

use std::sync::OnceLock;

use serde::{Deserialize, Serialize};

use super::lattice::distinct;
use super::{Lattice, Point, PointIndex, buffer, check_points, check_positive};
use crate::covariates::Covariates;
use crate::error::{Cause, Error};
use crate::limits;
use crate::spec::MaskSpec;

/// Square cells of one size, given by their middles, with covariates: a habitat mask, a region or a grid.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Mask {
    points: Vec<Point>,
    spacing: f64,
    covariates: Covariates,
    #[serde(skip)]
    index: OnceLock<PointIndex>,
}

#[derive(Deserialize)]
struct Stored {
    points: Vec<Point>,
    spacing: f64,
    covariates: Covariates,
}

impl TryFrom<Stored> for Mask {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self, Error> {
        Self::new(stored.points, stored.spacing)?.with_covariates(stored.covariates)
    }
}

impl PartialEq for Mask {
    fn eq(&self, other: &Self) -> bool {
        self.spacing == other.spacing && self.points == other.points && self.covariates == other.covariates
    }
}

impl Mask {
    /// Cells of side `spacing` with these middles.
    ///
    /// # Errors
    /// If there are none or too many, a coordinate is not finite, a cell is repeated, or the spacing is not positive.
    pub fn new(points: Vec<Point>, spacing: f64) -> Result<Self, Error> {
        if points.is_empty() {
            return Err(Cause::setting("mask", "has no cells").into());
        }
        if points.len() > limits::CELLS {
            let what = format!("a mask of {} cells", points.len());
            return Err(Cause::limit(what, limits::CELLS, "use a larger spacing").into());
        }
        check_points("a cell of the mask", &points)?;
        check_positive("the spacing of the mask", spacing)?;
        if let Some((_, again)) = repeats(&points).first() {
            return Err(Cause::duplicate("the cell at", format!("({}, {})", points[*again].x, points[*again].y)).into());
        }
        Ok(Self { covariates: Covariates::new(points.len()), points, spacing, index: OnceLock::new() })
    }

    /// Cells with these middles, whose side is the smallest gap between two distinct values of x, or of y.
    ///
    /// # Errors
    /// As [`Mask::new`], and if the points are all in one place.
    pub fn from_points(points: Vec<Point>) -> Result<Self, Error> {
        check_points("a cell of the mask", &points)?;
        let gap = smallest_gap(points.iter().map(|p| p.x)).min(smallest_gap(points.iter().map(|p| p.y)));
        if gap.is_infinite() && !points.is_empty() {
            return Err(Cause::setting("spacing", "is needed, since one cell does not show its size").into());
        }
        Self::new(points, gap)
    }

    /// The cells within a buffer of `points`, as `spec` describes them. Its files play no part here.
    ///
    /// The bounding rectangle of the points is widened by the buffer, and cells are laid from its lower left corner,
    /// x varying fastest.
    ///
    /// # Errors
    /// If `spec` has no buffer, or would give no cells or more than [`limits::CELLS`].
    pub fn around(points: &[Point], spec: &MaskSpec) -> Result<Self, Error> {
        let (cells, spacing) = buffer::cells_around(points, spec)?;
        Self::new(cells, spacing)
    }

    /// Replaces the covariates.
    ///
    /// # Errors
    /// Unless they have a row for each cell.
    pub fn with_covariates(mut self, covariates: Covariates) -> Result<Self, Error> {
        self.covariates = covariates.fitted_to(self.len(), "cell")?;
        Ok(self)
    }

    /// The cells whose middles pass `keep`, with their covariates.
    ///
    /// # Errors
    /// If none does.
    pub fn filtered(&self, mut keep: impl FnMut(Point) -> bool) -> Result<Self, Error> {
        let kept: Vec<usize> = (0..self.len()).filter(|&cell| keep(self.points[cell])).collect();
        Self::new(kept.iter().map(|&cell| self.points[cell]).collect(), self.spacing)?
            .with_covariates(self.covariates.select(&kept))
    }

    /// The number of cells.
    #[allow(clippy::len_without_is_empty, reason = "a mask always has a cell")]
    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// The middles of the cells.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The side of a cell, in metres.
    pub fn spacing(&self) -> f64 {
        self.spacing
    }

    /// The area of a cell, in hectares.
    pub fn cell_area(&self) -> f64 {
        self.spacing * self.spacing / 10_000.0
    }

    /// The area of all cells, in hectares.
    pub fn area(&self) -> f64 {
        self.cell_area() * self.len() as f64
    }

    /// The covariates, with a row for each cell.
    pub fn covariates(&self) -> &Covariates {
        &self.covariates
    }

    pub(crate) fn covariates_mut(&mut self) -> &mut Covariates {
        &mut self.covariates
    }

    /// The column and row of each cell.
    ///
    /// # Errors
    /// If the cells do not lie on one square lattice.
    pub fn lattice(&self) -> Result<Lattice, Error> {
        Lattice::of(&self.points, self.spacing)
    }

    /// An index of the middles, built on first use.
    pub fn index(&self) -> &PointIndex {
        self.index.get_or_init(|| PointIndex::new(&self.points))
    }

    /// The cell whose middle is nearest to `point`, and the first of those equally near. It is the first cell if the
    /// point is not finite.
    pub fn nearest(&self, point: Point) -> usize {
        self.index().nearest(point).unwrap_or(0)
    }

    /// The cell that holds `point`. A point within 1e-6 of a side from a boundary belongs, of the adjoining cells that
    /// exist, to the one with the greatest x and then the least y.
    pub fn cell_containing(&self, point: Point) -> Option<usize> {
        let near = self.index().within(point, self.spacing);
        let offset = |cell: usize| {
            ((self.points[cell].x - point.x) / self.spacing, (self.points[cell].y - point.y) / self.spacing)
        };
        let holds = |cell: usize, half: f64| offset(cell).0.abs() <= half && offset(cell).1.abs() <= half;
        let on_boundary = near.iter().copied().filter(|&cell| holds(cell, 0.5 + 1e-6));
        on_boundary.max_by_key(|&cell| (offset(cell).0 > 0.0, offset(cell).1 < 0.0)).or_else(|| {
            // Coordinates rounded in a file leave cracks between the cells.
            let mut beside = near.iter().copied().filter(|&cell| holds(cell, 0.51));
            beside
                .next()
                .filter(|_| beside.next().is_some() && self.is_in_crack(point, &near))
                .map(|_| self.nearest(point))
        })
    }

    /// Whether `point` has cells close by on opposite sides.
    fn is_in_crack(&self, point: Point, near: &[usize]) -> bool {
        let close = near.iter().map(|&cell| self.points[cell]);
        let close = close.filter(|p| (p.x - point.x).abs().max((p.y - point.y).abs()) <= 0.51 * self.spacing);
        let half = 0.5 * self.spacing;
        Point::bounds(&close.collect::<Vec<_>>()).is_some_and(|(low, high)| {
            let between = |low: f64, at: f64, high: f64| {
                (low <= at && at <= high) || (low - at).abs().min((high - at).abs()) <= half
            };
            between(low.x, point.x, high.x) && between(low.y, point.y, high.y)
        })
    }
}

/// The positions of each point that has come before: the earlier, and its own.
pub(crate) fn repeats(points: &[Point]) -> Vec<(usize, usize)> {
    let rises_by = |key: fn(&Point) -> (f64, f64)| points.is_sorted_by(|a, b| key(a) < key(b));
    if rises_by(|at| (at.y, at.x)) || rises_by(|at| (-at.y, at.x)) || rises_by(|at| (at.x, at.y)) {
        return Vec::new();
    }
    let mut seen = rustc_hash::FxHashMap::with_capacity_and_hasher(points.len(), Default::default());
    let key = |point: &Point| [point.x, point.y].map(|value| (value + 0.0).to_bits().swap_bytes());
    points.iter().enumerate().filter_map(|(at, point)| Some((seen.insert(key(point), at)?, at))).collect()
}

/// The smallest gap between values that differ by more than the rounding of floating point.
fn smallest_gap(values: impl Iterator<Item = f64>) -> f64 {
    let values = distinct(values);
    let noise = 1e-12 * values.iter().fold(0.0, |largest: f64, value| largest.max(value.abs()));
    values.windows(2).map(|pair| pair[1] - pair[0]).filter(|&gap| gap > noise).fold(f64::INFINITY, f64::min)
}
