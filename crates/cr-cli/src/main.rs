//! The `cr` command: capture-recapture statistics at a terminal.

mod batch;
mod commands;
mod help;
#[cfg(feature = "plot")]
mod plot;
#[cfg(feature = "plot")]
mod report;
mod shell;
mod show;
mod table;

use std::process::ExitCode;

use clap::Parser;

use crate::shell::{Outcome, Shell};

const EXAMPLES: &str = "\
Examples:
  cr example possum                        write a job and its data to the folder possum
  cr summary possum/job.toml               count what the data hold
  cr fit possum/job.toml --save fit.json   fit the model, and keep the result
  cr report fit.json --out report.html     make a page of tables and figures
  cr compare a.toml b.toml                 rank models by AIC
  cr help topics                           list the help on jobs, models and predictors";

/// Capture-recapture statistics: open and closed populations, with or without space
#[derive(Parser)]
#[command(name = "cr", version, after_help = EXAMPLES, disable_help_subcommand = true)]
struct Cli {
    #[command(subcommand)]
    command: commands::Command,
    /// Print the result as JSON
    #[arg(long, global = true, display_order = 100)]
    json: bool,
    /// How many threads to use; results do not depend on it [default: one for each core]
    #[arg(long, global = true, display_order = 101, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    threads: Option<u16>,
}

fn run(cli: Cli) -> Outcome {
    if let Some(threads) = cli.threads {
        rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global()?;
    }
    cli.command.run(&Shell::new(cli.json))
}

/// Ctrl-C keeps its default meaning and ends the process at once. That is safe because every file is written under
/// another name and then renamed.
fn main() -> ExitCode {
    let cli = Cli::parse();
    shell::exit_after(|| run(cli))
}
