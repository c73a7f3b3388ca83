//! Compares the simulators with summaries of another program's simulations.
//!
//! `cargo run -p cr-sim --example moments -- FILE` reads a JSON list of scenarios, each with the mean, Monte Carlo SE and
//! SD of some statistics. A mean must agree within 4.5 combined SEs, and an SD within 20% (25% below 400 replicates).

mod scenario;
mod statistics;

use std::collections::BTreeMap;
use std::error::Error;
use std::process::ExitCode;

use cr_sim::Stream;
use serde::Deserialize;

use scenario::Scenario;

#[derive(Deserialize)]
struct File {
    scenarios: Vec<Reference>,
}

#[derive(Deserialize)]
struct Reference {
    name: String,
    replicates: u64,
    statistics: BTreeMap<String, Moments>,
    #[serde(flatten)]
    scenario: Scenario,
}

#[derive(Clone, Copy, Debug, Deserialize)]
struct Moments {
    mean: f64,
    se: f64,
    sd: f64,
}

impl Moments {
    fn of(values: &[f64]) -> Self {
        let n = values.len() as f64;
        let mean = values.iter().sum::<f64>() / n;
        let sd = (values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (n - 1.0)).sqrt();
        Self { mean, se: sd / n.sqrt(), sd }
    }

    fn agrees_with(self, ours: Self, sd_tolerance: f64) -> bool {
        (self.mean - ours.mean).abs() <= 4.5 * self.se.hypot(ours.se)
            && (self.sd - ours.sd).abs() <= sd_tolerance * self.sd
    }
}

/// A line for each statistic that disagrees.
fn disagreements(reference: &Reference, seed: u64) -> Result<Vec<String>, Box<dyn Error>> {
    let simulator = reference.scenario.simulator()?;
    let mut values: BTreeMap<String, Vec<f64>> = BTreeMap::new();
    for replicate in 0..reference.replicates.max(1000) {
        for (name, value) in statistics::of(&simulator.run(&mut Stream::new(seed, replicate))?) {
            values.entry(name).or_default().extend(value.is_finite().then_some(value));
        }
    }
    let sd_tolerance = if reference.replicates < 400 { 0.25 } else { 0.2 };
    let compare = |(name, theirs): (&String, &Moments)| {
        let ours = Moments::of(values.get(name).map_or(&[], Vec::as_slice));
        (!theirs.agrees_with(ours, sd_tolerance)).then(|| format!("  {name}: expected {theirs:?}, found {ours:?}"))
    };
    Ok(reference.statistics.iter().filter_map(compare).collect())
}

fn main() -> Result<ExitCode, Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("usage: moments FILE")?;
    let file: File = serde_json::from_str(&std::fs::read_to_string(path)?)?;
    let mut passed = 0;
    for (seed, reference) in (1..).zip(&file.scenarios) {
        let faults = disagreements(reference, seed)?;
        println!("{} {}", if faults.is_empty() { "ok  " } else { "FAIL" }, reference.name);
        faults.iter().for_each(|fault| println!("{fault}"));
        passed += usize::from(faults.is_empty());
    }
    println!("{passed} of {} scenarios agree", file.scenarios.len());
    Ok(if passed > 0 && passed == file.scenarios.len() { ExitCode::SUCCESS } else { ExitCode::FAILURE })
}
