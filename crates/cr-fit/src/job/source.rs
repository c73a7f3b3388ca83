//! The text of a job, for saying where an error lies.

use std::path::{Path, PathBuf};

use serde::de::DeserializeOwned;
use toml::de::{DeTable, DeValue};

use crate::{Error, limits};

/// A job's file name and text.
#[derive(Clone, Debug)]
pub(crate) struct Text {
    pub file: PathBuf,
    pub text: String,
}

/// A key, or an item of its list, with its place in the text.
struct Entry<'a> {
    /// The keys that lead to it.
    path: Vec<&'a str>,
    offset: usize,
    value: &'a DeValue<'a>,
}

impl Text {
    /// Outside quotes, the unusual spaces that come with text pasted from a document become plain ones.
    pub fn new(file: &Path, text: &str) -> Self {
        let (mut quote, mut is_escaped) = (None, false);
        let plain = |letter: char| {
            quote = match (quote, letter) {
                (_, '\n') => None,
                (None, '"' | '\'') => Some(letter),
                (Some(open), _) if open == letter && !is_escaped => None,
                _ => quote,
            };
            is_escaped = quote == Some('"') && letter == '\\' && !is_escaped;
            let is_unusual = !letter.is_ascii() && letter.is_whitespace() || matches!(letter, '\u{200b}' | '\u{feff}');
            if is_unusual && quote.is_none() { ' ' } else { letter }
        };
        Self { file: file.to_owned(), text: text.chars().map(plain).collect() }
    }

    /// # Errors
    /// With the file and line, if the text is not TOML or does not have the form of a `T`.
    pub fn parse<T: DeserializeOwned>(&self) -> Result<T, Error> {
        if self.text.len() > limits::JOB_BYTES {
            let problem = format!("is longer than {} bytes, so it is not a job", limits::JOB_BYTES);
            return Err(self.at(None, Error::Syntax { problem }));
        }
        let table = DeTable::parse(&self.text).map_err(|error| self.explain(&error))?;
        for Entry { path, offset, value } in entries(table.get_ref()) {
            let problem = match value {
                DeValue::Float(number) if !number.as_str().parse().is_ok_and(f64::is_finite) => {
                    "must be a finite number"
                }
                // `"data\traps.txt"` is valid TOML, with a tab in it.
                DeValue::String(text) if text.contains(char::is_control) && self.line_at(offset).contains('\\') => {
                    "has a backslash, which TOML reads as an escape; write / or use single quotes"
                }
                _ => continue,
            };
            return Err(self.at(Some(offset), Error::Syntax { problem: format!("`{}` {problem}", path.join(".")) }));
        }
        toml::from_str(&self.text).map_err(|error| self.explain(&error))
    }

    /// Adds the file to an error about a setting, and the line if the setting is written there.
    pub fn locate(&self, error: Error) -> Error {
        let is_about_job = !matches!(error.cause(), Error::Data(_) | Error::Cancelled | Error::Saved { .. });
        if !is_about_job || matches!(error, Error::InJob { .. }) {
            return error;
        }
        let offset = DeTable::parse(&self.text).ok().and_then(|table| offset_of(&error, &entries(table.get_ref())));
        self.at(offset, error)
    }

    fn at(&self, offset: Option<usize>, cause: Error) -> Error {
        let line = offset.map(|offset| self.text.bytes().take(offset).filter(|&byte| byte == b'\n').count() + 1);
        Error::InJob { file: self.file.clone(), line, cause: Box::new(cause) }
    }

    fn line_at(&self, offset: usize) -> &str {
        let mut end = 0;
        let holds_offset = |line: &&str| {
            end += line.len();
            end > offset
        };
        self.text.split_inclusive('\n').find(holds_offset).unwrap_or_default().trim()
    }

