//! Making masks as `[mask]` describes them.

use std::path::PathBuf;
use std::sync::Arc;

use super::strata::Strata;
use crate::covariates::{Column, Value};
use crate::error::{Cause, Error, Problems, check_length};
use crate::gis::{Polygons, Raster};
use crate::read::Reader;
use crate::space::{Mask, Point, PointIndex};
use crate::spec::{Layer, MaskShape, MaskSpec};
use crate::survey::{Identity, Session};

/// The masks of a dataset: one for all sessions, or one for each. Without strata, only the files are checked.
pub(super) fn for_strata(
    reader: &mut Reader,
    spec: &MaskSpec,
    strata: Option<&Strata>,
) -> Result<Vec<Arc<Mask>>, Error> {
    let mut maker = MaskMaker::new(reader, spec)?;
    let Some(strata) = strata else { return Ok(Vec::new()) };
    let (survey, sessions) = (&strata.first.survey, strata.first.survey.sessions());
    if !survey.is_spatial() {
        return Err(Cause::setting("traps", "is needed under [data] for a spatial model with a mask").into());
    }
    if maker.files.len() > 1 {
        maker.files = strata.first.for_kept_sessions(maker.files);
        check_length("files of the mask", maker.files.len(), sessions.len(), "one for all sessions, or one for each")?;
    }
    let points = |session: &Session| session.detectors().map_or(Vec::new(), |detectors| detectors.points().to_vec());
    let is_shared = survey.identity() == Identity::AcrossSessions || strata.all.len() > 1 || spec.buffer.is_none();
    if maker.files.len() < 2 && is_shared {
        let all = strata
            .all
            .iter()
            .flat_map(|stratum| stratum.survey().sessions().chunk_by(|a, b| a.detectors() == b.detectors()));
        return Ok(vec![Arc::new(maker.make(0, &all.flat_map(|run| points(&run[0])).collect::<Vec<_>>())?)]);
    }
    let mut masks: Vec<Arc<Mask>> = Vec::new();
    for (at, session) in sessions.iter().enumerate() {
        let repeats = at > 0 && maker.files.len() < 2 && points(session) == points(&sessions[at - 1]);
        masks.push(if repeats { Arc::clone(&masks[at - 1]) } else { Arc::new(maker.make(at, &points(session))?) });
    }
    if masks.iter().all(|mask| Arc::ptr_eq(mask, &masks[0])) {
        masks.truncate(1);
    }
    Ok(masks)
}

enum Source {
    Raster(Raster),
    /// Polygons, and the attribute that has a row for each.
    Polygons(Polygons, Column),
}

/// The files of a `[mask]` table, read once for all sessions.
pub(super) struct MaskMaker<'r, 'a> {
    reader: &'r mut Reader<'a>,
    /// With its lengths in metres.
    spec: MaskSpec,
    files: Vec<Mask>,
    habitat: Vec<Polygons>,
    exclude: Vec<Polygons>,
    layers: Vec<(String, String, Source)>,
}

impl<'r, 'a> MaskMaker<'r, 'a> {
    pub fn new(reader: &'r mut Reader<'a>, spec: &MaskSpec) -> Result<Self, Error> {
        let in_metres = |length: Option<f64>| length.map(|length| length * reader.metres());
        let spec = MaskSpec { buffer: in_metres(spec.buffer), spacing: in_metres(spec.spacing), ..spec.clone() };
        if !spec.file.is_empty() && (spec.nx.is_some() || spec.anchor.is_some() || spec.shape.is_some()) {
            return Err(Cause::setting(
                "file",
                "gives the cells of the mask, so `nx`, `shape` and `anchor` do not apply",
            )
            .into());
        }
        let mut problems = Problems::default();
        let files = spec.file.iter().filter_map(|path| problems.note(reader.grid(path, spec.spacing))).collect();
        let mut polygons =
            |paths: &[PathBuf]| paths.iter().filter_map(|path| problems.note(reader.polygons(path))).collect();
        let (habitat, exclude) = (polygons(&spec.habitat), polygons(&spec.exclude));
        let layers =
            spec.covariates.iter().filter_map(|(name, layer)| problems.note(read_layer(reader, name, layer))).collect();
        problems.check()?;
        Ok(Self { reader, spec, files, habitat, exclude, layers })
    }

