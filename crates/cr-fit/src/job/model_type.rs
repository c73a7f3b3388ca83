//! The types of model, by the names that openCR and secr users know.

use std::fmt;
use std::str::FromStr;

use cr_data::Identity;
use cr_nonspatial::Recruitment::{self, Entrants, Entry, Growth, PerCapita, Population, Seniority};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::Error;

/// What a model says about arrivals and deaths.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Structure {
    /// Survival alone, given each animal's first capture (Cormack-Jolly-Seber).
    Cjs,
    /// Survival and entry from a superpopulation (Schwarz and Arnason 1996).
    JollySeber(Recruitment),
    /// Survival and seniority, with time read both ways (Pradel 1996).
    Pradel(Recruitment),
    /// One closed population throughout all the sessions.
    Pooled,
    /// An independent closed population in each session.
    Closed,
}

/// A type of model, such as `CJS`, `JSSAsecrf` or `closed`. Parse one from its name. Letter case matters only
/// where it tells two types apart, as in `JSSAb` and `JSSAB`.
///
/// It prints as it was spelled, and equals its aliases.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct ModelType(Position);

/// A place in [`TYPES`].
#[derive(Clone, Copy, Eq)]
struct Position(u8);

impl PartialEq for Position {
    fn eq(&self, other: &Self) -> bool {
        TYPES[usize::from(self.0)].1 == TYPES[usize::from(other.0)].1
    }
}

#[derive(Clone, Copy, PartialEq)]
struct Form {
    structure: Structure,
    is_spatial: bool,
    is_full: bool,
}

const SPATIAL: bool = true;
const FULL: bool = true;

const fn form(structure: Structure, is_spatial: bool, is_full: bool) -> Form {
    Form { structure, is_spatial, is_full }
}

const fn open(recruitment: Recruitment, is_spatial: bool, is_full: bool) -> Form {
    form(Structure::JollySeber(recruitment), is_spatial, is_full)
}

const TYPES: [(&str, Form); 36] = [
    ("CJS", form(Structure::Cjs, !SPATIAL, !FULL)),
    ("JSSAbCL", open(Entry, !SPATIAL, !FULL)),
    ("JSSAfCL", open(PerCapita, !SPATIAL, !FULL)),
    ("JSSAlCL", open(Growth, !SPATIAL, !FULL)),
    ("JSSAgCL", open(Seniority, !SPATIAL, !FULL)),
    ("PLBb", open(Entry, !SPATIAL, !FULL)),
    ("PLBf", open(PerCapita, !SPATIAL, !FULL)),
    ("PLBl", open(Growth, !SPATIAL, !FULL)),
    ("PLBg", open(Seniority, !SPATIAL, !FULL)),
    ("JSSAb", open(Entry, !SPATIAL, FULL)),
    ("JSSAf", open(PerCapita, !SPATIAL, FULL)),
    ("JSSAl", open(Growth, !SPATIAL, FULL)),
    ("JSSAg", open(Seniority, !SPATIAL, FULL)),
    ("JSSAB", open(Entrants, !SPATIAL, FULL)),
    ("JSSAN", open(Population, !SPATIAL, FULL)),
    ("Pradel", form(Structure::Pradel(Growth), !SPATIAL, !FULL)),
    ("Pradelg", form(Structure::Pradel(Seniority), !SPATIAL, !FULL)),
    ("CJSsecr", form(Structure::Cjs, SPATIAL, !FULL)),
    ("JSSAsecrbCL", open(Entry, SPATIAL, !FULL)),
    ("JSSAsecrfCL", open(PerCapita, SPATIAL, !FULL)),
    ("JSSAsecrlCL", open(Growth, SPATIAL, !FULL)),
    ("JSSAsecrgCL", open(Seniority, SPATIAL, !FULL)),
    ("PLBsecrb", open(Entry, SPATIAL, !FULL)),
    ("PLBsecrf", open(PerCapita, SPATIAL, !FULL)),
    ("PLBsecrl", open(Growth, SPATIAL, !FULL)),
    ("PLBsecrg", open(Seniority, SPATIAL, !FULL)),
    ("JSSAsecrb", open(Entry, SPATIAL, FULL)),
    ("JSSAsecrf", open(PerCapita, SPATIAL, FULL)),
    ("JSSAsecrl", open(Growth, SPATIAL, FULL)),
    ("JSSAsecrg", open(Seniority, SPATIAL, FULL)),
    ("JSSAsecrB", open(Entrants, SPATIAL, FULL)),
    ("JSSAsecrD", open(Population, SPATIAL, FULL)),
    ("secrCL", form(Structure::Pooled, SPATIAL, !FULL)),
    ("secrD", form(Structure::Pooled, SPATIAL, FULL)),
    ("closedCL", form(Structure::Closed, SPATIAL, !FULL)),
    ("closed", form(Structure::Closed, SPATIAL, FULL)),
];

