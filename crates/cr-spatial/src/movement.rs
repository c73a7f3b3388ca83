//! The traits by which centres move between sessions. `cr-movement` implements them.

use std::sync::Arc;

use crate::{Block, Error, Tiling, Vectors};

/// A function of the cell that is zero outside some tiles.
#[derive(Clone, Copy, Debug)]
pub struct Patch<'a> {
    /// The tiles, in rising order.
    pub tiles: &'a [u32],
    /// A block for each of them. Its padding holds any finite numbers.
    pub blocks: &'a [Block],
}

/// A way for centres to move over one mask. `cr_movement::Dispersal` implements it, also for a kernel of your own. Its
/// methods are not for other crates, and may change.
pub trait Movement: Send + Sync {
    /// The tiles of that mask.
    #[doc(hidden)]
    fn tiling(&self) -> &Arc<Tiling>;

    /// The most cells that a step can cross along either axis of the lattice, unless it can end anywhere.
    #[doc(hidden)]
    fn reach(&self) -> Option<usize>;

    /// The number of parameters: 0, 1 or 2.
    #[doc(hidden)]
    fn parameters(&self) -> usize;

    /// Storage for the step at one set of parameters.
    #[doc(hidden)]
    fn transition(&self, vectors: Vectors) -> Box<dyn Transition>;
}

/// The chances `T(m, m') = k(m, m') s(m') / Z(m)` of a step from cell `m` to cell `m'`, where `k` has the parameters, `s`
/// is the settlement, and `Z` is 1 or the sum of the numerator. No row may sum to more than 1.
///
/// The methods that fill `out` give it a block for each of `tiles`, with zeros in the padding. `scratch` is theirs to use.
pub trait Transition: Send + Sync {
    /// Sets the parameters, and the settlement if it is not uniform: a block for every tile, with zeros in the padding.
    ///
    /// # Errors
    /// [`Error::Infeasible`] if they give no chances.
    fn set(&mut self, parameters: [f64; 2], settlement: Option<&[Block]>, scratch: &mut Vec<f64>) -> Result<(), Error>;

    /// `out(m) = Σ T(m, m') values(m')`: the value expected after a step from each cell.
    fn expect(&self, values: Patch, tiles: &[u32], out: &mut [Block], scratch: &mut Vec<f64>);

    /// `out(m') = Σ mass(m) T(m, m')`: where the mass is after a step.
    fn spread(&self, mass: Patch, tiles: &[u32], out: &mut [Block], scratch: &mut Vec<f64>);

    /// The derivatives of `Σ mass(m) T(m, m') values(m')` in the parameters, with `Z` held fixed.
    fn slopes(&self, mass: Patch, values: Patch, scratch: &mut Vec<f64>) -> [f64; 2];

    /// The derivatives of `Σ weights(m) log Z(m)` in the parameters.
    fn normaliser_slopes(&self, weights: Patch) -> [f64; 2];
}
