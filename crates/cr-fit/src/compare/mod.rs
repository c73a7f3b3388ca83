//! Ranking, testing and averaging a set of fits (Burnham and Anderson 2002).

mod average;
mod candidate;
mod compatibility;
mod scales;

use cr_nonspatial::ChiSquare;
use serde::Serialize;

use average::Weighted;
pub use average::{Averaged, AveragedCoefficient, AveragedRow, Importance};
pub use candidate::Candidate;
use candidate::Entrant;

use crate::Error;
use crate::inference::{Criteria, check_c_hat};

/// How to rank models. The default is AIC, counting every coefficient.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CompareOptions {
    /// Whether to use the correction for small samples, AICc or QAICc.
    pub small_sample: bool,
    /// Overdispersion. With it, models are ranked by `QAIC = 2(k + 1) − 2ℓ/ĉ`, variances are multiplied by it, and
    /// test statistics are divided by it.
    pub c_hat: Option<f64>,
    /// Whether `k` counts only the [estimable](crate::Identifiability::estimable) parameters.
    pub count_estimable: bool,
}

/// One line of the table of models.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RankedModel {
    /// Its name.
    pub name: String,
    /// Its formulas.
    pub formulas: Vec<String>,
    /// Its log likelihood.
    pub loglik: f64,
    /// Its coefficients.
    pub npar: usize,
    /// Its estimable parameters, unless it has no variances.
    pub estimable: Option<usize>,
    /// AIC.
    pub aic: f64,
    /// AICc, if there are enough animals.
    pub aicc: Option<f64>,
    /// QAIC, if there is a `c_hat`.
    pub qaic: Option<f64>,
    /// QAICc, likewise.
    pub qaicc: Option<f64>,
    /// How far it lies behind the best, by the criterion of the ranking.
    #[serde(rename = "delta_aic")]
    pub delta: f64,
    /// `exp(−delta / 2)`, scaled to sum to 1.
    pub weight: f64,
}

/// A likelihood-ratio test of a model against a larger one that contains it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct RatioTest {
    /// The smaller model.
    pub reduced: String,
    /// The larger model.
    pub general: String,
    /// `2 (ℓ₁ − ℓ₀) / ĉ`.
    pub statistic: f64,
    /// The difference in the number of estimable parameters.
    pub df: usize,
    /// The upper tail of the chi-square distribution.
    pub p: f64,
}

/// A candidate that could not be ranked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Unranked {
    /// Its name.
    pub name: String,
    /// Why.
    pub reason: String,
}

/// A set of fits, ranked and averaged. It serialises as the JSON that `cr compare` prints.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Comparison {
    /// The name of the criterion of the ranking.
    pub criterion: &'static str,
    /// How the models were ranked.
    #[serde(flatten)]
    pub options: CompareOptions,
    /// The models, from the best down.
    pub models: Vec<RankedModel>,
    /// The candidates that failed or did not converge.
    pub failed: Vec<Unranked>,
    /// A test for each pair of nested models. Pairs that differ in their latent classes have none.
    pub tests: Vec<RatioTest>,
    /// The terms of the formulas, from the best supported down.
    pub terms: Vec<Importance>,
    /// The coefficients.
    pub coefficients: Vec<AveragedCoefficient>,
    /// The real parameters that every model has.
    pub real: Vec<Averaged>,
    /// The derived quantities that every model has.
    pub derived: Vec<Averaged>,
    /// Cautions about the comparison.
    pub warnings: Vec<String>,
}

