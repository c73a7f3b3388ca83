//! `cr simulate`.

use std::path::{Path, PathBuf};

use cr_fit::simulate::{Simulated, Simulator};
use serde_json::json;

use crate::shell::{Failure, Outcome, Shell};
use crate::table::Table;

const TRUTH: &str = "truth.json";
const SCENARIO: &str = "scenario.toml";

/// Simulate a survey from a scenario or a fitted model, and write files that `cr fit` reads
///
/// The folder gets job.toml with its data, truth.json with the true values, and population.csv with every animal.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr simulate scenario.toml --out survey     then: cr fit survey/job.toml
  cr simulate fit.json --out again           take a fit's estimates as the truth
  cr simulate scenario.toml --replicates 10  write simulated/1 to simulated/10")]
pub struct Args {
    /// A scenario, a job or a saved fit
    file: PathBuf,
    /// The folder to write
    #[arg(long, value_name = "DIR", default_value = "simulated")]
    out: PathBuf,
    /// The seed [default: the scenario's, or 1]
    #[arg(long)]
    seed: Option<u64>,
    /// Write this many surveys, each in a numbered folder
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u32).range(1..=100_000))]
    replicates: Option<u32>,
    /// Write the survey that a study or bootstrap with this seed has as its replicate I
    #[arg(long, value_name = "I", conflicts_with = "replicates", value_parser = clap::value_parser!(u32).range(1..))]
    replicate: Option<u32>,
    /// Replace files of the same names even if no simulation wrote them
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    shell.protect([&args.file]);
    let text = cr_fit::data::read_text(&args.file)?;
    let is_scenario = Simulator::is_scenario(&text);
    let simulator = match is_scenario {
        true => Simulator::parse(&text, &args.file)?,
        false => {
            let fit = shell.fit(shell.source(&args.file)?)?;
            fit.warnings().iter().for_each(|warning| shell.warn(warning));
            Simulator::from_fit(&fit)?
        }
    };
    shell.protect(simulator.files());
    let seed = args.seed.unwrap_or(simulator.seed());
    let first = args.replicate.unwrap_or(1);
    let numbers = first as usize..=args.replicates.unwrap_or(first) as usize;
    let (progress, mut table) = (shell.progress("simulating"), Table::new(["folder", "animals", "detections"]));
    let mut written = Vec::new();
    for number in numbers.clone() {
        progress.line().count(number - numbers.start(), numbers.clone().count());
        let folder = if args.replicates.is_some() { args.out.join(number.to_string()) } else { args.out.clone() };
        let survey = simulator.simulate(seed, number - 1)?;
        let mut files = survey_files(&simulator, &survey, seed, number)?;
        // The copy may be the very file that was read.
        if is_scenario && shell.check_output(folder.join(SCENARIO)).is_ok() {
            files.push((SCENARIO.to_owned(), copy(&text, &args, seed, number)));
        }
        if !args.force {
            refuse_to_replace(&folder, &files)?;
        }
        shell.write_all(&folder, &files)?;
        let (animals, detections) = (survey.data().animal_count(), detections(&survey));
        table.row([folder.display().to_string().into(), animals.into(), detections.into()]);
        let names: Vec<&String> = files.iter().map(|(name, _)| name).collect();
        written.push(
            json!({ "folder": folder.to_string_lossy(), "n": animals, "detections": detections, "files": names }),
        );
    }
    drop(progress);
    shell.emit(&json!({ "seed": seed, "surveys": written }), || {
        format!("Simulated with seed {seed}\n\n{table}\nFit job.toml with `cr fit`. The true values are in {TRUTH}.")
    })
}

/// The scenario, under a note of any options that it needs to give these very files.
fn copy(scenario: &str, args: &Args, seed: u64, number: usize) -> String {
    let note =
        (args.seed.is_some() || number > 1).then(|| format!("# Simulated with --seed {seed} --replicate {number}\n"));
    format!("{}{}\n", note.unwrap_or_default(), scenario.trim_end())
}

/// The files of a scenario's first survey, with the scenario itself.
pub fn files(scenario: &str) -> Outcome<Vec<(String, String)>> {
    let simulator = Simulator::parse(scenario, SCENARIO)?;
    let mut files = survey_files(&simulator, &simulator.simulate(simulator.seed(), 0)?, simulator.seed(), 1)?;
    files.push((SCENARIO.to_owned(), scenario.to_owned()));
    Ok(files)
}

fn survey_files(simulator: &Simulator, survey: &Simulated, seed: u64, number: usize) -> Outcome<Vec<(String, String)>> {
    let mut truth = json!({ "seed": seed, "replicate": number });
    if let (Some(all), serde_json::Value::Object(values)) =
        (truth.as_object_mut(), serde_json::to_value(simulator.truth())?)
    {
        all.extend(values);
    }
    let mut files = survey.files()?;
    files.push((TRUTH.to_owned(), serde_json::to_string_pretty(&truth)? + "\n"));
    Ok(files)
}

fn detections(survey: &Simulated) -> u64 {
    let animals = survey.data().strata().iter().flat_map(|stratum| stratum.survey().animals());
    animals.flat_map(|animal| animal.detections()).map(|detection| u64::from(detection.count)).sum()
}

/// Field data often go by the same names as simulated ones.
fn refuse_to_replace(folder: &Path, files: &[(String, String)]) -> Outcome {
    let existing = files.iter().map(|(name, _)| folder.join(name)).find(|path| path.exists());
    match existing.filter(|_| !folder.join(TRUTH).exists()) {
        Some(path) => Err(Failure::new(format!(
            "{} exists, and is not from a simulation: choose another --out, or add --force",
            path.display()
        ))),
        None => Ok(()),
    }
}
