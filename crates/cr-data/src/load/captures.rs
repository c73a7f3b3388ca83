//! From a capture file and its detector files to a survey.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::Loader;
use super::kinds::Schedule;
use super::occasions::{last_occasion, note_unanchored, span, timed_entries};
use super::{animals, order};
use crate::covariates::Covariates;
use crate::error::{Cause, Error, Problems, check_length};
use crate::labels::{as_decimals, same_but_for_case, session_order};
use crate::limits;
use crate::read::{Histories, Reader, Record, Records, SessionLabels, Span, Timeline};
use crate::survey::{Animal, Detectors, Identity, Session, Survey};

/// The sessions and animals as the capture file has them.
pub(super) struct Parts {
    pub sessions: Vec<Session>,
    pub animals: Vec<Animal>,
    pub covariates: Covariates,
    /// For each session of the file, whether `sessions` keeps it.
    pub kept: Vec<bool>,
    /// The occasions in each of those sessions.
    pub lengths: Vec<usize>,
    pub dropped: Vec<String>,
    /// Whether `sessions` has yet to be applied, since it names the sessions that the occasions will form.
    pub selects_later: bool,
    /// Whether the animals are labelled by the positions of their records.
    pub is_numbered: bool,
}

/// A survey, and which sessions of its file it has.
pub(super) struct Capture {
    pub survey: Survey,
    pub kept: Vec<bool>,
    pub dropped: Vec<String>,
    pub is_numbered: bool,
}

impl Capture {
    pub fn for_kept_sessions<T>(&self, list: Vec<T>) -> Vec<T> {
        for_kept(&self.kept, list)
    }
}

/// A list that may have an item for each session of the file, less the items of those dropped.
pub(super) fn for_kept<T>(kept: &[bool], list: Vec<T>) -> Vec<T> {
    if list.len() != kept.len() {
        return list;
    }
    list.into_iter().zip(kept).filter(|(_, kept)| **kept).map(|(item, _)| item).collect()
}

#[derive(Clone)]
pub(super) struct DetectorSet {
    /// The session, if the file names it.
    session: Option<String>,
    pub detectors: Arc<Detectors>,
}

pub(super) fn detector_sets(reader: &mut Reader) -> Result<Vec<DetectorSet>, Error> {
    let (mut problems, mut by_path, mut sets) = (Problems::default(), FxHashMap::default(), Vec::new());
    for path in reader.spec.traps.iter() {
        let of_file: &Vec<DetectorSet> = by_path.entry(path).or_insert_with(|| {
            let sets = problems.note(reader.detectors(path)).into_iter().flatten();
            sets.map(|(session, detectors)| DetectorSet { session, detectors: Arc::new(detectors) }).collect()
        });
        sets.extend(of_file.iter().cloned());
    }
    problems.check().map(|()| sets)
}

impl Loader {
    pub(super) fn capture(&self, reader: &mut Reader) -> Result<Capture, Error> {
        let spec = reader.spec;
        let parts = self.parts(reader)?;
        let in_file = Span::of(&parts.sessions);
        let (parts, intervals) = self.regroup(parts, reader)?;
        let timeline = Timeline::new(&parts.lengths, &parts.kept, parts.dropped.len());
        let (sessions, kept, dropped) = (parts.sessions.len(), parts.kept, parts.dropped);
        let mut builder = Survey::builder(self.identity).sessions(parts.sessions).intervals(intervals);
        builder = builder.animals(parts.animals).covariates(parts.covariates);

        let labels =
            SessionLabels { kept: in_file.iter().map(|span| span.label.as_str()).collect(), dropped: &dropped };
        let mut by_occasion = None;
        if let Some(source) = &spec.occasion_covariates {
            let (table, is_selected) = reader.timed_covariates(source, &labels)?;
            let may_share = self.identity == Identity::WithinSession && !self.pools_sessions;
            by_occasion = Some(if is_selected { table } else { timeline.select(table, may_share)? });
        }
        if let Some(source) = &spec.session_covariates {
            let (table, is_selected) = reader.timed_covariates(source, &labels)?;
            let table = if is_selected { table } else { table.select(&for_kept(&kept, (0..table.rows()).collect())) };
            if self.pools_sessions && table.rows() == in_file.len() && table.rows() != sessions {
                let rows = in_file.iter().enumerate().flat_map(|(row, span)| std::iter::repeat_n(row, span.occasions));
                let spread = table.select(&rows.collect::<Vec<_>>());
                let joined = by_occasion.unwrap_or_else(|| Covariates::new(spread.rows()));
                by_occasion = Some(spread.columns().iter().cloned().try_fold(joined, Covariates::with)?);
            } else {
                builder = builder.session_covariates(table);
            }
        }
        let mut survey = builder.occasion_covariates(by_occasion.unwrap_or_default()).build()?;
        let in_file = if in_file.iter().map(|span| span.occasions).sum::<usize>() == survey.total_occasions() {
            &in_file[..]
        } else {
            &[]
        };
        for path in spec.design_data.iter() {
            let table = reader.design_table(path, &survey, in_file, &timeline)?;
            survey = survey.into_builder().design_table(table).build()?;
        }
        let has_column = |name: &str| survey.design_data().iter().any(|table| table.covariates().get(name).is_some());
        if let Some((name, _)) = spec.naive_values.iter().find(|(name, _)| !has_column(name)) {
            return Err(
                Cause::setting("naive_values", format!("names {name}, which is no column of `design_data`")).into()
            );
        }
        Ok(Capture { survey, kept, dropped, is_numbered: parts.is_numbered })
    }

