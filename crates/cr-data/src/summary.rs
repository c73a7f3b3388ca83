//! Counts of the data, and measures of how far animals moved.

use serde::Serialize;

use crate::dataset::Dataset;
use crate::space::{Mask, Point};
use crate::survey::{Detection, Survey};

/// What a dataset holds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// The number of animals.
    pub n: u64,
    /// The number of detections.
    pub detections: u64,
    /// The number of animals lost on capture.
    pub losses: u64,
    /// The mask of the first session.
    pub mask: Option<MaskSummary>,
    /// Movements within sessions, pooled over all.
    #[serde(flatten)]
    pub movements: Movements,
    /// Each session of each stratum.
    pub sessions: Vec<SessionSummary>,
}

/// The size of a mask.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct MaskSummary {
    /// The number of cells.
    pub points: usize,
    /// The side of a cell, in metres.
    pub spacing: f64,
    /// The area, in hectares.
    pub area: f64,
}

/// What one session holds.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct SessionSummary {
    /// The stratum, if the data have strata.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stratum: Option<String>,
    /// The position of the session, from 1.
    pub session: usize,
    /// Its label.
    pub label: String,
    /// The number of occasions.
    pub occasions: usize,
    /// The number of animals detected.
    pub n: u64,
    /// The number of detections.
    pub detections: u64,
    /// The number of animals lost on capture.
    pub losses: u64,
    /// The number of detectors.
    pub detectors: Option<usize>,
    /// The number of cells of the mask.
    pub mask_points: Option<usize>,
    /// Detections per animal.
    pub mean_captures: Option<f64>,
    /// Distinct detectors per animal.
    pub mean_locations: Option<f64>,
    /// Movements within the session.
    #[serde(flatten)]
    pub movements: Movements,
}

/// Distances in metres between the detections of animals with c > 1 of them in a session. Each is `None` without such
/// animals.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Movements {
    /// The root pooled spatial variance, √(Q / (2 Σ (c − 1))), where Q sums squared distances from each animal's centroid.
    pub rpsv: Option<f64>,
    /// The mean distance between successive detections.
    pub dbar: Option<f64>,
    /// The mean of each animal's greatest distance between two detections.
    pub mmdm: Option<f64>,
    /// The same, over only the animals found at two or more places.
    pub mmdm_moved: Option<f64>,
}

impl From<&Mask> for MaskSummary {
    fn from(mask: &Mask) -> Self {
        Self { points: mask.len(), spacing: mask.spacing(), area: mask.area() }
    }
}

impl Summary {
    /// Summarises a dataset.
    pub fn of(dataset: &Dataset) -> Self {
        let (mut pooled, mut sessions) = (Spread::default(), Vec::new());
        for stratum in dataset.strata() {
            let survey = stratum.survey();
            for (at, (tally, session)) in tallies(survey, &mut pooled).into_iter().zip(survey.sessions()).enumerate() {
                sessions.push(SessionSummary {
                    stratum: dataset.is_stratified().then(|| stratum.name().to_owned()),
                    session: at + 1,
                    label: session.label().to_owned(),
                    occasions: session.occasions(),
                    n: tally.animals,
                    detections: tally.detections,
                    losses: tally.losses,
                    detectors: session.detectors().map(|detectors| detectors.len()),
                    mask_points: dataset.mask(at).map(Mask::len),
                    mean_captures: ratio(tally.detections as f64, tally.animals as f64),
                    mean_locations: session.detectors().and(ratio(tally.locations as f64, tally.animals as f64)),
                    movements: tally.spread.movements(),
                });
            }
        }
        Self {
            n: dataset.animal_count(),
            detections: sessions.iter().map(|session| session.detections).fold(0, u64::saturating_add),
            losses: sessions.iter().map(|session| session.losses).sum(),
            mask: dataset.mask(0).map(MaskSummary::from),
            movements: pooled.movements(),
            sessions,
        }
    }
}

fn ratio(sum: f64, count: f64) -> Option<f64> {
    (count > 0.0).then(|| sum / count)
}

#[derive(Clone, Default)]
struct Tally {
    animals: u64,
    detections: u64,
    losses: u64,
    locations: u64,
    spread: Spread,
}

fn tallies(survey: &Survey, pooled: &mut Spread) -> Vec<Tally> {
    let mut tallies = vec![Tally::default(); survey.sessions().len()];
    for animal in survey.animals() {
        let frequency = u64::from(animal.frequency());
        for run in animal.detections().chunk_by(|a, b| a.session == b.session) {
            let session = run[0].session as usize;
            let tally = &mut tallies[session];
            let count: u64 = run.iter().map(|detection| u64::from(detection.count)).sum();
            tally.animals += frequency;
            tally.detections = tally.detections.saturating_add(count.saturating_mul(frequency));
            tally.losses += frequency * u64::from(animal.is_lost() && animal.last_session() == session);
            if let Some(detectors) = survey.sessions()[session].detectors() {
                let (spread, locations) = Spread::of(run, detectors.points());
                tally.locations += frequency * locations as u64;
                tally.spread.add(&spread, frequency as f64);
                pooled.add(&spread, frequency as f64);
            }
        }
    }
    tallies
}

/// Sums over animals.
#[derive(Clone, Default)]
struct Spread {
    squares: f64,
    steps: f64,
    travelled: f64,
    spans: f64,
    recaptured: f64,
    moved: f64,
}

impl Spread {
    /// The sums for one animal, and its number of distinct detectors.
    fn of(detections: &[Detection], points: &[Point]) -> (Self, usize) {
        let weighted = || detections.iter().map(|d| (points[d.detector as usize], f64::from(d.count)));
        let count: f64 = weighted().map(|(_, weight)| weight).sum();
        let mean =
            |along: fn(Point) -> f64| weighted().map(|(point, weight)| along(point) * weight).sum::<f64>() / count;
        let centroid = Point::new(mean(|point| point.x), mean(|point| point.y));
        let mut visited: Vec<usize> = detections.iter().map(|detection| detection.detector as usize).collect();
        visited.sort_unstable();
        visited.dedup();
        let pairs = visited.iter().enumerate().flat_map(|(at, &a)| visited[..at].iter().map(move |&b| (a, b)));
        let span = pairs.map(|(a, b)| points[a].squared_distance(points[b])).fold(0.0, f64::max).sqrt();
        let spread = Self {
            squares: weighted().map(|(point, weight)| weight * point.squared_distance(centroid)).sum(),
            steps: count - 1.0,
            travelled: weighted().zip(weighted().skip(1)).map(|((a, _), (b, _))| a.distance(b)).sum(),
            spans: span,
            recaptured: f64::from(count > 1.0),
            moved: f64::from(span > 0.0),
        };
        (spread, visited.len())
    }

    fn add(&mut self, other: &Self, weight: f64) {
        self.squares += weight * other.squares;
        self.steps += weight * other.steps;
        self.travelled += weight * other.travelled;
        self.spans += weight * other.spans;
        self.recaptured += weight * other.recaptured;
        self.moved += weight * other.moved;
    }

    fn movements(&self) -> Movements {
        Movements {
            rpsv: ratio(self.squares, 2.0 * self.steps).map(f64::sqrt),
            dbar: ratio(self.travelled, self.steps),
            mmdm: ratio(self.spans, self.recaptured),
            mmdm_moved: ratio(self.spans, self.moved),
        }
    }
}
