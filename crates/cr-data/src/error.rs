//! What can be wrong with the data, and where.

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// How many problems of one kind are kept. The rest are only counted.
const KEPT_OF_A_KIND: usize = 10;

/// Every problem found in one pass over the data. There is at least one.
#[derive(Clone, Debug, PartialEq)]
pub struct Error {
    problems: Vec<Problem>,
    omitted: usize,
}

impl Error {
    /// The problems, in the order found: at most ten of each kind.
    pub fn problems(&self) -> &[Problem] {
        &self.problems
    }

    /// How many further problems were found, of kinds already listed.
    pub fn omitted(&self) -> usize {
        self.omitted
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let ([only], 0) = (self.problems.as_slice(), self.omitted) {
            return only.fmt(f);
        }
        write!(f, "{} problems in the data:", self.problems.len() + self.omitted)?;
        self.problems.iter().try_for_each(|problem| write!(f, "\n  {problem}"))?;
        if self.omitted > 0 {
            write!(f, "\n  and {} more like these", self.omitted)?;
        }
        Ok(())
    }
}

impl std::error::Error for Error {}

impl From<Problem> for Error {
    fn from(problem: Problem) -> Self {
        Self { problems: vec![problem], omitted: 0 }
    }
}

impl From<Cause> for Error {
    fn from(cause: Cause) -> Self {
        Problem::from(cause).into()
    }
}

/// One error or warning, with its file and line where it has them.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Problem {
    file: Option<String>,
    line: Option<u32>,
    cause: Box<Cause>,
}

impl Problem {
    /// The file, followed by `#sheet` for a workbook.
    pub fn file(&self) -> Option<&str> {
        self.file.as_deref()
    }

    /// The line of the file, or the row of the sheet, from 1.
    pub fn line(&self) -> Option<u32> {
        self.line
    }

    /// What is wrong.
    pub fn cause(&self) -> &Cause {
        &self.cause
    }
}

impl From<Cause> for Problem {
    fn from(cause: Cause) -> Self {
        Self { file: None, line: None, cause: Box::new(cause) }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (&self.file, self.line) {
            (Some(file), Some(line)) => write!(f, "{file}, line {line}: {}", self.cause),
            (Some(file), None) => write!(f, "{file}: {}", self.cause),
            (None, _) => self.cause.fmt(f),
        }
    }
}

