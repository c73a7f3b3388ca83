//! Likelihoods of the caller's own, alone or joined to ours.

mod fit;
mod objective;

use std::fmt;
use std::sync::Arc;

pub use fit::CustomFit;

use crate::linalg::unit_vector;
use crate::optimise::{self, Basis, Starts};
use crate::{Error, FitOptions, Infeasible, Method, Model, limits};

/// A term of a log likelihood, as a function of named coefficients.
///
/// Only the value is required. [`cr_formula::Design`] turns formulas into coefficients and real values.
pub trait LogLikelihood: Send + Sync {
    /// The names of its coefficients, in the order in which it takes them. Parts of a [`CustomModel`] share the
    /// coefficients whose names they share.
    fn names(&self) -> Vec<String>;

    /// The number of independent observations, for AICc.
    fn observations(&self) -> u64;

    /// The log likelihood.
    ///
    /// # Errors
    /// [`Infeasible`] where it does not exist, which makes the optimiser step back.
    fn value(&self, coefficients: &[f64]) -> Result<f64, Infeasible>;

    /// The log likelihood, with its gradient written to `gradient`. By default that comes from central differences.
    ///
    /// # Errors
    /// As for [`value`](Self::value).
    fn value_and_gradient(&self, coefficients: &[f64], gradient: &mut [f64]) -> Result<f64, Infeasible> {
        let (centre, mut shifted) = (self.value(coefficients)?, coefficients.to_vec());
        for (index, (slope, scale)) in gradient.iter_mut().zip(self.scales()).enumerate().take(coefficients.len()) {
            let mut beside = |step: f64| {
                shifted[index] = coefficients[index] + step;
                self.value(&shifted).ok().filter(|value| value.is_finite()).map_or((0.0, centre), |value| (step, value))
            };
            let (ahead, behind) = (beside(1e-5 * scale), beside(-1e-5 * scale));
            shifted[index] = coefficients[index];
            *slope = (ahead.1 - behind.1) / (ahead.0 - behind.0);
        }
        Ok(centre)
    }

    /// Where the search starts; by default at 0.
    fn start(&self) -> Vec<f64> {
        vec![0.0; self.names().len()]
    }

    /// For each coefficient, a change that moves a linear predictor by about 1; by default 1. For the slope of a covariate
    /// give the reciprocal of its spread, and centre the covariate, or the rank may be underestimated.
    fn scales(&self) -> Vec<f64> {
        vec![1.0; self.names().len()]
    }
}

#[derive(Clone)]
enum Part {
    Model(Model),
    Term(Arc<dyn LogLikelihood>),
}

/// A sum of independent log likelihoods, ours or the caller's, that share coefficients by name.
#[derive(Clone, Default)]
pub struct CustomModel {
    /// Each part, with the positions of its coefficients among all.
    parts: Vec<(Part, Vec<usize>)>,
    names: Vec<String>,
}

impl CustomModel {
    /// A sum of no terms.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds the likelihood of one of our models.
    #[must_use]
    pub fn with_model(self, model: &Model) -> Self {
        self.with(model.coefficient_names().to_vec(), Part::Model(model.clone()))
    }

    /// Adds a term of the caller's own.
    #[must_use]
    pub fn with_term(self, term: impl LogLikelihood + 'static) -> Self {
        self.with(term.names(), Part::Term(Arc::new(term)))
    }

    /// The names of all the coefficients, in the order of their first appearance.
    pub fn coefficient_names(&self) -> &[String] {
        &self.names
    }

    /// Maximises the sum with the default options.
    ///
    /// # Errors
    /// As for [`CustomModel::fit_with`].
    pub fn fit(&self) -> Result<CustomFit, Error> {
        self.fit_with(&FitOptions::default())
    }

