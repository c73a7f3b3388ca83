//! The sum of the parts of a custom model.

use super::{CustomModel, LogLikelihood, Part};
use crate::Infeasible;
use crate::optimise::{Objective, Smoothness, Worker};

struct PartWorker<'a> {
    worker: Box<dyn Worker + 'a>,
    positions: &'a [usize],
    coefficients: Vec<f64>,
    gradient: Vec<f64>,
}

impl Objective for CustomModel {
    fn worker(&self) -> Box<dyn Worker + '_> {
        let mut workers = Vec::new();
        for (part, positions) in &self.parts {
            let worker: Box<dyn Worker> = match part {
                Part::Model(model) => model.worker(),
                Part::Term(term) => Box::new(&**term),
            };
            let zeros = vec![0.0; positions.len()];
            workers.push(PartWorker { worker, positions, coefficients: zeros.clone(), gradient: zeros });
        }
        Box::new(workers)
    }

    fn smoothness(&self) -> Smoothness {
        let kinked = self
            .models()
            .flat_map(|(model, positions)| model.smoothness().kinked.into_iter().map(|own| positions[own]));
        // Nothing says whether a term's gradient is exact, so the Hessian takes the steps that are safe either way.
        Smoothness { kinked: kinked.collect(), numerical: true }
    }
}

impl Worker for &dyn LogLikelihood {
    fn evaluate(&mut self, coefficients: &[f64], gradient: Option<&mut [f64]>) -> Result<f64, Infeasible> {
        match gradient {
            Some(gradient) => self.value_and_gradient(coefficients, gradient),
            None => self.value(coefficients),
        }
    }
}

impl Worker for Vec<PartWorker<'_>> {
    fn evaluate(&mut self, coefficients: &[f64], mut gradient: Option<&mut [f64]>) -> Result<f64, Infeasible> {
        gradient.iter_mut().for_each(|gradient| gradient.fill(0.0));
        let mut loglik = 0.0;
        for part in self {
            part.coefficients.iter_mut().zip(part.positions).for_each(|(own, &position)| *own = coefficients[position]);
            part.gradient.fill(0.0);
            loglik += part.worker.evaluate(&part.coefficients, gradient.is_some().then_some(&mut part.gradient[..]))?;
            if let Some(gradient) = &mut gradient {
                part.gradient.iter().zip(part.positions).for_each(|(slope, &position)| gradient[position] += slope);
            }
        }
        Ok(loglik)
    }
}
