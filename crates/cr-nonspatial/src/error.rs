/// Why a likelihood or a test could not be computed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The data are impossible at these values, or the values are outside their range. An optimiser should step back.
    #[error("the likelihood does not exist at these parameter values")]
    Infeasible,
    /// A slice has the wrong length.
    #[error("{what}: {found} values were given where {expected} are needed")]
    Length {
        /// The slice.
        what: &'static str,
        /// Its length.
        found: usize,
        /// The length needed.
        expected: usize,
    },
    /// A history or a set of counts contradicts itself.
    #[error("{0}")]
    Inconsistent(&'static str),
}

impl Error {
    #[inline]
    pub(crate) fn check_length(what: &'static str, found: usize, expected: usize) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::Length { what, found, expected }) }
    }
}
