//! `cr study`.

use std::path::PathBuf;

use cr_fit::study::{Experiment, Study, Summary};

use crate::batch::{self, Parts, percent, with_error};
use crate::shell::{Outcome, Shell};
use crate::table::{Cell, Table};

/// Run a simulation study: the bias, RMSE and interval coverage of each model in each scenario
///
/// Each replicate is stored as it ends, so the same command resumes a run that was stopped. The folder also gets
/// summary.csv, summary.json, estimates.csv and plot.svg.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr study design.toml
  cr study design.toml --shard 2/8           on each of 8 machines, then: cr study design.toml --merge
  cr study design.toml --slurm --shards 50 -- --partition=long --time=1:00:00")]
pub struct Args {
    /// A study file
    file: PathBuf,
    /// The folder of the results [default: the file's name and -results]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// The number of replicates, in place of the file's
    #[arg(long, value_name = "N")]
    replicates: Option<usize>,
    #[command(flatten)]
    parts: Parts,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let study = args.replicates.into_iter().try_fold(Study::read(&args.file)?, Study::with_replicates)?;
    shell.protect(study.files().iter().chain([&args.file]));
    let folder = args.out.unwrap_or_else(|| batch::default_folder(&args.file, "results"));
    let command = [
        "study".into(),
        std::path::absolute(&args.file)?.into(),
        format!("--replicates={}", study.replicates()).into(),
    ];
    let Some(summary) = args.parts.run(&study, Some(&folder), &command, shell)? else { return Ok(()) };
    let files = [
        ("summary.csv", in_full(&summary).to_csv()),
        ("summary.json", serde_json::to_string_pretty(&summary)? + "\n"),
        ("estimates.csv", estimates(&summary).to_csv()),
        #[cfg(feature = "plot")]
        ("plot.svg", batch::plot::svg(&summary)),
    ];
    let names = files.each_ref().map(|(name, _)| *name).join(", ");
    shell.write_all(&folder, &files.map(|(name, text)| (name.to_owned(), text)))?;
    shell.emit(&summary, || format!("{}\nWrote {names} to {}", text(&summary), folder.display()))
}

/// A name, which is shown only on the first of its rows.
fn label(name: &str, is_first: bool) -> Cell {
    if is_first { name.into() } else { Cell::Ditto(name.to_owned()) }
}

fn text(summary: &Summary) -> String {
    let headings = [
        "scenario",
        "model",
        "quantity",
        "truth",
        "mean",
        "bias %",
        "±",
        "RMSE",
        "±",
        "coverage %",
        "±",
        "no interval",
    ];
    let is_checked = summary.cells.iter().any(|cell| cell.reached_maximum.is_some());
    let fit_headings = ["scenario", "model", "animals", "failed", "%", "±", "at the maximum %", "±"];
    let (mut table, mut fits, mut causes) = (
        Table::new(headings),
        Table::new(fit_headings.into_iter().take(if is_checked { 8 } else { 6 })),
        String::new(),
    );
    for (index, cell) in summary.cells.iter().enumerate() {
        let is_new = index == 0 || summary.cells[index - 1].scenario != cell.scenario;
        for (row, own) in cell.quantities.iter().enumerate() {
            let names =
                [label(&cell.scenario, is_new && row == 0), label(&cell.model, row == 0), own.quantity.as_str().into()];
            let decimals = crate::table::decimals(own.rmse.map_or(1.0, |rmse| rmse.value), 3);
            let sized = |value: Option<f64>| Cell::fixed(value, decimals);
            let rmse = [own.rmse.map(|rmse| rmse.value), own.rmse.and_then(|rmse| rmse.mc_se)].map(sized);
            let lacking =
                if own.intervals < own.estimates { (own.estimates - own.intervals).into() } else { "".into() };
            let values =
                [Some(own.truth), own.mean].map(sized).into_iter().chain(percent(own.relative_bias)).chain(rmse);
            table.row(names.into_iter().chain(values).chain(percent(own.coverage)).chain([lacking]));
        }
        let start = [
            label(&cell.scenario, is_new),
            cell.model.as_str().into(),
            Cell::fixed(cell.mean_n, 0),
            cell.failures.count.into(),
        ];
        fits.row(start.into_iter().chain(percent(cell.failures.share)).chain(percent(cell.reached_maximum)));
        if cell.failures.count > 0 {
            causes += &format!(
                "\nFailures of {}\n{}",
                format!("{} {}", cell.scenario, cell.model).trim(),
                batch::causes(&cell.failures)
            );
        }
    }
    let table = if table.is_empty() {
        "  No fit estimated anything that has a true value.\n".to_owned()
    } else {
        table.to_string()
    };
    format!(
        "{} replicates with seed {}. Each ± is a Monte Carlo standard error.\n\nEstimates, of the fits that converged\n{table}\nFits\n{fits}{causes}",
        summary.replicates, summary.seed
    )
}

