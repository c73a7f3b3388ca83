/// Why a formula could not be read, bound or evaluated.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is not a formula.
    #[error("cannot read the formula at character {position}: {problem}")]
    Syntax {
        /// Position of the fault, counting characters from 1.
        position: usize,
        /// What was wrong there.
        problem: String,
    },
    /// The formula exceeds a limit that guards time and memory.
    #[error("the formula has more than {limit} {what}")]
    TooLarge {
        /// What there is too much of.
        what: &'static str,
        /// The most that is allowed.
        limit: usize,
    },
    /// The table has no column of this name.
    #[error("there is no variable `{name}`{}", .nearest.as_ref().map(|n| format!("; did you mean `{n}`?")).unwrap_or_default())]
    UnknownVariable {
        /// The name in the formula.
        name: String,
        /// The most similar column, if any is close.
        nearest: Option<String>,
    },
    /// A variable is used in a way that its kind does not allow.
    #[error("`{variable}`: {problem}")]
    WrongKind {
        /// The variable's label.
        variable: String,
        /// What is wrong with its use.
        problem: String,
    },
    /// A factor has a value that the design has no column for.
    #[error("`{variable}` has no level {level} (its levels are {})", .levels.join(", "))]
    UnknownLevel {
        /// The variable's label.
        variable: String,
        /// The value met.
        level: String,
        /// The levels of the design.
        levels: Vec<String>,
    },
    /// A variable is missing, infinite or undefined in some row, as `log(x)` is at `x = 0`.
    #[error("`{variable}` is not a finite number where {at}")]
    NotFinite {
        /// The variable's label.
        variable: String,
        /// The values of the names that it is computed from.
        at: String,
    },
    /// A column or slice has the wrong length.
    #[error("{what} has {found} values where {expected} are needed")]
    Length {
        /// The column or slice.
        what: String,
        /// Its length.
        found: usize,
        /// The length needed.
        expected: usize,
    },
    /// The text names no link.
    #[error("unknown link `{0}`; the links are log, logit, loglog, cloglog, sin, identity and mlogit")]
    UnknownLink(String),
}

impl Error {
    pub(crate) fn check_length(what: &str, found: usize, expected: usize) -> Result<(), Self> {
        if found == expected { Ok(()) } else { Err(Self::Length { what: what.to_owned(), found, expected }) }
    }
}
