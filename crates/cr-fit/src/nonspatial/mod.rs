//! The non-spatial families: Cormack-Jolly-Seber, Jolly-Seber and Pradel.
//!
//! [`layout`] reduces the data to distinct histories, whose entries point into tables of shared factors. The
//! [`evaluator`] fills those tables and runs the recursions of `cr_nonspatial` over them.

mod derived;
mod evaluator;
mod groups;
mod layout;
mod naive;
mod pradel;
mod start;
mod stratum;
mod tables;

use std::sync::Arc;

use cr_data::Dataset;
use cr_formula::Link;
use cr_nonspatial::{Distribution, Recruitment};

use evaluator::Scratch;
use layout::{Population, Symbols};
use naive::Naive;
use tables::{Index, Tables};

use crate::family::{Bound, Evaluator, Family, HistoryTerm};
use crate::inference::Inference;
use crate::predictor::{Binder, Declaration, Kinds, Reals, Responses, Sessions, Start};
use crate::{Error, Estimates, Infeasible, ModelSpec, ModelType, Structure, Warning, WarningKind, turnover};

struct Nonspatial {
    data: Arc<Dataset>,
    model_type: ModelType,
    distribution: Distribution,
    symbols: Symbols,
    /// Whether the table of `superN` holds only the animals never caught.
    counts_uncaught: bool,
    index: Index,
    populations: Vec<Population>,
    /// The groups, as (stratum, group), that each lane of an evaluation takes.
    lanes: Vec<Vec<(usize, usize)>>,
}

pub(crate) fn bind(spec: &ModelSpec, data: &Arc<Dataset>) -> Result<Bound, Error> {
    let model_type = spec.model_type;
    for stratum in data.strata() {
        let place =
            if data.is_stratified() { format!("stratum {} has", stratum.name()) } else { "the data have".to_owned() };
        if stratum.survey().sessions().len() < 2 {
            return Err(Error::unsuitable(format!(
                "a {model_type} model needs at least two sessions, but {place} only one"
            )));
        }
        if stratum.survey().animals().is_empty() {
            return Err(Error::unsuitable(format!("{place} no animals")));
        }
    }
    let counts_uncaught = spec.distribution == Distribution::Binomial && !spec.fixed.contains_key("superN");
    let mut binder = Binder::new(spec, data)?;
    let symbols = declare(&mut binder, model_type, data, counts_uncaught)?;
    let (index, populations) = layout::lay_out(&mut binder, symbols, model_type, data)?;
    let parameters = binder.finish()?;
    let family = Nonspatial {
        lanes: groups::lanes(&populations, parameters.iter().map(|(_, parameter)| parameter.rows()).sum()),
        data: data.clone(),
        model_type,
        distribution: spec.distribution,
        symbols,
        counts_uncaught,
        index,
        populations,
    };
    Ok((parameters, Box::new(family)))
}

fn declare(
    binder: &mut Binder,
    model_type: ModelType,
    data: &Dataset,
    counts_uncaught: bool,
) -> Result<Symbols, Error> {
    let structure = model_type.structure();
    let allowed = match structure {
        Structure::Pradel(_) => Kinds::TIME,
        _ if model_type.is_full() => Kinds::TURNOVER - Kinds::INDIVIDUAL,
        _ => Kinds::TURNOVER,
    };
    let sessions = if structure == Structure::Cjs { Sessions::AllButFirst } else { Sessions::All };
    let p =
        binder.declare(Declaration { sessions, by_occasion: true, ..Declaration::new("p", Link::Logit, allowed) })?;
    let phi = binder
        .declare(Declaration { sessions: Sessions::AllButLast, ..Declaration::new("phi", Link::Logit, allowed) })?;
    let mut symbols = (None, None);
    if let Some((form, name)) = model_type.recruitment().zip(model_type.recruitment_name()) {
        symbols.0 = Some((form, binder.declare(turnover::declaration(form, name, allowed))?));
        if model_type.is_full() && !form.is_absolute() {
            let caught = data.strata().iter().map(|stratum| stratum.survey().animal_count() as f64);
            let added = caught.filter(|_| counts_uncaught).collect();
            let plain = Declaration::new("superN", Link::Log, Kinds::STRATUM);
            symbols.1 = Some(binder.declare(Declaration { sessions: Sessions::Whole, added, ..plain })?);
        }
    }
    Ok(Symbols { p, phi, recruitment: symbols.0, superpopulation: symbols.1, mixture: binder.declare_mixture()? })
}

impl Nonspatial {
    /// The expected size of the superpopulation in a full type, given the sum of the entrants.
    fn superpopulation(&self, population: &Population, reals: &Reals, entrants: f64) -> f64 {
        let caught = if self.counts_uncaught { population.caught } else { 0.0 };
        self.symbols.superpopulation.map_or(entrants, |id| reals[id][population.superpopulation_row as usize] + caught)
    }

