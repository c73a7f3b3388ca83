//! From the sessions and occasions of a file to the primary sessions of a model.

use super::Loader;
use super::captures::{Parts, select_sessions};
use super::merge::{Piece, merge};
use crate::error::{Cause, Error, check_length};
use crate::labels::as_decimals;
use crate::read::Reader;
use crate::survey::{Detection, Identity, running_starts};

/// A primary session: its label and the occasions of the file that it takes.
struct Primary {
    label: String,
    pieces: Vec<Piece>,
}

impl Loader {
    /// Whether the occasions of a file with one session are the units between which `intervals` lie.
    pub(super) fn splits_occasions(&self) -> bool {
        self.identity == Identity::AcrossSessions && !self.pools_sessions
    }

    /// The parts in primary sessions, and the intervals between those.
    pub(super) fn regroup(&self, mut parts: Parts, reader: &mut Reader) -> Result<(Parts, Vec<f64>), Error> {
        let whole =
            parts.sessions.iter().enumerate().map(|(session, s)| Piece { session, occasions: 0..s.occasions() });
        let whole: Vec<Piece> = whole.collect();
        let given = reader.spec.intervals.as_deref().filter(|_| self.splits_occasions());
        if let Some(bad) = given.into_iter().flatten().find(|time| !(time.is_finite() && **time >= 0.0)) {
            return Err(Cause::bad_value("one of the `intervals`", bad, "0 or more").into());
        }
        let (plan, intervals) = if self.pools_sessions {
            join(&parts, whole.clone(), &vec![0.0; whole.len() - 1])
        } else if !self.splits_occasions() {
            join(&parts, whole.clone(), &vec![1.0; whole.len() - 1])
        } else if parts.kept.len() == 1 && parts.dropped.is_empty() {
            split(&mut parts, given, &reader.spec.sessions)?
        } else {
            let intervals = between_kept(given, &parts.kept, "sessions")?;
            join(&parts, whole, &intervals)
        };
        let labels = || plan.iter().map(|primary| primary.label.as_str());
        let years =
            as_decimals(labels()).or_else(|| labels().map(|label| label.parse::<i32>().ok().map(f64::from)).collect());
        let is_uneven = |years: Vec<f64>| years.windows(3).any(|y| ((y[1] - y[0]) - (y[2] - y[1])).abs() > 1e-6);
        if self.splits_occasions() && given.is_none() && years.is_some_and(is_uneven) {
            let reason =
                "the labels of the sessions are unevenly spaced, but the `intervals` between them are all 1 by default";
            reader.warnings.push(Cause::doubtful(reason));
        }
        Ok((apply(parts, &plan)?, intervals))
    }
}

/// The times between the units kept, from those between all of them or between only those.
fn between_kept(given: Option<&[f64]>, kept: &[bool], units: &str) -> Result<Vec<f64>, Error> {
    let positions: Vec<usize> = (0..kept.len()).filter(|&at| kept[at]).collect();
    let Some(given) = given else { return Ok(vec![1.0; positions.len() - 1]) };
    if given.len() + 1 == kept.len() {
        return Ok(positions.windows(2).map(|pair| given[pair[0]..pair[1]].iter().sum()).collect());
    }
    let rule = format!("one between each two of {} {units}", positions.len());
    check_length("`intervals`", given.len(), positions.len() - 1, &rule).map(|()| given.to_vec())
}

/// Joins the pieces that an interval of 0 separates.
fn join(parts: &Parts, pieces: Vec<Piece>, intervals: &[f64]) -> (Vec<Primary>, Vec<f64>) {
    let mut plan: Vec<Primary> = Vec::new();
    for (piece, &gap) in pieces.into_iter().zip([1.0].iter().chain(intervals)) {
        let label = parts.sessions[piece.session].label();
        match plan.last_mut().filter(|_| gap == 0.0) {
            Some(last) if last.pieces[0].session == piece.session => last.pieces[0].occasions.end = piece.occasions.end,
            Some(last) => {
                last.label = format!("{}-{label}", parts.sessions[last.pieces[0].session].label());
                last.pieces.push(piece);
            }
            None => plan.push(Primary { label: label.to_owned(), pieces: vec![piece] }),
        }
    }
    (plan, intervals.iter().copied().filter(|&gap| gap > 0.0).collect())
}

