//! One session of a survey with detectors of any kind.

use std::sync::Arc;

use cr_data::{Detection, DetectorKind, Detectors};
use serde::{Deserialize, Serialize};

use super::index::Index;
use super::visits::{Bounds, Landing, WIDEST};
use super::{DetectionModel, Encounter, Histories, Table};
use crate::error::{self, Error};
use crate::{Resident, Stream};

/// What a non-target species, or other interference, does to a detector from the time T when it arrives.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Interference {
    /// It takes a single-catch or capped detector that is still empty, and is recorded only then.
    Exclusive,
    /// Later visits are ignored, and earlier records stand.
    Truncated,
    /// Later visits are ignored, and earlier records are deleted.
    Erased,
    /// It is recorded, and changes nothing.
    Independent,
}

impl Interference {
    /// The kind to assume at a detector: exclusive if it fills up, and otherwise truncated.
    pub fn usual_at(detector: DetectorKind) -> Self {
        if detector.fills_up() { Self::Exclusive } else { Self::Truncated }
    }
}

/// The size of binomial counts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Trials {
    /// Counts are Binomial(B, 1 − exp(−u h)).
    Fixed(u32),
    /// Counts are Binomial(u, 1 − exp(−h)).
    Usage,
}

/// The detectors and occasions of one session, ready to sample any number of populations on any number of threads.
///
/// An occasion runs from time 0 to 1, and an animal visits a detector as a Poisson process whose rate is the usage u times
/// the hazard h. A `count` detector records every visit, and `proximity` an animal's first. `multi` holds an animal at
/// its first visit to any trap, `capped` records only its own first visitor, and `single` does both: a visit to a full
/// trap leaves the animal free to be caught elsewhere.
#[derive(Clone, Debug)]
pub struct Sampler {
    index: Arc<Index>,
    occasions: Vec<Occasion>,
    trials: Option<Trials>,
    interference: Option<Interference>,
    multinomial_logit: bool,
    loss: f64,
}

#[derive(Clone, Debug)]
struct Occasion {
    kind: DetectorKind,
    usage: Vec<f64>,
    greatest_usage: f64,
    is_handled: bool,
}

#[derive(Clone, Copy)]
struct Visit {
    time: f64,
    /// The rate of visits, over all the trials of a binomial count.
    rate: f64,
    animal: u32,
    detector: u32,
}

/// The working state of one session.
struct Run<'a, M: ?Sized> {
    sampler: &'a Sampler,
    session: usize,
    alive: &'a [Resident],
    model: &'a M,
    bounds: Bounds<'a>,
    landings: Vec<Landing>,
    visits: Vec<Visit>,
    /// When interference reaches each detector on this occasion, or 1 if it does not.
    disturbed: Vec<f64>,
    /// One more than the last occasion on which each animal, and each detector, was in a record.
    animal_stamp: Vec<u32>,
    detector_stamp: Vec<u32>,
}

impl Sampler {
    /// A session with one occasion for each of `kinds`, and the detectors' own usage.
    ///
    /// # Errors
    /// If there are no detectors or no occasions, or too many, or the usage is for another number of occasions.
    pub fn new(detectors: &Detectors, kinds: &[DetectorKind]) -> Result<Self, Error> {
        error::positive("the number of detectors", detectors.len() as f64)?;
        error::positive("the number of occasions", kinds.len() as f64)?;
        error::manageable("detector-occasions", detectors.len() as f64 * kinds.len() as f64)?;
        error::length("the usage of a detector", detectors.usage_occasions().unwrap_or(kinds.len()), kinds.len())?;
        let occasion = |(s, &kind)| {
            let usage: Vec<f64> = (0..detectors.len()).map(|k| detectors.usage(s, k)).collect();
            Occasion { kind, greatest_usage: usage.iter().copied().fold(0.0, f64::max), usage, is_handled: true }
        };
        Ok(Self {
            index: Arc::new(Index::new(detectors.points())),
            occasions: kinds.iter().enumerate().map(occasion).collect(),
            trials: None,
            interference: None,
            multinomial_logit: false,
            loss: 0.0,
        })
    }

    /// Makes counts binomial, and not Poisson.
    ///
    /// # Errors
    /// If the size is 0, or is a usage that is not a whole number.
    pub fn with_trials(mut self, trials: Trials) -> Result<Self, Error> {
        let mut usage =
            self.occasions.iter().filter(|occasion| occasion.kind == DetectorKind::Count).flat_map(|o| &o.usage);
        match trials {
            Trials::Fixed(size) => drop(error::positive("binomial_size", f64::from(size))?),
            Trials::Usage if usage.any(|u| u.fract() != 0.0) => {
                return Err(Error::Incompatible {
                    choice: "binomial_size = \"usage\"",
                    needs: "usage in whole numbers",
                });
            }
            Trials::Usage => {}
        }
        self.trials = Some(trials);
        Ok(self)
    }

