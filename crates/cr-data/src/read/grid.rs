//! Masks, regions and grids: tables of cell middles, or rasters.

use std::path::Path;

use super::Reader;
use crate::error::{Cause, Error, Problems};
use crate::gis::Raster;
use crate::input::{Contents, Role, Row, Sheet, Table};
use crate::space::{Mask, Point, repeats};

impl Reader<'_> {
    /// The cells in a file. Their side is `spacing` metres, or else what the file shows.
    pub fn grid(&mut self, path: &Path, spacing: Option<f64>) -> Result<Mask, Error> {
        let contents = self.open(path)?;
        let name = contents.name().to_owned();
        let is_json = matches!(&contents, Contents::Text { text, .. } if text.trim_start().starts_with('{'));
        if is_json || path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("shp")) {
            let reason = "it holds polygons, but cells are needed here; `cr mask --habitat` lays cells over polygons";
            return Err(Cause::layout(reason).in_file(&name).into());
        }
        let mask = match Raster::read(&contents, self.metres())? {
            Some(raster) => {
                let covariate = path.file_stem().unwrap_or_default().to_string_lossy();
                raster.into_mask(&covariate, self.rules().is_factor(&covariate))
            }
            None => {
                let sheet = contents.into_sheet(self.spec.decimal, &mut self.warnings)?;
                self.grid_table(&sheet, spacing)
            }
        };
        let mask = mask.map_err(|error| error.in_file(&name))?;
        self.refuse_degrees(&name, mask.points(), || mask.spacing() * 10.0)?;
        if let Some(stated) = spacing {
            let apart = usual_gaps(&mask)[0].max(mask.spacing());
            if apart.is_finite() && !(0.99..1.3).contains(&(apart / stated)) {
                self.warnings.push(Cause::doubtful(format!(
                    "`spacing` is {stated} m, but it does not make new cells: those of this file are {apart:.4} m apart, and \
                     each was given the area of a square of {} m, on which density depends",
                    mask.spacing()
                )).in_file(&name));
            }
        }
        Ok(mask)
    }

    /// The table of a file of places, with the columns of x and y claimed. Without a header they are the first two.
    pub fn point_table<'a>(&mut self, sheet: &'a Sheet) -> Result<(Table<'a>, usize, usize), Error> {
        if let Some(header) = Table::find_header(sheet, |row| Role::X.heads(row) && Role::Y.heads(row)) {
            let mut table = Table::below(sheet, header, &mut self.warnings)?;
            let (x, y) = self.coordinate_columns(&mut table)?;
            return Ok((table, x, y));
        }
        let is_record = |row: Row| row.filled().take(2).filter(|cell| sheet.is_number(cell)).count() == 2;
        let legend = sheet.legend();
        let start = legend.iter().position(|word| Role::X.rank(word).is_some());
        let fits = start.is_some_and(|_| legend.len() == sheet.usual_width());
        let mut table = Table::headless(sheet, 0, &mut self.warnings);
        if !table.rows.first().is_some_and(|&row| is_record(row) || (fits && start > Some(0))) {
            let found =
                table.rows.first().map_or(String::new(), |row| row.filled().take(30).collect::<Vec<_>>().join(", "));
            return Err(sheet
                .problem(Cause::layout(format!("it needs columns headed x and y, but starts with \"{found}\"")))
                .into());
        }
        if fits {
            table.columns.iter_mut().zip(legend).for_each(|(column, name)| column.1 = name);
            table.columns.drain(..start.unwrap_or(0).min(table.columns.len()));
        }
        let (Some(x), Some(y)) = (table.take_next(), table.take_next()) else {
            return Err(sheet.problem(Cause::layout("it needs columns of x and y")).into());
        };
        table.columns.retain(|(_, name)| !name.is_empty());
        Ok((table, x, y))
    }

    fn grid_table(&mut self, sheet: &Sheet, spacing: Option<f64>) -> Result<Mask, Error> {
        let (table, x, y) = self.point_table(sheet)?;
        let mut problems = Problems::default();
        let points: Vec<Point> =
            table.rows.iter().filter_map(|row| problems.note(row.point(x, y, self.metres()))).collect();
        problems.check()?;
        for (earlier, again) in repeats(&points) {
            let row = table.rows[again];
            let place = format!("({}, {}), also on line {},", row.cell(x), row.cell(y), table.rows[earlier].line());
            problems.push(row.problem(Cause::duplicate("the cell at", place)));
        }
        problems.check()?;
        let mask = match spacing {
            Some(spacing) => Mask::new(points, spacing)?,
            None => Mask::from_points(points)?,
        };
        check_spacing(&mask, spacing.is_some())?;
        mask.with_covariates(self.rules().covariates(&table, None, &mut self.warnings)?)
    }
}

/// The distance from each of a sample of cells to its nearest neighbour, rising.
fn usual_gaps(mask: &Mask) -> Vec<f64> {
    let points = mask.points();
    let gap = |at: usize| {
        let others = points.iter().enumerate().filter(|&(other, _)| other != at);
        others.map(|(_, &point)| point.squared_distance(points[at])).fold(f64::INFINITY, f64::min).sqrt()
    };
    let mut gaps: Vec<f64> = (0..7).map(|sample| gap((2 * sample + 1) * points.len() / 14)).collect();
    gaps.sort_unstable_by(f64::total_cmp);
    gaps
}

/// Refuses a side far from the usual distance between neighbours: one stray coordinate would otherwise shrink every cell.
fn check_spacing(mask: &Mask, stated: bool) -> Result<(), Error> {
    let gaps = usual_gaps(mask);
    let (usual, side) = (gaps[3], mask.spacing());
    let reason = match stated {
        true if usual < 0.7 * side => {
            format!("is {side} m, but the cells of the mask are about {usual:.4} m apart and would overlap")
        }
        false if gaps[0] > side * if mask.len() > 8 { 1.05 } else { 10.0 } => format!(
            "is needed: the cells of the mask are about {usual:.4} m apart, but some coordinates differ by only {side:.4} m, \
             so they are not on one square lattice"
        ),
        _ => return Ok(()),
    };
    Err(Cause::setting("spacing", reason).into())
}
