//! A whole dataset as files, with the keys that read them back.

use std::path::PathBuf;
use std::sync::Arc;

use super::captures::{Labelled, inp_columns};
use super::grids::{detector_table, mask, secr_detectors};
use super::tables::{count_rows, design_table, fixes};
use crate::covariates::{Column, ColumnKind, Covariates, Value};
use crate::dataset::Dataset;
use crate::error::{Cause, Error};
use crate::load::Loader;
use crate::observations::{Counts, Sightings, Telemetry};
use crate::space::Mask;
use crate::spec::{CountSource, CountSpec, DataSpec, MaskSpec, Scalar, TableSource, Units};
use crate::survey::{DesignTable, Identity, Survey};

/// How the captures are laid out.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Layout {
    /// CSV with a header and a row for each detection.
    #[default]
    Long,
    /// The capture and trap files of secr.
    Secr,
    /// MARK's `.inp` file. Detectors are left out, and factors become groups.
    Inp,
    /// RMark's table of histories, as CSV. Detectors are left out.
    Histories,
}

/// The files of a dataset, as text, and the keys of a job that name them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Export {
    /// The name and text of each file.
    pub files: Vec<(String, String)>,
    /// The `[data]` table.
    pub data: DataSpec,
    /// The `[mask]` table.
    pub mask: Option<MaskSpec>,
    /// The file of the region.
    pub region: Option<PathBuf>,
    /// The files of the cost grids.
    pub cost_grids: Vec<PathBuf>,
    /// The files of the telemetry grids.
    pub telemetry_grids: Vec<PathBuf>,
    /// The sightings of unmarked animals.
    pub unmarked: CountSpec,
    /// The sightings of marked animals that were not identified.
    pub unidentified: CountSpec,
    /// The covariates that the layout could not hold.
    pub omitted: Vec<String>,
}

impl Export {
    /// Writes out a dataset. Factors are read back with their levels in sorted order, except in an `.inp` file.
    ///
    /// # Errors
    /// If histories are asked of several independent sessions, or frequencies stand for too many animals to list.
    pub fn new(dataset: &Dataset, layout: Layout) -> Result<Self, Error> {
        let mut export = Self::default();
        let by_detection = matches!(layout, Layout::Long | Layout::Secr);
        let labelled = dataset.strata().iter().map(|stratum| Labelled::new(stratum.survey(), by_detection));
        let labelled: Vec<Labelled> = labelled.collect::<Result<_, _>>()?;
        if dataset.is_stratified() {
            for (at, (stratum, labelled)) in dataset.strata().iter().zip(&labelled).enumerate() {
                let keys = export.survey(labelled, layout, &format!("stratum{}-", at + 1))?;
                export.data.strata.push(DataSpec { name: Some(stratum.name().to_owned()), ..keys });
            }
            export.data.stratum_covariates = inline(dataset.stratum_covariates());
        } else {
            export.data = export.survey(&labelled[0], layout, "")?;
        }
        if by_detection {
            export.landscape(dataset);
            export.observations(dataset, &labelled[0]);
        }
        export.data.factors = numbered_factors(dataset);
        Ok(export)
    }

    /// A loader of the files, once they are in the folder that it is made [relative to](Loader::relative_to).
    pub fn loader(&self, identity: Identity) -> Loader {
        let loader = Loader::new(&self.data, identity).sightings(&self.unmarked, &self.unidentified);
        let loader = loader.cost_grids(&self.cost_grids).telemetry_grids(&self.telemetry_grids);
        self.region.iter().fold(self.mask.iter().fold(loader, Loader::mask), Loader::region)
    }

    fn add(&mut self, name: String, text: String) -> PathBuf {
        self.files.push((name.clone(), text));
        name.into()
    }

    /// Adds `stem.extension`, or numbered files if the texts differ.
    fn add_each(&mut self, stem: &str, extension: &str, mut texts: Vec<String>) -> Vec<PathBuf> {
        if texts.iter().all(|text| *text == texts[0]) {
            return texts.pop().map(|text| self.add(format!("{stem}.{extension}"), text)).into_iter().collect();
        }
        texts
            .into_iter()
            .zip(1..)
            .map(|(text, at): (_, usize)| self.add(format!("{stem}-{at}.{extension}"), text))
            .collect()
    }

