//! Files of custom design data, keyed by animal, session and occasion.

use std::path::Path;

use rustc_hash::FxHashMap;

use super::{Reader, Timeline};
use crate::covariates::{Column, ColumnKind, Value};
use crate::error::{Cause, Error, Problem, Problems};
use crate::input::{Role, Row, Table, key_of, truth_of, without_trailing_zeros};
use crate::labels::find_name;
use crate::limits;
use crate::spec::Scalar;
use crate::survey::{DesignKeys, DesignTable, Identity, Survey};

/// A labelled run of the occasions of the whole study.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Span {
    pub label: String,
    pub start: usize,
    pub occasions: usize,
}

impl Span {
    pub fn of<'a>(sessions: impl IntoIterator<Item = &'a crate::Session>) -> Vec<Self> {
        let span = |start: &mut usize, session: &crate::Session| {
            *start += session.occasions();
            Some(Self {
                label: session.label().to_owned(),
                start: *start - session.occasions(),
                occasions: session.occasions(),
            })
        };
        sessions.into_iter().scan(0, span).collect()
    }
}

/// The key columns of a table, and what they refer to.
struct Keys<'a> {
    id: Option<usize>,
    session: Option<usize>,
    occasion: Option<usize>,
    spans: &'a [Span],
    by_label: FxHashMap<&'a str, usize>,
    by_occasion: bool,
    /// The number of times at which an animal has a value.
    times: usize,
    /// The position in the capture file of each occasion, if the table counts through sessions that were dropped.
    places: Option<&'a [usize]>,
}

impl Keys<'_> {
    /// The times for which a row stands. There are none if it is for another session or occasion.
    fn times_of(&self, row: Row) -> Result<std::ops::Range<usize>, Problem> {
        let (start, length) = match self.session.map(|column| self.by_label.get(row.cell(column))) {
            None => (0, self.times),
            Some(None) => (0, 0),
            Some(Some(&at)) if self.by_occasion => (self.spans[at].start, self.spans[at].occasions),
            Some(Some(&at)) => (at, 1),
        };
        let Some(column) = self.occasion else { return Ok(start..start + length) };
        let occasion = row.count(column, "the occasion")? as usize;
        let among_kept = |places: &[usize]| places.binary_search(&occasion.checked_sub(1)?).ok();
        let occasion = self.places.map_or(occasion, |places| among_kept(places).map_or(0, |at| at + 1));
        Ok(if (1..=length).contains(&occasion) { start + occasion - 1..start + occasion } else { 0..0 })
    }

    fn describe(&self, animal: &str, time: usize) -> String {
        let at = if self.by_occasion { self.spans.partition_point(|span| span.start <= time) - 1 } else { time };
        let start = if self.session.is_some() { self.spans[at].start } else { 0 };
        let parts = [
            self.id.map(|_| format!("animal {animal}")),
            self.session.map(|_| format!("session {}", self.spans[at].label)),
            self.occasion.map(|_| format!("occasion {}", self.places.map_or(time - start, |places| places[time]) + 1)),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}

/// A column that may be a key or a predictor, since its heading is only another word for a key.
#[derive(Clone, Copy)]
struct Synonym<'a> {
    /// The position of its role among the keys.
    at: usize,
    role: Role,
    column: usize,
    heading: &'a str,
}

impl Synonym<'_> {
    fn note(&self, is_key: bool) -> Cause {
        let (heading, key) = (self.heading, self.role.name());
        Cause::doubtful(match is_key {
            true => format!(
                "column \"{heading}\" was taken as the {key}; head it `{key}`, or if it is a predictor, rename it"
            ),
            false => format!("column \"{heading}\" was taken as a predictor; if it is the {key}, head it `{key}`"),
        })
    }
}

