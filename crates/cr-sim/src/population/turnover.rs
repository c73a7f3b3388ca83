//! Survival, movement and recruitment between sessions.

use serde::{Deserialize, Serialize};

use super::{Movement, Population, Process, Resident};
use crate::Stream;
use crate::error::{self, Error};

/// How the number of survivors varies.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Survival {
    /// Each animal survives independently.
    #[default]
    Binomial,
    /// The expected number survive, rounded at random.
    Discrete,
}

/// The number of recruits in an interval that begins with N animals and has f = λᵗ − φᵗ recruits per head.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Recruitment {
    /// Poisson(f N).
    #[default]
    Poisson,
    /// Binomial(N, f).
    Binomial,
    /// f N, rounded at random.
    Discrete,
    /// As many as keep N constant, whatever λ is.
    ConstantN,
    /// A superpopulation of this size is shared among the sessions, the first too, in proportion to 1, f₁, λ₁f₂, …
    Multinomial(usize),
    /// These numbers, one for each interval.
    Specified(Vec<usize>),
}

/// The dynamics of an open population. In each interval animals survive, the survivors move, and recruits arrive.
#[derive(Clone, Debug)]
pub struct Turnover {
    intervals: Vec<f64>,
    phi: Vec<f64>,
    lambda: Vec<f64>,
    survival: Survival,
    recruitment: Recruitment,
    movement: Vec<Movement>,
    recruits: Option<Process>,
}

/// How single animals depart from the rates of a [`Turnover`]. Recruitment keeps to the population's rates.
pub trait Individuality {
    /// This animal's survival per unit time in an interval, if it has its own.
    fn phi(&self, _animal: Resident, _interval: usize) -> Option<f64> {
        None
    }

    /// Its dispersal kernel in an interval, if it has its own. The edge rule and settlement stay the population's.
    ///
    /// # Errors
    /// If the kernel cannot be made.
    fn movement(&self, _animal: Resident, _interval: usize) -> Result<Option<Movement>, Error> {
        Ok(None)
    }
}

struct Alike;

impl Individuality for Alike {}

/// The chances over one whole interval.
#[derive(Clone, Copy)]
struct Rates {
    survival: f64,
    recruitment: f64,
}

impl Turnover {
    /// Survival `phi` and growth `lambda` per unit time, one of each for each of the `intervals`.
    pub fn new(intervals: &[f64], phi: &[f64], lambda: &[f64]) -> Self {
        Self {
            intervals: intervals.to_vec(),
            phi: phi.to_vec(),
            lambda: lambda.to_vec(),
            survival: Survival::default(),
            recruitment: Recruitment::default(),
            movement: vec![Movement::default(); intervals.len()],
            recruits: None,
        }
    }

    /// The same rates per unit time in every interval.
    pub fn constant(intervals: &[f64], phi: f64, lambda: f64) -> Self {
        Self::new(intervals, &vec![phi; intervals.len()], &vec![lambda; intervals.len()])
    }

    /// Sets how the number of survivors varies.
    #[must_use]
    pub fn with_survival(mut self, survival: Survival) -> Self {
        self.survival = survival;
        self
    }

    /// Sets how the number of recruits varies.
    #[must_use]
    pub fn with_recruitment(mut self, recruitment: Recruitment) -> Self {
        self.recruitment = recruitment;
        self
    }

    /// Moves the survivors once in every interval, whatever its length.
    #[must_use]
    pub fn with_movement(self, movement: Movement) -> Self {
        let each = vec![movement; self.intervals.len()];
        self.with_movement_by_interval(each)
    }

    /// Gives each interval its own movement.
    #[must_use]
    pub fn with_movement_by_interval(mut self, movement: Vec<Movement>) -> Self {
        self.movement = movement;
        self
    }

    /// Places recruits by this process, and not like the first population. Its number of animals plays no part.
    #[must_use]
    pub fn with_recruits_placed_by(mut self, process: Process) -> Self {
        self.recruits = Some(process);
        self
    }

    /// Draws the first session from `process`, and each later one from the one before.
    ///
    /// # Errors
    /// If a list has the wrong length, a rate is out of range, growth is below survival, the edge rule does not suit the
    /// arena, or the population grows too large.
    pub fn simulate(&self, process: &Process, stream: &mut Stream) -> Result<Population, Error> {
        self.simulate_individuals(process, &Alike, stream)
    }

    /// The same, for animals that differ in survival or movement.
    ///
    /// # Errors
    /// As for [`simulate`](Self::simulate), and if an animal has its own survival under [`Survival::Discrete`].
    pub fn simulate_individuals(
        &self,
        process: &Process,
        individuals: &impl Individuality,
        stream: &mut Stream,
    ) -> Result<Population, Error> {
        let rates = self.checked_rates(process)?;
        let mut population = Population::default();
        let (first, planned) = match &self.recruitment {
            Recruitment::Multinomial(size) => {
                let mut entrants = share_out(*size, &rates, stream);
                (process.place(entrants.remove(0), stream), entrants)
            }
            Recruitment::Specified(numbers) => (process.draw(stream), numbers.clone()),
            _ => (process.draw(stream), Vec::new()),
        };
        let mut alive = population.enrol(first);
        for (j, (rates, movement)) in rates.iter().zip(&self.movement).enumerate() {
            let mut next = Vec::with_capacity(alive.len());
            for animal in self.survivors(&alive, j, individuals, stream)? {
                let own = individuals.movement(animal, j)?.map(|own| own.bounded_like(movement));
                match own.as_ref().unwrap_or(movement).step(animal.centre, process, stream)? {
                    Some(centre) => next.push(Resident { centre, ..animal }),
                    None if movement.replaces_emigrants() => next.extend(population.enrol(vec![animal.centre])),
                    None => {}
                }
            }
            let expected = rates.recruitment * alive.len() as f64;
            let recruits = match &self.recruitment {
                Recruitment::Poisson => stream.poisson(expected),
                Recruitment::Binomial => stream.binomial(alive.len(), rates.recruitment),
                Recruitment::Discrete => stream.whole(expected),
                Recruitment::ConstantN => alive.len() - next.len(),
                Recruitment::Multinomial(_) | Recruitment::Specified(_) => planned[j],
            };
            error::manageable("animals", population.size as f64 + recruits as f64)?;
            next.extend(population.enrol(self.recruits.as_ref().unwrap_or(process).place(recruits, stream)));
            population.sessions.push(std::mem::replace(&mut alive, next));
        }
        population.sessions.push(alive);
        Ok(population)
    }

