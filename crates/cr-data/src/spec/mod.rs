//! The serde forms of the parts of a job that name data.

mod data;
mod forms;
mod mask;

pub use data::{ColumnNames, DataSpec, DateOrder, DecimalMark, Units};
pub use forms::{CountSource, CountSpec, Named, OneOrMany, Scalar, TableSource};
pub use mask::{Anchor, Layer, MaskShape, MaskSpec};
