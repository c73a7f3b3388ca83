//! The Cormack-Jolly-Seber likelihood of a whole survey, for parameters that vary only by session.

use cr_data::Survey;

use crate::{Chain, Chances, Error, Span, over_interval};

/// The Cormack-Jolly-Seber likelihood (Cormack 1964), with each session collapsed to caught or not.
///
/// For parameters that differ between animals, call a [`Chain`] for each history.
#[derive(Clone, Debug)]
pub struct Cjs {
    intervals: Vec<f64>,
    histories: Vec<(Span, Vec<bool>, f64)>,
}

/// A log likelihood with its derivatives.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct CjsValue {
    /// The log likelihood, without a multinomial coefficient.
    pub loglik: f64,
    /// Its derivative in each `phi`.
    pub d_phi: Vec<f64>,
    /// Its derivative in each `p`.
    pub d_p: Vec<f64>,
}

impl Cjs {
    /// The likelihood of a survey.
    pub fn new(survey: &Survey) -> Self {
        let history = |animal: &cr_data::Animal| {
            let caught = (0..survey.sessions().len()).map(|j| !animal.detections_in(j).is_empty()).collect();
            (Span::of(animal), caught, f64::from(animal.frequency()))
        };
        Self { intervals: survey.intervals().to_vec(), histories: survey.animals().iter().map(history).collect() }
    }

    /// Evaluates it at a survival per unit time `phi` for each interval, and a chance of capture `p` for each session
    /// but the first.
    ///
    /// # Errors
    /// If a slice has the wrong length, or [`Error::Infeasible`] if a value is no probability or a history impossible.
    pub fn evaluate(&self, phi: &[f64], p: &[f64]) -> Result<CjsValue, Error> {
        let steps = self.intervals.len();
        Error::check_length("phi", phi.len(), steps)?;
        Error::check_length("p", p.len(), steps)?;
        let (survival, slopes): (Vec<f64>, Vec<f64>) =
            phi.iter().zip(&self.intervals).map(|(&phi, &t)| over_interval(phi, t)).unzip();
        let (mut chain, mut detection) = (Chain::new(steps + 1), vec![1.0; steps + 1]);
        let mut total = CjsValue { loglik: 0.0, d_phi: vec![0.0; steps], d_p: vec![0.0; steps] };
        for (span, caught, count) in &self.histories {
            (0..steps).for_each(|j| detection[j + 1] = if caught[j + 1] { p[j] } else { 1.0 - p[j] });
            let chances = Chances { detection: &detection, survival: &survival, entry: None };
            total.loglik += count * chain.history(*span, chances)?.ln();
            let gradient = chain.history_gradient(*span, chances, *count)?;
            for j in span.first..steps {
                total.d_phi[j] += gradient.survival[j] * slopes[j];
                let slope = gradient.log_detection[j + 1] / detection[j + 1].max(f64::MIN_POSITIVE);
                total.d_p[j] += if caught[j + 1] { slope } else { -slope };
            }
        }
        let is_feasible = total.loglik.is_finite() && phi.iter().chain(p).all(|value| (0.0..=1.0).contains(value));
        if is_feasible { Ok(total) } else { Err(Error::Infeasible) }
    }
}
