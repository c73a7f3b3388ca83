//! Survival and entry over the intervals between sessions, from every way of writing recruitment.

use crate::Error;

/// A rate per unit time carried over an interval, `rate^interval`, and its derivative in the rate.
#[inline]
pub fn over_interval(rate: f64, interval: f64) -> (f64, f64) {
    if interval == 1.0 {
        return (rate, 1.0);
    }
    let value = rate.powf(interval);
    (value, if rate > 0.0 { interval * value / rate } else { 0.0 })
}

/// How recruitment is written. With `J` sessions, `T` an interval, `S = φ^T` the survival and `G` the growth over it,
/// each form gives the entrants `E` of every session, at least up to a common factor.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Recruitment {
    /// `b` (Schwarz and Arnason 1996): for sessions 2 to `J`, the entry probability relative to that of session 1.
    Entry,
    /// `f`, recruits per head and unit time, for each interval: `G = (φ + f)^T`.
    PerCapita,
    /// `lambda`, growth per unit time, for each interval: `G = λ^T`.
    Growth,
    /// `gamma`, seniority per unit time (Pradel 1996), for sessions 2 to `J`: `G = (φ / γ)^T`.
    Seniority,
    /// `BN` or `BD`: the entrants of each of the `J` sessions.
    Entrants,
    /// `N` or `D`: the population in each of the `J` sessions, so that `E[j+1] = N[j+1] − S[j] N[j]`.
    Population,
}

impl Recruitment {
    /// The sessions, from 0, that have a value of this form.
    pub fn sessions(self, sessions: usize) -> std::ops::Range<usize> {
        match self {
            Self::Entry | Self::Seniority => 1..sessions,
            Self::PerCapita | Self::Growth => 0..sessions.saturating_sub(1),
            Self::Entrants | Self::Population => 0..sessions,
        }
    }

    /// Whether the values fix the size of the superpopulation, and not only its shares.
    pub fn is_absolute(self) -> bool {
        matches!(self, Self::Entrants | Self::Population)
    }
}

/// The derivatives of some function in the results of a [`Turnover`].
#[derive(Clone, Copy, Debug)]
pub struct TurnoverGradient<'a> {
    /// In the survival over each interval.
    pub survival: &'a [f64],
    /// In the entry probability of each session.
    pub entry: &'a [f64],
    /// In the superpopulation.
    pub superpopulation: f64,
}

/// Growth over one interval, with its derivatives in `φ` and in the recruitment parameter.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Growth {
    pub value: f64,
    pub d_phi: f64,
    pub d_recruitment: f64,
}

impl Growth {
    /// For the forms that give no growth rate of their own, `rate` is taken as `λ`.
    pub fn new(form: Recruitment, phi: f64, rate: f64, interval: f64) -> Self {
        let (lambda, d_phi, d_recruitment) = match form {
            Recruitment::PerCapita => (phi + rate, 1.0, 1.0),
            Recruitment::Seniority => (phi / rate, 1.0 / rate, -phi / (rate * rate)),
            _ => (rate, 0.0, 1.0),
        };
        let (value, slope) = over_interval(lambda, interval);
        Self { value, d_phi: slope * d_phi, d_recruitment: slope * d_recruitment }
    }
}

/// The interval survivals `S` and entry probabilities `β = E / ΣE` of one kind of animal.
///
/// It is built once, and then [`update`](Self::update) and [`pull_back`](Self::pull_back) allocate nothing. For the
/// forms that give growth, `E[1] = 1` and `E[j+1] = (G[j] − S[j]) G[1] ⋯ G[j−1]`, and growth below survival is raised
/// to survival, so that nobody enters.
///
/// ```
/// use cr_nonspatial::{Recruitment, Turnover};
///
/// let mut turnover = Turnover::new(Recruitment::PerCapita, &[1.0, 1.0]);
/// turnover.update(&[0.5, 0.5], &[0.5, 0.5])?;
/// assert_eq!(turnover.entry(), [0.5, 0.25, 0.25]);
/// # Ok::<(), cr_nonspatial::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Turnover {
    form: Recruitment,
    intervals: Vec<f64>,
    has_floor: bool,
    survival: Vec<f64>,
    d_survival: Vec<f64>,
    growth: Vec<Growth>,
    /// The population in each session, in the units of `E`, where the form involves it.
    population: Vec<f64>,
    entry: Vec<f64>,
    total: f64,
    shortfall: Option<usize>,
}

impl Turnover {
    /// Storage for sessions that these intervals separate.
    pub fn new(form: Recruitment, intervals: &[f64]) -> Self {
        let steps = intervals.len();
        Self {
            form,
            intervals: intervals.to_vec(),
            has_floor: true,
            survival: vec![0.0; steps],
            d_survival: vec![0.0; steps],
            growth: vec![Growth::default(); steps],
            population: vec![1.0; steps + 1],
            entry: vec![0.0; steps + 1],
            total: 0.0,
            shortfall: None,
        }
    }

    /// Lets growth fall below survival, as Pradel's model does. Entry probabilities can then be negative.
    #[must_use]
    pub fn without_floor(mut self) -> Self {
        self.has_floor = false;
        self
    }

