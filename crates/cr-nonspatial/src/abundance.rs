//! Every form of recruitment, from the numbers present and entering.

use crate::Error;

/// The expected numbers (or densities) present and entering in each session, and the rates that follow from them.
#[derive(Clone, Copy, Debug)]
pub struct Abundance<'a> {
    present: &'a [f64],
    entrants: &'a [f64],
    intervals: &'a [f64],
}

impl<'a> Abundance<'a> {
    /// From `N` and `BN` in each session, and the intervals `T` between the sessions.
    ///
    /// # Errors
    /// Unless there is one more session than there are intervals.
    pub fn new(present: &'a [f64], entrants: &'a [f64], intervals: &'a [f64]) -> Result<Self, Error> {
        Error::check_length("numbers present", present.len(), intervals.len() + 1)?;
        Error::check_length("numbers entering", entrants.len(), intervals.len() + 1)?;
        Ok(Self { present, entrants, intervals })
    }

    /// The number ever present, `ΣBN`.
    pub fn superpopulation(self) -> f64 {
        self.entrants.iter().sum()
    }

    /// `b = BN / ΣBN` for each session.
    pub fn entry(self) -> impl Iterator<Item = f64> + 'a {
        let total = self.superpopulation();
        self.entrants.iter().map(move |entrants| entrants / total)
    }

    /// `λ = (N[j+1] / N[j])^(1/T)` for each interval.
    pub fn growth(self) -> impl Iterator<Item = f64> + 'a {
        self.rates().map(|(growth, _)| growth)
    }

    /// `f = λ − φ` for each interval, where `φ = ((N[j+1] − BN[j+1]) / N[j])^(1/T)`.
    pub fn per_capita(self) -> impl Iterator<Item = f64> + 'a {
        self.rates().map(|(growth, survival)| growth - survival)
    }

    /// `γ = φ / λ` for each session but the first.
    pub fn seniority(self) -> impl Iterator<Item = f64> + 'a {
        self.rates().map(|(growth, survival)| survival / growth)
    }

    fn rates(self) -> impl Iterator<Item = (f64, f64)> + 'a {
        self.intervals.iter().enumerate().map(move |(j, interval)| {
            let rate = |later: f64| (later / self.present[j]).powf(interval.recip());
            (rate(self.present[j + 1]), rate(self.present[j + 1] - self.entrants[j + 1]))
        })
    }
}
