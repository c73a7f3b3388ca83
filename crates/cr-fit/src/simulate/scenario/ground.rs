//! The detectors, schedule and mask of a scenario, as data without animals.

use std::f64::consts::TAU;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use cr_data::{Column, Counts, DataSpec, Dataset, Detectors, Identity, Loader, Mask, MaskShape, MaskSpec, Session};
use cr_data::{Point, Sightings, Survey, TableSource, Telemetry};
use cr_sim::{Arena, Layout, Stream};

use super::Spec;
use super::spec::{GridSpec, Surface};
use crate::Error;

/// The waves that add up to a random surface.
const WAVES: usize = 100;

/// The covariate of the mask that says where animals were marked beforehand.
pub(super) const MARKING: &str = "marking";

/// The share of each cell that lies within a rectangle.
fn marking_shares(mask: &Mask, region: &Arena) -> Column {
    let ([low, high], half) = (region.corners(), 0.5 * mask.spacing());
    let overlap = |middle: f64, low: f64, high: f64| ((middle + half).min(high) - (middle - half).max(low)).max(0.0);
    let share = |at: &Point| overlap(at.x, low.x, high.x) * overlap(at.y, low.y, high.y) / mask.spacing().powi(2);
    Column::numeric(MARKING, mask.points().iter().map(share))
}

/// Reads and makes the parts of a scenario that are the same in every replicate.
pub(super) struct Ground<'a> {
    pub spec: &'a Spec,
    pub folder: &'a Path,
}

