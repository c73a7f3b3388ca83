//! The delta method at an estimate.

use cr_formula::Link;

use super::{Covariance, Estimate, Estimates, Key, Limits, Linear, Row, Status, Z};
use crate::linalg::moved;
use crate::predictor::{ParameterId, Parameters, Real, Reals, Setting};
use crate::{Error, Infeasible, parallel};

/// The step of the differences, in standardised coefficients.
const STEP: f64 = 1e-6;
/// A probability this close to 0 or 1 is at the boundary if it has no variance, as is a rate a tenth as close to 0.
const AT_EDGE: f64 = 1e-3;

/// A function of the coefficients at the estimate, with what its variance needs.
#[derive(Clone, Debug, Default)]
pub(crate) struct Quantity {
    pub estimate: f64,
    /// Its slope along each direction of the [`Covariance`]; empty if there is none.
    slopes: Vec<f64>,
}

/// An estimate of the coefficients, as the families see it when they derive other values.
pub(crate) struct Inference<'a> {
    pub parameters: &'a Parameters,
    pub coefficients: &'a [f64],
    /// The real values at the estimate.
    pub reals: Reals,
    covariance: Option<&'a Covariance>,
    /// The factor by which `covariance` has been multiplied. A row's whole variance has it, whatever its parts.
    c_hat: f64,
}

impl<'a> Inference<'a> {
    pub fn new(
        parameters: &'a Parameters,
        coefficients: &'a [f64],
        covariance: Option<&'a Covariance>,
    ) -> Result<Self, Infeasible> {
        Ok(Self { parameters, coefficients, reals: parameters.reals(coefficients)?, covariance, c_hat: 1.0 })
    }

    pub fn overdispersed(self, c_hat: f64) -> Self {
        Self { c_hat, ..self }
    }

    /// Evaluates a list of functions at the estimate, and differences them in parallel: one more call for each
    /// coefficient, unless the fit has no variances. A value that does not exist should be NaN.
    pub fn delta(&self, values: impl Fn(&Reals) -> Vec<f64> + Sync) -> Vec<Quantity> {
        self.delta_with(|| (), |_, reals| values(reals))
    }

    /// The same with scratch storage, of which each thread makes one.
    pub fn delta_with<S>(
        &self,
        scratch: impl Fn() -> S + Sync,
        values: impl Fn(&mut S, &Reals) -> Vec<f64> + Sync,
    ) -> Vec<Quantity> {
        let directions = self.covariance.map_or(&[][..], |covariance| &covariance.directions);
        let mut results = parallel::map_with(directions.len() + 1, scratch, |scratch, task| {
            let Some(direction) = directions.get(task) else { return Some((0.0, values(scratch, &self.reals))) };
            [STEP, -STEP].into_iter().find_map(|step| {
                let reals = self.parameters.reals(&moved(self.coefficients, step, direction)).ok()?;
                Some((step, values(scratch, &reals)))
            })
        });
        let centre = results.pop().flatten().map(|(_, values)| values).unwrap_or_default();
        let quantity = |(index, &estimate): (usize, &f64)| {
            let slope = |(step, values): &(f64, Vec<f64>)| Some((values.get(index)? - estimate) / step);
            let slopes = results.iter().map(|result| result.as_ref().and_then(slope).unwrap_or(f64::NAN));
            Quantity { estimate, slopes: slopes.collect() }
        };
        centre.iter().enumerate().map(quantity).collect()
    }

    /// `gᵀVg` without overdispersion, unless the quantity is not estimable or the fit has no variances.
    pub fn variance(&self, quantity: &Quantity) -> Option<f64> {
        let covariance = self.covariance?;
        let is_estimable = covariance.is_estimable(&quantity.slopes, 1e-5 * quantity.estimate.abs().min(100.0));
        is_estimable.then(|| covariance.between(&quantity.slopes, &quantity.slopes) / self.c_hat)
    }

    /// `aᵀVb` over the estimable directions, without overdispersion.
    pub fn covariance(&self, a: &Quantity, b: &Quantity) -> Option<f64> {
        Some(self.covariance?.between(&a.slopes, &b.slopes) / self.c_hat)
    }

    /// A row whose variance is the delta method's plus `extra_variance`.
    pub fn row(&self, keys: Vec<(String, Key)>, quantity: &Quantity, extra_variance: f64, limits: Limits) -> Row {
        self.row_with_variance(
            keys,
            quantity.estimate,
            self.variance(quantity).map(|delta| delta + extra_variance),
            limits,
        )
    }

