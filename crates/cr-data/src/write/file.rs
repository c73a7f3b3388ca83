//! Writing a file whole or not at all.

use std::io::Write;
use std::path::{Path, PathBuf};

use crate::error::{Cause, Error};

/// Writes a file under a temporary name and then renames it, so that no reader ever sees part of it. Missing folders
/// are made, a symbolic link is followed, and a device or pipe is written in place.
///
/// # Errors
/// If `path` is one of `inputs`, by any name, or cannot be written. A file that was there is then unchanged.
pub fn write_file(path: impl AsRef<Path>, inputs: &[PathBuf], contents: impl AsRef<[u8]>) -> Result<(), Error> {
    let path = path.as_ref();
    // The folder comes first, since a path through one that is missing cannot be compared with the inputs.
    let made = std::fs::create_dir_all(folder_of(path));
    check_output(path, inputs)?;
    let written =
        made.and_then(|()| replace(&path.canonicalize().unwrap_or_else(|_| path.to_owned()), contents.as_ref()));
    // The error of a temporary file names it, and that name means nothing to the user.
    let plain = |error: std::io::Error| error.to_string().split(" at path").next().unwrap_or_default().to_owned();
    written.map_err(|error| Cause::Unwritable { reason: plain(error) }.at_path(path).into())
}

/// Checks, before long work, that [`write_file`] would not refuse `path`.
///
/// # Errors
/// If `path` is a folder, or one of `inputs` by any name.
pub fn check_output(path: impl AsRef<Path>, inputs: &[PathBuf]) -> Result<(), Error> {
    let path = path.as_ref();
    let Ok(real) = path.canonicalize() else { return Ok(()) };
    if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real)) {
        return Err(Cause::WouldOverwriteInput.at_path(path).into());
    }
    if real.is_dir() {
        return Err(Cause::Unwritable { reason: "it is a folder".to_owned() }.at_path(path).into());
    }
    Ok(())
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn replace(path: &Path, contents: &[u8]) -> std::io::Result<()> {
    let existing = std::fs::metadata(path).ok();
    if existing.as_ref().is_some_and(|metadata| !metadata.is_file()) {
        return std::fs::OpenOptions::new().write(true).open(path)?.write_all(contents);
    }
    // Opened as an ordinary file, so that it gets ordinary permissions.
    let mut temporary =
        tempfile::Builder::new().prefix(".cr-").make_in(folder_of(path), |name| std::fs::File::create_new(name))?;
    temporary.write_all(contents)?;
    if let Some(metadata) = existing {
        temporary.as_file().set_permissions(metadata.permissions())?;
    }
    temporary.as_file().sync_data()?;
    temporary.persist(path).map(drop).map_err(|error| error.error)
}
