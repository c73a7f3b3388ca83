use serde::{Deserialize, Serialize};

/// How a factor of `k` levels is coded where the rest of the design already spans its mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Contrasts {
    /// Column `c` is 1 at level `c + 1`, so each coefficient is a difference from the first level.
    #[default]
    Treatment,
    /// Column `c` is 1 at level `c` and −1 at level `k`, so each coefficient is a difference from the mean.
    Sum,
    /// Column `c` is −1 at levels 1 to `c`, and `c` at level `c + 1`.
    Helmert,
    /// All `k` indicators.
    None,
}

impl Contrasts {
    /// What follows the variable's label in the name of each column.
    pub(crate) fn suffixes(self, levels: &[String]) -> Vec<String> {
        match self {
            Self::None => levels.to_vec(),
            Self::Treatment => levels.iter().skip(1).cloned().collect(),
            Self::Sum | Self::Helmert => (1..levels.len()).map(|column| column.to_string()).collect(),
        }
    }

    /// Visits the non-zero entries of a level's row, by rising column.
    pub(crate) fn entries(self, level: usize, levels: usize, mut visit: impl FnMut(usize, f64)) {
        match self {
            Self::None => visit(level, 1.0),
            Self::Treatment if level > 0 => visit(level - 1, 1.0),
            Self::Treatment => {}
            Self::Sum if level + 1 < levels => visit(level, 1.0),
            Self::Sum => (0..level).for_each(|column| visit(column, -1.0)),
            Self::Helmert => {
                if level > 0 {
                    visit(level - 1, level as f64);
                }
                (level..levels - 1).for_each(|column| visit(column, -1.0));
            }
        }
    }
}
