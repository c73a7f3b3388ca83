//! Fit capture-recapture models: specification, estimation, prediction and comparison.
