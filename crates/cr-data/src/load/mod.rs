//! From the `[data]` and `[mask]` of a job to a [`Dataset`].

mod animals;
mod captures;
mod finder;
mod kinds;
mod masks;
mod merge;
mod occasions;
mod order;
mod regroup;
mod review;
mod strata;

use std::path::{Path, PathBuf};
use std::sync::Arc;

use captures::Capture;
pub(crate) use order::shows_order;

use crate::covariates::Covariates;
use crate::dataset::{Dataset, DatasetBuilder};
use crate::error::{Cause, Error, Problems, check_length};
use crate::input::split_sheet;
use crate::observations::{Counts, Sightings};
use crate::read::{CountFile, Reader, SessionLabels};
use crate::space::{Mask, Point};
use crate::spec::{CountSource, CountSpec, DataSpec, MaskSpec, TableSource};
use crate::survey::{Detectors, Identity};

/// Reads the files that a job names, and checks them against each other.
///
/// ```
/// use cr_data::{DataSpec, DetectorKind, Identity, Loader, MaskSpec};
///
/// # let folder = tempfile::tempdir()?;
/// # let folder = folder.path();
/// std::fs::write(folder.join("traps.csv"), "Trap;Easting;Northing\nA;0;0\nB;20,5;0\n")?;
/// std::fs::write(folder.join("voles.csv"), "Tag,Night,Trap,Sex\n007,1,A,F\n007,2,B,F\n")?;
/// let data = DataSpec::captures("voles.csv").with_traps("traps.csv", DetectorKind::Multi);
/// let loader = Loader::new(&data, Identity::WithinSession).relative_to(folder);
/// let dataset = loader.mask(&MaskSpec::buffer(50.0)).load()?;
/// assert_eq!(dataset.survey().animals()[0].id(), "007");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Loader {
    data: DataSpec,
    identity: Identity,
    base: PathBuf,
    mask: Option<MaskSpec>,
    region: Option<PathBuf>,
    cost_grids: Vec<PathBuf>,
    telemetry_grids: Vec<PathBuf>,
    unmarked: CountSpec,
    unidentified: CountSpec,
    used: Vec<(String, bool)>,
    pools_sessions: bool,
    ignores_detectors: bool,
}

impl Loader {
    /// A loader of these data, with paths relative to the working directory.
    pub fn new(data: &DataSpec, identity: Identity) -> Self {
        Self {
            data: data.clone(),
            identity,
            base: PathBuf::new(),
            mask: None,
            region: None,
            cost_grids: Vec::new(),
            telemetry_grids: Vec::new(),
            unmarked: CountSpec::default(),
            unidentified: CountSpec::default(),
            used: Vec::new(),
            pools_sessions: false,
            ignores_detectors: false,
        }
    }

    /// Takes paths as relative to this folder.
    pub fn relative_to(self, folder: impl AsRef<Path>) -> Self {
        Self { base: folder.as_ref().to_owned(), ..self }
    }

    /// Also makes or reads the mask: one for all sessions, or for independent sessions with different detectors or a
    /// list of files, one each.
    pub fn mask(self, mask: &MaskSpec) -> Self {
        Self { mask: Some(mask.clone()), ..self }
    }

    /// Also reads the region over which abundance is summed.
    pub fn region(self, path: impl AsRef<Path>) -> Self {
        Self { region: Some(path.as_ref().to_owned()), ..self }
    }

    /// Also reads the grid for least-cost distance, or one for each session.
    pub fn cost_grids(self, paths: &[PathBuf]) -> Self {
        Self { cost_grids: paths.to_vec(), ..self }
    }

    /// Also reads the grid to which telemetry fixes go, or one for each session.
    pub fn telemetry_grids(self, paths: &[PathBuf]) -> Self {
        Self { telemetry_grids: paths.to_vec(), ..self }
    }

    /// Also reads the counts of unmarked animals and of marked ones not identified. Either may be empty.
    pub fn sightings(self, unmarked: &CountSpec, unidentified: &CountSpec) -> Self {
        Self { unmarked: unmarked.clone(), unidentified: unidentified.clone(), ..self }
    }