impl Reader<'_> {
    /// The design data of a survey. `in_file` are the sessions as the capture file labels them.
    pub fn design_table(
        &mut self,
        path: &Path,
        survey: &Survey,
        in_file: &[Span],
        timeline: &Timeline,
    ) -> Result<DesignTable, Error> {
        let sheet = self.sheet(path)?;
        let names = self.spec.columns.clone().unwrap_or_default();
        let roles = [(Role::Animal, names.id), (Role::SessionKey, names.session), (Role::Occasion, names.occasion)];
        let is_named =
            |cell: &str, name: &Option<String>| name.as_ref().is_some_and(|name| key_of(cell) == key_of(name));
        let is_header = |row: Row| {
            row.len() > 1
                && roles.iter().any(|(role, name)| role.heads(row) || row.filled().any(|cell| is_named(cell, name)))
        };
        let no_keys = || sheet.problem(Cause::layout("design data need a header with `id`, `session` or `occasion`"));
        let header = Table::guess_header(&sheet).filter(|&at| sheet.rows().nth(at).is_some_and(is_header));
        let mut table = Table::below(
            &sheet,
            header.or_else(|| Table::find_header(&sheet, is_header)).ok_or_else(no_keys)?,
            &mut self.warnings,
        )?;
        let (mut certain, mut synonyms) = ([None; 3], Vec::new());
        for (at, (role, name)) in roles.iter().enumerate() {
            let name = name.as_deref().filter(|_| table.headings().any(|heading| is_named(heading, name)));
            if name.is_some() || table.headings().any(|heading| key_of(heading) == role.name()) {
                certain[at] = table.take(*role, name, &mut Problems::default())?;
            } else {
                let ranked =
                    table.columns.iter().filter_map(|&(column, heading)| Some((role.rank(heading)?, column, heading)));
                synonyms.extend(ranked.min().map(|(_, column, heading)| Synonym { at, role: *role, column, heading }));
            }
        }

        // Each choice of synonyms is tried, the fewest first, until one gives every combination its one row.
        let mut choices: Vec<Vec<Synonym>> = vec![Vec::new()];
        for &synonym in &synonyms {
            choices.extend(choices.clone().into_iter().map(|choice| [choice, vec![synonym]].concat()));
        }
        choices
            .retain(|choice| if choice.is_empty() { certain != [None; 3] } else { choice.len() < table.columns.len() });
        choices.sort_by_key(Vec::len);
        let mut outcome = Err(no_keys().into());
        for choice in choices {
            let mut columns = certain;
            choice.iter().for_each(|synonym| columns[synonym.at] = Some(synonym.column));
            let mut notes = Problems::default();
            choice.iter().for_each(|synonym| notes.push(sheet.problem(synonym.note(true))));
            match notes.note(key_rows(&table, columns, survey, in_file, timeline)) {
                Some(keyed) => {
                    self.warnings.absorb(&notes);
                    outcome = Ok((columns, keyed));
                    break;
                }
                None => {
                    let error = notes.to_error();
                    // More keys can tell repeated rows apart, but cannot supply missing ones.
                    let repeats =
                        error.problems().iter().any(|problem| matches!(problem.cause(), Cause::Duplicate { .. }));
                    if choice.is_empty() && !repeats {
                        return Err(error);
                    }
                    outcome = Err(error);
                }
            }
        }
        let (columns @ [id, session, _], (sources, by_occasion)) = outcome?;
        table.columns.retain(|&(column, _)| !columns.contains(&Some(column)));
        for synonym in synonyms.iter().filter(|synonym| columns[synonym.at].is_none() && table.columns.len() > 1) {
            self.warnings.push(sheet.problem(synonym.note(false)));
        }
        if let Some(label) = id.and_then(|column| shared_label(&table, column, survey)) {
            self.warnings.push(sheet.problem(Cause::doubtful(format!(
                "id {label} stands for the animals of several groups or rows of the captures, and other ids here stand for \
                 none; an animal without a label has the position of its record, whatever its group"
            ))));
        }
        let mut used: Vec<usize> = sources.clone();
        used.sort_unstable();
        used.dedup();
        table.rows = used.iter().map(|&at| table.rows[at]).collect();
        let sources: Vec<usize> = sources.iter().map(|source| used.partition_point(|at| at < source)).collect();
        let covariates = self.rules().covariates(&table, None, &mut self.warnings)?.select(&sources);
        let kind = match (id.is_some(), by_occasion, session.is_some()) {
            (true, true, _) => DesignKeys::AnimalOccasion,
            (true, false, true) => DesignKeys::AnimalSession,
            (true, false, false) => DesignKeys::Animal,
            (false, true, _) => DesignKeys::Occasion,
            (false, false, _) => DesignKeys::Session,
        };
        let naive = self.spec.naive_values.iter().filter_map(|(name, value)| Some((covariates.get(name)?, value)));
        let naive: Vec<(String, Value)> = naive
            .map(|(column, value)| Ok((column.name().to_owned(), naive_value(column, value)?)))
            .collect::<Result<_, Error>>()?;
        Ok(naive
            .into_iter()
            .fold(DesignTable::new(kind, covariates), |table, (name, value)| table.with_naive_value(name, value)))
    }
}

