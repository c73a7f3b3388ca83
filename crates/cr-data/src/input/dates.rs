//! Dates as cameras, tag readers and spreadsheets write them. The time of day plays no part.

use super::sheet::Row;
use crate::error::{Cause, Error};
use crate::spec::DateOrder;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];
/// Excel's number for 1970-01-01.
const EXCEL_EPOCH: i64 = 25_569;

/// A date as days from 1970-01-01, read with the day first and with the month first. At least one reading exists.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Date {
    day_first: Option<i64>,
    month_first: Option<i64>,
}

impl Date {
    pub fn parse(text: &str) -> Option<Self> {
        let certain = |day: Option<i64>| Self { day_first: day, month_first: day };
        let words: Vec<&str> = words(text)
            .filter(|word| !word.starts_with(char::is_alphabetic) || month_of(word).is_some())
            .take(8)
            .collect();
        let number = |word: &str| word.parse::<i64>().ok();
        let date = match *words.as_slice() {
            [digits, ..] if matches!(digits.len(), 8 | 12 | 14) && number(digits).is_some() => {
                certain(days(number(&digits[..4])?, number(&digits[4..6])?, number(&digits[6..8])?))
            }
            [serial] | [serial, _] if serial.len() == 5 => certain(Some(number(serial)? - EXCEL_EPOCH)),
            [year, month, day, ..] if year.len() == 4 && number(year).is_some() => {
                certain(days(number(year)?, number(month).or(month_of(month))?, number(day)?))
            }
            [month, day, _, _, _, year, ..] if month_of(month).is_some() && year.len() == 4 && words[2].len() < 4 => {
                certain(days(number(year)?, month_of(month)?, number(day)?))
            }
            [first, second, year, ..] => match (month_of(first), month_of(second), year_of(year)?) {
                (Some(month), _, year) => certain(days(year, month, number(second)?)),
                (_, Some(month), year) => certain(days(year, month, number(first)?)),
                (_, _, year) => {
                    let (first, second) = (number(first)?, number(second)?);
                    Self { day_first: days(year, second, first), month_first: days(year, first, second) }
                }
            },
            _ => return None,
        };
        date.day_first.or(date.month_first).map(|_| date)
    }

    pub fn day(self, order: DateOrder) -> Option<i64> {
        if order == DateOrder::Dmy { self.day_first } else { self.month_first }
    }

    /// The day, if it does not depend on the order.
    pub fn certain_day(self) -> Option<i64> {
        self.day_first.filter(|_| self.day_first == self.month_first)
    }
}

/// The runs of digits and the runs of letters.
fn words(text: &str) -> impl Iterator<Item = &str> {
    let mut rest = text;
    std::iter::from_fn(move || {
        rest = rest.trim_start_matches(|c: char| !c.is_ascii_digit() && !c.is_alphabetic());
        let digits = rest.chars().next()?.is_ascii_digit();
        let end = rest.find(|c: char| if digits { !c.is_ascii_digit() } else { !c.is_alphabetic() });
        let (word, after) = rest.split_at(end.unwrap_or(rest.len()));
        rest = after;
        Some(word)
    })
    .scan(0, |numbers, word| {
        *numbers += usize::from(word.starts_with(|c: char| c.is_ascii_digit()));
        // An unknown word between the day and the year may be a month in another language, and ends the date.
        let harmless =
            ["st", "nd", "rd", "th", "of"].contains(&word) || month_of(word).is_some() || *numbers != 1 || word == "T";
        (harmless || !word.starts_with(char::is_alphabetic)).then_some(word)
    })
}

fn month_of(word: &str) -> Option<i64> {
    let word = word.to_lowercase();
    (1..).zip(MONTHS).find(|(_, month)| word.len() >= 3 && month.starts_with(&word)).map(|(number, _)| number)
}

/// The month of a label such as `Mar`, `March 2021`, `3/2021` or `2021-Mar`, and its year if it has one.
pub(crate) fn month_and_year(text: &str) -> Option<(i64, Option<i64>)> {
    let words: Vec<&str> = text.split([' ', '-', '/', '_']).flat_map(words).collect();
    let dated = |month: &str, year: &str| {
        let number = || month.parse().ok().filter(|number| (1..=12).contains(number));
        Some((month_of(month).or_else(number)?, Some(year_of(year).filter(|_| year.len() == 4)?)))
    };
    match *words {
        [month] => Some((month_of(month)?, None)),
        [first, second] if !text.contains('.') => dated(first, second).or_else(|| dated(second, first)),
        _ => None,
    }
}

fn year_of(word: &str) -> Option<i64> {
    let year: i64 = word.parse().ok()?;
    match word.len() {
        4 => Some(year),
        2 => Some(year + if year < 69 { 2000 } else { 1900 }),
        _ => None,
    }
}

/// Days from 1970-01-01 in the Gregorian calendar, if there is such a date.
fn days(year: i64, month: i64, day: i64) -> Option<i64> {
    let leap = year % 4 == 0 && (year % 100 != 0 || year % 400 == 0);
    let lengths = [31, 28 + i64::from(leap), 31, 30, 31, 30, 31, 31, 30, 31, 30, 31];
    let month = usize::try_from(month).ok()?.checked_sub(1)?;
    let before = |year: i64| 365 * year + (year - 1) / 4 - (year - 1) / 100 + (year - 1) / 400;
    ((1..=*lengths.get(month)?).contains(&day) && (1000..=9999).contains(&year))
        .then(|| before(year) - before(1970) + lengths[..month].iter().sum::<i64>() + day - 1)
}

/// The order of day and month in a column of dates: that stated, or else the only one in which all can be read.
pub(crate) fn resolve_order(dates: &[(Row, &str, Date)], stated: Option<DateOrder>) -> Result<DateOrder, Error> {
    let against = |order| dates.iter().find(|(_, _, date)| date.day(order).is_none());
    match (stated, against(DateOrder::Dmy), against(DateOrder::Mdy)) {
        (Some(DateOrder::Dmy), Some((row, text, _)), _) | (Some(DateOrder::Mdy), _, Some((row, text, _))) => {
            Err(row.problem(Cause::bad_value("the date", text, "in the order that `date_order` states")).into())
        }
        (Some(order), ..) => Ok(order),
        (None, Some((row, text, _)), Some((other_row, other, _))) => {
            let reason =
                format!("{text} has its month first, but {other} on line {} has its day first", other_row.line());
            Err(row.problem(Cause::layout(reason)).into())
        }
        (None, Some(_), None) => Ok(DateOrder::Mdy),
        (None, None, Some(_)) => Ok(DateOrder::Dmy),
        (None, None, None) => match dates.iter().find(|(_, _, date)| date.certain_day().is_none()) {
            Some((row, text, _)) => Err(row.problem(Cause::AmbiguousDates { date: (*text).to_owned() }).into()),
            None => Ok(DateOrder::Dmy),
        },
    }
}
