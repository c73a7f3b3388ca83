//! Pradel's likelihood in terms of the tables of real values.

use cr_nonspatial::{Pradel, PradelGradient};

use super::Nonspatial;
use super::layout::Population;
use super::naive::{gather, scatter};
use crate::Infeasible;
use crate::predictor::{ParameterId, Reals};

/// Pradel's likelihood with the rows, values and derivatives of `p`, `phi` and recruitment.
pub(super) struct PradelScratch {
    likelihood: Pradel,
    rows: Vec<(ParameterId, Vec<u32>)>,
    values: [Vec<f64>; 3],
    slopes: [Vec<f64>; 3],
}

impl PradelScratch {
    pub fn new(likelihood: &Pradel, family: &Nonspatial, population: &Population) -> Self {
        let (symbols, naive) = (family.symbols, &population.groups[0].naive[0]);
        let p = naive.missed.iter().map(|&outcome| family.index.runs(outcome as usize)[0].row).collect();
        let mut rows = vec![(symbols.p, p), (symbols.phi, naive.phi.clone())];
        rows.extend(symbols.recruitment.map(|(_, id)| (id, naive.recruitment.clone())));
        let values = [naive.missed.len(), naive.phi.len(), naive.recruitment.len()].map(|length| vec![0.0; length]);
        Self { likelihood: likelihood.clone(), rows, slopes: values.clone(), values }
    }

    pub fn evaluate(&mut self, reals: &Reals, adjoint: Option<&mut Reals>) -> Result<f64, Infeasible> {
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