    /// The mask of a session whose detectors are at `points`.
    pub fn make(&mut self, session: usize, points: &[Point]) -> Result<Mask, Error> {
        let mut mask = match (self.files.get(session).or(self.files.first()), self.spec.buffer) {
            (Some(mask), None) => mask.clone(),
            (Some(mask), Some(buffer)) => {
                let index = PointIndex::new(points);
                mask.filtered(|cell| {
                    index.nearest(cell).is_some_and(|k| points[k].distance(cell) <= buffer * (1.0 + 1e-9))
                })?
            }
            (None, None) if !self.habitat.is_empty() => {
                let corners: Vec<Point> = self.habitat.iter().flat_map(Polygons::corners).collect();
                Mask::around(
                    &corners,
                    &MaskSpec { buffer: Some(0.0), ..self.spec.clone() }.with_shape(MaskShape::Traprect),
                )?
            }
            (None, _) => Mask::around(points, &self.spec)?,
        };
        if !self.habitat.is_empty() {
            mask = keep(&mask, &self.habitat, true)?;
        }
        for polygons in &self.exclude {
            let cells = mask.len();
            mask = keep(&mask, std::slice::from_ref(polygons), false)?;
            if mask.len() == cells {
                let reason = "its polygons exclude no cell of the mask; check that both have the same coordinates";
                self.reader.warnings.push(Cause::doubtful(reason).in_file(polygons.name()));
            }
        }
        for (name, file, source) in &self.layers {
            let column = sample(&mask, name, file, source, self.reader.rules().is_factor(name));
            mask.covariates_mut().push(column)?;
        }
        Ok(mask)
    }
}

fn read_layer(reader: &mut Reader, name: &str, layer: &Layer) -> Result<(String, String, Source), Error> {
    let (path, field) = match layer {
        Layer::File(path) => (path, name),
        Layer::Field { file, field } => (file, field.as_str()),
    };
    let source = match reader.raster(path)? {
        Some(raster) => Source::Raster(raster),
        None => {
            let polygons = reader.polygons(path)?;
            let attribute = polygons.attribute(field)?;
            Source::Polygons(polygons, attribute)
        }
    };
    Ok((name.to_owned(), path.display().to_string(), source))
}

/// The cells whose middles are inside some polygon, or else outside all.
fn keep(mask: &Mask, files: &[Polygons], inside: bool) -> Result<Mask, Error> {
    let found: Vec<Vec<Option<usize>>> = files.iter().map(|polygons| polygons.locate(mask.points())).collect();
    let mut kept = (0..mask.len()).map(|cell| found.iter().any(|owners| owners[cell].is_some()) == inside);
    mask.filtered(|_| kept.next() == Some(true)).map_err(|_| {
        let reason = "its polygons leave the mask no cell; check that they have the coordinates and units of the detectors, not degrees";
        Cause::layout(reason).in_file(files[0].name()).into()
    })
}

fn sample(mask: &Mask, name: &str, file: &str, source: &Source, is_factor: bool) -> Column {
    let mut column = match source {
        Source::Raster(raster) => Column::numeric(name, mask.points().iter().map(|&point| raster.value_at(point))),
        Source::Polygons(polygons, attribute) => {
            let owners = polygons.locate(mask.points()).into_iter().map(|owner| owner.unwrap_or(usize::MAX));
            attribute.select(&owners.collect::<Vec<_>>()).renamed(name)
        }
    };
    let missing: Vec<usize> = (0..mask.len()).filter(|&cell| column.value(cell) == Value::Missing).collect();
    if let Some(&first) = missing.first() {
        let Point { x, y } = mask.points()[first];
        let subject = format!("{} of the {} cells of the mask, such as that at ({x}, {y})", missing.len(), mask.len());
        column.add_gap(Cause::MissingCovariate { covariate: name.to_owned(), subject }.in_file(file));
    }
    if is_factor { column.to_factor() } else { column }
}
