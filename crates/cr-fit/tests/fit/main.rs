//! Tests of the facade, through its public interface.

mod companions;
mod comparing;
mod examples;
mod inference;
mod jobs;
mod nonspatial;
mod open_data;
mod saving;
mod search;
mod simulation;
mod spatial;
