//! `cr loglik`.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use cr_fit::Error;
use cr_fit::data::{Named, OneOrMany, read_text};
use serde::Serialize;

use super::subject::SubjectArgs;
use crate::shell::{Failure, Outcome, Shell};
use crate::show;
use crate::table::{Cell, Table};

/// Evaluate the log likelihood and its gradient at given coefficients
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr loglik job.toml --at points.json --json

where points.json is like [{\"p\": 2.2, \"phi\": 0.25}]. `cr check` lists the coefficients.")]
pub struct Args {
    /// A JSON list of points, each giving every coefficient on the link scale [default: the start values]
    #[arg(long, value_name = "FILE")]
    at: Option<PathBuf>,
    #[command(flatten)]
    subject: SubjectArgs,
}

/// Both are missing where the likelihood does not exist.
#[derive(Serialize)]
struct Evaluation {
    loglik: Option<f64>,
    gradient: Option<Named<f64>>,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let subject = args.subject.read(shell)?;
    let model = subject.model(shell)?;
    let names = model.coefficient_names();
    let points = match &args.at {
        Some(path) => points(path, names)?,
        None => vec![model.start(&subject.options()).map_err(|error| subject.job.locate(error))?],
    };
    let evaluate = |point: &Vec<f64>| match model.loglik_and_gradient(point) {
        Ok((loglik, gradient)) => {
            Ok(Evaluation { loglik: Some(loglik), gradient: Some(names.iter().zip(gradient).collect()) })
        }
        Err(Error::Infeasible(_)) => Ok(Evaluation { loglik: None, gradient: None }),
        Err(error) => Err(error),
    };
    let results = points.iter().map(evaluate).collect::<Result<Vec<_>, _>>()?;
    let text = |(point, result): (&Vec<f64>, &Evaluation)| {
        let mut table = Table::new(["coefficient", "value", "gradient"]);
        for (index, name) in names.iter().enumerate() {
            let slope = result.gradient.as_ref().map(|gradient| gradient[index].1);
            table.row([name.as_str().into(), Cell::fixed(point[index], 6), Cell::fixed(slope, 6)]);
        }
        let title = result
            .loglik
            .map_or("The likelihood does not exist here".to_owned(), |value| format!("Log likelihood {value:.6}"));
        if table.is_empty() { format!("\n{title}\n") } else { show::titled(&title, &table) }
    };
    shell.emit(&results, || points.iter().zip(&results).map(text).collect::<String>().trim_start().to_owned())
}

fn points(path: &Path, names: &[String]) -> Outcome<Vec<Vec<f64>>> {
    let fault = |problem: String| Failure::new(format!("{}: {problem}", path.display()));
    let points: OneOrMany<BTreeMap<String, f64>> = serde_json::from_str(&read_text(path)?)
        .map_err(|error| fault(format!("expected a JSON list like [{{\"p\": 2.2, \"phi\": 0.25}}]: {error}")))?;
    let values = |(index, point): (usize, &BTreeMap<String, f64>)| {
        let fault = |verb: &str, name: &String| {
            fault(format!("point {} {verb} `{name}`; the coefficients are {}", index + 1, names.join(", ")))
        };
        if let Some(name) = point.keys().find(|name| !names.contains(name)) {
            return Err(fault("has the unknown coefficient", name));
        }
        names.iter().map(|name| point.get(name).copied().ok_or_else(|| fault("lacks", name))).collect()
    };
    points.iter().enumerate().map(values).collect()
}
