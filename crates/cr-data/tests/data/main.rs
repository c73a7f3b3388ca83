//! Tests of cr-data through its public interface.

mod arbitrary;
mod companions;
mod dates;
mod geometry;
#[cfg(feature = "gis")]
mod gis;
mod layouts;
mod mistakes;
mod output;
mod round_trips;
mod savings;
mod sessions;
mod summary;
mod support;
