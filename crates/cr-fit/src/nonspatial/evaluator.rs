//! The log likelihood of a non-spatial model, and its derivatives in the real values.

use cr_nonspatial::{Chain, Chances, Pradel, PradelGradient, Scaled};

use super::Nonspatial;
use super::layout::{Group, History, Population};
use super::naive::{Naive, Sink, gather, scatter};
use super::tables::{Adjoints, Tables};
use crate::Infeasible;
use crate::family::{Evaluator, HistoryTerm};
use crate::linalg::add_scaled;
use crate::predictor::Reals;

pub(super) struct Scratch<'a> {
    tables: Tables<'a>,
    adjoints: Adjoints,
    strata: Vec<StratumScratch<'a>>,
    family: &'a Nonspatial,
}

struct StratumScratch<'a> {
    family: &'a Nonspatial,
    population: &'a Population,
    naive: Option<Naive>,
    classes: Vec<ClassScratch>,
    pradel: Option<PradelScratch>,
}

/// One history in one class.
struct ClassScratch {
    detection: Vec<f64>,
    survival: Vec<f64>,
    chain: Chain,
}

/// The values that one evaluation reads.
#[derive(Clone, Copy)]
struct Values<'a> {
    reals: &'a Reals,
    tables: &'a Tables<'a>,
    shares: [f64; 3],
}

impl<'a> Scratch<'a> {
    pub fn new(family: &'a Nonspatial) -> Self {
        let stratum = |population: &'a Population| {
            let sessions = population.sessions();
            let class = |_| ClassScratch {
                detection: vec![1.0; sessions],
                survival: vec![1.0; sessions - 1],
                chain: Chain::new(sessions),
            };
            StratumScratch {
                family,
                population,
                naive: Naive::new(family, population),
                classes: (0..family.symbols.mixture.classes()).map(class).collect(),
                pradel: population.pradel.as_ref().map(|pradel| PradelScratch::new(pradel, family, population)),
            }
        };
        let tables = Tables::new(&family.index, family.symbols);
        Self { adjoints: tables.adjoints(), tables, strata: family.populations.iter().map(stratum).collect(), family }
    }

    pub fn histories(&mut self, reals: &Reals) -> Result<Vec<HistoryTerm>, Infeasible> {
        self.tables.update(reals);
        let values = Values { reals, tables: &self.tables, shares: self.family.symbols.mixture.shares(reals, 0) };
        let mut all = Vec::new();
        for (scratch, stratum) in self.strata.iter_mut().zip(self.family.data.strata()) {
            let population = scratch.population;
            for (&(group, history), animal) in population.members.iter().zip(stratum.survey().animals()) {
                let group = &population.groups[group];
                scratch.naive.as_mut().map(|naive| naive.update(group, reals, values.tables)).transpose()?;
                let pdot = scratch.naive.as_ref().map(|naive| naive.detected);
                if let Some(pradel) = &mut scratch.pradel {
                    let loglik = PradelScratch::new(&pradel.likelihood.of_animal(animal), self.family, population)
                        .evaluate(reals, None)?;
                    all.push(HistoryTerm { loglik, pdot, ..HistoryTerm::default() });
                    continue;
                }
                let (log_chance, ratios) = scratch.history(group, &group.histories[history], values)?;
                let size =
                    scratch.naive.as_ref().map(|naive| self.family.superpopulation(population, reals, naive.entrants));
                let classes =
                    ratios.iter().zip(values.shares).take(scratch.classes.len()).filter(|_| scratch.classes.len() > 1);
                all.push(HistoryTerm {
                    loglik: log_chance - pdot.map_or(0.0, f64::ln),
                    expected: size.filter(|_| self.family.model_type.is_full()).map(|size| size * log_chance.exp()),
                    pdot,
                    classes: classes.map(|(ratio, share)| ratio * share).collect(),
                });
            }
        }
        Ok(all)
    }
}

