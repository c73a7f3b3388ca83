//! What can go wrong in setting up or evaluating a spatial likelihood.

use crate::Quantity;

/// A fault in the description of a spatial model, or values at which it has no likelihood.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data have no probability at these values, or a value is out of its range. An optimiser should step back.
    #[error("the model has no likelihood at these parameter values")]
    Infeasible,
    /// The name is not that of a detection function.
    #[error("unknown detection function `{name}`; the known ones are {known}")]
    UnknownDetectionFunction {
        /// The name as given.
        name: String,
        /// The names that exist.
        known: String,
    },
    /// A table of values or derivatives is too short.
    #[error("{given} values were given where {needed} are needed")]
    TooFewValues {
        /// Its length.
        given: usize,
        /// The length that it needs.
        needed: usize,
    },
    /// The layout has no place for something that the model needs.
    #[error("the layout gives no index for {0:?}")]
    MissingQuantity(Quantity),
    /// Two parts of a model cannot be combined.
    #[error("{part} cannot be used with {other}")]
    Incompatible {
        /// One part.
        part: &'static str,
        /// The other.
        other: &'static str,
    },
    /// A position names nothing.
    #[error("there is no {what} at position {index}")]
    NoSuch {
        /// The kind of thing.
        what: &'static str,
        /// The position, from 0.
        index: usize,
    },
    /// A session has no detectors.
    #[error("session {session} has no detectors, which a spatial model needs: give `traps`")]
    NoDetectors {
        /// Its label.
        session: String,
    },
    /// A binomial count exceeds its size.
    #[error(
        "animal {animal} was counted {count} times at detector {detector} on occasion {occasion} of session {session}, \
         but `binomial_size` allows {size}"
    )]
    CountAboveSize {
        /// The animal's label.
        animal: String,
        /// The detector's label.
        detector: String,
        /// The session's label.
        session: String,
        /// The occasion, from 1.
        occasion: usize,
        /// The count.
        count: u32,
        /// The size.
        size: f64,
    },
    /// Usage stands for a binomial size, but is not a whole number.
    #[error(
        "`binomial_size = \"usage\"` needs whole numbers, but detector {detector} has {usage} on occasion {occasion}"
    )]
    FractionalSize {
        /// The detector's label.
        detector: String,
        /// The occasion, from 1.
        occasion: usize,
        /// The usage.
        usage: f64,
    },
    /// An animal was identified before it could have been marked.
    #[error("animal {animal} is first detected on occasion {occasion}, a sighting occasion, so it was never marked")]
    NeverMarked {
        /// The animal's label.
        animal: String,
        /// The occasion, from 1.
        occasion: usize,
    },
    /// More marked animals were identified than were marked.
    #[error("`marked` is {marked} in session {session}, but {identified} different marked animals were identified")]
    FewerMarked {
        /// The session's label.
        session: String,
        /// The number marked.
        marked: u64,
        /// The number in the capture histories.
        identified: u64,
    },
    /// A table of sightings has a count where there was no effort to give it.
    #[error("the `{table}` sightings of session {session} have a count of {count} {place}, {reason}")]
    ImpossibleSightings {
        /// `unmarked` or `unidentified`.
        table: &'static str,
        /// The session's label.
        session: String,
        /// The detector and occasion, as far as the table tells.
        place: String,
        /// The count.
        count: u64,
        /// Why it cannot be.
        reason: &'static str,
    },
    /// The number of neighbours is not one that is offered.
    #[error("`neighbours` is {0}, but must be 4, 8 or 16")]
    Neighbours(u32),
    /// The cost grid's bounding rectangle is too large.
    #[error("the cost grid spans {nodes} cells, above the limit of {limit}: use coarser cells or a smaller extent")]
    CostGridTooLarge {
        /// The cells in its bounding rectangle.
        nodes: usize,
        /// The most that it may hold.
        limit: usize,
    },
    /// A point is in no cell of the cost grid.
    #[error("the point ({x}, {y}) is outside the cost grid")]
    OffCostGrid {
        /// Metres east.
        x: f64,
        /// Metres north.
        y: f64,
    },
    /// A fault in the data.
    #[error(transparent)]
    Data(#[from] cr_data::Error),
}
