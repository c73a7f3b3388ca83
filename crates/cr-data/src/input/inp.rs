//! The records of a MARK `.inp` file: words up to a semicolon, with `/* */` comments anywhere.

use super::sheet::{Separator, Sheet};
use crate::error::{Cause, Error};

/// Whether the text is an `.inp` file: by its name, or by a first record such as `0110 1;`.
pub(super) fn is_inp(name: &str, text: &str) -> bool {
    let mut rest = text.trim_start();
    let commented = rest.starts_with("/*");
    while let Some((_, after)) = rest.strip_prefix("/*").and_then(|comment| comment.split_once("*/")) {
        rest = after.trim_start();
    }
    let line = rest.lines().next().unwrap_or("");
    let mut words = line.split(';').next().unwrap_or("").split_whitespace();
    let history = words.next().is_some_and(|word| word.len() > 1 && word.bytes().all(|byte| byte.is_ascii_digit()));
    let frequency = words.next().is_some_and(|word| word.parse::<i64>().is_ok());
    commented || (history && (name.to_ascii_lowercase().ends_with(".inp") || (frequency && line.contains(';'))))
}

pub(super) fn split(name: String, text: &str) -> Result<Sheet, Error> {
    let text = without_comments(&name, text)?;
    let ends_with_line = !text.contains(';');
    let mut sheet = Sheet::new(name, Separator::Space, text.len());
    let mut start = None;
    for (line, number) in text.lines().zip(1..) {
        for part in line.split_inclusive(';') {
            for word in part.trim_end_matches(';').split_whitespace() {
                start.get_or_insert(number);
                sheet.add_cell(word);
            }
            if part.ends_with(';') || ends_with_line {
                sheet.end_row(start.take().unwrap_or(number), false)?;
            }
        }
    }
    sheet.end_row(start.unwrap_or(0), false)?;
    Ok(sheet)
}

/// The text with a space for each comment. Line breaks are kept.
fn without_comments(name: &str, text: &str) -> Result<String, Error> {
    let (mut kept, mut rest) = (String::with_capacity(text.len()), text);
    while let Some((before, opened)) = rest.split_once("/*") {
        kept.push_str(before);
        let Some((comment, after)) = opened.split_once("*/") else {
            let line = kept.matches('\n').count() as u32 + 1;
            return Err(Cause::layout("a comment opens here with /* and is never closed by */").at(name, line).into());
        };
        kept.push(' ');
        kept.extend(comment.matches('\n'));
        rest = after;
    }
    Ok(kept + rest)
}
