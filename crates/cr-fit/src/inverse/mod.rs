//! Fitting by simulation and inverse prediction.

use std::sync::Arc;

use cr_data::Dataset;

use crate::family::Bound;
use crate::inference::Solution;
use crate::{Error, FitOptions, Model, ModelSpec};

pub(crate) fn bind(_spec: &ModelSpec, _data: &Arc<Dataset>) -> Result<Bound, Error> {
    Err(Error::setting("method", "is inverse-prediction, which this version lacks"))
}

pub(crate) fn solve(_model: &Model, _options: &FitOptions) -> Result<Solution, Error> {
    Err(Error::setting("method", "is inverse-prediction, which this version lacks"))
}
