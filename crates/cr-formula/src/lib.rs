//! R-style formulas, design matrices and link functions.
//!
//! A formula passes through three stages. [`Formula`] is its syntax, expanded into terms. A [`Design`] is that formula
//! bound to the kinds and levels of a [`Table`], so that later rows cannot recode a factor. A [`DesignMatrix`] holds
//! rows of the design; with a [`Link`] it turns coefficients into real values and carries a gradient back.
//!
//! ```
//! use cr_formula::{Design, Formula, Link, Table};
//!
//! let table = Table::new().text("sex", ["F", "M", "M"]).numeric("mass", [21.0, 24.0, 30.0]);
//! let formula: Formula = "phi ~ sex + log(mass)".parse()?;
//! let design = Design::new(&formula, &table)?;
//! assert_eq!(design.coefficient_names("phi"), ["phi", "phi.sexM", "phi.log(mass)"]);
//!
//! let survival = design.matrix(&table)?.real_values(Link::Logit, &[0.0, 1.0, 0.0])?;
//! assert_eq!(survival[0], 0.5);
//! # Ok::<(), cr_formula::Error>(())
//! ```
//!
//! The syntax is that of Wilkinson and Rogers (1973) as R reads it. Splines, `poly()` and offsets are not supported.

mod call;
mod contrasts;
mod design;
mod error;
mod formula;
mod link;
mod matrix;
mod table;
mod token;
mod variable;

pub use ndarray;

pub use contrasts::Contrasts;
pub use design::{Design, Term};
pub use error::Error;
pub use formula::Formula;
pub use link::Link;
pub use matrix::DesignMatrix;
pub use table::Table;
