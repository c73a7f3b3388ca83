//! The detectors of one session.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::covariates::{Column, Covariates};
use crate::error::{Cause, Error, check_length};
use crate::labels::find_name;
use crate::limits;
use crate::space::{Point, PointIndex, check_points, check_positive};

/// What a detector records on one occasion.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DetectorKind {
    /// A trap that holds any number of animals, each of which is caught at most once.
    #[default]
    Multi,
    /// A trap that holds one animal.
    Single,
    /// Presence of each animal, which stays free to visit others.
    Proximity,
    /// The number of visits of each animal.
    Count,
    /// A proximity detector that records at most one animal.
    Capped,
}

impl DetectorKind {
    const NAMES: [(&'static str, Self); 5] = [
        ("multi", Self::Multi),
        ("single", Self::Single),
        ("proximity", Self::Proximity),
        ("count", Self::Count),
        ("capped", Self::Capped),
    ];

    /// Whether an animal that is caught can meet no other detector on that occasion.
    pub fn holds_animals(self) -> bool {
        matches!(self, Self::Multi | Self::Single)
    }

    /// Whether a detector that has one animal can take no other on that occasion.
    pub fn fills_up(self) -> bool {
        matches!(self, Self::Single | Self::Capped)
    }
}

impl fmt::Display for DetectorKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(Self::NAMES[*self as usize].0)
    }
}

impl FromStr for DetectorKind {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let found = Self::NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name));
        found
            .map(|&(_, kind)| kind)
            .ok_or_else(|| Cause::bad_value("detector", name, "multi, single, proximity, count or capped").into())
    }
}

/// The K detectors of one session: their labels, places, usage and covariates.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(try_from = "Stored")]
pub struct Detectors {
    labels: Vec<String>,
    points: Vec<Point>,
    /// Indexed by occasion * K + detector, and empty if every detector has usage 1 throughout.
    usage: Vec<f64>,
    covariates: Covariates,
    by_occasion: Vec<Column>,
}

#[derive(Deserialize)]
struct Stored {
    labels: Vec<String>,
    points: Vec<Point>,
    usage: Vec<f64>,
    covariates: Covariates,
    by_occasion: Vec<Column>,
}

impl TryFrom<Stored> for Detectors {
    type Error = Error;

    fn try_from(stored: Stored) -> Result<Self, Error> {
        let plain = Self::new(stored.points)?.with_labels(stored.labels)?.with_usage(stored.usage)?;
        stored
            .by_occasion
            .into_iter()
            .try_fold(plain.with_covariates(stored.covariates)?, Self::with_covariate_by_occasion)
    }
}

impl Detectors {
    /// Detectors at these places, labelled 1, 2, ..., and always in use.
    ///
    /// # Errors
    /// If there are none or too many, or a coordinate is not finite.
    pub fn new(points: Vec<Point>) -> Result<Self, Error> {
        check_count(points.len())?;
        check_points("the place of a detector", &points)?;
        let labels = (1..=points.len()).map(|k| k.to_string()).collect();
        Ok(Self {
            labels,
            covariates: Covariates::new(points.len()),
            points,
            usage: Vec::new(),
            by_occasion: Vec::new(),
        })
    }

    /// A grid of `nx` by `ny` detectors from the origin, x varying fastest.
    ///
    /// # Errors
    /// If there would be none or too many, or the spacing is not positive.
    pub fn grid(nx: usize, ny: usize, spacing: f64) -> Result<Self, Error> {
        check_count(nx.saturating_mul(ny))?;
        check_positive("the spacing of the detectors", spacing)?;
        Self::new((0..nx * ny).map(|k| Point::new((k % nx) as f64 * spacing, (k / nx) as f64 * spacing)).collect())
    }

    /// Replaces the labels.
    ///
    /// # Errors
    /// Unless there is one for each detector, and all differ.
    pub fn with_labels(mut self, labels: impl IntoIterator<Item = impl Into<String>>) -> Result<Self, Error> {
        self.labels = labels.into_iter().map(Into::into).collect();
        check_length("detector labels", self.labels.len(), self.len(), "one for each detector")?;
        let mut seen = rustc_hash::FxHashSet::default();
        if let Some(label) = self.labels.iter().find(|&label| !seen.insert(label)) {
            return Err(Cause::duplicate("detector", label).into());
        }
        Ok(self)
    }

    /// Sets the usage (effort), indexed by occasion * K + detector.
    ///
    /// # Errors
    /// Unless it fills whole occasions with finite numbers from 0 up.
    pub fn with_usage(mut self, usage: Vec<f64>) -> Result<Self, Error> {
        self.check_whole_occasions("usage", usage.len())?;
        if let Some(bad) = usage.iter().find(|u| !(u.is_finite() && **u >= 0.0)) {
            return Err(Cause::bad_value("a usage", bad, "a number from 0 up").into());
        }
        self.usage = usage;
        Ok(self)
    }

