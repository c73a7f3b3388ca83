//! The individual covariates of a scenario's animals.

use std::collections::BTreeMap;

use cr_data::{Animal, Column, Covariates, Dataset, Detection, Named};
use cr_sim::{Categorical, Stream};

use crate::Error;

pub(super) struct Traits(Vec<(String, Law)>);

enum Law {
    Normal { mean: f64, sd: f64 },
    Levels { names: Vec<String>, shares: Vec<f64>, choice: Categorical },
}

impl Traits {
    pub fn new(covariates: &Named<BTreeMap<String, f64>>) -> Result<Self, Error> {
        let law = |(name, table): &(String, BTreeMap<String, f64>)| {
            let total: f64 = table.values().sum();
            let law = match (table.get("mean"), table.get("sd"), Categorical::new(table.values().copied())) {
                (Some(&mean), Some(&sd), _) if table.len() == 2 && sd >= 0.0 => Law::Normal { mean, sd },
                (None, None, Ok(choice)) if (total - 1.0).abs() < 0.011 => Law::Levels {
                    names: table.keys().cloned().collect(),
                    shares: table.values().map(|share| share / total).collect(),
                    choice,
                },
                _ => {
                    let forms = "{ mean = 30, sd = 4 }, or shares that sum to 1 like { F = 0.6, M = 0.4 }";
                    return Err(Error::setting("covariates", format!("must give `{name}` as {forms}")));
                }
            };
            Ok((name.clone(), law))
        };
        covariates.iter().map(law).collect::<Result<_, _>>().map(Self)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    pub fn is_numeric(&self, name: &str) -> bool {
        self.0.iter().any(|(known, law)| known.eq_ignore_ascii_case(name) && matches!(law, Law::Normal { .. }))
    }

    /// The covariate, name and share of each level.
    pub fn levels(&self) -> impl Iterator<Item = (&String, &String, f64)> {
        self.0.iter().flat_map(|(covariate, law)| {
            let (names, shares) = if let Law::Levels { names, shares, .. } = law {
                (&names[..], &shares[..])
            } else {
                (&[][..], &[][..])
            };
            names.iter().zip(shares).map(move |(name, &share)| (covariate, name, share))
        })
    }

    /// The design with `size` stand-in animals, whose covariates are independent draws, so that formulas can be evaluated
    /// for them. A few more follow, to show the formulas every level.
    pub fn pool(&self, design: &Dataset, size: usize, stream: &mut Stream) -> Result<Dataset, Error> {
        let rows = size + self.levels().count();
        let column = |(name, law): &(String, Law)| match law {
            Law::Normal { mean, sd } => {
                let rounded = |value: f64| format!("{value:.5e}").parse().unwrap_or(value);
                Ok(Column::numeric(name, (0..rows).map(|_| rounded(mean + sd * stream.normal()))))
            }
            Law::Levels { names, choice, .. } => Column::factor_with_levels(
                name,
                names,
                (0..rows).map(|row| if row < size { choice.draw(stream) } else { row % names.len() }),
            ),
        };
        let covariates = Covariates::from_columns(self.0.iter().map(column).collect::<Result<Vec<_>, _>>()?)?;
        let animal = Animal::new("", vec![possible_detection(design)?]);
        let survey =
            design.survey().schedule().animals(std::iter::repeat_n(animal, rows)).covariates(covariates).build()?;
        Ok(design.clone().into_builder().survey(survey).build()?)
    }
}

fn possible_detection(design: &Dataset) -> Result<Detection, Error> {
    let in_session = |(j, session): (u32, &cr_data::Session)| {
        let Some(detectors) = session.detectors() else { return Some(Detection::new(j, 0, 0)) };
        let mut cells = (0..session.occasions()).flat_map(|s| (0..detectors.len()).map(move |k| (s, k)));
        cells.find(|&(s, k)| detectors.usage(s, k) > 0.0).map(|(s, k)| Detection::new(j, s as u32, k as u32))
    };
    (0..)
        .zip(design.survey().sessions())
        .find_map(in_session)
        .ok_or_else(|| Error::setting("traps", "has no detector that is ever used"))
}
