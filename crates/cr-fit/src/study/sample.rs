//! Statistics of a sample of replicates, with their Monte Carlo errors.

use serde::Serialize;

/// A statistic of the replicates.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Measure {
    /// Its value.
    pub value: f64,
    /// Its Monte Carlo standard error, unless there was only one replicate.
    pub mc_se: Option<f64>,
}

impl Measure {
    /// The mean, with the error SD / √n.
    pub(crate) fn mean(values: &[f64]) -> Option<Self> {
        let mc_se = sd(values).map(|sd| sd / (values.len() as f64).sqrt());
        Some(Self { value: mean(values)?, mc_se })
    }

    /// The share p of successes, with the error √(p (1 − p) / n).
    pub(crate) fn share(successes: usize, trials: usize) -> Option<Self> {
        let value = successes as f64 / trials as f64;
        (trials > 0).then(|| Self { value, mc_se: Some((value * (1.0 - value) / trials as f64).sqrt()) })
    }

    /// The square root, with its error by the delta method.
    pub(crate) fn root(self) -> Self {
        let value = self.value.sqrt();
        Self { value, mc_se: self.mc_se.map(|se| if value > 0.0 { se / (2.0 * value) } else { 0.0 }) }
    }

    pub(crate) fn over(self, divisor: f64) -> Option<Self> {
        (divisor != 0.0).then(|| Self { value: self.value / divisor, mc_se: self.mc_se.map(|se| se / divisor.abs()) })
    }
}

pub(crate) fn mean(values: &[f64]) -> Option<f64> {
    (!values.is_empty()).then(|| values.iter().sum::<f64>() / values.len() as f64)
}

pub(crate) fn sd(values: &[f64]) -> Option<f64> {
    let mean = mean(values).filter(|_| values.len() > 1)?;
    Some((values.iter().map(|value| (value - mean).powi(2)).sum::<f64>() / (values.len() - 1) as f64).sqrt())
}

/// The value of rank (n + 1) p, interpolated, and held within the sample.
pub(crate) fn quantile(values: &[f64], p: f64) -> Option<f64> {
    let mut sorted = values.to_vec();
    sorted.sort_by(f64::total_cmp);
    let last = sorted.len().checked_sub(1)?;
    let position = ((last + 2) as f64 * p - 1.0).clamp(0.0, last as f64);
    let (below, above) = (sorted[position as usize], sorted[position.ceil() as usize]);
    Some(below + position.fract() * (above - below))
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;

    use super::*;

    #[test]
    fn statistics_match_values_worked_by_hand() {
        let values = [4.0, 1.0, 9.0, 2.0];
        let mean = Measure::mean(&values).unwrap();
        assert_relative_eq!(mean.mc_se.unwrap(), (38.0_f64 / 3.0).sqrt() / 2.0);
        assert_eq!(mean.root(), Measure { value: 2.0, mc_se: mean.mc_se.map(|se| se / 4.0) });
        assert_eq!([0.01, 0.5, 0.7, 0.99].map(|p| quantile(&values, p).unwrap()), [1.0, 3.0, 6.5, 9.0]);
        assert_relative_eq!(Measure::share(20, 100).unwrap().mc_se.unwrap(), 0.04);
        assert_eq!((Measure::mean(&[]), Measure::mean(&[1.0]).unwrap().mc_se, quantile(&[], 0.5)), (None, None, None));
    }
}
