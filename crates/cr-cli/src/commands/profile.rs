//! `cr profile`.

use cr_fit::{Cloning, FitOptions, Profile, Target};
use serde_json::json;

use super::predict::settings;
use super::subject::{SubjectArgs, c_hat, named};
use crate::shell::{Outcome, Shell};
use crate::show;
use crate::table::{Cell, Table, decimals};

/// Give profile-likelihood intervals, which also hold at a boundary; or test estimability by data cloning
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr profile fit.json -p phi
  cr profile job.toml -p sigma --at sex=F
  cr profile fit.json --coefficient phi.flood
  cr profile fit.json --clones 100")]
pub struct Args {
    /// A real parameter, each of whose distinct values is profiled [default: all of them]
    #[arg(short, long, value_name = "NAME")]
    parameter: Vec<String>,
    /// Profile it only at these values of a predictor
    #[arg(long, value_name = "NAME=V,V,...", value_parser = named::<String>, requires = "parameter")]
    at: Vec<(String, String)>,
    /// A coefficient to profile, on the link scale
    #[arg(long, value_name = "NAME")]
    coefficient: Vec<String>,
    /// Widen the intervals for this overdispersion
    #[arg(long, value_name = "X", value_parser = c_hat)]
    c_hat: Option<f64>,
    /// Compare each interval with that for so many copies of the data
    #[arg(long, value_name = "K", value_parser = clap::value_parser!(u32).range(4..=10_000))]
    clones: Option<u32>,
    #[command(flatten)]
    subject: SubjectArgs,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let subject = args.subject.read(shell)?;
    let model = subject.model(shell)?;
    let mut targets: Vec<Target> = args.coefficient.into_iter().map(Target::Coefficient).collect();
    for values in settings(&subject.job, None, &args.at)? {
        let target = |name: &String| match values.is_empty() {
            true => Target::Parameter(name.clone()),
            false => Target::At(name.clone(), values.clone().into_iter().collect()),
        };
        targets.extend(args.parameter.iter().map(target));
    }
    targets.iter().try_for_each(|target| model.check_target(target))?;
    if targets.is_empty() {
        targets.extend(model.describe(0).into_iter().map(|design| Target::Parameter(design.name)));
        targets.retain(|target| model.check_target(target).is_ok());
    }
    let fit = subject.fit(&model, args.c_hat, shell)?;
    let progress = shell.progress("profiling");
    let options = progress.watch(FitOptions::default());
    if let Some(clones) = args.clones {
        let rows =
            targets.iter().map(|target| fit.cloning(target, clones, &options)).collect::<Result<Vec<_>, _>>()?.concat();
        drop(progress);
        let title = format!("Profile limits for the data, and for {clones} copies of them");
        let doubts = warnings(rows.iter().flat_map(|row| [&row.original, &row.cloned]));
        return shell
            .emit(&json!({ "clones": clones, "cloning": rows }), || format!("{title}\n{}{doubts}", cloning(&rows)));
    }
    let profiles = targets.iter().map(|target| fit.profile(target, &options)).collect::<Result<Vec<_>, _>>()?.concat();
    drop(progress);
    shell.emit(&json!({ "loglik": fit.loglik(), "c_hat": fit.c_hat(), "profiles": profiles }), || {
        let mut table = Table::new(["parameter", "estimate", "lower", "upper"]);
        profiles.iter().for_each(|profile| table.row(cells(profile, &[])));
        format!("95% profile-likelihood limits\n{table}{}", warnings(profiles.iter()))
    })
}

/// The name, the estimate, the limits and any further values, all to the same decimals.
fn cells(profile: &Profile, further: &[Option<f64>]) -> Vec<Cell> {
    let width = profile.ucl.zip(profile.lcl).map_or(0.0, |(upper, lower)| upper - lower);
    let places = decimals(profile.estimate.abs().max(width.min(1.0)), 4);
    let values = [Some(profile.estimate), profile.lcl, profile.ucl].into_iter().chain(further.iter().copied());
    [profile.name.as_str().into()].into_iter().chain(values.map(|value| Cell::fixed(value, places))).collect()
}

fn cloning(rows: &[Cloning]) -> Table {
    let mut table =
        Table::new(["parameter", "estimate", "lower", "upper", "cloned lower", "cloned upper", "ratio", "verdict"]);
    for row in rows {
        let verdict = if row.is_estimable { "estimable" } else { "not estimable" };
        table.row(
            cells(&row.original, &[row.cloned.lcl, row.cloned.ucl])
                .into_iter()
                .chain([Cell::fixed(row.ratio, 1), verdict.into()]),
        );
    }
    table
}

fn warnings<'a>(profiles: impl Iterator<Item = &'a Profile>) -> String {
    show::warnings(
        &profiles
            .filter_map(|profile| Some(format!("{}: {}", profile.name, profile.warning.as_ref()?)))
            .collect::<Vec<_>>(),
    )
}
