use std::cell::Cell;

use cr_sim::DetectorKind::{Count, Multi, Proximity, Single};
use cr_sim::*;

use crate::Tally;

/// The same hazard everywhere, and interference at a rate of 0.6.
struct Flat(f64);

impl DetectionModel for Flat {
    fn hazard(&self, _: &Encounter<'_>, _: f64) -> f64 {
        self.0
    }

    fn interference(&self, _: usize) -> f64 {
        0.6
    }
}

fn animals(n: usize) -> Vec<Resident> {
    Resident::numbered(0, vec![Point::new(0.0, 0.0); n])
}

fn sampler(detectors: usize, usage: f64, kinds: &[DetectorKind]) -> Sampler {
    let line = Layout::lines(1, detectors, 10.0, 10.0).detectors().unwrap();
    Sampler::new(&line.with_usage(vec![usage; detectors * kinds.len()]).unwrap(), kinds).unwrap()
}

/// The mean numbers of detections and of records of interference.
fn means(sampler: &Sampler, n: usize, model: &impl DetectionModel) -> [Tally; 2] {
    Tally::of(20_000, |stream| {
        let mut histories = Histories::new();
        let table = sampler.sample(0, &animals(n), model, &mut histories, stream).unwrap();
        let detections: u32 = histories.detected().flat_map(|(_, all)| all).map(|d| d.count).sum();
        [f64::from(detections), table.map_or(0.0, |table| table.total() as f64)]
    })
}

fn once(hazard: f64) -> f64 {
    -(-hazard).exp_m1()
}

#[test]
fn counts_have_their_means() {
    let counts = sampler(1, 3.0, &[Count]);
    means(&counts, 1, &Flat(0.4))[0].assert_mean(1.2);
    means(&counts, 1, &Flat(1e4))[0].assert_mean(3e4);
    means(&counts.clone().with_trials(Trials::Fixed(4)).unwrap(), 1, &Flat(0.4))[0].assert_mean(4.0 * once(1.2));
    means(&counts.with_trials(Trials::Usage).unwrap(), 1, &Flat(0.4))[0].assert_mean(3.0 * once(0.4));
}

#[test]
fn interference_has_its_chances() {
    let first = 0.5 / 1.1 * once(1.1);
    for (kind, interference, detected, recorded) in [
        (Proximity, Interference::Truncated, first, once(0.6)),
        (Single, Interference::Truncated, first, once(0.6)),
        (Count, Interference::Truncated, 0.5 / 0.6 * once(0.6), once(0.6)),
        (Proximity, Interference::Erased, (-0.6_f64).exp() * once(0.5), once(0.6)),
        (Multi, Interference::Erased, (-0.6_f64).exp() * once(0.5), once(0.6)),
        (Single, Interference::Independent, once(0.5), once(0.6)),
        (Single, Interference::Exclusive, first, 0.6 / 1.1 * once(1.1)),
    ] {
        let [detections, table] =
            means(&sampler(1, 1.0, &[kind]).with_interference(interference).unwrap(), 1, &Flat(0.5));
        detections.assert_mean(detected);
        table.assert_mean(recorded);
    }
    let binomial = sampler(1, 1.0, &[Count]).with_trials(Trials::Fixed(3)).unwrap();
    means(&binomial.with_interference(Interference::Truncated).unwrap(), 1, &Flat(0.5))[0].assert_mean(3.0 * first);
}

#[test]
fn an_animal_turned_away_from_a_full_trap_has_a_second_chance() {
    // With two animals and two traps, the first capture comes at rate 4 h and the second at rate h.
    let h = 0.7_f64;
    let both = 1.0 - (4.0 * (-h).exp() - (-4.0 * h).exp()) / 3.0;
    means(&sampler(2, 1.0, &[Single]), 2, &Flat(h))[0].assert_mean(once(4.0 * h) + both);
}

#[test]
fn multinomial_logit_catches_with_the_odds_of_the_summed_weights() {
    means(&sampler(3, 2.0, &[Multi]).with_multinomial_logit(true), 1, &Flat(0.25))[0].assert_mean(1.5 / 2.5);
}