impl Ground<'_> {
    pub fn data(&self) -> Result<Dataset, Error> {
        let (spec, survey) = (self.spec, self.survey()?);
        let sessions = survey.sessions();
        let empty = |session: &Session| {
            Counts::ByCell(vec![0; session.occasions() * session.detectors().map_or(0, Detectors::len)])
        };
        let tables = |session| Sightings::new(Some(empty(session)), spec.value("pID").map(|_| empty(session)));
        let sightings = sessions.iter().filter(|_| spec.sightings.is_some()).map(tables).collect();
        let telemetry = vec![Telemetry::default(); if spec.telemetry.is_some() { sessions.len() } else { 0 }];
        if spec.is_spatial() != self.mask_spec().is_some() {
            let problem = if spec.is_spatial() {
                "is needed, or a `buffer` in [population]"
            } else {
                "needs detectors: a `grid` or `traps` in [survey]"
            };
            return Err(Error::setting("mask", problem));
        }
        let masks = self.mask_spec().map(|mask| self.masks(&mask, &survey)).transpose()?.unwrap_or_default();
        let has_cost = super::effects::formulas(spec)?.iter().any(|(name, _)| name == "cost");
        let cost_grids = masks.iter().filter(|_| has_cost).cloned();
        Ok(Dataset::builder(survey)
            .cost_grids(cost_grids)
            .masks(masks)
            .sightings(sightings)
            .telemetry(telemetry)
            .build()?)
    }

    /// The scenario's mask, or else one that covers its rectangle.
    pub fn mask_spec(&self) -> Option<MaskSpec> {
        let rectangle = |buffer| MaskSpec::buffer(buffer).with_shape(MaskShape::Traprect);
        self.spec.mask.clone().or(self.spec.population.buffer.map(rectangle))
    }

    /// The files that the scenario names.
    pub fn files(&self) -> Vec<PathBuf> {
        let survey = &self.spec.survey;
        let tables = [&survey.session_covariates, &survey.occasion_covariates].into_iter().flatten();
        let tables = tables.filter_map(|table| if let TableSource::File(path) = table { Some(path) } else { None });
        let masks = self.spec.mask.iter().flat_map(mask_files);
        survey.traps.iter().chain(tables).chain(masks).map(|path| self.folder.join(path)).collect()
    }

    pub fn masks(&self, mask: &MaskSpec, survey: &Survey) -> Result<Vec<Arc<Mask>>, Error> {
        let places = survey.detector_places();
        let own: Vec<_> = survey.sessions().iter().filter_map(Session::detectors).map(Detectors::points).collect();
        let marking_buffer = self.spec.sightings.as_ref().and_then(|sightings| sightings.marking_buffer);
        let is_shared = self.identity() == Identity::AcrossSessions || own.iter().all(|points| *points == own[0]);
        let around = if is_shared && mask.file.len() < 2 { vec![places.points()] } else { own };
        let make = |(session, points)| {
            let mut spec = mask.clone();
            spec.file = mask.file.at(session).into_iter().cloned().collect();
            let mask = self.loader().mask(&spec).mask_around(points)?;
            let mut covariates = mask.covariates().clone();
            for (index, (name, surface)) in self.spec.habitat.iter().enumerate() {
                covariates = covariates.with(field(name, surface, index, &mask)?)?;
            }
            if let Some(buffer) = marking_buffer {
                covariates = covariates.with(marking_shares(&mask, &Arena::around(points, buffer)?))?;
            }
            Ok(Arc::new(mask.with_covariates(covariates)?))
        };
        around.into_iter().enumerate().map(make).collect()
    }

    fn loader(&self) -> Loader {
        let (survey, mut data) = (&self.spec.survey, DataSpec::default());
        (data.traps, data.trap_covariates) = (survey.traps.clone(), survey.trap_covariates.clone());
        Loader::new(&data, self.identity()).relative_to(self.folder)
    }

    fn identity(&self) -> Identity {
        if self.spec.is_open() || !self.spec.is_spatial() { Identity::AcrossSessions } else { Identity::WithinSession }
    }

    fn detectors(&self) -> Result<Vec<Arc<Detectors>>, Error> {
        let survey = &self.spec.survey;
        let layout = |grid: &GridSpec| {
            let lines = Layout::lines(grid.ny.unwrap_or(1), grid.nx, grid.spacing, grid.gap.unwrap_or(grid.spacing));
            lines.rotated(grid.rotation).shifted(grid.x, grid.y)
        };
        match (survey.grid.iter().map(layout).reduce(Layout::and), survey.traps.is_empty()) {
            (None, true) if !survey.detector.is_empty() => Err(Error::setting("detector", "needs a `grid` or `traps`")),
            (None, true) => Ok(Vec::new()),
            (None, false) => Ok(self.loader().read_detectors()?),
            (Some(layout), true) => Ok(vec![Arc::new(
                layout.detectors().map_err(|error| Error::setting("grid", format!("is impossible: {error}")))?,
            )]),
            (Some(_), false) => Err(Error::setting("traps", "and `grid` cannot both be given")),
        }
    }

    fn survey(&self) -> Result<Survey, Error> {
        let (spec, detectors) = (&self.spec.survey, self.detectors()?);
        let implied = if spec.intervals.is_empty() {
            spec.occasions.len().max(detectors.len()).max(1)
        } else {
            spec.intervals.len() + 1
        };
        let sessions = spec.sessions.unwrap_or(implied);
        let least = if self.identity() == Identity::AcrossSessions { 2 } else { 1 };
        if !(least..=cr_data::limits::SESSIONS).contains(&sessions) {
            return Err(Error::setting(
                "sessions",
                format!("is {sessions}, but must be from {least} to {}", cr_data::limits::SESSIONS),
            ));
        }
        for (key, given, needed) in [
            ("occasions", spec.occasions.len(), sessions),
            ("traps", detectors.len(), sessions),
            ("intervals", spec.intervals.len(), sessions - 1),
        ] {
            if given > 1 && given != needed {
                return Err(Error::setting(
                    key,
                    format!("has {given} values, but {sessions} sessions need one, or {needed}"),
                ));
            }
        }
        let session = |j: usize| {
            let (label, detectors) = ((j + 1).to_string(), detectors.get(j).or(detectors.first()));
            let Some(detectors) = detectors else {
                return Ok(Session::new(label, spec.occasions.at(j).copied().unwrap_or(1)));
            };
            let listed = Some(spec.detector.len()).filter(|&kinds| kinds > 1);
            let occasions = spec.occasions.at(j).copied().or(detectors.usage_occasions()).or(listed);
            let session = Session::new(label, occasions.ok_or_else(|| Error::setting("survey", "needs `occasions`"))?);
            let session = session.with_detectors(detectors.clone(), spec.detector.first().copied().unwrap_or_default());
            Ok(if listed.is_some() { session.with_kinds(spec.detector.to_vec()) } else { session })
        };
        let mut builder = Survey::builder(self.identity())
            .sessions((0..sessions).map(session).collect::<Result<Vec<_>, Error>>()?)
            .intervals((1..sessions).map(|j| spec.intervals.at(j - 1).copied().unwrap_or(1.0)).collect::<Vec<_>>());
        if let Some(table) = &spec.session_covariates {
            builder = builder.session_covariates(self.loader().read_timed_covariates(table)?);
        }
        if let Some(table) = &spec.occasion_covariates {
            builder = builder.occasion_covariates(self.loader().read_timed_covariates(table)?);
        }
        Ok(builder.build()?)
    }
}

pub(super) fn mask_files(mask: &MaskSpec) -> impl Iterator<Item = &PathBuf> {
    let layers = mask.covariates.iter().filter_map(|(_, layer)| match layer {
        cr_data::Layer::File(file) | cr_data::Layer::Field { file, .. } => Some(file),
        _ => None,
    });
    mask.file.iter().chain(mask.habitat.iter()).chain(mask.exclude.iter()).chain(layers)
}

/// A Gaussian random field of variance 1 and correlation exp(−d² / (2 range²)), as a sum of random waves. Its value at a
/// place does not depend on the mask.
fn field(name: &str, surface: &Surface, index: usize, mask: &Mask) -> Result<Column, Error> {
    if surface.range <= 0.0 {
        return Err(Error::setting("habitat", format!("needs a `range` above 0 for `{name}`")));
    }
    let mut stream = Stream::keyed(surface.seed, u64::MAX, index as u64);
    let wave = |_| [stream.normal() / surface.range, stream.normal() / surface.range, TAU * stream.uniform()];
    let waves: Vec<[f64; 3]> = (0..WAVES).map(wave).collect();
    let height = |point: &cr_data::Point| {
        let sum: f64 = waves.iter().map(|[u, v, phase]| (u * point.x + v * point.y + phase).cos()).sum();
        (sum * (2.0 / WAVES as f64).sqrt() * 1e4).round() / 1e4
    };
    Ok(Column::numeric(name, mask.points().iter().map(height)))
}
