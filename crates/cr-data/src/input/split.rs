//! Finding the separator of a text table, and cutting the text into cells.

use super::sheet::{Separator, Sheet};
use super::text::trim;
use crate::error::{Cause, Error};

const SAMPLE_LINES: usize = 200;

pub(super) fn split(name: String, text: &str) -> Result<Sheet, Error> {
    let declared = declared_separator(text);
    let separator = declared.map_or_else(|| detect(text, name.to_ascii_lowercase().ends_with(".csv")), Separator::Byte);
    let mut cursor = Cursor { rest: text, line: 1, separator };
    let mut sheet = Sheet::new(name, separator, text.len());
    if declared.is_some() {
        cursor.take_line();
    }
    while !cursor.rest.is_empty() {
        cursor.read_row(&mut sheet)?;
    }
    Ok(sheet)
}

/// Excel's first line `sep=;`.
fn declared_separator(text: &str) -> Option<u8> {
    match text.lines().next()?.trim_matches(['"', ' ']).as_bytes() {
        [b's' | b'S', b'e' | b'E', b'p' | b'P', b'=', separator, rest @ ..]
            if rest.iter().all(|byte| byte == separator) =>
        {
            Some(*separator).filter(u8::is_ascii)
        }
        _ => None,
    }
}

/// The first lines that hold data, with quoted text blanked out.
fn sample(text: &str) -> Vec<String> {
    let lines = text.lines().filter(|line| !trim(line).is_empty());
    let mut lines: Vec<&str> = lines.take(5 * SAMPLE_LINES).collect();
    if lines.iter().filter(|line| !line.trim_start().starts_with('#')).count() > 1 || lines.len() < 20 {
        lines.retain(|line| !line.trim_start().starts_with('#'));
    }
    let blank = |line: &&str| line.split('"').step_by(2).collect::<Vec<_>>().join("q");
    lines.iter().take(SAMPLE_LINES).map(blank).collect()
}

fn detect(text: &str, named_csv: bool) -> Separator {
    let lines = sample(text);
    let common = |mark: char| lines.iter().filter(|line| line.contains(mark)).count() * 2 > lines.len();
    let commonest_width = |width: &dyn Fn(&str) -> usize| {
        let widths: Vec<usize> = lines.iter().map(|line| width(line)).collect();
        widths.iter().map(|w| (widths.iter().filter(|&other| other == w).count(), *w)).max().unwrap_or((0, 0))
    };
    let (even_by_spaces, words) = commonest_width(&|line| line.split_whitespace().count());
    let padded_by_tabs =
        lines.iter().all(|line| line.split('\t').rev().skip(1).all(|cell| cell.trim_end().ends_with([',', ';'])));
    if common('\t') && !padded_by_tabs {
        let (even_by_tabs, cells) = commonest_width(&|line| line.split('\t').count());
        let aligned = (even_by_spaces == lines.len() && even_by_tabs < lines.len())
            || (cells == 2 && words > 3 && even_by_spaces == lines.len());
        return if aligned && !has_short_header(&lines, words) { Separator::Space } else { Separator::Byte(b'\t') };
    }
    if let Some(mark) = [';', '|'].into_iter().find(|&mark| common(mark) && !is_within_cells(&lines, mark)) {
        return Separator::Byte(mark as u8);
    }
    let first = lines.first().map_or("", String::as_str);
    let only_decimal =
        lines.iter().flat_map(|line| line.split_whitespace()).all(|word| !word.contains(',') || is_decimal(word));
    if common(',') && !(only_decimal && (words > 1 || !first.contains(','))) {
        return Separator::Byte(b',');
    }
    let one_column = named_csv && first.split_whitespace().count() == 1 && words < 3 && !first.is_empty();
    if one_column && even_by_spaces + 1 != lines.len().max(3) { Separator::Byte(b'\n') } else { Separator::Space }
}

fn has_short_header(lines: &[String], words: usize) -> bool {
    lines.first().is_some_and(|line| line.split_whitespace().count() < words)
}

/// Whether `mark` is mere text in a table whose every line, header included, has the same number of commas.
fn is_within_cells(lines: &[String], mark: char) -> bool {
    let commas = |line: &String| line.matches(',').count();
    lines.first().is_some_and(|first| {
        !first.contains(mark) && commas(first) > 0 && lines.iter().all(|line| commas(line) == commas(first))
    })
}

