//! The statistics by which data are compared with simulations from their own fit.

use std::collections::BTreeSet;

use cr_data::{Animal, Dataset, Identity, Point, Survey};

use crate::Fit;

pub(super) const DEVIANCE: &str = "deviance";

pub(super) struct Statistic {
    pub name: &'static str,
    /// What a value above those of the simulations suggests.
    pub meaning: &'static str,
    pub value: f64,
}

/// Those that the fit and its data have.
pub(super) fn of(fit: &Fit) -> Vec<Statistic> {
    let data = fit.model().data();
    let counts: Vec<(f64, f64)> =
        animals(data).map(|(_, animal)| (f64::from(animal.frequency()), detections(animal))).collect();
    let mean = |of: &dyn Fn(f64) -> f64| {
        counts.iter().map(|&(weight, count)| weight * of(count)).sum::<f64>() / fit.n() as f64
    };
    let average = mean(&|count| count);
    let is_open = data.survey().identity() == Identity::AcrossSessions && data.survey().sessions().len() > 1;
    let is_spatial = fit.model().spec().model_type.is_spatial();
    let all = [
        (DEVIANCE, "lack of fit of any kind", deviance(fit)),
        ("seen_once", "transients, or animals that differ in detection", Some(mean(&|count| f64::from(count == 1.0)))),
        (
            "detection_dispersion",
            "animals that differ in detection",
            Some(mean(&|count| (count - average).powi(2)) / average),
        ),
        ("absences", "temporary emigration", is_open.then(|| absences(data))),
        (
            "detector_dispersion",
            "clustered animals, or detectors that differ",
            is_spatial.then(|| detector_dispersion(data)),
        ),
        (
            "longest_moves",
            "a detection function or kernel with too short a tail",
            is_spatial.then(|| longest_moves(data)),
        ),
    ];
    let statistic = |(name, meaning, value): (_, _, Option<f64>)| {
        Some(Statistic { name, meaning, value: value.filter(|value| value.is_finite())? })
    };
    all.into_iter().filter_map(statistic).collect()
}

fn animals(data: &Dataset) -> impl Iterator<Item = (&Survey, &Animal)> {
    data.strata()
        .iter()
        .map(|stratum| stratum.survey())
        .flat_map(|survey| survey.animals().iter().map(move |animal| (survey, animal)))
}

fn detections(animal: &Animal) -> f64 {
    animal.detections().iter().map(|detection| f64::from(detection.count)).sum()
}

/// 2 Σ O log(O / E) over the distinct histories.
fn deviance(fit: &Fit) -> Option<f64> {
    let term = |history: &crate::HistoryFit| {
        Some(f64::from(history.frequency) * (history.observed as f64 / history.expected?).ln())
    };
    Some(2.0 * fit.histories().ok()?.iter().filter_map(term).sum::<f64>())
}

/// The share of the sessions between an animal's first and last in which it was not detected.
fn absences(data: &Dataset) -> f64 {
    let (mut missed, mut all) = (0.0, 0.0);
    for (_, animal) in animals(data) {
        let between = animal.first_session() + 1..animal.last_session();
        all += f64::from(animal.frequency()) * between.len() as f64;
        missed += f64::from(animal.frequency())
            * between.filter(|&session| animal.detections_in(session).is_empty()).count() as f64;
    }
    missed / all
}

/// The variance over the mean of the number of animals at each detector in each session.
fn detector_dispersion(data: &Dataset) -> f64 {
    let mut counts = Vec::new();
    for survey in data.strata().iter().map(|stratum| stratum.survey()) {
        let mut own: Vec<Vec<f64>> =
            survey.sessions().iter().map(|session| vec![0.0; session.detectors().map_or(1, |all| all.len())]).collect();
        for animal in survey.animals() {
            let visited: BTreeSet<_> =
                animal.detections().iter().map(|d| (d.session as usize, d.detector as usize)).collect();
            visited.into_iter().for_each(|(session, detector)| own[session][detector] += f64::from(animal.frequency()));
        }
        counts.extend(own.into_iter().flatten());
    }
    let (mean, sd) = (crate::study::sample::mean(&counts), crate::study::sample::sd(&counts));
    mean.zip(sd).map_or(f64::NAN, |(mean, sd)| sd * sd / mean)
}

/// The mean of the longest 5% of the distances between successive detections of an animal.
fn longest_moves(data: &Dataset) -> f64 {
    let mut moves = Vec::new();
    for (survey, animal) in animals(data) {
        let place = |d: &cr_data::Detection| {
            Some(survey.sessions()[d.session as usize].detectors()?.points()[d.detector as usize])
        };
        let places: Vec<Point> = animal.detections().iter().filter_map(place).collect();
        let steps = places.windows(2).map(|pair| pair[0].distance(pair[1]));
        moves.extend(steps.flat_map(|step| std::iter::repeat_n(step, animal.frequency() as usize)));
    }
    moves.sort_by(|a, b| b.total_cmp(a));
    crate::study::sample::mean(&moves[..moves.len().div_ceil(20)]).unwrap_or(f64::NAN)
}