    fn survey(&mut self, labelled: &Labelled, layout: Layout, prefix: &str) -> Result<DataSpec, Error> {
        let (survey, mut keys) = (labelled.survey, DataSpec::default());
        let (is_open, sessions) = (survey.identity() == Identity::AcrossSessions, survey.sessions());
        let by_detection = matches!(layout, Layout::Long | Layout::Secr);
        if !by_detection && !is_open && sessions.len() > 1 {
            return Err(Cause::setting(
                "sessions",
                "must choose one of the independent sessions to write as histories",
            )
            .into());
        }
        let (extension, text) = match layout {
            Layout::Long => ("csv", labelled.records(true)),
            Layout::Histories => ("csv", labelled.history_table()),
            Layout::Secr => {
                keys.covariates = survey.covariates().names().map(str::to_owned).collect();
                ("txt", labelled.records(false))
            }
            Layout::Inp => {
                let (groups, numbers) = inp_columns(survey);
                let levels = |group: &Column| group.levels().iter().map(|level| Scalar::from(level.as_str())).collect();
                keys.groups = groups.iter().map(|group| (group.name(), levels(group))).collect();
                keys.covariates = numbers.iter().map(|column| column.name().to_owned()).collect();
                let is_written =
                    |name: &&str| groups.iter().chain(numbers.iter().copied()).any(|column| column.name() == *name);
                self.omitted.extend(survey.covariates().names().filter(|name| !is_written(name)).map(str::to_owned));
                ("inp", labelled.inp(&groups, &numbers))
            }
        };
        keys.captures = Some(self.add(format!("{prefix}captures.{extension}"), text));
        let mut intervals = survey.intervals().to_vec();
        if !by_detection || sessions.len() == 1 {
            let within = |at: usize| {
                std::iter::repeat_n(0.0, sessions[at].occasions() - 1).chain(survey.intervals().get(at).copied())
            };
            intervals = (0..sessions.len()).flat_map(within).collect();
        }
        keys.intervals = (is_open && intervals.iter().any(|&time| time != 1.0)).then(|| intervals.into());
        if by_detection {
            keys.occasions = one_or_each(sessions.iter().map(|session| session.occasions()).collect()).into();
            self.detectors(survey, layout == Layout::Secr, prefix, &mut keys);
        }
        keys.session_covariates = inline(survey.session_covariates());
        keys.occasion_covariates = inline(survey.occasion_covariates());
        let numbered = (layout == Layout::Inp).then(|| labelled.numbered());
        let labelled = numbered.as_ref().unwrap_or(labelled);
        let design = survey.design_data().iter().zip(1..);
        keys.design_data = design
            .map(|(table, at): (_, usize)| self.add(format!("{prefix}design-{at}.csv"), design_table(table, labelled)))
            .collect();
        keys.naive_values = survey.design_data().iter().flat_map(naive_values).collect();
        Ok(keys)
    }

    fn detectors(&mut self, survey: &Survey, as_secr: bool, prefix: &str, keys: &mut DataSpec) {
        let sets: Vec<_> = survey.sessions().iter().filter_map(|session| session.detectors()).collect();
        let Some(first) = sets.first() else { return };
        let as_secr = as_secr && sets.iter().all(|set| set.covariates_by_occasion().is_empty());
        let distinct = if sets.iter().all(|set| set == first) { &sets[..1] } else { &sets[..] };
        let texts = distinct.iter().map(|set| if as_secr { secr_detectors(set) } else { detector_table(set) });
        keys.traps =
            self.add_each(&format!("{prefix}traps"), if as_secr { "txt" } else { "csv" }, texts.collect()).into();
        if as_secr {
            keys.trap_covariates = first.covariates().names().map(str::to_owned).collect();
        }
        let kinds = survey.sessions().iter().map(|own| (0..own.occasions()).map(|s| own.kind(s)).collect::<Vec<_>>());
        keys.detector = one_or_each(one_or_each(kinds.collect()).concat()).into();
        keys.units = first.spacing().filter(|&spacing| spacing < 10.0).map(|_| Units::Metres);
    }

    fn landscape(&mut self, dataset: &Dataset) {
        let texts = |grids: Vec<&Mask>| grids.into_iter().map(mask).collect();
        let sessions = 0..dataset.survey().sessions().len();
        if let Some(first) = dataset.mask(0) {
            let shows_spacing = |mask: &Arc<Mask>| {
                Mask::from_points(mask.points().to_vec())
                    .is_ok_and(|read| (read.spacing() / mask.spacing() - 1.0).abs() < 1e-9)
            };
            let file = self.add_each("mask", "csv", texts(dataset.masks().iter().map(Arc::as_ref).collect())).into();
            let spacing = (!dataset.masks().iter().all(shows_spacing)).then_some(first.spacing());
            self.mask = Some(MaskSpec { file, spacing, ..MaskSpec::default() });
        }
        self.region = dataset.region().map(|region| self.add("region.csv".to_owned(), mask(region)));
        self.cost_grids =
            self.add_each("cost", "csv", texts(sessions.clone().filter_map(|at| dataset.cost_grid(at)).collect()));
        let own_grid = |at| {
            dataset.telemetry_grid(at).filter(|&grid| dataset.mask(at).is_none_or(|mask| !std::ptr::eq(mask, grid)))
        };
        self.telemetry_grids = self.add_each("telemetry-grid", "csv", texts(sessions.filter_map(own_grid).collect()));
    }

