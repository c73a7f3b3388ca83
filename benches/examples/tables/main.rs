//! Prints the tables of `docs/performance.md`. It times the `cr` that was built with the same profile, so build that first.
//!
//! This is an example and not a binary so that `cargo install --git` finds only one program to install.

mod peers;
mod process;
mod rates;
mod scaling;

use cr_benches::Outcome;

const USAGE: &str = "usage: tables peers FOLDER [NAME...] | tables scaling | tables rates";

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["peers", folder, names @ ..] => peers::run(folder.as_ref(), names),
        ["scaling"] => scaling::run(),
        ["rates"] => rates::run(),
        _ => Err(USAGE.into()),
    }
}
