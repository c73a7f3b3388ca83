//! Sheets of Excel workbooks.

use std::io::Cursor;

use calamine::{DataRef, Reader, SheetVisible, Xlsx};

use super::sheet::{Separator, Sheet};
use super::text::{compose, trim};
use crate::error::{Cause, Error};
use crate::labels::find_name;
use crate::limits;

/// Reads the named sheet, or else the first that is visible.
pub(super) fn open(name: &str, bytes: Vec<u8>, wanted: Option<&str>) -> Result<Sheet, Error> {
    let outcome = super::guarded(|| Ok::<_, String>(read(name.to_owned(), bytes, wanted)));
    outcome.map_err(|reason| Cause::Unreadable { reason }.in_file(name))?
}

fn read(name: String, bytes: Vec<u8>, wanted: Option<&str>) -> Result<Sheet, Error> {
    let broken = |error: calamine::XlsxError| {
        Cause::Unreadable { reason: format!("it is not a sound .xlsx workbook ({error})") }.in_file(&name)
    };
    let mut workbook = Xlsx::new(Cursor::new(bytes)).map_err(broken)?;
    let sheets = workbook.sheets_metadata();
    let several = sheets.len() > 1;
    let titles = sheets.iter().map(|sheet| trim(&sheet.name));
    let position = match wanted {
        Some(wanted) => find_name(titles.clone(), trim(wanted)),
        None => sheets.iter().position(|sheet| sheet.visible == SheetVisible::Visible),
    };
    let unknown =
        || Cause::layout(format!("there is no such sheet; the workbook has {}", titles.collect::<Vec<_>>().join(", ")));
    let title = sheets[position.ok_or_else(|| unknown().in_file(&name))?].name.clone();

    // Cells are streamed: a dense range could not hold a sheet with one stray cell in its far corner.
    let mut cells = workbook.worksheet_cells_reader(&title).map_err(broken)?;
    let shown = if wanted.is_none() && several { format!("{name}#{title}") } else { name.clone() };
    let mut sheet = Sheet::new(shown, Separator::Byte(0), 0);
    let (mut row, mut next_column, mut hashed) = (0, 0, false);
    while let Some(cell) = cells.next_cell().map_err(broken)? {
        let ((at_row, column), text) = (cell.get_position(), compose(&text_of(cell.get_value())));
        if at_row != row {
            sheet.end_row(row.saturating_add(1), hashed)?;
            (row, next_column, hashed) = (at_row, 0, false);
        }
        if !text.is_empty() && column >= next_column {
            (next_column..column.min(limits::COLUMNS as u32)).for_each(|_| sheet.add_cell(""));
            sheet.add_cell(&text);
            hashed |= column == 0 && text.starts_with('#');
            next_column = column.saturating_add(1);
        }
    }
    sheet.end_row(row.saturating_add(1), hashed)?;
    Ok(sheet)
}

/// A cell as a text file would hold it: numbers in their shortest form, and dates as year-month-day.
fn text_of(cell: &DataRef) -> String {
    match cell {
        DataRef::Empty => String::new(),
        DataRef::Int(number) => number.to_string(),
        DataRef::Float(number) => number.to_string(),
        DataRef::Bool(truth) => truth.to_string().to_uppercase(),
        DataRef::SharedString(text) => (*text).to_owned(),
        DataRef::String(text) | DataRef::DateTimeIso(text) | DataRef::DurationIso(text) => text.clone(),
        DataRef::DateTime(time) if time.is_datetime() && (1.0..3e6).contains(&time.as_f64()) => {
            let (year, month, day, ..) = time.to_ymd_hms_milli();
            format!("{year:04}-{month:02}-{day:02}")
        }
        DataRef::DateTime(time) => time.as_f64().to_string(),
        DataRef::Error(error) => error.to_string(),
    }
}
