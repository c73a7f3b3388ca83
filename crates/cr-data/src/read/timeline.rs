//! Counting occasions through a study of which `sessions` may keep only a part.

use std::collections::BTreeSet;

use crate::covariates::Covariates;
use crate::error::{Cause, Error};

/// Where the occasions that are kept lie among those of the capture file.
pub(crate) struct Timeline {
    /// The position in the file of each occasion kept.
    places: Vec<usize>,
    /// The occasions of the file, unless some of its sessions have no place in time.
    total: Option<usize>,
    /// The occasions of the longest session in the file, and of the longest kept.
    longest: (usize, usize),
}

impl Timeline {
    /// From the length of each session that has a place, whether it is kept, and how many were dropped in all.
    pub fn new(lengths: &[usize], kept: &[bool], dropped: usize) -> Self {
        let flags = lengths.iter().zip(kept).flat_map(|(&length, &kept)| std::iter::repeat_n(kept, length));
        let places = flags.enumerate().filter(|&(_, kept)| kept).map(|(place, _)| place).collect();
        let all_placed = kept.iter().filter(|kept| !**kept).count() == dropped;
        let longest_kept = lengths.iter().zip(kept).filter(|(_, kept)| **kept).map(|(&length, _)| length).max();
        let longest = (lengths.iter().copied().max().unwrap_or(0), longest_kept.unwrap_or(0));
        Self { places, total: all_placed.then(|| lengths.iter().sum()), longest }
    }

    /// The positions of the occasions kept, if a table with these `numbers` (from 1) counts through the whole file.
    pub fn places_for(&self, numbers: &BTreeSet<usize>) -> Result<Option<&[usize]>, Cause> {
        let (kept, last) = (self.places.len(), numbers.last().copied().unwrap_or(0));
        let readings_agree = self.total.is_some() && self.places.iter().copied().eq(0..kept);
        if readings_agree || last <= kept {
            return Ok(None);
        }
        let names_places = numbers.iter().copied().eq(self.places.iter().map(|place| place + 1));
        let whole = match self.total {
            Some(total) if last == total || names_places => return Ok(Some(&self.places)),
            Some(total) => format!("the capture file has {total}"),
            None => "the sessions that it drops have no place in time".to_owned(),
        };
        Err(Cause::layout(format!(
            "the occasions run to {last}, but `sessions` keeps {kept} and {whole}, so it is unclear where they count from; \
             add a `session` column, or give rows for just the occasions kept, or state the `occasions` of every session"
        )))
    }

    /// Covariates of occasions, less the rows that only dropped sessions need. Sessions that `may_share` can have one row
    /// for each occasion of the longest.
    pub fn select(&self, table: Covariates, may_share: bool) -> Result<Covariates, Error> {
        let (rows, (longest, longest_kept)) = (table.rows(), self.longest);
        if Some(rows) == self.total {
            return Ok(table.select(&self.places));
        }
        if !may_share || rows != longest || rows == longest_kept {
            return Ok(table);
        }
        if rows == self.places.len() {
            let reason = format!(
                "has {rows} rows, which may run through the sessions that `sessions` keeps or start again in each; give \
                 a row for each occasion of the whole file, or a file with a `session` column"
            );
            return Err(Cause::setting("occasion_covariates", reason).into());
        }
        Ok(table.select(&(0..longest_kept).collect::<Vec<_>>()))
    }
}
