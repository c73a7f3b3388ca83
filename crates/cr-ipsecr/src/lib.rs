//! Spatial capture-recapture by simulation and inverse prediction.
