//! The summaries that stand in for the parameters.

mod abundance;
mod regression;
mod standard;

use std::sync::Arc;

use cr_data::DetectorKind;

use crate::catch::Cluster;
use crate::parameters::{Parameters, Role};
use crate::predictors::Places;
use crate::{Catch, Error, Estimator, Model, ProxySet, Tuning};
pub(crate) use regression::{Family, Row, regress};
use standard::Standard;

type Custom = (usize, Arc<dyn Fn(&[Catch<'_>]) -> Vec<f64> + Send + Sync>);

/// All the proxies of a fit: the standard ones of the free coefficients, then the caller's.
pub(crate) struct Proxies {
    pub names: Vec<String>,
    set: Set,
    /// For each standard proxy, whether its coefficient is free.
    kept: Vec<bool>,
    custom: Vec<Custom>,
}

enum Set {
    Default(Standard),
    Proxyfn1(Estimator),
    None,
}

impl Proxies {
    pub fn new(
        model: &Model,
        tuning: &Tuning,
        kind: DetectorKind,
        parameters: &Parameters,
        places: &[Places],
    ) -> Result<Self, Error> {
        let own = || parameters.list.iter().filter(|parameter| parameter.role != Role::Extra);
        let free = |c: usize| parameters.held[c].is_none();
        let (set, names, kept) = match tuning.proxy {
            _ if !model.standard_proxies => (Set::None, Vec::new(), Vec::new()),
            ProxySet::Default => {
                let standard = Standard::new(kind, parameters, places)?;
                let names = own().flat_map(|parameter| standard.names(parameter)).collect();
                (
                    Set::Default(standard),
                    names,
                    own().flat_map(|parameter| parameter.coefficients.clone()).map(free).collect(),
                )
            }
            ProxySet::Proxyfn1 => {
                if places.len() > 1
                    || own()
                        .any(|parameter| parameter.role == Role::Interference || !parameter.predictors.is_constant())
                {
                    return Err(Error::setting(
                        "proxyfn1",
                        "is for one session, constant parameters and no interference",
                    ));
                }
                let kept = own().map(|parameter| parameter.coefficients.clone().any(free)).collect();
                (Set::Proxyfn1(tuning.n_estimator), ["logN", "cloglogp", "logrpsv"].map(str::to_owned).to_vec(), kept)
            }
        };
        let mut names = keep(names, &kept);
        names.extend(model.proxies.iter().flat_map(|(names, _)| names.iter().cloned()));
        let custom = model.proxies.iter().map(|(names, values)| (names.len(), Arc::clone(values))).collect();
        Ok(Self { names, set, kept, custom })
    }

    /// The proxies of one data set, if all are finite.
    pub fn values(&self, parameters: &Parameters, catches: &[Catch]) -> Result<Vec<f64>, Error> {
        let standard = match &self.set {
            Set::Default(standard) => standard.values(parameters, catches),
            Set::Proxyfn1(estimator) => {
                let (size, p) = abundance::estimate(*estimator, &catches[0]);
                vec![size.ln(), cloglog(p), Cluster::rpsv(&catches[0].clusters()).ln()]
            }
            Set::None => Vec::new(),
        };
        let mut values = keep(standard, &self.kept);
        for (count, custom) in &self.custom {
            let more = custom(catches);
            if more.len() != *count {
                return Err(Error::setting("proxies", format!("has {count} names, but gave {} values", more.len())));
            }
            values.extend(more);
        }
        match values.iter().position(|value| !value.is_finite()) {
            Some(q) => Err(Error::ProxyNotFinite(self.names[q].clone())),
            None => Ok(values),
        }
    }
}

fn keep<T>(mut all: Vec<T>, kept: &[bool]) -> Vec<T> {
    let mut kept = kept.iter();
    all.retain(|_| kept.next() == Some(&true));
    all
}

fn cloglog(p: f64) -> f64 {
    cr_formula::Link::Cloglog.apply(p)
}
