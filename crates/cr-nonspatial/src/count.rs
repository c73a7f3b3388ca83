//! The term of a full likelihood for the number of animals detected.

use serde::{Deserialize, Serialize};
use statrs::function::gamma::{digamma, ln_gamma};

use crate::Error;

/// The distribution of the number of animals detected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Distribution {
    /// The size of the population is itself random, and the parameter is its mean.
    #[default]
    Poisson,
    /// The size of the population is fixed.
    Binomial,
}

/// `log Pr(n)` with its derivatives.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct CountTerm {
    /// The log probability.
    pub value: f64,
    /// Its derivative in the size of the population.
    pub d_population: f64,
    /// Its derivative in the chance of being detected.
    pub d_detected: f64,
}

impl Distribution {
    /// The log probability of detecting `n` of a `population` `N` whose members are each `detected` with chance `p`:
    ///
    /// - Poisson: `n log(N p) − N p − log n!`
    /// - binomial: `log Γ(N + 1) − log Γ(N − n + 1) − log n! + n log p + (N − n) log(1 − p)`, where `N` need not be
    ///   whole.
    ///
    /// # Errors
    /// [`Error::Infeasible`] if the probability is 0, or if `N < n` under the binomial.
    pub fn count_term(self, n: f64, population: f64, detected: f64) -> Result<CountTerm, Error> {
        let (n_log_p, n_over_p) = times_log(n, detected);
        let mut term = match self {
            Self::Poisson if population >= 0.0 => {
                let (n_log_size, n_over_size) = times_log(n, population);
                CountTerm {
                    value: n_log_size + n_log_p - population * detected,
                    d_population: n_over_size - detected,
                    d_detected: n_over_p - population,
                }
            }
            Self::Binomial if population >= n => {
                let (falling, d_falling) = log_falling_factorial(population, n);
                let log_missed = (-detected).ln_1p();
                let (of_missed, by_missed) = if population == n {
                    (0.0, 0.0)
                } else {
                    ((population - n) * log_missed, (population - n) / (1.0 - detected))
                };
                CountTerm {
                    value: falling + n_log_p + of_missed,
                    d_population: d_falling + log_missed,
                    d_detected: n_over_p - by_missed,
                }
            }
            _ => return Err(Error::Infeasible),
        };
        term.value -= ln_gamma(n + 1.0);
        if term.value.is_finite() && n >= 0.0 { Ok(term) } else { Err(Error::Infeasible) }
    }
}

/// `count · log x` and its derivative in `x`, both 0 for a count of 0.
pub(crate) fn times_log(count: f64, x: f64) -> (f64, f64) {
    if count == 0.0 { (0.0, 0.0) } else { (count * x.ln(), count / x) }
}

/// `log Γ(N + 1) − log Γ(N − n + 1)` and its derivative in `N`. For a large `N − n` the two terms all but cancel, so
/// their Stirling series are subtracted term by term.
fn log_falling_factorial(population: f64, n: f64) -> (f64, f64) {
    let (upper, lower) = (population + 1.0, population - n + 1.0);
    if lower < 1e4 {
        return (ln_gamma(upper) - ln_gamma(lower), digamma(upper) - digamma(lower));
    }
    let log_ratio = (n / lower).ln_1p();
    let gap = n / (upper * lower);
    let value = (lower - 0.5) * log_ratio + n * (upper.ln() - 1.0) - gap / 12.0;
    (value, log_ratio + gap * (0.5 + (1.0 / upper + 1.0 / lower) / 12.0))
}
