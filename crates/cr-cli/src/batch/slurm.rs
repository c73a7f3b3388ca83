//! A job array for Slurm, with a merge that depends on it.

use std::ffi::{OsStr, OsString};
use std::path::Path;
use std::process::Command;

use cr_fit::study::Shard;
use serde_json::json;

use crate::shell::{Failure, Outcome, Shell};

pub struct Array<'a> {
    /// The folder of the results.
    pub folder: &'a Path,
    /// The arguments of `cr` that describe the experiment.
    pub command: &'a [OsString],
    pub pending: Vec<Shard>,
    /// The user's own options for `sbatch`.
    pub options: &'a [OsString],
}

impl Array<'_> {
    /// The merge runs however the tasks end, so that its log names any part that is missing.
    pub fn submit(&self, is_dry_run: bool, shell: &Shell) -> Outcome {
        let results = std::path::absolute(self.folder)?;
        let (folder, program) = (results.join("slurm"), std::env::current_exe()?);
        let words = [program.as_os_str()].into_iter().chain(self.command.iter().map(OsString::as_os_str));
        let start = line(words.chain([OsStr::new("--out"), results.as_os_str()]))?;
        let script = |rest: &str| format!("#!/bin/sh\nexec {start} --threads \"${{SLURM_CPUS_PER_TASK:-1}}\" {rest}\n");
        let count = self.pending.first().map_or(1, |shard| shard.count());
        shell.write(folder.join("array.sh"), script(&format!("--shard \"$SLURM_ARRAY_TASK_ID/{count}\"")))?;
        shell.write(folder.join("merge.sh"), script("--merge"))?;

        let numbers: Vec<usize> = self.pending.iter().map(|shard| shard.number()).collect();
        let mut commands = Vec::new();
        let mut sbatch = |name: &str, log: &str, own: Option<String>| {
            let log = format!("--output={}/{log}.log", folder.to_string_lossy().replace('%', "%%"));
            let mut arguments: Vec<OsString> =
                vec!["--parsable".into(), format!("--job-name=cr-{name}").into(), log.into()];
            arguments.extend(self.options.iter().cloned().chain(own.map(OsString::from)));
            arguments.push(folder.join(format!("{name}.sh")).into());
            commands.push(format!("sbatch {}", line(arguments.iter().map(OsString::as_os_str))?));
            if is_dry_run { Ok(format!("{}_JOB_ID", name.to_uppercase())) } else { job_id(&arguments) }
        };
        let array = (!numbers.is_empty())
            .then(|| sbatch("array", "task-%A-%a", Some(format!("--array={}", ranges(&numbers)))))
            .transpose()?;
        let merge = sbatch("merge", "merge-%j", array.as_ref().map(|id| format!("--dependency=afterany:{id}")));
        let merge = merge.map_err(|failure| match (failure, &array) {
            (Failure::Message(why), Some(id)) => Failure::new(format!(
                "{why}\nThe array was submitted as job {id}; when it ends, run again with --merge."
            )),
            (failure, _) => failure,
        })?;
        if is_dry_run {
            return shell.emit(&json!({ "shards": numbers, "commands": commands }), || commands.join("\n"));
        }
        shell.emit(&json!({ "shards": numbers, "array_job": array, "merge_job": merge }), || {
            let tasks = array.as_ref().map_or("Every shard is complete.".to_owned(), |id| {
                format!("Job {id} runs the shards {} of {count}.", ranges(&numbers))
            });
            format!(
                "{tasks}\nJob {merge} will merge them into {}, and its log is in {}.",
                self.folder.display(),
                self.folder.join("slurm").display()
            )
        })
    }
}

fn job_id(arguments: &[OsString]) -> Outcome<String> {
    let output = Command::new("sbatch").args(arguments).output();
    let output = output.map_err(|error| {
        Failure::new(format!("sbatch cannot be run ({error}); --dry-run prints the commands instead"))
    })?;
    // A cluster's name may follow the number, and a site's notices may precede it.
    let printed = String::from_utf8_lossy(&output.stdout);
    let id = printed.lines().filter_map(|line| line.trim().split(';').next()).rfind(|id| id.parse::<u64>().is_ok());
    let refusal =
        || Failure::new(format!("sbatch refused the job: {}", String::from_utf8_lossy(&output.stderr).trim()));
    id.filter(|_| output.status.success()).map(str::to_owned).ok_or_else(refusal)
}

/// Words for a POSIX shell.
fn line<'a>(words: impl Iterator<Item = &'a OsStr>) -> Outcome<String> {
    let quoted = |word: &OsStr| {
        let text = word
            .to_str()
            .ok_or_else(|| Failure::new(format!("{} is not Unicode, so no script can name it", word.display())))?;
        let is_plain = !text.is_empty()
            && text.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_=/.,:%".contains(letter));
        Ok(if is_plain { text.to_owned() } else { format!("'{}'", text.replace('\'', r"'\''")) })
    };
    Ok(words.map(quoted).collect::<Outcome<Vec<_>>>()?.join(" "))
}

/// Rising numbers as Slurm writes them, like `1-3,7`.
fn ranges(numbers: &[usize]) -> String {
    let range =
        |run: &[usize]| if let [first, .., last] = run { format!("{first}-{last}") } else { run[0].to_string() };
    numbers.chunk_by(|a, b| a + 1 == *b).map(range).collect::<Vec<_>>().join(",")
}
