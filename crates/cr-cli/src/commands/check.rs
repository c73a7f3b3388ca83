//! `cr check`.

use cr_fit::{Error, Method, ParameterDesign};
use serde_json::json;

use super::subject::SubjectArgs;
use crate::shell::{Failure, Outcome, Shell};
use crate::show;
use crate::table::{Cell, Table, number};

/// A design with more columns than this is shown by its entries that are not 0.
const MOST_COLUMNS: usize = 8;

/// Check a job without fitting it, and explain its coefficients
///
/// Reads the data, builds the model and any candidates under [compare], and evaluates the likelihood once. Then it shows
/// what each coefficient means, and the distinct rows of each design matrix.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr check job.toml
  cr check dipper.inp --type CJS \"phi ~ t\" --toml > job.toml")]
pub struct Args {
    /// Show at most this many rows of each design
    #[arg(long, value_name = "N", default_value_t = 20)]
    rows: usize,
    /// Print the job that the arguments amount to, and nothing else
    #[arg(long, conflicts_with = "json")]
    toml: bool,
    #[command(flatten)]
    subject: SubjectArgs,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let subject = args.subject.read(shell)?;
    let (job, model) = (&subject.job, subject.model(shell)?);
    let checks = || {
        model.check_predictions(&job.predict)?;
        let start = model.start(&subject.options())?;
        match job.fit.method {
            Method::InversePrediction => Ok(None),
            _ => model.loglik(&start).map(Some).map_err(|_| Error::InfeasibleStart),
        }
    };
    let loglik = checks().map_err(|error| job.locate(error))?;
    let candidates = if job.compare.is_empty() { 0 } else { job.candidates()?.len() };
    if args.toml && subject.is_saved() {
        return Err(Failure::new("a saved fit names no data files, so it amounts to no job"));
    } else if args.toml {
        return shell.print(&job.to_toml()?);
    }
    let (designs, warnings) = (model.describe(args.rows), model.warnings());
    let value = json!({
        "type": model.spec().model_type,
        "n": model.data().animal_count(),
        "npar": model.coefficient_names().len(),
        "start_loglik": loglik,
        "candidates": candidates,
        "warnings": warnings.iter().map(|warning| warning.message()).collect::<Vec<_>>(),
        "parameters": designs,
    });
    shell.emit(&value, || {
        let mut state = format!("Ready to fit, with {}", show::counted(model.coefficient_names().len(), "coefficient"));
        state.extend((candidates > 0).then(|| format!("; so are {}", show::counted(candidates, "candidate model"))));
        let facts = [show::data_facts(model.data()), show::model_facts(&model), vec![("Check", state)]].concat();
        show::facts(&facts) + &show::warnings(&warnings) + &designs.iter().map(design).collect::<String>()
    })
}

fn design(design: &ParameterDesign) -> String {
    if let Some(value) = design.fixed {
        return format!("\n{} is fixed at {value}\n", design.name);
    }
    let mut meanings = Table::new(["coefficient", "meaning", "note"]);
    for column in &design.columns {
        meanings.row([column.name.as_str(), &column.meaning, if column.is_free { "" } else { "held" }].map(Cell::from));
    }
    let text = show::titled(&format!("{}, with the {} link", design.formula, design.link), &meanings);
    let Some(first) = design.rows.first().filter(|row| !row.predictors.is_empty()) else { return text };
    let is_wide = design.columns.len() > MOST_COLUMNS;
    let columns = if is_wide {
        vec!["linear predictor"]
    } else {
        design.columns.iter().map(|column| column.name.as_str()).collect()
    };
    let mut rows = Table::new(first.predictors.iter().map(|(name, _)| name.as_str()).chain(columns));
    for row in &design.rows {
        let part = |(entry, column): (&f64, &cr_fit::DesignColumn)| match *entry {
            0.0 => None,
            1.0 => Some(column.name.clone()),
            entry => Some(format!("{} × {}", number(entry), column.name)),
        };
        let entries: Vec<Cell> = match is_wide {
            true => {
                vec![row.entries.iter().zip(&design.columns).filter_map(part).collect::<Vec<_>>().join(" + ").into()]
            }
            false => row.entries.iter().map(|&entry| Cell::Number(entry, number(entry))).collect(),
        };
        rows.row(row.predictors.iter().map(|(_, key)| key.to_string().into()).chain(entries));
    }
    let more = design.distinct_rows - design.rows.len();
    format!("{text}\n{rows}")
        + &if more > 0 { format!("  and {}\n", show::counted(more, "more row")) } else { String::new() }
}
