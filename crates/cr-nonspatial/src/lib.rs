//! Cormack-Jolly-Seber, Jolly-Seber and Pradel likelihoods with exact gradients.
