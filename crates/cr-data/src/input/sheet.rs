//! A text table or a sheet of a workbook, as rows of trimmed cells.

use std::path::Path;

use super::number::{NotANumber, Notation};
use super::text::{decode_text, is_spreadsheet_error, read_bytes, split_sheet, trim};
use crate::error::{Cause, Error, Problem, Problems};
use crate::limits;
use crate::space::Point;
use crate::spec::DecimalMark;

/// What lay between the cells.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Separator {
    Byte(u8),
    /// Any run of white space, so that a cell cannot be left empty.
    Space,
}

/// A file, decoded as far as can be done without knowing its role.
pub(crate) enum Contents {
    Text {
        name: String,
        text: String,
    },
    Tiff {
        name: String,
        bytes: Vec<u8>,
    },
    #[cfg_attr(not(feature = "xlsx"), allow(dead_code))]
    Sheet(Sheet),
}

impl Contents {
    pub fn open(path: &Path) -> Result<Self, Error> {
        let name = path.display().to_string();
        let (file, sheet) = split_sheet(path);
        let bytes = read_bytes(&file)?;
        if [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"].iter().any(|magic| bytes.starts_with(*magic)) {
            return Ok(Self::Tiff { name, bytes });
        }
        if bytes.starts_with(b"\xd0\xcf\x11\xe0") {
            return Err(Cause::layout("this is an old or encrypted Excel workbook; save it as .xlsx or CSV")
                .in_file(&name)
                .into());
        }
        if bytes.starts_with(b"PK\x03\x04") || sheet.is_some() {
            #[cfg(feature = "xlsx")]
            return super::workbook::open(&name, bytes, sheet.as_deref()).map(Self::Sheet);
            #[cfg(not(feature = "xlsx"))]
            return Err(Cause::layout("reading a workbook needs the feature `xlsx`").in_file(&name).into());
        }
        Ok(Self::Text { text: decode_text(bytes).map_err(|error| error.in_file(&name))?, name })
    }

    pub fn name(&self) -> &str {
        match self {
            Self::Text { name, .. } | Self::Tiff { name, .. } => name,
            Self::Sheet(sheet) => sheet.name(),
        }
    }

    pub fn is_inp(&self) -> bool {
        matches!(self, Self::Text { name, text } if super::inp::is_inp(name, text))
    }

    pub fn into_sheet(self, decimal: Option<DecimalMark>, warnings: &mut Problems) -> Result<Sheet, Error> {
        match self {
            Self::Sheet(sheet) => Ok(sheet.without_comments(warnings)),
            Self::Tiff { name, .. } => Err(Cause::layout("this is an image, not a table").in_file(&name).into()),
            Self::Text { name, text } => {
                Ok(super::split::split(name, &text)?.without_comments(warnings).noting(decimal))
            }
        }
    }

    /// A row for each record of an `.inp` file.
    pub fn into_records(self, decimal: Option<DecimalMark>) -> Result<Sheet, Error> {
        match self {
            Self::Text { name, text } => Ok(super::inp::split(name, &text)?.noting(decimal)),
            other => other.into_sheet(decimal, &mut Problems::default()),
        }
    }
}

#[derive(Clone, Copy, Debug)]
struct Span {
    line: u32,
    first: u32,
    cells: u32,
    hashed: bool,
}

/// The rows that hold anything, each without its trailing empty cells.
#[derive(Debug)]
pub(crate) struct Sheet {
    name: String,
    separator: Separator,
    notation: Notation,
    /// All cells, end to end, and the offset at which each starts.
    text: String,
    offsets: Vec<u32>,
    rows: Vec<Span>,
    row_start: usize,
    /// The last comment before the first row, which in secr's files names the columns.
    legend: String,
}

