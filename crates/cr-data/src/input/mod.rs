//! The one layer under every reader: bytes to text, text to cells, cells to numbers, dates and covariates.

mod cells;
mod dates;
mod inp;
mod number;
mod roles;
mod sheet;
mod split;
mod table;
mod text;
#[cfg(feature = "xlsx")]
mod workbook;

pub(crate) use cells::{CellRules, Owners, truth_of, with_gaps};
pub(crate) use dates::{Date, resolve_order};
pub(crate) use roles::{Role, key_of};
pub(crate) use sheet::{Contents, Row, Sheet};
pub(crate) use table::Table;
#[cfg(feature = "gis")]
pub(crate) use text::read_bytes;
pub(crate) use text::split_sheet;
pub use text::{decode_text, read_text};

/// Runs the decoder of another crate, which may panic on a damaged file.
#[cfg(any(feature = "gis", feature = "xlsx"))]
pub(crate) fn guarded<T, E: ToString>(decode: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    outcome.map_err(|_| "it is damaged".to_owned())?.map_err(|error| error.to_string())
}
