//! Values on a regular grid, and ESRI's ASCII format for them.

use std::path::Path;

use crate::covariates::{Column, Covariates};
use crate::error::{Cause, Error, check_length};
use crate::input::Contents;
use crate::limits;
use crate::read::Reader;
use crate::space::{Mask, Point, check_points, check_positive};

/// Rows of values from the north, NaN where there is none.
pub(crate) struct Raster {
    /// The upper left corner of the first cell.
    pub(super) corner: Point,
    /// The width and height of a cell.
    pub(super) cell: Point,
    pub(super) columns: usize,
    pub(super) values: Vec<f64>,
}

impl Raster {
    /// The raster in a file whose unit of length is so many `metres`, or `None` if it holds something else.
    pub fn read(contents: &Contents, metres: f64) -> Result<Option<Self>, Error> {
        let is_key = |word: &str| ["ncols", "nrows"].iter().any(|key| word.eq_ignore_ascii_case(key));
        let raster = match contents {
            Contents::Text { name, text } if text.split_whitespace().next().is_some_and(is_key) => ascii(name, text),
            #[cfg(feature = "gis")]
            Contents::Tiff { name, bytes } => super::geotiff::read(name, bytes),
            #[cfg(not(feature = "gis"))]
            Contents::Tiff { name, bytes } => super::needs_feature(name).inspect(|_| _ = bytes),
            _ => return Ok(None),
        };
        let checked = raster.and_then(|raster| {
            let scaled = |point: Point| Point::new(point.x * metres, point.y * metres);
            let raster = Self { corner: scaled(raster.corner), cell: scaled(raster.cell), ..raster };
            check_points("the corner", &[raster.corner])?;
            check_positive("the width of a cell", raster.cell.x)?;
            check_positive("the height of a cell", raster.cell.y).map(|()| Some(raster))
        });
        checked.map_err(|error| error.in_file(contents.name()))
    }

    fn middle(&self, at: usize) -> Point {
        let (column, row) = ((at % self.columns) as f64 + 0.5, (at / self.columns) as f64 + 0.5);
        Point::new(self.corner.x + column * self.cell.x, self.corner.y - row * self.cell.y)
    }

    /// The value of the cell that holds `point`. On a boundary, that is the cell to the east and south.
    pub fn value_at(&self, point: Point) -> f64 {
        let column = ((point.x - self.corner.x) / self.cell.x + 1e-9).floor();
        let row = ((self.corner.y - point.y) / self.cell.y + 1e-9).floor();
        let is_inside = (0.0..self.columns as f64).contains(&column)
            && (0.0..(self.values.len() / self.columns) as f64).contains(&row);
        if is_inside { self.values[row as usize * self.columns + column as usize] } else { f64::NAN }
    }

    /// The cells that have a value, from the south-west, with that value as the covariate `name`.
    pub fn into_mask(self, name: &str, is_factor: bool) -> Result<Mask, Error> {
        if (self.cell.x / self.cell.y - 1.0).abs() > 1e-6 {
            return Err(Cause::layout(format!(
                "its cells are {} by {} m, but those of a mask must be square",
                self.cell.x, self.cell.y
            ))
            .into());
        }
        let rows = (0..self.values.len()).step_by(self.columns).rev();
        let filled = rows.flat_map(|start| start..start + self.columns).filter(|&at| self.values[at].is_finite());
        let filled: Vec<usize> = filled.take(limits::CELLS + 1).collect();
        let mask = Mask::new(filled.iter().map(|&at| self.middle(at)).collect(), self.cell.x)?;
        let column = Column::numeric(name, filled.iter().map(|&at| self.values[at]));
        mask.with_covariates(Covariates::from_columns([if is_factor { column.to_factor() } else { column }])?)
    }
}

impl Reader<'_> {
    /// The raster in a file, or `None` if it holds something else.
    pub fn raster(&mut self, path: &Path) -> Result<Option<Raster>, Error> {
        if super::polygons::is_shapefile(path) {
            return Ok(None);
        }
        let contents = self.open(path)?;
        let Some(raster) = Raster::read(&contents, self.metres())? else { return Ok(None) };
        self.refuse_degrees(contents.name(), &[raster.corner, raster.middle(raster.values.len() - 1)], || {
            raster.cell.x * 10.0
        })?;
        Ok(Some(raster))
    }
}

pub(super) fn check_size(columns: f64, rows: f64) -> Result<(), Error> {
    if !(columns >= 1.0 && rows >= 1.0 && columns.fract() == 0.0 && rows.fract() == 0.0) {
        return Err(Cause::bad_value("the size of the raster", format!("{columns} by {rows}"), "in whole cells").into());
    }
    if columns * rows > limits::VALUES as f64 {
        return Err(Cause::limit(
            format!("a raster of {columns} by {rows} cells"),
            limits::VALUES,
            "crop it or make it coarser",
        )
        .into());
    }
    Ok(())
}

fn ascii(name: &str, text: &str) -> Result<Raster, Error> {
    let mut words = text
        .lines()
        .zip(1..)
        .flat_map(|(line, number)| line.split_whitespace().map(move |word| (word, number)))
        .peekable();
    let number = |(word, line): (&str, u32)| {
        let value = word.parse::<f64>().or_else(|_| word.replace(',', ".").parse());
        value
            .ok()
            .or((word == "NA").then_some(f64::NAN))
            .ok_or_else(|| Cause::bad_value("a value", word, "a number").at(name, line))
    };
    let mut header = Vec::new();
    while let Some((key, line)) =
        words.next_if(|&word| word.0.starts_with(char::is_alphabetic) && number(word).is_err())
    {
        header.push((key.to_ascii_lowercase(), number(words.next().unwrap_or(("", line)))?));
    }
    let get = |key: &str| header.iter().find(|(known, _)| known == key).map(|&(_, value)| value);
    let need = |key: &str, value: Option<f64>| {
        value.ok_or_else(|| Cause::layout(format!("the header of the grid lacks {key}")))
    };
    let (columns, rows) = (need("ncols", get("ncols"))?, need("nrows", get("nrows"))?);
    check_size(columns, rows)?;
    let cell =
        Point::new(need("cellsize", get("cellsize").or(get("dx")))?, need("cellsize", get("cellsize").or(get("dy")))?);
    let west = need("xllcorner", get("xllcorner").or(get("xllcenter").map(|x| x - cell.x / 2.0)))?;
    let south = need("yllcorner", get("yllcorner").or(get("yllcenter").map(|y| y - cell.y / 2.0)))?;
    let absent = get("nodata_value").unwrap_or(-9999.0);
    let values = words.map(|word| number(word).map(|value| if value == absent { f64::NAN } else { value }));
    let values: Vec<f64> = values.collect::<Result<_, _>>()?;
    check_length("values", values.len(), (columns * rows) as usize, "ncols times nrows")?;
    Ok(Raster { corner: Point::new(west, south + rows * cell.y), cell, columns: columns as usize, values })
}
