//! What can go wrong in setting up a spatial likelihood.

/// A fault in the description of a spatial model.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The name is not that of a detection function.
    #[error("unknown detection function `{name}`; the known ones are {known}")]
    UnknownDetectionFunction {
        /// The name as given.
        name: String,
        /// The names that exist.
        known: String,
    },
}
