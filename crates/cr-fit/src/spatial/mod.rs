//! The spatial families.

use std::sync::Arc;

use cr_data::Dataset;

use crate::family::Bound;
use crate::{Error, ModelSpec};

pub(crate) fn bind(spec: &ModelSpec, _data: &Arc<Dataset>) -> Result<Bound, Error> {
    Err(Error::setting("type", format!("is {}, which this version cannot fit", spec.model_type)))
}