    fn parts(&self, reader: &mut Reader) -> Result<Parts, Error> {
        let spec = reader.spec;
        let path = spec.captures.as_ref().ok_or_else(|| Cause::setting("captures", "is needed under [data]"))?;
        let mut problems = Problems::default();
        reader.measures = !self.ignores_detectors;
        let sets = problems.note(detector_sets(reader));
        let Some(contents) = problems.note(reader.open(path)) else { return Err(problems.to_error()) };
        let is_inp = contents.is_inp();
        let sheet = if is_inp {
            contents.into_records(spec.decimal)
        } else {
            contents.into_sheet(spec.decimal, &mut reader.warnings)
        };
        let Some(sheet) = problems.note(sheet) else { return Err(problems.to_error()) };

        let histories = if is_inp { reader.inp(&sheet).map(Some) } else { reader.history_table(&sheet) };
        if let Some(histories) = histories.transpose() {
            if !spec.traps.is_empty() && !self.ignores_detectors {
                problems.push(
                    sheet.problem(Cause::setting("traps", "cannot be used with histories, which name no detectors")),
                );
            }
            let parts = problems.note(histories.and_then(|histories| from_histories(histories, reader)));
            return parts.filter(|_| problems.is_empty()).ok_or_else(|| problems.to_error());
        }
        if !spec.groups.is_empty() {
            problems.push(sheet.problem(Cause::setting("groups", "is only for .inp files, and this is not one")));
        }
        let detectors: Vec<&Detectors> = sets.iter().flatten().map(|set| &*set.detectors).collect();
        let records = reader.records(&sheet, (!spec.traps.is_empty()).then_some(&detectors[..]), &mut problems);
        let parts = problems.note(records).zip(sets).filter(|(records, _)| !records.records.is_empty());
        let parts = parts.map(|(records, sets)| self.of_records(&records, sets, reader, &mut problems));
        let parts = parts.and_then(|parts| problems.note(parts));
        parts.filter(|_| problems.is_empty()).ok_or_else(|| problems.to_error())
    }

