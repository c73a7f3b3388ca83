//! What a likelihood can tell beside its value.

use super::{
    Evaluator,
    evaluator::population,
    histories::{HistoryScratch, Wanted},
};
use crate::{Block, Error, Resighting, compile::Batch, field::ProbesScratch};

/// An animal's chance of being detected at all, with its centre anywhere on the mask.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Detectability {
    /// Averaged over the classes.
    pub overall: f64,
    /// In each class.
    pub by_class: Vec<f64>,
}

/// What the model says of one capture history.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct HistoryValue {
    /// `log Pᵢ`.
    pub ln_probability: f64,
    /// `pᵢ`, or 1 if the likelihood is conditional on first detection.
    pub detected: f64,
    /// The chance of each class, given the history.
    pub classes: Vec<f64>,
}

const NO_POPULATION: Error =
    Error::Incompatible { part: "the chance of being detected", other: "a likelihood given first detection" };

impl<'a> Evaluator<'a> {
    /// Sets the first batch, which has the animal that stands for any, and gives that animal.
    fn set_population(&mut self, values: &[f64]) -> Result<(&'a Batch, usize), Error> {
        let likelihood = self.likelihood;
        let (batch, (naive, _)) =
            likelihood.batches.first().and_then(|batch| Some((batch, batch.population?))).ok_or(NO_POPULATION)?;
        self.shared.set_runs(likelihood, values)?;
        self.shared.set_batch(likelihood, batch, values, false)?;
        Ok((batch, naive as usize))
    }

    fn detectability_of(&self, batch: &Batch, naive: usize) -> Detectability {
        let (by_class, overall) = self.shared.detected[naive];
        Detectability { overall, by_class: by_class[..batch.naives[naive].0.len()].to_vec() }
    }

    /// The chance of detection of an animal with no covariates of its own.
    ///
    /// # Errors
    /// As [`evaluate`](Self::evaluate), and if the likelihood is conditional on first detection.
    pub fn detectability(&mut self, values: &[f64]) -> Result<Detectability, Error> {
        let (batch, naive) = self.set_population(values)?;
        Ok(self.detectability_of(batch, naive))
    }

    /// That of each animal of the survey, or `None` for those that the likelihood leaves out.
    ///
    /// # Errors
    /// As [`evaluate`](Self::evaluate).
    pub fn detectability_by_animal(&mut self, values: &[f64]) -> Result<Vec<Option<Detectability>>, Error> {
        let (likelihood, mut all) = (self.likelihood, vec![None; self.likelihood.animals.0]);
        self.shared.set_runs(likelihood, values)?;
        for batch in &likelihood.batches {
            self.shared.set_batch(likelihood, batch, values, false)?;
            for &(animal, history) in &batch.members {
                all[animal] =
                    batch.histories[history].0.naive.map(|naive| self.detectability_of(batch, naive as usize));
            }
        }
        Ok(all)
    }

    /// For each cell of the mask, the chance that an animal with its centre there is detected in the first session.
    ///
    /// # Errors
    /// As [`detectability`](Self::detectability).
    pub fn detection_surface(&mut self, values: &[f64]) -> Result<Vec<f64>, Error> {
        let (batch, naive) = self.set_population(values)?;
        let (inputs, tiling) = (self.shared.fields.inputs(self.likelihood, batch), &self.likelihood.space.tiling);
        let mut blocks = vec![Block::ZERO; tiling.tiles()];
        for (share, visits) in &batch.naives[naive].0 {
            for (tile, block) in (0..).zip(&mut blocks) {
                inputs.vectors.add_scaled(block, inputs.values[share.index()], inputs.wide(visits[0].1, tile));
            }
        }
        Ok(tiling.to_cells(&blocks).collect())
    }

    /// For each detector, the chance that an animal of the population is ever found there, if it learns nothing.
    ///
    /// # Errors
    /// As [`detectability`](Self::detectability), and unless the likelihood has one session and one class and was built
    /// [without histories](super::Builder::without_histories).
    pub fn visitors(&mut self, values: &[f64]) -> Result<Vec<f64>, Error> {
        let (batch, naive) = self.set_population(values)?;
        let unavailable =
            Error::Incompatible { part: "expected visitors", other: "histories, classes or several sessions" };
        let (probes, mut chances) = (batch.visitors.as_ref().ok_or(unavailable)?, Vec::new());
        let (inputs, centres) = (self.shared.fields.inputs(self.likelihood, batch), batch.naives[naive].0[0].1[0].0);
        probes.integrate(&inputs, self.shared.priors.field(centres), &mut ProbesScratch::default(), &mut chances);
        Ok(chances)
    }

