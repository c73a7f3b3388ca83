//! Why stored parts cannot be used.

use std::fmt;
use std::path::{Path, PathBuf};

use super::Shard;

/// What is wrong with a part.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Fault {
    /// There is no such file.
    Missing,
    /// Its run has not finished.
    Unfinished {
        /// The replicates that it lacks.
        lacking: usize,
    },
    /// It ends in the middle of a line.
    CutShort,
    /// A line does not match its checksum.
    Damaged {
        /// The first such line, from 1.
        line: usize,
    },
    /// It was written for other settings, data or seed.
    Foreign,
    /// It has this version of the format, which a later release wrote.
    Version(u32),
    /// Another run is writing it.
    InUse,
}

impl Fault {
    /// Whether the part may hold someone's results, and so must never be written over.
    pub(super) fn belongs_elsewhere(self) -> bool {
        matches!(self, Self::Foreign | Self::Version(_))
    }
}

/// A part that cannot be used.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct PartFault {
    /// Its shard.
    pub shard: Shard,
    /// Its file.
    pub file: PathBuf,
    /// What is wrong.
    pub fault: Fault,
}

impl PartFault {
    pub(super) fn new(shard: Shard, file: &Path, fault: Fault) -> Self {
        Self { shard, file: file.to_owned(), fault }
    }

    /// The message of a list of faults.
    pub(crate) fn describe(faults: &[Self]) -> String {
        const SHOWN: usize = 50;
        let mut lines: Vec<String> = faults.iter().take(SHOWN).map(Self::to_string).collect();
        lines.extend((faults.len() > SHOWN).then(|| format!("and {} more", faults.len() - SHOWN)));
        lines.join("\n")
    }
}

impl fmt::Display for PartFault {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}: part {} ", self.file.display(), self.shard)?;
        match self.fault {
            Fault::Missing => write!(out, "is missing: run that shard"),
            Fault::Unfinished { lacking } => {
                write!(out, "is unfinished, with {lacking} replicates missing: run that shard again")
            }
            Fault::CutShort => write!(out, "is damaged, ending in the middle of a line: run that shard again"),
            Fault::Damaged { line } => write!(out, "is damaged at line {line}: run that shard again"),
            Fault::Foreign => write!(
                out,
                "is from another study (the settings, data or seed differ): remove it, or choose another folder"
            ),
            Fault::Version(version) => write!(out, "has version {version} of the format, which needs a later release"),
            Fault::InUse => write!(out, "is being written by another run"),
        }
    }
}
