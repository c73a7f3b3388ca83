//! The `[mask]` table of a job.

use serde::{Deserialize, Serialize};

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
}

impl MaskSpec {
    /// A mask that reaches `buffer` beyond the detectors.
    pub fn buffer(buffer: f64) -> Self {
        Self { buffer: Some(buffer), ..Self::default() }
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
