//! `cr compare`.

use std::path::{Path, PathBuf};

use cr_fit::{
    Averaged, AveragedRow, Candidate, CompareOptions, Comparison, Estimate, FitOptions, FitTests, Model, Source, Status,
};

use super::subject::c_hat;
use crate::shell::{Failure, Outcome, Shell};
use crate::show;
use crate::table::{Cell, Table};

/// Rank models by AIC, test the nested ones, and average their estimates
///
/// A job with a [compare] table stands for all its candidates. Every model is checked before any is fitted.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr compare constant.json by-year.json
  cr compare candidates.toml --aicc --c-hat gof --show phi --save fits")]
pub struct Args {
    /// Jobs and saved fits
    #[arg(value_name = "FILE", required = true)]
    files: Vec<PathBuf>,
    /// Rank by the criterion for small samples
    #[arg(long)]
    aicc: bool,
    /// Rank by QAIC with this overdispersion, or with `gof` that of the U-CARE tests
    #[arg(long, value_name = "X|gof", value_parser = overdispersion)]
    c_hat: Option<Overdispersion>,
    /// Count only the estimable parameters
    #[arg(long)]
    count_estimable: bool,
    /// Set each model's estimates of these parameters beside their average
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    show: Vec<String>,
    /// Keep each fit in this folder, as NAME.json
    #[arg(long, value_name = "FOLDER")]
    save: Option<PathBuf>,
}

#[derive(Clone, Copy)]
enum Overdispersion {
    Given(f64),
    Tested,
}

fn overdispersion(text: &str) -> Result<Overdispersion, String> {
    if text == "gof" {
        Ok(Overdispersion::Tested)
    } else {
        c_hat(text).map(Overdispersion::Given).map_err(|error| error + ", or gof")
    }
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let progress = shell.progress("fitting");
    let sources: Vec<Source> = args.files.iter().map(|path| shell.source(path)).collect::<Outcome<_>>()?;
    let by = sources.iter().find_map(|source| if let Source::Job(job) = source { job.gof.by.clone() } else { None });
    let (mut saved, models) = entrants(sources, &args.files)?;
    let mut options = CompareOptions::default();
    (options.small_sample, options.count_estimable) = (args.aicc, args.count_estimable);
    let first =
        models.first().map(|(_, model, _)| model).or(saved.iter().find_map(|candidate| Some(candidate.fit()?.model())));
    options.c_hat = match (args.c_hat, first) {
        (Some(Overdispersion::Given(value)), _) => Some(value),
        (Some(Overdispersion::Tested), Some(model)) => {
            let estimate = FitTests::of(model.data(), by.as_deref())?.total.overall.c_hat;
            Some(
                estimate
                    .ok_or_else(|| Failure::new("the data are too sparse for the tests to estimate c-hat"))?
                    .max(1.0),
            )
        }
        _ => None,
    };
    let files = args
        .save
        .as_deref()
        .map(|folder| files_in(folder, models.iter().map(|(name, ..)| name.as_str())))
        .unwrap_or_default();
    files.iter().try_for_each(|path| shell.check_output(path))?;

    let fitted = Candidate::fit_all(
        models.into_iter().map(|(name, model, options)| (name, model, progress.watch(options))).collect(),
    )?;
    drop(progress);
    for (fit, path) in fitted.iter().zip(&files).filter_map(|(candidate, path)| Some((candidate.fit()?, path))) {
        shell.write(path, fit.to_saved()?)?;
    }
    saved.extend(fitted);
    let comparison = Comparison::new(&saved, &options)?;
    let is_known = |name: &&String| comparison.real.iter().chain(&comparison.derived).any(|table| table.name == **name);
    args.show
        .iter()
        .filter(|name| !is_known(name))
        .for_each(|name| shell.warn(format!("`{name}` is not in every model, so it has no average")));
    shell.emit(&comparison, || text(&comparison, &args.show))
}

/// A named model that is yet to be fitted.
type Unfitted = (String, Model, FitOptions);

/// The saved fits among these files, and the checked models of the jobs.
pub fn entrants(sources: Vec<Source>, paths: &[PathBuf]) -> Outcome<(Vec<Candidate>, Vec<Unfitted>)> {
    let (mut saved, mut models) = (Vec::new(), Vec::new());
    for (source, path) in sources.into_iter().zip(paths) {
        let name = name_of(path, paths);
        match source {
            Source::Fit(fit) => saved.push(Candidate::new(name, *fit)),
            Source::Job(job) if job.compare.is_empty() => models.push((name, job.model()?, job.options())),
            Source::Job(job) => {
                let prefix = if paths.len() > 1 { name + "-" } else { String::new() };
                let named = |(own, model, options): Unfitted| (prefix.clone() + &own, model, options);
                models.extend(job.candidates()?.into_iter().map(named));
            }
        }
    }
    Ok((saved, models))
}

/// A file's stem, or its whole path if another file has that stem.
fn name_of(path: &Path, all: &[PathBuf]) -> String {
    let is_unique = all.iter().filter(|other| other.file_stem() == path.file_stem()).count() == 1;
    path.file_stem().filter(|_| is_unique).unwrap_or(path.as_os_str()).to_string_lossy().into_owned()
}

