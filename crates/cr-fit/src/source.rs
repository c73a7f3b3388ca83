//! A file that is either a job or a saved fit.

use std::path::Path;

use crate::{Error, Fit, Job};

/// What a command that needs a fit can start from.
#[derive(Clone, Debug)]
pub enum Source {
    /// A job, yet to be fitted.
    Job(Box<Job>),
    /// A saved fit.
    Fit(Box<Fit>),
}

impl Source {
    /// Reads a job or a saved fit, told apart by content.
    ///
    /// # Errors
    /// As for [`Job::read`] or [`Fit::load`].
    pub fn read(path: impl AsRef<Path>) -> Result<Self, Error> {
        let text = cr_data::read_text(&path)?;
        if text.trim_start().starts_with('{') {
            Ok(Self::Fit(Box::new(Fit::from_file(&text, path.as_ref())?)))
        } else {
            Ok(Self::Job(Box::new(Job::parse(&text, path)?)))
        }
    }

    /// The saved fit, or that of the job.
    ///
    /// # Errors
    /// As for [`Job::fit`].
    pub fn into_fit(self) -> Result<Fit, Error> {
        match self {
            Self::Job(job) => job.fit(),
            Self::Fit(fit) => Ok(*fit),
        }
    }
}
