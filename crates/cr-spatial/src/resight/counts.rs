//! The log probability of a table of counts, given the expected count in each of its cells.

use cr_data::{Counts, Session};
use statrs::function::factorial::{ln_binomial, ln_factorial};

use super::Pool;
use crate::{Error, chain::Fault, field::Slot};

/// A detector in use on a sighting occasion. Its expected count is `factor` times a probe.
#[derive(Clone, Copy)]
pub(super) struct Cell {
    pub occasion: usize,
    pub detector: usize,
    pub probe: usize,
    pub factor: f64,
}

pub(super) struct Table {
    /// The cells of each group, and its total count.
    groups: Vec<(Vec<Cell>, f64)>,
    /// Whether a cell records presence and not a number.
    is_binary: bool,
    constant: f64,
    pub dispersion: Slot,
}

/// What a table is called and where it was made, for the sake of errors.
#[derive(Clone, Copy)]
pub(super) struct Origin<'a> {
    pub name: &'static str,
    pub session: &'a Session,
    pub is_binary: bool,
    pub pooling: Option<Pool>,
}

impl Origin<'_> {
    fn detectors(&self) -> usize {
        self.session.detectors().map_or(0, |all| all.len())
    }

    fn impossible(
        &self,
        (occasion, detector): (Option<usize>, Option<usize>),
        count: u64,
        reason: &'static str,
    ) -> Error {
        let label = |detector| self.session.detectors().map_or("", |all| all.label(detector));
        let at = detector.map_or("in all".to_owned(), |detector| format!("at detector {}", label(detector)));
        let place = occasion.map_or(at.clone(), |occasion| format!("{at} on occasion {}", occasion + 1));
        Error::ImpossibleSightings { table: self.name, session: self.session.label().to_owned(), place, count, reason }
    }
}

impl Table {
    pub fn new(origin: Origin, counts: &Counts, cells: &[Cell], dispersion: Slot) -> Result<Self, Error> {
        let detectors = origin.detectors();
        let (entries, own, length): (Vec<u64>, _, _) = match counts {
            Counts::ByCell(all) => {
                (all.iter().map(|&count| count.into()).collect(), None, detectors * origin.session.occasions())
            }
            Counts::ByDetector(all) => {
                (all.iter().map(|&count| count.into()).collect(), Some(Pool::Detector), detectors)
            }
            Counts::Total(total) => (vec![*total], Some(Pool::Total), 1),
        };
        if entries.len() != length {
            return Err(Error::TooFewValues { given: entries.len(), needed: length });
        }
        let pooled = |entry: usize, pooling| match pooling {
            None => entry,
            Some(Pool::Detector) => entry % detectors,
            Some(Pool::Total) => 0,
        };
        let mut groups = vec![(Vec::new(), 0_u64); length];
        let (mut cells_of_entry, pooling) = (vec![0; length], own.or(origin.pooling));
        for cell in cells {
            cells_of_entry[pooled(cell.occasion * detectors + cell.detector, own)] += 1;
            groups[pooled(cell.occasion * detectors + cell.detector, pooling)].0.push(*cell);
        }
        for (entry, (&count, &cells)) in entries.iter().zip(&cells_of_entry).enumerate() {
            let place =
                (own.is_none().then_some(entry / detectors), (own != Some(Pool::Total)).then_some(entry % detectors));
            let seen = if origin.is_binary && own.is_none() { count.min(1) } else { count };
            if count > 0 && cells == 0 {
                return Err(origin.impossible(place, count, "which is a marking occasion or has a usage of 0"));
            } else if origin.is_binary && seen > cells {
                return Err(origin.impossible(
                    place,
                    count,
                    "more than proximity detectors can record in the occasions of use",
                ));
            }
            groups[pooled(entry, pooling)].1 += seen;
        }
        groups.retain(|group| !group.0.is_empty());
        let constant = |(cells, count): &(Vec<Cell>, u64)| match origin.is_binary {
            true => ln_binomial(cells.len() as u64, *count),
            false => -ln_factorial(*count),
        };
        let constant = groups.iter().map(constant).sum();
        let groups = groups.into_iter().map(|(cells, count)| (cells, count as f64)).collect();
        Ok(Self { groups, is_binary: origin.is_binary, constant, dispersion })
    }

    /// The log probability, when each expected count is `scale` times that of its cell. It adds `weight` times its
    /// derivative in each probe to `slopes`, and returns also `weight` times that in `scale`.
    pub fn evaluate(
        &self,
        probes: &[f64],
        (scale, weight): (f64, f64),
        slopes: &mut [f64],
    ) -> Result<(f64, f64), Fault> {
        let mean = |cell: &Cell| scale * cell.factor * probes[cell.probe];
        let times_log = |count: f64, x: f64| if count == 0.0 { (0.0, 0.0) } else { (count * x.ln(), count / x) };
        let (mut total, mut by_scale) = (self.constant, 0.0);
        for (cells, count) in &self.groups {
            if cells.iter().any(|cell| mean(cell) < 0.0) {
                return Err(Fault::Infeasible);
            }
            let slope = if self.is_binary {
                let size = cells.len() as f64;
                let present = times_log(*count, cells.iter().map(|cell| -(-mean(cell)).exp_m1()).sum::<f64>() / size);
                let absent = times_log(size - count, cells.iter().map(|cell| (-mean(cell)).exp()).sum::<f64>() / size);
                total += present.0 + absent.0;
                (present.1 - absent.1) / size
            } else {
                let expected = cells.iter().map(mean).sum();
                let (value, slope) = times_log(*count, expected);
                total += value - expected;
                slope - 1.0
            };
            for cell in cells {
                let slope = weight * slope * cell.factor * if self.is_binary { (-mean(cell)).exp() } else { 1.0 };
                slopes[cell.probe] += scale * slope;
                by_scale += slope * probes[cell.probe];
            }
        }
        if total.is_finite() { Ok((total, by_scale)) } else { Err(Fault::Infeasible) }
    }
}
