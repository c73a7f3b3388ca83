//! Polygons and rasters.

#[cfg(feature = "gis")]
mod geotiff;
mod polygons;
mod raster;
#[cfg(feature = "gis")]
mod vector;

pub(crate) use polygons::Polygons;
pub(crate) use raster::Raster;

use crate::error::{Cause, Error};
use crate::space::Point;

/// The longer side of the rectangle that holds the points.
pub(crate) fn extent(points: &[Point]) -> f64 {
    Point::bounds(points).map_or(0.0, |(low, high)| (high.x - low.x).max(high.y - low.y))
}

#[cfg(not(feature = "gis"))]
fn needs_feature<T>(file: &str) -> Result<T, Error> {
    Err(Cause::layout("reading GeoJSON, shapefiles and GeoTIFF needs the feature `gis`").in_file(file).into())
}

#[cfg(feature = "gis")]
fn unsound(file: &str, format: &str, error: impl std::fmt::Display) -> Error {
    Cause::Unreadable { reason: format!("it is not a sound {format} ({error})") }.in_file(file).into()
}
