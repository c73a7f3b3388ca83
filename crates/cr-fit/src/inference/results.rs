//! Estimates as a fit reports them.

use std::fmt;

use cr_formula::Link;
use serde::ser::SerializeMap;
use serde::{Deserialize, Serialize, Serializer};

use super::Linear;

/// The normal deviate of 95% limits.
pub(crate) const Z: f64 = 1.959_963_984_540_054;

/// The value of a predictor, as a key of a [`Row`] or as a request for a prediction.
#[derive(Clone, Debug, PartialEq, Deserialize)]
#[serde(untagged, expecting = "a number, true or false, or the name of a level")]
pub enum Key {
    /// A logical predictor, such as a learned response.
    Logical(bool),
    /// A number, a session by its position from 1, or a latent class.
    Number(f64),
    /// The level of a factor.
    Text(String),
}

impl Serialize for Key {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Logical(truth) => serializer.serialize_bool(*truth),
            Self::Number(number) if number.fract() == 0.0 && number.abs() < 1e15 => {
                serializer.serialize_i64(*number as i64)
            }
            Self::Number(number) => serializer.serialize_f64(*number),
            Self::Text(text) => serializer.serialize_str(text),
        }
    }
}

impl fmt::Display for Key {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Logical(truth) => truth.fmt(out),
            Self::Number(number) => number.fmt(out),
            Self::Text(text) => text.fmt(out),
        }
    }
}

impl From<bool> for Key {
    fn from(truth: bool) -> Self {
        Self::Logical(truth)
    }
}

impl From<f64> for Key {
    fn from(number: f64) -> Self {
        Self::Number(number)
    }
}

impl From<usize> for Key {
    fn from(number: usize) -> Self {
        Self::Number(number as f64)
    }
}

impl From<i32> for Key {
    fn from(number: i32) -> Self {
        Self::Number(number.into())
    }
}

impl From<&str> for Key {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

/// What can be said of an estimate.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// An ordinary estimate.
    #[default]
    Estimated,
    /// The job holds it at this value.
    Fixed,
    /// It does not exist here, like survival after the last session.
    Absent,
    /// It lies at the edge of its range, where a standard error means nothing. A profile gives limits.
    Boundary,
    /// The data cannot tell it apart from other parameters, so its value is arbitrary.
    Confounded,
}

/// An estimate with its standard error and 95% limits. What does not exist is `None`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Estimate {
    /// The value.
    pub estimate: Option<f64>,
    /// Its standard error.
    pub se: Option<f64>,
    /// The lower limit.
    pub lcl: Option<f64>,
    /// The upper limit.
    pub ucl: Option<f64>,
    /// Why any of these is missing.
    #[serde(default, skip_serializing_if = "is_ordinary")]
    pub status: Status,
}

fn is_ordinary(status: &Status) -> bool {
    *status == Status::Estimated
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl Estimate {
    /// A value without a standard error.
    pub(crate) fn bare(estimate: f64, status: Status) -> Self {
        Self {
            estimate: finite(estimate),
            status: if estimate.is_finite() { status } else { Status::Absent },
            ..Self::default()
        }
    }

    pub(crate) fn new(estimate: f64, se: f64, limits: Limits) -> Self {
        let (lcl, ucl) = limits.around(estimate, se);
        let exists = |value| finite(value).filter(|_| estimate.is_finite());
        Self { se: exists(se), lcl: exists(lcl), ucl: exists(ucl), ..Self::bare(estimate, Status::Estimated) }
    }
}

/// How limits follow from an estimate and its standard error.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Limits {
    /// Normal on a link scale, after a known number is taken off.
    Linked { link: Link, added: f64 },
    /// Log-normal above a floor (Burnham et al. 1987).
    LogNormal { floor: f64 },
}

impl Limits {
    pub const NORMAL: Self = Self::Linked { link: Link::Identity, added: 0.0 };
    pub const LOG: Self = Self::Linked { link: Link::Log, added: 0.0 };
    pub const LOGIT: Self = Self::Linked { link: Link::Logit, added: 0.0 };

