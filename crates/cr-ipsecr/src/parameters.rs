//! The real parameters of a model, bound to the data.

use std::ops::Range;

use cr_data::{Dataset, Point};
use cr_formula::{Design, DesignMatrix, Formula, Link};

use crate::predictors::{Places, Predictors, Scale, Support};
use crate::{Error, Model};

/// What a parameter does.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Role {
    Density,
    Intercept,
    Sigma,
    Interference,
    Extra,
}

pub(crate) struct Parameter<'a> {
    pub name: String,
    pub role: Role,
    pub link: Link,
    pub fixed: Option<f64>,
    pub predictors: Predictors<'a>,
    pub design: Design,
    /// Its place among all the coefficients, fixed ones included. Empty if the parameter is fixed.
    pub coefficients: Range<usize>,
    /// For each session, the rows of its own sites.
    pub matrices: Vec<DesignMatrix>,
    scales: Vec<Scale>,
}

/// The parameters in the order D, g0 or lambda0, sigma, NT and the extra ones, with their coefficients.
pub(crate) struct Parameters<'a> {
    pub list: Vec<Parameter<'a>>,
    pub names: Vec<String>,
    /// The value of each coefficient that is held fixed.
    pub held: Vec<Option<f64>>,
}

impl<'a> Parameters<'a> {
    pub fn new(model: &Model, data: &'a Dataset, places: &[Places<'a>]) -> Result<Self, Error> {
        let intercept_link = if model.function.is_probability() { Link::Logit } else { Link::Log };
        let mut declared = vec![
            ("D", Role::Density, Link::Log),
            (model.function.intercept_name(), Role::Intercept, intercept_link),
            ("sigma", Role::Sigma, Link::Log),
        ];
        declared.extend((!data.nontarget().is_empty()).then_some(("NT", Role::Interference, Link::Log)));
        declared.extend(model.extra.iter().map(|name| (name.as_str(), Role::Extra, Link::Log)));
        let known: Vec<String> = declared.iter().map(|(name, ..)| (*name).to_owned()).collect();
        if let Some(twice) = known.iter().enumerate().find(|(i, name)| known[..*i].contains(name)) {
            return Err(Error::setting(twice.1, "is declared twice"));
        }
        let with_formulas = model.formulas.iter().map(|formula| formula.parameter().unwrap_or(""));
        let with_values = model.links.keys().chain(model.fixed.keys()).chain(model.start.keys());
        require_known("parameter", with_formulas.chain(with_values.map(String::as_str)), &known)?;

        let (mut list, mut names) = (Vec::new(), Vec::new());
        for (name, role, link) in declared {
            let mut parameter =
                Parameter::new(name, role, *model.links.get(name).unwrap_or(&link), model, data, places)?;
            let first = names.len();
            if parameter.fixed.is_none() {
                names.extend(parameter.design.coefficient_names(name));
            }
            parameter.coefficients = first..names.len();
            list.push(parameter);
        }
        let factors: Vec<String> = list.iter().flat_map(|own| own.design.factors()).map(|factor| factor.0).collect();
        require_known("factor", model.contrasts.keys().map(String::as_str), &factors)?;
        let named = model.fixed_coefficients.keys().chain(model.start_coefficients.keys());
        require_known("coefficient", named.map(String::as_str), &names)?;
        Ok(Self { list, held: names.iter().map(|name| model.fixed_coefficients.get(name).copied()).collect(), names })
    }

    pub fn get(&self, role: Role) -> Option<&Parameter<'a>> {
        self.list.iter().find(|parameter| parameter.role == role)
    }

    pub fn density(&self) -> &Parameter<'a> {
        &self.list[0]
    }

    pub fn intercept(&self) -> &Parameter<'a> {
        &self.list[1]
    }

    pub fn sigma(&self) -> &Parameter<'a> {
        &self.list[2]
    }

    /// The entries of a list over all coefficients that belong to the free ones.
    pub fn free<T: Clone>(&self, all: &[T]) -> Vec<T> {
        all.iter().zip(&self.held).filter(|(_, held)| held.is_none()).map(|(value, _)| value.clone()).collect()
    }

    /// All the coefficients, from the free ones.
    pub fn complete(&self, free: &[f64]) -> Vec<f64> {
        let mut free = free.iter().copied();
        self.held.iter().filter_map(|held| held.or_else(|| free.next())).collect()
    }
}

fn require_known<'n>(
    kind: &'static str,
    mut names: impl Iterator<Item = &'n str>,
    known: &[String],
) -> Result<(), Error> {
    match names.find(|name| !known.iter().any(|known| known == name)) {
        Some(name) => Err(Error::Unknown { kind, name: name.to_owned(), known: known.to_vec() }),
        None => Ok(()),
    }
}

impl<'a> Parameter<'a> {
    fn new(
        name: &str,
        role: Role,
        link: Link,
        model: &Model,
        data: &'a Dataset,
        places: &[Places<'a>],
    ) -> Result<Self, Error> {
        let fixed = model.fixed.get(name).copied();
        let formula =
            match model.formulas.iter().filter(|formula| formula.parameter() == Some(name)).collect::<Vec<_>>()[..] {
                [] => Formula::constant(),
                [_] if fixed.is_some() => return Err(Error::setting(name, "is fixed, so it takes no formula")),
                [_] if role == Role::Extra => {
                    return Err(Error::setting(name, "is an extra parameter, so it takes no formula"));
                }
                [formula] => formula.clone(),
                _ => return Err(Error::setting(name, "has more than one formula")),
            };
        let support = if role == Role::Interference { Support::Detectors } else { Support::Mask };
        let predictors = Predictors::new(name, &formula, data, places, support)?;
        let scales: Vec<_> = places.iter().map(|places| Scale::of(places.points(support))).collect();
        let sites: Vec<_> = (0..places.len()).map(|session| predictors.own_sites(session)).collect();
        let design = Design::with_contrasts(&formula, &predictors.table(&sites.concat(), &scales), &model.contrasts)?;
        let matrices =
            sites.iter().map(|sites| design.matrix(&predictors.table(sites, &scales))).collect::<Result<_, _>>()?;
        Ok(Self { name: name.to_owned(), role, link, fixed, predictors, design, coefficients: 0..0, matrices, scales })
    }

    fn values_of(&self, matrix: &DesignMatrix, all: &[f64]) -> Result<Vec<f64>, Error> {
        match self.fixed {
            Some(value) => Ok(vec![value; matrix.rows()]),
            None => Ok(matrix.real_values(self.link, &all[self.coefficients.clone()])?),
        }
    }

    /// Its values at the session's own sites, given all the coefficients.
    pub fn values(&self, session: usize, all: &[f64]) -> Result<Vec<f64>, Error> {
        self.values_of(&self.matrices[session], all)
    }

    /// Its values at these points.
    pub fn values_at(
        &self,
        session: usize,
        points: impl Iterator<Item = Point>,
        all: &[f64],
    ) -> Result<Vec<f64>, Error> {
        if !self.predictors.varies_in_space() {
            return Ok(vec![self.values(session, all)?[0]; points.count()]);
        }
        let sites: Vec<_> = points.map(|point| self.predictors.site_at(session, point)).collect();
        self.values_of(&self.design.matrix(&self.predictors.table(&sites, &self.scales))?, all)
    }
}
