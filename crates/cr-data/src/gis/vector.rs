//! Polygons from GeoJSON and from shapefiles.

use std::collections::BTreeMap;
use std::io::Cursor;
use std::path::Path;

use geojson::{GeoJson, Geometry, GeometryValue, Position};
use shapefile::dbase::{self, FieldValue};
use shapefile::{PolygonRing, Shape, ShapeReader};

use super::polygons::{Part, Polygons};
use super::unsound;
use crate::covariates::Covariates;
use crate::error::{Cause, Error};
use crate::input::{guarded, read_bytes, read_text};
use crate::read::Reader;
use crate::space::Point;
use crate::spec::Scalar;

/// A feature: its parts and its attributes.
type Feature = (Vec<Part>, Vec<(String, Scalar)>);

impl Reader<'_> {
    pub(super) fn geojson(&mut self, name: String, text: &str) -> Result<Polygons, Error> {
        let features = match text.parse().map_err(|error| unsound(&name, "GeoJSON file", error))? {
            GeoJson::FeatureCollection(collection) => collection.features,
            GeoJson::Feature(feature) => vec![feature],
            GeoJson::Geometry(geometry) => vec![geometry.into()],
        };
        let scalar = |value: serde_json::Value| match value {
            serde_json::Value::Bool(truth) => Some(Scalar::Logical(truth)),
            serde_json::Value::String(text) => Some(Scalar::Text(text)),
            other => other.as_f64().map(Scalar::Number),
        };
        let feature = |feature: geojson::Feature| {
            let attributes =
                feature.properties.into_iter().flatten().filter_map(|(key, value)| Some((key, scalar(value)?)));
            (feature.geometry.as_ref().map_or_else(Vec::new, parts_of), attributes.collect())
        };
        self.layer(name, features.into_iter().map(feature).collect())
    }

    pub(super) fn shapefile(&mut self, path: &Path) -> Result<Polygons, Error> {
        let located = self.locate(path);
        let (name, bytes) = (located.display().to_string(), read_bytes(&located)?);
        let shapes = guarded(|| ShapeReader::new(Cursor::new(bytes))?.read());
        let shapes = shapes.map_err(|error| unsound(&name, "shapefile", error))?;
        let is_upper = path.extension().is_some_and(|extension| extension == "SHP");
        let mut sibling = |extension: &str| {
            let extension = if is_upper { extension.to_uppercase() } else { extension.to_owned() };
            Some(self.locate(&path.with_extension(extension))).filter(|path| path.exists())
        };
        let (projection, table, _) = (sibling("prj"), sibling("dbf"), sibling("shx"));
        let mut records = Vec::new();
        if let Some(table) = table {
            let bytes = Cursor::new(read_bytes(&table)?);
            let read = guarded(|| dbase::ReaderBuilder::new().with_encoding(dbase::UnicodeLossy).build(bytes)?.read());
            records = read.map_err(|error| unsound(&table.display().to_string(), "table of attributes", error))?;
            crate::error::check_length("rows of attributes", records.len(), shapes.len(), "one for each shape")
                .map_err(|e| e.in_file(&name))?;
        }
        let mut records = records.into_iter();
        let feature = |shape| {
            let attributes = records.next().into_iter().flatten().filter_map(|(key, value)| Some((key, field(value)?)));
            (rings_of(shape).into_iter().collect(), attributes.collect())
        };
        let polygons = self.layer(name, shapes.into_iter().map(feature).collect())?;
        let projection = projection.map(read_text).transpose()?.unwrap_or_default();
        let corner = polygons.corners().next();
        match corner.filter(|_| projection.trim_start().starts_with("GEOG")) {
            Some(Point { x, y }) => Err(Cause::Degrees { x, y }.in_file(polygons.name()).into()),
            None => Ok(polygons),
        }
    }

    fn layer(&mut self, name: String, features: Vec<Feature>) -> Result<Polygons, Error> {
        let mut columns = BTreeMap::<&str, Vec<Scalar>>::new();
        for (row, (key, value)) in
            features.iter().enumerate().flat_map(|(row, f)| f.1.iter().map(move |entry| (row, entry)))
        {
            if columns.len() < 1000 || columns.contains_key(key.as_str()) {
                columns.entry(key).or_insert_with(|| vec![Scalar::from(""); features.len()])[row] = value.clone();
            }
        }
        let columns: Vec<_> = columns.into_iter().map(|(key, values)| self.inline_column(key, &values)).collect();
        let attributes = columns.into_iter().try_fold(Covariates::new(features.len()), Covariates::with)?;
        Ok(Polygons { name, attributes, features: features.into_iter().map(|(parts, _)| parts).collect() })
    }
}

fn parts_of(geometry: &Geometry) -> Vec<Part> {
    let point = |position: &Position| match *position.as_slice() {
        [x, y, ..] => Point::new(x, y),
        _ => Point::new(f64::NAN, f64::NAN),
    };
    let part = |rings: &Vec<Vec<Position>>| rings.iter().map(|ring| ring.iter().map(point).collect()).collect();
    match &geometry.value {
        GeometryValue::Polygon { coordinates } => vec![part(coordinates)],
        GeometryValue::MultiPolygon { coordinates } => coordinates.iter().map(part).collect(),
        GeometryValue::GeometryCollection { geometries } => geometries.iter().flat_map(parts_of).collect(),
        _ => Vec::new(),
    }
}

fn rings_of(shape: Shape) -> Option<Part> {
    fn rings<P>(rings: &[PolygonRing<P>], point: impl Fn(&P) -> Point) -> Part {
        rings.iter().map(|ring| ring.points().iter().map(&point).collect()).collect()
    }
    match shape {
        Shape::Polygon(polygon) => Some(rings(polygon.rings(), |p| Point::new(p.x, p.y))),
        Shape::PolygonM(polygon) => Some(rings(polygon.rings(), |p| Point::new(p.x, p.y))),
        Shape::PolygonZ(polygon) => Some(rings(polygon.rings(), |p| Point::new(p.x, p.y))),
        _ => None,
    }
}

fn field(value: FieldValue) -> Option<Scalar> {
    match value {
        FieldValue::Character(text) => text.map(Scalar::Text),
        FieldValue::Logical(truth) => truth.map(Scalar::Logical),
        FieldValue::Numeric(number) => number.map(Scalar::Number),
        FieldValue::Float(number) => number.map(|number| Scalar::Number(number.into())),
        FieldValue::Integer(number) => Some(Scalar::Number(number.into())),
        FieldValue::Double(number) | FieldValue::Currency(number) => Some(Scalar::Number(number)),
        _ => None,
    }
}