impl ModelType {
    /// Every type, aliases included.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..TYPES.len() as u8).map(|index| Self(Position(index)))
    }

    /// Its name as it was spelled.
    pub fn name(self) -> &'static str {
        TYPES[usize::from(self.0.0)].0
    }

    /// What it says about arrivals and deaths.
    pub fn structure(self) -> Structure {
        self.form().structure
    }

    /// How it writes recruitment, if it has any.
    pub fn recruitment(self) -> Option<Recruitment> {
        match self.structure() {
            Structure::JollySeber(form) | Structure::Pradel(form) => Some(form),
            _ => None,
        }
    }

    /// The name of its recruitment parameter, if it has one.
    pub fn recruitment_name(self) -> Option<&'static str> {
        Some(match (self.recruitment()?, self.is_spatial()) {
            (Entry, _) => "b",
            (PerCapita, _) => "f",
            (Growth, _) => "lambda",
            (Seniority, _) => "gamma",
            (Entrants, false) => "BN",
            (Entrants, true) => "BD",
            (_, false) => "N",
            (_, true) => "D",
        })
    }

    /// Whether it uses the places of the detections.
    pub fn is_spatial(self) -> bool {
        self.form().is_spatial
    }

    /// Whether it models the number of animals detected, and does not condition on it.
    pub fn is_full(self) -> bool {
        self.form().is_full
    }

    /// Whether an ID means the same animal in every session.
    pub fn identity(self) -> Identity {
        if self.structure() == Structure::Closed { Identity::WithinSession } else { Identity::AcrossSessions }
    }

    /// What it estimates, in a sentence.
    pub fn description(self) -> String {
        let what = match self.structure() {
            Structure::Cjs => "Cormack-Jolly-Seber: survival, given each animal's first capture",
            Structure::JollySeber(_) => "Jolly-Seber: survival and ",
            Structure::Pradel(_) => "Pradel: survival and ",
            Structure::Pooled => "one closed population over all the sessions",
            Structure::Closed => "an independent closed population in each session",
        };
        let recruitment = match self.recruitment_name() {
            Some("b") => "entry probability (b)",
            Some("f") => "recruits per head (f)",
            Some("lambda") => "population growth (lambda)",
            Some("gamma") => "seniority (gamma)",
            Some("BN") => "the number of entrants (BN)",
            Some("BD") => "the density of entrants (BD)",
            Some("N") => "population size (N)",
            Some(_) => "density (D)",
            None => "",
        };
        let likelihood = match (self.structure(), self.is_full()) {
            (Structure::Cjs, _) => "",
            (_, true) => ", by the full likelihood",
            (_, false) => ", conditional on the number detected",
        };
        format!("{} {what}{recruitment}{likelihood}", if self.is_spatial() { "Spatial," } else { "Non-spatial" })
    }

    /// The name of the nearest type that conditions on the number detected, if this one does not.
    pub(crate) fn conditional_form(self) -> Option<&'static str> {
        let structure = match self.structure() {
            Structure::JollySeber(form) if form.is_absolute() => Structure::JollySeber(PerCapita),
            structure => structure,
        };
        let wanted = form(structure, self.is_spatial(), !FULL);
        Self::all().find(|other| self.is_full() && other.form() == wanted).map(Self::name)
    }

    pub(crate) fn names() -> Vec<String> {
        Self::all().map(|known| known.name().to_owned()).collect()
    }

    fn form(self) -> Form {
        TYPES[usize::from(self.0.0)].1
    }
}

impl FromStr for ModelType {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        let mut alike = Self::all().filter(|known| known.name().eq_ignore_ascii_case(name.trim()));
        let only = alike.next().filter(|_| alike.next().is_none());
        let exact = Self::all().find(|known| known.name() == name.trim());
        exact.or(only).ok_or_else(|| Error::UnknownType { name: name.to_owned() })
    }
}

impl fmt::Display for ModelType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

impl fmt::Debug for ModelType {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.name())
    }
}

impl Serialize for ModelType {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.name())
    }
}

impl<'de> Deserialize<'de> for ModelType {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer)?.parse().map_err(serde::de::Error::custom)
    }
}
