//! Tables of results, for the terminal and as CSV.

use std::fmt;

use unicode_width::UnicodeWidthStr;

/// One cell. Text, counts, `f64` and `Option`s of these convert into it.
#[derive(Clone, Debug, PartialEq)]
pub enum Cell {
    /// Text, set to the left.
    Text(String),
    /// Text that the cell above already shows. Only CSV repeats it.
    Ditto(String),
    /// A number, and how it is shown.
    Number(f64, String),
    /// No value, shown as a dash.
    Missing,
}

impl Cell {
    /// A number with so many decimals, or in powers of ten if that would be long or hide it.
    pub fn fixed(value: impl Into<Option<f64>>, decimals: usize) -> Self {
        match value.into().filter(|value| value.is_finite()) {
            Some(value) if value.abs() >= 1e9 || (decimals > 7 && value != 0.0) => {
                Self::Number(value, format!("{value:.2e}"))
            }
            Some(value) => {
                let text = format!("{value:.*}", decimals.min(7));
                let is_zero = !text.contains(|digit| matches!(digit, '1'..='9'));
                Self::Number(value, if is_zero { text.replace('-', "") } else { text })
            }
            None => Self::Missing,
        }
    }

    /// The text for a reader.
    pub fn shown(&self) -> String {
        match self {
            Self::Text(text) => text.replace(char::is_control, " "),
            Self::Ditto(_) => String::new(),
            Self::Number(_, text) => text.clone(),
            Self::Missing => "-".to_owned(),
        }
    }

    /// Numbers in full. Text that a spreadsheet would run as a formula gets an apostrophe.
    fn csv(&self) -> String {
        match self {
            Self::Number(value, _) if *value != 0.0 && !(1e-5..1e15).contains(&value.abs()) => format!("{value:e}"),
            Self::Number(value, _) => value.to_string(),
            Self::Missing => "NA".to_owned(),
            Self::Text(text) | Self::Ditto(text) => {
                let guard = if text.trim_start_matches(' ').starts_with(['=', '+', '-', '@', '\t', '\r', '\n']) {
                    "'"
                } else {
                    ""
                };
                match text.contains([',', ';', '"', '\n', '\r', '\t']) {
                    true => format!("\"{guard}{}\"", text.replace('"', "\"\"")),
                    false => format!("{guard}{text}"),
                }
            }
        }
    }
}

/// How many decimals give a number so many significant digits.
pub fn decimals(value: f64, digits: i32) -> usize {
    if value == 0.0 { 0 } else { (digits - 1).saturating_sub(value.abs().log10().floor() as i32).max(0) as usize }
}

/// A number to four significant digits, less trailing zeros.
pub fn number(value: f64) -> String {
    let text = Cell::from(value).shown();
    if text.contains('.') && !text.contains('e') {
        text.trim_end_matches('0').trim_end_matches('.').to_owned()
    } else {
        text
    }
}

impl From<f64> for Cell {
    fn from(value: f64) -> Self {
        Self::fixed(value, decimals(value, 4))
    }
}

impl From<u64> for Cell {
    fn from(count: u64) -> Self {
        Self::Number(count as f64, count.to_string())
    }
}

impl From<usize> for Cell {
    fn from(count: usize) -> Self {
        (count as u64).into()
    }
}

impl From<String> for Cell {
    fn from(text: String) -> Self {
        Self::Text(text)
    }
}

impl From<&str> for Cell {
    fn from(text: &str) -> Self {
        Self::Text(text.to_owned())
    }
}

impl<T: Into<Self>> From<Option<T>> for Cell {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Missing, Into::into)
    }
}

/// Rows under headings. It displays with numbers aligned on their points, and without columns that are blank.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    headings: Vec<String>,
    rows: Vec<Vec<Cell>>,
}

/// A column ready to be shown.
pub struct Column {
    pub heading: String,
    pub is_numeric: bool,
    pub cells: Vec<String>,
}

impl Table {
    pub fn new(headings: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { headings: headings.into_iter().map(Into::into).collect(), rows: Vec::new() }
    }

    /// Adds a row. A short one ends in blanks.
    pub fn row(&mut self, cells: impl IntoIterator<Item = Cell>) {
        self.rows.push(cells.into_iter().chain(std::iter::repeat("".into())).take(self.headings.len()).collect());
    }

    pub fn is_empty(&self) -> bool {
        self.rows.is_empty()
    }

    /// The columns that hold anything.
    pub fn columns(&self) -> Vec<Column> {
        let column = |(at, heading): (usize, &String)| Column {
            heading: heading.replace(char::is_control, " "),
            is_numeric: self.rows.iter().any(|row| matches!(row[at], Cell::Number(..) | Cell::Missing)),
            cells: self.rows.iter().map(|row| row[at].shown()).collect(),
        };
        self.headings
            .iter()
            .enumerate()
            .map(column)
            .filter(|column| column.cells.iter().any(|cell| !cell.is_empty()))
            .collect()
    }

    pub fn to_csv(&self) -> String {
        let line = |cells: &[Cell]| cells.iter().map(Cell::csv).collect::<Vec<_>>().join(",") + "\n";
        let headings: Vec<Cell> = self.headings.iter().map(|heading| heading.as_str().into()).collect();
        std::iter::once(&headings).chain(&self.rows).map(|cells| line(cells)).collect()
    }
}

impl Column {
    /// Pads numbers on the right, with spaces as wide as a point and a digit, so that their points line up.
    pub fn aligned(mut self, point: char, digit: char) -> Self {
        let fraction = |cell: &str| cell.find('.').map_or(0, |point| cell[point..].width());
        let longest = self.cells.iter().map(|cell| fraction(cell)).max().filter(|_| self.is_numeric).unwrap_or(0);
        for cell in self.cells.iter_mut().filter(|cell| !cell.is_empty()) {
            cell.extend((fraction(cell)..longest).map(|place| if place == 0 { point } else { digit }));
        }
        self
    }

    /// The heading and cells, padded to one width.
    fn padded(mut self) -> Vec<String> {
        self.cells.insert(0, self.heading);
        let width = self.cells.iter().map(|cell| cell.width()).max().unwrap_or(0);
        let pad = |cell: String| match " ".repeat(width - cell.width()) {
            gap if self.is_numeric => gap + &cell,
            gap => cell + &gap,
        };
        self.cells.into_iter().map(pad).collect()
    }
}

impl fmt::Display for Table {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let columns: Vec<Vec<String>> =
            self.columns().into_iter().map(|column| column.aligned(' ', ' ').padded()).collect();
        (0..=self.rows.len()).try_for_each(|row| {
            writeln!(out, "{}", columns.iter().fold(String::new(), |line, cells| line + "  " + &cells[row]).trim_end())
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn numbers_line_up_on_their_points_and_blank_columns_go() {
        let mut table = Table::new(["name", "note", "value"]);
        table.row(["田".into(), "".into(), 0.25.into()]);
        table.row(["sigma".into(), "".into(), 31.416.into()]);
        table.row(["z".into(), "".into(), f64::NAN.into()]);
        assert_eq!(table.to_string(), "  name     value\n  田      0.2500\n  sigma  31.42\n  z       -\n");
    }

    #[test]
    fn csv_keeps_labels_as_text_and_numbers_in_full() {
        let mut table = Table::new(["=label", "value"]);
        table.row(["=SUM(1,2)".into(), (-1.0 / 3.0).into()]);
        table.row([Cell::Ditto("@a".into()), Cell::Missing]);
        assert_eq!(table.to_csv(), "'=label,value\n\"'=SUM(1,2)\",-0.3333333333333333\n'@a,NA\n");
    }
}
