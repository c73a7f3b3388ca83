//! The detections made so far.

use cr_data::{Animal, Detection};

use super::Encounter;
use crate::error::{self, Error};
use crate::{Resident, Stream};

/// The detections of every animal, by its number. Sample the sessions in order, so that animals can learn.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Histories {
    animals: Vec<History>,
}

#[derive(Clone, Debug, Default, PartialEq)]
struct History {
    detections: Vec<Detection>,
    lost: bool,
}

impl Histories {
    /// No detections yet.
    pub fn new() -> Self {
        Self::default()
    }

    /// The number and detections of each animal that has any, in order of number.
    pub fn detected(&self) -> impl Iterator<Item = (usize, &[Detection])> {
        self.animals.iter().map(|animal| animal.detections.as_slice()).enumerate().filter(|(_, all)| !all.is_empty())
    }

    /// The animals detected, in the same order, ready for a [`cr_data::Survey`]. Each is named by its number plus 1.
    pub fn animals(&self) -> impl Iterator<Item = Animal> {
        self.detected().map(|(id, all)| Animal::new((id + 1).to_string(), all.to_vec()).with_loss(self.is_lost(id)))
    }

    /// An animal's detections, by session, occasion and detector.
    #[inline]
    pub fn of(&self, id: usize) -> &[Detection] {
        self.animals.get(id).map_or(&[], |animal| &animal.detections)
    }

    /// Whether an animal was lost on its last capture, and so is never detected again.
    #[inline]
    pub fn is_lost(&self, id: usize) -> bool {
        self.animals.get(id).is_some_and(|animal| animal.lost)
    }

    /// Adds a detection that was made some other way, such as the release that a CJS model conditions on.
    ///
    /// # Errors
    /// If the animal's number is too large.
    pub fn record(&mut self, id: usize, detection: Detection) -> Result<(), Error> {
        self.make_room(id)?;
        self.push(id, detection);
        Ok(())
    }

    /// Samples one occasion without detectors: each animal is caught independently, with the chance that `p` gives, and
    /// is then lost with chance `loss`.
    ///
    /// # Errors
    /// If a chance is not between 0 and 1, or an animal's number is too large.
    pub fn capture(
        &mut self,
        (session, occasion): (usize, usize),
        alive: &[Resident],
        mut p: impl FnMut(&Encounter<'_>) -> f64,
        loss: f64,
        stream: &mut Stream,
    ) -> Result<(), Error> {
        error::chance("the chance of a loss", loss)?;
        self.make_room_for(alive)?;
        for &animal in alive {
            if self.is_lost(animal.id) {
                continue;
            }
            let encounter = Encounter { animal, session, occasion, detector: 0, history: self.of(animal.id) };
            if stream.chance(error::chance("p", p(&encounter))?) {
                self.push(animal.id, Detection::new(session as u32, occasion as u32, 0));
                self.animals[animal.id].lost = stream.chance(loss);
            }
        }
        Ok(())
    }

    pub(crate) fn make_room_for(&mut self, alive: &[Resident]) -> Result<(), Error> {
        alive.iter().map(|animal| animal.id).max().map_or(Ok(()), |last| self.make_room(last))
    }

    fn make_room(&mut self, id: usize) -> Result<(), Error> {
        if id >= self.animals.len() {
            error::manageable("animals", id as f64)?;
            self.animals.resize_with(id + 1, History::default);
        }
        Ok(())
    }

    /// Adds a detection in its place, for an animal that has room.
    pub(crate) fn push(&mut self, id: usize, detection: Detection) {
        let key = |d: &Detection| (d.session, d.occasion, d.detector);
        let detections = &mut self.animals[id].detections;
        let later = detections.iter().rev().take_while(|other| key(other) > key(&detection)).count();
        detections.insert(detections.len() - later, detection);
    }

    /// Marks an animal that has been detected as lost on its last capture.
    pub fn lose(&mut self, id: usize) {
        if let Some(animal) = self.animals.get_mut(id) {
            animal.lost = true;
        }
    }

    pub(crate) fn detections_mut(&mut self, id: usize) -> &mut Vec<Detection> {
        &mut self.animals[id].detections
    }
}