/// A distinct file for each name, whatever characters it has and whether or not the file system heeds case.
fn files_in<'a>(folder: &Path, names: impl Iterator<Item = &'a str>) -> Vec<PathBuf> {
    let mut taken: Vec<String> = Vec::new();
    let file = |name: &str| {
        let mut stem = name.replace(|letter: char| !letter.is_alphanumeric() && !"-_+".contains(letter), "_");
        while stem.is_empty() || taken.contains(&stem.to_lowercase()) {
            stem.push('_');
        }
        taken.push(stem.to_lowercase());
        folder.join(stem + ".json")
    };
    names.map(file).collect()
}

fn text(comparison: &Comparison, shown: &[String]) -> String {
    let mut title = format!("Models, by {}", comparison.criterion);
    title.extend(comparison.options.c_hat.map(|c_hat| format!(" with c-hat {c_hat:.3}")));
    title.extend(comparison.options.count_estimable.then_some(", counting the estimable parameters"));
    let mut text = show::titled(&title, &models(comparison)).trim_start().to_owned();
    let failures =
        comparison.failed.iter().map(|failure| format!("`{}` is not ranked: {}", failure.name, failure.reason));
    text += &show::warnings(&failures.chain(comparison.warnings.iter().cloned()).collect::<Vec<_>>());

    let mut tests = Table::new(["reduced", "general", "chi-square", "df", "p"]);
    for test in &comparison.tests {
        tests.row([
            test.reduced.as_str().into(),
            test.general.as_str().into(),
            Cell::fixed(test.statistic, 3),
            test.df.into(),
            Cell::fixed(test.p, 4),
        ]);
    }
    let mut terms = Table::new(["term", "importance", "models"]);
    for term in &comparison.terms {
        terms.row([
            format!("{} ~ {}", term.parameter, term.term).into(),
            Cell::fixed(term.importance, 3),
            term.models.into(),
        ]);
    }
    text += &(show::titled("Likelihood-ratio tests", &tests) + &show::titled("Importance of terms", &terms));
    if shown.is_empty() {
        return text
            + &show::titled("Model averages, with unconditional 95% limits", &averages(comparison.real.iter(), &[]));
    }
    let is_real = |name: &String| comparison.real.iter().any(|table| table.name == *name);
    let tables = comparison.real.iter().chain(comparison.derived.iter().filter(|table| !is_real(&table.name)));
    let names: Vec<&str> = comparison.models.iter().map(|model| model.name.as_str()).collect();
    text + &show::titled(
        "Model averages, and each model's estimate (SE)",
        &averages(tables.filter(|table| shown.contains(&table.name)), &names),
    )
}

/// The table of models.
pub fn models(comparison: &Comparison) -> Table {
    let mut table = Table::new([
        "model",
        "npar",
        "estimable",
        "log likelihood",
        "AIC",
        "AICc",
        "QAIC",
        "QAICc",
        "delta",
        "weight",
        "formulas",
    ]);
    for model in &comparison.models {
        let quasi = |value| if comparison.options.c_hat.is_some() { Cell::fixed(value, 2) } else { "".into() };
        table.row([
            model.name.as_str().into(),
            model.npar.into(),
            model.estimable.into(),
            Cell::fixed(model.loglik, 3),
            Cell::fixed(model.aic, 2),
            Cell::fixed(model.aicc, 2),
            quasi(model.qaic),
            quasi(model.qaicc),
            Cell::fixed(model.delta, 2),
            Cell::fixed(model.weight, 3),
            model.formulas.join("; ").into(),
        ]);
    }
    table
}

/// With a column for each of these models, which are in the order of the ranking.
fn averages<'a>(tables: impl Iterator<Item = &'a Averaged>, models: &[&str]) -> Table {
    let mut table = Table::new(
        ["parameter", "at", "estimate", "SE", "lower", "upper", "unit", "note"].iter().chain(models).copied(),
    );
    let brief = |value: &Estimate| {
        let [estimate, se, ..] = show::interval_cells(value);
        Cell::from(format!("{} ({})", estimate.shown(), se.shown()))
    };
    for averaged in tables {
        let values = |row: &AveragedRow| row.by_model.iter().filter(|value| value.estimate.is_some()).count();
        let is_shown = |row: &&AveragedRow| {
            row.average.value.estimate.is_some() || !models.is_empty() && values(row) == models.len()
        };
        for (index, row) in averaged.rows.iter().filter(is_shown).enumerate() {
            let once = |text: &str| if index == 0 { text.into() } else { Cell::Ditto(text.to_owned()) };
            let note = if row.average.value.status == Status::Confounded { "not estimable in every model" } else { "" };
            let cells = [once(&averaged.name), row.average.label().into()]
                .into_iter()
                .chain(show::interval_cells(&row.average.value));
            table.row(cells.chain([once(averaged.unit), note.into()]).chain(row.by_model.iter().map(brief)));
        }
    }
    table
}
