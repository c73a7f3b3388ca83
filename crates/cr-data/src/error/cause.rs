//! The kinds of problem, and their messages.

use serde::{Deserialize, Serialize};

/// The kinds of problem. Occasions count from 1 here, as they do in files.
#[derive(Clone, Debug, PartialEq, thiserror::Error, Serialize, Deserialize)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each field is a word of its variant's message")]
pub enum Cause {
    /// A file could not be read.
    #[error("cannot be read: {reason}")]
    Unreadable { reason: String },
    /// A file could not be written.
    #[error("cannot be written: {reason}")]
    Unwritable { reason: String },
    /// An output would replace one of the inputs.
    #[error("is an input of this job, and will not be overwritten; choose another name for the output")]
    WouldOverwriteInput,
    /// A file does not have the layout that its role needs.
    #[error("{reason}")]
    Layout { reason: String },
    /// A value is not of the kind needed.
    #[error("{what} is \"{found}\", but must be {expected}")]
    BadValue { what: String, found: String, expected: String },
    /// A list or table has the wrong number of entries.
    #[error("{what}: {given} given, but {needed} needed ({rule})")]
    WrongLength { what: String, given: usize, needed: usize, rule: String },
    /// A key of the job is missing, or does not suit the data.
    #[error("`{key}` {reason}")]
    Setting { key: String, reason: String },
    /// Something exceeds one of the [`limits`](crate::limits).
    #[error("{what} exceeds the limit of {limit}; {remedy}")]
    Limit { what: String, limit: usize, remedy: String },
    /// A name or label appears twice where it must be unique.
    #[error("{what} {name} appears more than once")]
    Duplicate { what: String, name: String },
    /// The capture file holds no detection.
    #[error("there are no detections")]
    NoDetections,
    /// A detection names a detector that the session lacks.
    #[error("animal {animal} was detected at {detector}, which is not in the detector file{hint}")]
    UnknownDetector { animal: String, detector: String, hint: String },
    /// A detection where the usage is 0.
    #[error(
        "animal {animal} was detected at detector {detector} on occasion {occasion} of session {session}, when its usage is 0"
    )]
    DetectorUnused { animal: String, detector: String, session: String, occasion: u32 },
    /// An animal was caught twice on one occasion by traps that hold it.
    #[error(
        "animal {animal} is in two traps, {first} and {second}, on occasion {occasion} of session {session}; \
         if detectors do not hold animals, set detector = \"proximity\""
    )]
    TwoTraps { animal: String, first: String, second: String, session: String, occasion: u32 },
    /// An animal was detected after it was lost on capture.
    #[error("animal {animal} was detected on occasion {occasion} of session {session}, after its loss on capture")]
    DetectedAfterLoss { animal: String, session: String, occasion: u32 },
    /// A detection falls after the last occasion of its session.
    #[error("animal {animal} was detected on occasion {occasion}, but session {session} has {occasions} occasions")]
    OccasionOutOfRange { animal: String, session: String, occasion: u64, occasions: usize },
    /// A history is longer or shorter than the first.
    #[error("history {history} has {length} occasions, but the first has {expected}")]
    HistoryLength { history: String, length: usize, expected: usize },
    /// Histories were stored as numbers.
    #[error(
        "history {history} is shorter than others and none starts with 0: a spreadsheet has stripped the leading zeros; \
         format the column as text and enter or import it again"
    )]
    LostLeadingZeros { history: String },
    /// Every date can be read with the day first or with the month first.
    #[error(
        "{date} and every other date can be read day first or month first; set date_order = \"dmy\" or \"mdy\" under [data]"
    )]
    AmbiguousDates { date: String },
    /// Coordinates look like longitude and latitude.
    #[error(
        "the coordinates look like degrees of longitude and latitude (near {x:.2}, {y:.2}), in which distances are wrong; \
         project them to metres (UTM, say), or if they are lengths already, state units = \"m\" or \"km\" under [data]"
    )]
    Degrees { x: f64, y: f64 },
    /// A covariate has no value for some row.
    #[error("covariate {covariate} is missing for {subject}")]
    MissingCovariate { covariate: String, subject: String },
    /// An individual covariate has two values for one animal.
    #[error("covariate {covariate} of animal {animal} changes from {first} to {second}")]
    CovariateChanges { covariate: String, animal: String, first: String, second: String },
    /// A covariate is numeric but for a few cells.
    #[error(
        "covariate {covariate} is numeric but for a few cells, such as \"{found}\"; \
         correct them, or list the spelling under `missing` or the covariate under `factors`"
    )]
    StrayText { covariate: String, found: String },
    /// The cells of a mask or grid are not on one square lattice.
    #[error("the mask cell at ({x}, {y}) is off the square lattice of the others, whose spacing is {spacing} m")]
    OffLattice { x: f64, y: f64, spacing: f64 },
    /// A detector with detections is far from every cell of the mask.
    #[error(
        "detector {detector} has detections but is {distance:.0} m from the nearest cell of the mask; \
         check that the mask and the detectors have the same coordinates and units"
    )]
    OutOfReach { detector: String, distance: f64 },
    /// No animal was detected twice.
    #[error("no animal was detected more than once, so detection cannot be estimated")]
    NoRecaptures,
    /// No animal was detected at two places.
    #[error("no animal was detected at more than one place, so the data say little or nothing about sigma")]
    NoSpatialRecaptures,
    /// A warning: spellings of a level that differ only in case were merged.
    #[error("in covariate {covariate}, \"{merged}\" was read as \"{level}\", from which it differs only in case")]
    LevelsMerged { covariate: String, merged: String, level: String },
    /// A warning: two animals have labels that differ only in case.
    #[error("{first} and {second} differ only in case, and were kept as two animals")]
    SimilarAnimals { first: String, second: String },
    /// A warning: two columns could fill one role.
    #[error("column \"{taken}\" was taken as the {role}, not \"{other}\"; `columns` under [data] changes this")]
    ColumnChosen { role: String, taken: String, other: String },
    /// A warning: records were repeated at detectors that register an animal once an occasion.
    #[error(
        "{repeats} records repeat an animal at one detector on one occasion, and were counted once; detector = \"count\" counts them all"
    )]
    RepeatsMerged { repeats: usize },
    /// A warning that something was read in a way that deserves a look.
    #[error("{reason}")]
    Doubtful { reason: String },
}
