//! What every command shares: printing, progress, and the reading and safe writing of files.

mod failure;
mod progress;

use std::fmt::Display;
use std::io::{ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};

use cr_fit::{Fit, Source, data};
use serde::Serialize;

pub use failure::{Failure, Outcome, exit_after};
pub use progress::Progress;

/// The terminal and the files of one run.
pub struct Shell {
    json: bool,
    inputs: Mutex<Vec<PathBuf>>,
}

impl Shell {
    pub fn new(json: bool) -> Self {
        Self { json, inputs: Mutex::default() }
    }

    /// Prints the result: `value` under `--json`, and otherwise `text`.
    pub fn emit(&self, value: &impl Serialize, text: impl FnOnce() -> String) -> Outcome {
        self.print(&if self.json { serde_json::to_string_pretty(value)? } else { text() })
    }

    /// Prints to standard output, with a final line break.
    pub fn print(&self, text: &str) -> Outcome {
        let mut out = std::io::stdout().lock();
        let written =
            out.write_all(text.trim_end().as_bytes()).and_then(|()| out.write_all(b"\n")).and_then(|()| out.flush());
        written.map_err(|error| match error.kind() {
            ErrorKind::BrokenPipe => Failure::ClosedPipe,
            _ => Failure::new(format!("the output cannot be written: {error}")),
        })
    }

    /// Prints a warning to standard error.
    pub fn warn(&self, message: impl Display) {
        failure::tell(format_args!("warning: {message}"));
    }

    /// Starts a progress line. Drop it before printing.
    pub fn progress(&self, label: &str) -> Progress {
        Progress::new(label)
    }

    /// Notes files that no output may replace.
    pub fn protect(&self, paths: impl IntoIterator<Item = impl AsRef<Path>>) {
        self.inputs().extend(paths.into_iter().map(|path| path.as_ref().to_owned()));
    }

    /// Fails if [`Shell::write`] would refuse this path. Call it before long work.
    pub fn check_output(&self, path: impl AsRef<Path>) -> Outcome {
        Ok(data::check_output(path, &self.inputs())?)
    }

    /// Writes a file whole or not at all, making its folder, unless it is an input.
    pub fn write(&self, path: impl AsRef<Path>, contents: impl AsRef<[u8]>) -> Outcome {
        Ok(data::write_file(path, &self.inputs(), contents)?)
    }

    /// Writes named files to a folder. None is written if any is an input.
    pub fn write_all(&self, folder: &Path, files: &[(String, String)]) -> Outcome {
        files.iter().try_for_each(|(name, _)| self.check_output(folder.join(name)))?;
        files.iter().try_for_each(|(name, text)| self.write(folder.join(name), text))
    }

    /// Reads a job or a saved fit, and protects its files.
    pub fn source(&self, path: &Path) -> Outcome<Source> {
        self.protect([path]);
        let source = Source::read(path)?;
        if let Source::Job(job) = &source {
            self.protect(job.loader().files());
        }
        Ok(source)
    }

    /// The saved fit, or that of the job, with a progress line.
    pub fn fit(&self, source: Source) -> Outcome<Fit> {
        match source {
            Source::Fit(fit) => Ok(*fit),
            Source::Job(job) => {
                let progress = self.progress("fitting");
                let model = job.model()?;
                self.protect(model.data().files());
                Ok(model.fit_with(&progress.watch(job.options())).map_err(|error| job.locate(error))?)
            }
        }
    }

    fn inputs(&self) -> MutexGuard<'_, Vec<PathBuf>> {
        self.inputs.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
