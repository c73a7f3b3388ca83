//! `cr centres`.

use std::path::PathBuf;

use super::subject::SubjectArgs;
use crate::shell::{Failure, Outcome, Shell};
use crate::table::{Cell, Table};

/// Estimate where each detected animal's activity centre is
///
/// Gives the mean and standard deviation, in metres, of the centre's distribution given the animal's whole history. If
/// centres move, this is where the history starts.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr centres job.toml
  cr centres fit.json --out centres.csv")]
pub struct Args {
    /// Write the table to this CSV file, and do not print it
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    #[command(flatten)]
    subject: SubjectArgs,
}

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let subject = args.subject.read(shell)?;
    let model = subject.model(shell)?;
    if !model.spec().model_type.is_spatial() {
        return Err(Failure::new(format!("a {} model has no activity centres", model.spec().model_type)));
    }
    args.out.as_ref().map(|path| shell.check_output(path)).transpose()?;
    let fit = subject.fit(&model, None, shell)?;
    fit.warnings().iter().for_each(|warning| shell.warn(warning));
    let centres = fit.centres()?;
    let mut table = Table::new(["id", "session", "x", "y", "sd_x", "sd_y"]);
    for centre in &centres {
        let lengths = [centre.x, centre.y, centre.sd_x, centre.sd_y].map(|length| Cell::fixed(length, 1));
        table.row([centre.id.as_str().into(), centre.session.into()].into_iter().chain(lengths));
    }
    if let Some(path) = &args.out {
        shell.write(path, table.to_csv())?;
    }
    shell.emit(&centres, || args.out.map_or_else(|| table.to_string(), |path| format!("Wrote {}", path.display())))
}
