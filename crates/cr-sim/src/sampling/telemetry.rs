//! The fixes of a collared animal.

use cr_data::{Mask, Point};

use crate::error::{self, Error};
use crate::{Categorical, Stream};

/// Independent fixes at the middles of the cells of `grid`, cell v having a chance in proportion to `usage(v)`.
///
/// For an animal with its centre at distance d_v and resource selection e_v, the use of a cell is f(d_v) exp(e_v).
///
/// # Errors
/// If a use is negative or not finite, none is positive, or there would be too many fixes.
pub fn telemetry_fixes(
    grid: &Mask,
    number: usize,
    usage: impl FnMut(usize) -> f64,
    stream: &mut Stream,
) -> Result<Vec<Point>, Error> {
    error::manageable("fixes", number as f64)?;
    let cells = Categorical::new((0..grid.len()).map(usage))?;
    Ok((0..number).map(|_| grid.points()[cells.draw(stream)]).collect())
}