/// Makes primary sessions, labelled by position, of the occasions of one session, and keeps those `wanted`.
fn split(parts: &mut Parts, given: Option<&[f64]>, wanted: &[String]) -> Result<(Vec<Primary>, Vec<f64>), Error> {
    let occasions = parts.sessions[0].occasions();
    let for_selection = parts.selects_later && given.is_some_and(|given| given.len() + 1 != occasions);
    let gaps = between_kept(given.filter(|_| !for_selection), &vec![true; occasions], "occasions")?;
    let (mut plan, intervals) =
        join(parts, (0..occasions).map(|s| Piece { session: 0, occasions: s..s + 1 }).collect(), &gaps);
    plan.iter_mut().zip(1..).for_each(|(primary, position): (_, usize)| primary.label = position.to_string());
    parts.lengths = plan.iter().map(|primary| primary.pieces[0].occasions.len()).collect();
    if !parts.selects_later {
        parts.kept = vec![true; plan.len()];
        parts.dropped.clear();
        return Ok((plan, intervals));
    }
    parts.kept = select_sessions(&plan.iter().map(|primary| primary.label.as_str()).collect::<Vec<_>>(), wanted)?;
    let intervals =
        between_kept(if for_selection { given } else { given.map(|_| &intervals[..]) }, &parts.kept, "sessions")?;
    let (plan, dropped): (Vec<_>, Vec<_>) = plan.into_iter().partition(|primary| wanted.contains(&primary.label));
    parts.dropped = dropped.into_iter().map(|primary| primary.label).collect();
    Ok((plan, intervals))
}

/// Moves each detection to its primary session, and drops the animals left with none.
fn apply(parts: Parts, plan: &[Primary]) -> Result<Parts, Error> {
    let is_unchanged = |(primary, session): (&Primary, &crate::Session)| {
        primary.label == session.label()
            && primary.pieces.iter().map(|piece| piece.occasions.len()).eq([session.occasions()])
    };
    if plan.len() == parts.sessions.len() && plan.iter().zip(&parts.sessions).all(is_unchanged) {
        return Ok(parts);
    }
    let starts = running_starts(parts.sessions.iter().map(|session| session.occasions()));
    let mut times = vec![None; starts[parts.sessions.len()]];
    let (mut sessions, mut detectors) = (Vec::new(), vec![Vec::new(); parts.sessions.len()]);
    for (primary, position) in plan.iter().zip(0..) {
        let (session, maps) = merge(&primary.label, &primary.pieces, &parts.sessions)?;
        let sources =
            primary.pieces.iter().flat_map(|piece| piece.occasions.clone().map(|s| starts[piece.session] + s));
        sources.zip(0..).for_each(|(source, occasion)| times[source] = Some((position, occasion)));
        primary.pieces.iter().zip(maps).for_each(|(piece, map)| detectors[piece.session] = map);
        sessions.push(session);
    }
    let moved = |old: &Detection| {
        let (session, occasion) = times[starts[old.session as usize] + old.occasion as usize]?;
        let detector = detectors[old.session as usize].get(old.detector as usize).copied().unwrap_or(old.detector);
        Some(Detection { session, occasion, detector, count: old.count })
    };
    let (mut animals, mut rows) = (Vec::new(), Vec::new());
    for (row, animal) in parts.animals.iter().enumerate() {
        let detections: Vec<Detection> = animal.detections().iter().filter_map(moved).collect();
        if !detections.is_empty() {
            let lost = animal.is_lost() && animal.detections().last().and_then(moved).is_some();
            animals.push(animal.with_detections(detections).with_loss(lost));
            rows.push(row);
        }
    }
    if animals.is_empty() {
        return Err(Cause::setting("sessions", "leaves no detections").into());
    }
    Ok(Parts { sessions, animals, covariates: parts.covariates.select(&rows), ..parts })
}
