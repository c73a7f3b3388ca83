//! `cr mask`.

use std::path::PathBuf;

use cr_fit::data::{DataSpec, Dataset, Identity, Loader, Mask, MaskSummary, Point, Value, write};
use cr_fit::{Job, Source};
use serde_json::json;

use super::input::is_job;
use crate::shell::{Failure, Outcome, Shell};
use crate::show::counted;
use crate::table::number;

/// Make a habitat mask, and write it as CSV or as an ESRI ASCII grid
///
/// The mask is that of a job's [mask] table, or is laid round the detectors of a file. The options take the place of
/// the job's keys, in its units.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr mask job.toml --out mask.csv
  cr mask traps.csv --buffer 300 --spacing 20 --exclude lake.geojson --out mask.asc")]
pub struct Args {
    /// A job (.toml), a saved fit (.json), or a detector file
    file: PathBuf,
    /// Write the cells to this file: a grid if it ends in .asc, and otherwise CSV
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// How far beyond the detectors the mask reaches
    #[arg(long, value_name = "LENGTH")]
    buffer: Option<f64>,
    /// The side of a cell
    #[arg(long, value_name = "LENGTH")]
    spacing: Option<f64>,
    /// Keep only the cells inside these polygons
    #[arg(long, value_name = "FILE")]
    habitat: Vec<PathBuf>,
    /// Drop the cells inside these polygons
    #[arg(long, value_name = "FILE")]
    exclude: Vec<PathBuf>,
    /// The session, by its position from 1, where each has its own mask
    #[arg(long, value_name = "N", default_value_t = 1, value_parser = clap::value_parser!(u16).range(1..))]
    session: u16,
    /// The covariate whose values a grid holds [default: 1 in every cell]
    #[arg(long, value_name = "NAME", requires = "out")]
    covariate: Option<String>,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let session = usize::from(args.session) - 1;
    let mask = match is_job(&args.file).then(|| shell.source(&args.file)).transpose()? {
        Some(Source::Fit(_))
            if args.buffer.or(args.spacing).is_some() || args.habitat.len() + args.exclude.len() > 0 =>
        {
            return Err(Failure::new("the mask of a saved fit cannot be changed; give its job instead"));
        }
        Some(Source::Fit(fit)) => of_session(fit.model().data(), session)?,
        Some(Source::Job(job)) => make(&with_options(*job, &args, shell)?, session, shell)?,
        None => {
            let mut job = Job::new(DataSpec::default());
            job.data.traps = vec![args.file.clone()].into();
            make(&with_options(job, &args, shell)?, session, shell)?
        }
    };
    if let Some(out) = &args.out {
        let is_grid = out.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("asc"));
        shell.write(
            out,
            if is_grid {
                write::ascii_grid(&mask, &values(&mask, args.covariate.as_deref())?)?
            } else {
                write::mask(&mask)
            },
        )?;
    }
    let (low, high) = Point::bounds(mask.points()).unwrap_or_default();
    let names: Vec<&str> = mask.covariates().names().collect();
    let mut value = serde_json::to_value(MaskSummary::from(&mask))?;
    (value["x"], value["y"], value["covariates"]) = (json!([low.x, high.x]), json!([low.y, high.y]), json!(names));
    shell.emit(&value, || {
        let mut text = format!(
            "{} of {} m, {} ha in all\n",
            counted(mask.len(), "cell"),
            number(mask.spacing()),
            number(mask.area())
        );
        text += &format!(
            "Their middles lie from x = {:.1} to {:.1} m, and from y = {:.1} to {:.1} m\n",
            low.x, high.x, low.y, high.y
        );
        text.extend((!names.is_empty()).then(|| format!("Covariates: {}\n", names.join(", "))));
        text.extend(args.out.map(|out| format!("Wrote {}, in metres", out.display())));
        text
    })
}

fn with_options(mut job: Job, args: &Args, shell: &Shell) -> Outcome<Job> {
    let mut spec = job.mask.take().unwrap_or_default();
    spec.buffer = args.buffer.or(spec.buffer);
    spec = args.spacing.into_iter().fold(spec, |spec, spacing| spec.with_spacing(spacing));
    for (given, key) in [(&args.habitat, &mut spec.habitat), (&args.exclude, &mut spec.exclude)] {
        if !given.is_empty() {
            *key = given.iter().map(std::path::absolute).collect::<Result<_, _>>()?;
        }
    }
    job.mask = Some(spec);
    shell.protect(job.loader().files());
    Ok(job)
}

/// The mask that a fit would use, or without captures the one round all the detectors.
fn make(job: &Job, session: usize, shell: &Shell) -> Outcome<Mask> {
    let has_captures = job.data.captures.is_some() || !job.data.strata.is_empty();
    if has_captures && job.model.as_ref().is_none_or(|model| model.model_type.is_spatial()) {
        let data = job.load()?;
        data.warnings().iter().for_each(|warning| shell.warn(warning));
        shell.protect(data.files());
        return of_session(&data, session);
    }
    let loader = Loader::new(&job.data, Identity::AcrossSessions).relative_to(job.folder());
    let loader = job.mask.iter().fold(loader, Loader::mask);
    let sets = if job.data.traps.is_empty() { Vec::new() } else { loader.read_detectors()? };
    Ok(loader.mask_around(&sets.iter().flat_map(|set| set.points()).copied().collect::<Vec<_>>())?)
}

fn of_session(data: &Dataset, session: usize) -> Outcome<Mask> {
    let sessions = data.survey().sessions().len();
    if session >= sessions {
        return Err(Failure::new(format!(
            "--session is {}, but the data have {}",
            session + 1,
            counted(sessions, "session")
        )));
    }
    data.mask(session).cloned().ok_or_else(|| Failure::new("this model has no mask"))
}

/// A number for each cell. The levels of a factor are numbered from 1.
fn values(mask: &Mask, covariate: Option<&str>) -> Outcome<Vec<f64>> {
    let Some(name) = covariate else { return Ok(vec![1.0; mask.len()]) };
    let known = mask.covariates().names().collect::<Vec<_>>().join(", ");
    let column = mask
        .covariates()
        .get(name)
        .ok_or_else(|| Failure::new(format!("the mask has no covariate {name}; it has: {known}")))?;
    let value = |cell| match column.value(cell) {
        Value::Number(number) => number,
        Value::Level(level) => level as f64 + 1.0,
        Value::Logical(truth) => truth.into(),
        Value::Missing => f64::NAN,
    };
    Ok((0..mask.len()).map(value).collect())
}
