//! The `[data]` table of a job.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::forms::{Named, OneOrMany, Scalar, TableSource, labels};
use crate::survey::DetectorKind;

/// The unit of the lengths in a job and its files.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Units {
    /// Metres.
    #[default]
    #[serde(rename = "m")]
    Metres,
    /// Kilometres.
    #[serde(rename = "km")]
    Kilometres,
}

impl Units {
    /// The metres in one unit.
    pub fn metres(self) -> f64 {
        match self {
            Self::Metres => 1.0,
            Self::Kilometres => 1000.0,
        }
    }
}

/// Which comes first in a date such as 01/02/2024.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum DateOrder {
    /// The day.
    Dmy,
    /// The month.
    Mdy,
}

/// The mark between the whole part of a number and its fraction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum DecimalMark {
    /// As in 0.5.
    #[serde(rename = ".")]
    Point,
    /// As in 0,5.
    #[serde(rename = ",")]
    Comma,
}

/// The heading of the column that plays each part in a capture table. Empty text says that none does.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct ColumnNames {
    /// The session.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session: Option<String>,
    /// The animal.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub id: Option<String>,
    /// The occasion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub occasion: Option<String>,
    /// The date, in place of the occasion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date: Option<String>,
    /// The detector.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub detector: Option<String>,
    /// The easting, in place of the detector.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub x: Option<String>,
    /// The northing, in place of the detector.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub y: Option<String>,
    /// How many detections the row stands for.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub count: Option<String>,
    /// True or 1 if the animal was not released.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lost: Option<String>,
    /// The history, in a table of histories.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub ch: Option<String>,
    /// The frequency, in a table of histories.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub freq: Option<String>,
}

/// Which files hold the data, and how to read them: the `[data]` table of a job.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct DataSpec {
    /// The name of a stratum, in an entry of `strata`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub name: Option<String>,
    /// The detections: a secr capture file, a MARK `.inp` file, an RMark table or a long table.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub captures: Option<PathBuf>,
    /// The detector file, or one for each session.
    #[serde(skip_serializing_if = "OneOrMany::is_empty")]
    pub traps: OneOrMany<PathBuf>,
    /// The kind of the detectors, or one for each occasion of a session or of the whole study. The default is `multi`.
    #[serde(skip_serializing_if = "OneOrMany::is_empty")]
    pub detector: OneOrMany<DetectorKind>,
    /// Names for the individual covariates of a file without a header.
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "labels")]
    pub covariates: Vec<String>,
    /// Names for the detector covariates of a file without a header.
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "labels")]
    pub trap_covariates: Vec<String>,
    /// The factors behind the frequency columns of an `.inp` file, the first varying fastest.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub groups: Named<Vec<Scalar>>,
    /// The headings of a long table, where they cannot be guessed.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub columns: Option<ColumnNames>,
    /// Covariates to read as factors though they look numeric.
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "labels")]
    pub factors: Vec<String>,
    /// Further spellings of a missing value.
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "labels")]
    pub missing: Vec<String>,
    /// The number of occasions in every session, or in each.
    #[serde(skip_serializing_if = "OneOrMany::is_empty")]
    pub occasions: OneOrMany<usize>,
    /// Keep only the sessions with these labels. In an open model it also gives their order, if the labels do not show it.
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "labels")]
    pub sessions: Vec<String>,
    /// The times between the sessions of the file, or between its occasions if it has one session. A 0 joins two into
    /// one primary session.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub intervals: Option<OneOrMany<f64>>,
    /// Covariates with a row for each primary session.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub session_covariates: Option<TableSource>,
    /// Covariates with a row for each occasion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub occasion_covariates: Option<TableSource>,
    /// Files of predictors by animal, session and occasion.
    #[serde(skip_serializing_if = "OneOrMany::is_empty")]
    pub design_data: OneOrMany<PathBuf>,
    /// The values of columns of the design data for an animal never caught.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub naive_values: Named<Scalar>,
    /// Days in an occasion, for dated records. The default is 1.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub occasion_days: Option<f64>,
    /// The first day of occasion 1 in every session, or in each. The default is the session's earliest record.
    #[serde(skip_serializing_if = "Vec::is_empty", deserialize_with = "labels")]
    pub first_day: Vec<String>,
    /// The order of day and month, where the dates do not show it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub date_order: Option<DateOrder>,
    /// The decimal mark of text files, where their numbers do not show it.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub decimal: Option<DecimalMark>,
    /// The unit of every coordinate and length in the job and its files.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub units: Option<Units>,
    /// A table of fixes of collared animals.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub telemetry: Option<PathBuf>,
    /// A table of the detectors that were disturbed or took another species.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nontarget: Option<PathBuf>,
    /// An individual covariate whose levels are the strata.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stratify_by: Option<String>,
    /// Instead, each stratum's `name` and those of its keys that differ.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub strata: Vec<DataSpec>,
    /// Covariates with a row for each stratum.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stratum_covariates: Option<TableSource>,
}

impl DataSpec {
    /// Data with their detections in this file.
    pub fn captures(path: impl Into<PathBuf>) -> Self {
        Self { captures: Some(path.into()), ..Self::default() }
    }

    /// Adds one detector file for all sessions.
    pub fn with_traps(self, path: impl Into<PathBuf>, kind: DetectorKind) -> Self {
        Self { traps: OneOrMany::one(path), detector: OneOrMany::one(kind), ..self }
    }

    /// The unit of lengths, which is metres unless stated.
    pub fn units(&self) -> Units {
        self.units.unwrap_or_default()
    }

    /// The files that it names.
    pub(crate) fn files(&self) -> Vec<&PathBuf> {
        let tables =
            [&self.session_covariates, &self.occasion_covariates, &self.stratum_covariates].into_iter().flatten();
        let tables = tables.filter_map(|table| if let TableSource::File(path) = table { Some(path) } else { None });
        let single = [&self.captures, &self.telemetry, &self.nontarget].into_iter().flatten();
        single
            .chain(tables)
            .chain(self.traps.iter())
            .chain(self.design_data.iter())
            .chain(self.strata.iter().flat_map(Self::files))
            .collect()
    }

    /// The keys of a stratum, with those of `common` where it has none.
    pub(crate) fn inheriting(&self, common: &Self) -> Self {
        let mut own = self.clone();
        macro_rules! inherit {
            ($unset:ident: $($key:ident),*) => {$(
                if own.$key.$unset() {
                    own.$key.clone_from(&common.$key);
                }
            )*};
        }
        inherit!(is_none: captures, columns, intervals, session_covariates, occasion_covariates,
            occasion_days, date_order, decimal, units, telemetry, nontarget);
        inherit!(is_empty: traps, detector, covariates, trap_covariates, groups, factors, missing,
            occasions, sessions, design_data, naive_values, first_day);
        own
    }
}