    /// Adds interference, at the rate that the model gives.
    ///
    /// # Errors
    /// If it is exclusive and the detectors do not fill up.
    pub fn with_interference(mut self, interference: Interference) -> Result<Self, Error> {
        if interference == Interference::Exclusive && !self.occasions.iter().all(|occasion| occasion.kind.fills_up()) {
            return Err(Error::Incompatible { choice: "exclusive interference", needs: "single or capped detectors" });
        }
        self.interference = Some(interference);
        Ok(self)
    }

    /// Whether a `multi` trap k catches an animal with chance w_k / (1 + Σ w), where w is the usage times the hazard.
    #[must_use]
    pub fn with_multinomial_logit(mut self, multinomial_logit: bool) -> Self {
        self.multinomial_logit = multinomial_logit;
        self
    }

    /// Sets the chance that an animal is lost (not released) after an occasion on which it is detected.
    ///
    /// # Errors
    /// If it is not between 0 and 1.
    pub fn with_losses(mut self, chance: f64) -> Result<Self, Error> {
        self.loss = error::chance("the chance of a loss", chance)?;
        Ok(self)
    }

    /// Says on which occasions animals are handled, and so can be lost. By default that is all of them.
    #[must_use]
    pub fn with_handling(mut self, is_handled: impl Fn(usize) -> bool) -> Self {
        self.occasions.iter_mut().enumerate().for_each(|(s, occasion)| occasion.is_handled = is_handled(s));
        self
    }

    pub(crate) fn kinds(&self) -> impl ExactSizeIterator<Item = DetectorKind> {
        self.occasions.iter().map(|occasion| occasion.kind)
    }

    pub(crate) fn table(&self) -> Table {
        Table::zeros(self.occasions.len(), self.index.points().len())
    }

    /// Samples the animals `alive` in `session` and adds their detections to `histories`. With interference, it returns
    /// the 0/1 table of where that was recorded.
    ///
    /// # Errors
    /// If the model gives a hazard that is negative, not a number or above its own envelope, or a rate of
    /// interference that is negative; or if the number of an animal is too large.
    pub fn sample<M: DetectionModel + ?Sized>(
        &self,
        session: usize,
        alive: &[Resident],
        model: &M,
        histories: &mut Histories,
        stream: &mut Stream,
    ) -> Result<Option<Table>, Error> {
        histories.make_room_for(alive)?;
        let detectors = self.index.points().len();
        let mut run = Run {
            sampler: self,
            session,
            alive,
            model,
            bounds: Bounds::new(&self.index, alive, model),
            landings: Vec::with_capacity(4 * alive.len()),
            visits: Vec::with_capacity(2 * alive.len()),
            disturbed: vec![1.0; detectors],
            animal_stamp: vec![0; alive.len()],
            detector_stamp: vec![0; detectors],
        };
        let mut table = self.interference.map(|_| self.table());
        for s in 0..self.occasions.len() {
            if self.interference.is_some() {
                run.disturb(s, stream)?;
            }
            run.visit(s, histories, stream)?;
            run.record(s, histories, stream);
            if let Some(table) = &mut table {
                run.note_interference(s, table.occasion_mut(s));
            }
        }
        Ok(table)
    }

    /// The factor by which the trials of a binomial count multiply the rate of visits.
    fn repeats(&self, kind: DetectorKind) -> f64 {
        match (kind, self.trials) {
            (DetectorKind::Count, Some(Trials::Fixed(size))) => f64::from(size),
            _ => 1.0,
        }
    }

    /// The count that follows from a first visit, in the time that is left.
    fn count(&self, visit: &Visit, usage: f64, time_left: f64, stream: &mut Stream) -> u32 {
        let exposure = visit.rate * time_left;
        let mut other_trials = |size: f64| stream.binomial(size as usize - 1, -(-exposure / size).exp_m1());
        let more = match self.trials {
            Some(Trials::Fixed(size)) => other_trials(f64::from(size)),
            Some(Trials::Usage) => other_trials(usage),
            None => stream.poisson(exposure),
        };
        u32::try_from(more).unwrap_or(u32::MAX).saturating_add(1)
    }
}

