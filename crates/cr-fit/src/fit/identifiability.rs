//! Which parameters the data can estimate.

use serde::Serialize;

use crate::error::listed;
use crate::inference::Covariance;
use crate::linalg::{add_scaled, dot};
use crate::{Coefficient, Estimates, Status, Warning, WarningKind};

/// What the curvature of the likelihood says about the parameters.
///
/// The likelihood is flat both along a ridge, where parameters are confounded, and beyond an estimate at the edge of
/// its range. Only a ridge takes a parameter away from the model.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Identifiability {
    /// The rank of the Hessian.
    pub rank: usize,
    /// The number of estimable parameters: the rank, and one for each flat direction that leads to a boundary.
    pub estimable: usize,
    /// The rows of the real parameters that lie at the edge of their range, like `p[session=3]`.
    pub boundary: Vec<String>,
    /// The rows whose values are arbitrary, because only some function of them is estimable.
    pub confounded: Vec<String>,
}

impl Identifiability {
    pub(crate) fn of(covariance: &Covariance, real: &[Estimates]) -> Self {
        let with_status = |status: Status| {
            let rows = real.iter().flat_map(|table| table.rows.iter().map(move |row| (table, row)));
            rows.filter(move |(_, row)| row.value.status == status)
        };
        let names = |status| with_status(status).map(|(table, row)| row.name_in(&table.name)).collect();
        // A flat direction that moves an interior value is a ridge, even if another value lies at an edge of it.
        let mut basis = Vec::new();
        let mut new_directions = |status| {
            let lines = with_status(status).filter_map(|(_, row)| row.linear.as_ref());
            lines.filter(|line| extend(&mut basis, covariance, &line.gradient)).count()
        };
        let (_ridges, edges) = (new_directions(Status::Confounded), new_directions(Status::Boundary));
        let rank = covariance.rank();
        Self { rank, estimable: rank + edges, boundary: names(Status::Boundary), confounded: names(Status::Confounded) }
    }

    pub(crate) fn warnings(&self, coefficients: &[Coefficient]) -> Vec<Warning> {
        let mut warnings = Vec::new();
        if self.estimable < coefficients.len() || !self.confounded.is_empty() {
            let lost = coefficients.iter().filter(|coefficient| coefficient.value.se.is_none());
            let lost: Vec<String> = lost.map(|coefficient| coefficient.name.clone()).collect();
            let count = format!("only {} of the {} parameters can be estimated", self.estimable, coefficients.len());
            let message = match (self.confounded.is_empty(), self.estimable < coefficients.len()) {
                (true, _) => format!("{count}; these coefficients have no standard error: {}", listed(&lost, 12)),
                (false, true) => format!(
                    "{count}; these are confounded, so their values are arbitrary: {}",
                    listed(&self.confounded, 12)
                ),
                (false, false) => format!("the data do not determine {}", listed(&self.confounded, 12)),
            };
            warnings.push(Warning::new(WarningKind::Confounded, message));
        }
        if !self.boundary.is_empty() {
            let message = format!(
                "at the edge of the possible values, where a standard error means nothing and a profile gives limits: {}",
                listed(&self.boundary, 12)
            );
            warnings.push(Warning::new(WarningKind::Boundary, message));
        }
        warnings
    }
}

/// Adds to an orthonormal basis the flat direction along which a linear predictor moves, and says whether that is new.
fn extend(basis: &mut Vec<Vec<f64>>, covariance: &Covariance, gradient: &[f64]) -> bool {
    let mut slopes = covariance.slopes(gradient);
    let whole = dot(&slopes, &slopes).sqrt();
    slopes.iter_mut().zip(&covariance.variances).filter(|(_, kept)| kept.is_some()).for_each(|(slope, _)| *slope = 0.0);
    for known in basis.iter() {
        let along = dot(known, &slopes);
        add_scaled(&mut slopes, -along, known);
    }
    let left = dot(&slopes, &slopes).sqrt();
    let is_new = left > 0.05 * whole;
    basis.extend(is_new.then(|| slopes.iter().map(|slope| slope / left).collect()));
    is_new
}
