//! From records to animals: finding each detector, checking each history, and gathering covariates.

use std::cell::OnceCell;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use crate::covariates::Covariates;
use crate::error::{Cause, Error, Problems};
use crate::input::{Owners, Table};
use crate::labels::{find_name, natural_order};
use crate::read::{Place, Reader, Record, Records, Time};
use crate::space::PointIndex;
use crate::survey::{Animal, Detection, DetectorKind, Detectors, Identity, Session};

/// A record, with what has been worked out about it so far.
#[derive(Clone, Copy)]
pub(super) struct Entry<'r, 'a> {
    pub record: &'r Record<'a>,
    pub detection: Detection,
    owner: usize,
}

impl<'r, 'a> Entry<'r, 'a> {
    pub fn new(record: &'r Record<'a>, session: u32, occasion: u32) -> Self {
        Self { record, detection: Detection { session, occasion, detector: 0, count: record.count }, owner: 0 }
    }
}

/// The animals in order of their labels, so that the order of the rows has no effect.
pub(super) fn assemble(
    file: &Records,
    mut entries: Vec<Entry>,
    sessions: &[Session],
    identity: Identity,
    reader: &mut Reader,
    problems: &mut Problems,
) -> Result<(Vec<Animal>, Covariates), Error> {
    locate(&mut entries, sessions, problems, &mut reader.warnings);
    let labels = number_owners(&mut entries, identity, &mut reader.warnings);
    entries.sort_by_key(|entry| (entry.owner, entry.detection.time(), entry.detection.detector));
    let mut repeats = 0;
    let history = |entries: &[Entry]| history(entries, sessions, &mut repeats, problems);
    let animals = entries.chunk_by(|a, b| a.owner == b.owner).map(history).collect();
    if repeats > 0 {
        reader.warnings.push(file.sheet.problem(Cause::RepeatsMerged { repeats }));
    }
    let rows = entries.iter().map(|entry| entry.record.row).collect();
    let columns = file.covariates.iter().map(|(column, name)| (*column, name.as_str())).collect();
    let table = Table { sheet: file.sheet, rows, columns, reserved: Vec::new() };
    let owners = Owners { noun: "animal", labels, of_row: entries.iter().map(|entry| entry.owner).collect() };
    Ok((animals, reader.rules().covariates(&table, Some(&owners), &mut reader.warnings)?))
}

/// Finds the detectors of one file by label or by place.
struct Finder<'d> {
    detectors: &'d Detectors,
    by_label: FxHashMap<&'d str, usize>,
    by_place: OnceCell<(PointIndex, f64)>,
}

impl<'d> Finder<'d> {
    fn new(detectors: &'d Detectors) -> Self {
        Self {
            detectors,
            by_label: (0..detectors.len()).map(|k| (detectors.label(k), k)).collect(),
            by_place: OnceCell::new(),
        }
    }

    fn find(&self, record: &Record, warnings: &mut Problems) -> Result<usize, Cause> {
        let unknown =
            |detector: String, hint| Cause::UnknownDetector { animal: record.animal.to_owned(), detector, hint };
        let labels = (0..self.detectors.len()).map(|k| self.detectors.label(k));
        match record.place {
            Place::Unknown => Ok(0),
            Place::Label(label) => {
                self.by_label.get(label).copied().or_else(|| find_name(labels.clone(), label)).ok_or_else(|| {
                    let twin =
                        labels.clone().find(|known| known.trim_start_matches('0') == label.trim_start_matches('0'));
                    let hint = twin.map(|twin| format!(" (it has {twin}; has a spreadsheet stripped leading zeros?)"));
                    unknown(label.to_owned(), hint.unwrap_or_default())
                })
            }
            Place::At(point) => {
                let points = self.detectors.points();
                let index = || (PointIndex::new(points), self.detectors.spacing().unwrap_or(f64::INFINITY));
                let (index, spacing) = self.by_place.get_or_init(index);
                let nearest = index.nearest(point).unwrap_or(0);
                let (distance, label) = (point.distance(points[nearest]), self.detectors.label(nearest));
                if distance > *spacing {
                    let hint = format!(" (the nearest is {label}, {distance:.0} m away)");
                    return Err(unknown(format!("({}, {})", point.x, point.y), hint));
                }
                if distance > 0.25 * spacing {
                    let reason = format!("this record was given to detector {label}, which is {distance:.1} m away");
                    warnings.push(record.row.problem(Cause::doubtful(reason)));
                }
                Ok(nearest)
            }
        }
    }
}