impl Sheet {
    pub(super) fn new(name: String, separator: Separator, capacity: usize) -> Self {
        let (text, notation) = (String::with_capacity(capacity), Notation::POINT);
        Self {
            name,
            separator,
            notation,
            text,
            offsets: vec![0],
            rows: Vec::new(),
            row_start: 0,
            legend: String::new(),
        }
    }

    pub(super) fn add_cell(&mut self, cell: &str) {
        self.text.push_str(trim(cell));
        self.offsets.push(self.text.len() as u32);
    }

    pub(super) fn add_comment(&mut self, line: &str) {
        if self.rows.iter().all(|row| row.hashed) {
            line.clone_into(&mut self.legend);
        }
    }

    /// Ends the row of the cells added since the last. `hashed` says that it starts with `#`, and may be a comment.
    pub(super) fn end_row(&mut self, line: u32, hashed: bool) -> Result<(), Error> {
        while self.offsets.len() > self.row_start + 1
            && self.offsets[self.offsets.len() - 2] as usize == self.text.len()
        {
            self.offsets.pop();
        }
        let cells = self.offsets.len() - 1 - self.row_start;
        let remedy = "check that it is the right file";
        if cells > limits::COLUMNS {
            return Err(Cause::limit("the number of columns", limits::COLUMNS, remedy).at(&self.name, line).into());
        }
        if self.offsets.len() > limits::VALUES || self.text.len() > 3 * limits::FILE_BYTES {
            return Err(Cause::limit("the number of cells", limits::VALUES, remedy).in_file(&self.name).into());
        }
        if cells > 0 {
            self.rows.push(Span { line, first: self.row_start as u32, cells: cells as u32, hashed });
        }
        self.row_start += cells;
        Ok(())
    }

    /// Drops the rows that start with `#`, unless most do: then that is how the labels of the first column start.
    fn without_comments(mut self, warnings: &mut Problems) -> Self {
        let is_comment =
            |row: &Row| row.span.hashed && !(row.cell(0) == "#" && row.len() > 2) && !is_spreadsheet_error(row.cell(0));
        let comments: Vec<Row> = self.rows().filter(is_comment).collect();
        let wide = comments.iter().filter(|row| row.len() > 2).count();
        if comments.is_empty() || (wide * 2 > self.rows.len() && wide > 3) {
            return self;
        }
        let Some(first) = self.rows().find(|row| !is_comment(row)) else { return self };
        let legend =
            comments.iter().rfind(|row| row.line() < first.line()).map(|row| row.cells().collect::<Vec<_>>().join(" "));
        for row in comments
            .iter()
            .filter(|row| row.line() > first.line() && row.len() > first.len().min(3) - 1 && row.len() > 1)
        {
            warnings.push(row.problem(Cause::doubtful("this row starts with #, and was skipped as a comment")));
        }
        self.rows = self.rows().filter(|row| !is_comment(row)).map(|row| row.span).collect();
        self.legend = legend.unwrap_or(self.legend);
        self
    }

    /// Settles how numbers are written.
    fn noting(mut self, decimal: Option<DecimalMark>) -> Self {
        let semicolons = self.separator == Separator::Byte(b';');
        if let Some(mark) = decimal {
            self.notation = Notation::stated(mark);
        } else if semicolons || self.text.contains(',') {
            self.notation = Notation::infer(self.rows().flat_map(Row::cells), semicolons);
        }
        self
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    /// Whether an empty cell can be told from no cell.
    pub fn marks_empty_cells(&self) -> bool {
        self.separator != Separator::Space
    }

    /// The words of the last comment before the data.
    pub fn legend(&self) -> Vec<&str> {
        self.legend
            .split(|c: char| c.is_whitespace() || matches!(c, '#' | ',' | ';'))
            .filter(|word| !word.is_empty())
            .collect()
    }

    pub fn rows(&self) -> impl ExactSizeIterator<Item = Row<'_>> + DoubleEndedIterator + Clone {
        self.rows.iter().map(|&span| Row { sheet: self, span })
    }

