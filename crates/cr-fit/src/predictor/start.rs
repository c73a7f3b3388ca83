//! From real start values to coefficients.

use std::collections::BTreeMap;

use cr_formula::Link;

use super::{ParameterId, Parameters, Reals};
use crate::linalg::{add_scaled, dot};
use crate::{Error, Infeasible};

/// The coefficients at which a search will start. They are 0 until set, and what the user gave cannot be changed.
pub(crate) struct Start<'a> {
    parameters: &'a Parameters,
    coefficients: Vec<f64>,
    /// For each parameter, its latest real value and whether that came from the user.
    values: Vec<Option<(f64, bool)>>,
}

impl<'a> Start<'a> {
    /// # Errors
    /// If a given value is impossible. Those for parameters that the model lacks must be refused beforehand.
    pub fn new(parameters: &'a Parameters, given: &BTreeMap<String, f64>) -> Result<Self, Error> {
        let values = parameters.list.iter().map(|parameter| parameter.fixed.map(|value| (value, true))).collect();
        let mut start = Self { parameters, coefficients: vec![0.0; parameters.names().len()], values };
        for (id, parameter) in parameters.iter().filter(|(_, parameter)| parameter.fixed.is_none()) {
            let Some(&value) = given.get(parameter.name()) else { continue };
            let added = parameter.declaration.added.iter().copied().fold(0.0, f64::max);
            let table = parameter.table_for("start", value - added, &parameters.data, &parameters.classes)?;
            if !table.iter().all(|&entry| parameter.link.apply(entry).is_finite()) {
                let problem = format!("gives `{}` the value {value}, which its link cannot reach", parameter.name());
                return Err(Error::setting("start", problem));
            }
            start.set_rows(id, |row| table[row]);
            start.values[id.0] = Some((value - added, true));
        }
        Ok(start)
    }

    /// Starts every row of a parameter's table at this value. Latent classes are spread about it, from −0.5 to 0.5
    /// on the link scale.
    pub fn set(&mut self, id: ParameterId, value: f64) {
        self.set_rows(id, |_| value);
    }

    /// Starts each row as near to its own value as the design allows.
    pub fn set_rows(&mut self, id: ParameterId, value: impl Fn(usize) -> f64) {
        if self.values[id.0].is_some_and(|(_, is_given)| is_given) {
            return;
        }
        let parameter = &self.parameters[id];
        let classes = self.parameters.classes();
        let target = |row: usize| {
            let mut value = value(row);
            if !parameter.link.apply(value).is_finite() {
                value = if matches!(parameter.link, Link::Log | Link::Mlogit) { 1e-3 } else { value.clamp(0.05, 0.95) };
            }
            let class = parameter.class_of(row).filter(|_| classes.are_latent() && parameter.name() != "pmix");
            let spread = class.map_or(0.0, |class| class / (classes.count() - 1) as f64 - 0.5);
            parameter.link.apply(value) + spread * if parameter.link == Link::Identity { 0.2 * value } else { 1.0 }
        };
        let targets: Vec<f64> = (0..parameter.rows()).map(target).collect();
        self.values[id.0] = (parameter.rows() > 0).then(|| (value(0), false));
        self.fit(id, targets);
    }

    /// Sets a value that the family cannot change.
    pub fn settle(&mut self, id: ParameterId, value: f64) {
        self.set(id, value);
        self.values[id.0] = self.values[id.0].map(|(value, _)| (value, true));
    }

    /// The value that a parameter was set to, or that the user gave or fixed.
    pub fn value(&self, id: ParameterId) -> Option<f64> {
        self.values[id.0].map(|(value, _)| value)
    }

    /// The real values at the coefficients so far.
    pub fn reals(&self) -> Result<Reals, Infeasible> {
        self.parameters.reals(&self.coefficients)
    }

    pub fn into_coefficients(self) -> Vec<f64> {
        self.coefficients
    }

    /// Least squares over the distinct rows, taking the shortest solution in standardised coefficients.
    fn fit(&mut self, id: ParameterId, mut targets: Vec<f64>) {
        let (parameters, parameter) = (self.parameters, &self.parameters[id]);
        let held = &parameters.held[parameter.columns.clone()];
        let free: Vec<(usize, usize)> = parameters.free(id).collect();
        free.iter().for_each(|&(_, position)| self.coefficients[position] = 0.0);
        for (row, target) in targets.iter_mut().enumerate() {
            *target -= parameter.matrix.row(row).map(|(column, entry)| entry * held[column]).sum::<f64>();
        }
        if let (Some(&(0, intercept)), Some(&first)) = (free.first(), targets.first())
            && parameter.design.formula().has_intercept()
            && targets.iter().all(|&target| target == first)
        {
            self.coefficients[intercept] = first;
            return;
        }
        let mut right = vec![0.0; parameter.matrix.columns()];
        for (row, target) in targets.iter().enumerate() {
            parameter.matrix.row(row).for_each(|(column, entry)| right[column] += entry * target);
        }
        let basis = parameters.basis(self.coefficients.clone());
        let Some(spectrum) = parameters.products(id, &basis).spectrum() else { return };
        let along = |axis: &Vec<f64>| dot(axis, &right);
        let solution = spectrum.solve(1e-9, &parameters.own_axes(id, &basis).iter().map(along).collect::<Vec<_>>());
        for (weight, &(_, axis)) in solution.iter().zip(&free) {
            add_scaled(&mut self.coefficients, *weight, &basis.axes[axis]);
        }
    }
}
