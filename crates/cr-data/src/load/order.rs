//! The order of the sessions: that of their labels, unless it is time that matters and the labels would mislead.

use rustc_hash::FxHashMap;

use crate::error::{Cause, Error};
use crate::input::{Date, month_and_year};
use crate::labels::shows_order;
use crate::read::{Reader, Records, Time};
use crate::spec::DateOrder;

/// Puts labels that are in natural order into the order of time. If that comes from `sessions`, the labels that it leaves
/// out have no place, and are returned.
pub(super) fn in_time<'a>(
    labels: &mut Vec<&'a str>,
    file: &Records,
    reader: &mut Reader,
) -> Result<Vec<&'a str>, Error> {
    let wanted = &reader.spec.sessions;
    let days = as_dates(labels, reader.spec.date_order).map_err(|cause| file.sheet.problem(cause))?;
    if days.is_none() && shows_order(labels) {
        return Ok(Vec::new());
    }
    let months: Option<Vec<_>> = labels.iter().map(|label| month_and_year(label)).collect();
    let dated_months = || months.as_ref()?.iter().map(|&(month, year)| Some(12 * year? + month)).collect();
    if let Some(times) = days.or_else(dated_months).or_else(|| earliest_days(labels, file)) {
        sort_by(labels, times);
    } else if !wanted.is_empty() {
        let place = |label: &&str| wanted.iter().position(|own| own == label);
        if !labels.iter().filter_map(place).is_sorted() {
            let left_out = labels.extract_if(.., |label| place(label).is_none()).collect();
            labels.sort_by_key(place);
            return Ok(left_out);
        }
    } else {
        months.into_iter().for_each(|months| sort_by(labels, months.iter().map(|&(month, _)| month).collect()));
        reader.warnings.push(file.sheet.problem(Cause::doubtful(format!(
            "the labels of the sessions do not show their order in time, which was taken to be {}; \
             list them in order under `sessions`",
            labels.join(", ")
        ))));
    }
    Ok(Vec::new())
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