    fn of_records(
        &self,
        file: &Records,
        sets: Vec<DetectorSet>,
        reader: &mut Reader,
        problems: &mut Problems,
    ) -> Result<Parts, Error> {
        let spec = reader.spec;
        let mut all = session_labels(file, &sets, &mut reader.warnings)?;
        let selects_later =
            all.len() == 1 && self.splits_occasions() && !spec.sessions.is_empty() && spec.sessions != all;
        let follows_time = all.len() > 1 && (self.identity == Identity::AcrossSessions || self.pools_sessions);
        let unplaced = if follows_time { order::in_time(&mut all, file, reader)? } else { Vec::new() };
        let kept = if selects_later { vec![true] } else { select_sessions(&all, &spec.sessions)? };
        let labels = for_kept(&kept, all.clone());
        let position: FxHashMap<&str, usize> = all.iter().copied().zip(0..).collect();
        let mut records = vec![Vec::new(); all.len()];
        for record in &file.records {
            position.get(record.session).into_iter().for_each(|&at| records[at].push(record));
        }
        let mut lengths: Vec<usize> =
            (0..all.len()).map(|at| length_in_file(&records[at], at, &all, &sets, reader)).collect();
        let records = for_kept(&kept, records);

        let sets = match sets.iter().any(|set| set.session.is_some()) {
            true => labels.iter().map(|label| set_of_session(&sets, label)).collect::<Result<_, _>>()?,
            false => per_session("files of `traps`", sets.clone(), &kept)?,
        };
        if !follows_time {
            note_pairing(file, &labels, &sets, reader);
        }
        let stated = per_session("`occasions`", spec.occasions.to_vec(), &kept)?;
        let first_days = per_session("`first_day`", spec.first_day.clone(), &kept)?;
        let (mut entries, mut is_known) = (Vec::new(), Vec::new());
        for (at, (label, records)) in labels.iter().zip(&records).enumerate() {
            let start = entries.len();
            entries.extend(timed_entries(records, at, first_days.get(at), reader, problems)?);
            let used = sets.get(at).and_then(|set| set.detectors.usage_occasions());
            if let Some(occasions) = used.filter(|_| first_days.is_empty()) {
                note_unanchored(&entries[start..], occasions, reader);
            }
            let known = stated.get(at).copied().or(used);
            let own = &entries[start..];
            let length =
                known.unwrap_or_else(|| if spec.detector.len() > 1 { span(own) } else { last_occasion(own, reader) });
            Session::new(*label, length).check()?;
            lengths[position[label]] = length;
            is_known.push(known.is_some());
        }
        let schedule = Schedule { labels: &labels, is_known: &is_known, kept: &kept, all_placed: unplaced.is_empty() };
        let kinds = schedule.kinds(&spec.detector, &mut lengths, &mut reader.warnings)?;
        let mut sessions = Vec::new();
        for (at, (label, kinds)) in labels.iter().zip(kinds).enumerate() {
            let mut session = Session::new(*label, lengths[position[label]]);
            if let Some(set) = sets.get(at).filter(|_| !self.ignores_detectors) {
                session = session.with_detectors(Arc::clone(&set.detectors), Default::default()).with_kinds(kinds);
            }
            session.check()?;
            sessions.push(session);
        }
        entries.retain(|entry| !entry.record.is_placeholder());
        if entries.is_empty() && problems.is_empty() {
            return Err(file.sheet.problem(Cause::NoDetections).into());
        }
        let (animals, covariates) = animals::assemble(file, entries, &sessions, self.identity, reader, problems)?;
        if !problems.is_empty() {
            let used =
                self.used.iter().filter_map(|(name, allow_missing)| Some((covariates.get(name)?, *allow_missing)));
            used.for_each(|(column, allow_missing)| _ = problems.note(column.check_usable(allow_missing)));
        }
        let dropped = all.iter().zip(&kept).filter(|(_, kept)| !**kept).map(|(label, _)| label);
        let dropped = dropped.chain(&unplaced).map(|label| (*label).to_owned()).collect();
        Ok(Parts { sessions, animals, covariates, kept, lengths, dropped, selects_later, is_numbered: false })
    }
}

/// The occasions of the session at `at` among `all`, as far as its records and the keys that cover every session show.
fn length_in_file(records: &[&Record], at: usize, all: &[&str], sets: &[DetectorSet], reader: &Reader) -> usize {
    fn own<T>(list: &[T], at: usize, sessions: usize) -> Option<&T> {
        if list.len() == sessions { list.get(at) } else { list.first().filter(|_| list.len() == 1) }
    }
    let set = match sets.iter().any(|set| set.session.is_some()) {
        true => sets.iter().find(|set| set.session.as_deref() == Some(all[at])),
        false => own(sets, at, all.len()),
    };
    let known = own(&reader.spec.occasions, at, all.len()).copied().or_else(|| set?.detectors.usage_occasions());
    let first_day = own(&reader.spec.first_day, at, all.len());
    let entries = timed_entries(records, at, first_day, reader, &mut Problems::default()).unwrap_or_default();
    span(&entries).max(known.unwrap_or(0).min(limits::OCCASIONS))
}

