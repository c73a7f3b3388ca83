//! Simulation, studies and the bootstrap.

mod bootstrap;
mod fitted;
mod parts;
mod scenarios;
mod spatial;
mod studies;

use std::path::Path;

use cr_fit::simulate::{Simulated, Simulator};

fn simulator(scenario: &str) -> Simulator {
    Simulator::parse(scenario, "scenario.toml").unwrap_or_else(|error| panic!("{error}"))
}

fn survey(scenario: &str) -> Simulated {
    simulator(scenario).simulate(1, 0).unwrap()
}

fn write_out(survey: &Simulated, folder: &Path) {
    survey.files().unwrap().into_iter().for_each(|(name, text)| std::fs::write(folder.join(name), text).unwrap());
}

/// The mean and its standard error.
fn mean(values: impl IntoIterator<Item = f64>) -> (f64, f64) {
    let values: Vec<f64> = values.into_iter().collect();
    let (n, sum) = (values.len() as f64, values.iter().sum::<f64>());
    (sum / n, (values.iter().map(|value| (value - sum / n).powi(2)).sum::<f64>() / (n - 1.0) / n).sqrt())
}

const VOLES: &str = "
    survey = { sessions = 5 }
    truth = { N = 300, phi = 0.7, lambda = 1, p = 0.5 }
";
