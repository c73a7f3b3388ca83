//! One session from occasions of others, whose detectors may differ.

use std::ops::Range;
use std::sync::Arc;

use rustc_hash::FxHashSet;

use crate::covariates::{Column, Covariates, share_levels};
use crate::error::{Cause, Error};
use crate::limits;
use crate::survey::{DetectorPlaces, Detectors, Session};

/// Some occasions of a session.
#[derive(Clone, Debug)]
pub(super) struct Piece {
    pub session: usize,
    pub occasions: Range<usize>,
}

/// The session of these pieces. If its detectors are new, it comes with the position among them of each piece's own.
pub(super) fn merge(label: &str, pieces: &[Piece], sessions: &[Session]) -> Result<(Session, Vec<Vec<u32>>), Error> {
    let mut kinds: Vec<_> =
        pieces.iter().flat_map(|piece| piece.occasions.clone().map(|s| sessions[piece.session].kind(s))).collect();
    let session = Session::new(label, kinds.len());
    let sets: Vec<&Arc<Detectors>> =
        pieces.iter().filter_map(|piece| sessions[piece.session].shared_detectors()).collect();
    let (detectors, maps) = match (pieces, &sets[..]) {
        (_, []) => return Ok((session, Vec::new())),
        (_, [first, ..]) if !first.varies_by_occasion() && sets.iter().all(|set| set == first) => {
            (Arc::clone(first), Vec::new())
        }
        ([piece], [only]) => (Arc::new(only.during(piece.occasions.clone())), Vec::new()),
        _ => {
            let members: Vec<Session> = pieces.iter().map(|piece| sessions[piece.session].clone()).collect();
            let places = DetectorPlaces::of(&members);
            let maps: Vec<Vec<u32>> = (0..pieces.len()).map(|at| places.of_session(at).to_vec()).collect();
            if places.points().len().saturating_mul(kinds.len()) > limits::VALUES {
                return Err(Cause::limit("the usage of the joined sessions", limits::VALUES, "join fewer").into());
            }
            let union = Union::new(pieces, &sets, &maps, places.points().len());
            (Arc::new(union.fill(Detectors::new(places.points().to_vec())?)?), maps)
        }
    };
    if kinds.iter().all(|&kind| kind == kinds[0]) {
        kinds.truncate(1);
    }
    Ok((session.with_detectors(detectors, kinds[0]).with_kinds(kinds), maps))
}

/// Where each place of a joined session gets its values.
struct Union<'a> {
    sets: &'a [&'a Arc<Detectors>],
    /// For each place, the first piece that has it, and its position there.
    homes: Vec<(usize, usize)>,
    /// For each new occasion and place, the piece, occasion and detector, if that piece has the place.
    cells: Vec<Option<(usize, usize, usize)>>,
}

impl<'a> Union<'a> {
    fn new(pieces: &[Piece], sets: &'a [&'a Arc<Detectors>], maps: &[Vec<u32>], places: usize) -> Self {
        let (mut homes, mut cells) = (vec![None; places], Vec::new());
        for (at, (piece, map)) in pieces.iter().zip(maps).enumerate() {
            let mut own = vec![None; places];
            for (detector, &place) in map.iter().enumerate() {
                own[place as usize] = Some(detector);
                homes[place as usize].get_or_insert((at, detector));
            }
            cells.extend(
                piece.occasions.clone().flat_map(|s| own.iter().map(move |detector| detector.map(|k| (at, s, k)))),
            );
        }
        Self { sets, homes: homes.into_iter().flatten().collect(), cells }
    }

    fn fill(&self, detectors: Detectors) -> Result<Detectors, Error> {
        let mut taken = FxHashSet::default();
        let unique = |&(at, detector): &(usize, usize)| {
            let mut label = self.sets[at].label(detector).to_owned();
            while !taken.insert(label.clone()) {
                label.push_str(&format!(".{}", at + 1));
            }
            label
        };
        let usage = self.cells.iter().map(|cell| cell.map_or(0.0, |(at, s, k)| self.sets[at].usage(s, k)));
        let mut detectors = detectors.with_labels(self.homes.iter().map(unique))?.with_usage(usage.collect())?;
        let (places, mut constant) = (self.homes.len(), Covariates::new(self.homes.len()));
        for name in self.sets[0].all_columns().map(Column::name) {
            let Some(column) = self.covariate(name) else { continue };
            if (places..column.len()).all(|cell| column.value(cell) == column.value(cell % places)) {
                constant.push(column.select(&(0..places).collect::<Vec<_>>()))?;
            } else {
                detectors = detectors.with_covariate_by_occasion(column)?;
            }
        }
        detectors.with_covariates(constant)
    }

    /// A covariate by occasion and place, if every piece has it. Where a place is absent it keeps its first value.
    fn covariate(&self, name: &str) -> Option<Column> {
        let (mut columns, mut layouts, mut start) = (Vec::new(), Vec::new(), 0);
        for set in self.sets {
            let (column, stride) = set
                .covariates()
                .get(name)
                .map(|c| (c, 0))
                .or(set.covariate_by_occasion(name).map(|c| (c, set.len())))?;
            layouts.push((start, stride));
            start += column.len();
            columns.push(column.clone());
        }
        share_levels(&mut columns);
        let stack = columns.into_iter().reduce(|mut stack, column| {
            stack.append(&column);
            stack
        })?;
        let row = |(cell, source): (usize, &Option<(usize, usize, usize)>)| {
            let (home, position) = self.homes[cell % self.homes.len()];
            let (at, occasion, detector) = source.unwrap_or((home, 0, position));
            layouts[at].0 + occasion * layouts[at].1 + detector
        };
        Some(stack.select(&self.cells.iter().enumerate().map(row).collect::<Vec<_>>()))
    }
}
