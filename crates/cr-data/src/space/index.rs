//! Finding the points near a place.

use super::Point;

/// A k-d tree over a list of points. Queries return positions in that list.
#[derive(Clone, Debug)]
pub struct PointIndex {
    /// Each range holds its median, by x or y in turn, in the middle.
    nodes: Vec<(Point, usize)>,
}

const LEAF: usize = 8;

fn along(point: Point, by_x: bool) -> f64 {
    if by_x { point.x } else { point.y }
}

impl PointIndex {
    /// Indexes `points`, in O(n log n) time.
    pub fn new(points: &[Point]) -> Self {
        let mut nodes: Vec<_> = points.iter().copied().zip(0..).collect();
        arrange(&mut nodes, true);
        Self { nodes }
    }

    /// The point nearest to `place`, and the first of those equally near. `None` if there are no points or `place` is
    /// not finite.
    pub fn nearest(&self, place: Point) -> Option<usize> {
        self.nearest_where(place, |_| true)
    }

    pub(crate) fn nearest_where(&self, place: Point, allowed: impl Fn(usize) -> bool) -> Option<usize> {
        if !(place.x.is_finite() && place.y.is_finite()) {
            return None;
        }
        let mut best = (f64::INFINITY, usize::MAX);
        search(&self.nodes, true, place, &mut |squared, position| {
            if (squared, position) < best && allowed(position) {
                best = (squared, position);
            }
            best.0
        });
        (best.1 != usize::MAX).then_some(best.1)
    }

    /// The points at most `radius` from `place`, in their order in the list.
    pub fn within(&self, place: Point, radius: f64) -> Vec<usize> {
        let mut found = Vec::new();
        search(&self.nodes, true, place, &mut |squared, position| {
            if squared <= radius * radius {
                found.push(position);
            }
            radius * radius
        });
        found.sort_unstable();
        found
    }
}

fn arrange(nodes: &mut [(Point, usize)], by_x: bool) {
    if nodes.len() > LEAF {
        let (low, _, high) =
            nodes.select_nth_unstable_by(nodes.len() / 2, |a, b| along(a.0, by_x).total_cmp(&along(b.0, by_x)));
        arrange(low, !by_x);
        arrange(high, !by_x);
    }
}

/// Shows `visit` the squared distance of every point that may lie within the squared distance that it last returned.
fn search(nodes: &[(Point, usize)], by_x: bool, place: Point, visit: &mut impl FnMut(f64, usize) -> f64) {
    if nodes.len() <= LEAF {
        for &(point, position) in nodes {
            visit(point.squared_distance(place), position);
        }
        return;
    }
    let middle = nodes.len() / 2;
    let (pivot, position) = nodes[middle];
    let offset = along(place, by_x) - along(pivot, by_x);
    let (low, high) = (&nodes[..middle], &nodes[middle + 1..]);
    let (near, far) = if offset < 0.0 { (low, high) } else { (high, low) };
    search(near, !by_x, place, visit);
    if offset * offset <= visit(pivot.squared_distance(place), position) {
        search(far, !by_x, place, visit);
    }
}
