//! `cr bootstrap`.

use std::ffi::OsString;
use std::path::PathBuf;

use cr_fit::Source;
use cr_fit::bootstrap::{Bootstrap, Resampling, Spread, Summary};

use crate::batch::{self, Parts, with_error};
use crate::shell::{Outcome, Shell};
use crate::table::{Cell, Table, decimals};

/// Bootstrap a fit: standard errors and intervals, a test of fit, and c-hat
///
/// With --out, each replicate is stored as it ends, so the same command resumes a run that was stopped. The folder also
/// gets summary.csv, summary.json and estimates.csv.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr bootstrap job.toml                          simulate from the fit, and test it
  cr bootstrap fit.json --by animal -n 1000      resample the animals
  cr bootstrap fit.json -n 5000 --slurm --shards 50")]
pub struct Args {
    /// A job or a saved fit
    file: PathBuf,
    /// How the data of each replicate are made
    #[arg(long, value_name = "SCHEME", default_value = "parametric")]
    by: By,
    /// The number of replicates
    #[arg(long, short = 'n', value_name = "N", default_value_t = 199)]
    replicates: usize,
    /// The seed [default: the job's, or 1]
    #[arg(long)]
    seed: Option<u64>,
    /// The folder of the results [default: none, or in parts, the file's name and -bootstrap]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    parts: Parts,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum By {
    /// Simulate surveys from the fitted model
    Parametric,
    /// Draw the animals of the data with replacement
    Animal,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let source = shell.source(&args.file)?;
    let options = if let Source::Job(job) = &source { job.options() } else { Default::default() };
    let (fit, seed) = (shell.fit(source)?, args.seed.or(options.seed).unwrap_or(1));
    fit.warnings().iter().for_each(|warning| shell.warn(warning));
    let (resampling, by) = match args.by {
        By::Parametric => (Resampling::Parametric, "parametric"),
        By::Animal => (Resampling::Animal, "animal"),
    };
    let bootstrap = Bootstrap::new(&fit, resampling, args.replicates)?.with_seed(seed).with_options(&options);
    let folder = args.out.or_else(|| args.parts.needs_folder().then(|| batch::default_folder(&args.file, "bootstrap")));
    let settings = [format!("--by={by}"), format!("--replicates={}", args.replicates), format!("--seed={seed}")];
    let command: Vec<OsString> = ["bootstrap".into(), std::path::absolute(&args.file)?.into()]
        .into_iter()
        .chain(settings.map(Into::into))
        .collect();
    let Some(summary) = args.parts.run(&bootstrap, folder.as_deref(), &command, shell)? else { return Ok(()) };
    if let Some(folder) = &folder {
        let json = serde_json::to_string_pretty(&summary)? + "\n";
        let files = [
            ("summary.csv", in_full(&summary).to_csv()),
            ("summary.json", json),
            ("estimates.csv", estimates(&summary).to_csv()),
        ];
        shell.write_all(folder, &files.map(|(name, text)| (name.to_owned(), text)))?;
    }
    shell.emit(&summary, || text(&summary))
}

fn text(summary: &Summary) -> String {
    let kind = if summary.resampling == Resampling::Animal { "Bootstrap by animal" } else { "Parametric bootstrap" };
    let mut text = format!(
        "{kind}: {} replicates with seed {}. Each ± is a Monte Carlo standard error.\n",
        summary.replicates, summary.seed
    );
    if summary.failures.count > 0 {
        text += &format!(
            "\n{} replicates failed and are left out\n{}",
            summary.failures.count,
            batch::causes(&summary.failures)
        );
    }
    for (title, rows) in
        [("Parameters", &summary.real), ("Derived values", &summary.derived), ("Coefficients", &summary.coefficients)]
    {
        let mut table = Table::new(["", "estimate", "model SE", "bootstrap SE", "±", "bias", "±", "2.5%", "97.5%"]);
        for row in rows {
            let digits = decimals(row.se.map(|se| se.value).filter(|se| *se > 0.0).unwrap_or(row.estimate / 10.0), 3);
            let [se, bias] =
                [row.se, row.bias].map(|measure| [measure.map(|own| own.value), measure.and_then(|own| own.mc_se)]);
            let values = [Some(row.estimate), row.model_se].into_iter().chain(se).chain(bias).chain([row.lcl, row.ucl]);
            table.row([row.quantity.as_str().into()].into_iter().chain(values.map(|value| Cell::fixed(value, digits))));
        }
        text.extend((!table.is_empty()).then(|| format!("\n{title}\n{table}")));
    }
    let mut tests = Table::new(["statistic", "observed", "simulated", "SD", "P", "±", "a small P suggests"]);
    for test in &summary.tests {
        let values = [
            test.observed.into(),
            test.simulated_mean.into(),
            test.simulated_sd.into(),
            Cell::fixed(test.p.value, 3),
            Cell::fixed(test.p.mc_se, 3),
        ];
        tests.row([test.statistic.into()].into_iter().chain(values).chain([test.suggests.into()]));
    }
    text.extend((!tests.is_empty()).then(|| format!("\nTests of fit\n{tests}")));
    if let Some(c_hat) = summary.c_hat {
        let error = c_hat.mc_se.map_or(String::new(), |se| format!(" ± {se:.3}"));
        text += &format!(
            "\nc-hat = {:.3}{error}, the deviance over its simulated mean. Where most histories are unique, it stays near 1 whatever the fit.\n",
            c_hat.value
        );
    }
    text
}

fn in_full(summary: &Summary) -> Table {
    let mut table = Table::new([
        "kind",
        "quantity",
        "estimate",
        "model_se",
        "replicates",
        "se",
        "se_mc_se",
        "bias",
        "bias_mc_se",
        "lcl",
        "ucl",
    ]);
    for (kind, rows) in [("real", &summary.real), ("derived", &summary.derived), ("coefficient", &summary.coefficients)]
    {
        for Spread { quantity, estimate, model_se, replicates, se, bias, lcl, ucl, .. } in rows {
            let start =
                [kind.into(), quantity.as_str().into(), (*estimate).into(), (*model_se).into(), (*replicates).into()];
            table.row(
                start.into_iter().chain(with_error(*se)).chain(with_error(*bias)).chain([*lcl, *ucl].map(Cell::from)),
            );
        }
    }
    table
}

fn estimates(summary: &Summary) -> Table {
    let mut table = Table::new(["replicate", "kind", "quantity", "value"]);
    for (replicate, record) in (1_usize..).zip(&summary.records) {
        record
            .failure
            .iter()
            .for_each(|cause| table.row([replicate.into(), "failure".into(), cause.as_str().into(), Cell::Missing]));
        for (kind, values) in
            [("value", &record.values), ("coefficient", &record.coefficients), ("statistic", &record.statistics)]
        {
            values.iter().for_each(|(name, &value)| {
                table.row([replicate.into(), kind.into(), name.as_str().into(), value.into()])
            });
        }
    }
    table
}
