//! `cr report`.

use std::path::PathBuf;

use cr_fit::{Candidate, CompareOptions, Comparison, Fit, FitOptions, Method, Profile, Source, Target};
use serde_json::json;

use super::compare;
use crate::report::{Extras, Report};
use crate::shell::{Failure, Outcome, Shell};

/// A profile takes some twenty fits, so only models up to this size get them unasked.
const SMALL_MODEL: (usize, u64) = (6, 2_000_000);

/// Make one HTML page of a fit: its model, warnings, tables and figures
///
/// The page needs no other file and no network. With several files, or a job with a [compare] table, it ranks the models
/// by AIC and describes the best.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr report fit.json --out report.html
  cr report job.toml --out report.html --files figures --profile phi,sigma
  cr report constant.json by-year.json --out report.html")]
pub struct Args {
    /// Saved fits or jobs
    #[arg(value_name = "FILE", required = true)]
    inputs: Vec<PathBuf>,
    /// The page to write
    #[arg(long, value_name = "FILE", required_unless_present = "files")]
    out: Option<PathBuf>,
    /// Also write each figure as SVG, and each table as CSV, to this folder
    #[arg(long, value_name = "FOLDER")]
    files: Option<PathBuf>,
    /// The heading of the page
    #[arg(long, value_name = "TEXT")]
    title: Option<String>,
    /// The parameters to profile, or `none` [default: the constant ones of a small model without movement]
    #[arg(long, value_name = "NAME,...", value_delimiter = ',')]
    profile: Vec<String>,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let sources: Vec<Source> = args.inputs.iter().map(|path| shell.source(path)).collect::<Outcome<_>>()?;
    args.out.iter().try_for_each(|out| shell.check_output(out))?;
    let mut extras = Extras::default();
    let fit = match <[Source; 1]>::try_from(sources) {
        Ok([Source::Job(job)]) if !job.compare.is_empty() => {
            best(vec![Source::Job(job)], &args.inputs, &mut extras, shell)?
        }
        Ok([source]) => shell.fit(source)?,
        Err(sources) => best(sources, &args.inputs, &mut extras, shell)?,
    };
    extras.profiles = profiles(&fit, &args.profile, &mut extras.warnings, shell)?;
    fit.warnings().iter().filter(|_| fit.converged() == Some(false)).take(1).for_each(|warning| shell.warn(warning));
    let title =
        args.title.unwrap_or_else(|| format!("Capture-recapture analysis: {} model", fit.model().spec().model_type));
    let report = Report::new(title, &fit, extras);

    let mut written = Vec::new();
    if let Some(folder) = args.files {
        let files = report.files();
        shell.write_all(&folder, &files)?;
        written.extend(files.iter().map(|(name, _)| folder.join(name)));
    }
    if let Some(out) = args.out {
        shell.write(&out, report.html())?;
        written.push(out);
    }
    let names: Vec<String> = written.iter().map(|path| path.display().to_string()).collect();
    shell.emit(&json!({ "files": names }), || names.iter().map(|name| format!("Wrote {name}\n")).collect())
}

/// Ranks the models, notes their table, and gives the best.
fn best(sources: Vec<Source>, paths: &[PathBuf], extras: &mut Extras, shell: &Shell) -> Outcome<Fit> {
    let progress = shell.progress("fitting");
    let (mut candidates, models) = compare::entrants(sources, paths)?;
    candidates.extend(Candidate::fit_all(
        models.into_iter().map(|(name, model, options)| (name, model, progress.watch(options))).collect(),
    )?);
    let comparison = Comparison::new(&candidates, &CompareOptions::default())?;
    let first =
        comparison.models.first().and_then(|first| candidates.iter().find(|candidate| candidate.name() == first.name));
    let (name, fit) = first
        .and_then(|first| Some((first.name(), first.fit()?)))
        .ok_or_else(|| Failure::new("no model could be fitted"))?;
    let caption =
        format!("The models, ranked by {}. The rest of this page describes the best, {name}.", comparison.criterion);
    extras.models = Some((compare::models(&comparison), caption));
    extras.warnings.extend(
        comparison.failed.iter().map(|failure| format!("`{}` is not ranked: {}", failure.name, failure.reason)),
    );
    extras.warnings.extend(comparison.warnings.iter().cloned());
    Ok(fit.clone())
}

fn profiles(fit: &Fit, wanted: &[String], warnings: &mut Vec<String>, shell: &Shell) -> Outcome<Vec<Profile>> {
    let progress = shell.progress("profiling");
    let options = progress.watch(FitOptions::default());
    let mut profiles = Vec::new();
    for name in wanted.iter().filter(|name| *name != "none") {
        let is_real = fit.real().iter().any(|table| table.name == *name);
        profiles.extend(fit.profile(
            &if is_real { Target::Parameter(name.clone()) } else { Target::Coefficient(name.clone()) },
            &options,
        )?);
    }
    let (data, spec) = (fit.model().data(), fit.model().spec());
    let size = fit.n().saturating_mul(data.mask(0).map_or(1, |mask| mask.len() as u64));
    let is_small =
        fit.npar() <= SMALL_MODEL.0 && size <= SMALL_MODEL.1 && spec.movement.is_none() && spec.cost.is_none();
    if wanted.is_empty() && is_small && fit.converged() == Some(true) && fit.method() != Method::InversePrediction {
        let coefficients = |name: &str| {
            fit.coefficients().iter().filter(|c| c.name == name || c.name.starts_with(&format!("{name}."))).count()
        };
        for table in fit.real().iter().filter(|table| coefficients(&table.name) == 1 && table.name != "pmix") {
            match fit.profile(&Target::Parameter(table.name.clone()), &options) {
                Ok(found) => profiles.extend(found.into_iter().take(1).map(|mut profile| {
                    profile.name.clone_from(&table.name);
                    profile
                })),
                Err(error) => warnings.push(format!("`{}` has no profile: {error}", table.name)),
            }
        }
    }
    Ok(profiles)
}
