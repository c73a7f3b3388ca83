//! What can go wrong in setting up movement.

/// A fault in the description of movement.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The name is not that of a kernel.
    #[error("unknown movement kernel `{name}`; the known ones are {known}")]
    UnknownKernel {
        /// The name as given.
        name: String,
        /// The names that exist.
        known: String,
    },
}
