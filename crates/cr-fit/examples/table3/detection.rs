//! The probability of a session's record at multi-catch traps, for each cell of the mask.

use cr_fit::cr_spatial::{DetectionFunction, DetectionParameters};
use cr_fit::data::{Detection, Point, Session};
use rayon::prelude::*;

/// The logarithm of a factor of a record in one cell, and its derivatives in `log lambda0` and `log sigma`.
type Factor = [f64; 3];

/// The hazards of one session, whose traps are all set on every occasion.
pub struct Hazards<'a> {
    traps: &'a [Point],
    cells: &'a [Point],
    curve: DetectionParameters,
    /// For each cell, the factor of an empty record, and the one that any capture brings.
    shared: Vec<(Factor, Factor)>,
}

impl<'a> Hazards<'a> {
    pub fn new(session: &'a Session, cells: &'a [Point], intercept: f64, sigma: f64) -> Self {
        let (traps, occasions) = (session.detectors().map_or(&[][..], |all| all.points()), session.occasions() as f64);
        let curve = DetectionParameters { intercept, sigma, shape: 0.0 };
        let in_cell = |cell: &Point| {
            let (mut total, mut by_sigma) = (0.0, 0.0);
            for squared in traps
                .iter()
                .map(|trap| (trap.x - cell.x).powi(2) + (trap.y - cell.y).powi(2))
                .filter(|&d| d < 100.0 * sigma * sigma)
            {
                let hazard = DetectionFunction::HHN.hazard(squared.sqrt(), &curve);
                (total, by_sigma) = (total + hazard, by_sigma + hazard * squared / (sigma * sigma));
            }
            // A capture at trap k has the chance exp(-H) times (exp(H) - 1) / H times the hazard of k.
            let (odds, slope) = if total < 1e-6 {
                (0.5 * total, 0.5)
            } else {
                ((total.exp_m1() / total).ln(), -(-total).exp_m1().recip() - total.recip())
            };
            ([total, total, by_sigma].map(|part| -occasions * part), [odds, slope * total, slope * by_sigma])
        };
        Self { traps, cells, curve, shared: cells.par_iter().map(in_cell).collect() }
    }

    /// For each cell, the probability of these captures, and the derivatives of its logarithm. `exposed` is the share of the
    /// occasions on which the animal was alive.
    pub fn record(&self, captures: &[Detection], exposed: f64) -> (Vec<f64>, Vec<[f64; 2]>) {
        let (count, variance) = (captures.len() as f64, self.curve.sigma.powi(2));
        let in_cell = |(cell, (empty, caught)): (&Point, &(Factor, Factor))| {
            let traps = captures.iter().map(|capture| self.traps[capture.detector as usize]);
            let spread =
                traps.map(|trap| (trap.x - cell.x).powi(2) + (trap.y - cell.y).powi(2)).sum::<f64>() / variance;
            let own = [count * self.curve.intercept.ln() - 0.5 * spread, count, spread];
            let [value, by_intercept, by_sigma] =
                [0, 1, 2].map(|at| exposed * empty[at] + count * caught[at] + own[at]);
            (if value > -500.0 { value.exp() } else { 0.0 }, [by_intercept, by_sigma])
        };
        self.cells.iter().zip(&self.shared).map(in_cell).unzip()
    }
}
