//! The sum of the parts of a custom model.

use super::{CustomModel, LogLikelihood, Part};
use crate::optimise::{Objective, Smoothness, Worker};
use crate::{Infeasible, Model};

struct PartWorker<'a> {
    worker: Box<dyn Worker + 'a>,
    positions: &'a [usize],
    coefficients: Vec<f64>,
    gradient: Vec<f64>,
}

impl CustomModel {
    fn worker_with<'a>(&'a self, of_model: impl Fn(&'a Model) -> Box<dyn Worker + 'a>) -> Box<dyn Worker + 'a> {
        let mut workers = Vec::new();
        for (part, positions) in &self.parts {
            let worker: Box<dyn Worker> = match part {
                Part::Model(model) => of_model(model),
                Part::Term(term) => Box::new(&**term),
            };
            let zeros = vec![0.0; positions.len()];
            workers.push(PartWorker { worker, positions, coefficients: zeros.clone(), gradient: zeros });
        }
        Box::new(workers)
    }
}

impl Objective for CustomModel {
    fn worker(&self) -> Box<dyn Worker + '_> {
        self.worker_with(Model::worker)
    }

    fn has_walls(&self) -> bool {
        self.models().any(|(model, _)| model.has_walls())
    }

    fn barred_worker(&self, weight: f64) -> Box<dyn Worker + '_> {
        self.worker_with(|model| model.barred_worker(weight))
    }

    fn predictor_changes(&self, step: &[f64]) -> Vec<f64> {
        let of_part = |(part, positions): &(Part, Vec<usize>)| {
            let own: Vec<f64> = positions.iter().map(|&position| step[position]).collect();
            match part {
                Part::Model(model) => model.predictor_changes(&own),
                Part::Term(_) => own,
            }
        };
        self.parts.iter().flat_map(of_part).collect()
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
