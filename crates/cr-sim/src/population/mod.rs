//! Who is alive in each session, and where.

mod arena;
mod movement;
mod process;
mod turnover;

use cr_data::Point;

pub use arena::Arena;
pub(crate) use arena::Rectangle;
pub use movement::{EdgeRule, Movement};
pub use process::Process;
pub use turnover::{Individuality, Recruitment, Survival, Turnover};

/// An animal that is present in a session.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Resident {
    /// Its number, kept for life. Number animals from 0 without large gaps: histories are stored by number.
    pub id: usize,
    /// Its activity centre in this session.
    pub centre: Point,
}

impl Resident {
    /// Animals at these centres, numbered from `first_id`.
    pub fn numbered(first_id: usize, centres: impl IntoIterator<Item = Point>) -> Vec<Self> {
        centres.into_iter().enumerate().map(|(i, centre)| Self { id: first_id.saturating_add(i), centre }).collect()
    }
}

/// The animals of every session.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Population {
    sessions: Vec<Vec<Resident>>,
    size: usize,
}

impl Population {
    /// A new population for each of the independent sessions, with no animal in two.
    pub fn independent<'a>(processes: impl IntoIterator<Item = &'a Process>, stream: &mut crate::Stream) -> Self {
        let mut population = Self::default();
        for process in processes {
            let residents = population.enrol(process.draw(stream));
            population.sessions.push(residents);
        }
        population
    }

    /// The animals alive in each session.
    pub fn sessions(&self) -> impl ExactSizeIterator<Item = &[Resident]> {
        self.sessions.iter().map(Vec::as_slice)
    }

    /// The number of animals ever present, which are numbered from 0.
    pub fn size(&self) -> usize {
        self.size
    }

    fn enrol(&mut self, centres: Vec<Point>) -> Vec<Resident> {
        let residents = Resident::numbered(self.size, centres);
        self.size += residents.len();
        residents
    }
}
