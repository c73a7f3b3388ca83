//! Tests that span the crates of the workspace; each folder of `tests/` is one suite.
