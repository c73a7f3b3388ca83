//! A stable hash of the observations.

use super::Dataset;
use crate::observations::Counts;
use crate::space::Point;
use crate::survey::{Animal, Survey};

/// Hashes a sequence with the finaliser of SplitMix64 (Steele, Lea and Flood 2014).
fn hash(values: impl IntoIterator<Item = u64>) -> u64 {
    values.into_iter().fold(0, |state: u64, value| {
        let z = (state ^ value).wrapping_add(0x9e37_79b9_7f4a_7c15);
        let z = (z ^ (z >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let z = (z ^ (z >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        z ^ (z >> 31)
    })
}

/// Combines hashes whatever their order.
fn unordered(hashes: impl IntoIterator<Item = u64>) -> u64 {
    hashes.into_iter().fold(0, u64::wrapping_add)
}

fn place(point: Point) -> u64 {
    hash([point.x, point.y].map(|metres| (metres * 1e3).round() as i64 as u64))
}

fn history(survey: &Survey, animal: &Animal) -> u64 {
    let detections = animal.detections().iter().map(|detection| {
        let session = &survey.sessions()[detection.session as usize];
        let detector = session.detectors().map_or(0, |all| place(all.points()[detection.detector as usize]));
        hash([detection.session.into(), detection.occasion.into(), detector, detection.count.into()])
    });
    let schedule = [survey.sessions().len() as u64, survey.total_occasions() as u64];
    hash([unordered(detections), animal.is_lost().into(), hash(schedule)]).wrapping_mul(animal.frequency().into())
}

fn counts(counts: Option<&Counts>) -> u64 {
    match counts {
        Some(Counts::ByCell(counts) | Counts::ByDetector(counts)) => hash(counts.iter().copied().map(u64::from)),
        Some(Counts::Total(total)) => hash([*total]),
        None => 0,
    }
}

pub(super) fn of(data: &Dataset) -> u64 {
    let surveys = data.strata().iter().map(|stratum| stratum.survey());
    let histories = surveys.flat_map(|survey| survey.animals().iter().map(move |animal| history(survey, animal)));
    let sightings =
        data.sightings().iter().flat_map(|tables| [counts(tables.unmarked()), counts(tables.unidentified())]);
    let collar = |collar: &crate::Collar| hash([unordered(collar.fixes().iter().copied().map(place))]);
    let fixes = data.telemetry().iter().map(|session| unordered(session.collars().iter().map(collar)));
    let nontarget = data.nontarget().iter().flatten().copied().map(u64::from);
    hash([unordered(histories), hash(sightings), hash(fixes), hash(nontarget)])
}