    /// Says that the model uses a variable. If it is an individual covariate and the capture file has other problems,
    /// its own (see [`Column::check_usable`](crate::Column::check_usable)) are reported with them.
    pub fn using(mut self, variable: impl Into<String>, allow_missing: bool) -> Self {
        self.used.push((variable.into(), allow_missing));
        self
    }

    /// Puts every occasion of every session into one session, and ignores `intervals`.
    pub fn pool_sessions(self) -> Self {
        Self { pools_sessions: true, ..self }
    }

    /// Reduces spatial data to caught or not on each occasion, and reads no mask.
    pub fn ignore_detectors(self) -> Self {
        Self { ignores_detectors: true, ..self }
    }

    /// Reads everything.
    ///
    /// # Errors
    /// With all the problems found, each with its file and line.
    pub fn load(&self) -> Result<Dataset, Error> {
        let (mut reader, mut problems) = (self.reader(), Problems::default());
        let strata = problems.note(self.strata(&mut reader));
        let masks = self.mask.as_ref().filter(|_| !self.ignores_detectors);
        // A mask file has its own problems, which are worth reporting with those of the captures.
        let masks = masks.filter(|mask| strata.is_some() || !mask.file.is_empty());
        let masks = masks.and_then(|mask| problems.note(masks::for_strata(&mut reader, mask, strata.as_ref())));
        let region = self.region.as_ref().and_then(|path| problems.note(reader.grid(path, None)));
        let mut grids = |paths: &[PathBuf]| -> Vec<Mask> {
            let grids = paths.iter().filter_map(|path| problems.note(reader.grid(path, None))).collect();
            match &strata {
                Some(strata) => strata.first.for_kept_sessions(grids),
                None => grids,
            }
        };
        let (cost_grids, telemetry_grids) = (grids(&self.cost_grids), grids(&self.telemetry_grids));
        let strata = strata.ok_or_else(|| problems.to_error())?;

        let mut builder = self.observations(&mut reader, &strata.first, &mut problems);
        builder = builder.masks(masks.unwrap_or_default()).cost_grids(cost_grids).telemetry_grids(telemetry_grids);
        builder = region.into_iter().fold(builder, DatasetBuilder::region);
        problems.check()?;
        let mut dataset = builder.strata(strata.all).stratum_covariates(strata.covariates).build()?;
        review::review(&dataset, self.mask.as_ref(), &mut reader.warnings)?;
        dataset.note_sources(reader.files, reader.warnings.into_list());
        Ok(dataset)
    }

    /// Reads only the detectors: one set for each file of `traps`, or for each session within it.
    ///
    /// # Errors
    /// If there is no such file, or with its problems.
    pub fn read_detectors(&self) -> Result<Vec<Arc<Detectors>>, Error> {
        if self.data.traps.is_empty() {
            return Err(Cause::setting("traps", "is needed under [data]").into());
        }
        Ok(captures::detector_sets(&mut self.reader())?.into_iter().map(|set| set.detectors).collect())
    }

    /// Makes or reads the mask for detectors at `points`, without reading any captures. Of a list of files, it reads
    /// the first.
    ///
    /// # Errors
    /// If no mask was set, or with the problems of its keys and files.
    pub fn mask_around(&self, points: &[Point]) -> Result<Mask, Error> {
        let spec = self.mask.as_ref().ok_or_else(|| Cause::setting("mask", "is needed"))?;
        masks::MaskMaker::new(&mut self.reader(), spec)?.make(0, points)
    }

    /// Reads a table of cell middles and covariates, or a raster.
    ///
    /// # Errors
    /// With the problems of the file.
    pub fn read_grid(&self, path: impl AsRef<Path>) -> Result<Mask, Error> {
        self.reader().grid(path.as_ref(), None)
    }

