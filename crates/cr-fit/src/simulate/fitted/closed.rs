//! One session of a fitted closed model, with its marks and collars.

use cr_data::{Mask, Point, Value};
use cr_sim::{Categorical, Marks, Resident, Stream};

use super::Population;
use crate::simulate::catch::Catch;
use crate::simulate::curves::Individual;
use crate::{Error, Fit};

/// The number marked in each session of a survey with sightings only: known, or else estimated.
pub(super) fn marked(fit: &Fit) -> Result<Vec<f64>, Error> {
    let Some(spec) = fit.model().spec().sightings.as_ref().filter(|spec| spec.marking_occasions.is_empty()) else {
        return Ok(Vec::new());
    };
    let estimated = |session: usize| fit.estimates("marked")?.in_session(session + 1)?.estimate;
    let number = |session| spec.marked.at(session).map(|&known| known as f64).or_else(|| estimated(session));
    let numbers: Option<_> = (0..fit.model().data().survey().sessions().len()).map(number).collect();
    numbers.ok_or_else(|| Error::setting("derived", "must be true, as a simulation needs the estimated number marked"))
}

impl Population {
    pub(super) fn closed_session(&self, session: usize, catch: &mut Catch, stream: &mut Stream) -> Result<(), Error> {
        let (mask, animals) = (self.field.mask(session)?, self.field.survey().animals());
        let classes = Categorical::new(self.shares(session))?;
        let density = self.values.get("D").map_or(vec![1.0; mask.len()], |lookup| lookup.surface(session, mask.len()));
        let expected: Vec<f64> = density.iter().map(|density| density * mask.cell_area()).collect();
        // A full model has no individual covariate but the class, which is missing as often as in the data.
        let anyone = |stream: &mut Stream| {
            let like = self.spec.class_covariate.as_ref().map(|_| stream.index(animals.len()));
            Individual { like, class: classes.draw(stream) }
        };
        let mut alive = Vec::new();
        let marks = if self.spec.model_type.is_full() {
            let total = self.number(expected.iter().sum(), stream)?;
            let marked = self.marked.get(session).map_or(0, |&marked| stream.whole(marked));
            let [of_marked, of_others] = self.share_out(mask, &expected, marked);
            for (number, weights) in [(marked, of_marked), (total.saturating_sub(marked), of_others)] {
                let individuals = (0..number).map(|_| anyone(stream)).collect();
                alive.extend(self.place(individuals, mask, &weights, catch, stream)?);
            }
            alive[..marked].iter().map(|animal: &Resident| animal.id).collect()
        } else {
            let individuals = self.likes(|row| animals[row].first_session() == session, &classes, stream)?;
            alive = self.place(individuals, mask, &expected, catch, stream)?;
            Vec::new()
        };
        self.field.observe(session, &alive, &self.values, catch, stream)?;
        if let Some(design) = self.field.resight(session, &self.values, Marks::Animals(marks)) {
            self.field.identify(&design, session, &alive, catch, stream)?;
        }
        // A collar that was on a detected animal goes on one again, and any other on an animal that counts nowhere else.
        let is_dependent = self.spec.telemetry.as_ref().is_some_and(|telemetry| telemetry.dependent);
        let mut detected: Vec<Resident> =
            alive.iter().copied().filter(|animal| !catch.histories.of(animal.id).is_empty()).collect();
        for collar in self.field.data.telemetry().get(session).into_iter().flat_map(|telemetry| telemetry.collars()) {
            let was_detected =
                animals.iter().any(|animal| animal.id() == collar.id() && animal.first_session() == session);
            let animal = match is_dependent && was_detected && !detected.is_empty() {
                true => detected.swap_remove(stream.index(detected.len())),
                false => self.place(vec![anyone(stream)], mask, &expected, catch, stream)?[0],
            };
            self.field.track((session, collar.fixes().len()), animal, &self.values, catch, stream)?;
        }
        catch.alive.push(alive);
        Ok(())
    }

    /// The weight of each cell for the animals marked beforehand, and for the others.
    fn share_out(&self, mask: &Mask, expected: &[f64], marked: usize) -> [Vec<f64>; 2] {
        let name = self.spec.sightings.as_ref().and_then(|sightings| sightings.marking_covariate.as_deref());
        let Some(column) = name.and_then(|name| mask.covariates().get(name)) else {
            return [expected.to_vec(), expected.to_vec()];
        };
        let weight = |cell| match column.value(cell) {
            Value::Number(number) => number,
            value => f64::from(value == Value::Logical(true)),
        };
        let weights: Vec<f64> = (0..mask.len()).map(weight).collect();
        let scale = marked as f64 / weights.iter().sum::<f64>();
        let others = expected.iter().zip(&weights).map(|(all, weight)| (all - scale * weight).max(0.0)).collect();
        [weights, others]
    }

    fn place(
        &self,
        individuals: Vec<Individual>,
        mask: &Mask,
        weights: &[f64],
        catch: &mut Catch,
        stream: &mut Stream,
    ) -> Result<Vec<Resident>, Error> {
        if individuals.is_empty() {
            return Ok(Vec::new());
        }
        let (cells, side) =
            (Categorical::new(weights.iter().copied())?, if self.is_continuous { mask.spacing() } else { 0.0 });
        let place = |individual| {
            let middle = mask.points()[cells.draw(stream)];
            catch.enrol(
                individual,
                Point::new(middle.x + side * (stream.uniform() - 0.5), middle.y + side * (stream.uniform() - 0.5)),
            )
        };
        Ok(individuals.into_iter().map(place).collect())
    }
}
