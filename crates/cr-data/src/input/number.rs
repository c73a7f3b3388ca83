//! Numbers as different countries write them.

use std::borrow::Cow;

use crate::spec::DecimalMark;

/// The wide forms of signs, marks and digits, which East Asian keyboards type.
const FULL_WIDTH: std::ops::RangeInclusive<char> = '＋'..='９';

/// Why a cell gave no number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum NotANumber {
    Text,
    /// As `1,234`, where nothing else in the file says whether the mark groups thousands.
    Ambiguous,
}

/// What a file means by a lone point or comma that is followed by exactly three digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Notation {
    point: Meaning,
    comma: Meaning,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Meaning {
    Decimal,
    Thousands,
    Unknown,
}

impl Notation {
    pub const POINT: Self = Self { point: Meaning::Decimal, comma: Meaning::Thousands };
    const COMMA: Self = Self { point: Meaning::Thousands, comma: Meaning::Decimal };

    pub fn stated(mark: DecimalMark) -> Self {
        if mark == DecimalMark::Point { Self::POINT } else { Self::COMMA }
    }

    /// Judges from the cells that can be read in only one way. Semicolons between cells suggest decimal commas.
    pub fn infer<'a>(cells: impl Iterator<Item = &'a str>, semicolons: bool) -> Self {
        let (mut point, mut comma) = (false, false);
        for cell in cells.filter(|cell| cell.contains(['.', ','])) {
            match (
                Self::POINT.parse(cell).is_ok_and(|_| fits(cell, '.')),
                Self::COMMA.parse(cell).is_ok_and(|_| fits(cell, ',')),
            ) {
                (true, false) => point = true,
                (false, true) => comma = true,
                _ => {}
            }
        }
        match (point, comma) {
            (true, false) => Self::POINT,
            (false, true) => Self::COMMA,
            (false, false) if semicolons => Self { point: Meaning::Unknown, comma: Meaning::Decimal },
            _ => Self { point: Meaning::Decimal, comma: Meaning::Unknown },
        }
    }

    pub fn parse(self, cell: &str) -> Result<f64, NotANumber> {
        if let Some(value) = plain(cell).filter(|_| self.point == Meaning::Decimal || !is_grouped(cell, '.')) {
            return Ok(value);
        }
        if cell.contains(|c| FULL_WIDTH.contains(&c)) {
            let narrow = |c: char| if FULL_WIDTH.contains(&c) { char::from((c as u32 - 0xfee0) as u8) } else { c };
            return self.parse(&cell.chars().map(narrow).collect::<String>());
        }
        if !cell.ends_with(|c: char| c.is_ascii_digit()) || cell.len() > 60 {
            return Err(NotANumber::Text);
        }
        let cell =
            cell.replace(['\u{2212}', '\u{2013}'], "-").replace(['\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'], " ");
        for (mark, other, meaning) in [('.', ',', self.point), (',', '.', self.comma)] {
            if is_grouped(&cell, mark) && cell.matches(mark).count() == 1 {
                let decimal = match meaning {
                    Meaning::Decimal => mark,
                    Meaning::Thousands => other,
                    Meaning::Unknown => return Err(NotANumber::Ambiguous),
                };
                return with_decimal(&cell, decimal).ok_or(NotANumber::Text);
            }
        }
        with_decimal(&cell, '.').or_else(|| with_decimal(&cell, ',')).ok_or(NotANumber::Text)
    }
}

/// A decimal `cell` that has this `value`, with a point for its mark and no trailing zeros. Any other is as it is.
pub(crate) fn without_trailing_zeros(cell: &str, value: Option<f64>) -> Cow<'_, str> {
    let is_digits = |text: &str| text.bytes().all(|byte| byte.is_ascii_digit());
    let Some((whole, fraction)) = cell.split_once(['.', ',']) else { return cell.into() };
    if value.is_none() || !is_digits(whole.trim_start_matches(['-', '+'])) || !is_digits(fraction) {
        return cell.into();
    }
    let short = match fraction.trim_end_matches('0') {
        "" => whole.to_owned(),
        fraction => format!("{whole}.{fraction}"),
    };
    // The mark may group thousands.
    if plain(&short) == value { short.into() } else { cell.into() }
}

fn plain(cell: &str) -> Option<f64> {
    cell.parse().ok().filter(|value: &f64| value.is_finite())
}

fn fits(cell: &str, decimal: char) -> bool {
    with_decimal(&cell.replace('\u{2212}', "-").replace(['\u{a0}', '\u{202f}'], " "), decimal).is_some()
}

/// Reads a number whose decimal mark is known, and whose thousands may be grouped by the other mark or by spaces.
fn with_decimal(cell: &str, decimal: char) -> Option<f64> {
    let (whole, fraction) = cell.split_once(decimal).unwrap_or((cell, ""));
    let separator = [if decimal == '.' { ',' } else { '.' }, ' '].into_iter().find(|&mark| whole.contains(mark));
    let whole = match separator {
        Some(mark) => is_grouped(whole, mark).then(|| whole.replace(mark, ""))?,
        None => whole.to_owned(),
    };
    if fraction.is_empty() { plain(&whole) } else { plain(&format!("{whole}.{fraction}")) }
}

/// Whether the text is digits in groups of three, as `-12,345,678`.
fn is_grouped(text: &str, mark: char) -> bool {
    let mut groups = text.trim_start_matches(['-', '+']).split(mark);
    let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
    let leads = |group: &str| (1..=3).contains(&group.len()) && digits(group) && !group.starts_with('0');
    text.contains(mark) && groups.next().is_some_and(leads) && groups.all(|group| group.len() == 3 && digits(group))
}
