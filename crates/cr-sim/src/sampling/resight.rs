//! Mark-resight: which detections are of animals that can be identified.

use cr_data::{Detection, DetectorKind};

use super::{Histories, Sampler, Table};
use crate::error::{self, Error};
use crate::{Arena, Resident, Stream};

/// What an occasion is for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Role {
    /// Every animal detected is marked and identified.
    Marking,
    /// Nobody is marked, and marked animals are told from unmarked ones.
    Sighting,
    /// Nobody is marked, and marks cannot be seen.
    Unresolved,
}

/// The animals that carry marks before a survey with no marking occasion.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Marks {
    /// Each, with this chance.
    Chance(f64),
    /// This many, chosen at random, or all if there are fewer.
    Number(usize),
    /// The animals with these numbers.
    Animals(Vec<usize>),
}

/// A mark-resight design, which turns the detections of all animals into what an observer would record.
#[derive(Clone, Debug)]
pub struct Resight {
    roles: Vec<Role>,
    identification: f64,
    marks: Marks,
    region: Option<Arena>,
}

/// The sightings of one session that belong to no history.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Sightings {
    /// Tu: sightings of animals not yet marked.
    pub unmarked: Table,
    /// Tm: sightings of marked animals that were not identified.
    pub unidentified: Table,
    /// Tn: all the sightings of unresolved occasions.
    pub unresolved: Table,
    /// The numbers of the animals marked by the end, whether or not they were ever identified.
    pub marked: Vec<usize>,
}

impl Resight {
    /// A role for each occasion, and pID, the chance that a sighting of a marked animal is identified.
    pub fn new(roles: &[Role], identification: f64) -> Self {
        Self { roles: roles.to_vec(), identification, marks: Marks::Chance(0.5), region: None }
    }

    /// Sets who is marked beforehand if there is no marking occasion: by default each animal with chance 0.5.
    #[must_use]
    pub fn with_marks(mut self, marks: Marks) -> Self {
        self.marks = marks;
        self
    }

    /// Confines the marks made beforehand to animals whose centres lie in `region`.
    #[must_use]
    pub fn with_marking_region(mut self, region: Arena) -> Self {
        self.region = Some(region);
        self
    }

    /// Moves the detections that identify nobody out of `histories`, once `sampler` has sampled this `session`.
    ///
    /// # Errors
    /// If the roles do not match the occasions, a sighting occasion has traps, or a chance is out of range.
    pub fn observe(
        &self,
        sampler: &Sampler,
        session: usize,
        alive: &[Resident],
        histories: &mut Histories,
        stream: &mut Stream,
    ) -> Result<Sightings, Error> {
        self.check(sampler)?;
        histories.make_room_for(alive)?;
        let table = sampler.table();
        let mut seen =
            Sightings { unmarked: table.clone(), unidentified: table.clone(), unresolved: table, marked: Vec::new() };
        for (animal, mut marked) in alive.iter().zip(self.marked_beforehand(alive, stream)) {
            histories.detections_mut(animal.id).retain_mut(|detection| {
                detection.session as usize != session || self.identify(detection, &mut marked, &mut seen, stream)
            });
            if marked {
                seen.marked.push(animal.id);
            }
        }
        for (s, _) in sampler.kinds().enumerate().filter(|&(_, kind)| kind == DetectorKind::Proximity) {
            for table in [&mut seen.unmarked, &mut seen.unidentified] {
                table.occasion_mut(s).iter_mut().for_each(|count| *count = (*count).min(1));
            }
        }
        Ok(seen)
    }

    fn check(&self, sampler: &Sampler) -> Result<(), Error> {
        error::length("the list of marking and sighting occasions", self.roles.len(), sampler.kinds().len())?;
        error::chance("pID", self.identification)?;
        if let Marks::Chance(chance) = self.marks {
            error::chance("the chance of a mark", chance)?;
        }
        let can_sight = |kind| matches!(kind, DetectorKind::Proximity | DetectorKind::Count);
        if sampler.kinds().zip(&self.roles).any(|(kind, &role)| role != Role::Marking && !can_sight(kind)) {
            return Err(Error::Incompatible { choice: "a sighting occasion", needs: "proximity or count detectors" });
        }
        Ok(())
    }

    fn marked_beforehand(&self, alive: &[Resident], stream: &mut Stream) -> Vec<bool> {
        if self.roles.contains(&Role::Marking) {
            return vec![false; alive.len()];
        }
        let eligible = |animal: &Resident| self.region.as_ref().is_none_or(|region| region.contains(animal.centre));
        match &self.marks {
            Marks::Chance(chance) => alive.iter().map(|animal| eligible(animal) && stream.chance(*chance)).collect(),
            Marks::Number(number) => {
                let mut chosen = stream.subset(alive.iter().filter(|animal| eligible(animal)).count(), *number);
                alive.iter().map(|animal| eligible(animal) && chosen.next() == Some(true)).collect()
            }
            Marks::Animals(ids) => {
                let ids: std::collections::HashSet<_> = ids.iter().collect();
                alive.iter().map(|animal| eligible(animal) && ids.contains(&animal.id)).collect()
            }
        }
    }

    /// Leaves in the detection the part of its count that is identified, and says whether there is any.
    fn identify(
        &self,
        detection: &mut Detection,
        marked: &mut bool,
        seen: &mut Sightings,
        stream: &mut Stream,
    ) -> bool {
        let (s, count) = (detection.occasion as usize, detection.count);
        let (table, identified) = match self.roles.get(s) {
            Some(Role::Marking) | None => {
                *marked = true;
                return true;
            }
            Some(Role::Unresolved) => (&mut seen.unresolved, 0),
            Some(Role::Sighting) if *marked => {
                (&mut seen.unidentified, stream.binomial(count as usize, self.identification) as u32)
            }
            Some(Role::Sighting) => (&mut seen.unmarked, 0),
        };
        if let Some(cell) = table.occasion_mut(s).get_mut(detection.detector as usize) {
            *cell = cell.saturating_add(count - identified);
        }
        detection.count = identified;
        identified > 0
    }
}
