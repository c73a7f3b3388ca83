//! One real value as a function of the free coefficients.

use crate::inference::Linear;
use crate::linalg::add_scaled;

/// A parameter at a [`Setting`](super::Setting).
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Real {
    Absent,
    Fixed(f64),
    /// The inverse link of this.
    Linked(Linear),
    /// The share `exp(η[member]) / Σ exp(η)`.
    Share {
        member: usize,
        group: Vec<Linear>,
    },
}

impl Real {
    /// Its value at these coefficients, under its parameter's link, or NaN if it has none.
    pub fn value(&self, link: cr_formula::Link, coefficients: &[f64]) -> f64 {
        let link = if matches!(self, Self::Share { .. }) { cr_formula::Link::Logit } else { link };
        match self {
            Self::Fixed(value) => *value,
            _ => self.linearised(coefficients).map_or(f64::NAN, |linear| link.inverse(linear.at(coefficients))),
        }
    }

    /// Its linear predictor, or the tangent of a share's logit at these coefficients.
    pub fn linearised(&self, coefficients: &[f64]) -> Option<Linear> {
        let (member, group) = match self {
            Self::Absent | Self::Fixed(_) => return None,
            Self::Linked(linear) => return Some(linear.clone()),
            Self::Share { member, group } => (*member, group),
        };
        let others = || group.iter().enumerate().filter(|(index, _)| *index != member).map(|(_, other)| other);
        let top = others().map(|other| other.at(coefficients)).fold(f64::MIN, f64::max);
        let weight = |other: &Linear| (other.at(coefficients) - top).exp();
        let total: f64 = others().map(weight).sum();
        let mut logit = group[member].clone();
        others().for_each(|other| add_scaled(&mut logit.gradient, -weight(other) / total, &other.gradient));
        logit.constant += group[member].at(coefficients) - top - total.ln() - logit.at(coefficients);
        Some(logit)
    }

    pub fn lines_mut(&mut self) -> &mut [Linear] {
        match self {
            Self::Absent | Self::Fixed(_) => &mut [],
            Self::Linked(linear) => std::slice::from_mut(linear),
            Self::Share { group, .. } => group,
        }
    }
}
