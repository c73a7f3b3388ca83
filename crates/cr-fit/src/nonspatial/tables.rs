//! The factors that histories share: the chance of each outcome of a session, and of surviving each interval.

use cr_nonspatial::{Scaled, over_interval};
use rustc_hash::FxHashMap;

use super::layout::Symbols;
use crate::predictor::Reals;

/// The outcome of a session that does not enter the likelihood.
pub(super) const NO_OUTCOME: u32 = 0;

/// The captures and misses of a session that have one value of `p`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(super) struct Run {
    pub row: u32,
    pub captures: u16,
    pub misses: u16,
}

/// What each entry of the [`Tables`] stands for.
#[derive(Debug)]
pub(super) struct Index {
    /// Where the runs of each outcome start, and where the last ends.
    starts: Vec<usize>,
    runs: Vec<Run>,
    /// A row of `phi` and an interval. Empty if every interval is 1, for then `phi` is its own table.
    survivals: Vec<(u32, f64)>,
}

/// Numbers the distinct outcomes and survivals.
pub(super) struct Indexer {
    index: Index,
    outcomes: FxHashMap<Vec<Run>, u32>,
    /// The outcomes of a single occasion, by row and result, which need no hashing.
    single: Vec<[u32; 2]>,
    survivals: Option<FxHashMap<(u32, u64), u32>>,
}

impl Indexer {
    pub fn new(has_unit_intervals: bool) -> Self {
        let index = Index { starts: vec![0, 0], runs: Vec::new(), survivals: Vec::new() };
        Self {
            index,
            outcomes: FxHashMap::default(),
            single: Vec::new(),
            survivals: (!has_unit_intervals).then(FxHashMap::default),
        }
    }

    pub fn outcome(&mut self, runs: &[Run]) -> u32 {
        let next = self.index.starts.len() as u32 - 1;
        let found = match *runs {
            [] => NO_OUTCOME,
            [Run { row, captures, misses }] if captures + misses == 1 => {
                self.single.resize(self.single.len().max(row as usize + 1), [NO_OUTCOME; 2]);
                let known = &mut self.single[row as usize][usize::from(captures)];
                *known = if *known == NO_OUTCOME { next } else { *known };
                *known
            }
            _ => {
                self.outcomes.get(runs).copied().unwrap_or_else(|| *self.outcomes.entry(runs.to_vec()).or_insert(next))
            }
        };
        if found == next {
            self.index.runs.extend(runs);
            self.index.starts.push(self.index.runs.len());
        }
        found
    }

    pub fn survival(&mut self, row: u32, interval: f64) -> u32 {
        let Some(known) = &mut self.survivals else { return row };
        *known.entry((row, interval.to_bits())).or_insert_with(|| {
            self.index.survivals.push((row, interval));
            self.index.survivals.len() as u32 - 1
        })
    }

    pub fn finish(self) -> Index {
        self.index
    }
}

impl Index {
    pub fn runs(&self, outcome: usize) -> &[Run] {
        &self.runs[self.starts[outcome]..self.starts[outcome + 1]]
    }
}

/// The values of the shared factors.
pub(super) struct Tables<'a> {
    index: &'a Index,
    symbols: Symbols,
    /// The chance of each outcome, which may have underflowed.
    pub chances: Vec<f64>,
    /// The logarithms of the chances that are in danger of that, and otherwise 0.
    log_scales: Vec<f64>,
    pub has_tiny_chances: bool,
    survivals: Vec<f64>,
    survival_slopes: Vec<f64>,
}

/// Derivatives in the entries of the [`Tables`].
pub(super) struct Adjoints {
    /// In the logarithm of each outcome's chance.
    pub log_chances: Vec<f64>,
    survivals: Vec<f64>,
}

impl<'a> Tables<'a> {
    pub fn new(index: &'a Index, symbols: Symbols) -> Self {
        let (chances, survivals) = (vec![0.0; index.starts.len() - 1], vec![0.0; index.survivals.len()]);
        let (log_scales, survival_slopes) = (chances.clone(), survivals.clone());
        Self { index, symbols, chances, log_scales, has_tiny_chances: false, survivals, survival_slopes }
    }

