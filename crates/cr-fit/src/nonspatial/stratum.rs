//! The terms of one stratum's likelihood, and their derivatives.

use cr_data::Animal;
use cr_nonspatial::{Chain, Chances, Scaled};

use super::Nonspatial;
use super::groups::{Group, History};
use super::layout::Population;
use super::naive::{Naive, Sink, gather, scatter};
use super::pradel::PradelScratch;
use super::tables::Tables;
use crate::Infeasible;
use crate::family::HistoryTerm;
use crate::linalg::add_scaled;
use crate::predictor::{Reals, barrier};

pub(super) struct StratumScratch<'a> {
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
pub(super) struct Values<'a> {
    pub reals: &'a Reals,
    pub tables: &'a Tables<'a>,
    pub shares: [f64; 3],
    pub barrier: Option<f64>,
}

impl<'a> StratumScratch<'a> {
    pub fn new(family: &'a Nonspatial, population: &'a Population) -> Self {
        let sessions = population.sessions();
        let class = |_| ClassScratch {
            detection: vec![1.0; sessions],
            survival: vec![1.0; sessions - 1],
            chain: Chain::new(sessions),
        };
        Self {
            family,
            population,
            naive: Naive::new(family, population),
            classes: (0..family.symbols.mixture.classes()).map(class).collect(),
            pradel: population.pradel.as_ref().map(|pradel| PradelScratch::new(pradel, family, population)),
        }
    }

    /// The term of one animal, which is in this group and has this history there.
    pub fn term(
        &mut self,
        animal: &Animal,
        (group, history): (usize, usize),
        values: Values,
    ) -> Result<HistoryTerm, Infeasible> {
        let (family, population, reals) = (self.family, self.population, values.reals);
        let group = &population.groups[group];
        self.naive.as_mut().map(|naive| naive.update(group, reals, values.tables)).transpose()?;
        let pdot = self.naive.as_ref().map(|naive| naive.detected);
        if let Some(pradel) = &population.pradel {
            let loglik = PradelScratch::new(&pradel.of_animal(animal), family, population).evaluate(reals, None)?;
            return Ok(HistoryTerm { loglik, pdot, ..HistoryTerm::default() });
        }
        let (log_chance, ratios) = self.history(group, &group.histories[history], values)?;
        let size = self.naive.as_ref().map(|naive| family.superpopulation(population, reals, naive.entrants));
        let classes = ratios.iter().zip(values.shares).take(self.classes.len()).filter(|_| self.classes.len() > 1);
        Ok(HistoryTerm {
            loglik: log_chance - pdot.map_or(0.0, f64::ln),
            expected: size.filter(|_| family.model_type.is_full()).map(|size| size * log_chance.exp()),
            pdot,
            classes: classes.map(|(ratio, share)| ratio * share).collect(),
        })
    }

    /// The terms of a group. The first group also has those that belong to the whole stratum.
    pub fn group(&mut self, index: usize, values: Values, mut sink: Option<&mut Sink>) -> Result<f64, Infeasible> {
        if let Some(pradel) = &mut self.pradel {
            return if index == 0 { pradel.evaluate(values.reals, sink.map(|sink| &mut *sink.reals)) } else { Ok(0.0) };
        }
        let group = &self.population.groups[index];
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
        // In a full type every group has the same chance of being caught.
        if family.model_type.is_full() && index == 0 {
            let size = family.superpopulation(self.population, values.reals, naive.entrants);
            let term = family.distribution.count_term(self.population.caught, size, naive.detected)?;
            (loglik, d_detected, d_size) = (loglik + term.value, d_detected + term.d_detected, term.d_population);
            if let Some(weight) = values.barrier {
                let (height, slope) = barrier(size - self.population.caught);
                (loglik, d_size) = (loglik + weight * height, d_size + weight * slope);
            }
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