    /// Reads every column of a table with a header.
    ///
    /// # Errors
    /// With the problems of the file.
    pub fn read_table(&self, path: impl AsRef<Path>) -> Result<Covariates, Error> {
        self.reader().table(path.as_ref())
    }

    /// Reads covariates of sessions or occasions. Columns headed `session` and `occasion` put the rows of a file in order.
    ///
    /// # Errors
    /// With the problems of the file, or if lists differ in length.
    pub fn read_timed_covariates(&self, source: &TableSource) -> Result<Covariates, Error> {
        self.reader()
            .timed_covariates(source, &SessionLabels { kept: Vec::new(), dropped: &[] })
            .map(|(table, _)| table)
    }

    /// Every file that it was given, whether or not it will be read. No output should overwrite one.
    pub fn files(&self) -> Vec<PathBuf> {
        let counts = self.unmarked.iter().chain(self.unidentified.iter());
        let counts = counts.filter_map(|source| if let CountSource::File(path) = source { Some(path) } else { None });
        let grids = self.region.iter().chain(&self.cost_grids).chain(&self.telemetry_grids);
        let all =
            self.data.files().into_iter().chain(self.mask.iter().flat_map(MaskSpec::files)).chain(grids).chain(counts);
        all.map(|path| split_sheet(&self.base.join(path)).0).collect()
    }

    fn reader(&self) -> Reader<'_> {
        Reader::new(&self.data, &self.base)
    }

    /// Starts a dataset with the telemetry and the tables of counts.
    fn observations(&self, reader: &mut Reader, capture: &Capture, problems: &mut Problems) -> DatasetBuilder {
        let mut builder = DatasetBuilder::default();
        let sessions = capture.survey.sessions();
        if self.ignores_detectors {
            return builder;
        }
        if let Some(path) = &self.data.telemetry {
            let labels =
                SessionLabels { kept: sessions.iter().map(|s| s.label()).collect(), dropped: &capture.dropped };
            builder = builder.telemetry(problems.note(reader.telemetry(path, &labels)).unwrap_or_default());
        }
        if let Some(path) = &self.data.nontarget {
            let file = CountFile { path, key: "nontarget", sessions, kept: &capture.kept, binary: true };
            let flags = |counts| match counts {
                Counts::ByCell(counts) | Counts::ByDetector(counts) => counts.iter().map(|&count| count > 0).collect(),
                Counts::Total(_) => Vec::new(),
            };
            builder = builder.nontarget(problems.note(reader.counts(&file)).into_iter().flatten().map(flags).collect());
        }
        if !(self.unmarked.is_empty() && self.unidentified.is_empty()) {
            let mut read =
                |key, spec| problems.note(sightings(reader, key, spec, capture)).unwrap_or_default().into_iter();
            let (mut unmarked, mut unidentified) =
                (read("unmarked", &self.unmarked), read("unidentified", &self.unidentified));
            builder = builder
                .sightings(sessions.iter().map(|_| Sightings::new(unmarked.next(), unidentified.next())).collect());
        }
        builder
    }
}

/// The counts of one kind for each session, or nothing if there are none.
fn sightings(reader: &mut Reader, key: &str, spec: &CountSpec, capture: &Capture) -> Result<Vec<Counts>, Error> {
    let sessions = capture.survey.sessions();
    let sources = match &spec[..] {
        [] => return Ok(Vec::new()),
        [CountSource::File(path)] => {
            return reader.counts(&CountFile { path, key, sessions, kept: &capture.kept, binary: false });
        }
        sources => capture.for_kept_sessions(sources.to_vec()),
    };
    check_length(&format!("entries of `{key}`"), sources.len(), sessions.len(), "one for each session")?;
    let read = |(source, sessions): (&CountSource, _)| match source {
        CountSource::Total(total) => Ok(vec![Counts::Total(*total)]),
        CountSource::File(path) => reader.counts(&CountFile { path, key, sessions, kept: &[true], binary: false }),
    };
    Ok(sources.iter().zip(sessions.chunks(1)).map(read).collect::<Result<Vec<_>, Error>>()?.concat())
}
