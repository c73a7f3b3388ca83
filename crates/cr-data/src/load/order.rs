//! The order of the sessions: that of their labels, unless it is time that matters and the labels would mislead.

use rustc_hash::FxHashMap;

use crate::error::{Cause, Error};
use crate::input::{Date, month_and_year};
use crate::labels::as_decimals;
use crate::read::{Reader, Records, Time};
use crate::spec::DateOrder;

/// Puts sorted labels into the order of time. If that comes from `sessions`, the labels that it leaves
/// out have no place, and are returned.
pub(super) fn in_time<'a>(
    labels: &mut Vec<&'a str>,
    file: &Records,
    reader: &mut Reader,
) -> Result<Vec<&'a str>, Error> {
    let wanted = &reader.spec.sessions;
    let days = as_dates(labels, reader.spec.date_order).map_err(|cause| file.sheet.problem(cause))?;
    let months: Option<Vec<_>> = labels.iter().map(|label| month_and_year(label)).collect();
    let dated_months = || months.as_ref()?.iter().map(|&(month, year)| Some(12 * year? + month)).collect();
    let is_evident = days.is_none() && shows_order(labels);
    let times = if is_evident { None } else { days.or_else(dated_months).or_else(|| earliest_days(labels, file)) };
    let is_known = is_evident || times.is_some();
    times.into_iter().for_each(|times| sort_by(labels, times));
    let place = |label: &&str| wanted.iter().position(|own| own == label);
    let reason = match (is_known, labels.iter().filter_map(place).is_sorted()) {
        (false, false) => {
            let left_out = labels.extract_if(.., |label| place(label).is_none()).collect();
            labels.sort_by_key(place);
            return Ok(left_out);
        }
        (true, false) => "`sessions` only selects, since the data show the order in time, which is",
        (false, true) if wanted.is_empty() => {
            months.into_iter().for_each(|months| sort_by(labels, months.iter().map(|&(month, _)| month).collect()));
            "the labels of the sessions do not show their order in time, so list them in order under `sessions`; it was taken to be"
        }
        _ => return Ok(Vec::new()),
    };
    reader.warnings.push(file.sheet.problem(Cause::doubtful(format!("{reason} {}", labels.join(", ")))));
    Ok(Vec::new())
}

/// Whether sorted labels are evidently in order of time.
pub(crate) fn shows_order(labels: &[impl AsRef<str>]) -> bool {
    if let Some(values) = as_decimals(labels.iter().map(AsRef::as_ref)) {
        return values.is_sorted_by(|a, b| a < b);
    }
    labels.windows(2).all(|pair| follows(pair[0].as_ref(), pair[1].as_ref()))
}

/// Whether the second label first differs in a greater number or the next letter, and nothing in them says otherwise.
fn follows(earlier: &str, later: &str) -> bool {
    fn runs(label: &str) -> impl Iterator<Item = &[u8]> {
        let kind = |byte: &u8| (byte.is_ascii_digit(), byte.is_ascii_alphabetic() || !byte.is_ascii());
        label.as_bytes().chunk_by(move |a, b| kind(a) == kind(b))
    }
    let number = |run: &[u8]| str::from_utf8(run).ok()?.parse::<u128>().ok();
    let is_month = |run: &[u8]| str::from_utf8(run).is_ok_and(|word| month_and_year(word).is_some());
    let mut differences = runs(earlier).zip(runs(later)).filter(|(a, b)| !a.eq_ignore_ascii_case(b));
    let steps_on = differences.next().is_none_or(|(a, b)| match (number(a).zip(number(b)), a, b) {
        // Years of two digits wrap round at the turn of a century.
        (Some((from, to)), ..) => a.len() != 2 || b.len() != 2 || to < from + 50,
        (None, [a], [b]) => a.to_ascii_lowercase().checked_add(1) == Some(b.to_ascii_lowercase()),
        _ => false,
    });
    let falls = earlier.parse::<f64>().ok().zip(later.parse::<f64>().ok()).is_some_and(|(a, b)| a > b);
    steps_on && !falls && !differences.any(|(a, _)| a.len() == 4 && number(a).is_some() || is_month(a))
}

fn sort_by(labels: &mut [&str], times: Vec<i64>) {
    let time: FxHashMap<&str, i64> = labels.iter().copied().zip(times).collect();
    labels.sort_by_key(|label| time[label]);
}

/// The day of each label, if all are dates and not plain numbers.
fn as_dates(labels: &[&str], stated: Option<DateOrder>) -> Result<Option<Vec<i64>>, Cause> {
    let date = |label: &&str| Date::parse(label).filter(|_| label.parse::<f64>().is_err());
    let Some(dates) = labels.iter().map(date).collect::<Option<Vec<_>>>() else { return Ok(None) };
    let read = |order| dates.iter().map(|date| date.day(order)).collect::<Option<Vec<_>>>();
    let agree = |a: &[i64], b: &[i64]| (0..a.len()).all(|i| (0..i).all(|j| (a[i] < a[j]) == (b[i] < b[j])));
    match (stated, read(DateOrder::Dmy), read(DateOrder::Mdy)) {
        (Some(order), ..) => Ok(read(order)),
        (None, Some(a), Some(b)) if !agree(&a, &b) => Err(Cause::AmbiguousDates { date: labels[0].to_owned() }),
        (None, a, b) => Ok(a.or(b)),
    }
}

/// The day of each session's earliest record, if all have one.
fn earliest_days(labels: &[&str], file: &Records) -> Option<Vec<i64>> {
    let mut earliest = FxHashMap::default();
    for record in &file.records {
        let Time::Day(day) = record.time else { return None };
        earliest.entry(record.session).and_modify(|first: &mut i64| *first = day.min(*first)).or_insert(day);
    }
    labels.iter().map(|label| earliest.get(label).copied()).collect()
}