    fn observations(&mut self, dataset: &Dataset, labelled: &Labelled) {
        if dataset.telemetry().iter().any(|session| !session.collars().is_empty()) {
            self.data.telemetry =
                Some(self.add("fixes.csv".to_owned(), fixes(dataset.telemetry(), &labelled.sessions)));
        }
        if !dataset.nontarget().is_empty() {
            let counts =
                dataset.nontarget().iter().map(|flags| flags.iter().copied().map(u32::from).collect::<Vec<_>>());
            let text = counts.enumerate().map(|(at, counts)| count_rows(&counts, at, labelled)).collect();
            self.data.nontarget = Some(self.add("nontarget.txt".to_owned(), text));
        }
        self.unmarked =
            self.counts("unmarked", dataset.sightings().iter().filter_map(Sightings::unmarked).collect(), labelled);
        self.unidentified = self.counts(
            "unidentified",
            dataset.sightings().iter().filter_map(Sightings::unidentified).collect(),
            labelled,
        );
    }

    fn counts(&mut self, stem: &str, counts: Vec<&Counts>, labelled: &Labelled) -> CountSpec {
        let text = |(at, counts): (usize, &&Counts)| match counts {
            Counts::ByCell(counts) | Counts::ByDetector(counts) => Ok(count_rows(counts, at, labelled)),
            Counts::Total(total) => Err(*total),
        };
        let texts: Vec<Result<String, u64>> = counts.iter().enumerate().map(text).collect();
        if !texts.is_empty() && texts.iter().all(Result::is_ok) {
            return CountSpec::one(CountSource::File(
                self.add(format!("{stem}.txt"), texts.into_iter().flatten().collect()),
            ));
        }
        let source = |(text, at): (Result<String, u64>, usize)| match text {
            Ok(text) => CountSource::File(self.add(format!("{stem}-{at}.txt"), text)),
            Err(total) => CountSource::Total(total),
        };
        texts.into_iter().zip(1..).map(source).collect()
    }
}

fn one_or_each<T: PartialEq>(mut items: Vec<T>) -> Vec<T> {
    if items.iter().all(|item| *item == items[0]) {
        items.truncate(1);
    }
    items
}

fn scalar(column: &Column, value: Value) -> Scalar {
    match value {
        Value::Number(number) => Scalar::Number(number),
        Value::Logical(truth) => Scalar::Logical(truth),
        Value::Level(level) => column.levels()[level].as_str().into(),
        Value::Missing => "NA".into(),
    }
}

fn inline(table: &Covariates) -> Option<TableSource> {
    let values = |column: &Column| (0..column.len()).map(|row| scalar(column, column.value(row))).collect();
    (!table.columns().is_empty())
        .then(|| TableSource::Inline(table.columns().iter().map(|column| (column.name(), values(column))).collect()))
}

fn naive_values(table: &DesignTable) -> impl Iterator<Item = (&str, Scalar)> {
    let columns = table.covariates().columns().iter();
    columns.filter_map(|column| Some((column.name(), scalar(column, table.naive_value(column.name())?))))
}

/// The factors that a reader would take for numbers.
fn numbered_factors(dataset: &Dataset) -> Vec<String> {
    let (survey, collared) = (dataset.survey(), dataset.telemetry().iter().map(Telemetry::covariates));
    let grids = [dataset.mask(0), dataset.region(), dataset.cost_grid(0), dataset.telemetry_grid(0)]
        .into_iter()
        .flatten()
        .map(Mask::covariates);
    let tables = grids
        .chain(collared)
        .chain([survey.covariates()])
        .chain(survey.design_data().iter().map(DesignTable::covariates));
    let columns = tables
        .flat_map(Covariates::columns)
        .chain(survey.sessions().iter().filter_map(|s| s.detectors()).flat_map(|all| all.all_columns()));
    let is_numbered = |column: &&Column| {
        column.kind() == ColumnKind::Factor && column.levels().iter().any(|level| level.parse::<f64>().is_ok())
    };
    let names: std::collections::BTreeSet<&str> = columns.filter(is_numbered).map(Column::name).collect();
    names.into_iter().map(str::to_owned).collect()
}
