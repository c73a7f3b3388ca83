//! GeoTIFF rasters of one band, with north up.

use std::io::Cursor;

use tiff::TiffError;
use tiff::decoder::{Decoder, DecodingResult, Limits};
use tiff::tags::Tag;

use super::raster::{Raster, check_size};
use super::unsound;
use crate::error::{Cause, Error};
use crate::input::guarded;
use crate::limits;
use crate::space::Point;

/// GeoTIFF keys, each with a value of interest: a model in degrees, and coordinates that refer to middles of cells.
const GEOGRAPHIC: (u16, u16) = (1024, 2);
const PIXEL_IS_POINT: (u16, u16) = (1025, 2);

pub(super) fn read(name: &str, bytes: &[u8]) -> Result<Raster, Error> {
    guarded(|| decode(bytes)).map_err(|error| unsound(name, "GeoTIFF", error))?
}

/// The outer error is one of the format, and the inner one of what the image holds.
fn decode(bytes: &[u8]) -> Result<Result<Raster, Error>, TiffError> {
    let mut room = Limits::default();
    room.decoding_buffer_size = 8 * limits::VALUES;
    let mut decoder = Decoder::new(Cursor::new(bytes))?.with_limits(room);
    let (columns, rows) = decoder.dimensions()?;
    let refuse = |reason: &str| Ok(Err(Cause::layout(reason).into()));
    if let Err(error) = check_size(columns.into(), rows.into()) {
        return Ok(Err(error));
    }
    if decoder.find_tag_unsigned::<u16>(Tag::SamplesPerPixel)?.unwrap_or(1) != 1 {
        return refuse("it has several bands; save the one that is needed as a file of its own");
    }
    let mut numbers = |tag| decoder.find_tag(tag)?.map_or(Ok(Vec::new()), |value| value.into_f64_vec());
    let (scale, tie) = (numbers(Tag::ModelPixelScaleTag)?, numbers(Tag::ModelTiepointTag)?);
    let (mut corner, cell) = match (&scale[..], &tie[..], &numbers(Tag::ModelTransformationTag)?[..]) {
        (&[dx, dy, ..], &[column, row, _, x, y, _], _) => {
            (Point::new(x - column * dx, y + row * dy), Point::new(dx, dy))
        }
        (_, _, &[dx, 0.0, _, x, 0.0, dy, _, y, ..]) => (Point::new(x, y), Point::new(dx, -dy)),
        _ => return refuse("it has no coordinates, or is rotated; save it as a GeoTIFF with north up"),
    };
    let keys = decoder.find_tag_unsigned_vec::<u16>(Tag::GeoKeyDirectoryTag)?.unwrap_or_default();
    let has = |(key, value): (u16, u16)| keys.as_chunks().0.iter().skip(1).any(|entry| *entry == [key, 0, 1, value]);
    if has(GEOGRAPHIC) {
        return Ok(Err(Cause::Degrees { x: corner.x, y: corner.y }.into()));
    }
    if has(PIXEL_IS_POINT) {
        corner = Point::new(corner.x - cell.x / 2.0, corner.y + cell.y / 2.0);
    }
    let absent = decoder.find_tag(Tag::GdalNodata)?.map(|value| value.into_string()).transpose()?;
    let mut absent = absent.and_then(|text| text.trim_matches(['\0', ' ']).parse::<f64>().ok());
    macro_rules! widen {
        ($image:expr, $($kind:ident),*) => {
            match $image {
                $(DecodingResult::$kind(values) => values.into_iter().map(|value| value as f64).collect(),)*
                DecodingResult::F16(values) => values.into_iter().map(f64::from).collect(),
                DecodingResult::F64(values) => values,
                DecodingResult::F32(values) => {
                    absent = absent.map(|value| f64::from(value as f32));
                    values.into_iter().map(f64::from).collect()
                }
            }
        };
    }
    let mut values: Vec<f64> = widen!(decoder.read_image()?, U8, U16, U32, U64, I8, I16, I32, I64);
    if values.len() != columns as usize * rows as usize {
        return refuse("it packs several cells into a byte; save it with 8 bits a cell or more");
    }
    values.iter_mut().filter(|value| Some(**value) == absent).for_each(|value| *value = f64::NAN);
    Ok(Ok(Raster { corner, cell, columns: columns as usize, values }))
}
