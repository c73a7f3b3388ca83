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
}

impl Objective for Model {
    fn worker(&self) -> Box<dyn Worker + '_> {
        let (parameters, evaluator) = (self.parameters(), self.family.evaluator());
        let [reals, slopes, adjoint] = std::array::from_fn(|_| parameters.zeros());
        Box::new(ModelWorker { parameters, evaluator, reals, slopes, adjoint })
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
        let loglik = match gradient {
            None => self.evaluator.evaluate(&self.reals, None)?,
            Some(gradient) => {
                self.adjoint.clear();
                let loglik = self.evaluator.evaluate(&self.reals, Some(&mut self.adjoint))?;
                self.parameters.pull_back(&self.slopes, &mut self.adjoint, gradient)?;
                loglik
            }
        };
        if loglik.is_finite() { Ok(loglik) } else { Err(Infeasible) }
    }
}
