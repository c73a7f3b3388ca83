//! The sessions of a fitted open model.

use cr_data::Point;
use cr_nonspatial::{Turnover, over_interval};
use cr_sim::{Categorical, Histories, Resident, Stream};

use super::steps::Steps;
use super::{Population, check_size};
use crate::predictor::{Responses, Site};
use crate::simulate::catch::Catch;
use crate::simulate::curves::Individual;
use crate::{Error, Infeasible, Structure};

/// The most tries at detecting an animal in the session of its release.
const MOST_RELEASES: usize = 100_000;

impl Population {
    pub(super) fn open(&self, catch: &mut Catch, stream: &mut Stream) -> Result<(), Error> {
        let is_cjs = self.spec.model_type.structure() == Structure::Cjs;
        let entrants = if is_cjs { self.releases(stream)? } else { self.entrants(stream)? };
        let mut steps = Steps::new(&self.spec, &self.field, &self.values)?;
        let mut alive: Vec<Resident> = Vec::new();
        for (session, entrants) in entrants.into_iter().enumerate() {
            let centre = self.arrival(session)?;
            let mut arrivals: Vec<_> =
                entrants.into_iter().map(|individual| catch.enrol(individual, centre(stream))).collect();
            if !is_cjs {
                alive.append(&mut arrivals);
            }
            self.field.observe(session, &alive, &self.values, catch, stream)?;
            self.release(session, &mut arrivals, catch, stream)?;
            // Unless the first session is modelled, the centre is uniform in the next, and no step leads there.
            let movers = alive.len() + if self.spec.model_first_session { arrivals.len() } else { 0 };
            alive.append(&mut arrivals);
            let mut next = Vec::with_capacity(alive.len());
            for (index, animal) in alive.iter().enumerate().filter(|(_, animal)| !catch.histories.is_lost(animal.id)) {
                let Some(&interval) = self.field.survey().intervals().get(session) else { break };
                let history = catch.histories.of(animal.id);
                let responses = Responses::before(history, session, 0);
                let site = Site { responses, naive: history.is_empty(), ..catch.individuals[animal.id].site(session) };
                if !stream.chance(over_interval(self.values.or("phi", &site, 1.0), interval).0) {
                    continue;
                }
                let centre = match &mut steps {
                    Some(steps) if index < movers => steps.take(animal.centre, &site, interval, stream)?,
                    _ => Some(animal.centre),
                };
                next.extend(centre.map(|centre| Resident { centre, ..*animal }));
            }
            catch.alive.push(std::mem::replace(&mut alive, next));
        }
        Ok(())
    }