fn is_decimal(word: &str) -> bool {
    word.matches(',').count() == 1
        && !word.starts_with(',')
        && !word.ends_with(',')
        && word.replace(',', ".").parse::<f64>().is_ok()
}

struct Cursor<'a> {
    rest: &'a str,
    line: u32,
    separator: Separator,
}

impl<'a> Cursor<'a> {
    fn take_line(&mut self) -> &'a str {
        let (line, rest) = self.rest.split_once('\n').unwrap_or((self.rest, ""));
        (self.rest, self.line) = (rest, self.line + 1);
        line
    }

    fn read_row(&mut self, sheet: &mut Sheet) -> Result<(), Error> {
        let (start, line) = (self.rest, self.line);
        let text = self.take_line();
        let is_comment = text.trim_start().starts_with('#');
        let hash_starts_a_label = !trim(text).starts_with("# ") && self.separator != Separator::Space;
        match self.separator {
            _ if is_comment && !hash_starts_a_label => sheet.add_comment(text),
            _ if text.contains('"') && !is_comment => {
                (self.rest, self.line) = (start, line);
                self.read_quoted_row(sheet)?;
            }
            Separator::Space => {
                text.split_whitespace().take_while(|word| !is_remark(word)).for_each(|word| sheet.add_cell(word))
            }
            Separator::Byte(mark) => text.split(mark as char).for_each(|cell| sheet.add_cell(cell)),
        }
        sheet.end_row(line, is_comment)
    }

    fn is_separator(&self, c: char) -> bool {
        match self.separator {
            Separator::Space => c.is_whitespace(),
            Separator::Byte(mark) => c == mark as char || c == '\n',
        }
    }

    fn read_quoted_row(&mut self, sheet: &mut Sheet) -> Result<(), Error> {
        let spaced = self.separator == Separator::Space;
        loop {
            self.rest = self
                .rest
                .trim_start_matches(|c: char| c.is_whitespace() && c != '\n' && (spaced || !self.is_separator(c)));
            if spaced
                && (self.rest.is_empty()
                    || self.rest.starts_with('\n')
                    || self.rest.split_whitespace().next().is_some_and(is_remark))
            {
                self.take_line();
                return Ok(());
            }
            let mut cell = if self.rest.starts_with('"') { self.read_quoted(sheet)? } else { String::new() };
            let (tail, rest) = self.rest.split_at(self.rest.find(|c| self.is_separator(c)).unwrap_or(self.rest.len()));
            cell.push_str(tail);
            sheet.add_cell(&cell);
            let mut after = rest.chars();
            let ends_row = matches!(after.next(), None | Some('\n'));
            self.rest = after.as_str();
            if ends_row {
                self.line += 1;
                return Ok(());
            }
        }
    }

    /// Reads from an opening quote to its partner. Within, a quote is doubled, or follows a backslash as R writes it.
    fn read_quoted(&mut self, sheet: &Sheet) -> Result<String, Error> {
        let unclosed =
            |line| Cause::layout("a quote (\") opens here and is not closed where a cell ends").at(sheet.name(), line);
        let (mut cell, mut rest) = (String::new(), &self.rest[1..]);
        loop {
            let (part, after) = rest.split_once('"').ok_or_else(|| unclosed(self.line))?;
            let ends_cell = after
                .trim_start_matches(|c: char| c == ' ' && !self.is_separator(c))
                .chars()
                .next()
                .is_none_or(|c| self.is_separator(c));
            match (part.strip_suffix('\\'), after.strip_prefix('"')) {
                (Some(part), _) if !ends_cell => (cell, rest) = (cell + part + "\"", after),
                (_, Some(after)) => (cell, rest) = (cell + part + "\"", after),
                _ => {
                    cell.push_str(part);
                    // A stray quote would otherwise swallow the records up to the next one.
                    if cell.contains('\n') && !ends_cell {
                        return Err(unclosed(self.line).into());
                    }
                    self.line += cell.matches('\n').count() as u32;
                    self.rest = after;
                    return Ok(cell);
                }
            }
        }
    }
}

/// A `#` starts a remark, unless it is the start of a label such as `#12` or of Excel's `#N/A`.
fn is_remark(word: &str) -> bool {
    word.strip_prefix('#').is_some_and(|rest| !rest.starts_with(|c: char| c.is_ascii_digit()) && rest != "N/A")
}
