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
    /// The radius is out of range.
    #[error(
        "the kernel's `radius` is {radius} cells, but must be from 1 to {limit}; for longer steps use a coarser mask"
    )]
    Radius {
        /// As given.
        radius: usize,
        /// The greatest allowed.
        limit: usize,
    },
    /// The stencil's cells have no size, or another than those of the mask.
    #[error("the kernel is laid on cells of {0} m, which must be a positive size and that of the mask's cells")]
    Spacing(f64),
    /// The centre cell cannot be given a weight.
    #[error(
        "`zero_cell_radius` is {radius}, but must be above 0, or else 0 with a kernel whose density is finite there (BVN, BVE, BVT)"
    )]
    ZeroCellRadius {
        /// As given.
        radius: f64,
    },
    /// The kernel has no weights on a lattice.
    #[error("the kernel {0} has no weights on a lattice")]
    NotOnLattice(crate::Kernel),
    /// A user's kernel declares more than two parameters.
    #[error("a kernel may have two parameters at most, but this one has {0}")]
    TooManyParameters(usize),
    /// The edge rule `wrap` needs a full rectangle.
    #[error("`edge = \"wrap\"` needs a mask that fills a rectangle: use `shape = \"traprect\"`, or another edge rule")]
    WrapNeedsRectangle,
    /// The mask's cells are not on one lattice.
    #[error("movement needs a mask whose cells lie on one square lattice: {0}")]
    Mask(#[from] cr_data::Error),
    /// The weights are negative, not finite or all zero.
    #[error("at a = {a} and b = {b} the kernel's weights are negative, not finite or all zero")]
    Weights {
        /// The first parameter.
        a: f64,
        /// The second.
        b: f64,
    },
}