fn in_full(summary: &Summary) -> Table {
    let measures = ["bias", "relative_bias", "rmse", "coverage", "failure_share", "reached_maximum"];
    let start = [
        "scenario",
        "model",
        "quantity",
        "truth",
        "replicates",
        "failures",
        "estimates",
        "intervals",
        "mean",
        "median",
        "sd",
        "mean_se",
    ];
    let mut table = Table::new(
        start
            .map(str::to_owned)
            .into_iter()
            .chain(measures.into_iter().flat_map(|name| [name.to_owned(), format!("{name}_mc_se")])),
    );
    for cell in &summary.cells {
        // A model that always failed still has a row.
        for own in cell.quantities.iter().map(Some).chain(cell.quantities.is_empty().then_some(None)) {
            let names = [
                cell.scenario.as_str().into(),
                cell.model.as_str().into(),
                own.map(|own| own.quantity.as_str()).into(),
                own.map(|own| own.truth).into(),
            ];
            let counts = [
                summary.replicates,
                cell.failures.count,
                own.map_or(0, |own| own.estimates),
                own.map_or(0, |own| own.intervals),
            ];
            let values = own.map_or([None; 4], |own| [own.mean, own.median, own.sd, own.mean_se]);
            let measures = own.map_or([None; 4], |own| [own.bias, own.relative_bias, own.rmse, own.coverage]);
            let measures = measures.into_iter().chain([cell.failures.share, cell.reached_maximum]).flat_map(with_error);
            table.row(names.into_iter().chain(counts.map(Cell::from)).chain(values.map(Cell::from)).chain(measures));
        }
    }
    table
}

fn estimates(summary: &Summary) -> Table {
    let mut table = Table::new([
        "scenario",
        "model",
        "replicate",
        "n",
        "quantity",
        "truth",
        "estimate",
        "se",
        "lcl",
        "ucl",
        "reached_maximum",
        "failure",
    ]);
    for cell in &summary.cells {
        for (replicate, outcome) in (1_usize..).zip(&cell.outcomes) {
            for own in outcome.observations.iter().map(Some).chain(outcome.observations.is_empty().then_some(None)) {
                let start = [
                    cell.scenario.as_str().into(),
                    cell.model.as_str().into(),
                    replicate.into(),
                    outcome.n.into(),
                    own.map(|own| own.quantity.as_str()).into(),
                ];
                let values = own.map_or([None; 5], |own| {
                    [
                        Some(own.truth),
                        Some(own.estimate),
                        own.se,
                        own.limits.map(|limits| limits[0]),
                        own.limits.map(|limits| limits[1]),
                    ]
                });
                let end =
                    [outcome.reached_maximum.map(usize::from).into(), outcome.failure.as_deref().unwrap_or("").into()];
                table.row(start.into_iter().chain(values.map(Cell::from)).chain(end));
            }
        }
    }
    table
}
