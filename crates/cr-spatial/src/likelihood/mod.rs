//! The likelihood as its users see it.

mod builder;
mod evaluator;
mod histories;
mod results;
mod shared;
mod slopes;
mod surfaces;

use std::sync::Arc;

pub use builder::{BinomialSize, Builder, Collared, Conditioning, MultiCatch};
use cr_data::{Mask, Survey};
pub use evaluator::Evaluator;
use histories::HistoryScratch;
pub use results::{Detectability, HistoryValue};
pub(crate) use slopes::Slopes;
pub(crate) use surfaces::Surface;

use crate::{
    Movement, Shape, Vectors,
    compile::{Batch, Runs},
    pool::SharedPool,
    space::{Ruler, Space},
};

/// The log likelihood of a spatial survey, closed or open, ready to be evaluated.
///
/// Animal `i` has the probability `Pᵢ` of its history, summed over its class, its sessions of entry and exit and the path
/// of its centre over the mask, and the chance `pᵢ` of being detected at all (Borchers and Efford 2008; Efford and
/// Schofield 2020). [`Conditioning`] says how they are put together.
pub struct Likelihood {
    space: Space,
    shape: Shape,
    ruler: Option<Ruler>,
    movement: Option<Arc<dyn Movement>>,
    vectors: Vectors,
    conditioning: Conditioning,
    classes: usize,
    runs: Runs,
    batches: Vec<Batch>,
    /// The number of animals in the survey, and the number of them that count, with their frequencies.
    animals: (usize, f64),
    values: usize,
    /// All evaluators share it, so there is one for each thread however many of them run at once.
    scratch: SharedPool<HistoryScratch>,
}

impl Likelihood {
    /// Starts to describe a model of this survey, whose centres lie on this mask.
    pub fn builder<'a>(survey: &'a Survey, mask: &'a Mask) -> Builder<'a> {
        Builder::new(survey, mask)
    }

    /// The length that the table of values must have.
    pub fn values(&self) -> usize {
        self.values
    }

    /// Storage for evaluations. It grows during the first few, and is then reused.
    pub fn evaluator(&self) -> Evaluator<'_> {
        Evaluator::new(self)
    }
}
