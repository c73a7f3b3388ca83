//! Tests of the facade, through its public interface.

mod comparing;
mod examples;
mod inference;
mod jobs;
mod nonspatial;
mod open_data;
mod saving;
mod simulation;
mod spatial;
