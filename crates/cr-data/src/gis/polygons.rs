//! Areas with holes, and which of them holds a point.

use std::path::Path;

use crate::covariates::{Column, Covariates};
use crate::error::{Cause, Error, Problems};
use crate::input::{Contents, Sheet, key_of};
use crate::read::Reader;
use crate::space::{Point, check_points};

/// A boundary and its holes. Rings need not be closed.
pub(super) type Part = Vec<Vec<Point>>;

/// The features of one file, each with its parts and a row of attributes.
pub(crate) struct Polygons {
    pub(super) name: String,
    pub(super) features: Vec<Vec<Part>>,
    pub(super) attributes: Covariates,
}

impl Polygons {
    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn corners(&self) -> impl Iterator<Item = Point> {
        self.features.iter().flatten().flatten().flatten().copied()
    }

    pub fn attribute(&self, field: &str) -> Result<Column, Error> {
        let known = self.attributes.names().collect::<Vec<_>>().join(", ");
        let unknown =
            || Cause::layout(format!("its polygons have no attribute {field}; they have: {known}")).in_file(&self.name);
        Ok(self.attributes.get(field).ok_or_else(unknown)?.clone())
    }

    /// For each point, the first feature that holds it, by the even-odd rule within each part. A point on a lower or
    /// left edge is inside, so that features that share an edge leave no gap.
    ///
    /// Points are swept in rows of equal y, so the cost is that of sorting them and the crossings of those rows.
    pub fn locate(&self, points: &[Point]) -> Vec<Option<usize>> {
        let mut order: Vec<usize> = (0..points.len()).collect();
        order.sort_unstable_by(|&a, &b| points[a].y.total_cmp(&points[b].y).then(points[a].x.total_cmp(&points[b].x)));
        let rows: Vec<&[usize]> = order.chunk_by(|&a, &b| points[a].y.to_bits() == points[b].y.to_bits()).collect();
        let height = |row: &[usize]| points[row[0]].y;
        let (mut owners, mut crossings) = (vec![None; points.len()], Vec::new());
        for (feature, part) in
            self.features.iter().enumerate().flat_map(|(at, parts)| parts.iter().map(move |part| (at, part)))
        {
            crossings.clear();
            for (&a, &b) in part.iter().flat_map(|ring| ring.iter().zip(ring.iter().cycle().skip(1))) {
                let (low, high) = if a.y <= b.y { (a, b) } else { (b, a) };
                let crossed =
                    rows.partition_point(|row| height(row) < low.y)..rows.partition_point(|row| height(row) < high.y);
                crossings.extend(
                    crossed.map(|row| (row, low.x + (height(rows[row]) - low.y) / (high.y - low.y) * (high.x - low.x))),
                );
            }
            crossings.sort_unstable_by(|a, b| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
            for &[(row, from), (_, to)] in crossings.as_chunks().0 {
                let row = &rows[row][rows[row].partition_point(|&at| points[at].x < from)..];
                for &at in row.iter().take_while(|&&at| points[at].x < to) {
                    owners[at].get_or_insert(feature);
                }
            }
        }
        owners
    }
}

impl Reader<'_> {
    /// Reads a shapefile, GeoJSON, or a table of corners.
    pub fn polygons(&mut self, path: &Path) -> Result<Polygons, Error> {
        let mut polygons = if is_shapefile(path) {
            self.shapefile(path)?
        } else {
            match self.open(path)? {
                Contents::Text { name, text } if text.trim_start().starts_with('{') => self.geojson(name, &text)?,
                contents => {
                    let sheet = contents.into_sheet(self.spec.decimal, &mut self.warnings)?;
                    self.corner_table(&sheet)?
                }
            }
        };
        let metres = self.metres();
        for corner in polygons.features.iter_mut().flatten().flatten().flatten() {
            *corner = Point::new(corner.x * metres, corner.y * metres);
        }
        let corners: Vec<Point> = polygons.corners().collect();
        if corners.len() < 3 {
            return Err(Cause::layout("there are no polygons").in_file(&polygons.name).into());
        }
        check_points("a corner", &corners).map_err(|error| error.in_file(&polygons.name))?;
        self.refuse_degrees(&polygons.name, &corners, || super::extent(&corners) / 20.0)?;
        Ok(polygons)
    }

    /// Corners in order round each polygon. A column headed `polygon`, `polyID` or `id` tells several apart.
    fn corner_table(&mut self, sheet: &Sheet) -> Result<Polygons, Error> {
        let (mut table, x, y) = self.point_table(sheet)?;
        let label =
            table.columns.iter().find(|(_, heading)| ["polygon", "polyid", "id"].contains(&key_of(heading).as_str()));
        let label = label.map_or(usize::MAX, |&(column, _)| column);
        let (mut problems, mut features, mut firsts) = (Problems::default(), Vec::new(), Vec::new());
        for rows in table.rows.chunk_by(|a, b| a.cell(label) == b.cell(label)) {
            features.push(vec![vec![rows.iter().filter_map(|row| problems.note(row.point(x, y, 1.0))).collect()]]);
            firsts.push(rows[0]);
        }
        problems.check()?;
        table.rows = firsts;
        let attributes = self.rules().covariates(&table, None, &mut self.warnings)?;
        Ok(Polygons { name: sheet.name().to_owned(), features, attributes })
    }

    #[cfg(not(feature = "gis"))]
    fn shapefile(&mut self, path: &Path) -> Result<Polygons, Error> {
        super::needs_feature(&path.display().to_string())
    }

    #[cfg(not(feature = "gis"))]
    fn geojson(&mut self, name: String, _: &str) -> Result<Polygons, Error> {
        super::needs_feature(&name)
    }
}

pub(super) fn is_shapefile(path: &Path) -> bool {
    path.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("shp"))
}
