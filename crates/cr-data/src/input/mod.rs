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

pub(crate) use cells::{CellRules, Owners, check_count, truth_of, usual_spellings, with_gaps};
pub(crate) use dates::{Date, month_and_year, resolve_order};
pub(crate) use number::{Notation, without_trailing_zeros};
pub(crate) use roles::{Role, key_of};
pub(crate) use sheet::{Contents, Row, Sheet};
pub(crate) use table::Table;
#[cfg(feature = "gis")]
pub(crate) use text::read_bytes;
pub use text::read_text;
pub(crate) use text::{garbled_line, is_spreadsheet_error, split_sheet};

/// Runs the decoder of another crate, which may panic on a damaged file.
#[cfg(any(feature = "gis", feature = "xlsx"))]
pub(crate) fn guarded<T, E: ToString>(decode: impl FnOnce() -> Result<T, E>) -> Result<T, String> {
    let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(decode));
    outcome.map_err(|_| "it is damaged".to_owned())?.map_err(|error| error.to_string())
}
