//! How much more the totals of sightings vary than the pseudo-likelihood supposes (Efford and Hunter 2018).
//!
//! For counts the variance is worked out exactly. For presences it comes from simulated surveys.

use std::ops::Range;

use cr_data::DetectorKind;
use cr_nonspatial::Distribution;
use cr_sim::{Categorical, Stream};
use cr_spatial::Resighting;

use super::{Scratch, Spatial};
use crate::predictor::Reals;
use crate::{Error, Infeasible, parallel};

const TASKS: usize = 20;
const REPLICATES_PER_TASK: usize = 500;

/// The expected sightings of an animal in one cell: `(occasion, detector, rate)`, in order of occasion.
type Rates = Vec<(usize, usize, f64)>;

/// Animals whose centres are drawn independently from one distribution.
struct Group {
    size: Size,
    /// Cells, with weights that sum to 1.
    centres: Vec<(usize, f64)>,
    /// The occasions on which they can be sighted.
    occasions: Range<usize>,
}

#[derive(Clone, Copy)]
enum Size {
    Fixed(f64),
    /// A Poisson number with this mean, less the second number.
    Poisson(f64, f64),
}

/// Whoever adds to one table.
struct Sighted<'a> {
    groups: Vec<Group>,
    rates: &'a [Rates],
    /// The chance that a sighting goes into this table.
    thinning: f64,
    /// The chance that an animal in a cell still counts on an occasion. It never rises.
    remaining: &'a (dyn Fn(usize, usize) -> f64 + Sync),
}

/// For each session, the overdispersion of the unmarked and then of the unidentified sightings.
pub(super) fn estimate(family: &Spatial, reals: &Reals, seed: u64) -> Result<Vec<f64>, Error> {
    let (design, Scratch { values, parts, .. }) = (&*family.design, &mut family.at(reals)?);
    let is_marking = design.spec.sightings.as_ref().is_some_and(|spec| !spec.marking_occasions.is_empty());
    let mut dispersions = Vec::new();
    for (part, evaluator) in design.parts.iter().zip(parts) {
        let (flat, session) = (&values.flat, &design.data.survey().sessions()[part.session]);
        let (expected, numbers): (Resighting, _) = (evaluator.resighting(flat)?, design.on_mask(part, flat)?);
        let mut rates = vec![Rates::new(); numbers.len()];
        evaluator.sighting_rates(flat, |(occasion, detector), cell, rate| {
            rates[cell].extend((rate > 1e-12).then_some((occasion, detector, rate)))
        })?;
        rates.iter_mut().for_each(|rates| rates.sort_by_key(|rate| (rate.0, rate.1)));
        let (always, occasions) = (|_, _| 1.0, session.occasions());
        let everyone = |size, weights: &[f64]| {
            let total: f64 = weights.iter().map(|weight| weight.max(0.0)).sum();
            Group {
                size,
                centres: weights.iter().map(|weight| weight.max(0.0) / total).enumerate().collect(),
                occasions: 0..occasions,
            }
        };

        let (total, marked) = (numbers.iter().sum::<f64>(), if is_marking { 0.0 } else { expected.marked });
        let size = if design.spec.distribution == Distribution::Binomial {
            Size::Fixed(total - marked)
        } else {
            Size::Poisson(total, marked)
        };
        let still_unmarked = |occasion: usize, cell: usize| expected.unmarked[occasion][cell] / numbers[cell];
        let (weights, remaining): (_, &(dyn Fn(usize, usize) -> f64 + Sync)) =
            if is_marking { (&numbers, &still_unmarked) } else { (&expected.never_marked, &always) };
        let unmarked = Sighted { groups: vec![everyone(size, weights)], rates: &rates, thinning: 1.0, remaining };

        let tables = design.data.sightings().get(part.session).cloned().unwrap_or_default();
        let mut groups = vec![everyone(Size::Fixed(expected.marked - design.count_of(part)), &expected.unseen_centres)];
        if tables.unidentified().is_some() {
            evaluator.centres(flat, |animal, centres| {
                let animal = &design.data.survey().animals()[animal];
                let times = || animal.detections().iter().map(|detection| detection.occasion as usize + 1);
                let (from, until) = (times().min().filter(|_| is_marking), times().max().filter(|_| animal.is_lost()));
                let occasions = from.unwrap_or(0)..until.unwrap_or(occasions);
                groups.push(Group {
                    size: Size::Fixed(animal.frequency().into()),
                    centres: centres.to_vec(),
                    occasions,
                });
            })?;
        }
        let unidentified = Sighted {
            groups,
            rates: &rates,
            thinning: 1.0 - part.identification.map_or(1.0, |at| flat[at]),
            remaining: &always,
        };

        let is_binary =
            (0..occasions).any(|at| !expected.unmarked[at].is_empty() && session.kind(at) != DetectorKind::Count);
        let cells = (occasions, session.detectors().map_or(0, |detectors| detectors.len()));
        for (sighted, table) in [(unmarked, tables.unmarked()), (unidentified, tables.unidentified())] {
            let ratio = match table {
                None => 1.0,
                Some(_) if is_binary => sighted.simulated_ratio(cells, (seed, dispersions.len() as u64))?,
                Some(_) => sighted.exact_ratio(),
            };
            dispersions.push(if ratio.is_finite() { ratio.max(1.0) } else { 1.0 });
        }
    }
    Ok(dispersions)
}

