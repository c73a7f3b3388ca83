//! The parts of the non-spatial likelihoods, against plain sums and arithmetic by hand.

mod likelihood;
mod summaries;
