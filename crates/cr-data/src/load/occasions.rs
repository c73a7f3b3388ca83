//! The occasion of each record, and how many a session has.

use super::animals::Entry;
use crate::error::{Cause, Error, Problems};
use crate::input::Date;
use crate::limits;
use crate::read::{Reader, Record, Time};

/// The records of one session, with their dates turned into occasions.
pub(super) fn timed_entries<'r, 'a>(
    records: &[&'r Record<'a>],
    session: usize,
    first_day: Option<&String>,
    reader: &Reader,
    problems: &mut Problems,
) -> Result<Vec<Entry<'r, 'a>>, Error> {
    let length = reader.spec.occasion_days.unwrap_or(1.0);
    if !(1.0..1e6).contains(&length) {
        return Err(
            Cause::bad_value("`occasion_days`", length, "1 or more, since the time of day plays no part").into()
        );
    }
    let stated = first_day.map(|text| {
        let date = Date::parse(text).and_then(|date| date.certain_day().or_else(|| date.day(reader.spec.date_order?)));
        date.ok_or_else(|| Cause::bad_value("`first_day`", text, "a date written as 2024-03-31"))
    });
    let days = records.iter().filter_map(|record| if let Time::Day(day) = record.time { Some(day) } else { None });
    let first = stated.transpose()?.or(days.min()).unwrap_or(0);
    let entry = |&record: &&'r Record<'a>| {
        let occasion = match record.time {
            Time::Occasion(occasion) => Ok(occasion),
            Time::Day(day) => match ((day - first) as f64 / length).floor() {
                ..0.0 => Err(Cause::layout(format!("this record is {} days before `first_day`", first - day))),
                occasion if occasion < limits::OCCASIONS as f64 => Ok(occasion as u32),
                occasion => {
                    let what = format!("occasion {}, {} days after the first,", occasion + 1.0, day - first);
                    Err(Cause::limit(what, limits::OCCASIONS, "check the dates, or raise `occasion_days`"))
                }
            },
        };
        Some(Entry::new(record, session as u32, problems.note(occasion.map_err(|cause| record.row.problem(cause)))?))
    };
    Ok(records.iter().filter_map(entry).collect())
}

/// The occasions up to the last record. A session has at least one.
pub(super) fn span(entries: &[Entry]) -> usize {
    entries.iter().map(|entry| entry.detection.occasion as usize + 1).max().unwrap_or(1)
}

/// A run of empty occasions is doubtful if, at the mean rate of the session, it would have held so many detections.
const MISSED: f64 = 20.0;

/// The number of occasions that the records show, with a warning if a run of them is too empty to have been sampled.
pub(super) fn last_occasion(entries: &[Entry], reader: &mut Reader) -> usize {
    let mut sorted: Vec<&Entry> = entries.iter().collect();
    sorted.sort_by_key(|entry| entry.detection.occasion);
    let Some(last) = sorted.last() else { return 1 };
    let end = last.detection.occasion;
    let empty_before = |at: usize| {
        at.checked_sub(1).map_or(0, |before| sorted[before].detection.occasion + 1)..sorted[at].detection.occasion
    };
    let widest = (0..sorted.len()).max_by_key(|&at| empty_before(at).len()).unwrap_or(0);
    let (gap, after) = (empty_before(widest), sorted[widest]);
    let is_stray = gap.end == end && gap.start > 0 && end > 2 * gap.start + 2;
    let is_unlikely = (gap.len() * sorted.len()) as f64 > MISSED * f64::from(end + 1);
    if (is_stray || is_unlikely) && !after.record.is_placeholder() {
        // The side with fewer records is the likelier slip.
        let odd = if (1..sorted.len() / 2).contains(&widest) { sorted[widest - 1] } else { after };
        let empty = match gap.len() {
            1 => format!("occasion {}", gap.end),
            _ => format!("occasions {} to {}", gap.start + 1, gap.end),
        };
        let reason = format!(
            "this record is on occasion {}, and session {} has none on {empty}, time that still counts as sampled; correct or \
             renumber the records, or give the detectors' usage, or if that is right, state `occasions`",
            odd.detection.occasion + 1,
            odd.record.session
        );
        reader.warnings.push(odd.record.row.problem(Cause::doubtful(reason)));
    }
    end as usize + 1
}

/// Warns if dated records end before the usage does, since it may as well be the first occasions that caught nothing.
pub(super) fn note_unanchored(entries: &[Entry], occasions: usize, reader: &mut Reader) {
    let Some(first) = entries.iter().min_by_key(|entry| entry.detection.occasion) else { return };
    let span = span(entries);
    if matches!(first.record.time, Time::Day(_)) && span < occasions {
        reader.warnings.push(first.record.row.problem(Cause::doubtful(format!(
            "the dates span {span} occasions and the usage {occasions}; this earliest record was taken to be on the first, \
             so state `first_day` if sampling began before it"
        ))));
    }
}
