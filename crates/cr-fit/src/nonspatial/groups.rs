//! Groups of alike animals with their distinct histories, and the sharing of groups between threads.

use cr_nonspatial::Span;
use rustc_hash::FxHashMap;

use super::layout::Population;

/// The most histories in a group, so that groups can be shared out evenly.
const GROUP: usize = 256;
/// The entries that are worth a lane of their own.
const LANE: usize = 30_000;
const MOST_LANES: usize = 8;

/// Animals that are alike until they are caught.
#[derive(Default)]
pub(super) struct Group {
    /// For each class, what applies to an animal not yet caught. Empty in a CJS model.
    pub naive: Vec<NaiveRows>,
    pub count: f64,
    pub histories: Vec<History>,
    /// For each history and class in turn: the outcome of each session from [`History::from`] on, and then the survival
    /// over each interval after those.
    entries: Vec<u32>,
}

#[derive(Clone, PartialEq, Eq, Hash)]
pub(super) struct NaiveRows {
    /// The outcome of being missed throughout each session.
    pub missed: Vec<u32>,
    pub phi: Vec<u32>,
    pub recruitment: Vec<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct History {
    pub span: Span,
    /// The first session that its likelihood involves.
    pub from: usize,
    pub count: f64,
    /// Where its entries start.
    pub start: usize,
}

impl Group {
    /// The outcomes and the survivals of a history in one class.
    #[inline]
    pub fn entries_of(&self, history: &History, class: usize, sessions: usize) -> (&[u32], &[u32]) {
        let outcomes = sessions - history.from;
        self.entries[history.start + class * (2 * outcomes - 1)..][..2 * outcomes - 1].split_at(outcomes)
    }
}

/// Sorts the animals of a stratum into groups.
#[derive(Default)]
pub(super) struct Sorter {
    pub groups: Vec<Group>,
    kinds: FxHashMap<Vec<NaiveRows>, usize>,
    /// The group that takes the new histories of each kind of animal.
    open: Vec<usize>,
    places: FxHashMap<(usize, Span, Vec<u32>), (usize, usize)>,
}

impl Sorter {
    /// The number of the kind of animal that has these rows.
    pub fn kind(&mut self, naive: Vec<NaiveRows>) -> usize {
        *self.kinds.entry(naive).or_insert_with_key(|naive| {
            self.open.push(self.groups.len());
            self.groups.push(Group { naive: naive.clone(), ..Group::default() });
            self.open.len() - 1
        })
    }

    /// Adds animals, and returns their group and the position of their history in it.
    pub fn place(&mut self, kind: usize, history: History, entries: &[u32]) -> (usize, usize) {
        let (group, position) = *self.places.entry((kind, history.span, entries.to_vec())).or_insert_with(|| {
            let open = &mut self.open[kind];
            if self.groups[*open].histories.len() == GROUP {
                self.groups.push(Group { naive: self.groups[*open].naive.clone(), ..Group::default() });
                *open = self.groups.len() - 1;
            }
            let group = &mut self.groups[*open];
            group.histories.push(History { count: 0.0, start: group.entries.len(), ..history });
            group.entries.extend(entries);
            (*open, group.histories.len() - 1)
        });
        self.groups[group].count += history.count;
        self.groups[group].histories[position].count += history.count;
        (group, position)
    }
}

/// Shares the groups, as (stratum, group), between lanes that can run at once. The lanes do not depend on the number of
/// threads, so neither does the order of any sum. Each needs its own derivatives in `rows` real values, which limits them.
pub(super) fn lanes(populations: &[Population], rows: usize) -> Vec<Vec<(usize, usize)>> {
    let total: usize =
        populations.iter().flat_map(|population| &population.groups).map(|group| group.entries.len()).sum();
    let count = 1 << (total / LANE).min((total / rows.max(1)).max(2)).clamp(1, MOST_LANES).ilog2();
    let (mut lanes, mut done) = (vec![Vec::new(); count], 0);
    for (stratum, population) in populations.iter().enumerate() {
        for (index, group) in population.groups.iter().enumerate() {
            lanes[(done + group.entries.len() / 2) * count / (total + 1)].push((stratum, index));
            done += group.entries.len();
        }
    }
    lanes
}