impl<M: DetectionModel + ?Sized> Run<'_, M> {
    fn disturb(&mut self, s: usize, stream: &mut Stream) -> Result<(), Error> {
        for (k, (time, usage)) in self.disturbed.iter_mut().zip(&self.sampler.occasions[s].usage).enumerate() {
            let rate = usage * error::not_negative("NT", self.model.interference(k))?;
            *time = (stream.exponential() / rate).min(1.0);
        }
        Ok(())
    }

    /// The time after which a detector ignores visits.
    fn closing_time(&self, detector: usize) -> f64 {
        if self.sampler.interference == Some(Interference::Independent) { 1.0 } else { self.disturbed[detector] }
    }

    /// Finds the first visit of every pair that has one before the detector closes.
    fn visit(&mut self, s: usize, histories: &Histories, stream: &mut Stream) -> Result<(), Error> {
        let Occasion { kind, usage, greatest_usage, .. } = &self.sampler.occasions[s];
        let (repeats, points) = (self.sampler.repeats(*kind), self.sampler.index.points());
        let mut gap = stream.exponential();
        self.landings.clear();
        for (i, _) in self.alive.iter().enumerate().filter(|(_, animal)| !histories.is_lost(animal.id)) {
            // An occasion of exponential length turns competing hazards w into the chances w / (1 + Σ w).
            let random_length = self.sampler.multinomial_logit && *kind == DetectorKind::Multi;
            let scale = if random_length { stream.exponential() } else { repeats };
            self.bounds.walk(i, scale * greatest_usage, &mut gap, stream, &mut self.landings);
        }
        self.visits.clear();
        let per_usage = greatest_usage.recip();
        for &Landing { animal: i, detector, effort, offset, width } in
            self.landings.iter().filter(|at| usage[at.detector] > 0.0)
        {
            let animal = self.alive[i];
            let encounter =
                Encounter { animal, session: self.session, occasion: s, detector, history: histories.of(animal.id) };
            let hazard = self.model.hazard(&encounter, self.model.distance(&encounter, points[detector]));
            let rate = effort * per_usage * usage[detector] * hazard;
            if !(rate >= 0.0 && (rate <= width * (1.0 + 1e-9) || width >= WIDEST)) {
                return Err(Error::HazardOutOfBounds { detector, hazard: rate, bound: width });
            }
            // Whether a landing is a visit cannot be predicted, so it costs less to take one back than to branch.
            let is_visit = offset < rate * self.closing_time(detector);
            self.visits.push(Visit { time: offset / rate, rate, animal: i as u32, detector: detector as u32 });
            self.visits.truncate(self.visits.len() - usize::from(!is_visit));
        }
        Ok(())
    }

    /// Takes the visits in order of time, and keeps those that the detectors record.
    fn record(&mut self, s: usize, histories: &mut Histories, stream: &mut Stream) {
        let Occasion { kind, usage, .. } = &self.sampler.occasions[s];
        let (fills, holds, stamp) = (kind.fills_up(), kind.holds_animals(), s as u32 + 1);
        if fills || holds {
            self.visits.sort_unstable_by_key(|visit| visit.time.to_bits());
        }
        for visit in &self.visits {
            let (i, k) = (visit.animal as usize, visit.detector as usize);
            let seen_already = self.animal_stamp[i] == stamp;
            if (holds && seen_already) || (fills && self.detector_stamp[k] == stamp) {
                continue;
            }
            let erased = self.sampler.interference == Some(Interference::Erased) && self.disturbed[k] < 1.0;
            self.detector_stamp[k] = stamp;
            if holds || !erased {
                self.animal_stamp[i] = stamp;
            }
            if erased {
                continue;
            }
            let count = match kind {
                DetectorKind::Count => self.sampler.count(visit, usage[k], self.closing_time(k) - visit.time, stream),
                _ => 1,
            };
            let id = self.alive[i].id;
            histories.push(
                id,
                Detection { session: self.session as u32, occasion: s as u32, detector: visit.detector, count },
            );
            let is_at_risk = !seen_already && self.sampler.loss > 0.0 && self.sampler.occasions[s].is_handled;
            if is_at_risk && stream.chance(self.sampler.loss) {
                histories.lose(id);
            }
        }
    }

    fn note_interference(&self, s: usize, row: &mut [u32]) {
        let exclusive = self.sampler.interference == Some(Interference::Exclusive);
        for (k, cell) in row.iter_mut().enumerate() {
            let taken = self.detector_stamp[k] == s as u32 + 1;
            *cell = u32::from(self.disturbed[k] < 1.0 && !(exclusive && taken));
        }
    }
}
