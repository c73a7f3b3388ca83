//! Non-spatial estimators of the size of a closed population (Otis et al. 1978).

use statrs::function::factorial::factorial;
use statrs::function::gamma::ln_gamma;

use crate::{Catch, Estimator};

/// The 95% point of chi-square on 1 degree of freedom, as the jackknife's rule has it.
const CRITICAL: f64 = 3.84;

/// The population size, and the chance of capture that goes with it.
pub(super) fn estimate(estimator: Estimator, catch: &Catch) -> (f64, f64) {
    let occasions = catch.occasions as f64;
    // Entry r − 1 counts the animals seen on r occasions.
    let mut frequencies = vec![0.0; catch.occasions];
    // The sum over occasions of the animals seen before each.
    let mut marked = 0.0;
    for detections in catch.animals() {
        frequencies[detections.chunk_by(|a, b| a.occasion == b.occasion).count().min(catch.occasions) - 1] += 1.0;
        marked += occasions - 1.0 - f64::from(detections[0].occasion);
    }
    let n: f64 = frequencies.iter().sum();
    let captures: f64 = (1..).zip(&frequencies).map(|(r, f)| f64::from(r) * f).sum();
    let size = match estimator {
        Estimator::N => n,
        Estimator::Null => maximum_likelihood(n, captures, |size| occasions * size),
        Estimator::Jackknife => jackknife(&frequencies, n),
        Estimator::Zippin => {
            let size = maximum_likelihood(n, n, |size| occasions * size - marked);
            return (size, 1.0 - (1.0 - n / (occasions * size - marked)).powf(occasions));
        }
    };
    (size, captures / (occasions * size))
}

/// The size between n and 1000 n at which `captures` in `trials(size)` are likeliest, by golden section in its log.
fn maximum_likelihood(n: f64, captures: f64, trials: impl Fn(f64) -> f64) -> f64 {
    let x_ln_x = |x: f64| if x > 0.0 { x * x.ln() } else { 0.0 };
    let loglik = |ln_ratio: f64| {
        let size = n * ln_ratio.exp();
        ln_gamma(size + 1.0) - ln_gamma(size - n + 1.0) + x_ln_x(trials(size) - captures) - x_ln_x(trials(size))
    };
    let golden = (5_f64.sqrt() - 1.0) / 2.0;
    let (mut end, mut other_end) = (0.0, 1000_f64.ln());
    let mut best = golden * other_end;
    let mut height = loglik(best);
    // `best` always lies the golden share of the way from `end` to `other_end`.
    while (other_end - end).abs() > 1e-6 {
        let trial = end + golden * (best - end);
        let trial_height = loglik(trial);
        if trial_height > height {
            (other_end, best, height) = (best, trial, trial_height);
        } else {
            (end, other_end) = (other_end, trial);
        }
    }
    n * best.exp()
}

/// Burnham and Overton's (1979) jackknife, interpolated between the orders on either side of the critical test.
fn jackknife(frequencies: &[f64], n: f64) -> f64 {
    let (occasions, orders) = (frequencies.len(), frequencies.len().min(5));
    let weighted = |weight: &dyn Fn(usize) -> f64| (1..=orders).map(|r| weight(r) * frequencies[r - 1]).sum::<f64>();
    let size = |order| n + weighted(&|r| coefficient(occasions, order, r));
    let test = |order: usize| {
        if order == 0 {
            return size(1) * frequencies[0] / (size(1) - frequencies[0]);
        }
        let gain = (size(order + 1) - size(order)).powi(2);
        let squares = weighted(&|r| (coefficient(occasions, order + 1, r) - coefficient(occasions, order, r)).powi(2));
        if order == orders || gain == 0.0 { 0.0 } else { gain * (n - 1.0) / (n * squares - gain) }
    };
    let order = (1..orders).find(|&order| test(order) < CRITICAL).unwrap_or(orders);
    let before = test(order - 1);
    if order == 1 && before <= CRITICAL {
        return size(1);
    }
    let share = if before.is_finite() { (before - CRITICAL) / (before - test(order)) } else { 1.0 };
    size(order - 1) + share * (size(order) - size(order - 1))
}

/// The weight, in the jackknife of this order, of the animals seen on r of the occasions.
fn coefficient(occasions: usize, order: usize, r: usize) -> f64 {
    let Some(terms) = order.checked_sub(r) else { return 0.0 };
    let sign = |i: usize| if i.is_multiple_of(2) { 1.0 } else { -1.0 };
    let term = |i: usize| {
        let power = (occasions as f64 - (r + i) as f64).powi(order as i32);
        sign(i) * power / (factorial(i as u64) * factorial((terms - i) as u64))
    };
    sign(r + 1) * (0..=terms).map(term).sum::<f64>() / (0..r).map(|i| (occasions - i) as f64).product::<f64>()
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn jackknife_weights_are_the_published_ones() {
        let s = 7.0_f64;
        assert_relative_eq!(coefficient(7, 1, 1), (s - 1.0) / s);
        assert_relative_eq!(coefficient(7, 2, 1), (2.0 * s - 3.0) / s);
        assert_relative_eq!(coefficient(7, 2, 2), -(s - 2.0).powi(2) / (s * (s - 1.0)));
        assert_relative_eq!(coefficient(7, 3, 3), (s - 3.0).powi(3) / (s * (s - 1.0) * (s - 2.0)));
    }

    #[test]
    fn the_jackknife_interpolates_to_the_critical_value() {
        // With two occasions N₁ = N₂ = n + f₁ / 2, so T₁ = 0, and T₀ = N₁ f₁ / (N₁ − f₁) = 40.
        assert_relative_eq!(jackknife(&[20.0, 10.0], 30.0), 30.0 + 10.0 * (40.0 - CRITICAL) / 40.0);
        assert_relative_eq!(jackknife(&[2.0, 28.0], 30.0), 31.0);
    }

    #[test]
    fn the_golden_section_finds_the_maximum_of_a_fine_grid() {
        let loglik = |size: f64| {
            let p = 70.0 / (5.0 * size);
            (0..50).map(|i| (size - f64::from(i)).ln()).sum::<f64>()
                + 70.0 * p.ln()
                + (5.0 * size - 70.0) * (1.0 - p).ln()
        };
        let best =
            (5000..20_000).map(|i| f64::from(i) / 100.0).max_by(|a, b| loglik(*a).total_cmp(&loglik(*b))).unwrap();
        assert_relative_eq!(maximum_likelihood(50.0, 70.0, |size| 5.0 * size), best, epsilon = 0.01);
    }
}
