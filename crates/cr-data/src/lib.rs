//! Capture histories, detectors and habitat masks, with their readers and writers.
//!
//! A [`Survey`] holds the sessions of a study and the animals detected in them. A [`Dataset`] adds everything else that
//! a model may need: strata, masks, telemetry and counts of unmarked animals. Indices start at 0, lengths are in metres
//! and areas in hectares.
//!
//! ```
//! use cr_data::{Animal, Detection, DetectorKind, Detectors, Identity, Mask, MaskSpec, Session, Survey};
//!
//! let traps = Detectors::grid(5, 5, 20.0)?;
//! let mask = Mask::around(traps.points(), &MaskSpec::buffer(60.0).with_spacing(10.0))?;
//! let survey = Survey::builder(Identity::WithinSession)
//!     .session(Session::new("spring", 3).with_detectors(traps, DetectorKind::Multi))
//!     .animal(Animal::new("a1", vec![Detection::new(0, 0, 12), Detection::new(0, 2, 13)]))
//!     .build()?;
//! assert_eq!((survey.animal_count(), mask.cell_area()), (1, 0.01));
//! # Ok::<(), cr_data::Error>(())
//! ```
//!
//! | To | Use |
//! | --- | --- |
//! | read the files of secr, MARK, RMark and oSCR, or any table | [`Loader`], with a [`DataSpec`] and a [`MaskSpec`] |
//! | build data in memory | [`Survey::builder`], [`Survey::from_histories`], [`Dataset::builder`] |
//! | count animals and measure their movements | [`Summary`] |
//! | write them out | [`write::Export`], [`write_file`] |
//! | find out what is wrong, and where | [`Error::problems`], [`Cause`], [`Dataset::warnings`] |
//!
//! Text files need no feature. `xlsx` adds workbooks, and `gis` adds GeoJSON, shapefiles and GeoTIFF. Coordinates are
//! never projected: those that look like degrees are refused. Each file is read whole, within the [`limits`].

mod covariates;
mod dataset;
mod error;
mod gis;
mod input;
mod labels;
pub mod limits;
mod load;
mod observations;
mod read;
mod space;
mod spec;
mod summary;
mod survey;
pub mod write;

pub use covariates::{Column, ColumnKind, Covariates, Value};
pub use dataset::{Dataset, DatasetBuilder, Stratum};
pub use error::{Cause, Error, Problem};
pub use input::read_text;
pub use labels::{natural_order, nearest_name};
pub use load::Loader;
pub use observations::{Collar, Counts, Sightings, Telemetry};
pub use space::{Lattice, Mask, Point, PointIndex};
pub use spec::{
    Anchor, ColumnNames, CountSource, CountSpec, DataSpec, DateOrder, DecimalMark, Layer, MaskShape, MaskSpec, Named,
    OneOrMany, Scalar, TableSource, Units,
};
pub use summary::{MaskSummary, Movements, SessionSummary, Summary};
pub use survey::{
    Animal, DesignKeys, DesignTable, Detection, DetectorKind, DetectorPlaces, Detectors, Identity, Session, Survey,
    SurveyBuilder,
};
pub use write::file::{check_output, write_file};
