//! The indexed sampler against a time drawn for every pair.

use cr_sim::*;

use crate::Tally;

/// Curves that differ by animal, detector and history, at distances that can be shorter than straight ones.
struct Varied(DetectionFunction);

impl Varied {
    fn curve(animal: usize, variant: bool) -> DetectionParameters {
        let (intercept, shape) = if variant { (0.5, 2.5) } else { (0.2, 5.0) };
        DetectionParameters { intercept, sigma: 4.0 + 3.0 * (animal % 7) as f64, shape }
    }

    fn rate(&self, animal: Resident, detector: usize, location: Point, seen: bool) -> f64 {
        self.0
            .hazard(0.7 * animal.centre.distance(location), &Self::curve(animal.id, seen ^ detector.is_multiple_of(3)))
    }
}

impl DetectionModel for Varied {
    fn hazard(&self, e: &Encounter<'_>, distance: f64) -> f64 {
        self.0.hazard(distance, &Self::curve(e.animal.id, !e.history.is_empty() ^ e.detector.is_multiple_of(3)))
    }

    fn envelope(&self, animal: Resident) -> Option<Envelope> {
        Some(Envelope::new(self.0, Self::curve(animal.id, false)).including(Self::curve(animal.id, true)))
    }

    fn distance(&self, e: &Encounter<'_>, location: Point) -> f64 {
        0.7 * e.animal.centre.distance(location)
    }

    fn least_distance(&self, straight: f64) -> f64 {
        0.7 * straight
    }
}

/// The (animal, detector) of every record of two occasions, from every visit of every pair.
fn plain(
    model: &Varied,
    detectors: &Detectors,
    kind: DetectorKind,
    alive: &[Resident],
    stream: &mut Stream,
) -> Vec<(usize, usize)> {
    let mut records: Vec<(usize, usize)> = Vec::new();
    for s in 0..2 {
        let mut visits = Vec::new();
        for &animal in alive {
            let seen = records.iter().any(|&(i, _)| i == animal.id);
            for (k, &location) in detectors.points().iter().enumerate() {
                let rate = detectors.usage(s, k) * model.rate(animal, k, location, seen);
                let mut time = stream.exponential() / rate;
                while time < 1.0 {
                    visits.push((time, animal.id, k));
                    time += stream.exponential() / rate;
                }
            }
        }
        visits.sort_by(|a, b| a.0.total_cmp(&b.0));
        let start = records.len();
        for (_, i, k) in visits {
            let blocks = |&(animal, detector): &(usize, usize)| match kind {
                DetectorKind::Proximity => animal == i && detector == k,
                DetectorKind::Multi => animal == i,
                DetectorKind::Capped => detector == k,
                DetectorKind::Single => animal == i || detector == k,
                _ => false,
            };
            if !records[start..].iter().any(blocks) {
                records.push((i, k));
            }
        }
    }
    records
}

#[test]
fn the_sampler_agrees_with_a_time_for_every_pair() {
    let kinds = ["count", "proximity", "multi", "capped", "single"];
    let functions = ["HHN", "HHR", "HEX", "HAN", "HCG", "HVP", "HN", "HR", "EX", "UN"];
    let mut setup = Stream::new(11, 0);
    for (function, kind) in functions.iter().zip(kinds.iter().cycle()) {
        let (model, kind) = (Varied(function.parse().unwrap()), kind.parse().unwrap());
        let mut scatter = |n, buffer| {
            Process::fixed(Arena::around(&[Point::new(0.0, 0.0)], buffer).unwrap(), n).unwrap().draw(&mut setup)
        };
        let (points, alive) = (scatter(24.0, 60.0), Resident::numbered(0, scatter(14.0, 80.0)));
        let detectors =
            Detectors::new(points).unwrap().with_usage((0..48).map(|i| f64::from(i % 5) / 2.0).collect()).unwrap();
        let summarise = |records: Vec<(usize, usize)>| {
            let distances = || records.iter().map(|&(i, k)| alive[i].centre.distance(detectors.points()[k]));
            [records.len() as f64, distances().sum(), distances().filter(|&d| d > 50.0).count() as f64]
        };
        let sampler = Sampler::new(&detectors, &[kind; 2]).unwrap();
        let fast = Tally::of(3000, |stream| {
            let mut histories = Histories::new();
            sampler.sample(0, &alive, &model, &mut histories, stream).unwrap();
            let each = histories.detected().flat_map(|(i, all)| all.iter().map(move |d| (i, d)));
            summarise(each.flat_map(|(i, d)| std::iter::repeat_n((i, d.detector as usize), d.count as usize)).collect())
        });
        let slow = Tally::of(1500, |stream| summarise(plain(&model, &detectors, kind, &alive, stream)));
        assert!(slow[0].mean() > 1.0);
        for (fast, slow) in fast.iter().zip(slow) {
            let (gap, se) = ((fast.mean() - slow.mean()).abs(), fast.se().hypot(slow.se()));
            assert!(gap <= 4.0 * se, "{function} {kind}: {} against {}", fast.mean(), slow.mean());
        }
    }
}
