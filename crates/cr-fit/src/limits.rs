//! The sizes beyond which a job is refused, so that a slip cannot exhaust time or memory.

/// Free coefficients in one model.
pub const COEFFICIENTS: usize = 1000;
/// Searches from different starts.
pub const STARTS: usize = 1000;
/// Bytes in a job file.
pub const JOB_BYTES: usize = 4 << 20;
/// Animals (or lines that stand for several) times occasions times classes, in a non-spatial model.
pub const HISTORY_CELLS: usize = 400_000_000;
