//! One of the equal shares into which replicates are dealt.

use std::fmt;
use std::str::FromStr;

use serde::{Deserialize, Serialize};

use crate::Error;

const MOST_SHARDS: usize = 100_000;

/// Share I of N, written `I/N`: the replicates I, I + N, I + 2N, …, counting from 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Shard {
    count: usize,
    number: usize,
}

impl Shard {
    /// All the replicates.
    pub const WHOLE: Self = Self { count: 1, number: 1 };

    /// Share `number`, from 1, of `count`.
    ///
    /// # Errors
    /// Unless 1 ≤ `number` ≤ `count` ≤ 100,000.
    pub fn new(number: usize, count: usize) -> Result<Self, Error> {
        if (1..=count).contains(&number) && count <= MOST_SHARDS {
            return Ok(Self { count, number });
        }
        Err(Error::setting("shard", format!("is {number}/{count}, but I/N needs 1 ≤ I ≤ N ≤ {MOST_SHARDS}")))
    }

    /// I.
    pub fn number(self) -> usize {
        self.number
    }

    /// N.
    pub fn count(self) -> usize {
        self.count
    }

    /// The shard, among as many as this one's, that has a replicate counted from 0.
    pub(super) fn holder_of(self, replicate: usize) -> Self {
        Self { number: replicate % self.count + 1, ..self }
    }

    pub(super) fn file_name(self) -> String {
        format!("part-{}-of-{}.txt", self.number, self.count)
    }

    pub(super) fn from_file_name(name: &str) -> Option<Self> {
        name.strip_prefix("part-")?.strip_suffix(".txt")?.replacen("-of-", "/", 1).parse().ok()
    }
}

impl fmt::Display for Shard {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{}/{}", self.number, self.count)
    }
}

impl FromStr for Shard {
    type Err = Error;

    fn from_str(text: &str) -> Result<Self, Error> {
        match text.split_once('/').map(|(number, count)| (number.trim().parse(), count.trim().parse())) {
            Some((Ok(number), Ok(count))) => Self::new(number, count),
            _ => Err(Error::setting("shard", format!("is `{text}`, but must be written I/N, such as 2/8"))),
        }
    }
}

impl TryFrom<String> for Shard {
    type Error = Error;

    fn try_from(text: String) -> Result<Self, Error> {
        text.parse()
    }
}

impl From<Shard> for String {
    fn from(shard: Shard) -> Self {
        shard.to_string()
    }
}
