//! What a fit says of each capture history.

use cr_data::Detection;
use rustc_hash::FxHashMap;
use serde::Serialize;

use crate::{Error, Fit, Structure};

/// One animal of the data, or one line of a file that stands for several, under the fitted model.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct HistoryFit {
    /// The name of its stratum, if the data have strata.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub stratum: Option<String>,
    /// The animal's label.
    pub id: String,
    /// How many animals it stands for.
    pub frequency: u32,
    /// The log probability of its history, given that it was detected; in the CJS types, given its first session.
    pub loglik: f64,
    /// How many animals have this history and the same values of the model's individual predictors.
    pub observed: u64,
    /// How many the model expects. It has no model of losses on capture, so expects no number of those.
    pub expected: Option<f64>,
    /// The chance of each class given the history; empty if there is one class.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub classes: Vec<f64>,
}

impl Fit {
    /// The likelihood and expected count of each history, in the order of the strata and their animals.
    ///
    /// # Errors
    /// If the method has no likelihood.
    pub fn histories(&self) -> Result<Vec<HistoryFit>, Error> {
        let (data, parameters) = (self.model.data(), self.model.parameters());
        let terms = self.model.family().histories(&self.inference()?.reals)?;
        let strata = data.strata().iter().enumerate();
        let animals: Vec<_> =
            strata.flat_map(|(s, stratum)| (0..stratum.survey().animals().len()).map(move |i| (s, i))).collect();
        if terms.len() != animals.len() {
            return Err(Error::unsuitable("this fit has no likelihood for each history"));
        }
        let animal = |(stratum, index): (usize, usize)| &data.strata()[stratum].survey().animals()[index];
        let structure = self.model.spec().model_type.structure();
        let is_by_session = matches!(structure, Structure::Cjs | Structure::Closed);
        let cohort = |(stratum, index)| {
            (
                stratum,
                is_by_session.then(|| animal((stratum, index)).first_session()),
                parameters.individual_key(stratum, index),
            )
        };
        let history = |place| {
            // The CJS types condition on all that happens in the first session.
            let skips_first = structure == Structure::Cjs && !self.model.spec().model_first_session;
            let skipped =
                if skips_first { animal(place).detections_in(animal(place).first_session()).len() } else { 0 };
            let mut detections = animal(place).detections()[skipped..].to_vec();
            // A Pradel model sees only the sessions of the captures.
            if matches!(structure, Structure::Pradel(_)) {
                detections.iter_mut().for_each(|own| *own = Detection::new(own.session, 0, 0));
                detections.dedup();
            }
            (cohort(place), detections, animal(place).is_lost())
        };
        let (mut cohorts, mut alike) = (FxHashMap::default(), FxHashMap::default());
        for &place in &animals {
            let (own, frequency) = (animal(place), u64::from(animal(place).frequency()));
            let is_never_released =
                structure == Structure::Cjs && own.is_lost() && own.first_session() == own.last_session();
            *cohorts.entry(cohort(place)).or_insert(0) += if is_never_released { 0 } else { frequency };
            *alike.entry(history(place)).or_insert(0) += frequency;
        }
        let row = |(&place, term): (&(usize, usize), crate::family::HistoryTerm)| {
            let expected = term.expected.unwrap_or_else(|| cohorts[&cohort(place)] as f64 * term.loglik.exp());
            HistoryFit {
                stratum: data.is_stratified().then(|| data.strata()[place.0].name().to_owned()),
                id: animal(place).id().to_owned(),
                frequency: animal(place).frequency(),
                loglik: term.loglik,
                observed: alike[&history(place)],
                expected: (!animal(place).is_lost()).then_some(expected),
                classes: term.classes,
            }
        };
        Ok(animals.iter().zip(terms).map(row).collect())
    }
}
