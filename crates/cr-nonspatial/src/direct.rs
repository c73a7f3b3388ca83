//! The closed-form Jolly-Seber estimates.

use serde::Serialize;

use crate::{MArray, SessionCounts};

/// One direct estimate. What the counts do not determine is `None`.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DirectEstimate {
    /// The session, from 1.
    pub session: usize,
    /// The value.
    pub estimate: Option<f64>,
    /// Its standard error.
    pub se: Option<f64>,
}

/// The estimates of Jolly (1965) with the bias adjustments of Seber (1982), each with a row for every session.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct DirectEstimates {
    /// `p = m / M`, where `M = m + (R + 1) z / (r + 1)` is the number marked.
    pub p: Vec<DirectEstimate>,
    /// `N = (n + 1) M / (m + 1)`.
    #[serde(rename = "N")]
    pub population: Vec<DirectEstimate>,
    /// `phi = M[j+1] / (M − m + R)`, for the whole interval. It may exceed 1.
    pub phi: Vec<DirectEstimate>,
    /// `B = N[j+1] − phi (N − n + R)`: the recruits over the interval.
    #[serde(rename = "B")]
    pub recruits: Vec<DirectEstimate>,
}

/// The quantities of one session from which the estimates are made.
#[derive(Clone, Copy)]
struct Terms {
    n: f64,
    m: f64,
    z: f64,
    released: f64,
    /// `M`.
    marked: f64,
    /// `M − m + R`.
    at_large: f64,
    /// `1/r − 1/R`.
    w: f64,
    /// `N`.
    size: f64,
    /// `1 − M/N`.
    unmarked: f64,
}

impl Terms {
    fn new(counts: &SessionCounts) -> Self {
        let [n, m, z, r, released] =
            [counts.caught, counts.marked, counts.missed, counts.recaptured, counts.released].map(|count| count as f64);
        let marked = m + (released + 1.0) * z / (r + 1.0);
        let size = (n + 1.0) * marked / (m + 1.0);
        let w = 1.0 / r - 1.0 / released;
        Self { n, m, z, released, marked, at_large: marked - m + released, w, size, unmarked: 1.0 - marked / size }
    }

    /// The relative variances that `phi` takes from this session and from the next.
    fn errors(self, next: Self) -> (f64, f64) {
        let own = (self.marked - self.m) * self.w / self.at_large;
        (own, (next.marked - next.m) * next.at_large * next.w / next.marked.powi(2))
    }

    fn capture(self) -> (f64, f64) {
        let p = self.m / self.marked;
        (p, (p * (1.0 - p)).powi(2) * (self.w + 1.0 / self.m + 1.0 / self.z))
    }

    fn population(self) -> (f64, f64) {
        (self.size, self.size * (self.size - self.n) * (self.at_large * self.w / self.marked + self.unmarked / self.m))
    }

    fn survival(self, next: Self) -> (f64, f64) {
        let (phi, (own, later)) = (next.marked / self.at_large, self.errors(next));
        (phi, phi * phi * (later + own + (1.0 - phi) / next.marked))
    }

    fn recruits(self, next: Self) -> (f64, f64) {
        let (phi, (own, later)) = (self.survival(next).0, self.errors(next));
        let recruits = next.size - phi * (self.size - self.n + self.released);
        let sampling = |of: Self| of.size * (of.size - of.n) * of.unmarked / of.m;
        let variance = recruits.powi(2) * later
            + own * (phi * self.released * (self.size - self.marked) / self.marked).powi(2)
            + (self.size - self.n) * (next.size - recruits) * self.unmarked * (1.0 - phi) / self.at_large
            + sampling(next)
            + phi * phi * sampling(self);
        (recruits, variance)
    }
}

impl MArray {
    /// The direct Jolly-Seber estimates.
    pub fn direct_estimates(&self) -> DirectEstimates {
        let terms: Vec<Terms> = self.counts().iter().map(Terms::new).collect();
        let finite = |value: f64| value.is_finite().then_some(value);
        // `skipped` counts the sessions at the start and at the end that have no estimate.
        let rows = |skipped: (usize, usize), value: &dyn Fn(usize) -> (f64, f64)| {
            let row = |j: usize| {
                let exists = j >= skipped.0 && j + skipped.1 < terms.len();
                let (estimate, variance) = if exists { value(j) } else { (f64::NAN, f64::NAN) };
                DirectEstimate {
                    session: j + 1,
                    estimate: finite(estimate),
                    se: finite(estimate).and(finite(variance.sqrt())),
                }
            };
            (0..terms.len()).map(row).collect()
        };
        DirectEstimates {
            p: rows((1, 1), &|j| terms[j].capture()),
            population: rows((1, 1), &|j| terms[j].population()),
            phi: rows((0, 2), &|j| terms[j].survival(terms[j + 1])),
            recruits: rows((1, 2), &|j| terms[j].recruits(terms[j + 1])),
        }
    }
}
