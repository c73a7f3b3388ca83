//! The largest inputs accepted. Past one of these, reading stops with [`Cause::Limit`](crate::Cause::Limit).

/// Bytes in one input file.
pub const FILE_BYTES: usize = 512 << 20;
/// Sessions in one survey.
pub const SESSIONS: usize = 2_000;
/// Occasions in one session.
pub const OCCASIONS: usize = 10_000;
/// Detectors in one session.
pub const DETECTORS: usize = 1_000_000;
/// Cells in one mask or grid.
pub const CELLS: usize = 5_000_000;
/// Columns in one table.
pub const COLUMNS: usize = 50_000;
/// Covariates in one table.
pub const COVARIATES: usize = 2_000;
/// Values in one table or raster, and in a table of usage or design data.
pub const VALUES: usize = 100_000_000;
/// Animals that share one history.
pub const FREQUENCY: usize = 1_000_000_000;
/// The size of a coordinate, in metres.
pub const COORDINATE: f64 = 1e10;