/// The kinds of problem. Occasions count from 1 here, as they do in files.
#[derive(Clone, Debug, PartialEq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each field is a word of its variant's message")]
pub enum Cause {
    /// A file could not be read.
    #[error("cannot be read: {reason}")]
    Unreadable { reason: String },
    /// A file could not be written.
    #[error("cannot be written: {reason}")]
    Unwritable { reason: String },
    /// An output would replace one of the inputs.
    #[error("is an input of this job, and will not be overwritten; choose another name for the output")]
    WouldOverwriteInput,
    /// A file does not have the layout that its role needs.
    #[error("{reason}")]
    Layout { reason: String },
    /// A value is not of the kind needed.
    #[error("{what} is \"{found}\", but must be {expected}")]
    BadValue { what: String, found: String, expected: String },
    /// A list or table has the wrong number of entries.
    #[error("{what}: {given} given, but {needed} needed ({rule})")]
    WrongLength { what: String, given: usize, needed: usize, rule: String },
    /// A key of the job is missing, or does not suit the data.
    #[error("`{key}` {reason}")]
    Setting { key: String, reason: String },
    /// Something exceeds one of the [`limits`](crate::limits).
    #[error("{what} exceeds the limit of {limit}; {remedy}")]
    Limit { what: String, limit: usize, remedy: String },
    /// A name or label appears twice where it must be unique.
    #[error("{what} {name} appears more than once")]
    Duplicate { what: String, name: String },
    /// The capture file holds no detection.
    #[error("there are no detections")]
    NoDetections,
    /// A detection names a detector that the session lacks.
    #[error("animal {animal} was detected at {detector}, which is not in the detector file{hint}")]
    UnknownDetector { animal: String, detector: String, hint: String },
    /// A detection where the usage is 0.
    #[error(
        "animal {animal} was detected at detector {detector} on occasion {occasion} of session {session}, when its usage is 0"
    )]
    DetectorUnused { animal: String, detector: String, session: String, occasion: u32 },
    /// An animal was caught twice on one occasion by traps that hold it.
    #[error(
        "animal {animal} is in two traps, {first} and {second}, on occasion {occasion} of session {session}; \
         if detectors do not hold animals, set detector = \"proximity\""
    )]
    TwoTraps { animal: String, first: String, second: String, session: String, occasion: u32 },
    /// An animal was detected after it was lost on capture.
    #[error("animal {animal} was detected on occasion {occasion} of session {session}, after its loss on capture")]
    DetectedAfterLoss { animal: String, session: String, occasion: u32 },
    /// A detection falls after the last occasion of its session.
    #[error("animal {animal} was detected on occasion {occasion}, but session {session} has {occasions} occasions")]
    OccasionOutOfRange { animal: String, session: String, occasion: u64, occasions: usize },
    /// A history is longer or shorter than the first.
    #[error("history {history} has {length} occasions, but the first has {expected}")]
    HistoryLength { history: String, length: usize, expected: usize },
    /// Histories were stored as numbers.
    #[error(
        "history {history} is shorter than others and none starts with 0: a spreadsheet has stripped the leading zeros; \
         format the column as text and enter or import it again"
    )]
    LostLeadingZeros { history: String },
    /// Every date can be read with the day first or with the month first.
    #[error(
        "{date} and every other date can be read day first or month first; set date_order = \"dmy\" or \"mdy\" under [data]"
    )]
    AmbiguousDates { date: String },
    /// Coordinates look like longitude and latitude.
    #[error(
        "the coordinates look like degrees of longitude and latitude (near {x:.2}, {y:.2}), in which distances are wrong; \
         project them to metres (UTM, say), or if they are lengths already, state units = \"m\" or \"km\" under [data]"
    )]
    Degrees { x: f64, y: f64 },
    /// A covariate has no value for some row.
    #[error("covariate {covariate} is missing for {subject}")]
    MissingCovariate { covariate: String, subject: String },
    /// An individual covariate has two values for one animal.
    #[error("covariate {covariate} of animal {animal} changes from {first} to {second}")]
    CovariateChanges { covariate: String, animal: String, first: String, second: String },
    /// A covariate is numeric but for a few cells.
    #[error(
        "covariate {covariate} is numeric but for a few cells, such as \"{found}\"; \
         correct them, or list the spelling under `missing` or the covariate under `factors`"
    )]
    StrayText { covariate: String, found: String },
    /// The cells of a mask or grid are not on one square lattice.
    #[error("the mask cell at ({x}, {y}) is off the square lattice of the others, whose spacing is {spacing} m")]
    OffLattice { x: f64, y: f64, spacing: f64 },
    /// A detector with detections is far from every cell of the mask.
    #[error(
        "detector {detector} has detections but is {distance:.0} m from the nearest cell of the mask; \
         check that the mask and the detectors have the same coordinates and units"
    )]
    OutOfReach { detector: String, distance: f64 },
    /// No animal was detected twice.
    #[error("no animal was detected more than once, so detection cannot be estimated")]
    NoRecaptures,
    /// No animal was detected at two places.
    #[error("no animal was detected at more than one place, so the data say little or nothing about sigma")]
    NoSpatialRecaptures,
    /// A warning: spellings of a level that differ only in case were merged.
    #[error("in covariate {covariate}, \"{merged}\" was read as \"{level}\", from which it differs only in case")]
    LevelsMerged { covariate: String, merged: String, level: String },
    /// A warning: two animals have labels that differ only in case.
    #[error("{first} and {second} differ only in case, and were kept as two animals")]
    SimilarAnimals { first: String, second: String },
    /// A warning: two columns could fill one role.
    #[error("column \"{taken}\" was taken as the {role}, not \"{other}\"; `columns` under [data] changes this")]
    ColumnChosen { role: String, taken: String, other: String },
    /// A warning: records were repeated at detectors that register an animal once an occasion.
    #[error(
        "{repeats} records repeat an animal at one detector on one occasion, and were counted once; detector = \"count\" counts them all"
    )]
    RepeatsMerged { repeats: usize },
    /// A warning that something was read in a way that deserves a look.
    #[error("{reason}")]
    Doubtful { reason: String },
}

