//! The spatial likelihood against a plain twin, on seeded random surveys that mix every part.

mod case;
mod properties;
mod twin;
mod twin_sightings;
