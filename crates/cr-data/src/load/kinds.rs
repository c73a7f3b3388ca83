//! Sharing a list of kinds of `detector` among the sessions.

use super::captures::for_kept;
use crate::error::{Cause, Error, Problems};
use crate::survey::DetectorKind;

/// The sessions of a capture file.
pub(super) struct Schedule<'a> {
    /// The labels of those kept.
    pub labels: &'a [&'a str],
    /// For each of those, whether `occasions` or usage gives its length. Otherwise it may outlast its records.
    pub is_known: &'a [bool],
    /// For each session that has a place in the order, whether it is kept.
    pub kept: &'a [bool],
    pub all_placed: bool,
}

impl Schedule<'_> {
    /// The kinds in each session kept: one, or one for each occasion. `lengths` has an entry for each of `kept`, and
    /// those that the list shows to be too short are raised.
    pub fn kinds(
        &self,
        list: &[DetectorKind],
        lengths: &mut [usize],
        warnings: &mut Problems,
    ) -> Result<Vec<Vec<DetectorKind>>, Error> {
        if list.len() < 2 {
            return Ok(vec![vec![list.first().copied().unwrap_or_default()]; self.labels.len()]);
        }
        let (given, own) = (list.len(), for_kept(self.kept, lengths.to_vec()));
        let (in_file, in_kept) = (lengths.iter().sum::<usize>(), own.iter().sum::<usize>());
        let longest = lengths.iter().copied().max().unwrap_or(0);
        if self.all_placed && given == in_file {
            return Ok(for_kept(self.kept, cut(list, lengths)));
        }
        let may_grow = self.is_known.contains(&false);
        let restarted = || own.iter().map(|&length| brief(&list[..length])).collect::<Vec<_>>();
        if given == in_kept {
            if given == longest && own.len() > 1 && (may_grow || restarted() != cut(list, &own)) {
                let reason = format!(
                    "has {given} kinds, which may run through the sessions that `sessions` keeps or start again in each; \
                     give one for each occasion of the whole file, and state `occasions`"
                );
                return Err(Cause::setting("detector", reason).into());
            }
            return Ok(cut(list, &own));
        }
        // A list that no session fills may as well be for a whole study whose sessions outlast their records.
        let is_alone = self.all_placed && lengths.len() == 1;
        let may_run_through = !is_alone && (given >= 2 * longest || (own.len() > 1 && given > in_kept));
        let longest_kept = own.iter().copied().max().unwrap_or(0);
        if given < longest_kept || (given != longest && given > longest_kept && (!may_grow || may_run_through)) {
            let whole =
                if own.len() > 1 { format!(", or {in_kept} for all the sessions in turn") } else { String::new() };
            let rule = format!(
                "one for each occasion of the longest session{whole}; state `occasions` if the last ones caught nothing"
            );
            return Err(Cause::wrong_length("kinds of `detector`", given, longest_kept, rule).into());
        }
        let (mut kinds, mut padded) = (Vec::new(), Vec::new());
        let of_kept = lengths.iter_mut().zip(self.kept).filter(|(_, kept)| **kept).map(|(length, _)| length);
        for ((length, &is_known), label) in of_kept.zip(self.is_known).zip(self.labels) {
            if !is_known && *length < given {
                padded.push(format!("session {label} end on occasion {length}"));
                *length = given;
            }
            kinds.push(brief(&list[..*length]));
        }
        if !padded.is_empty() {
            warnings.push(Cause::doubtful(format!(
                "the records of {}, but the {given} kinds of `detector` were all taken to be occasions that were sampled; \
                 state `occasions` to confirm or correct this",
                padded.join(" and those of ")
            )));
        }
        Ok(kinds)
    }
}

/// A list in runs of these lengths, which add up to its own.
fn cut(mut list: &[DetectorKind], lengths: &[usize]) -> Vec<Vec<DetectorKind>> {
    lengths.iter().map(|&length| brief(list.split_off(..length).unwrap_or_default())).collect()
}

/// The kinds of a session, as one if they are all alike.
fn brief(kinds: &[DetectorKind]) -> Vec<DetectorKind> {
    match kinds {
        [first, rest @ ..] if rest.iter().all(|kind| kind == first) => vec![*first],
        _ => kinds.to_vec(),
    }
}
