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

/// The number of occasions that the records show, with a warning if the last stands far from the others.
pub(super) fn last_occasion(entries: &[Entry], reader: &mut Reader) -> usize {
    let Some(last) = entries.iter().max_by_key(|entry| entry.detection.occasion) else { return 1 };
    let end = last.detection.occasion;
    let before = entries.iter().map(|entry| entry.detection.occasion).filter(|&occasion| occasion < end).max();
    if let Some(before) = before.filter(|&before| end > 2 * before + 4 && !last.record.is_placeholder()) {
        let reason = format!(
            "this record is on occasion {}, and there is none after occasion {} before it; if that is right, state `occasions`",
            end + 1,
            before + 1
        );
        reader.warnings.push(last.record.row.problem(Cause::doubtful(reason)));
    }
    end as usize + 1
}
