//! The U-CARE tests of a dataset, by group.

use cr_data::{Dataset, Identity, Value};
use cr_nonspatial::{GoodnessOfFit, MArray};
use serde::Serialize;

use crate::Error;

/// The tests of one stratum, or of one level of a covariate within it.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GroupTests {
    /// Its name, unless it is the whole of the data.
    pub group: Option<String>,
    /// Its tests.
    #[serde(flatten)]
    pub tests: GoodnessOfFit,
}

/// Tests of the time-dependent Cormack-Jolly-Seber model, whatever model a job has.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct FitTests {
    /// The tests of each group.
    pub groups: Vec<GroupTests>,
    /// Their sums.
    #[serde(flatten)]
    pub total: GoodnessOfFit,
}

impl FitTests {
    /// Tests each stratum apart, and within it each level of the individual covariate `by`.
    ///
    /// # Errors
    /// If the sessions are independent or fewer than three, or the covariate is unknown or has a missing value.
    pub fn of(data: &Dataset, by: Option<&str>) -> Result<Self, Error> {
        const MOST_GROUPS: usize = 200;
        let mut groups = Vec::new();
        for stratum in data.strata() {
            let (survey, name) = (stratum.survey(), data.is_stratified().then(|| stratum.name().to_owned()));
            if survey.identity() == Identity::WithinSession || survey.sessions().len() < 3 {
                return Err(Error::unsuitable(
                    "these tests need an open population followed over at least three sessions; a parametric bootstrap tests other models",
                ));
            }
            let Some(by) = by else {
                groups.push(GroupTests { group: name, tests: GoodnessOfFit::of(&MArray::of(survey)) });
                continue;
            };
            let known = || survey.covariates().names().collect::<Vec<_>>().join(", ");
            let unknown = || {
                Error::setting("by", format!("is `{by}`, which is not among the individual covariates ({})", known()))
            };
            let column = survey.covariates().get(by).ok_or_else(unknown)?.to_factor();
            column.check_usable(false)?;
            if column.levels().len() > MOST_GROUPS {
                return Err(Error::setting(
                    "by",
                    format!("is `{by}`, which has more than {MOST_GROUPS} different values"),
                ));
            }
            for (level, label) in column.levels().iter().enumerate() {
                let array = MArray::of_some(survey, |animal| column.value(animal) == Value::Level(level));
                if array.counts().iter().any(|counts| counts.caught > 0) {
                    let group = Some(name.as_ref().map_or_else(|| label.clone(), |name| format!("{name}, {label}")));
                    groups.push(GroupTests { group, tests: GoodnessOfFit::of(&array) });
                }
            }
        }
        Ok(Self { total: GoodnessOfFit::sum(groups.iter().map(|group| &group.tests)), groups })
    }
}