    /// Whether it is a binomial model whose parameters imply the superpopulation, which must not be less than the number caught.
    fn is_bounded(&self) -> bool {
        self.distribution == Distribution::Binomial
            && self.symbols.recruitment.is_some_and(|(form, _)| form.is_absolute())
    }

    /// Whether such a model has left no animal uncaught in some stratum.
    fn is_at_census(&self, reals: &Reals) -> bool {
        let has_none_uncaught = |population: &Population| {
            let (tables, group) = (Tables::at(&self.index, self.symbols, reals), &population.groups[0]);
            Naive::new(self, population).is_some_and(|mut naive| {
                naive.update(group, reals, &tables).is_ok() && naive.entrants < population.caught + 1e-3
            })
        };
        self.is_bounded() && self.populations.iter().any(has_none_uncaught)
    }

    /// The first stratum and interval in which the population falls by more than its deaths explain.
    fn shortfall(&self, reals: &Reals) -> Option<(usize, usize)> {
        let tables = Tables::at(&self.index, self.symbols, reals);
        self.populations.iter().enumerate().find_map(|(stratum, population)| {
            let mut naive = Naive::new(self, population)?;
            population.groups.iter().find_map(|group| {
                naive.update(group, reals, &tables).ok()?;
                naive.classes.iter().find_map(|class| Some((stratum, class.turnover.shortfall()?)))
            })
        })
    }
}

impl Family for Nonspatial {
    fn evaluator(&self) -> Box<dyn Evaluator + '_> {
        Box::new(Scratch::new(self))
    }

    fn barred_evaluator(&self, weight: f64) -> Option<Box<dyn Evaluator + '_>> {
        let mut scratch = self.is_bounded().then(|| Scratch::new(self))?;
        scratch.barrier = Some(weight);
        Some(Box::new(scratch))
    }

    fn start(&self, start: &mut Start) {
        start::set(self, start);
    }

    fn derived(&self, at: &Inference) -> Result<Vec<Estimates>, Error> {
        let p = at.parameters[self.symbols.p].axes;
        let has_horvitz_thompson = !p.naive && !p.responses.intersects(Responses::EVER | Responses::RECENT);
        derived::estimates(self, at, has_horvitz_thompson)
    }

    fn warnings(&self, at: &Inference) -> Vec<Warning> {
        let mut messages = Vec::new();
        if self.symbols.recruitment.is_some() && at.parameters.iter().any(|(_, parameter)| parameter.uses(Kinds::AGE)) {
            messages.push(format!(
                "age is counted from first capture, which makes sense in CJS but hardly in {}",
                self.model_type
            ));
        }
        if let Some((stratum, interval)) = self.shortfall(&at.reals) {
            let place = if self.data.is_stratified() {
                format!(" of stratum {}", self.data.strata()[stratum].name())
            } else {
                String::new()
            };
            let is_floored = self.model_type.structure() == Structure::JollySeber(Recruitment::Growth);
            messages.push(turnover::shortfall(is_floored, &format!("session {}{place}", interval + 1)));
        }
        let Symbols { phi, recruitment, .. } = self.symbols;
        messages.extend(recruitment.and_then(|form| turnover::unequal_classes(at.parameters, phi, form)));
        if self.is_at_census(&at.reals) {
            messages.push(
                "the superpopulation has fallen to the number caught, which is the least that the binomial allows; \
                 JSSAb or JSSAf can find a maximum there"
                    .to_owned(),
            );
        }
        messages.into_iter().map(|message| Warning::new(WarningKind::Model, message)).collect()
    }

    fn is_suspect(&self, reals: &Reals) -> bool {
        self.model_type.structure() == Structure::JollySeber(Recruitment::Growth) && self.shortfall(reals).is_some()
    }

    fn histories(&self, reals: &Reals) -> Result<Vec<HistoryTerm>, Infeasible> {
        Scratch::new(self).histories(reals)
    }

    fn extra(&self, at: &Inference) -> serde_json::Map<String, serde_json::Value> {
        let has_classes = self.symbols.mixture.classes() > 1;
        let Some(Ok(terms)) = has_classes.then(|| self.histories(&at.reals)) else { return serde_json::Map::new() };
        let animals = self.data.strata().iter().flat_map(|stratum| stratum.survey().animals());
        let rows = animals
            .zip(terms)
            .map(|(animal, term)| serde_json::json!({ "id": animal.id(), "probabilities": term.classes }));
        [("class_posteriors".to_owned(), rows.collect())].into_iter().collect()
    }
}
