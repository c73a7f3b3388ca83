//! The log likelihood and its gradient.

use cr_nonspatial::Distribution;

use super::{
    Conditioning, Likelihood, Slopes,
    histories::{Histories, Wanted},
    shared::Shared,
};
use crate::{
    Error,
    chain::Fault,
    compile::Batch,
    field::Inputs,
    resight::{Population, SightingScratch},
};

/// Evaluates a [`Likelihood`], reusing its storage. Its results do not depend on earlier calls or on the number of threads.
pub struct Evaluator<'a> {
    pub(super) likelihood: &'a Likelihood,
    pub(super) shared: Shared,
    pub(super) histories: Histories,
    pub(super) sightings: SightingScratch,
    slopes: Slopes,
}

impl From<Fault> for Error {
    fn from(_: Fault) -> Self {
        Self::Infeasible
    }
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(likelihood: &'a Likelihood) -> Self {
        let (shared, sightings, slopes) = Default::default();
        Self { likelihood, shared, histories: Histories::new(likelihood.scratch.hold()), sightings, slopes }
    }

    /// The log likelihood at these values. Its derivative in each is **added** to `gradient`.
    ///
    /// # Errors
    /// [`Error::Infeasible`] if a value is out of its range or the data have no probability, in which case `gradient` holds
    /// nothing of use; or if either table is shorter than [`Likelihood::values`].
    pub fn evaluate(&mut self, values: &[f64], mut gradient: Option<&mut [f64]>) -> Result<f64, Error> {
        let likelihood = self.likelihood;
        if let Some(given) = gradient.as_ref().map(|gradient| gradient.len()).filter(|&given| given < likelihood.values)
        {
            return Err(Error::TooFewValues { given, needed: likelihood.values });
        }
        self.shared.set_runs(likelihood, values)?;
        let mut total = 0.0;
        for batch in &likelihood.batches {
            total += self.with_batch(batch, values, |evaluator| evaluator.sum_terms(batch, gradient.is_some()))?;
            if let Some(gradient) = &mut gradient {
                self.slopes.pull_back((likelihood, batch), &self.shared, gradient);
            }
        }
        let slopes: f64 = gradient.map_or(0.0, |gradient| gradient.iter().sum());
        if (total + slopes).is_finite() { Ok(total) } else { Err(Error::Infeasible) }
    }

    /// Runs a task on a batch's shared fields, and again with all distances if it finds those too few.
    pub(super) fn with_batch<R>(
        &mut self,
        batch: &Batch,
        values: &[f64],
        mut task: impl FnMut(&mut Self) -> Result<R, Fault>,
    ) -> Result<R, Error> {
        self.shared.set_batch(self.likelihood, batch, values, false)?;
        match task(self) {
            Err(Fault::OutOfRange) => self.shared.set_batch(self.likelihood, batch, values, true)?,
            result => return Ok(result?),
        }
        Ok(task(self)?)
    }

    /// The terms of one batch. Derivatives are carried as far as the shared fields.
    fn sum_terms(&mut self, batch: &Batch, with_slopes: bool) -> Result<f64, Fault> {
        let Self { likelihood, shared, histories, sightings: scratch, slopes } = self;
        let inputs = shared.fields.inputs(likelihood, batch);
        let chain = shared.chain(likelihood, batch, &inputs);
        let mut slopes = with_slopes.then(|| {
            slopes.reset(likelihood, batch, &inputs);
            slopes
        });
        let mut total = 0.0;
        if let (Some(sightings), Some(population)) = (&batch.sightings, population(likelihood, batch, shared, &inputs))
        {
            if sightings.needs_centres() {
                histories.evaluate(chain, batch, Wanted::Cohorts)?;
            }
            let cohorts = histories.tasks().iter().map(|task| &task.adjoint);
            total += sightings.evaluate(&population, cohorts, scratch, slopes.as_deref_mut())?;
        }
        total += histories.evaluate(
            chain,
            batch,
            if with_slopes { Wanted::Slopes(scratch.tilts()) } else { Wanted::Values },
        )?;
        for (naive, frequency) in batch.histories.iter().filter_map(|entry| Some((entry.0.naive? as usize, entry.1))) {
            let detected = shared.detected[naive].1;
            total -= frequency * detected.ln();
            slopes.iter_mut().for_each(|slopes| slopes.detected[naive] -= frequency / detected);
        }
        let is_sighting_only = batch.sightings.as_ref().is_some_and(|sightings| sightings.is_sighting_only());
        if let (Conditioning::Full(distribution), false) = (likelihood.conditioning, is_sighting_only) {
            total += count_term(distribution, likelihood.animals.1, (batch, shared), slopes.as_deref_mut())?;
        }
        if let Some(slopes) = slopes {
            histories.tasks().iter().for_each(|task| slopes.absorb(inputs.vectors, &task.adjoint));
        }
        Ok(total)
    }
}

pub(super) fn population<'a>(
    likelihood: &Likelihood,
    batch: &Batch,
    shared: &'a Shared,
    inputs: &'a Inputs<'a>,
) -> Option<Population<'a>> {
    let (naive, abundance) = batch.population?;
    let (detected, centres) = (shared.detected[naive as usize].1, &shared.fields.centres[..]);
    Some(Population { inputs, centres, abundance, naive: naive as usize, detected, identified: likelihood.animals.1 })
}

/// The log probability of the number detected, if this is the batch that has it.
fn count_term(
    distribution: Distribution,
    count: f64,
    (batch, shared): (&Batch, &Shared),
    slopes: Option<&mut Slopes>,
) -> Result<f64, Fault> {
    let Some((naive, abundance)) = batch.population else { return Ok(0.0) };
    let (population, detected) = (shared.fields.values[abundance.index()], shared.detected[naive as usize].1);
    let term = distribution.count_term(count, population, detected).map_err(|_| Fault::Infeasible)?;
    if let Some(slopes) = slopes {
        slopes.adjoint.add(abundance, term.d_population);
        slopes.detected[naive as usize] += term.d_detected;
    }
    Ok(term.value)
}
