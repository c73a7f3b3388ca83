//! The data of one session, as a proxy sees them.

use cr_data::{Detection, Detectors, Point};
use cr_sim::Histories;

/// What one session recorded, in the real survey or a simulated one.
#[derive(Clone, Debug)]
pub struct Catch<'a> {
    pub(crate) detectors: &'a Detectors,
    pub(crate) occasions: usize,
    pub(crate) histories: Histories,
    pub(crate) nontarget: Vec<bool>,
}

/// One animal's detections in one session.
#[derive(Clone, Copy)]
pub(crate) struct Cluster {
    pub count: f64,
    pub centroid: Point,
    /// The sum of the squared distances of the detections from their centroid.
    pub spread: f64,
}

impl Catch<'_> {
    /// The session's detectors.
    pub fn detectors(&self) -> &Detectors {
        self.detectors
    }

    /// Its number of occasions.
    pub fn occasions(&self) -> usize {
        self.occasions
    }

    /// The detections of each animal that has any.
    pub fn animals(&self) -> impl Iterator<Item = &[Detection]> {
        self.histories.detected().map(|(_, detections)| detections)
    }

    /// Where interference was recorded, at s K + k for occasion s and detector k. It is empty without interference.
    pub fn nontarget(&self) -> &[bool] {
        &self.nontarget
    }

    pub(crate) fn clusters(&self) -> Vec<Cluster> {
        self.animals().map(|detections| Cluster::of(detections, self.detectors.points())).collect()
    }

    /// The share of ones in the table of interference.
    pub(crate) fn disturbed_share(&self) -> f64 {
        self.nontarget.iter().filter(|&&disturbed| disturbed).count() as f64 / self.nontarget.len() as f64
    }
}

impl Cluster {
    /// Offsets are from the first detection, so an animal that stayed at one detector has no spread at all.
    fn of(detections: &[Detection], points: &[Point]) -> Self {
        let origin = points[detections[0].detector as usize];
        let (mut count, mut x, mut y, mut squares) = (0.0, 0.0, 0.0, 0.0);
        for detection in detections {
            let (point, weight) = (points[detection.detector as usize], f64::from(detection.count));
            count += weight;
            x += weight * (point.x - origin.x);
            y += weight * (point.y - origin.y);
            squares += weight * point.squared_distance(origin);
        }
        let centroid = Point::new(origin.x + x / count, origin.y + y / count);
        Self { count, centroid, spread: (squares - (x * x + y * y) / count).max(0.0) }
    }

    /// The root pooled spatial variance, sqrt(Σ Q / (2 Σ (c − 1))).
    pub fn rpsv(clusters: &[Self]) -> f64 {
        let spread: f64 = clusters.iter().map(|cluster| cluster.spread).sum();
        (spread / (2.0 * clusters.iter().map(|cluster| cluster.count - 1.0).sum::<f64>())).sqrt()
    }
}