impl Evaluator for Scratch<'_> {
    fn evaluate(&mut self, reals: &Reals, adjoint: Option<&mut Reals>) -> Result<f64, Infeasible> {
        let mixture = self.family.symbols.mixture;
        self.tables.update(reals);
        let values = Values { reals, tables: &self.tables, shares: mixture.shares(reals, 0) };
        let mut sink = adjoint.map(|reals| {
            self.adjoints.clear();
            Sink { reals, tables: &mut self.adjoints, shares: [0.0; 3] }
        });
        let mut loglik = 0.0;
        for stratum in &mut self.strata {
            if let Some(pradel) = &mut stratum.pradel {
                loglik += pradel.evaluate(reals, sink.as_mut().map(|sink| &mut *sink.reals))?;
                continue;
            }
            for group in &stratum.population.groups {
                loglik += stratum.group(group, values, sink.as_mut())?;
            }
        }
        if let Some(sink) = sink {
            self.tables.pull_back(reals, sink.tables, sink.reals);
            mixture.pull_back(reals, 0, &sink.shares, sink.reals);
        }
        Ok(loglik)
    }
}

impl StratumScratch<'_> {
    fn group(&mut self, group: &Group, values: Values, mut sink: Option<&mut Sink>) -> Result<f64, Infeasible> {
        self.naive.as_mut().map(|naive| naive.update(group, values.reals, values.tables)).transpose()?;
        let mut loglik = 0.0;
        for history in &group.histories {
            let (log_chance, ratios) = self.history(group, history, values)?;
            loglik += history.count * log_chance;
            if let Some(sink) = sink.as_deref_mut() {
                self.pull_back(group, history, ratios, values.shares, sink)?;
            }
        }
        let (family, Some(naive)) = (self.family, &mut self.naive) else { return Ok(loglik) };
        loglik -= group.count * naive.detected.ln();
        let (mut d_detected, mut d_size) = (-group.count / naive.detected, 0.0);
        // A full type has one group.
        if family.model_type.is_full() {
            let size = family.superpopulation(self.population, values.reals, naive.entrants);
            let term = family.distribution.count_term(group.count, size, naive.detected)?;
            (loglik, d_detected, d_size) = (loglik + term.value, d_detected + term.d_detected, term.d_population);
        }
        if let Some(sink) = sink {
            if let Some(id) = family.symbols.superpopulation {
                sink.reals[id][self.population.superpopulation_row as usize] += std::mem::take(&mut d_size);
            }
            naive.pull_back(group, [d_detected, d_size], sink)?;
        }
        Ok(loglik)
    }

    /// The log chance of a history, and its chance in each class as a multiple of that chance.
    #[inline]
    fn history(&mut self, group: &Group, history: &History, values: Values) -> Result<(f64, [f64; 3]), Infeasible> {
        let (History { span, from, .. }, tables) = (*history, values.tables);
        let mut chances = [Scaled::default(); 3];
        for (index, class) in self.classes.iter_mut().enumerate() {
            let (outcomes, survivals) = group.entries_of(history, index, class.detection.len());
            gather(&mut class.detection[from..], outcomes, &tables.chances);
            gather(&mut class.survival[from..], survivals, tables.survivals(values.reals));
            let mut log_scale = 0.0;
            for session in (span.first..=span.last).take_while(|_| tables.has_tiny_chances) {
                let chance = tables.scaled(outcomes[session - from]);
                (class.detection[session], log_scale) = (chance.value, log_scale + chance.log_scale);
            }
            let entry = self.naive.as_ref().map(|naive| naive.classes[index].turnover.entry());
            chances[index] =
                class.chain.history(span, Chances { detection: &class.detection, survival: &class.survival, entry })?;
            chances[index].log_scale += log_scale;
        }
        let chances = &chances[..self.classes.len()];
        if let [only] = chances {
            return Ok((only.ln(), [1.0, 0.0, 0.0]));
        }
        let possible = chances.iter().filter(|chance| chance.value != 0.0);
        let log_scale = possible.map(|chance| chance.log_scale).fold(f64::MIN, f64::max);
        let (mut ratios, mut total) = ([0.0; 3], 0.0);
        for ((ratio, chance), share) in ratios.iter_mut().zip(chances).zip(values.shares) {
            *ratio = if chance.log_scale >= log_scale {
                chance.value
            } else {
                chance.value * (chance.log_scale - log_scale).exp()
            };
            total += share * *ratio;
        }
        Ok((total.ln() + log_scale, ratios.map(|ratio| ratio / total)))
    }

    #[inline]
    fn pull_back(
        &mut self,
        group: &Group,
        history: &History,
        ratios: [f64; 3],
        shares: [f64; 3],
        sink: &mut Sink,
    ) -> Result<(), Infeasible> {
        let (d_outcomes, d_survivals) = sink.tables.both(&mut sink.reals[self.family.symbols.phi]);
        for (index, class) in self.classes.iter_mut().enumerate().filter(|(index, _)| ratios[*index] != 0.0) {
            sink.shares[index] += history.count * ratios[index];
            let entry = self.naive.as_ref().map(|naive| naive.classes[index].turnover.entry());
            let chances = Chances { detection: &class.detection, survival: &class.survival, entry };
            let d =
                class.chain.history_gradient(history.span, chances, history.count * ratios[index] * shares[index])?;
            let (outcomes, survivals) = group.entries_of(history, index, class.detection.len());
            scatter(&d.log_detection[history.from..], outcomes, d_outcomes);
            scatter(&d.survival[history.from..], survivals, d_survivals);
            if let Some(naive) = &mut self.naive {
                add_scaled(&mut naive.classes[index].d_entry[..=history.span.first], 1.0, &d.entry);
            }
        }
        Ok(())
    }
}

