//! The mark-resight pseudo-likelihood, straight from its equations.

use cr_data::DetectorKind;
use cr_spatial::{Context, Pool, Quantity};
use statrs::function::factorial::{ln_binomial, ln_factorial};

use crate::case::Resight;
use crate::twin::{Twin, Who, dot, times};

const NOBODY: Who = Who { position: None, history: None, class: 0 };

/// A detector on a sighting occasion, with its expected count.
type Cell = (usize, usize, f64);

impl Twin {
    fn is_at_large(resight: &Resight, who: Who, occasion: usize) -> bool {
        let is_marked = who.history.is_some_and(|animal| (animal.detections()[0].occasion as usize) < occasion);
        (is_marked || resight.marking.is_empty()) && !Self::is_gone(who, 0, occasion)
    }

    /// For each cell, the chance that the centre is there and the record before an occasion is as it was.
    fn joint(&mut self, resight: &Resight, who: Who, before: usize) -> Vec<f64> {
        let identified = self.case.table.value(Quantity::Identification, &Context::default());
        (0..before).fold(self.centres(Quantity::Centres, 0), |joint, occasion| {
            match resight.marking.contains(&occasion) {
                true if !Self::is_gone(who, 0, occasion) => times(&joint, &self.occasion(who, 0, occasion, 1.0)),
                false if Self::is_at_large(resight, who, occasion) => {
                    times(&joint, &self.occasion(who, 0, occasion, identified))
                }
                _ => joint,
            }
        })
    }

    pub fn resight_loglik(&mut self) -> f64 {
        let (resight, survey) = (self.case.resight.clone().unwrap(), self.case.survey.clone());
        let (session, n, any) = (&survey.sessions()[0], survey.animal_count() as f64, Context::default());
        let [size, identified] =
            [Quantity::Abundance, Quantity::Identification].map(|quantity| self.case.table.value(quantity, &any));
        let mut known: Vec<(Who, f64)> = survey
            .animals()
            .iter()
            .map(|animal| (Who { history: Some(animal), ..NOBODY }, f64::from(animal.frequency())))
            .collect();
        let probability = |twin: &mut Self, who| twin.joint(&resight, who, session.occasions()).iter().sum::<f64>();
        let mut total: f64 = known.iter().map(|&(who, frequency)| frequency * probability(self, who).ln()).sum();
        let detected = 1.0 - probability(self, NOBODY);
        let marked = resight.marked.map_or(n / detected, |marked| marked as f64);
        total += match (resight.marking.is_empty(), resight.marked) {
            (false, _) => self.count_term(detected) - n * detected.ln(),
            (true, Some(_)) => (marked - n) * (1.0 - detected).ln(),
            (true, None) => -n * detected.ln(),
        };
        known.extend(resight.marking.is_empty().then_some((NOBODY, marked - n)));

        let mut tables: [Vec<Cell>; 2] = Default::default();
        for occasion in (0..session.occasions()).filter(|occasion| !resight.marking.contains(occasion)) {
            let unmarked: Vec<f64> = if resight.marking.is_empty() {
                let (all, own) = (self.centres(Quantity::Population, 0), self.centres(Quantity::Centres, 0));
                all.iter().zip(own).map(|(all, own)| size * all - marked * own).collect()
            } else {
                self.joint(&resight, NOBODY, occasion).into_iter().map(|chance| size * chance).collect()
            };
            let mut at_large = vec![0.0; unmarked.len()];
            for &(who, frequency) in known.iter().filter(|entry| Self::is_at_large(&resight, entry.0, occasion)) {
                let joint = self.joint(&resight, who, session.occasions());
                let sum: f64 = joint.iter().sum();
                at_large
                    .iter_mut()
                    .zip(joint)
                    .for_each(|(all, own)| *all += (1.0 - identified) * frequency * own / sum);
            }
            for (detector, hazards) in self.hazards(NOBODY, 0, occasion).into_iter().enumerate() {
                let (usage, is_count) = (
                    session.detectors().unwrap().usage(occasion, detector),
                    session.kind(occasion) == DetectorKind::Count,
                );
                let rates: Vec<f64> = hazards
                    .iter()
                    .map(|hazard| if is_count { usage * hazard } else { -(-usage * hazard).exp_m1() })
                    .collect();
                for (table, animals) in tables.iter_mut().zip([&unmarked, &at_large]).filter(|_| usage > 0.0) {
                    table.push((occasion, detector, dot(animals, &rates)));
                }
            }
        }
        let dispersions = [Quantity::UnmarkedDispersion, Quantity::UnidentifiedDispersion];
        for ((cells, counts), dispersion) in tables.into_iter().zip(&resight.tables).zip(dispersions) {
            total += counts.as_ref().map_or(0.0, |counts| self.table(cells, counts, resight.pool))
                / self.case.table.value(dispersion, &any);
        }
        total
    }

    fn table(&self, mut cells: Vec<Cell>, counts: &[u32], pool: Option<Pool>) -> f64 {
        let session = &self.case.survey.sessions()[0];
        let detectors = session.detectors().unwrap().len();
        let group = |cell: &Cell| (pool.is_none().then_some(cell.0), (pool != Some(Pool::Total)).then_some(cell.1));
        if cells.iter().any(|cell| cell.2 < 0.0) {
            return f64::NAN;
        }
        cells.sort_by_key(group);
        let term = |cells: &[Cell]| {
            let (counts, size) =
                (cells.iter().map(|cell| u64::from(counts[cell.0 * detectors + cell.1])), cells.len() as u64);
            let times_log = |count: u64, x: f64| if count == 0 { 0.0 } else { count as f64 * x.ln() };
            if session.kind(cells[0].0) == DetectorKind::Count {
                let (count, mean) = (counts.sum(), cells.iter().map(|cell| cell.2).sum());
                return times_log(count, mean) - mean - ln_factorial(count);
            }
            let count = counts.map(|count| count.min(1)).sum();
            let [present, absent] = [|mean: f64| -(-mean).exp_m1(), |mean: f64| (-mean).exp()]
                .map(|chance| cells.iter().map(|cell| chance(cell.2)).sum::<f64>() / size as f64);
            ln_binomial(size, count) + times_log(count, present) + times_log(size - count, absent)
        };
        cells.chunk_by(|a, b| group(a) == group(b)).map(term).sum()
    }
}
