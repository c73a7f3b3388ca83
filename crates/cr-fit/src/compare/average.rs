//! Model averages with unconditional errors (Buckland, Burnham and Augustin 1997).

use serde::Serialize;

use super::candidate::Entrant;
use crate::model::variables;
use crate::{Estimate, Estimates, Key, Row, Status};

/// A model of less weight than this does not deprive an average of its standard error.
const NEGLIGIBLE: f64 = 1e-3;
const MOST_ROWS: usize = 5000;

/// A model in the ranking.
pub(super) struct Weighted<'a> {
    pub entrant: &'a Entrant<'a>,
    pub weight: f64,
    /// The factor for its standard errors.
    pub inflation: f64,
}

/// A coefficient over all the models. With estimates `b`, errors `s` and weights `w` that sum to 1, an average is
/// `B = Σ w b`, and its error is `Σ w √(s² + (b − B)²)`.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AveragedCoefficient {
    /// Its name.
    pub name: String,
    /// The sum of the weights of the models that have it.
    pub importance: f64,
    /// The average over those models.
    pub estimate: Option<f64>,
    /// Its unconditional standard error.
    pub se: Option<f64>,
    /// The average over all models, with 0 where it is absent.
    pub shrunk_estimate: Option<f64>,
    /// Its unconditional standard error.
    pub shrunk_se: Option<f64>,
    /// Its estimate in each model, in the order of the ranking.
    pub by_model: Vec<Option<Estimate>>,
}

/// The rows of a real parameter or derived quantity over all the models.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Averaged {
    /// Its name.
    pub name: String,
    /// Its unit, or nothing.
    pub unit: &'static str,
    /// Its rows.
    pub rows: Vec<AveragedRow>,
}

/// One row averaged on the real scale, with limits from the link scale of the best model.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct AveragedRow {
    /// The average.
    #[serde(flatten)]
    pub average: Row,
    /// The estimate of each model, in the order of the ranking.
    pub by_model: Vec<Estimate>,
}

/// The support for one term of a formula.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Importance {
    /// The parameter.
    pub parameter: String,
    /// The term of its formula.
    pub term: String,
    /// The sum of the weights of the models that have it.
    pub importance: f64,
    /// How many models have it.
    pub models: usize,
}

/// The average of estimates with their weights, and its error if each has one.
fn average(parts: &[(f64, Estimate)]) -> Option<(f64, Option<f64>)> {
    let total: f64 = parts.iter().map(|(weight, _)| weight).sum();
    let mean = parts.iter().map(|(weight, part)| Some(weight / total * part.estimate?)).sum::<Option<f64>>()?;
    let error = |(weight, part): &(f64, Estimate)| {
        let has_no_spread = matches!(part.status, Status::Fixed | Status::Boundary) || weight / total < NEGLIGIBLE;
        Some(weight / total * part.se.or(has_no_spread.then_some(0.0))?.hypot(part.estimate? - mean))
    };
    mean.is_finite().then(|| (mean, parts.iter().map(error).sum()))
}

impl Weighted<'_> {
    fn inflated(&self, value: Estimate, limits: crate::inference::Limits) -> Estimate {
        match value.estimate.zip(value.se) {
            Some((estimate, se)) if self.inflation != 1.0 => {
                Estimate { status: value.status, ..Estimate::new(estimate, se * self.inflation, limits) }
            }
            _ => value,
        }
    }
}

pub(super) fn coefficients(models: &[Weighted]) -> Vec<AveragedCoefficient> {
    let mut names: Vec<&str> = Vec::new();
    for coefficient in models.iter().flat_map(|model| model.entrant.coefficients) {
        names.extend((!names.contains(&&*coefficient.name)).then_some(&*coefficient.name));
    }
    let averaged = |name: &str| {
        let own = |model: &Weighted| {
            let found = model.entrant.coefficients.iter().find(|coefficient| coefficient.name == name);
            found.map(|coefficient| model.inflated(coefficient.value, crate::inference::Limits::NORMAL))
        };
        let by_model: Vec<Option<Estimate>> = models.iter().map(own).collect();
        let pairs = || models.iter().map(|model| model.weight.max(f64::MIN_POSITIVE)).zip(&by_model);
        let present: Vec<_> = pairs().filter_map(|(weight, value)| Some((weight, (*value)?))).collect();
        let all: Vec<_> =
            pairs().map(|(weight, value)| (weight, value.unwrap_or(Estimate::bare(0.0, Status::Fixed)))).collect();
        let ((estimate, se), (shrunk_estimate, shrunk_se)) = (average(&present).unzip(), average(&all).unzip());
        let importance = present.iter().map(|(weight, _)| weight).sum();
        let (se, shrunk_se) = (se.flatten(), shrunk_se.flatten());
        AveragedCoefficient { name: name.to_owned(), importance, estimate, se, shrunk_estimate, shrunk_se, by_model }
    };
    names.into_iter().map(averaged).collect()
}

