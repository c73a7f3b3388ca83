//! Capture histories as text.

use rustc_hash::FxHashSet;

use super::rows::Rows;
use crate::covariates::{Column, ColumnKind, Value};
use crate::error::{Cause, Error};
use crate::input::Date;
use crate::labels::session_order;
use crate::limits;
use crate::load::shows_order;
use crate::survey::{Animal, Identity, Survey};

/// A survey, with labels that will be read back as the same sessions and animals.
pub(super) struct Labelled<'a> {
    pub survey: &'a Survey,
    pub sessions: Vec<String>,
    /// The position of each animal, once for every label under which it is written.
    pub animals: Vec<(usize, String)>,
}

impl<'a> Labelled<'a> {
    /// Labels for a file with a row for each detection, or else with one for each history.
    pub fn new(survey: &'a Survey, by_detection: bool) -> Result<Self, Error> {
        let rows = |animal: &Animal| {
            animal.detections().iter().map(|d| f64::from(d.count)).sum::<f64>() * f64::from(animal.frequency())
        };
        if by_detection && survey.animals().iter().map(rows).sum::<f64>() > limits::CELLS as f64 {
            return Err(Cause::limit(
                "the number of detections to list",
                limits::CELLS,
                "write histories with frequencies",
            )
            .into());
        }
        let mut sessions: Vec<String> = survey.sessions().iter().map(|session| session.label().to_owned()).collect();
        let is_date = |label: &String| Date::parse(label).is_some_and(|date| date.certain_day().is_none());
        let hides_time = !shows_order(&sessions) || sessions.iter().any(is_date);
        let order = session_order(sessions.iter().map(String::as_str));
        if !by_detection
            || survey.identity() == Identity::AcrossSessions && hides_time
            || !sessions.is_sorted_by(|a, b| order(a, b).is_lt())
            || sessions.iter().any(|label| is_reserved(label))
        {
            sessions = (1..=sessions.len()).map(|position| position.to_string()).collect();
        }
        let (mut taken, mut animals) = (FxHashSet::default(), Vec::new());
        for (position, animal) in survey.animals().iter().enumerate() {
            let scope = if survey.identity() == Identity::WithinSession { animal.first_session() } else { 0 };
            for copy in 0..if by_detection { animal.frequency() } else { 1 } {
                let mut label =
                    if copy == 0 { animal.id().to_owned() } else { format!("{}.{}", animal.id(), copy + 1) };
                while is_reserved(&label) || !taken.insert((scope, label.clone())) {
                    label = format!("{}_{}", label.trim_start_matches('#'), position + 1);
                }
                animals.push((position, label));
            }
        }
        Ok(Self { survey, sessions, animals })
    }

    /// The same, with animals labelled by position, as those of an `.inp` file are.
    pub fn numbered(&self) -> Self {
        let animals = self.animals.iter().map(|&(position, _)| (position, (position + 1).to_string())).collect();
        Self { survey: self.survey, sessions: self.sessions.clone(), animals }
    }

    /// A row for each detection: CSV with a header, or secr's layout with a comment in its place.
    pub fn records(&self, as_csv: bool) -> String {
        let (survey, mut rows) = (self.survey, Rows::new(if as_csv { ',' } else { ' ' }));
        rows.plain(if as_csv { "session,id,occasion" } else { "# Session ID Occasion" });
        rows.labels(survey.is_spatial().then_some(if as_csv { "detector" } else { "Detector" }))
            .labels(survey.covariates().names())
            .end();
        let mut by_session = vec![Vec::new(); self.sessions.len()];
        for (position, label) in &self.animals {
            let detections = survey.animals()[*position].detections();
            detections
                .iter()
                .for_each(|detection| by_session[detection.session as usize].push((*position, label, detection)));
        }
        for ((session, name), records) in survey.sessions().iter().zip(&self.sessions).zip(by_session) {
            if records.is_empty() {
                rows.label(name).plain("NONE").plain(session.occasions()).labels(session.detectors().map(|_| "0"));
                rows.labels(survey.covariates().names().map(|_| "NA")).end();
            }
            for (position, label, detection) in records {
                let animal = &survey.animals()[position];
                let is_loss =
                    animal.is_lost() && animal.detections().last().is_some_and(|last| last.time() == detection.time());
                for _ in 0..detection.count {
                    rows.label(name)
                        .label(label)
                        .plain((i64::from(detection.occasion) + 1) * if is_loss { -1 } else { 1 });
                    rows.labels(session.detectors().map(|all| all.label(detection.detector as usize)));
                    rows.values(survey.covariates(), position).end();
                }
            }
        }
        rows.finish()
    }

