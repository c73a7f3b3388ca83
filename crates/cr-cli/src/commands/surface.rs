//! `cr surface`.

use std::path::PathBuf;

use cr_fit::data::write::ascii_grid;
use cr_fit::{Fit, SessionSurface, SurfaceCell};
use serde_json::json;

use super::subject::SubjectArgs;
use crate::shell::{Outcome, Shell};
use crate::table::{Cell, Table};

/// Map density, detection, cost and connectivity from a closed spatial model
///
/// `expected` is the fitted density per hectare. `realised` is the number of centres per hectare given the data: it shrinks
/// to `expected` away from the detectors, and is no map of density. `pdot` is the chance of being detected at all. A model
/// with a formula for `cost` also has `cost`, `connectivity` (the hectares from which a cell is reached) and
/// `weighted_connectivity` (the animals that reach it). Coordinates are in metres.
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  cr surface job.toml --out maps
  cr surface fit.json --json")]
pub struct Args {
    /// Write surfaces.csv into this folder, and an ESRI ASCII grid for each surface and session, such as expected-1.asc
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    #[command(flatten)]
    subject: SubjectArgs,
}

type Layer = (&'static str, fn(&SurfaceCell) -> Option<f64>);

const LAYERS: [Layer; 6] = [
    ("expected", |cell| Some(cell.expected)),
    ("realised", |cell| Some(cell.realised)),
    ("pdot", |cell| Some(cell.pdot)),
    ("cost", |cell| cell.cost),
    ("connectivity", |cell| cell.connectivity),
    ("weighted_connectivity", |cell| cell.weighted_connectivity),
];

pub fn run(args: Args, shell: &Shell) -> Outcome {
    let subject = args.subject.read(shell)?;
    let model = subject.model(shell)?;
    model.check_surfaces().map_err(|error| subject.job.locate(error))?;
    let fit = subject.fit(&model, None, shell)?;
    fit.warnings().iter().for_each(|warning| shell.warn(warning));
    let surfaces = fit.surfaces()?;
    let has = |layer: &Layer| surfaces.iter().any(|surface| surface.cells.iter().any(|cell| layer.1(cell).is_some()));
    let layers: Vec<Layer> = LAYERS.into_iter().filter(has).collect();
    let mut closing = "Add --out DIR to write them as CSV and as grids for a GIS.".to_owned();
    if let Some(folder) = &args.out {
        let files = files(&fit, &surfaces, &layers, shell);
        shell.write_all(folder, &files)?;
        closing = format!("Wrote {} files to {}", files.len(), folder.display());
    }
    shell.emit(&json!({ "sessions": surfaces }), || {
        format!("{}\n{}\n{closing}", totals(&surfaces), ranges(&surfaces, &layers))
    })
}

fn files(fit: &Fit, surfaces: &[SessionSurface], layers: &[Layer], shell: &Shell) -> Vec<(String, String)> {
    let mut table = Table::new(["session", "x", "y"].into_iter().chain(layers.iter().map(|layer| layer.0)));
    let (data, mut files) = (fit.model().data(), Vec::new());
    for surface in surfaces {
        for cell in &surface.cells {
            let place = [surface.session.into(), cell.x.into(), cell.y.into()];
            table.row(place.into_iter().chain(layers.iter().map(|layer| Cell::from(layer.1(cell)))));
        }
        for (name, value) in layers {
            // Cost is written on its own grid, which may be finer than the mask.
            let (grid, values) = match *name {
                "cost" => (data.cost_grid(surface.session - 1), surface.costs.clone()),
                _ => (data.mask(surface.session - 1), surface.cells.iter().filter_map(value).collect()),
            };
            let file = format!("{name}-{}.asc", surface.session);
            match grid.map(|grid| ascii_grid(grid, &values)) {
                Some(Ok(text)) => files.push((file, text)),
                Some(Err(error)) => shell.warn(format!("{file} is not written: {error}")),
                None => {}
            }
        }
    }
    files.insert(0, ("surfaces.csv".to_owned(), table.to_csv()));
    files
}

fn totals(surfaces: &[SessionSurface]) -> Table {
    let mut table = Table::new(["session", "cells", "expected N", "realised N"]);
    for surface in surfaces {
        table.row([
            surface.session.into(),
            surface.cells.len().into(),
            surface.expected_n.into(),
            surface.realised_n.into(),
        ]);
    }
    table
}

fn ranges(surfaces: &[SessionSurface], layers: &[Layer]) -> Table {
    let mut table = Table::new(["surface", "least", "mean", "greatest"]);
    for (name, value) in layers {
        let values: Vec<f64> = surfaces.iter().flat_map(|surface| &surface.cells).filter_map(value).collect();
        let (least, greatest) = (values.iter().copied().reduce(f64::min), values.iter().copied().reduce(f64::max));
        let mean = values.iter().sum::<f64>() / values.len() as f64;
        table.row([(*name).into(), least.into(), mean.into(), greatest.into()]);
    }
    table
}
