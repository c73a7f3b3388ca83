//! Our whole process beside the fitting call of each R package, both on two threads.

use std::path::Path;
use std::process::Command;

use cr_benches::Outcome;
use serde::Deserialize;

use crate::process::{duration, time_fit};

#[derive(Deserialize)]
struct List {
    benchmarks: Vec<Benchmark>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Benchmark {
    name: String,
    script: Option<String>,
    peer: String,
    target: f64,
    evaluations: Option<u32>,
    maximum: Option<f64>,
}

pub fn run(folder: &Path, names: &[&str]) -> Outcome {
    let List { benchmarks } = toml::from_str(include_str!("../../peers.toml"))?;
    if let Some(name) = names.iter().find(|name| benchmarks.iter().all(|benchmark| benchmark.name != **name)) {
        return Err(format!("there is no benchmark {name} in peers.toml").into());
    }
    println!("| benchmark | peer | its time | `cr` | ratio | target | our maximum less the peer's |");
    println!("| --- | --- | ---: | ---: | ---: | ---: | ---: |");
    for benchmark in benchmarks.iter().filter(|benchmark| names.is_empty() || names.contains(&benchmark.name.as_str()))
    {
        let Benchmark { name, peer, target, evaluations, maximum, .. } = benchmark;
        let (theirs, their_loglik) = time_peer(folder, benchmark)?;
        let (ours, fit) = time_fit(&folder.join(format!("{name}.toml")), &[], 2, 5)?;
        let best = maximum.map(|known| known.max(their_loglik.unwrap_or(known)));
        let gain = fit["loglik"].as_f64().zip(best).map(|(ours, theirs)| ours - theirs);
        let (note, shown) = (
            if evaluations.is_some() { ", estimated" } else { "" },
            gain.map_or(String::new(), |gain| format!("{gain:.3}").replace("-0.000", "0.000")),
        );
        println!(
            "| `{name}` | {peer} | {}{note} | {} | {:.0} | {target} | {shown} |",
            duration(theirs),
            duration(ours),
            theirs / ours
        );
        if gain.is_some_and(|gain| gain < -0.001) {
            return Err(format!("our maximum of {name} is below the peer's").into());
        }
    }
    Ok(())
}

/// The peer's seconds for a whole fit, and its log likelihood.
fn time_peer(folder: &Path, benchmark: &Benchmark) -> Outcome<(f64, Option<f64>)> {
    let script = benchmark.script.clone().unwrap_or_else(|| format!("{}.R", benchmark.name));
    let mut command = Command::new("Rscript");
    command.arg(&script).args(benchmark.evaluations.map(|_| "once")).current_dir(folder);
    let output = command
        .env("THREADS", "2")
        .env("OPENBLAS_NUM_THREADS", "1")
        .output()
        .map_err(|error| format!("Rscript: {error}"))?;
    let printed = String::from_utf8_lossy(&output.stdout);
    let value =
        |key: &str| printed.split_whitespace().rev().find_map(|word| word.strip_prefix(key)?.parse::<f64>().ok());
    let seconds = value("seconds=")
        .ok_or_else(|| format!("{script} printed no time: {}", String::from_utf8_lossy(&output.stderr)))?;
    Ok((seconds * f64::from(benchmark.evaluations.unwrap_or(1)), value("loglik=")))
}
