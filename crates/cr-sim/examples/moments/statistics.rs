//! The summaries of one simulated data set.

use std::collections::BTreeSet;

use cr_sim::{Detection, Point};

use crate::scenario::Outcome;

pub fn of(outcome: &Outcome) -> Vec<(String, f64)> {
    let histories: Vec<&[Detection]> = outcome.histories.detected().map(|(_, history)| history).collect();
    let pairs = |history: &&[Detection]| history.iter().map(|d| d.detector).collect::<BTreeSet<_>>().len() as f64;
    let mut named = vec![
        ("animals", histories.len() as f64),
        ("detections", histories.iter().copied().flatten().map(|d| f64::from(d.count)).sum()),
        ("animal_detector_pairs", histories.iter().map(pairs).sum()),
    ];
    named.extend(outcome.nontarget.as_ref().map(|table| ("nontarget", table.total() as f64)));
    if let Some(sightings) = &outcome.sightings {
        named.push(("marked", sightings.marked.len() as f64));
        named.push(("unmarked_sightings", sightings.unmarked.total() as f64));
        named.push(("unidentified_sightings", sightings.unidentified.total() as f64));
    }
    if !outcome.detectors.is_empty() {
        named.extend(spatial(outcome, &histories));
    }
    let sessions = outcome.population.sessions().len();
    let seen_in = |j, k| histories.iter().filter(|h| [j, k].iter().all(|&j| !within(h, j).is_empty())).count() as f64;
    named.push(("seen_in_next", (1..sessions).map(|j| seen_in(j - 1, j)).sum()));
    named.push(("seen_first_and_last", seen_in(0, sessions - 1)));
    let mut all: Vec<_> = named.into_iter().map(|(name, value)| (name.to_owned(), value)).collect();
    for (j, alive) in outcome.population.sessions().enumerate() {
        all.push((format!("alive_{}", j + 1), alive.len() as f64));
        all.push((format!("animals_{}", j + 1), seen_in(j, j)));
    }
    all
}

fn spatial(outcome: &Outcome, histories: &[&[Detection]]) -> [(&'static str, f64); 4] {
    let places = |history: &[Detection]| -> Vec<Point> {
        history
            .iter()
            .flat_map(|d| std::iter::repeat_n(outcome.detectors[d.detector as usize], d.count as usize))
            .collect()
    };
    let located: Vec<Vec<Point>> = histories.iter().map(|history| places(history)).collect();
    let spread: f64 = located.iter().map(|points| squares_about(points, centroid(points))).sum();
    let freedom: usize = located.iter().map(|points| points.len() - 1).sum();
    let shifts = histories.iter().flat_map(|history| {
        let middle = move |j| centroid(&places(within(history, j)));
        (1..outcome.population.sessions().len()).map(move |j| middle(j - 1).distance(middle(j)))
    });
    let last: Vec<Point> =
        outcome.population.sessions().last().unwrap_or(&[]).iter().map(|animal| animal.centre).collect();
    [
        ("rpsv", (spread / (2.0 * freedom as f64)).sqrt()),
        ("mean_x", mean(located.iter().flatten().map(|point| point.x))),
        ("centroid_shift", mean(shifts.filter(|shift| shift.is_finite()))),
        ("last_spread", (squares_about(&last, centroid(&outcome.arena.corners())) / last.len() as f64).sqrt()),
    ]
}

fn within(history: &[Detection], session: usize) -> &[Detection] {
    let start = |session| history.partition_point(|d| (d.session as usize) < session);
    &history[start(session)..start(session + 1)]
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, n) = values.fold((0.0, 0.0), |(sum, n), value| (sum + value, n + 1.0));
    sum / n
}

fn centroid(points: &[Point]) -> Point {
    Point::new(mean(points.iter().map(|p| p.x)), mean(points.iter().map(|p| p.y)))
}

fn squares_about(points: &[Point], middle: Point) -> f64 {
    points.iter().map(|point| point.squared_distance(middle)).sum()
}
