//! `cr convert`.

use std::path::PathBuf;

use cr_fit::Job;
use cr_fit::data::write::{Export, Layout};
use cr_fit::data::{Column, Dataset, Units};
use serde_json::json;

use super::input::DataInput;
use crate::shell::{Failure, Outcome, Shell};

/// Write the data in another layout: for MARK, RMark, secr or a spreadsheet
///
/// A folder gets every file, in metres, with a job.toml that reads them. A name that ends in .inp, .csv or .txt gets the
/// captures alone.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr convert job.toml --out histories.inp
  cr convert job.toml --to secr --out for-secr
  cr convert dipper.inp --to histories --out dipper.csv")]
pub struct Args {
    #[command(flatten)]
    input: DataInput,
    /// The layout [default: inp for a .inp file, secr for a .txt file, and otherwise long]
    #[arg(long, value_name = "LAYOUT")]
    to: Option<To>,
    /// A folder, or a file for the captures
    #[arg(long, value_name = "PATH")]
    out: PathBuf,
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum To {
    /// CSV with a row for each detection
    Long,
    /// The capture and trap files of secr
    Secr,
    /// MARK's .inp file, without detectors
    Inp,
    /// RMark's table of histories, as CSV, without detectors
    Histories,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let (job, data) = args.input.load(shell)?;
    data.warnings().iter().for_each(|warning| shell.warn(warning));
    let extension = args.out.extension().unwrap_or_default().to_string_lossy().to_lowercase();
    let layout = match (args.to, extension.as_str()) {
        (Some(To::Inp), _) | (None, "inp") => Layout::Inp,
        (Some(To::Secr), _) | (None, "txt") => Layout::Secr,
        (Some(To::Histories), _) => Layout::Histories,
        _ => Layout::Long,
    };
    let mut export = Export::new(&data, layout)?;
    if !export.omitted.is_empty() {
        shell.warn(format!(
            "an .inp file cannot hold these covariates, which were left out: {}",
            export.omitted.join(", ")
        ));
    }
    let is_file = ["inp", "csv", "txt"].contains(&extension.as_str());
    if layout != Layout::Inp && !job.data.groups.is_empty() {
        let is_sorted = |column: &Column| column.levels() == Column::factor("", column.levels()).levels();
        let mut columns = data.strata().iter().flat_map(|stratum| stratum.survey().covariates().columns());
        let holds = job.model.as_ref().is_some_and(|model| !model.fixed_coefficients.is_empty());
        let is_reordered =
            |column: &Column| job.data.groups.iter().any(|group| group.0 == column.name()) && !is_sorted(column);
        if holds && !is_file && columns.any(is_reordered) {
            return Err(Failure::new(
                "the levels of `groups` would be read back in sorted order, which changes what `fixed_coefficients` hold; \
                 convert with --to inp, or without `fixed_coefficients`",
            ));
        }
        shell.warn(
            "the levels of `groups` will be read back in sorted order, which may change the names of coefficients",
        );
    }
    let written = if is_file {
        if data.is_stratified() {
            return Err(Failure::new("each stratum has a file of its own, so --out must be a folder"));
        }
        if let Some(intervals) = &export.data.intervals {
            let list: Vec<String> = intervals.iter().map(f64::to_string).collect();
            shell.warn(format!("the file cannot hold the intervals, so give them with it: {}", list.join(",")));
        }
        shell.write(&args.out, &export.files[0].1)?;
        vec![args.out]
    } else {
        let job = rewritten(&job, &data, &mut export)?.to_toml()?;
        export.files.push(("job.toml".to_owned(), job));
        shell.write_all(&args.out, &export.files)?;
        export.files.iter().map(|(name, _)| args.out.join(name)).collect()
    };
    let names: Vec<String> = written.iter().map(|path| path.display().to_string()).collect();
    shell.emit(&json!({ "files": names }), || names.iter().map(|name| format!("Wrote {name}\n")).collect())
}

/// The job with the exported files in place of its own. Its model is dropped if that needs detectors and they are gone.
fn rewritten(old: &Job, data: &Dataset, export: &mut Export) -> Outcome<Job> {
    let mut job = Job::new(export.data.clone());
    let has_detectors = export.files.iter().any(|(name, _)| name.contains("traps"));
    if data.survey().is_spatial() && !has_detectors {
        return Ok(job);
    }
    job.mask = export.mask.take();
    let is_plain = |spec: &&cr_fit::data::MaskSpec| {
        spec.file.is_empty() && spec.habitat.is_empty() && spec.exclude.is_empty() && spec.covariates.is_empty()
    };
    if let Some(spec) =
        old.mask.as_ref().filter(is_plain).filter(|_| has_detectors && old.data.units() == Units::Metres)
    {
        export.files.retain(|(name, _)| !name.starts_with("mask"));
        job.mask = Some(spec.clone());
    }
    job.derived.region = export.region.take();
    (job.gof, job.predict, job.compare) = (old.gof.clone(), old.predict.clone(), old.compare.clone());
    job.fit = old.options();
    if let Some(cr_fit::StartValues::Saved(paths)) = &mut job.fit.start {
        *paths = paths.iter().map(std::path::absolute).collect::<Result<_, _>>()?;
    }
    job.model = old.model.is_some().then(|| old.model_spec()).transpose()?;
    if let Some(model) = &mut job.model {
        model.cost.iter_mut().for_each(|cost| cost.grid = export.cost_grids.clone().into());
        model.telemetry.iter_mut().for_each(|telemetry| telemetry.grid = export.telemetry_grids.clone().into());
        if let Some(sightings) = &mut model.sightings {
            (sightings.unmarked, sightings.unidentified) = (export.unmarked.clone(), export.unidentified.clone());
        }
    }
    Ok(job)
}