impl Cause {
    pub(crate) fn layout(reason: impl Into<String>) -> Self {
        Self::Layout { reason: reason.into() }
    }

    pub(crate) fn doubtful(reason: impl Into<String>) -> Self {
        Self::Doubtful { reason: reason.into() }
    }

    pub(crate) fn bad_value(what: impl Into<String>, found: impl fmt::Display, expected: impl Into<String>) -> Self {
        let found = found.to_string().chars().take(60).collect();
        Self::BadValue { what: what.into(), found, expected: expected.into() }
    }

    pub(crate) fn wrong_length(what: impl Into<String>, given: usize, needed: usize, rule: impl Into<String>) -> Self {
        Self::WrongLength { what: what.into(), given, needed, rule: rule.into() }
    }

    pub(crate) fn setting(key: impl Into<String>, reason: impl Into<String>) -> Self {
        Self::Setting { key: key.into(), reason: reason.into() }
    }

    pub(crate) fn limit(what: impl Into<String>, limit: usize, remedy: impl Into<String>) -> Self {
        Self::Limit { what: what.into(), limit, remedy: remedy.into() }
    }

    pub(crate) fn duplicate(what: impl Into<String>, name: impl Into<String>) -> Self {
        Self::Duplicate { what: what.into(), name: name.into() }
    }

    pub(crate) fn in_file(self, file: &str) -> Problem {
        Problem { file: Some(file.to_owned()), line: None, cause: Box::new(self) }
    }

    pub(crate) fn at_path(self, path: &Path) -> Problem {
        self.in_file(&path.display().to_string())
    }

    pub(crate) fn at(self, file: &str, line: u32) -> Problem {
        Problem { file: Some(file.to_owned()), line: Some(line), cause: Box::new(self) }
    }
}

/// Collects problems, keeping the first few of each kind.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(crate) struct Problems {
    kept: Vec<Problem>,
    omitted: usize,
}

impl Problems {
    pub fn push(&mut self, problem: impl Into<Problem>) {
        let problem = problem.into();
        let kind = std::mem::discriminant(problem.cause());
        if self.kept.contains(&problem) {
            return;
        }
        if self.kept.iter().filter(|kept| std::mem::discriminant(kept.cause()) == kind).count() < KEPT_OF_A_KIND {
            self.kept.push(problem);
        } else {
            self.omitted += 1;
        }
    }

    pub fn absorb(&mut self, other: &Self) {
        other.kept.iter().for_each(|problem| self.push(problem.clone()));
        self.omitted = self.omitted.saturating_add(other.omitted);
    }

    /// The value of `result`, or `None` with its problems noted.
    pub fn note<T>(&mut self, result: Result<T, impl Into<Error>>) -> Option<T> {
        result.map_err(Into::into).map_err(|e| self.absorb(&Self { kept: e.problems, omitted: e.omitted })).ok()
    }

    pub fn is_empty(&self) -> bool {
        self.kept.is_empty()
    }

    pub fn into_list(self) -> Vec<Problem> {
        self.kept
    }

    pub fn check(&self) -> Result<(), Error> {
        if self.is_empty() { Ok(()) } else { Err(self.to_error()) }
    }

    /// The problems, of which there must be some, with those of one file in the order of their lines.
    pub fn to_error(&self) -> Error {
        let mut problems = self.kept.clone();
        problems.sort_by_key(|problem| (self.kept.iter().position(|first| first.file == problem.file), problem.line));
        Error { problems, omitted: self.omitted }
    }
}

impl Error {
    /// Names `file` in the problems that have none yet.
    pub(crate) fn in_file(mut self, file: &str) -> Self {
        for problem in &mut self.problems {
            problem.file.get_or_insert_with(|| file.to_owned());
        }
        self
    }
}

/// Fails unless there are as many entries as needed.
pub(crate) fn check_length(what: &str, given: usize, needed: usize, rule: &str) -> Result<(), Error> {
    if given == needed { Ok(()) } else { Err(Cause::wrong_length(what, given, needed, rule).into()) }
}
