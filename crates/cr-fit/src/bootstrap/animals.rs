//! Resampling the animals of a data set.

use std::collections::BTreeMap;

use cr_data::{Collar, Dataset, Stratum, Telemetry};
use cr_nonspatial::Distribution;
use cr_sim::{Categorical, Stream};

use crate::{Error, Fit, Method, Structure};

#[derive(Clone, Debug)]
pub(super) struct Resampler {
    /// The groups of each stratum.
    strata: Vec<Vec<Group>>,
    /// Whether a collar shares a centre with the detected animal of its name.
    is_dependent: bool,
}

/// Animals that are drawn together.
#[derive(Clone, Debug)]
struct Group {
    rows: Vec<usize>,
    choice: Categorical,
    size: Size,
}

#[derive(Clone, Copy, Debug)]
enum Size {
    Fixed(usize),
    Poisson(f64),
    Binomial { population: usize, chance: f64 },
}

impl Resampler {
    pub fn new(fit: &Fit) -> Result<Self, Error> {
        let (spec, data) = (fit.model().spec(), fit.model().data());
        if spec.sightings.is_some() || fit.method() == Method::InversePrediction {
            let why = if spec.sightings.is_some() {
                "sightings of unmarked animals belong to no history"
            } else {
                "animals compete for these detectors"
            };
            return Err(Error::unsuitable(format!(
                "animals cannot be resampled here, as {why}; use the parametric bootstrap"
            )));
        }
        let structure = spec.model_type.structure();
        let terms = fit.model().family().histories(&fit.inference()?.reals)?;
        let mut chances = terms.iter().map(|term| term.pdot.unwrap_or(1.0));
        let mut strata = Vec::new();
        for animals in data.strata().iter().map(|stratum| stratum.survey().animals()) {
            let mut members: BTreeMap<usize, (Vec<usize>, f64)> = BTreeMap::new();
            for (row, animal) in animals.iter().enumerate() {
                let session =
                    if matches!(structure, Structure::Cjs | Structure::Closed) { animal.first_session() } else { 0 };
                let (rows, population) = members.entry(session).or_default();
                rows.push(row);
                *population += f64::from(animal.frequency()) / chances.next().unwrap_or(1.0);
            }
            let group = |(rows, population): (Vec<usize>, f64)| {
                let frequencies = || rows.iter().map(|&row| f64::from(animals[row].frequency()));
                let (n, population): (f64, _) = (frequencies().sum(), population.round());
                let size = match spec.distribution {
                    _ if structure == Structure::Cjs => Size::Fixed(n as usize),
                    Distribution::Binomial => {
                        Size::Binomial { population: population as usize, chance: n / population }
                    }
                    _ => Size::Poisson(n),
                };
                Ok(Group { choice: Categorical::new(frequencies())?, rows, size })
            };
            strata.push(members.into_values().map(group).collect::<Result<_, Error>>()?);
        }
        Ok(Self { strata, is_dependent: spec.telemetry.as_ref().is_some_and(|telemetry| telemetry.dependent) })
    }

    pub fn draw(&self, data: &Dataset, stream: &mut Stream) -> Result<Dataset, Error> {
        let mut strata = Vec::new();
        for (stratum, groups) in data.strata().iter().zip(&self.strata) {
            let mut copies = vec![0; stratum.survey().animals().len()];
            for group in groups {
                let size = match group.size {
                    Size::Fixed(size) => size,
                    Size::Poisson(mean) => stream.poisson(mean),
                    Size::Binomial { population, chance } => stream.binomial(population, chance),
                };
                (0..size).for_each(|_| copies[group.rows[group.choice.draw(stream)]] += 1);
            }
            let drawn = copies.into_iter().enumerate().filter(|(_, copies)| *copies > 0);
            strata.push(Stratum::new(stratum.name(), stratum.survey().select(drawn)?));
        }
        let telemetry = (0..data.telemetry().len()).map(|session| self.collars(data, session, &strata[0], stream));
        let telemetry = telemetry.collect::<Result<_, _>>()?;
        Ok(data.clone().into_builder().strata(strata).telemetry(telemetry).without_warnings().build()?)
    }

    /// A collar on a detected animal goes with that animal, and the others are resampled among themselves.
    fn collars(
        &self,
        data: &Dataset,
        session: usize,
        drawn: &Stratum,
        stream: &mut Stream,
    ) -> Result<Telemetry, Error> {
        let own = &data.telemetry()[session];
        let is_in = |stratum: &Stratum, row: usize| {
            let mut animals = stratum.survey().animals().iter();
            self.is_dependent
                && animals.any(|animal| animal.id() == own.collars()[row].id() && animal.first_session() == session)
        };
        let (mut rows, others): (Vec<usize>, Vec<usize>) =
            (0..own.collars().len()).partition(|&row| is_in(&data.strata()[0], row));
        rows.retain(|&row| is_in(drawn, row));
        let mut collars: Vec<Collar> = rows.iter().map(|&row| own.collars()[row].clone()).collect();
        for copy in 0..others.len() {
            let row = others[stream.index(others.len())];
            collars.push(Collar::new(
                format!("{} (copy {copy})", own.collars()[row].id()),
                own.collars()[row].fixes().to_vec(),
            ));
            rows.push(row);
        }
        Ok(Telemetry::new(collars, own.covariates().select(&rows))?)
    }
}