impl Comparison {
    /// Ranks the candidates.
    ///
    /// # Errors
    /// If two differ in their data or in the form of their likelihood, none can be ranked, or the options ask for what a
    /// fit lacks.
    pub fn new(candidates: &[Candidate], options: &CompareOptions) -> Result<Self, Error> {
        options.c_hat.map(check_c_hat).transpose()?;
        let (mut entrants, mut failed) = (Vec::<Entrant>::new(), Vec::new());
        for candidate in candidates {
            match candidate.entrant() {
                Ok(entrant) => entrants.push(entrant),
                Err(reason) => failed.push(Unranked { name: candidate.name.clone(), reason }),
            }
        }
        let Some(first) = entrants.first() else {
            let reasons: String =
                failed.iter().map(|failure| format!("\n  {}: {}", failure.name, failure.reason)).collect();
            return Err(Error::unsuitable(format!("there is no fit to rank{reasons}")));
        };
        if let Some((other, reason)) =
            entrants.iter().find_map(|other| Some((other, compatibility::obstacle(first, other)?)))
        {
            return Err(Error::Incomparable { first: first.name.to_owned(), second: other.name.to_owned(), reason });
        }
        let mut ranked =
            entrants.iter().map(|entrant| Ok((line(entrant, options)?, entrant))).collect::<Result<Vec<_>, Error>>()?;
        ranked.sort_by(|a, b| a.0.delta.total_cmp(&b.0.delta));
        let best = ranked[0].0.delta;
        let total: f64 = ranked.iter().map(|(line, _)| (0.5 * (best - line.delta)).exp()).sum();
        let mut weighted = Vec::new();
        for (line, entrant) in &mut ranked {
            line.delta -= best;
            line.weight = (-0.5 * line.delta).exp() / total;
            let inflation = options.c_hat.map_or(1.0, |c_hat| (c_hat / entrant.c_hat).sqrt());
            weighted.push(Weighted { entrant, weight: line.weight, inflation });
        }
        let (tests, mut warnings) = ratio_tests(&weighted, options.c_hat.unwrap_or(1.0));
        let overcounted = ranked
            .iter()
            .filter(|(line, _)| !options.count_estimable && line.estimable.is_some_and(|count| count < line.npar));
        warnings.extend(overcounted.map(|(line, _)| {
            format!("`{}` is charged for {} parameters, but some are not estimable", line.name, line.npar)
        }));
        let comparison = Self {
            criterion: ["AIC", "AICc", "QAIC", "QAICc"]
                [2 * usize::from(options.c_hat.is_some()) + usize::from(options.small_sample)],
            options: *options,
            failed,
            tests,
            terms: average::terms(&weighted),
            coefficients: average::coefficients(&weighted),
            real: average::tables(&weighted, |entrant| entrant.real),
            derived: average::tables(&weighted, |entrant| entrant.derived),
            warnings,
            models: ranked.iter().map(|(line, _)| line.clone()).collect(),
        };
        Ok(comparison.without_mixed_averages(&weighted))
    }
}

/// A model's line, with the value of the criterion as its `delta`.
fn line(entrant: &Entrant, options: &CompareOptions) -> Result<RankedModel, Error> {
    let lacks = |what: &str| Error::unsuitable(format!("`{}` has {what}", entrant.name));
    let (npar, estimable) = (entrant.coefficients.len(), entrant.estimable());
    let count = if options.count_estimable {
        estimable.ok_or_else(|| lacks("no variances, so no count of estimable parameters"))?
    } else {
        npar
    };
    let plain = Criteria::new(entrant.loglik, count, entrant.n);
    let quasi = options.c_hat.map(|c_hat| Criteria::new(entrant.loglik / c_hat, count + 1, entrant.n));
    let Criteria { aic, aicc } = quasi.unwrap_or(plain);
    Ok(RankedModel {
        name: entrant.name.to_owned(),
        formulas: entrant.models.iter().flat_map(|model| model.spec().formulas.clone()).collect(),
        loglik: entrant.loglik,
        npar,
        estimable,
        aic: plain.aic,
        aicc: plain.aicc,
        qaic: quasi.map(|criteria| criteria.aic),
        qaicc: quasi.and_then(|criteria| criteria.aicc),
        delta: if options.small_sample { aicc.ok_or_else(|| lacks("too few animals for AICc"))? } else { aic },
        weight: 0.0,
    })
}

fn ratio_tests(models: &[Weighted], c_hat: f64) -> (Vec<RatioTest>, Vec<String>) {
    let count = |entrant: &Entrant| entrant.estimable().unwrap_or(entrant.coefficients.len());
    let (mut tests, mut warnings) = (Vec::new(), Vec::new());
    for (small, large) in models.iter().flat_map(|small| models.iter().map(|large| (small.entrant, large.entrant))) {
        if count(small) >= count(large) || !compatibility::is_nested(small, large) {
            continue;
        }
        let (reduced, general) = (small.name.to_owned(), large.name.to_owned());
        if large.loglik < small.loglik - 0.01 {
            warnings.push(format!(
                "`{general}` contains `{reduced}` but has a lower likelihood, so it is at a local maximum"
            ));
            continue;
        }
        let test = ChiSquare::new(2.0 * (large.loglik - small.loglik).max(0.0) / c_hat, count(large) - count(small));
        tests.push(RatioTest { reduced, general, statistic: test.statistic, df: test.df, p: test.p });
    }
    (tests, warnings)
}
