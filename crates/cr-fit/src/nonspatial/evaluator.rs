//! The log likelihood of a non-spatial model, and its derivatives in the real values.

use rayon::prelude::*;

use super::Nonspatial;
use super::naive::Sink;
use super::stratum::{StratumScratch, Values};
use super::tables::{Adjoints, Tables};
use crate::Infeasible;
use crate::family::{Evaluator, HistoryTerm};
use crate::predictor::Reals;

pub(super) struct Scratch<'a> {
    family: &'a Nonspatial,
    tables: Tables<'a>,
    lanes: Vec<Lane<'a>>,
    /// For each lane but the first, its own derivatives and its log likelihood.
    results: Vec<(Reals, f64)>,
    /// The weight of a barrier that keeps the superpopulation above the number caught.
    pub barrier: Option<f64>,
}

/// A share of the groups, with the storage to evaluate them.
struct Lane<'a> {
    family: &'a Nonspatial,
    groups: &'a [(usize, usize)],
    strata: Vec<StratumScratch<'a>>,
    adjoints: Adjoints,
}

impl<'a> Scratch<'a> {
    pub fn new(family: &'a Nonspatial) -> Self {
        let tables = Tables::new(&family.index, family.symbols);
        let strata = || family.populations.iter().map(|population| StratumScratch::new(family, population)).collect();
        let lanes =
            family.lanes.iter().map(|groups| Lane { family, groups, strata: strata(), adjoints: tables.adjoints() });
        Self { family, lanes: lanes.collect(), tables, results: Vec::new(), barrier: None }
    }

    pub fn histories(&mut self, reals: &Reals) -> Result<Vec<HistoryTerm>, Infeasible> {
        self.tables.update(reals);
        let shares = self.family.symbols.mixture.shares(reals, 0);
        let values = Values { reals, tables: &self.tables, shares, barrier: self.barrier };
        let mut terms = Vec::new();
        for (index, (population, stratum)) in self.family.populations.iter().zip(self.family.data.strata()).enumerate()
        {
            for (animal, &place) in stratum.survey().animals().iter().zip(&population.members) {
                terms.push(self.lanes[0].strata[index].term(animal, place, values)?);
            }
        }
        Ok(terms)
    }
}

impl Evaluator for Scratch<'_> {
    fn evaluate(&mut self, reals: &Reals, mut adjoint: Option<&mut Reals>) -> Result<f64, Infeasible> {
        self.tables.update(reals);
        let shares = self.family.symbols.mixture.shares(reals, 0);
        let values = Values { reals, tables: &self.tables, shares, barrier: self.barrier };
        let (first, others) = self.lanes.split_first_mut().ok_or(Infeasible)?;
        if others.is_empty() {
            return first.evaluate(values, adjoint);
        }
        self.results.resize_with(others.len(), || (reals.clone(), 0.0));
        let has_gradient = adjoint.is_some();
        let other = |(lane, (own, loglik)): (&mut Lane, &mut (Reals, f64))| {
            own.clear();
            lane.evaluate(values, has_gradient.then_some(own)).map(|value| *loglik = value)
        };
        let (loglik, outcome) = rayon::join(
            || first.evaluate(values, adjoint.as_deref_mut()),
            || others.par_iter_mut().zip(&mut self.results).try_for_each(other),
        );
        if let Some(adjoint) = adjoint {
            self.results.iter().for_each(|(own, _)| adjoint.add(own));
        }
        Ok(outcome.and(loglik)? + self.results.iter().map(|(_, loglik)| loglik).sum::<f64>())
    }
}

impl Lane<'_> {
    fn evaluate(&mut self, values: Values, adjoint: Option<&mut Reals>) -> Result<f64, Infeasible> {
        let mut sink = adjoint.map(|reals| {
            self.adjoints.clear();
            Sink { reals, tables: &mut self.adjoints, shares: [0.0; 3] }
        });
        let mut loglik = 0.0;
        for &(stratum, group) in self.groups {
            loglik += self.strata[stratum].group(group, values, sink.as_mut())?;
        }
        if let Some(sink) = sink {
            values.tables.pull_back(values.reals, sink.tables, sink.reals);
            self.family.symbols.mixture.pull_back(values.reals, 0, &sink.shares, sink.reals);
        }
        Ok(loglik)
    }
}
