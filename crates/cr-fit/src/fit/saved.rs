//! Fits in files.

use std::borrow::Cow;
use std::path::Path;

use cr_data::Dataset;
use serde::{Deserialize, Serialize};

use crate::inference::Solution;
use crate::{Error, Fit, Method, Model, ModelSpec};

const FORMAT: &str = "cr-fit";
const VERSION: u32 = 1;

#[derive(Deserialize)]
struct Header {
    format: String,
    version: u32,
}

#[derive(Serialize, Deserialize)]
struct Saved<'a> {
    format: Cow<'a, str>,
    version: u32,
    model: Cow<'a, ModelSpec>,
    method: Method,
    derived: bool,
    names: Cow<'a, [String]>,
    solution: Cow<'a, Solution>,
    data: Cow<'a, Dataset>,
}

fn fault(problem: impl std::fmt::Display) -> Error {
    Error::Saved { problem: problem.to_string() }
}

impl Fit {
    /// Writes the fit, with its model and data, to a file that needs no other. The file appears whole or not at all.
    ///
    /// # Errors
    /// If it cannot be written, or is one of the files that the data came from.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<(), Error> {
        Ok(cr_data::write_file(path.as_ref(), self.model.data().files(), self.to_saved()?.as_bytes())?)
    }

    /// Restores a saved fit, and checks that its likelihood is still what was saved.
    ///
    /// # Errors
    /// If the file cannot be read, is no saved fit, is of a later version or has been altered.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        Self::from_file(&cr_data::read_text(&path)?, path.as_ref())
    }

    /// The text that [`Fit::save`] writes: versioned JSON.
    ///
    /// # Errors
    /// If the model names a path that is not Unicode.
    pub fn to_saved(&self) -> Result<String, Error> {
        if !self.model().spec().custom.is_empty() {
            let problem = "a fit with a detection function, kernel or distance of your own cannot be saved".to_owned();
            return Err(Error::Saved { problem });
        }
        let saved = Saved {
            format: FORMAT.into(),
            version: VERSION,
            model: Cow::Borrowed(self.model.spec()),
            method: self.method,
            derived: self.has_derived,
            names: self.model.coefficient_names().into(),
            solution: Cow::Borrowed(&self.solution),
            data: Cow::Borrowed(self.model.data()),
        };
        serde_json::to_string(&saved).map(|text| text + "\n").map_err(fault)
    }

    /// Restores a fit from the text of [`Fit::to_saved`].
    ///
    /// # Errors
    /// As for [`Fit::load`].
    pub fn from_saved(text: &str) -> Result<Self, Error> {
        match serde_json::from_str(text) {
            Ok(Header { format, version: VERSION }) if format == FORMAT => {}
            Ok(Header { format, version }) if format == FORMAT => {
                return Err(fault(format!(
                    "the saved fit has version {version}, but this program reads version {VERSION}"
                )));
            }
            Err(error) if error.is_eof() => return Err(fault("the saved fit is cut short")),
            _ => return Err(fault("this is not a saved fit; `cr fit JOB --save FILE` writes one")),
        }
        let saved: Saved =
            serde_json::from_str(text).map_err(|error| fault(format!("the saved fit is damaged: {error}")))?;
        let solution = saved.solution.into_owned();
        let mut model = Model::for_method(saved.model.into_owned(), saved.data.into_owned(), saved.method)?;
        if let Some(constants) = &solution.calibration {
            model = model.calibrated(constants)?;
        }
        let agrees = |then: f64| {
            model.loglik(&solution.coefficients).is_ok_and(|now| (now - then).abs() < 1e-6 + 1e-8 * then.abs())
        };
        if model.coefficient_names() != &*saved.names
            || !solution.has_size(saved.names.len())
            || !solution.loglik.is_none_or(agrees)
        {
            return Err(fault("the saved fit is damaged: its estimates do not belong to its model and data"));
        }
        Self::new(model, solution, saved.method, saved.derived)
    }

    pub(crate) fn from_file(text: &str, path: &Path) -> Result<Self, Error> {
        Self::from_saved(text).map_err(|error| fault(format!("{}: {error}", path.display())))
    }
}