    /// A row with a variance of the caller's own, where `None` means that it is not estimable.
    pub fn row_with_variance(
        &self,
        keys: Vec<(String, Key)>,
        estimate: f64,
        variance: Option<f64>,
        limits: Limits,
    ) -> Row {
        let value = variance
            .map_or_else(|| self.without_error(estimate), |v| Estimate::new(estimate, (self.c_hat * v).sqrt(), limits));
        Row { keys, value, limits, linear: None }
    }

    /// The rows of every real parameter that is reported.
    pub fn all_real(&self) -> Vec<Estimates> {
        let reported = self.parameters.iter().filter(|(_, parameter)| parameter.declaration.is_reported);
        reported.map(|(id, _)| self.real(id)).collect()
    }

    /// The rows of a real parameter.
    pub fn real(&self, id: ParameterId) -> Estimates {
        let absent = |setting: &Setting| Row::bare(setting.keys.clone(), f64::NAN);
        let row = |setting: &Setting| self.real_at(id, setting).unwrap_or_else(|_| absent(setting));
        let declaration = &self.parameters[id].declaration;
        Estimates::new(&declaration.name, declaration.unit, self.parameters.settings(id).iter().map(row).collect())
    }

    pub fn real_at(&self, id: ParameterId, setting: &Setting) -> Result<Row, Error> {
        let keys = setting.keys.clone();
        let real = self.parameters.real(id, setting)?;
        let mut row = match (real.linearised(self.coefficients), real) {
            (_, Real::Fixed(value)) => {
                return Ok(Row { value: Estimate::bare(value, Status::Fixed), ..Row::bare(keys, value) });
            }
            (None, _) => return Ok(Row::bare(keys, f64::NAN)),
            (Some(logit), Real::Share { .. }) => self.linked(keys, logit, Link::Logit, 0.0),
            (Some(linear), _) => {
                let added = self.parameters[id].declaration.added.get(setting.stratum).copied().unwrap_or(0.0);
                self.linked(keys, linear, self.parameters[id].link, added)
            }
        };
        if row.linear.as_ref().is_some_and(|line| line.gradient.iter().all(|&slope| slope == 0.0)) {
            return Ok(Row { value: Estimate::bare(row.value.estimate.unwrap_or(f64::NAN), Status::Fixed), ..row });
        }
        let declaration = &self.parameters[id].declaration;
        let is_at_edge = row.value.estimate.is_some_and(|value| match declaration.link {
            Link::Identity => false,
            Link::Log => {
                let least_scale = if declaration.unit.is_empty() { 1.0 } else { 0.0 };
                let scale = self.reals[id].iter().copied().fold(least_scale, f64::max);
                value - declaration.added.get(setting.stratum).unwrap_or(&0.0) < 0.1 * AT_EDGE * scale
            }
            _ => value.min(1.0 - value).abs() < AT_EDGE,
        });
        let has_no_spread = self.parameters[id].link == Link::Sin && row.value.se.is_some_and(|se| se < 1e-5);
        if is_at_edge && (row.value.status == Status::Confounded || has_no_spread) {
            row.value.status = Status::Boundary;
        }
        Ok(row)
    }

    /// The inverse link of a linear predictor, with limits from the link scale.
    pub fn linked(&self, keys: Vec<(String, Key)>, linear: Linear, link: Link, added: f64) -> Row {
        let eta = linear.at(self.coefficients);
        let (real, slope) = link.inverse_with_slope(eta);
        let mut value = self.without_error(real + added);
        if let Some(variance) = self.variance(&self.of_gradient(&linear.gradient)) {
            let se = (self.c_hat * variance).sqrt();
            let (lower, upper) = link.limits(eta, Z * se);
            let finite = |value: f64| value.is_finite().then_some(value);
            (value.se, value.lcl, value.ucl) = (finite(se * slope.abs()), finite(lower + added), finite(upper + added));
            value.status = Status::Estimated;
        }
        Row { keys, value, limits: Limits::Linked { link, added }, linear: Some(linear) }
    }

    fn of_gradient(&self, gradient: &[f64]) -> Quantity {
        Quantity {
            estimate: 0.0,
            slopes: self.covariance.map(|covariance| covariance.slopes(gradient)).unwrap_or_default(),
        }
    }

    fn without_error(&self, estimate: f64) -> Estimate {
        Estimate::bare(estimate, if self.covariance.is_some() { Status::Confounded } else { Status::Estimated })
    }
}
