//! Spatial capture-recapture likelihoods, closed and open, with exact gradients.
