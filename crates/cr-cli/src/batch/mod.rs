//! What `cr study` and `cr bootstrap` share: resuming, shards, merging and Slurm.

#[cfg(feature = "plot")]
pub mod plot;
mod slurm;

use std::ffi::OsString;
use std::io::IsTerminal;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::{Duration, Instant};

use cr_fit::study::{Experiment, Failures, Fault, Measure, Runner, Shard};
use serde_json::json;

use crate::shell::{Failure, Outcome, Shell};
use crate::table::Cell;

/// The time between lines of progress in a log.
const LOG_INTERVAL: Duration = Duration::from_secs(30);

#[derive(clap::Args)]
#[command(next_help_heading = "Running in parts")]
pub struct Parts {
    /// Run only the replicates I, I + N, I + 2N, ..., and store them for --merge
    #[arg(long, value_name = "I/N", group = "mode")]
    shard: Option<Shard>,
    /// Summarise the stored parts, or name those that are missing, damaged or from another study
    #[arg(long, group = "mode")]
    merge: bool,
    /// Submit a Slurm job array of the unfinished shards, and a merge that waits for it
    #[arg(long, group = "mode")]
    slurm: bool,
    /// With --slurm: the number of shards [default: 10, or the replicates if fewer]
    #[arg(long, value_name = "N", requires = "slurm")]
    shards: Option<usize>,
    /// With --slurm: write the scripts, and print the commands that would submit them
    #[arg(long, requires = "slurm")]
    dry_run: bool,
    /// Delete the stored replicates first
    #[arg(long, conflicts_with_all = ["shard", "merge", "dry_run"])]
    restart: bool,
    /// With --slurm: options for sbatch, such as --partition=long --time=2:00:00 --cpus-per-task=8
    #[arg(last = true, value_name = "SBATCH OPTIONS", requires = "slurm")]
    sbatch: Vec<OsString>,
}

/// Where results go by default: a folder in the working directory, named after the input.
pub fn default_folder(file: &Path, suffix: &str) -> PathBuf {
    format!("{}-{suffix}", file.file_stem().unwrap_or_default().to_string_lossy()).into()
}

impl Parts {
    /// Whether the run makes sense only with a folder.
    pub fn needs_folder(&self) -> bool {
        self.shard.is_some() || self.merge || self.slurm || self.restart
    }

    /// Does what the options ask, and gives the summary if that is complete. `command` is the arguments of `cr` that
    /// describe the same experiment, for the tasks of a cluster.
    pub fn run<E: Experiment>(
        &self,
        experiment: &E,
        folder: Option<&Path>,
        command: &[OsString],
        shell: &Shell,
    ) -> Outcome<Option<E::Summary>> {
        let runner = folder.into_iter().fold(Runner::new(), |runner, folder| runner.folder(folder.join("parts")));
        if self.restart {
            runner.clear()?;
        }
        if let Some(folder) = folder.filter(|_| self.slurm) {
            let count = self.shards.unwrap_or(10).min(experiment.replicates());
            let pending = runner.pending(experiment, count).map_err(explained)?;
            return slurm::Array { folder, command, pending, options: &self.sbatch }
                .submit(self.dry_run, shell)
                .map(|()| None);
        }
        if self.merge {
            return Ok(Some(runner.merge(experiment)?));
        }
        let progress = shell.progress("replicates");
        let (line, pace) = (progress.line(), Pace::default());
        let runner = runner.on_progress(move |at| {
            let text = pace.describe(at.done, at.total.unwrap_or(0));
            line.message(|| text);
            ControlFlow::Continue(())
        });
        let Some(shard) = self.shard else { return Ok(Some(runner.run(experiment).map_err(explained)?)) };
        runner.run_shard(experiment, shard).map_err(explained)?;
        drop(progress);
        shell.emit(&json!({ "shard": shard, "complete": true }), || {
            format!("Shard {shard} is complete. When all are, run again with --merge.")
        })?;
        Ok(None)
    }
}

fn explained(error: cr_fit::Error) -> Failure {
    match &error {
        cr_fit::Error::Parts(faults) if faults.iter().any(|part| part.fault == Fault::Foreign) => {
            Failure::new(format!("{error}\n--restart deletes the stored parts, and --out names another folder"))
        }
        _ => error.into(),
    }
}

/// The time of the first report and the count then, and the time of the last line in the log.
#[derive(Default)]
struct Pace(Mutex<Option<(Instant, usize, Instant)>>);

impl Pace {
    /// The progress in words, which now and then also goes to standard error if that is a log and not a terminal.
    fn describe(&self, done: usize, total: usize) -> String {
        let (mut text, now) = (format!("{done} of {total}"), Instant::now());
        let Ok(mut state) = self.0.lock() else { return text };
        let (start, stored, logged) = state.get_or_insert((now, done, now));
        if done > *stored {
            let left = (now - *start).mul_f64((total - done) as f64 / (done - *stored) as f64);
            text += &format!(", about {} left", indicatif::HumanDuration(left));
        }
        if now - *logged > LOG_INTERVAL && !std::io::stderr().is_terminal() {
            *logged = now;
            _ = std::io::Write::write_all(&mut std::io::stderr(), format!("replicates: {text}\n").as_bytes());
        }
        text
    }
}

/// A measure and its Monte Carlo error, in full.
pub fn with_error(measure: Option<Measure>) -> [Cell; 2] {
    [measure.map(|measure| measure.value).into(), measure.and_then(|measure| measure.mc_se).into()]
}

/// A share and its Monte Carlo error, as percentages.
pub fn percent(measure: Option<Measure>) -> [Cell; 2] {
    [measure.map(|measure| measure.value), measure.and_then(|measure| measure.mc_se)]
        .map(|share| Cell::fixed(share.map(|share| 100.0 * share), 1))
}

/// A line for each of the commonest causes of failure.
pub fn causes(failures: &Failures) -> String {
    const SHOWN: usize = 5;
    let mut causes: Vec<_> = failures.causes.iter().collect();
    causes.sort_by_key(|(_, count)| std::cmp::Reverse(**count));
    let others = (causes.len() > SHOWN).then(|| format!("  and {} other causes\n", causes.len() - SHOWN));
    causes
        .iter()
        .take(SHOWN)
        .map(|(cause, count)| format!("  {count} x {}\n", cause.replace(char::is_control, " ")))
        .chain(others)
        .collect()
}
