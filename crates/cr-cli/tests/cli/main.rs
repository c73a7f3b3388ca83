//! Tests that run the `cr` command.

mod analysis;
mod data;
#[cfg(all(unix, feature = "plot"))]
mod docs;
#[cfg(feature = "plot")]
mod report;
mod shell;
mod simulation;
mod support;
