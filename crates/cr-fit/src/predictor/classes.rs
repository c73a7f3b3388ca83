//! Classes of animals: latent, or given by a covariate that may be missing.

use cr_data::{Dataset, Value};
use cr_formula::Formula;

use super::input::Coding;
use super::{ParameterId, Reals};
use crate::{Error, Key, ModelSpec};

/// The classes of a model. Without `h2`, `h3` or a class covariate there is one.
#[derive(Clone, Debug)]
pub(crate) struct Classes {
    /// `h2`, `h3` or the covariate's name, and empty for one class.
    name: String,
    pub(super) coding: Coding,
    /// The class of each animal of the first stratum, if a covariate gives them.
    known: Option<Vec<Option<usize>>>,
}

impl Classes {
    pub(super) fn new<'a>(
        spec: &ModelSpec,
        data: &Dataset,
        formulas: impl Iterator<Item = &'a Formula>,
    ) -> Result<Self, Error> {
        let names: Vec<&str> = formulas.flat_map(Formula::names).collect();
        let latent =
            |name: &str, count| Ok(Self { name: name.to_owned(), coding: Coding::counting(count), known: None });
        match (names.contains(&"h2"), names.contains(&"h3"), &spec.class_covariate) {
            (true, true, _) => Err(Error::setting("formulas", "use both h2 and h3, but an animal has only one class")),
            (true, false, None) => latent("h2", 2),
            (false, true, None) => latent("h3", 3),
            (false, false, None) => latent("", 1),
            (false, false, Some(name)) => Self::from_covariate(name, data),
            (_, _, Some(name)) => Err(Error::setting(
                "class_covariate",
                format!("defines the classes, so write `{name}` in place of h2 or h3"),
            )),
        }
    }

    fn from_covariate(name: &str, data: &Dataset) -> Result<Self, Error> {
        let covariates = data.survey().covariates();
        let column = covariates.get(name).ok_or_else(|| {
            let known = covariates.names().collect::<Vec<_>>().join(", ");
            Error::setting("class_covariate", format!("is `{name}`, but the individual covariates are: {known}"))
        })?;
        let column = column.to_factor();
        column.check_usable(true)?;
        let levels = column.levels().to_vec();
        if levels.len() != 2 {
            let problem = format!(
                "needs two levels, but `{name}` has {}: {}. List any that means unknown under [data] missing",
                levels.len(),
                levels.join(", ")
            );
            return Err(Error::setting("class_covariate", problem));
        }
        let class = |animal| if let Value::Level(level) = column.value(animal) { Some(level) } else { None };
        Ok(Self {
            name: name.to_owned(),
            coding: Coding::Factor(levels),
            known: Some((0..column.len()).map(class).collect()),
        })
    }

    pub fn name(&self) -> &str {
        &self.name
    }

    pub fn count(&self) -> usize {
        match &self.coding {
            Coding::Numbered(levels) => levels.len(),
            _ => 2,
        }
    }

    /// Whether there are several classes, and nothing is known of any animal's.
    pub fn are_latent(&self) -> bool {
        self.count() > 1 && self.known.is_none()
    }

    /// An animal's class, if the class covariate gives it.
    pub fn known(&self, animal: usize) -> Option<usize> {
        *self.known.as_ref()?.get(animal)?
    }

    /// A class as the key of a row of results.
    pub fn key(&self, class: usize) -> Key {
        self.coding.key(class as f64)
    }
}

/// The shares of the classes, as a function of `pmix`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Mixture {
    /// `pmix`, unless there is one class. For latent classes its table holds each class's weight; with a class
    /// covariate it holds the share of the second class.
    pub(super) parameter: Option<ParameterId>,
    pub(super) classes: usize,
    pub(super) is_latent: bool,
}

impl Mixture {
    pub fn classes(&self) -> usize {
        self.classes
    }

    /// The share of each class, and then zeros. `row` comes from [`Binder::mixture_row`](super::Binder::mixture_row).
    pub fn shares(&self, reals: &Reals, row: u32) -> [f64; 3] {
        let Some(id) = self.parameter else { return [1.0, 0.0, 0.0] };
        let table = &reals[id];
        if !self.is_latent {
            return [1.0 - table[row as usize], table[row as usize], 0.0];
        }
        let total: f64 = table.iter().sum();
        std::array::from_fn(|class| table.get(class).map_or(0.0, |weight| weight / total))
    }

    /// Adds to `adjoint` the effect of derivatives in the shares, each taken as if the others stood still.
    pub fn pull_back(&self, reals: &Reals, row: u32, d_shares: &[f64], adjoint: &mut Reals) {
        let Some(id) = self.parameter else { return };
        if !self.is_latent {
            adjoint[id][row as usize] += d_shares[1] - d_shares[0];
            return;
        }
        let total: f64 = reals[id].iter().sum();
        let mean = crate::linalg::dot(&reals[id], d_shares) / total;
        adjoint[id].iter_mut().zip(d_shares).for_each(|(sum, d_share)| *sum += (d_share - mean) / total);
    }
}
