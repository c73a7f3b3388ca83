use std::fmt;

use serde::{Deserialize, Serialize};

/// What a [`Warning`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum WarningKind {
    /// Something doubtful in the data.
    Data,
    /// The model does not suit the data well, or needs care in its reading.
    Model,
    /// The search did not end at a maximum.
    NotConverged,
    /// The likelihood has several maxima.
    SeveralMaxima,
    /// Some parameters cannot be estimated separately.
    Confounded,
    /// Some estimates are at the edge of their range.
    Boundary,
    /// The standard errors are missing or only rough.
    Variance,
}

/// A caution that belongs beside the estimates.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Warning {
    kind: WarningKind,
    message: String,
}

impl Warning {
    pub(crate) fn new(kind: WarningKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// What it is about.
    pub fn kind(&self) -> WarningKind {
        self.kind
    }

    /// The caution in plain words.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl fmt::Display for Warning {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.message)
    }
}
