//! Reading and writing whole files.

use std::path::{Path, PathBuf};

use cr_data::{Cause, Error};

pub(crate) fn read_text(path: impl AsRef<Path>) -> Result<String, Error> {
    let reason = |error| format!("{}: {error}", path.as_ref().display());
    std::fs::read_to_string(&path).map_err(|error| Cause::Unreadable { reason: reason(error) }.into())
}

pub(crate) fn write_file(path: &Path, _inputs: &[PathBuf], bytes: &[u8]) -> Result<(), Error> {
    std::fs::write(path, bytes).map_err(|error| Cause::Unwritable { reason: error.to_string() }.into())
}