    /// RMark's table: a history, its frequency and its covariates on each row.
    pub fn history_table(&self) -> String {
        let mut rows = Rows::new(',');
        rows.labels(["id", "ch", "freq"]).labels(self.survey.covariates().names()).end();
        for (position, label) in &self.animals {
            let animal = &self.survey.animals()[*position];
            rows.label(label).plain(format_args!("\"{}\"", self.history(animal))).plain(signed_frequency(animal));
            rows.values(self.survey.covariates(), *position).end();
        }
        rows.finish()
    }

    /// MARK's `.inp` file, in which `groups` give the columns of frequencies and `numbers` the covariates.
    pub fn inp(&self, groups: &[Column], numbers: &[&Column]) -> String {
        let mut rows = Rows::new(' ');
        let comment = |text: &str| format!("/* {} */", text.replace("*/", "* /"));
        for group in groups {
            rows.plain(comment(&format!("Groups of {}: {}", group.name(), group.levels().join(", ")))).end();
        }
        if !numbers.is_empty() {
            rows.plain(comment(&format!(
                "Covariates: {}",
                numbers.iter().map(|c| c.name()).collect::<Vec<_>>().join(", ")
            )))
            .end();
        }
        for (position, label) in &self.animals {
            let level = |group: &Column| if let Value::Level(level) = group.value(*position) { level } else { 0 };
            let (own, count) = groups
                .iter()
                .fold((0, 1), |(own, stride), group| (own + stride * level(group), stride * group.levels().len()));
            let animal = &self.survey.animals()[*position];
            rows.plain(comment(label)).plain(self.history(animal));
            (0..count).for_each(|group| _ = rows.plain(if group == own { signed_frequency(animal) } else { 0 }));
            rows.labels(numbers.iter().map(|column| column.text(*position))).plain(';').end();
        }
        rows.finish()
    }

    fn history(&self, animal: &Animal) -> String {
        let mut digits = vec!['0'; self.survey.total_occasions()];
        for detection in animal.detections() {
            digits[self.survey.first_occasion(detection.session as usize) + detection.occasion as usize] = '1';
        }
        digits.into_iter().collect()
    }
}

/// The covariates that an `.inp` file can hold: complete factors as groups, up to 64 in all, and complete numbers.
pub(super) fn inp_columns(survey: &Survey) -> (Vec<Column>, Vec<&Column>) {
    let complete = survey.covariates().columns().iter().filter(|column| column.check_usable(false).is_ok());
    let (numbers, factors): (Vec<_>, Vec<_>) = complete.partition(|column| column.kind() == ColumnKind::Numeric);
    let mut count = 1;
    let fits = |factor: &Column| {
        count * factor.levels().len() <= 64 && {
            count *= factor.levels().len();
            true
        }
    };
    (factors.into_iter().map(Column::to_factor).filter(fits).collect(), numbers)
}

fn signed_frequency(animal: &Animal) -> i64 {
    i64::from(animal.frequency()) * if animal.is_lost() { -1 } else { 1 }
}

fn is_reserved(label: &str) -> bool {
    matches!(label, "" | "NA" | "NONE" | "#N/A")
}