    /// Replaces the covariates that are constant in time.
    ///
    /// # Errors
    /// Unless they have a row for each detector.
    pub fn with_covariates(mut self, covariates: Covariates) -> Result<Self, Error> {
        self.covariates = covariates.fitted_to(self.len(), "detector")?;
        Ok(self)
    }

    /// Adds a covariate that varies by occasion, indexed by occasion * K + detector.
    ///
    /// # Errors
    /// Unless it fills whole occasions and has a new name.
    pub fn with_covariate_by_occasion(mut self, column: Column) -> Result<Self, Error> {
        self.check_whole_occasions(column.name(), column.len())?;
        if self.all_columns().any(|known| known.name() == column.name()) {
            return Err(Cause::duplicate("detector covariate", column.name()).into());
        }
        self.by_occasion.push(column);
        Ok(self)
    }

    fn check_whole_occasions(&self, what: &str, values: usize) -> Result<(), Error> {
        let rule = "one for each detector and occasion";
        check_length(&format!("values of {what}"), values, values.next_multiple_of(self.len()), rule)
    }

    /// The number of detectors, K.
    #[allow(clippy::len_without_is_empty, reason = "there is always a detector")]
    pub fn len(&self) -> usize {
        self.points.len()
    }

    /// The label of a detector, or empty text if there is no such detector.
    pub fn label(&self, detector: usize) -> &str {
        self.labels.get(detector).map_or("", String::as_str)
    }

    /// The places of the detectors.
    pub fn points(&self) -> &[Point] {
        &self.points
    }

    /// The effort of a detector on an occasion: 1 if no usage was given, and 0 beyond the usage that was.
    pub fn usage(&self, occasion: usize, detector: usize) -> f64 {
        if self.usage.is_empty() {
            return 1.0;
        }
        let cell = occasion.saturating_mul(self.len()).saturating_add(detector);
        self.usage.get(cell).copied().filter(|_| detector < self.len()).unwrap_or(0.0)
    }

    /// The number of occasions for which usage was given, if any was.
    pub fn usage_occasions(&self) -> Option<usize> {
        (!self.usage.is_empty()).then(|| self.usage.len() / self.len())
    }

    /// The covariates that are constant in time, with a row for each detector.
    pub fn covariates(&self) -> &Covariates {
        &self.covariates
    }

    /// The covariates that vary by occasion. Row occasion * K + k is for detector k.
    pub fn covariates_by_occasion(&self) -> &[Column] {
        &self.by_occasion
    }

    /// One covariate that varies by occasion. If it has too few occasions for its session, [`Column::check_usable`]
    /// says so.
    pub fn covariate_by_occasion(&self, name: &str) -> Option<&Column> {
        find_name(self.by_occasion.iter().map(Column::name), name).map(|position| &self.by_occasion[position])
    }

    /// The median distance from a detector to its nearest neighbour at another place, if any has one.
    pub fn spacing(&self) -> Option<f64> {
        let mut places = self.points.clone();
        places.sort_unstable_by(|a, b| a.x.total_cmp(&b.x).then(a.y.total_cmp(&b.y)));
        places.dedup();
        let index = PointIndex::new(&places);
        let gap = |(k, &p): (usize, &Point)| Some(p.distance(places[index.nearest_where(p, |other| other != k)?]));
        let mut gaps: Vec<f64> = places.iter().enumerate().filter_map(gap).collect();
        gaps.sort_unstable_by(f64::total_cmp);
        gaps.get(gaps.len() / 2).copied()
    }

    pub(crate) fn all_columns(&self) -> impl Iterator<Item = &Column> {
        self.covariates.columns().iter().chain(&self.by_occasion)
    }

    pub(crate) fn all_columns_mut(&mut self) -> impl Iterator<Item = &mut Column> {
        self.covariates.columns_mut().iter_mut().chain(&mut self.by_occasion)
    }

    pub(crate) fn covariates_mut(&mut self) -> &mut Covariates {
        &mut self.covariates
    }

    pub(crate) fn by_occasion_mut(&mut self) -> &mut [Column] {
        &mut self.by_occasion
    }

    pub(crate) fn varies_by_occasion(&self) -> bool {
        !self.usage.is_empty() || !self.by_occasion.is_empty()
    }

    /// The same detectors on a range of their occasions.
    pub(crate) fn during(&self, occasions: std::ops::Range<usize>) -> Self {
        let rows: Vec<usize> = (occasions.start * self.len()..occasions.end * self.len()).collect();
        Self {
            labels: self.labels.clone(),
            points: self.points.clone(),
            usage: rows.iter().filter_map(|&row| self.usage.get(row).copied()).collect(),
            covariates: self.covariates.clone(),
            by_occasion: self.by_occasion.iter().map(|column| column.select(&rows)).collect(),
        }
    }
}

fn check_count(count: usize) -> Result<(), Error> {
    match count {
        0 => Err(Cause::layout("there are no detectors").into()),
        1..=limits::DETECTORS => Ok(()),
        _ => Err(Cause::limit("the number of detectors", limits::DETECTORS, "split the study into sessions").into()),
    }
}
