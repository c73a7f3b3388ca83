//! From a path to plain text.

use std::borrow::Cow;
use std::io::Read;
use std::path::{Path, PathBuf};

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use unicode_normalization::UnicodeNormalization;

use crate::error::{Cause, Error};
use crate::labels::nearest_name;
use crate::limits;

/// Reads a text file however it was saved: as UTF-8 or UTF-16, with or without a byte-order mark, or else as
/// Windows-1252. Every line ending becomes `\n`, and accents are composed.
///
/// # Errors
/// If it cannot be read, is larger than [`limits::FILE_BYTES`], or is not text.
pub fn read_text(path: impl AsRef<Path>) -> Result<String, Error> {
    let path = path.as_ref();
    decode_text(read_bytes(path)?).map_err(|error| error.in_file(&path.display().to_string()))
}

pub(crate) fn read_bytes(path: &Path) -> Result<Vec<u8>, Error> {
    let unreadable = |error: std::io::Error| Cause::Unreadable { reason: explain(path, &error) }.at_path(path);
    let too_large =
        || Cause::limit("its size in bytes", limits::FILE_BYTES, "check that it is the right file").at_path(path);
    let file = std::fs::File::open(path).map_err(unreadable)?;
    let size = file.metadata().map_or(0, |metadata| metadata.len());
    if size > limits::FILE_BYTES as u64 {
        return Err(too_large().into());
    }
    let mut bytes = Vec::with_capacity(size as usize + 1);
    file.take(limits::FILE_BYTES as u64 + 1).read_to_end(&mut bytes).map_err(unreadable)?;
    if bytes.len() > limits::FILE_BYTES { Err(too_large().into()) } else { Ok(bytes) }
}

fn explain(path: &Path, error: &std::io::Error) -> String {
    if error.kind() != std::io::ErrorKind::NotFound {
        return error.to_string();
    }
    if path.to_string_lossy().contains(|c: char| c.is_control() || (c == '\\' && cfg!(not(windows)))) {
        return "there is no such file; write a path with / in place of each backslash".to_owned();
    }
    let folder = path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten().take(2000);
    let mut names: Vec<String> = entries.map(|entry| entry.file_name().to_string_lossy().into_owned()).collect();
    names.sort();
    match nearest_name(&path.file_name().unwrap_or_default().to_string_lossy(), names.iter().map(String::as_str)) {
        Some(name) => format!("there is no such file (did you mean {name}?)"),
        None => "there is no such file".to_owned(),
    }
}

/// Splits `survey.xlsx#Traps` into the file and the name of a sheet.
pub(crate) fn split_sheet(path: &Path) -> (PathBuf, Option<String>) {
    let text = path.to_string_lossy();
    let lower = text.to_ascii_lowercase();
    match [".xlsx#", ".xlsm#"].iter().find_map(|mark| lower.rfind(mark)) {
        Some(at) => (text[..at + 5].into(), Some(text[at + 6..].to_owned())),
        None => (path.to_owned(), None),
    }
}

/// Decodes UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252. Every line ending becomes `\n`,
/// marks of the end of a file are dropped, and accents are composed, so that equal labels are equal text.
pub(super) fn decode_text(bytes: Vec<u8>) -> Result<String, Error> {
    if bytes.starts_with(b"\xff\xfe\0\0") || bytes.starts_with(b"\0\0\xfe\xff") {
        return Err(Cause::layout("this is UTF-32 text; save it as UTF-8").into());
    }
    let mut text = match Encoding::for_bom(&bytes).map(|(encoding, _)| encoding).or_else(|| unmarked_utf16(&bytes)) {
        Some(encoding) if encoding != UTF_8 => encoding.decode(&bytes).0.into_owned(),
        _ => String::from_utf8(bytes).unwrap_or_else(|error| decode_by_line(error.as_bytes())),
    };
    text.truncate(text.trim_end_matches(['\0', '\u{1a}', '\r', '\n']).len());
    if text.contains('\0') {
        return Err(Cause::layout("this is not a text file; save it as CSV or as an .xlsx workbook").into());
    }
    if text.contains('\r') {
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n");
    }
    Ok(if text.is_ascii() { text } else { compose(&text) })
}

/// Composes accents, and drops characters that cannot be seen.
pub(super) fn compose(text: &str) -> String {
    let visible = text.chars().filter(|c| !matches!(c, '\u{feff}' | '\u{200b}' | '\u{200e}' | '\u{200f}' | '\u{2060}'));
    visible.map(|c| if matches!(c, '\u{2028}' | '\u{2029}' | '\u{85}') { '\n' } else { c }).nfc().collect()
}

/// Latin text in UTF-16 has a zero in every other byte.
fn unmarked_utf16(bytes: &[u8]) -> Option<&'static Encoding> {
    let sample = &bytes[..bytes.len().min(400)];
    let zeros = |offset: usize| sample.iter().skip(offset).step_by(2).filter(|&&byte| byte == 0).count();
    [(1, UTF_16LE), (0, UTF_16BE)]
        .into_iter()
        .find(|&(offset, _)| zeros(offset) * 4 > sample.len() && zeros(1 - offset) * 20 < sample.len())
        .map(|(_, encoding)| encoding)
}

/// Files that were joined from several may change their encoding from line to line.
fn decode_by_line(bytes: &[u8]) -> String {
    let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
    let decode =
        |line| std::str::from_utf8(line).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(line).0, Cow::from);
    bytes.split_inclusive(|byte| matches!(byte, b'\n' | b'\r')).map(decode).collect()
}

/// The text less surrounding space, non-breaking space included.
pub(crate) fn trim(text: &str) -> &str {
    match (text.as_bytes().first(), text.as_bytes().last()) {
        (Some(first), Some(last)) if first.is_ascii_graphic() && last.is_ascii_graphic() => text,
        _ => text.trim(),
    }
}

/// Whether a cell holds what a spreadsheet shows for a formula that failed.
pub(crate) fn is_spreadsheet_error(cell: &str) -> bool {
    matches!(cell, "#N/A" | "#DIV/0!" | "#VALUE!" | "#REF!" | "#NAME?" | "#NUM!" | "#NULL!")
}

/// The line of the first text that another encoding seems to have garbled: a run of accented letters, or UTF-8 read as
/// Windows-1252.
pub(crate) fn garbled_line(text: &str) -> Option<u32> {
    let is_high = |c: char| ('\u{a1}'..='\u{ff}').contains(&c);
    let is_garbled = |line: &str| {
        let twice_decoded =
            line.split('Ã').skip(1).any(|rest| rest.starts_with(|c| ('\u{a1}'..='\u{bf}').contains(&c)));
        twice_decoded || line.split(|c| !is_high(c)).any(|run| run.chars().count() > 3)
    };
    if text.is_ascii() {
        None
    } else {
        text.lines().zip(1..).find(|(line, _)| !line.is_ascii() && is_garbled(line)).map(|(_, line)| line)
    }
}
