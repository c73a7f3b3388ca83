//! Standard errors and limits, for coefficients and for anything computed from them.

mod context;
mod covariance;
mod results;
mod solution;

pub(crate) use context::{Inference, Quantity};
pub(crate) use covariance::{Covariance, Linear, RANK_THRESHOLD};
pub use results::{Coefficient, Estimate, Estimates, Key, Row, Status};
pub(crate) use results::{Limits, Z};
pub(crate) use solution::{Criteria, Solution, check_c_hat};
