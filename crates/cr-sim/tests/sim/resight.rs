use cr_sim::DetectorKind::{Count, Multi, Proximity};
use cr_sim::Role::{Marking, Sighting, Unresolved};
use cr_sim::*;

use crate::Tally;

/// Ten animals in a row from the origin, each with the hazard log 2 at one detector.
fn survey(kinds: &[DetectorKind], design: &Resight, stream: &mut Stream) -> Result<(Histories, Sightings), Error> {
    let alive = Resident::numbered(0, (0..10).map(|i| Point::new(f64::from(i), 0.0)));
    let model =
        Detectability::new(DetectionFunction::UN, DetectionParameters { intercept: 0.5, sigma: 99.0, shape: 0.0 })?;
    let (sampler, mut histories) = (Sampler::new(&Layout::grid(1, 1, 1.0).detectors()?, kinds)?, Histories::new());
    sampler.sample(0, &alive, &model, &mut histories, stream)?;
    let sightings = design.observe(&sampler, 0, &alive, &mut histories, stream)?;
    Ok((histories, sightings))
}

#[test]
fn sightings_are_shared_among_histories_and_tables() {
    let design = Resight::new(&[Sighting, Marking, Sighting, Unresolved], 0.8);
    let tallies = Tally::of(4000, |stream| {
        let (histories, seen) = survey(&[Count, Multi, Count, Count], &design, stream).unwrap();
        assert!(histories.detected().all(|(id, all)| all[0].occasion == 1 && seen.marked.contains(&id)));
        let identified = histories.detected().flat_map(|(_, all)| &all[1..]).map(|d| u64::from(d.count)).sum();
        [identified, seen.unidentified.total(), seen.unmarked.total(), seen.unresolved.total()].map(|n| n as f64)
    });
    tallies.iter().zip([4.0, 1.0, 15.0, 10.0]).for_each(|(tally, animals)| tally.assert_mean(animals * 2_f64.ln()));
}

#[test]
fn marks_made_beforehand_keep_to_their_region_and_proximity_tables_to_presence() {
    let region = Arena::around(&[Point::new(0.0, 0.0)], 3.5).unwrap();
    for (marks, mean) in [(Marks::Chance(0.25), 1.0), (Marks::Number(3), 3.0), (Marks::Animals(vec![1, 2, 8]), 2.0)] {
        let design = Resight::new(&[Sighting], 1.0).with_marks(marks).with_marking_region(region.clone());
        let [marked] = Tally::of(2000, |stream| {
            let (_, seen) = survey(&[Proximity], &design, stream).unwrap();
            assert!(seen.marked.iter().all(|&id| id < 4) && seen.unmarked.total() <= 1);
            [seen.marked.len() as f64]
        });
        marked.assert_mean(mean);
    }
}

#[test]
fn traps_cannot_sight() {
    let outcome = survey(&[Multi], &Resight::new(&[Sighting], 1.0), &mut Stream::new(1, 0));
    assert!(matches!(outcome, Err(Error::Incompatible { .. })));
}