fn from_histories(histories: Histories, reader: &Reader) -> Result<Parts, Error> {
    let Histories { occasions, animals, covariates, is_numbered } = histories;
    if let Some(stated) =
        reader.spec.occasions.first().filter(|_| reader.spec.intervals.is_none()).filter(|&&s| s != 1 && s != occasions)
    {
        return Err(Cause::setting(
            "occasions",
            format!("is {stated}, but the histories have {occasions}; `intervals` groups them into sessions"),
        )
        .into());
    }
    let (sessions, selects_later) = (vec![Session::new("1", occasions)], !reader.spec.sessions.is_empty());
    Ok(Parts {
        sessions,
        animals,
        covariates,
        kept: vec![true],
        lengths: vec![occasions],
        dropped: Vec::new(),
        selects_later,
        is_numbered,
    })
}

/// The labels of the sessions in order. A session that only the detector file names caught nothing.
fn session_labels<'a>(
    file: &Records<'a>,
    sets: &'a [DetectorSet],
    warnings: &mut Problems,
) -> Result<Vec<&'a str>, Error> {
    let mut labels: Vec<&str> =
        file.records.chunk_by(|a, b| a.session == b.session).map(|run| run[0].session).collect();
    labels.extend(sets.iter().filter_map(|set| set.session.as_deref()));
    labels = labels.into_iter().collect::<rustc_hash::FxHashSet<_>>().into_iter().collect();
    if labels.len() > limits::SESSIONS {
        let what = format!("a survey of {} sessions", labels.len());
        return Err(file.sheet.problem(Cause::limit(what, limits::SESSIONS, "check the session column")).into());
    }
    let order = session_order(labels.iter().copied());
    labels.sort_unstable_by(|a, b| order(a, b));
    let same_number = |a: &str, b: &str| {
        a.parse::<u64>().is_ok_and(|number| b.parse() == Ok(number))
            || as_decimals([a, b]).is_some_and(|pair| pair[0] == pair[1])
    };
    for pair in labels.windows(2).filter(|pair| same_but_for_case(pair[0], pair[1]) || same_number(pair[0], pair[1])) {
        let reason =
            format!("{} and {} were kept as two sessions, though their labels hardly differ", pair[0], pair[1]);
        warnings.push(file.sheet.problem(Cause::doubtful(reason)));
    }
    Ok(labels)
}

/// Warns if a list of detector files goes to sessions in another order than the capture file has them.
fn note_pairing(file: &Records, labels: &[&str], sets: &[DetectorSet], reader: &mut Reader) {
    let is_listed = sets.iter().all(|set| set.session.is_none())
        && sets.windows(2).any(|pair| !Arc::ptr_eq(&pair[0].detectors, &pair[1].detectors));
    let first_row = |label: &&str| file.records.iter().position(|record| record.session == *label);
    if is_listed && !order::shows_order(labels) && !labels.iter().filter_map(first_row).is_sorted() {
        reader.warnings.push(file.sheet.problem(Cause::doubtful(format!(
            "the files of `traps` go to the sessions in sorted order ({}), which is not their order in this file",
            labels.join(", ")
        ))));
    }
}

/// For each label, whether it is among those wanted. None wanted means all.
pub(super) fn select_sessions(labels: &[&str], wanted: &[String]) -> Result<Vec<bool>, Error> {
    if let Some(unknown) = wanted.iter().find(|label| !labels.contains(&label.as_str())) {
        return Err(
            Cause::setting("sessions", format!("names {unknown}, but the sessions are {}", labels.join(", "))).into()
        );
    }
    Ok(labels.iter().map(|label| wanted.is_empty() || wanted.iter().any(|other| other == label)).collect())
}

fn set_of_session(sets: &[DetectorSet], label: &str) -> Result<DetectorSet, Error> {
    let set = sets.iter().find(|set| set.session.as_deref() == Some(label)).cloned();
    set.ok_or_else(|| Cause::setting("traps", format!("has no detectors for session {label}")).into())
}

/// A list with an item for each session kept, from one with none, one for all, or one for each.
fn per_session<T: Clone>(what: &str, list: Vec<T>, kept: &[bool]) -> Result<Vec<T>, Error> {
    let sessions = kept.iter().filter(|kept| **kept).count();
    let list = match &list[..] {
        [] => return Ok(list),
        [only] => vec![only.clone(); sessions],
        _ => for_kept(kept, list),
    };
    let rule =
        "one for all sessions, or one for each; a line with the animal NONE declares a session that caught nothing";
    check_length(what, list.len(), sessions, rule).map(|()| list)
}