    pub fn at(index: &'a Index, symbols: Symbols, reals: &Reals) -> Self {
        let mut tables = Self::new(index, symbols);
        tables.update(reals);
        tables
    }

    pub fn update(&mut self, reals: &Reals) {
        let (p, phi) = (&reals[self.symbols.p], &reals[self.symbols.phi]);
        self.has_tiny_chances = false;
        for (outcome, (chance, log_scale)) in self.chances.iter_mut().zip(&mut self.log_scales).enumerate() {
            let factors = || {
                let runs = self.index.runs(outcome).iter();
                runs.flat_map(|run| [(p[run.row as usize], run.captures), (1.0 - p[run.row as usize], run.misses)])
            };
            (*chance, *log_scale) = (factors().fold(1.0, |product, (base, power)| product * raised(base, power)), 0.0);
            if *chance < 1e-100 {
                let log: f64 =
                    factors().filter(|(_, power)| *power > 0).map(|(base, power)| f64::from(power) * base.ln()).sum();
                *log_scale = if log.is_finite() { log } else { 0.0 };
                self.has_tiny_chances = true;
            }
        }
        for ((value, slope), &(row, interval)) in
            self.survivals.iter_mut().zip(&mut self.survival_slopes).zip(&self.index.survivals)
        {
            (*value, *slope) = over_interval(phi[row as usize], interval);
        }
    }

    /// The chance of an outcome, safe from underflow.
    pub fn scaled(&self, outcome: u32) -> Scaled {
        let log_scale = self.log_scales[outcome as usize];
        Scaled { value: if log_scale == 0.0 { self.chances[outcome as usize] } else { 1.0 }, log_scale }
    }

    pub fn survivals<'b>(&'b self, reals: &'b Reals) -> &'b [f64] {
        if self.survivals.is_empty() { &reals[self.symbols.phi] } else { &self.survivals }
    }

    pub fn adjoints(&self) -> Adjoints {
        Adjoints { log_chances: vec![0.0; self.chances.len()], survivals: vec![0.0; self.survivals.len()] }
    }

    /// Carries the derivatives on to `p` and `phi`.
    pub fn pull_back(&self, reals: &Reals, own: &Adjoints, adjoint: &mut Reals) {
        let (p, d_p) = (&reals[self.symbols.p], &mut adjoint[self.symbols.p]);
        for (outcome, &weight) in own.log_chances.iter().enumerate().filter(|(_, weight)| **weight != 0.0) {
            for &Run { row, captures, misses } in self.index.runs(outcome) {
                let ratio = |count: u16, chance: f64| if count == 0 { 0.0 } else { f64::from(count) / chance };
                d_p[row as usize] += weight * (ratio(captures, p[row as usize]) - ratio(misses, 1.0 - p[row as usize]));
            }
        }
        for ((weight, slope), &(row, _)) in own.survivals.iter().zip(&self.survival_slopes).zip(&self.index.survivals) {
            adjoint[self.symbols.phi][row as usize] += weight * slope;
        }
    }
}

impl Adjoints {
    pub fn clear(&mut self) {
        self.log_chances.fill(0.0);
        self.survivals.fill(0.0);
    }

    /// The derivatives in the outcomes and in the survivals, the latter perhaps being those in `phi` itself.
    pub fn both<'b>(&'b mut self, d_phi: &'b mut [f64]) -> (&'b mut [f64], &'b mut [f64]) {
        (&mut self.log_chances, if self.survivals.is_empty() { d_phi } else { &mut self.survivals })
    }
}

/// A power by repeated squaring, which unlike `powi` gives the same bits everywhere.
#[inline]
fn raised(mut base: f64, mut power: u16) -> f64 {
    let mut product = if power & 1 == 1 { base } else { 1.0 };
    while power > 1 {
        (base, power) = (base * base, power >> 1);
        product *= if power & 1 == 1 { base } else { 1.0 };
    }
    product
}
