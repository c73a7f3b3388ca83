//! A model's log likelihood as a function of its coefficients.

use crate::family::Evaluator;
use crate::optimise::{Objective, Sketcher, Smoothness, Worker};
use crate::predictor::{Parameters, Reals};
use crate::{Infeasible, Model};

struct ModelWorker<'a> {
    parameters: &'a Parameters,
    evaluator: Box<dyn Evaluator + 'a>,
    reals: Reals,
    slopes: Reals,
    adjoint: Reals,
    barrier: Option<f64>,
}

impl Model {
    fn worker_with(&self, barrier: Option<f64>) -> Box<dyn Worker + '_> {
        let parameters = self.parameters();
        let evaluator = barrier.and_then(|weight| self.family.barred_evaluator(weight));
        let evaluator = evaluator.unwrap_or_else(|| self.family.evaluator());
        let [reals, slopes, adjoint] = std::array::from_fn(|_| parameters.zeros());
        Box::new(ModelWorker { parameters, evaluator, reals, slopes, adjoint, barrier })
    }
}

impl Objective for Model {
    fn worker(&self) -> Box<dyn Worker + '_> {
        self.worker_with(None)
    }

    fn has_walls(&self) -> bool {
        self.parameters.walled().next().is_some() || self.family.barred_evaluator(0.0).is_some()
    }

    fn barred_worker(&self, weight: f64) -> Box<dyn Worker + '_> {
        self.worker_with(Some(weight))
    }

    fn predictor_changes(&self, step: &[f64]) -> Vec<f64> {
        self.parameters.predictor_changes(step)
    }

    fn sketcher(&self, coefficients: &[f64]) -> Option<Sketcher<'_>> {
        let (spec, data) = self.family.sketch(&self.parameters.reals(coefficients).ok()?)?;
        Some(Box::new(|| {
            let sketch =
                Self::new(spec, data).ok().filter(|own| own.coefficient_names() == self.coefficient_names())?;
            Some(Box::new(sketch))
        }))
    }

    fn smoothness(&self) -> Smoothness {
        let kinked = self.family.kinked().into_iter().flat_map(|id| self.parameters.free(id));
        Smoothness {
            kinked: kinked.map(|(_, position)| position).collect(),
            numerical: self.family.has_numerical_gradient(),
        }
    }
}

impl Worker for ModelWorker<'_> {
    fn evaluate(&mut self, coefficients: &[f64], gradient: Option<&mut [f64]>) -> Result<f64, Infeasible> {
        self.parameters.evaluate(coefficients, &mut self.reals, &mut self.slopes)?;
        let barrier =
            |adjoint| self.barrier.map_or(0.0, |weight| self.parameters.barrier(weight, &self.reals, adjoint));
        let loglik = match gradient {
            None => self.evaluator.evaluate(&self.reals, None)? + barrier(None),
            Some(gradient) => {
                self.adjoint.clear();
                let loglik = self.evaluator.evaluate(&self.reals, Some(&mut self.adjoint))?;
                let loglik = loglik + barrier(Some(&mut self.adjoint));
                self.parameters.pull_back(&self.slopes, &mut self.adjoint, gradient)?;
                loglik
            }
        };
        if loglik.is_finite() { Ok(loglik) } else { Err(Infeasible) }
    }
}

#[cfg(test)]
mod tests {
    use approx::assert_relative_eq;
    use cr_data::Survey;
    use cr_formula::Link;
    use cr_nonspatial::Distribution;

    use super::*;
    use crate::linalg::{moved, unit_vector};
    use crate::{FitOptions, ModelSpec};

    #[test]
    fn the_gradient_with_a_barrier_matches_differences() {
        let survey = Survey::from_histories([("111", 9), ("110", 7), ("011", 5), ("101", 2), ("010", 8)]).unwrap();
        let spec = ModelSpec::new("JSSAB".parse().unwrap()).formula("phi ~ t");
        let mut spec = spec.link("phi", Link::Identity).link("p", Link::Log).link("BN", Link::Identity);
        spec.distribution = Distribution::Binomial;
        let model = Model::new(spec, survey.build().unwrap()).unwrap();
        let (at, mut worker) = (model.start(&FitOptions::default()).unwrap(), model.barred_worker(3.0));
        let mut gradient = vec![0.0; at.len()];
        assert!(worker.evaluate(&at, Some(&mut gradient)).unwrap() < model.loglik(&at).unwrap() - 1.0);
        for (axis, slope) in gradient.into_iter().enumerate() {
            let mut beside = |step| worker.evaluate(&moved(&at, step, &unit_vector(at.len(), axis)), None).unwrap();
            assert_relative_eq!(slope, (beside(1e-6) - beside(-1e-6)) / 2e-6, epsilon = 1e-6, max_relative = 1e-6);
        }
    }
}