    fn explain(&self, error: &toml::de::Error) -> Error {
        let (message, offset) = (error.message().trim(), error.span().map(|span| span.start));
        let mut quoted = message.split('`').skip(1).step_by(2).map(str::to_owned);
        if message.starts_with("unknown field") {
            return self
                .at(offset, Error::UnknownKey { key: quoted.next().unwrap_or_default(), known: quoted.collect() });
        }
        let line = offset.map_or("", |offset| self.line_at(offset));
        let hint = if line.contains('\\') {
            "; TOML reads a backslash in double quotes as an escape, so write / or use single quotes"
        } else if line.contains(['“', '”', '‘', '’']) {
            "; the line has curly quotes, where TOML needs straight ones"
        } else if message.contains("found map") || message.contains("type: map") {
            "; a name with a dot needs quotes, like \"move.a\""
        } else {
            ""
        };
        let message = message.replace("unknown variant", "unknown value").replace("missing field", "missing key");
        let shown: String = line.chars().filter(|letter| !letter.is_control()).take(100).collect();
        let context = if shown.is_empty() { String::new() } else { format!("\n    {shown}") };
        self.at(offset, Error::Syntax { problem: format!("{message}{hint}{context}") })
    }
}

/// Every key and list item, each before those within it.
fn entries<'a>(table: &'a DeTable<'a>) -> Vec<Entry<'a>> {
    fn visit<'a>(entry: Entry<'a>, all: &mut Vec<Entry<'a>>) {
        let (path, value) = (entry.path.clone(), entry.value);
        all.push(entry);
        match value {
            DeValue::Table(table) => visit_table(&path, table, all),
            DeValue::Array(items) => items.iter().for_each(|item| {
                visit(Entry { path: path.clone(), offset: item.span().start, value: item.get_ref() }, all);
            }),
            _ => {}
        }
    }
    fn visit_table<'a>(path: &[&'a str], table: &'a DeTable<'a>, all: &mut Vec<Entry<'a>>) {
        for (key, value) in table {
            let path = [path, &[key.get_ref().as_ref()]].concat();
            visit(Entry { path, offset: key.span().start, value: value.get_ref() }, all);
        }
    }
    let mut all = Vec::new();
    visit_table(&[], table, &mut all);
    all
}

/// Where the setting or formula that an error is about is written.
fn offset_of(error: &Error, entries: &[Entry]) -> Option<usize> {
    let key = |key: &str| entries.iter().find(|entry| entry.path.last() == Some(&key)).map(|entry| entry.offset);
    let formula = |is_it: &dyn Fn(&str, &str) -> bool| {
        let holds = |entry: &&Entry| {
            let sides = entry.value.as_str().and_then(|text| text.split_once('~'));
            entry.path == ["model", "formulas"] && sides.is_some_and(|(left, right)| is_it(left.trim(), right))
        };
        entries.iter().find(holds).map(|entry| entry.offset).or_else(|| key("formulas"))
    };
    match error {
        Error::UnknownParameter { name, key: "formulas", .. }
        | Error::UnknownPredictor { parameter: name, .. }
        | Error::PredictorNotAllowed { parameter: name, .. } => formula(&|left, _| left == name),
        Error::Formula { formula: text, .. } => formula(&|left, _| text.split('~').next().map(str::trim) == Some(left)),
        Error::AmbiguousPredictor { name, .. } | Error::PartialCovariate { name, .. } => {
            formula(&|_, right| right.contains(name.as_str()))
        }
        Error::Setting { key: name, .. }
        | Error::UnknownParameter { key: name, .. }
        | Error::UnknownCoefficient { key: name, .. } => key(name),
        Error::UnknownKey { key: name, .. } => key(name),
        Error::Scenario { name, .. } => {
            entries.iter().find(|entry| entry.path == ["scenarios", name.as_str()]).map(|entry| entry.offset)
        }
        Error::Candidate { name, .. } => {
            entries.iter().find(|entry| entry.path == ["compare", name.as_str()]).map(|entry| entry.offset)
        }
        _ => None,
    }
}