/// Sets the detector of each entry, and drops those that have none.
fn locate(entries: &mut Vec<Entry>, sessions: &[Session], problems: &mut Problems, warnings: &mut Problems) {
    let mut finders = FxHashMap::default();
    entries.retain_mut(|entry| {
        let Some(detectors) = sessions[entry.detection.session as usize].shared_detectors() else { return true };
        let finder = finders.entry(Arc::as_ptr(detectors)).or_insert_with(|| Finder::new(detectors));
        let found = finder.find(entry.record, warnings).map_err(|cause| entry.record.row.problem(cause));
        problems.note(found).map(|detector| entry.detection.detector = detector as u32).is_some()
    });
}

/// Sets the owner of each entry, and returns their labels.
fn number_owners<'a>(entries: &mut [Entry<'_, 'a>], identity: Identity, warnings: &mut Problems) -> Vec<&'a str> {
    let (mut known, mut firsts) = (FxHashMap::default(), Vec::new());
    for entry in entries.iter_mut() {
        let session = if identity == Identity::WithinSession { entry.detection.session } else { 0 };
        entry.owner = *known.entry((session, entry.record.animal)).or_insert_with(|| {
            firsts.push((session, entry.record, firsts.len()));
            firsts.len() - 1
        });
    }
    firsts.sort_unstable_by(|a, b| a.0.cmp(&b.0).then_with(|| natural_order(a.1.animal, b.1.animal)));
    let mut rank = vec![0; firsts.len()];
    firsts.iter().enumerate().for_each(|(position, &(_, _, owner))| rank[owner] = position);
    entries.iter_mut().for_each(|entry| entry.owner = rank[entry.owner]);

    let mut folded = FxHashMap::default();
    for &(session, record, _) in firsts.iter().filter(|(_, record, _)| record.animal.contains(char::is_alphabetic)) {
        if let Some(first) = folded.insert((session, record.animal.to_lowercase()), record.animal) {
            warnings.push(
                record.row.problem(Cause::SimilarAnimals { first: first.to_owned(), second: record.animal.to_owned() }),
            );
        }
    }
    firsts.into_iter().map(|(_, record, _)| record.animal).collect()
}

/// One animal from its entries, which are in order.
fn history(entries: &[Entry], sessions: &[Session], repeats: &mut usize, problems: &mut Problems) -> Animal {
    let id = entries[0].record.animal;
    let loss = entries.iter().find(|entry| entry.record.lost).map(|entry| entry.detection.time());
    let mut detections: Vec<Detection> = Vec::with_capacity(entries.len());
    let same_cell =
        |a: &Entry, b: &Entry| (a.detection.time(), a.detection.detector) == (b.detection.time(), b.detection.detector);
    for run in entries.chunk_by(same_cell) {
        let (record, mut detection) = (run[0].record, run[0].detection);
        let session = &sessions[detection.session as usize];
        detection.count = run.iter().fold(0, |sum: u32, entry| sum.saturating_add(entry.detection.count));
        if session.kind(detection.occasion as usize) != DetectorKind::Count {
            let expected = session.detectors().is_none() || matches!(record.time, Time::Day(_));
            *repeats += if expected { 0 } else { detection.count as usize - 1 };
            detection.count = 1;
        }
        let after_loss = loss.filter(|&loss| loss < detection.time()).map(|_| Cause::DetectedAfterLoss {
            animal: id.to_owned(),
            session: session.label().to_owned(),
            occasion: detection.occasion + 1,
        });
        match session.objection(id, detections.last().copied(), detection).or(after_loss) {
            Some(cause) => problems.push(record.row.problem(cause)),
            None => detections.push(detection),
        }
    }
    Animal::new(id, detections).with_loss(loss.is_some())
}