impl Sighted<'_> {
    /// The variance of the total count over its mean.
    fn exact_ratio(&self) -> f64 {
        let (mut mean, mut variance) = (0.0, 0.0);
        for group in &self.groups {
            // The first two moments of one animal's expected count, given its centre and when it stops counting.
            let (mut first, mut second) = (0.0, 0.0);
            for &(cell, weight) in group.centres.iter().filter(|centre| centre.1 > 0.0) {
                let mut so_far = 0.0;
                for &(occasion, _, rate) in self.rates[cell].iter().filter(|rate| group.occasions.contains(&rate.0)) {
                    let (rate, weight) = (self.thinning * rate, weight * (self.remaining)(occasion, cell));
                    first += weight * rate;
                    second += weight * rate * (rate + 2.0 * so_far);
                    so_far += rate;
                }
            }
            let (size, size_variance) = match group.size {
                Size::Fixed(size) => (size.max(0.0), 0.0),
                Size::Poisson(mean, less) => ((mean - less).max(0.0), mean),
            };
            mean += size * first;
            variance += size * (first + second - first * first) + size_variance * first * first;
        }
        variance / mean
    }

    /// The variance of the number of cells with a presence, over what it would be if they were independent.
    fn simulated_ratio(
        &self,
        (occasions, detectors): (usize, usize),
        (seed, table): (u64, u64),
    ) -> Result<f64, Infeasible> {
        // A presence with the chance r is at least one event of a Poisson process with the hazard -log(1 - r).
        let cumulate = |rates: &Rates| {
            let hazards = rates.iter().map(|rate| -(-(self.thinning * rate.2).min(1.0 - 1e-12)).ln_1p());
            hazards.scan(0.0, |sum, hazard| Some(*sum + hazard).inspect(|next| *sum = *next)).collect::<Vec<f64>>()
        };
        let hazards: Vec<Vec<f64>> = self.rates.iter().map(cumulate).collect();
        let laws = self.groups.iter().map(|group| Categorical::new(group.centres.iter().map(|centre| centre.1)));
        let laws = laws.collect::<Result<Vec<_>, _>>().map_err(|_| Infeasible)?;
        let run = |_: &mut (), task: usize| {
            let mut stream = Stream::keyed(seed, table, task as u64);
            let (mut presences, mut latest, mut totals) =
                (vec![0.0; occasions * detectors], vec![None; occasions * detectors], Vec::new());
            for replicate in 0..REPLICATES_PER_TASK {
                let mut total = 0.0;
                for (group, law) in self.groups.iter().zip(&laws) {
                    let size = match group.size {
                        Size::Fixed(size) => size,
                        Size::Poisson(mean, less) => stream.poisson(mean) as f64 - less,
                    };
                    for _ in 0..stream.whole(size.max(0.0)) {
                        let (cell, endurance) = (group.centres[law.draw(&mut stream)].0, stream.uniform());
                        let mut passed = stream.exponential();
                        while let Some((at, &(occasion, detector, _))) = self.next_event(&hazards[cell], cell, passed) {
                            let (place, counts) =
                                (occasion * detectors + detector, endurance < (self.remaining)(occasion, cell));
                            if counts
                                && group.occasions.contains(&occasion)
                                && latest[place].replace(replicate) != Some(replicate)
                            {
                                presences[place] += 1.0;
                                total += 1.0;
                            }
                            passed = hazards[cell][at] + stream.exponential();
                        }
                    }
                }
                totals.push(total);
            }
            (presences, totals)
        };
        let (results, count) = (parallel::map_with(TASKS, || (), run), (TASKS * REPLICATES_PER_TASK) as f64);
        let totals = || results.iter().flat_map(|result| &result.1);
        let mean = totals().sum::<f64>() / count;
        let chances =
            (0..occasions * detectors).map(|place| results.iter().map(|result| result.0[place]).sum::<f64>() / count);
        Ok(totals().map(|total| (total - mean).powi(2)).sum::<f64>()
            / (count - 1.0)
            / chances.map(|p| p * (1.0 - p)).sum::<f64>())
    }

    /// The first of a cell's rates whose cumulative hazard is beyond `passed`, after its position.
    fn next_event(&self, hazards: &[f64], cell: usize, passed: f64) -> Option<(usize, &(usize, usize, f64))> {
        let at = hazards.partition_point(|&hazard| hazard <= passed);
        Some((at, self.rates[cell].get(at)?))
    }
}