/// The tables that every model has, but for those by latent class, whose labels may switch between models.
pub(super) fn tables<'a>(models: &'a [Weighted], of: fn(&Entrant<'a>) -> &'a [Estimates]) -> Vec<Averaged> {
    let is_latent = |row: &Row| row.key("h2").is_some() || row.key("h3").is_some();
    let averaged = |first: &Estimates| {
        let own = |model: &Weighted<'a>| {
            of(model.entrant).iter().find(|table| table.name == first.name && !table.rows.iter().any(is_latent))
        };
        let tables: Vec<&Estimates> = models.iter().map(own).collect::<Option<_>>()?;
        let row = |(keys, members): Joined| {
            let by_model: Vec<Estimate> =
                models.iter().zip(&members).map(|(model, row)| model.inflated(row.value, row.limits)).collect();
            let parts: Vec<_> = models.iter().map(|model| model.weight).zip(by_model.iter().copied()).collect();
            let value = match average(&parts) {
                Some((mean, Some(se))) if by_model.iter().any(|part| part.se.is_some()) => {
                    let limits = members.iter().find(|row| row.value.se.is_some()).unwrap_or(&members[0]).limits;
                    Estimate::new(mean, se, limits)
                }
                Some((mean, _)) if by_model.iter().any(|part| part.status == Status::Confounded) => {
                    Estimate::bare(mean, Status::Confounded)
                }
                Some((mean, _)) => Estimate::bare(mean, by_model[0].status),
                None => Estimate::bare(f64::NAN, Status::Absent),
            };
            AveragedRow { average: Row { value, ..Row::bare(keys, 0.0) }, by_model }
        };
        Some(Averaged {
            name: first.name.clone(),
            unit: first.unit,
            rows: joined(&tables).into_iter().map(row).collect(),
        })
    };
    models.first().map_or(&[][..], |best| of(best.entrant)).iter().filter_map(averaged).collect()
}

/// The keys of all the models together, and the row of each model that has them.
type Joined<'a> = (Vec<(String, Key)>, Vec<&'a Row>);

/// Every choice of one row from each table whose keys do not contradict each other.
fn joined<'a>(tables: &[&'a Estimates]) -> Vec<Joined<'a>> {
    tables.iter().fold(vec![Joined::default()], |so_far, table| {
        let pairs = so_far.iter().flat_map(|joined| table.rows.iter().map(move |row| (joined, row)));
        let agreeing =
            pairs.filter(|((keys, _), row)| keys.iter().all(|(name, key)| row.key(name).is_none_or(|own| own == key)));
        let join = |((keys, members), row): (&Joined<'a>, &'a Row)| {
            let new = row.keys.iter().filter(|pair| !keys.contains(pair));
            (keys.iter().chain(new).cloned().collect(), [&members[..], &[row]].concat())
        };
        agreeing.take(MOST_ROWS).map(join).collect()
    })
}

pub(super) fn terms(models: &[Weighted]) -> Vec<Importance> {
    let mut all: Vec<Importance> = Vec::new();
    for model in models {
        let parameters = model.entrant.models.iter().flat_map(|model| model.parameters().iter());
        for (_, parameter) in parameters.filter(|(_, parameter)| parameter.name() != "pmix") {
            for term in parameter.design.terms() {
                let mut labels: Vec<&str> = variables(term).collect();
                labels.sort_unstable();
                let (parameter, term) = (parameter.name().to_owned(), labels.join(":"));
                match all.iter_mut().find(|known| known.parameter == parameter && known.term == term) {
                    Some(known) => {
                        (known.importance, known.models) = (known.importance + model.weight, known.models + 1)
                    }
                    None => all.push(Importance { parameter, term, importance: model.weight, models: 1 }),
                }
            }
        }
    }
    all.sort_by(|a, b| b.importance.total_cmp(&a.importance));
    all
}
