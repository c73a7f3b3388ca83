//! What can be wrong with the data, and where.

mod cause;

use std::fmt;
use std::path::Path;

use serde::{Deserialize, Serialize};

pub use cause::Cause;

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
