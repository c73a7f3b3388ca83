//! Entry, survival and the chance of being caught at all, for the animals of one group before their first capture.

use cr_nonspatial::{Chain, Chances, Turnover, TurnoverGradient};

use super::Nonspatial;
use super::groups::Group;
use super::layout::{Population, Symbols};
use super::tables::{Adjoints, Tables};
use crate::Infeasible;
use crate::linalg::add_scaled;
use crate::predictor::{ParameterId, Reals};

pub(super) struct Naive {
    symbols: Symbols,
    recruitment: ParameterId,
    pub classes: Vec<NaiveClass>,
    pub shares: [f64; 3],
    /// The mean over the classes of the chance of being caught.
    pub detected: f64,
    /// The mean over the classes of the sum of the entrants.
    pub entrants: f64,
    d_phi: Vec<f64>,
    d_rates: Vec<f64>,
}

pub(super) struct NaiveClass {
    pub phi: Vec<f64>,
    pub rates: Vec<f64>,
    /// The chance of being missed throughout each session.
    pub missed: Vec<f64>,
    pub turnover: Turnover,
    pub chain: Chain,
    detected: f64,
    /// The derivatives in the entry probabilities, to which the histories add.
    pub d_entry: Vec<f64>,
}

pub(super) fn gather(values: &mut [f64], rows: &[u32], table: &[f64]) {
    values.iter_mut().zip(rows).for_each(|(value, &row)| *value = table[row as usize]);
}

pub(super) fn scatter(values: &[f64], rows: &[u32], table: &mut [f64]) {
    values.iter().zip(rows).for_each(|(value, &row)| table[row as usize] += value);
}

impl Naive {
    /// Storage for a stratum, unless the type conditions on first capture.
    pub fn new(family: &Nonspatial, population: &Population) -> Option<Self> {
        let (form, recruitment) = family.symbols.recruitment?;
        let sessions = population.sessions();
        let (phi, rates) = (vec![0.0; sessions - 1], vec![0.0; form.sessions(sessions).len()]);
        let class = |_| {
            let turnover = Turnover::new(form, &population.intervals);
            NaiveClass {
                phi: phi.clone(),
                rates: rates.clone(),
                missed: vec![0.0; sessions],
                turnover: if population.pradel.is_some() { turnover.without_floor() } else { turnover },
                chain: Chain::new(sessions),
                detected: 0.0,
                d_entry: vec![0.0; sessions],
            }
        };
        let classes = (0..family.symbols.mixture.classes()).map(class).collect();
        Some(Self {
            symbols: family.symbols,
            recruitment,
            classes,
            shares: [0.0; 3],
            detected: 0.0,
            entrants: 0.0,
            d_phi: phi,
            d_rates: rates,
        })
    }

    pub fn update(&mut self, group: &Group, reals: &Reals, tables: &Tables) -> Result<(), Infeasible> {
        (self.shares, self.detected, self.entrants) = (self.symbols.mixture.shares(reals, 0), 0.0, 0.0);
        for ((class, rows), share) in self.classes.iter_mut().zip(&group.naive).zip(self.shares) {
            gather(&mut class.phi, &rows.phi, &reals[self.symbols.phi]);
            gather(&mut class.rates, &rows.recruitment, &reals[self.recruitment]);
            gather(&mut class.missed, &rows.missed, &tables.chances);
            class.turnover.update(&class.phi, &class.rates)?;
            class.detected = class.chain.detected(chances(&class.missed, &class.turnover))?;
            class.d_entry.fill(0.0);
            self.detected += share * class.detected;
            self.entrants += share * class.turnover.superpopulation();
        }
        if self.detected > 0.0 { Ok(()) } else { Err(Infeasible) }
    }

    /// Carries back the derivatives in `detected`, in `entrants` and in each class's entry probabilities.
    pub fn pull_back(
        &mut self,
        group: &Group,
        [d_detected, d_entrants]: [f64; 2],
        sink: &mut Sink,
    ) -> Result<(), Infeasible> {
        for (index, (class, rows)) in self.classes.iter_mut().zip(&group.naive).enumerate() {
            let share = self.shares[index];
            sink.shares[index] += d_detected * class.detected + d_entrants * class.turnover.superpopulation();
            let d = class.chain.detected_gradient(chances(&class.missed, &class.turnover), share * d_detected)?;
            scatter(&d.log_detection, &rows.missed, &mut sink.tables.log_chances);
            add_scaled(&mut class.d_entry, 1.0, &d.entry);
            self.d_phi.fill(0.0);
            self.d_rates.fill(0.0);
            let gradient =
                TurnoverGradient { survival: &d.survival, entry: &class.d_entry, superpopulation: share * d_entrants };
            class.turnover.pull_back(gradient, &mut self.d_phi, &mut self.d_rates)?;
            scatter(&self.d_phi, &rows.phi, &mut sink.reals[self.symbols.phi]);
            scatter(&self.d_rates, &rows.recruitment, &mut sink.reals[self.recruitment]);
        }
        Ok(())
    }
}

/// Where the derivatives of one evaluation gather.
pub(super) struct Sink<'a> {
    pub reals: &'a mut Reals,
    pub tables: &'a mut Adjoints,
    pub shares: [f64; 3],
}

fn chances<'a>(missed: &'a [f64], turnover: &'a Turnover) -> Chances<'a> {
    Chances { detection: missed, survival: turnover.survival(), entry: Some(turnover.entry()) }
}
