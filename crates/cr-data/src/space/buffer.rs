//! Laying cells round detectors, row by row, without visiting every pair of cell and detector.

use super::{Point, check_points, check_positive};
use crate::error::{Cause, Error};
use crate::limits;
use crate::spec::{Anchor, MaskShape, MaskSpec};

const DEFAULT_COLUMNS: usize = 64;
/// Relative allowance for rounding, so that a cell exactly on an edge is kept wherever the origin is.
const ALLOWANCE: f64 = 1e-9;

/// The candidate middles along one side of the rectangle.
#[derive(Clone, Copy)]
struct Axis {
    edge: f64,
    shift: f64,
    spacing: f64,
    count: f64,
}

impl Axis {
    fn new(edge: f64, length: f64, spacing: f64, anchor: Anchor) -> Self {
        let (shift, count) = match anchor {
            Anchor::Corner => (0.5, (length / spacing + 0.5 + 1e-10).floor()),
            Anchor::Centre => (0.0, (length / spacing * (1.0 + ALLOWANCE)).floor() + 1.0),
        };
        Self { edge, shift, spacing, count }
    }

    fn at(self, step: usize) -> f64 {
        self.edge + (step as f64 + self.shift) * self.spacing
    }

    /// The steps whose middles lie in [low, high], as a half-open range.
    fn span(self, low: f64, high: f64) -> (usize, usize) {
        let steps = |value: f64| (value - self.edge) / self.spacing - self.shift;
        (steps(low).ceil() as usize, (steps(high).floor() + 1.0).min(self.count) as usize)
    }
}

pub(super) fn cells_around(points: &[Point], spec: &MaskSpec) -> Result<(Vec<Point>, f64), Error> {
    check_points("a detector", points)?;
    let buffer = spec.buffer.ok_or_else(|| Cause::setting("mask", "needs a `buffer` or a `file`"))?;
    if !(0.0..=limits::COORDINATE).contains(&buffer) {
        return Err(Cause::bad_value("the buffer of the mask", buffer, "0 or more, and finite").into());
    }
    let (low, high) = Point::bounds(points).ok_or_else(|| Cause::setting("buffer", "needs detectors to surround"))?;
    let (width, height) = (high.x - low.x + 2.0 * buffer, high.y - low.y + 2.0 * buffer);
    let spacing = match (spec.spacing, spec.nx) {
        (Some(_), Some(_)) => return Err(Cause::setting("spacing", "and `nx` say the same thing; give one").into()),
        (Some(spacing), None) => spacing,
        (None, Some(0)) => return Err(Cause::bad_value("nx", 0, "1 or more").into()),
        (None, Some(nx)) if nx > limits::CELLS => {
            return Err(Cause::limit("`nx`", limits::CELLS, "lower it, or give a `spacing`").into());
        }
        (None, nx) => width / nx.unwrap_or(DEFAULT_COLUMNS) as f64,
    };
    check_positive("the spacing of the mask", spacing)?;
    let anchor = spec.anchor.unwrap_or_default();
    let across = Axis::new(low.x - buffer, width, spacing, anchor);
    let up = Axis::new(low.y - buffer, height, spacing, anchor);
    let cells = match spec.shape.unwrap_or_default() {
        _ if across.count.max(up.count) > limits::CELLS as f64 => None,
        MaskShape::Traprect => rectangle(across, up),
        MaskShape::Trapbuffer => discs(points, buffer * (1.0 + ALLOWANCE), across, up),
    };
    let what = || format!("the number of cells at a spacing of {spacing} m and a buffer of {buffer} m");
    let remedy = "raise `spacing` or lower `nx` or `buffer`, and check their units";
    match cells.ok_or_else(|| Cause::limit(what(), limits::CELLS, remedy))? {
        cells if cells.is_empty() => {
            Err(Cause::setting("mask", "has no cells; raise `buffer` or lower `spacing`").into())
        }
        cells => Ok((cells, spacing)),
    }
}

fn rectangle(across: Axis, up: Axis) -> Option<Vec<Point>> {
    let row = |row| (0..across.count as usize).map(move |column| Point::new(across.at(column), up.at(row)));
    (across.count * up.count <= limits::CELLS as f64).then(|| (0..up.count as usize).flat_map(row).collect())
}

fn discs(points: &[Point], radius: f64, across: Axis, up: Axis) -> Option<Vec<Point>> {
    if (radius / across.spacing).powi(2) > limits::CELLS as f64 {
        return None;
    }
    let mut points = points.to_vec();
    points.sort_unstable_by(|a, b| a.y.total_cmp(&b.y));
    let (mut cells, mut spans) = (Vec::new(), Vec::new());
    for y in (0..up.count as usize).map(|row| up.at(row)) {
        let band = &points[points.partition_point(|p| y - p.y > radius)..];
        spans.clear();
        spans.extend(band.iter().take_while(|p| p.y - y <= radius).map(|p| {
            let half = (radius * radius - (p.y - y).powi(2)).max(0.0).sqrt();
            across.span(p.x - half, p.x + half)
        }));
        spans.sort_unstable();
        let mut next = 0;
        for &(start, end) in &spans {
            cells.extend((start.max(next)..end).map(|column| Point::new(across.at(column), y)));
            next = next.max(end);
        }
        if cells.len() > limits::CELLS {
            return None;
        }
    }
    Some(cells)
}
