//! Masks and detectors as text.

use super::rows::Rows;
use crate::error::{Cause, Error, check_length};
use crate::limits;
use crate::space::Mask;
use crate::survey::Detectors;

const NO_DATA: f64 = -9999.0;

/// A mask as CSV: `x`, `y` and its covariates.
pub fn mask(mask: &Mask) -> String {
    let mut rows = Rows::new(',');
    rows.labels(["x", "y"]).labels(mask.covariates().names()).end();
    for (cell, point) in mask.points().iter().enumerate() {
        rows.plain(point.x).plain(point.y).values(mask.covariates(), cell).end();
    }
    rows.finish()
}

/// A value for each cell of a mask, as an ESRI ASCII grid. Cells that the mask lacks, and values that are not finite,
/// are -9999.
///
/// # Errors
/// If the number of values is not that of the cells, the cells are not on one lattice, or their rectangle is too large.
pub fn ascii_grid(mask: &Mask, values: &[f64]) -> Result<String, Error> {
    check_length("values", values.len(), mask.len(), "one for each cell of the mask")?;
    let (lattice, side) = (mask.lattice()?, mask.spacing());
    let (width, height) = (lattice.columns(), lattice.rows());
    if width.saturating_mul(height) > limits::VALUES {
        return Err(Cause::limit(
            format!("a grid of {width} by {height} cells"),
            limits::VALUES,
            "write a table instead",
        )
        .into());
    }
    let mut grid = vec![NO_DATA; width * height];
    for (&(column, row), &value) in lattice.cells().iter().zip(values).filter(|(_, value)| value.is_finite()) {
        grid[row as usize * width + column as usize] = value;
    }
    let mut rows = Rows::new(' ');
    let header = [
        ("ncols", width as f64),
        ("nrows", height as f64),
        ("xllcorner", lattice.origin().x - side / 2.0),
        ("yllcorner", lattice.origin().y - side / 2.0),
        ("cellsize", side),
        ("NODATA_value", NO_DATA),
    ];
    header.iter().for_each(|(key, value)| rows.plain(key).plain(value).end());
    for row in grid.chunks(width).rev() {
        let is_ordinary = |value: f64| value == 0.0 || (1e-5..1e15).contains(&value.abs());
        row.iter().for_each(|&value| {
            _ = if is_ordinary(value) { rows.plain(value) } else { rows.plain(format_args!("{value:e}")) }
        });
        rows.end();
    }
    Ok(rows.finish())
}

/// Detectors as CSV, with usage and covariates by occasion in numbered columns.
pub(super) fn detector_table(detectors: &Detectors) -> String {
    let (count, occasions) = (detectors.len(), detectors.usage_occasions().unwrap_or(0));
    let series = || {
        detectors.covariates_by_occasion().iter().flat_map(|column| (0..column.len() / count).map(move |s| (column, s)))
    };
    let mut rows = Rows::new(',');
    rows.labels(["detector", "x", "y"])
        .labels((1..=occasions).map(|s| format!("usage.{s}")))
        .labels(detectors.covariates().names());
    rows.labels(series().map(|(column, s)| format!("{}.{}", column.name(), s + 1))).end();
    for k in 0..count {
        leading_cells(&mut rows, detectors, k).values(detectors.covariates(), k);
        rows.labels(series().map(|(column, s)| column.text(s * count + k))).end();
    }
    rows.finish()
}

/// Detectors in secr's layout, which has no place for covariates by occasion.
pub(super) fn secr_detectors(detectors: &Detectors) -> String {
    let (covariates, mut rows) = (detectors.covariates(), Rows::new(' '));
    let slash = covariates.names().next().map(|_| "/");
    rows.plain("# Detector x y")
        .labels(detectors.usage_occasions().map(|_| "usage"))
        .labels(slash)
        .labels(covariates.names())
        .end();
    (0..detectors.len()).for_each(|k| leading_cells(&mut rows, detectors, k).labels(slash).values(covariates, k).end());
    rows.finish()
}

fn leading_cells<'r>(rows: &'r mut Rows, detectors: &Detectors, k: usize) -> &'r mut Rows {
    rows.label(detectors.label(k)).plain(detectors.points()[k].x).plain(detectors.points()[k].y);
    match detectors.usage_occasions().unwrap_or(0) {
        // A lone 10 would pass for a string of two occasions.
        1 => rows.plain(format_args!("{:?}", detectors.usage(0, k))),
        occasions => (0..occasions).fold(rows, |rows, s| rows.plain(detectors.usage(s, k))),
    }
}