    /// Draws the centres of a session's entrants: the middles of cells, or nowhere in particular without detectors.
    fn arrival(&self, session: usize) -> Result<impl Fn(&mut Stream) -> Point + '_, Error> {
        let mask = self.field.data.mask(0).filter(|_| self.spec.model_type.is_spatial());
        let surface =
            ["superD", "BD"].into_iter().find_map(|name| self.values.get(name)).filter(|lookup| lookup.axes.cell);
        let cells = surface
            .zip(mask)
            .map(|(surface, mask)| Categorical::new(surface.surface(session, mask.len())))
            .transpose()?;
        Ok(move |stream: &mut Stream| match (mask, &cells) {
            (Some(mask), Some(cells)) => mask.points()[cells.draw(stream)],
            (Some(mask), None) => mask.points()[stream.index(mask.len())],
            (None, _) => Point::new(0.0, 0.0),
        })
    }

    /// The animals first present in each session.
    fn entrants(&self, stream: &mut Stream) -> Result<Vec<Vec<Individual>>, Error> {
        let (model_type, shares) = (self.spec.model_type, self.shares(0));
        let classes = Categorical::new(shares.iter().copied())?;
        let individuals = if model_type.is_full() {
            let implied = |(class, share): (usize, &f64)| Ok(share * self.entry(Individual { like: None, class })?.1);
            let size = match self.values.get("superN").or(self.values.get("superD")) {
                Some(size) => size.mean(&Site::default()),
                None => shares.iter().enumerate().map(implied).sum::<Result<f64, Error>>()?,
            };
            let area = if model_type.is_spatial() { self.field.mask(0)?.area() } else { 1.0 };
            (0..self.number(size * area, stream)?)
                .map(|_| Individual { like: None, class: classes.draw(stream) })
                .collect()
        } else {
            self.likes(|_| true, &classes, stream)?
        };
        let mut entrants = vec![Vec::new(); self.sessions()];
        for alike in individuals.chunk_by(|a, b| a.like == b.like) {
            let of_class = |class| Ok(self.entry(Individual { class, ..alike[0] })?.0);
            let entries = (0..self.classes).map(of_class).collect::<Result<Vec<_>, Error>>()?;
            alike.iter().for_each(|&individual| entrants[entries[individual.class].draw(stream)].push(individual));
        }
        Ok(entrants)
    }

    /// The law of an animal's session of entry, and the superpopulation that its parameters imply.
    fn entry(&self, individual: Individual) -> Result<(Categorical, f64), Error> {
        let (model_type, sessions) = (self.spec.model_type, self.sessions());
        let Some((form, name)) = model_type.recruitment().zip(model_type.recruitment_name()) else {
            return Ok((Categorical::new([1.0])?, 0.0));
        };
        let naive = |name, sessions: std::ops::Range<usize>| {
            let lookup = self.values.needed(name)?;
            Ok::<Vec<f64>, Error>(sessions.map(|session| lookup.mean(&individual.site(session))).collect())
        };
        let mut turnover = Turnover::new(form, self.field.survey().intervals());
        turnover
            .update(&naive("phi", 0..sessions - 1)?, &naive(name, form.sessions(sessions))?)
            .map_err(Infeasible::from)?;
        // Pradel's model recruits in proportion to the animals that the losses leave.
        let is_thinned = matches!(model_type.structure(), Structure::Pradel(_));
        let taken = if is_thinned { naive("p", 0..sessions)? } else { vec![0.0; sessions] };
        let mut left = 1.0;
        let entries = turnover.entry().iter().zip(taken).map(|(entry, p)| {
            let weight = entry.max(0.0) * left;
            left *= 1.0 - p * self.field.loss;
            weight
        });
        Ok((Categorical::new(entries)?, turnover.superpopulation()))
    }

    /// The animals of the data, each in the session of its first capture.
    fn releases(&self, stream: &mut Stream) -> Result<Vec<Vec<Individual>>, Error> {
        check_size(self.field.survey().animal_count() as f64)?;
        let (classes, mut releases) = (Categorical::new(self.shares(0))?, vec![Vec::new(); self.sessions()]);
        for (row, animal) in self.field.survey().animals().iter().enumerate() {
            let copies = (0..animal.frequency()).map(|_| Individual { like: Some(row), class: classes.draw(stream) });
            releases[animal.first_session()].extend(copies);
        }
        Ok(releases)
    }

    /// Gives new animals their first session: that of the data, or if it is modelled, one in which they are detected.
    fn release(
        &self,
        session: usize,
        arrivals: &mut [Resident],
        catch: &mut Catch,
        stream: &mut Stream,
    ) -> Result<(), Error> {
        if !self.spec.model_first_session {
            for animal in arrivals {
                let Some(like) = catch.individuals[animal.id].like.map(|row| &self.field.survey().animals()[row])
                else {
                    continue;
                };
                keep(
                    &mut catch.histories,
                    animal.id,
                    like.detections_in(session),
                    like.is_lost() && like.last_session() == session,
                )?;
            }
            return Ok(());
        }
        let centre = self.arrival(session)?;
        for _ in 0..MOST_RELEASES {
            let mut unseen: Vec<&mut Resident> =
                arrivals.iter_mut().filter(|animal| catch.histories.of(animal.id).is_empty()).collect();
            if unseen.is_empty() {
                return Ok(());
            }
            unseen.iter_mut().for_each(|animal| animal.centre = centre(stream));
            let unseen: Vec<Resident> = unseen.into_iter().map(|animal| *animal).collect();
            self.field.observe(session, &unseen, &self.values, catch, stream)?;
        }
        Err(Error::unsuitable("at the estimates an animal is almost never detected, so none can be released"))
    }
}

fn keep(histories: &mut Histories, id: usize, detections: &[cr_data::Detection], is_lost: bool) -> Result<(), Error> {
    detections.iter().try_for_each(|&detection| histories.record(id, detection))?;
    if is_lost {
        histories.lose(id);
    }
    Ok(())
}