    /// The probability of the history of each animal of the survey, or `None` for those that the likelihood leaves out.
    ///
    /// # Errors
    /// As [`evaluate`](Self::evaluate).
    pub fn histories(&mut self, values: &[f64]) -> Result<Vec<Option<HistoryValue>>, Error> {
        let (likelihood, mut all) = (self.likelihood, vec![None; self.likelihood.animals.0]);
        self.shared.set_runs(likelihood, values)?;
        for batch in &likelihood.batches {
            self.with_batch(batch, values, |Self { shared, histories, .. }| {
                let inputs = shared.fields.inputs(likelihood, batch);
                histories.evaluate(shared.chain(likelihood, batch, &inputs), batch, Wanted::Values)
            })?;
            let outcomes: Vec<_> = self.histories.outcomes().collect();
            for &(animal, history) in &batch.members {
                let detected =
                    batch.histories[history].0.naive.map_or(1.0, |naive| self.shared.detected[naive as usize].1);
                let classes = outcomes[history].classes[..likelihood.classes].to_vec();
                all[animal] = Some(HistoryValue { ln_probability: outcomes[history].ln_value, detected, classes });
            }
        }
        Ok(all)
    }

    /// Calls `visit` with each animal, in no fixed order, and the distribution of its centre given its whole history: the
    /// cells in which it can be, each with its chance. If centres move, this is where the history starts.
    ///
    /// # Errors
    /// As [`evaluate`](Self::evaluate).
    pub fn centres(&mut self, values: &[f64], mut visit: impl FnMut(usize, &[(usize, f64)])) -> Result<(), Error> {
        let (likelihood, mut scratch, mut cells) = (self.likelihood, HistoryScratch::default(), Vec::new());
        self.shared.set_runs(likelihood, values)?;
        for batch in &likelihood.batches {
            self.shared.set_batch(likelihood, batch, values, true)?;
            let inputs = self.shared.fields.inputs(likelihood, batch);
            let chain = self.shared.chain(likelihood, batch, &inputs);
            for &(animal, history) in &batch.members {
                let history = &batch.histories[history].0;
                scratch.path.tape.clear(&inputs);
                let classes = scratch.evaluate(chain, history)?.classes;
                cells.clear();
                for (path, pass) in
                    history.paths.iter().zip(&scratch.passes).filter(|entry| classes[entry.0.class] > 0.0)
                {
                    for (tile, block) in chain.centres(path, pass, classes[path.class]) {
                        cells.extend(likelihood.space.tiling.cells_of(tile, &block).filter(|entry| entry.1 != 0.0));
                    }
                }
                cells.sort_by_key(|entry| entry.0);
                cells.dedup_by(|next, kept| (next.0 == kept.0).then(|| kept.1 += next.1).is_some());
                visit(animal, &cells);
            }
        }
        Ok(())
    }

    /// The expected numbers of a mark-resight survey.
    ///
    /// # Errors
    /// As [`evaluate`](Self::evaluate), and if the survey is not one.
    pub fn resighting(&mut self, values: &[f64]) -> Result<Resighting, Error> {
        let (batch, _) = self.set_population(values)?;
        let inputs = self.shared.fields.inputs(self.likelihood, batch);
        let parts = batch.sightings.as_ref().zip(population(self.likelihood, batch, &self.shared, &inputs));
        let (sightings, population) = parts.ok_or(NO_SIGHTINGS)?;
        Ok(sightings.expected(&population, &mut self.sightings))
    }

    /// Calls `visit` with each sighting occasion, detector in use and cell within its reach, and the expected number of
    /// sightings there of one animal with its centre in that cell.
    ///
    /// # Errors
    /// As [`resighting`](Self::resighting).
    pub fn sighting_rates(
        &mut self,
        values: &[f64],
        visit: impl FnMut((usize, usize), usize, f64),
    ) -> Result<(), Error> {
        let (batch, _) = self.set_population(values)?;
        batch.sightings.as_ref().ok_or(NO_SIGHTINGS)?.rates(&self.shared.fields.inputs(self.likelihood, batch), visit);
        Ok(())
    }
}

const NO_SIGHTINGS: Error =
    Error::Incompatible { part: "expected sightings", other: "a survey that has no sighting occasions" };