/// For each animal and time, the position of its row under these key columns, and whether the times are occasions.
fn key_rows(
    table: &Table,
    [id, session, occasion]: [Option<usize>; 3],
    survey: &Survey,
    in_file: &[Span],
    timeline: &Timeline,
) -> Result<(Vec<usize>, bool), Error> {
    let primary = Span::of(survey.sessions());
    let labels_positions =
        |column| matches!(in_file, [only] if table.rows.iter().any(|row| row.cell(column) != only.label));
    let spans = if session.is_none_or(labels_positions) || in_file.is_empty() { &primary } else { in_file };
    let by_occasion = occasion.is_some() || (session.is_some() && spans != primary);
    let times = if by_occasion { survey.total_occasions() } else { session.map_or(1, |_| spans.len()) };
    let by_label = spans.iter().map(|span| span.label.as_str()).zip(0..).collect();
    let places = match occasion.filter(|_| session.is_none()) {
        Some(column) => {
            let numbers = table.rows.iter().filter_map(|row| Some(row.count(column, "").ok()? as usize));
            timeline.places_for(&numbers.collect()).map_err(|cause| table.sheet.problem(cause))?
        }
        None => None,
    };
    let keys = Keys { id, session, occasion, spans, by_label, by_occasion, times, places };
    Ok((match_rows(table, &keys, survey)?, by_occasion))
}

/// A label that several animals share, if the table has spare ids that may have been meant to tell them apart.
fn shared_label<'a>(table: &Table, id: usize, survey: &'a Survey) -> Option<&'a str> {
    let is_twin =
        |pair: &&[crate::Animal]| pair[0].id() == pair[1].id() && pair[0].detections() == pair[1].detections();
    let label = survey.animals().windows(2).find(is_twin)?[0].id();
    let known: rustc_hash::FxHashSet<&str> = survey.animals().iter().map(|animal| animal.id()).collect();
    table.rows.iter().any(|row| !known.contains(row.cell(id))).then_some(label)
}

/// For each animal and time, the position of its row.
fn match_rows(table: &Table, keys: &Keys, survey: &Survey) -> Result<Vec<usize>, Error> {
    let animals = if keys.id.is_some() { survey.animals() } else { &survey.animals()[..survey.animals().len().min(1)] };
    if animals.len().saturating_mul(keys.times) > limits::VALUES {
        return Err(table
            .sheet
            .problem(Cause::limit("the size of the design data", limits::VALUES, "key them by session"))
            .into());
    }
    let mut by_id = FxHashMap::<&str, Vec<usize>>::default();
    animals
        .iter()
        .enumerate()
        .for_each(|(at, animal)| by_id.entry(keys.id.map_or("", |_| animal.id())).or_default().push(at));
    let (mut sources, mut problems) = (vec![None; animals.len() * keys.times], Problems::default());
    for (position, &row) in table.rows.iter().enumerate() {
        let Some(owners) = by_id.get(keys.id.map_or("", |column| row.cell(column))) else { continue };
        for time in problems.note(keys.times_of(row)).unwrap_or_default() {
            for &owner in owners {
                if sources[owner * keys.times + time].replace(position).is_some() {
                    problems
                        .push(row.problem(Cause::duplicate("the row for", keys.describe(animals[owner].id(), time))));
                }
            }
        }
    }
    for (animal, sources) in animals.iter().zip(sources.chunks_mut(keys.times)) {
        // An animal of one independent session needs no value in the others.
        let own = survey.first_occasion(animal.first_session())..survey.first_occasion(animal.first_session() + 1);
        let is_own = |time: usize| if keys.by_occasion { own.contains(&time) } else { time == animal.first_session() };
        let everywhere = survey.identity() == Identity::AcrossSessions || keys.id.is_none() || keys.times == 1;
        let any = sources.iter().flatten().next().copied();
        for (time, source) in sources.iter_mut().enumerate().filter(|(_, source)| source.is_none()) {
            *source = any;
            if everywhere || is_own(time) {
                let reason = format!("the design data have no row for {}", keys.describe(animal.id(), time));
                problems.push(table.sheet.problem(Cause::layout(reason)));
            }
        }
    }
    problems.check()?;
    Ok(sources.into_iter().flatten().collect())
}

fn naive_value(column: &Column, value: &Scalar) -> Result<Value, Error> {
    let text = value.to_string();
    let (found, expected) = match column.kind() {
        ColumnKind::Numeric => (text.parse().ok().map(Value::Number), "a number".to_owned()),
        ColumnKind::Logical => (truth_of(&text).map(Value::Logical), "true or false".to_owned()),
        ColumnKind::Factor => {
            let find = |name: &str| find_name(column.levels().iter().map(String::as_str), name);
            let level = find(&text).or_else(|| find(&without_trailing_zeros(&text, text.parse().ok())));
            (level.map(Value::Level), format!("one of {}", column.levels().join(", ")))
        }
    };
    found.ok_or_else(|| Cause::bad_value(format!("in `naive_values`, {}", column.name()), text, expected).into())
}
