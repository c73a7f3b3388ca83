//! The arguments of the commands that need only data.

use std::path::{Path, PathBuf};

use cr_fit::data::{DataSpec, Dataset, DetectorKind};
use cr_fit::{Job, Source};

use crate::shell::{Failure, Outcome, Shell};

#[derive(clap::Args)]
pub struct DataInput {
    /// A job (.toml), a saved fit (.json), or a capture file
    #[arg(value_name = "FILE")]
    file: PathBuf,
    /// With a capture file: the detector file, or one for each session
    #[arg(long, value_name = "FILE", num_args = 1..)]
    traps: Vec<PathBuf>,
    /// With a capture file: multi, single, proximity, count or capped [default: multi]
    #[arg(long, value_name = "KIND", requires = "traps")]
    detector: Option<DetectorKind>,
}

/// Whether a file is a job or a saved fit, going by its name.
pub fn is_job(path: &Path) -> bool {
    path.extension()
        .is_some_and(|extension| ["toml", "json", "fit"].iter().any(|known| extension.eq_ignore_ascii_case(known)))
}

impl DataInput {
    /// The data, and a job that describes them.
    pub fn load(self, shell: &Shell) -> Outcome<(Job, Dataset)> {
        let job = if is_job(&self.file) {
            if !self.traps.is_empty() {
                return Err(Failure::new("--traps is for a capture file; a job names its own detectors"));
            }
            match shell.source(&self.file)? {
                Source::Job(job) => *job,
                Source::Fit(fit) => {
                    let mut job = Job::new(DataSpec::default());
                    job.model = Some(fit.model().spec().clone());
                    return Ok((job, fit.model().data().clone()));
                }
            }
        } else {
            let mut data = DataSpec::captures(self.file);
            (data.traps, data.detector) = (self.traps.into(), self.detector.into_iter().collect());
            Job::new(data)
        };
        let dataset = job.load()?;
        shell.protect(dataset.files());
        Ok((job, dataset))
    }
}