    fn around(self, estimate: f64, se: f64) -> (f64, f64) {
        match self {
            _ if se == 0.0 => (estimate, estimate),
            Self::Linked { link, added } => {
                let eta = link.apply(estimate - added);
                let (lower, upper) = link.limits(eta, Z * se / link.inverse_with_slope(eta).1.abs());
                (lower + added, upper + added)
            }
            Self::LogNormal { floor } if estimate > floor => {
                let excess = estimate - floor;
                let factor = (Z * (se / excess).powi(2).ln_1p().sqrt()).exp();
                (floor + excess / factor, floor + excess * factor)
            }
            Self::LogNormal { .. } => (f64::NAN, f64::NAN),
        }
    }
}

/// A coefficient, on the link scale.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Coefficient {
    /// The parameter alone for an intercept, and otherwise like `phi.t2`.
    pub name: String,
    /// Its estimate.
    #[serde(flatten)]
    pub value: Estimate,
    /// Its Monte Carlo error, if it was estimated by simulation.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub mc_se: Option<f64>,
}

/// An estimate for one session and one combination of levels.
#[derive(Clone, Debug, PartialEq)]
pub struct Row {
    /// What the row is for: `stratum`, `session` by its position from 1, and the levels of other factors.
    pub keys: Vec<(String, Key)>,
    /// The estimate.
    pub value: Estimate,
    pub(crate) limits: Limits,
    /// The linear predictor, if the value is the inverse link of one. That of a share is linearised at the estimate.
    pub(crate) linear: Option<Linear>,
}

impl Row {
    /// A row with no standard error.
    pub(crate) fn bare(keys: Vec<(String, Key)>, estimate: f64) -> Self {
        Self { keys, value: Estimate::bare(estimate, Status::Estimated), limits: Limits::NORMAL, linear: None }
    }

    /// The value of one key.
    pub fn key(&self, name: &str) -> Option<&Key> {
        self.keys.iter().find(|(known, _)| known == name).map(|(_, key)| key)
    }

    /// The keys as text, like `session=2,sex=F`.
    pub fn label(&self) -> String {
        self.keys.iter().map(|(name, key)| format!("{name}={key}")).collect::<Vec<_>>().join(",")
    }

    /// The row's name as one of a parameter, like `phi[session=2]`.
    pub(crate) fn name_in(&self, parameter: &str) -> String {
        if self.keys.is_empty() { parameter.to_owned() } else { format!("{parameter}[{}]", self.label()) }
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        let Estimate { estimate, se, lcl, ucl, status } = self.value;
        let values = [("estimate", estimate), ("se", se), ("lcl", lcl), ("ucl", ucl)];
        for (name, key) in &self.keys {
            // A covariate may be called `se`, and must not hide the standard error.
            let suffix = if values.iter().any(|(taken, _)| taken == name) { "_level" } else { "" };
            map.serialize_entry(&format!("{name}{suffix}"), key)?;
        }
        values.iter().try_for_each(|(name, value)| map.serialize_entry(name, value))?;
        if !is_ordinary(&status) {
            map.serialize_entry(if self.key("status").is_some() { "estimate_status" } else { "status" }, &status)?;
        }
        map.end()
    }
}

/// The rows of one real parameter or derived quantity.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Estimates {
    /// Its name, like `phi` or `N`.
    pub name: String,
    /// Its unit, or nothing.
    pub unit: &'static str,
    /// A caution to print beside it, or nothing.
    pub note: &'static str,
    /// Its rows.
    pub rows: Vec<Row>,
}

impl Estimates {
    pub(crate) fn new(name: &str, unit: &'static str, rows: Vec<Row>) -> Self {
        Self { name: name.to_owned(), unit, note: "", rows }
    }

    /// The first row that has all these keys.
    pub fn row(&self, keys: &[(&str, Key)]) -> Option<&Row> {
        self.rows.iter().find(|row| keys.iter().all(|(name, key)| row.key(name) == Some(key)))
    }

    /// The estimate of the first row for a session, by its position from 1.
    pub fn in_session(&self, session: usize) -> Option<Estimate> {
        self.row(&[("session", session.into())]).map(|row| row.value)
    }

    /// Serialises a list of tables as a map from each name to its rows.
    pub(crate) fn serialize_all<S: Serializer>(tables: &[Self], serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(tables.iter().map(|table| (&table.name, &table.rows)))
    }
}
