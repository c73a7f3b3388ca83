//! Prints the tables of `docs/performance.md`. It times the `cr` that stands beside it, so build both together.

mod peers;
mod process;
mod rates;
mod scaling;

use cr_benches::Outcome;

const USAGE: &str = "usage: cr-benches peers FOLDER [NAME...] | cr-benches scaling | cr-benches rates";

fn main() -> Outcome {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["peers", folder, names @ ..] => peers::run(folder.as_ref(), names),
        ["scaling"] => scaling::run(),
        ["rates"] => rates::run(),
        _ => Err(USAGE.into()),
    }
}
