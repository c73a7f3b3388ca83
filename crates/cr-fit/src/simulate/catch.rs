//! What one simulated survey recorded, and its form as data.

use cr_data::{
    Collar, Column, Counts, Covariates, Dataset, DatasetBuilder, Point, Sightings, Survey, Telemetry, Value,
};
use cr_sim::{Histories, Resident, Table};

use super::curves::Individual;
use crate::Error;

/// The animals of one stratum and all that was seen of them.
#[derive(Debug, Default)]
pub(super) struct Catch {
    /// Every animal, by its number.
    pub individuals: Vec<Individual>,
    /// The animals alive in each session.
    pub alive: Vec<Vec<Resident>>,
    pub histories: Histories,
    pub nontarget: Vec<Table>,
    pub sightings: Vec<cr_sim::Sightings>,
    /// The session, animal and fixes of each collar.
    pub collars: Vec<(usize, usize, Vec<Point>)>,
}

impl Catch {
    /// Adds an animal to the population.
    pub fn enrol(&mut self, individual: Individual, centre: Point) -> Resident {
        self.individuals.push(individual);
        Resident { id: self.individuals.len() - 1, centre }
    }

    /// The detected animals on the schedule of `design`, with the covariates and design data of the animals there that
    /// they are like. `class` names a covariate that is to show each animal's own class, where it is not missing.
    pub fn survey(&self, design: &Survey, class: Option<&str>) -> Result<Survey, Error> {
        let ids: Vec<usize> = self.histories.detected().map(|(id, _)| id).collect();
        let mut builder = design.schedule().animals(self.histories.animals());
        let Some(rows) = self.rows(&ids) else { return Ok(builder.build()?) };
        if design.design_data().iter().any(|table| table.varies_by_animal()) {
            let selected = design.select(rows.iter().map(|&row| (row, 1)))?;
            let tables = selected.design_data().iter().filter(|table| table.varies_by_animal());
            builder = tables.cloned().fold(builder, |builder, table| builder.design_table(table));
        }
        Ok(builder.covariates(self.covariates(design, &ids, class)?).build()?)
    }

    /// Adds whichever tables of interference, sightings and fixes `design` has, in the shapes that it has them.
    pub fn tables(
        &self,
        design: &Dataset,
        class: Option<&str>,
        builder: DatasetBuilder,
    ) -> Result<DatasetBuilder, Error> {
        let nontarget = self.nontarget.iter().map(|table| table.counts().iter().map(|&count| count > 0).collect());
        let sightings = design.sightings().iter().zip(&self.sightings).map(|(shapes, seen)| {
            let unmarked = shapes.unmarked().map(|shape| shaped(&seen.unmarked, shape));
            Sightings::new(unmarked, shapes.unidentified().map(|shape| shaped(&seen.unidentified, shape)))
        });
        let telemetry = (0..design.telemetry().len()).map(|session| {
            let own = || self.collars.iter().filter(|collar| collar.0 == session);
            let collars = own().map(|(_, id, fixes)| Collar::new((id + 1).to_string(), fixes.clone())).collect();
            let ids: Vec<usize> = own().map(|collar| collar.1).collect();
            Ok(Telemetry::new(collars, self.covariates(design.survey(), &ids, class)?)?)
        });
        let telemetry = telemetry.collect::<Result<_, Error>>()?;
        Ok(builder
            .nontarget(nontarget.collect())
            .sightings(sightings.collect())
            .telemetry(telemetry)
            .without_warnings())
    }

    fn rows(&self, ids: &[usize]) -> Option<Vec<usize>> {
        ids.iter().map(|&id| self.individuals[id].like).collect()
    }

    fn covariates(&self, design: &Survey, ids: &[usize], class: Option<&str>) -> Result<Covariates, Error> {
        let Some(rows) = self.rows(ids) else { return Ok(Covariates::default()) };
        let class = class.and_then(|name| design.covariates().get(name));
        let column = |column: &Column| {
            if class.is_none_or(|class| class.name() != column.name()) {
                return Ok(column.select(&rows));
            }
            let own = |(&id, &row): (&usize, &usize)| {
                (column.value(row) != Value::Missing).then_some(self.individuals[id].class)
            };
            Column::factor_with_levels(column.name(), column.to_factor().levels(), ids.iter().zip(&rows).map(own))
        };
        Ok(Covariates::from_columns(design.covariates().columns().iter().map(column).collect::<Result<Vec<_>, _>>()?)?)
    }
}

fn shaped(table: &Table, shape: &Counts) -> Counts {
    match shape {
        Counts::ByCell(_) => Counts::ByCell(table.counts().to_vec()),
        Counts::ByDetector(totals) => Counts::ByDetector(
            (0..totals.len()).map(|k| table.counts()[k..].iter().step_by(totals.len()).sum()).collect(),
        ),
        Counts::Total(_) => Counts::Total(table.total()),
    }
}