    /// Maximises the sum. A shared coefficient starts where its first part says.
    ///
    /// # Errors
    /// If an option is wrong, a term's lists differ in length, the start is infeasible, or the callback cancels.
    pub fn fit_with(&self, options: &FitOptions) -> Result<CustomFit, Error> {
        options.check()?;
        if options.method == Method::InversePrediction {
            return Err(Error::setting("method", "is inverse-prediction, but a custom model has only its likelihood"));
        }
        if self.names.len() > limits::COEFFICIENTS {
            return Err(Error::unsuitable(format!("a model may have at most {} coefficients", limits::COEFFICIENTS)));
        }
        let mut origin = vec![0.0; self.names.len()];
        let shared = FitOptions { start_coefficients: Default::default(), ..options.clone() };
        let mut count = 1;
        for (part, positions) in self.parts.iter().rev() {
            let start = match part {
                Part::Model(model) => {
                    count = count.max(model.parameters().default_starts());
                    model.start(&shared)?
                }
                Part::Term(term) if [term.start().len(), term.scales().len()] == [positions.len(); 2] => term.start(),
                Part::Term(_) => {
                    return Err(Error::unsuitable("a term must give one start and one scale for each of its names"));
                }
            };
            positions.iter().zip(start).for_each(|(&position, value)| origin[position] = value);
        }
        for (name, value) in &options.start_coefficients {
            let unknown = || Error::UnknownCoefficient {
                name: name.clone(),
                key: "start_coefficients",
                known: self.names.clone(),
            };
            origin[self.names.iter().position(|known| known == name).ok_or_else(unknown)?] = *value;
        }
        let starts = Starts { spread: vec![1.5; origin.len()], basis: self.basis(origin), count };
        CustomFit::new(self.clone(), optimise::maximise(self, &starts, options)?, options.derived)
    }

    fn with(mut self, names: Vec<String>, part: Part) -> Self {
        let position = |name: String| {
            self.names.iter().position(|known| *known == name).unwrap_or_else(|| {
                self.names.push(name);
                self.names.len() - 1
            })
        };
        let positions = names.into_iter().map(position).collect();
        self.parts.push((part, positions));
        self
    }

    /// Each coefficient has the axis that its first part gives it.
    fn basis(&self, origin: Vec<f64>) -> Basis {
        let mut axes = vec![Vec::new(); origin.len()];
        for (part, positions) in self.parts.iter().rev() {
            let own = match part {
                Part::Model(model) => model.parameters().basis(restricted(&origin, positions)).axes,
                Part::Term(term) => {
                    let scaled = |(axis, scale): (usize, f64)| {
                        unit_vector(positions.len(), axis).iter().map(|one| one * scale).collect()
                    };
                    term.scales().into_iter().enumerate().map(scaled).collect()
                }
            };
            positions
                .iter()
                .zip(own)
                .for_each(|(&position, axis)| axes[position] = lifted(&axis, positions, origin.len()));
        }
        Basis { origin, axes }
    }

    /// Our models among the parts, with the positions of their coefficients.
    pub(crate) fn models(&self) -> impl Iterator<Item = (&Model, &[usize])> {
        self.parts.iter().filter_map(|(part, positions)| match part {
            Part::Model(model) => Some((model, &positions[..])),
            Part::Term(_) => None,
        })
    }

    /// The number of observations behind each part.
    pub(crate) fn observations(&self) -> impl Iterator<Item = u64> {
        self.parts.iter().map(|(part, _)| match part {
            Part::Model(model) => model.data().animal_count(),
            Part::Term(term) => term.observations(),
        })
    }
}

impl fmt::Debug for CustomModel {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("CustomModel").field("coefficients", &self.names).finish_non_exhaustive()
    }
}

/// One part's entries of a vector over all the coefficients.
fn restricted(all: &[f64], positions: &[usize]) -> Vec<f64> {
    positions.iter().map(|&position| all[position]).collect()
}

/// One part's vector as a vector over all the coefficients.
fn lifted(own: &[f64], positions: &[usize], size: usize) -> Vec<f64> {
    let mut all = vec![0.0; size];
    positions.iter().zip(own).for_each(|(&position, value)| all[position] += value);
    all
}
