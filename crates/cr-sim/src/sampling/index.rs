//! A quadtree of the plane, each of whose squares lists the detectors near it in rings of growing distance.
//!
//! Squares are made when first visited. They depend only on the detectors, so one index serves all parameters and threads.

use std::sync::OnceLock;

use cr_data::Point;

use crate::population::Rectangle;

/// The rings around a square. Each is half as wide as the square's side.
pub(crate) const RINGS: usize = 16;

/// The deepest level below the root.
pub(crate) const MAX_DEPTH: usize = 24;

#[derive(Debug)]
pub(crate) struct Index {
    points: Vec<Point>,
    everyone: Vec<u32>,
    root: Square,
}

#[derive(Debug)]
pub(crate) struct Square {
    middle: Point,
    half_side: f64,
    /// The detectors within the outermost ring, ring after ring.
    near: Vec<u32>,
    starts: [u32; RINGS + 1],
    /// The length of each [`band`](Index::band).
    pub counts: [f64; RINGS + 1],
    quarters: [OnceLock<Box<Square>>; 4],
}

impl Index {
    pub fn new(points: &[Point]) -> Self {
        let bounds = Rectangle::around(points, 0.0);
        let middle = Point { x: bounds.low.x.midpoint(bounds.high.x), y: bounds.low.y.midpoint(bounds.high.y) };
        // Wide enough for any usual buffer. Animals beyond it fall in the nearest square, whose bounds hold for them too.
        let half_side = 64.0 * bounds.width().max(bounds.height()).max(10.0);
        let everyone: Vec<u32> = (0..points.len() as u32).collect();
        Self { root: Square::new(middle, half_side, &everyone, points), points: points.to_vec(), everyone }
    }

    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The least distance from a square of this depth to the detectors of a ring, or, for `RINGS`, to all the others.
    /// It is a shade short, so that rounding cannot put a detector inside it.
    pub fn inner_radius(&self, depth: usize, ring: usize) -> f64 {
        ring as f64 * self.root.half_side / f64::from(1_u32 << depth) * (1.0 - 1e-6)
    }

    /// The square of this depth that holds the point.
    #[inline]
    pub fn square(&self, point: Point, depth: usize) -> &Square {
        (0..depth).fold(&self.root, |square, _| square.quarter(point, &self.points))
    }

    /// The detectors of each ring of the square, then all the detectors, of which `is_far` tells the remaining ones.
    #[inline]
    pub fn band<'a>(&'a self, square: &'a Square, ring: usize) -> &'a [u32] {
        match ring {
            RINGS => &self.everyone,
            _ => &square.near[square.starts[ring] as usize..square.starts[ring + 1] as usize],
        }
    }

    pub fn is_far(&self, square: &Square, detector: usize) -> bool {
        ring_of(self.points[detector], square.middle, square.half_side) >= RINGS
    }
}

impl Square {
    fn new(middle: Point, half_side: f64, candidates: &[u32], points: &[Point]) -> Self {
        let ring = |&k: &u32| (ring_of(points[k as usize], middle, half_side), k);
        let ringed: Vec<_> = candidates.iter().map(ring).filter(|&(ring, _)| ring < RINGS).collect();
        let mut starts = [0; RINGS + 1];
        ringed.iter().for_each(|&(ring, _)| starts[ring + 1] += 1);
        (0..RINGS).for_each(|ring| starts[ring + 1] += starts[ring]);
        let (mut near, mut next) = (vec![0; ringed.len()], starts);
        for (ring, k) in ringed {
            near[next[ring] as usize] = k;
            next[ring] += 1;
        }
        let count = |ring| if ring < RINGS { f64::from(starts[ring + 1] - starts[ring]) } else { points.len() as f64 };
        Self { middle, half_side, near, starts, counts: std::array::from_fn(count), quarters: Default::default() }
    }

    #[inline]
    fn quarter(&self, point: Point, points: &[Point]) -> &Self {
        let (east, north) = (point.x >= self.middle.x, point.y >= self.middle.y);
        self.quarters[usize::from(east) + 2 * usize::from(north)].get_or_init(|| {
            let half_side = self.half_side / 2.0;
            let shift = |forward| if forward { half_side } else { -half_side };
            let middle = Point { x: self.middle.x + shift(east), y: self.middle.y + shift(north) };
            Box::new(Self::new(middle, half_side, &self.near, points))
        })
    }
}

fn ring_of(point: Point, middle: Point, half_side: f64) -> usize {
    let dx = ((point.x - middle.x).abs() - half_side).max(0.0);
    let dy = ((point.y - middle.y).abs() - half_side).max(0.0);
    ((dx * dx + dy * dy).sqrt() / half_side) as usize
}
