//! The `cr` command.

fn main() {}