/// Pradel's likelihood with the rows, values and derivatives of `p`, `phi` and recruitment.
struct PradelScratch {
    likelihood: Pradel,
    rows: Vec<(crate::predictor::ParameterId, Vec<u32>)>,
    values: [Vec<f64>; 3],
    slopes: [Vec<f64>; 3],
}

impl PradelScratch {
    fn new(likelihood: &Pradel, family: &Nonspatial, population: &Population) -> Self {
        let (symbols, naive) = (family.symbols, &population.groups[0].naive[0]);
        let p = naive.missed.iter().map(|&outcome| family.index.runs(outcome as usize)[0].row).collect();
        let mut rows = vec![(symbols.p, p), (symbols.phi, naive.phi.clone())];
        rows.extend(symbols.recruitment.map(|(_, id)| (id, naive.recruitment.clone())));
        let values = [naive.missed.len(), naive.phi.len(), naive.recruitment.len()].map(|length| vec![0.0; length]);
        Self { likelihood: likelihood.clone(), rows, slopes: values.clone(), values }
    }

    fn evaluate(&mut self, reals: &Reals, adjoint: Option<&mut Reals>) -> Result<f64, Infeasible> {
        self.values.iter_mut().zip(&self.rows).for_each(|(values, (id, rows))| gather(values, rows, &reals[*id]));
        self.slopes.iter_mut().for_each(|slopes| slopes.fill(0.0));
        let ([p, phi, rates], [d_p, d_phi, d_rates]) = (&self.values, &mut self.slopes);
        let gradient = adjoint.is_some().then_some(PradelGradient { p: d_p, phi: d_phi, recruitment: d_rates });
        let loglik = self.likelihood.evaluate(p, phi, rates, gradient)?;
        if let Some(adjoint) = adjoint {
            self.slopes
                .iter()
                .zip(&self.rows)
                .for_each(|(slopes, (id, rows))| scatter(slopes, rows, &mut adjoint[*id]));
        }
        Ok(loglik)
    }
}