    /// Computes everything from `phi` per unit time in each interval, and the `recruitment` values of the sessions
    /// that [`Recruitment::sessions`] gives.
    ///
    /// # Errors
    /// If a slice has the wrong length, or [`Error::Infeasible`] unless the entrants have a positive, finite sum.
    pub fn update(&mut self, phi: &[f64], recruitment: &[f64]) -> Result<(), Error> {
        self.check_lengths(phi.len(), recruitment.len())?;
        for (j, (&phi, &interval)) in phi.iter().zip(&self.intervals).enumerate() {
            (self.survival[j], self.d_survival[j]) = over_interval(phi, interval);
        }
        self.shortfall = None;
        self.entry[0] = 1.0;
        match self.form {
            Recruitment::Entry => self.entry[1..].copy_from_slice(recruitment),
            Recruitment::Entrants => self.entry.copy_from_slice(recruitment),
            Recruitment::Population => self.enter_from_population(recruitment),
            _ => self.enter_from_growth(phi, recruitment),
        }
        self.total = self.entry.iter().sum();
        self.entry.iter_mut().for_each(|entry| *entry /= self.total);
        if self.total > 0.0 && self.total.is_finite() { Ok(()) } else { Err(Error::Infeasible) }
    }

    fn enter_from_population(&mut self, population: &[f64]) {
        self.population.copy_from_slice(population);
        self.entry[0] = population[0];
        for (j, survival) in self.survival.iter().enumerate() {
            self.entry[j + 1] = population[j + 1] - survival * population[j];
        }
        self.shortfall = self.entry[1..].iter().position(|&entrants| entrants < 0.0);
    }

    fn enter_from_growth(&mut self, phi: &[f64], rates: &[f64]) {
        for (j, &survival) in self.survival.iter().enumerate() {
            let mut growth = Growth::new(self.form, phi[j], rates[j], self.intervals[j]);
            if growth.value < survival {
                self.shortfall.get_or_insert(j);
                if self.has_floor {
                    growth = Growth { value: survival, d_phi: self.d_survival[j], d_recruitment: 0.0 };
                }
            }
            self.entry[j + 1] = (growth.value - survival) * self.population[j];
            self.population[j + 1] = growth.value * self.population[j];
            self.growth[j] = growth;
        }
    }

    /// The chance of surviving each interval.
    pub fn survival(&self) -> &[f64] {
        &self.survival
    }

    /// The chance that a member of the superpopulation is first present in each session.
    pub fn entry(&self) -> &[f64] {
        &self.entry
    }

    /// The sum of the entrants, which is the superpopulation if the form [is absolute](Recruitment::is_absolute).
    pub fn superpopulation(&self) -> f64 {
        self.total
    }

    /// The chance that a member of the superpopulation is present in each session: `A[j+1] = A[j] S[j] + β[j+1]`.
    pub fn presence(&self) -> impl Iterator<Item = f64> + '_ {
        self.entry.iter().zip([&0.0].into_iter().chain(&self.survival)).scan(0.0, |present, (entry, survival)| {
            *present = *present * survival + entry;
            Some(*present)
        })
    }

    /// The first interval over which the population falls by more than its deaths explain.
    pub fn shortfall(&self) -> Option<usize> {
        self.shortfall
    }

    /// Adds to `d_phi` and `d_recruitment` the derivatives of a function whose `gradient` in the results of the last
    /// [`update`](Self::update) is given.
    ///
    /// # Errors
    /// If a slice has the wrong length.
    pub fn pull_back(
        &self,
        gradient: TurnoverGradient<'_>,
        d_phi: &mut [f64],
        d_recruitment: &mut [f64],
    ) -> Result<(), Error> {
        self.check_lengths(d_phi.len(), d_recruitment.len())?;
        Error::check_length("derivatives in survival", gradient.survival.len(), self.survival.len())?;
        Error::check_length("derivatives in entry", gradient.entry.len(), self.entry.len())?;
        let mean: f64 = gradient.entry.iter().zip(&self.entry).map(|(d, entry)| d * entry).sum();
        let d_entrants = |j: usize| (gradient.entry[j] - mean) / self.total + gradient.superpopulation;
        if self.form.is_absolute() {
            d_recruitment.iter_mut().enumerate().for_each(|(j, d)| *d += d_entrants(j));
        }
        let mut d_population = 0.0;
        for j in (0..self.survival.len()).rev() {
            let (d_next, mut d_survival) = (d_entrants(j + 1), gradient.survival[j]);
            match self.form {
                Recruitment::Entrants => {}
                Recruitment::Entry => d_recruitment[j] += d_next,
                Recruitment::Population => {
                    d_survival -= d_next * self.population[j];
                    d_recruitment[j] -= d_next * self.survival[j];
                }
                _ => {
                    let growth = self.growth[j];
                    let d_growth = (d_next + d_population) * self.population[j];
                    d_survival -= d_next * self.population[j];
                    d_population = d_population * growth.value + d_next * (growth.value - self.survival[j]);
                    d_phi[j] += d_growth * growth.d_phi;
                    d_recruitment[j] += d_growth * growth.d_recruitment;
                }
            }
            d_phi[j] += d_survival * self.d_survival[j];
        }
        Ok(())
    }

    fn check_lengths(&self, phi: usize, recruitment: usize) -> Result<(), Error> {
        Error::check_length("phi", phi, self.intervals.len())?;
        Error::check_length("recruitment", recruitment, self.form.sessions(self.entry.len()).len())
    }
}