    /// The mean number alive in each session, if no animal leaves the arena.
    ///
    /// # Errors
    /// As for [`simulate`](Self::simulate).
    pub fn expected(&self, process: &Process) -> Result<Vec<f64>, Error> {
        let rates = self.checked_rates(process)?;
        let mut alive = match self.recruitment {
            Recruitment::Multinomial(size) => size as f64 / entry_weights(&rates).iter().sum::<f64>(),
            _ => process.expected(),
        };
        let mut means = vec![alive];
        for (j, rates) in rates.iter().enumerate() {
            alive = match &self.recruitment {
                Recruitment::ConstantN => alive,
                Recruitment::Specified(numbers) => alive * rates.survival + numbers[j] as f64,
                _ => alive * (rates.survival + rates.recruitment),
            };
            means.push(alive);
        }
        Ok(means)
    }

    fn checked_rates(&self, process: &Process) -> Result<Vec<Rates>, Error> {
        let intervals = self.intervals.len();
        error::length("phi", self.phi.len(), intervals)?;
        error::length("lambda", self.lambda.len(), intervals)?;
        error::length("movement", self.movement.len(), intervals)?;
        self.movement.iter().try_for_each(|movement| movement.check(process.arena()))?;
        match &self.recruitment {
            Recruitment::Specified(numbers) => error::length("recruits", numbers.len(), intervals)?,
            Recruitment::Multinomial(size) => drop(error::manageable("animals", *size as f64)?),
            _ => {}
        }
        (0..intervals).map(|interval| self.rates(interval)).collect()
    }

    fn rates(&self, interval: usize) -> Result<Rates, Error> {
        let time = error::positive("an interval", self.intervals[interval])?;
        let phi = error::chance("phi", self.phi[interval])?;
        let survival = phi.powf(time);
        if matches!(self.recruitment, Recruitment::ConstantN | Recruitment::Specified(_)) {
            return Ok(Rates { survival, recruitment: 0.0 });
        }
        let lambda = error::not_negative("lambda", self.lambda[interval])?;
        if lambda < phi {
            return Err(Error::NegativeRecruitment { interval, phi, lambda });
        }
        let recruitment = error::finite("recruitment per head", lambda.powf(time) - survival)?;
        if self.recruitment == Recruitment::Binomial {
            error::chance("binomial recruitment per head", recruitment)?;
        }
        Ok(Rates { survival, recruitment })
    }

    fn survivors(
        &self,
        alive: &[Resident],
        interval: usize,
        individuals: &impl Individuality,
        stream: &mut Stream,
    ) -> Result<Vec<Resident>, Error> {
        let time = self.intervals[interval];
        let common = self.phi[interval].powf(time);
        let own = |animal: &Resident| individuals.phi(*animal, interval);
        let survives: Vec<bool> = match self.survival {
            Survival::Binomial => {
                let chance =
                    |animal| own(animal).map_or(Ok(common), |phi| error::chance("phi", phi).map(|phi| phi.powf(time)));
                alive.iter().map(|animal| Ok(stream.chance(chance(animal)?))).collect::<Result<_, Error>>()?
            }
            Survival::Discrete if alive.iter().any(|animal| own(animal).is_some()) => {
                return Err(Error::Incompatible {
                    choice: "discrete survival",
                    needs: "the same phi for every animal",
                });
            }
            Survival::Discrete => {
                let number = stream.whole(common * alive.len() as f64);
                stream.subset(alive.len(), number).collect()
            }
        };
        Ok(alive.iter().zip(survives).filter_map(|(&animal, survives)| survives.then_some(animal)).collect())
    }
}

/// The entrants of each session for each animal of the first.
fn entry_weights(rates: &[Rates]) -> Vec<f64> {
    let later = rates.iter().scan(1.0, |alive, rates| {
        let entrants = *alive * rates.recruitment;
        *alive *= rates.survival + rates.recruitment;
        Some(entrants)
    });
    std::iter::once(1.0).chain(later).collect()
}

/// One multinomial draw of the entrants of each session, as a chain of binomials.
fn share_out(mut size: usize, rates: &[Rates], stream: &mut Stream) -> Vec<usize> {
    let weights = entry_weights(rates);
    let mut enter = |session: usize| {
        let entrants = stream.binomial(size, weights[session] / weights[session..].iter().sum::<f64>());
        size -= entrants;
        entrants
    };
    (0..weights.len()).map(&mut enter).collect()
}
