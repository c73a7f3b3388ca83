//! `cr fit`.

use std::path::PathBuf;

use cr_fit::{Fit, HistoryFit, StartValues};
use serde::Serialize;

use super::subject::{SubjectArgs, c_hat, word};
use crate::shell::{Outcome, Shell};
use crate::show;
use crate::table::{Cell, Table};

/// Fit a model, and print its estimates
///
/// The model comes from a job, or from a capture file with --type. A saved fit is printed again, or with new formulas
/// gives the data and the start values of another model.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr fit job.toml --save fit.json
  cr fit dipper.inp --type CJS \"phi ~ t\"
  cr fit captures.txt --traps traps.txt --buffer 100 --type closed \"lambda0 ~ b\"
  cr fit fit.json \"phi ~ t + sex\"")]
pub struct Args {
    /// Keep the fit, with its model and data, in this file
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    /// Start from a saved fit; with several, each parameter starts from the first that has it
    #[arg(long, value_name = "FIT")]
    start: Vec<PathBuf>,
    /// maximum-likelihood, nelder-mead, inverse-prediction, or none to stay at the start values
    #[arg(long, value_name = "NAME")]
    method: Option<String>,
    /// Search from this many starts [default: 4 with latent classes, otherwise 1]
    #[arg(long, value_name = "N")]
    starts: Option<usize>,
    /// The seed of anything random
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    /// Multiply every variance by this overdispersion
    #[arg(long, value_name = "X", value_parser = c_hat)]
    c_hat: Option<f64>,
    /// Also give each history's likelihood and expected count
    #[arg(long)]
    histories: bool,
    #[command(flatten)]
    subject: SubjectArgs,
}

#[derive(Serialize)]
struct Output<'a> {
    #[serde(flatten)]
    fit: &'a Fit,
    #[serde(skip_serializing_if = "Option::is_none")]
    histories: Option<Vec<HistoryFit>>,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let mut subject = args.subject.read(shell)?;
    let asks_for_search =
        args.method.is_some() || args.starts.is_some() || args.seed.is_some() || !args.start.is_empty();
    let options = &mut subject.job.fit;
    options.method = args.method.map_or(Ok(options.method), |name| word("method", &name))?;
    (options.starts, options.seed) = (args.starts.or(options.starts), args.seed.or(options.seed));
    if !args.start.is_empty() {
        let paths = args.start.iter().map(std::path::absolute).collect::<Result<_, _>>()?;
        options.start = Some(StartValues::Saved(paths));
    }
    if let Some(StartValues::Saved(paths)) = subject.job.options().start {
        shell.protect(paths.iter());
    }
    let model = subject.model(shell)?;
    args.save.as_ref().map(|path| shell.check_output(path)).transpose()?;

    let mut fit = match subject.finished().filter(|_| !asks_for_search) {
        Some(fit) => fit.clone(),
        None => subject.refit(&model, subject.options(), shell)?,
    };
    if let Some(c_hat) = args.c_hat {
        fit = fit.with_overdispersion(c_hat)?;
    }
    // The estimates are printed even if they cannot be saved, and saved even if nobody reads them.
    let saved = args.save.map(|path| shell.write(path, fit.to_saved()?)).transpose();
    let output = Output { fit: &fit, histories: args.histories.then(|| fit.histories()).transpose()? };
    let printed = shell.emit(&output, || {
        show::fit(&fit) + &show::titled("Histories", &histories(output.histories.as_deref().unwrap_or_default()))
    });
    // The process is about to end, which frees a large model far sooner than taking it apart would.
    std::mem::forget(model);
    saved.and(printed)
}

fn histories(rows: &[HistoryFit]) -> Table {
    let mut table = Table::new([
        "stratum",
        "animal",
        "frequency",
        "log likelihood",
        "observed",
        "expected",
        "class 1",
        "class 2",
        "class 3",
    ]);
    for row in rows {
        let cells = [
            row.stratum.clone().unwrap_or_default().into(),
            row.id.as_str().into(),
            u64::from(row.frequency).into(),
            Cell::fixed(row.loglik, 4),
            row.observed.into(),
            row.expected.into(),
        ];
        table.row(cells.into_iter().chain(row.classes.iter().map(|&chance| Cell::fixed(chance, 3))));
    }
    table
}