#[test]
fn a_lost_animal_is_never_detected_again() {
    let sampler = sampler(3, 1.0, &[Proximity; 2]).with_losses(0.25).unwrap();
    means(&sampler, 1, &Flat(1e3))[0].assert_mean(3.0 + 0.75 * 3.0);
}

#[test]
fn responses_begin_on_the_next_occasion_and_end_with_the_session() {
    let curve = DetectionParameters { intercept: 0.3, sigma: 100.0, shape: 0.0 };
    let plain = Detectability::new(DetectionFunction::UN, curve).unwrap();
    let sampler = sampler(2, 1.0, &[Proximity; 2]);
    for (response, learned) in [(Response::Everywhere, 1.0 - 0.49), (Response::AtDetector, 0.3)] {
        let model = plain.with_response(response, 3.0).unwrap();
        let [detections] = Tally::of(10_000, |stream| {
            let mut histories = Histories::new();
            (0..2).for_each(|session| {
                drop(sampler.sample(session, &animals(1), &model, &mut histories, stream).unwrap())
            });
            [histories.of(0).len() as f64]
        });
        detections.assert_mean(2.0 * 2.0 * (0.3 + 0.3 + 0.6 * learned));
    }
    assert!(matches!(plain.with_response(Response::Everywhere, 4.0), Err(Error::OutOfRange { .. })));
}

/// Counts the hazards asked for, and scales them past the envelope if `excess` is above 1.
struct Watched {
    inner: Detectability,
    asked: Cell<usize>,
    excess: f64,
}

impl DetectionModel for Watched {
    fn hazard(&self, encounter: &Encounter<'_>, distance: f64) -> f64 {
        self.asked.set(self.asked.get() + 1);
        self.excess * self.inner.hazard(encounter, distance)
    }

    fn envelope(&self, animal: Resident) -> Option<Envelope> {
        self.inner.envelope(animal)
    }
}

fn survey_a_large_grid(function: DetectionFunction, excess: f64) -> Result<(usize, usize), Error> {
    let detectors = Layout::grid(100, 50, 30.0).shifted(5e5, 6e6).detectors()?;
    let inner = Detectability::new(function, DetectionParameters { intercept: 0.1, sigma: 25.0, shape: 4.0 })?;
    let (model, mut stream) = (Watched { inner, asked: Cell::new(0), excess }, Stream::new(1, 0));
    let process = Process::fixed(Arena::around(detectors.points(), 100.0)?, 10_000.0)?;
    let (alive, mut histories) = (Resident::numbered(0, process.draw(&mut stream)), Histories::new());
    Sampler::new(&detectors, &[Proximity; 5])?.sample(0, &alive, &model, &mut histories, &mut stream)?;
    Ok((histories.detected().map(|(_, all)| all.len()).sum(), model.asked.get()))
}

#[test]
fn the_work_follows_the_detections() {
    for function in [DetectionFunction::HHN, DetectionFunction::EX, DetectionFunction::HHR] {
        let (detections, asked) = survey_a_large_grid(function, 1.0).unwrap();
        assert!(detections > 10_000 && asked < 10 * detections, "{function}: {asked} hazards for {detections}");
    }
}

#[test]
fn a_hazard_above_its_envelope_is_reported() {
    assert!(matches!(survey_a_large_grid(DetectionFunction::HHN, 2.0), Err(Error::HazardOutOfBounds { .. })));
}

#[test]
fn non_spatial_captures_learn_across_sessions() {
    let [detections] = Tally::of(10_000, |stream| {
        let (mut histories, p) = (Histories::new(), |e: &Encounter| if e.history.is_empty() { 0.2 } else { 0.7 });
        (0..2).for_each(|session| histories.capture((session, 0), &animals(1), p, 0.5, stream).unwrap());
        [histories.of(0).len() as f64]
    });
    detections.assert_mean(0.2 + 0.8 * 0.2 + 0.2 * 0.5 * 0.7);
}

#[test]
fn fixes_fall_in_proportion_to_use() {
    let grid = Mask::new(vec![Point::new(0.0, 0.0), Point::new(1.0, 0.0)], 1.0).unwrap();
    let [east] = Tally::of(5000, |stream| [telemetry_fixes(&grid, 1, |cell| [1.0, 3.0][cell], stream).unwrap()[0].x]);
    east.assert_mean(0.75);
}