    /// The commonest number of cells in the first rows.
    pub fn usual_width(&self) -> usize {
        let widths: Vec<usize> = self.rows().take(200).map(Row::len).collect();
        widths.iter().copied().max_by_key(|&w| (widths.iter().filter(|&&other| other == w).count(), w)).unwrap_or(0)
    }

    pub fn parse(&self, cell: &str) -> Result<f64, NotANumber> {
        self.notation.parse(cell)
    }

    pub fn is_number(&self, cell: &str) -> bool {
        self.parse(cell) != Err(NotANumber::Text)
    }

    pub fn problem(&self, cause: Cause) -> Problem {
        cause.in_file(&self.name)
    }
}

/// One row of a sheet.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Row<'a> {
    sheet: &'a Sheet,
    span: Span,
}

impl<'a> Row<'a> {
    pub fn line(self) -> u32 {
        self.span.line
    }

    pub fn len(self) -> usize {
        self.span.cells as usize
    }

    /// A cell, which is empty past the end of the row.
    pub fn cell(self, column: usize) -> &'a str {
        if column >= self.len() {
            return "";
        }
        let at = self.span.first as usize + column;
        &self.sheet.text[self.sheet.offsets[at] as usize..self.sheet.offsets[at + 1] as usize]
    }

    pub fn cells(self) -> impl Iterator<Item = &'a str> + Clone {
        (0..self.len()).map(move |column| self.cell(column))
    }

    /// The cells that are not empty.
    pub fn filled(self) -> impl Iterator<Item = &'a str> + Clone {
        self.cells().filter(|cell| !cell.is_empty())
    }

    pub fn problem(self, cause: Cause) -> Problem {
        cause.at(&self.sheet.name, self.span.line)
    }

    /// The number in a cell. `what` names it in a message.
    pub fn number(self, column: usize, what: &str) -> Result<f64, Problem> {
        self.number_in(self.cell(column), what)
    }

    pub fn number_in(self, cell: &str, what: &str) -> Result<f64, Problem> {
        self.sheet.parse(cell).map_err(|why| {
            let expected = match why {
                NotANumber::Text => "a number",
                NotANumber::Ambiguous => {
                    "clear: its mark may be decimal or may group thousands; set decimal = \".\" or \",\" under [data]"
                }
            };
            self.problem(Cause::bad_value(what, cell, expected))
        })
    }

    /// The place whose coordinates are in two cells, in units of `metres` each.
    pub fn point(self, x: usize, y: usize, metres: f64) -> Result<Point, Problem> {
        let coordinate = |column, what| match self.number(column, what)? * metres {
            value if value.abs() <= limits::COORDINATE => Ok(value),
            _ => Err(self.problem(Cause::bad_value(what, self.cell(column), "within 1e10 m"))),
        };
        Ok(Point::new(coordinate(x, "x")?, coordinate(y, "y")?))
    }

    /// The whole number in a cell.
    pub fn whole(self, column: usize, what: &str) -> Result<i64, Problem> {
        match self.number(column, what)? {
            number if number.fract() == 0.0 => Ok(number as i64),
            _ => Err(self.problem(Cause::bad_value(what, self.cell(column), "a whole number"))),
        }
    }

    /// The whole number from 0 up in a cell.
    pub fn count(self, column: usize, what: &str) -> Result<u32, Problem> {
        let count = u32::try_from(self.whole(column, what)?).ok().filter(|&count| count as usize <= limits::FREQUENCY);
        count.ok_or_else(|| self.problem(Cause::bad_value(what, self.cell(column), "a whole number from 0 to 1e9")))
    }

    /// The label in a cell, which may not be empty.
    pub fn label(self, column: usize, what: &str) -> Result<&'a str, Problem> {
        Some(self.cell(column))
            .filter(|label| !label.is_empty())
            .ok_or_else(|| self.problem(Cause::layout(format!("the {what} is missing"))))
    }
}
