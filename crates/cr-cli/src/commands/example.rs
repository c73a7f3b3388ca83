//! `cr example`.

use std::path::PathBuf;

use clap::builder::PossibleValuesParser;
use serde_json::json;

use super::simulate;
use crate::shell::{Failure, Outcome, Shell};
use crate::table::Table;

macro_rules! scenarios {
    ($($name:literal),*) => { [$(($name, include_str!(concat!("../../examples-data/", $name, ".toml")))),*] };
}

/// Each name, and the scenario that simulates it, whose first line describes it.
const EXAMPLES: &[(&str, &str)] = &scenarios![
    "possum",
    "cjs",
    "jssa",
    "closed",
    "open-spatial",
    "least-cost",
    "mark-resight",
    "inverse-prediction",
    "salamander"
];

/// Write an example: simulated data, the job that fits them, and the true values
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr example possum
  cr example birds --name cjs
  cr example --list")]
pub struct Args {
    /// The folder to write, which gets a job.toml
    #[arg(value_name = "DIR", required_unless_present = "list")]
    folder: Option<PathBuf>,
    /// Which example
    #[arg(long, default_value = "possum", value_parser = PossibleValuesParser::new(EXAMPLES.iter().map(|(name, _)| name)))]
    name: String,
    /// Describe the examples
    #[arg(long, conflicts_with = "folder")]
    list: bool,
    /// Replace files of the same names that hold something else
    #[arg(long)]
    force: bool,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let (Some(folder), Some((_, scenario))) = (args.folder, EXAMPLES.iter().find(|(name, _)| *name == args.name))
    else {
        let mut table = Table::new(["name", "survey"]);
        EXAMPLES.iter().for_each(|&(name, scenario)| table.row([name.into(), description(scenario).into()]));
        let list: Vec<_> = EXAMPLES
            .iter()
            .map(|(name, scenario)| json!({ "name": name, "description": description(scenario) }))
            .collect();
        return shell.emit(&list, || table.to_string());
    };
    let files = simulate::files(scenario)?;
    let differs =
        |(name, text): &&(String, String)| std::fs::read(folder.join(name)).is_ok_and(|old| old != text.as_bytes());
    if let Some((name, _)) = files.iter().find(differs).filter(|_| !args.force) {
        let path = folder.join(name);
        return Err(Failure::new(format!(
            "{} exists and holds something else; choose another folder, or add --force",
            path.display()
        )));
    }
    shell.write_all(&folder, &files)?;
    let (job, names) = (
        folder.join("job.toml").display().to_string(),
        files.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>(),
    );
    shell.emit(&json!({ "job": job, "files": names }), || {
        format!("{}\nWrote {} to {}. Next:\n  cr fit {job}", description(scenario), names.join(", "), folder.display())
    })
}

fn description(scenario: &str) -> &str {
    scenario.lines().next().unwrap_or_default().trim_start_matches('#').trim()
}
