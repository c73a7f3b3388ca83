//! From records to animals: finding each detector, checking each history, and gathering covariates.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::finder::Finder;
use crate::covariates::Covariates;
use crate::error::{Cause, Error, Problems};
use crate::input::{Owners, Table};
use crate::labels::natural_order;
use crate::read::{Reader, Record, Records, Time};
use crate::survey::{Animal, Detection, DetectorKind, Identity, Session};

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
