//! Tests that span the crates of the workspace; each folder of `tests/` is one suite.

/// The Rust on the manual's page for library users runs as documentation tests.
#[cfg(doctest)]
#[doc = include_str!("../../docs/library.md")]
struct LibraryPage;
