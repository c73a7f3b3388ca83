//! Simulated populations and capture-recapture surveys.
