//! The `[mask]` table of a job.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::forms::{Named, OneOrMany};

/// Which cells of the widened rectangle a mask keeps.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum MaskShape {
    /// Those whose middle is within the buffer of some detector.
    #[default]
    Trapbuffer,
    /// All of them.
    Traprect,
}

/// What lies at the lower left corner of the widened rectangle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Anchor {
    /// The corner of a cell, as in secr.
    #[default]
    Corner,
    /// The middle of a cell, as in oSCR.
    #[serde(alias = "center")]
    Centre,
}

/// How to get a mask: the `[mask]` table of a job.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct MaskSpec {
    /// A table of cell middles and covariates, or a raster; or one for each session.
    #[serde(skip_serializing_if = "OneOrMany::is_empty")]
    pub file: OneOrMany<PathBuf>,
    /// How far beyond the detectors the mask reaches.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub buffer: Option<f64>,
    /// The side of a cell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub spacing: Option<f64>,
    /// Cells across the rectangle, in place of `spacing`. The default is 64.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub nx: Option<usize>,
    /// Which cells of the rectangle to keep.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shape: Option<MaskShape>,
    /// Where the lattice starts.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub anchor: Option<Anchor>,
    /// Files of polygons. Only cells whose middle is in one of them are kept.
    #[serde(skip_serializing_if = "OneOrMany::is_empty")]
    pub habitat: OneOrMany<PathBuf>,
    /// Files of polygons. Cells whose middle is in one of them are dropped.
    #[serde(skip_serializing_if = "OneOrMany::is_empty")]
    pub exclude: OneOrMany<PathBuf>,
    /// Covariates to read at the middle of each cell.
    #[serde(skip_serializing_if = "Named::is_empty")]
    pub covariates: Named<Layer>,
}

/// Where a covariate of a mask comes from.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(untagged, deny_unknown_fields, expecting = "expected the name of a file, or { file = ..., field = ... }")]
#[non_exhaustive]
pub enum Layer {
    /// A raster, or polygons with an attribute of the covariate's name.
    File(PathBuf),
    /// An attribute of polygons.
    Field {
        /// The file of polygons.
        file: PathBuf,
        /// The name of the attribute.
        field: String,
    },
}

impl MaskSpec {
    /// A mask that reaches `buffer` beyond the detectors.
    pub fn buffer(buffer: f64) -> Self {
        Self { buffer: Some(buffer), ..Self::default() }
    }

    /// The mask in a file.
    pub fn file(path: impl Into<PathBuf>) -> Self {
        Self { file: OneOrMany::one(path), ..Self::default() }
    }

    /// The files that it names.
    pub(crate) fn files(&self) -> impl Iterator<Item = &PathBuf> {
        let layers = self.covariates.iter().map(|(_, Layer::File(file) | Layer::Field { file, .. })| file);
        self.file.iter().chain(self.habitat.iter()).chain(self.exclude.iter()).chain(layers)
    }

    /// Sets the side of a cell.
    pub fn with_spacing(self, spacing: f64) -> Self {
        Self { spacing: Some(spacing), nx: None, ..self }
    }

    /// Sets the number of cells across.
    pub fn with_nx(self, nx: usize) -> Self {
        Self { nx: Some(nx), spacing: None, ..self }
    }

    /// Sets which cells of the rectangle are kept.
    pub fn with_shape(self, shape: MaskShape) -> Self {
        Self { shape: Some(shape), ..self }
    }

    /// Sets where the lattice starts.
    pub fn with_anchor(self, anchor: Anchor) -> Self {
        Self { anchor: Some(anchor), ..self }
    }
}
