//! Age as time since first capture, and its classes.

use cr_data::{ColumnKind, Dataset, Survey};

use super::Kinds;
use super::input::{Block, Coding, Input, Source, code_of};
use crate::{AgeSpec, Error, InitialAge};

const ROUNDING: f64 = 1e-9;
const MOST_CLASSES: usize = 1000;

/// The checked form of `[model] age`.
#[derive(Clone, Debug)]
pub(super) struct Ages {
    initial: InitialAge,
    minimum: f64,
    maximum: f64,
    pub breaks: Vec<f64>,
}

impl Ages {
    pub fn new(spec: &AgeSpec) -> Result<Self, Error> {
        let minimum = spec.minimum.unwrap_or(0.0);
        let maximum = spec.maximum.or(spec.breaks.as_ref().and_then(|breaks| breaks.last().copied())).unwrap_or(1.0);
        if !(minimum <= maximum && (maximum - minimum).is_finite()) {
            return Err(Error::setting("age", format!("has minimum {minimum} above maximum {maximum}")));
        }
        let whole_steps =
            (0..=MOST_CLASSES).map(|step| minimum + step as f64).take_while(|age| *age <= maximum + ROUNDING);
        let breaks = spec.breaks.clone().unwrap_or_else(|| whole_steps.collect());
        if breaks.is_empty() || breaks.len() > MOST_CLASSES || !breaks.is_sorted_by(|a, b| a < b) {
            return Err(Error::setting("age", format!("needs from 1 to {MOST_CLASSES} `breaks`, in rising order")));
        }
        Ok(Self { initial: spec.initial.clone().unwrap_or(InitialAge::Fixed(0.0)), minimum, maximum, breaks })
    }

    /// The code of the predictor `age`, `Age` or `Age2` at an age.
    pub fn code(&self, predictor: &str, age: f64) -> f64 {
        let age = age.clamp(self.minimum, self.maximum);
        match predictor {
            "age" => self.breaks.partition_point(|start| *start <= age + ROUNDING).saturating_sub(1) as f64,
            "Age" => age,
            _ => age * age,
        }
    }

    pub fn input(&self, predictor: &str, data: &Dataset) -> Result<Input, Error> {
        let blocks = data.strata().iter().map(|stratum| self.blocks(predictor, stratum.survey()));
        let coding = if predictor == "age" { Coding::Numbered(self.breaks.clone()) } else { Coding::Numeric };
        Ok(Input::new(Kinds::AGE, coding, Source::Blocks(blocks.collect::<Result<_, _>>()?)))
    }

    fn blocks(&self, predictor: &str, survey: &Survey) -> Result<Vec<Block>, Error> {
        let initial = self.initial_ages(survey)?;
        let is_classless = |age: &&f64| age.max(self.minimum) + ROUNDING < self.breaks[0];
        if let Some(age) = initial.iter().find(is_classless).filter(|_| predictor == "age") {
            return Err(Error::setting(
                "age",
                format!("has no class for age {age}, which is below the first of `breaks`"),
            ));
        }
        let mut times = vec![0.0];
        survey.intervals().iter().for_each(|interval| times.push(times[times.len() - 1] + interval));
        let block = |time: &f64| {
            let ages =
                survey.animals().iter().zip(&initial).map(|(animal, age)| age + (time - times[animal.first_session()]));
            Block { values: ages.map(|age| self.code(predictor, age)).collect(), per_animal: 1, ..Block::default() }
        };
        Ok(times.iter().map(block).collect())
    }

    fn initial_ages(&self, survey: &Survey) -> Result<Vec<f64>, Error> {
        let name = match &self.initial {
            InitialAge::Fixed(age) => return Ok(vec![*age; survey.animals().len()]),
            InitialAge::Covariate(name) => name,
        };
        let column = survey.covariates().get(name);
        column.map(|column| column.check_usable(false)).transpose()?;
        let column = column.filter(|column| column.kind() == ColumnKind::Numeric).ok_or_else(|| {
            Error::setting("age", format!("takes `initial` from `{name}`, which is no numeric individual covariate"))
        })?;
        Ok((0..column.len()).map(|animal| code_of(column.value(animal))).collect())
    }
}
