//! The search from box to box, and the variances at its end.

use std::ops::{ControlFlow, Range};

use cr_sim::Stream;
use faer::Mat;
use rayon::prelude::*;

use crate::plane::{self, Plane, Sums};
use crate::problem::Problem;
use crate::{BoxRecord, BoxType, Coefficient, Error, Fit, Progress, ProxyRecord, Setting, Warning, design, start};

/// About this many simulations run between two reports of progress.
const BETWEEN_REPORTS: usize = 1000;

/// The family of streams of the variance simulations. Box b, from 0, has the family b + 1.
const VARIANCE_STREAMS: u64 = 0;

pub(crate) struct Search<'a, 'p> {
    problem: &'a Problem<'a>,
    seed: u64,
    progress: &'p mut dyn FnMut(Progress) -> ControlFlow<()>,
    observed: Vec<f64>,
    points: Vec<Vec<f64>>,
    /// The sizes and the precision of the first box, and of the later ones.
    stages: [(Vec<f64>, f64); 2],
    centre: Vec<f64>,
    boxes: Vec<BoxRecord>,
    tally: Tally,
}

/// Simulations with these numbers, at these coefficients.
struct Batch {
    coefficients: Vec<f64>,
    numbers: Range<usize>,
}

/// One simulation's proxies less the observed ones, and why its first try failed if it did.
struct Outcome {
    deviations: Option<Vec<f64>>,
    fault: Option<String>,
}

#[derive(Default)]
struct Tally {
    total: usize,
    failed: usize,
    retried: usize,
    first_fault: Option<String>,
}

/// What the last box says about the estimate.
struct Solution {
    /// G, the change in the coefficients for a unit change in each proxy.
    gain: Mat<f64>,
    monte_carlo: Vec<Vec<f64>>,
}

impl<'a, 'p> Search<'a, 'p> {
    pub fn new(
        problem: &'a Problem<'a>,
        seed: u64,
        progress: &'p mut dyn FnMut(Progress) -> ControlFlow<()>,
    ) -> Result<Self, Error> {
        let (tuning, names) = (problem.tuning, problem.parameters.free(&problem.parameters.names));
        if names.is_empty() {
            return Err(Error::setting("fixed", "leaves nothing to estimate"));
        }
        if problem.proxies.names.len() < names.len() {
            return Err(Error::TooFewProxies { proxies: problem.proxies.names.len(), coefficients: names.len() });
        }
        let each = format!("for {}", names.join(", "));
        let precision = tuning.precision.spread("precision", 2, "for the first box and the later ones")?;
        let stages = [
            (tuning.box_size_first.spread("box_size_first", names.len(), &each)?, precision[0]),
            (tuning.box_size_later.spread("box_size_later", names.len(), &each)?, precision[1]),
        ];
        let points = design::points(names.len(), tuning)?;
        let observed = problem.proxies.values(&problem.parameters, &problem.observed)?;
        let centre = start::coefficients(problem)?;
        if let Some((name, _)) =
            names.iter().zip(&centre).find(|(_, start)| tuning.box_type == BoxType::Relative && **start == 0.0)
        {
            let problem =
                format!("is relative and `{name}` starts at 0, so its box has no width: give it a start value");
            return Err(Error::setting("box_size_first", problem));
        }
        Ok(Self {
            problem,
            seed,
            progress,
            observed,
            points,
            stages,
            centre,
            boxes: Vec::new(),
            tally: Tally::default(),
        })
    }

    pub fn run(mut self) -> Result<Fit, Error> {
        let outcome = self.locate()?;
        let spread = if outcome.is_ok() { self.spread_at_estimate()? } else { None };
        Ok(self.into_fit(outcome, spread))
    }

    /// Moves the centre until it stays within its box.
    fn locate(&mut self) -> Result<Result<Solution, Warning>, Error> {
        let tuning = self.problem.tuning;
        while self.boxes.len() < tuning.max_boxes {
            let (record, plane) = self.fill_box()?;
            let (half_width, n) = (record.half_width.clone(), record.simulations as f64);
            self.boxes.push(record);
            let Some((plane, gain)) = plane.and_then(|plane| gain(&plane, &half_width).map(|gain| (plane, gain)))
            else {
                return Ok(Err(Warning::NoPlane));
            };
            let step = |i| -gain.row(i).iter().zip(&plane.intercept).map(|(gain, excess)| gain * excess).sum::<f64>();
            self.centre.iter_mut().enumerate().for_each(|(i, coefficient)| *coefficient += step(i));
            if self.boxes.len() >= tuning.min_boxes
                && half_width.iter().enumerate().all(|(i, half)| step(i).abs() <= *half)
            {
                let monte_carlo = plane::propagate(&gain, &(plane.residual_covariance / n));
                return Ok(Ok(Solution { gain, monte_carlo }));
            }
        }
        Ok(Err(Warning::OutOfBoxes))
    }

    /// Simulates the next box, a batch at each design point at a time, until its plane is precise enough.
    fn fill_box(&mut self) -> Result<(BoxRecord, Option<Plane>), Error> {
        let (tuning, (sizes, precision)) = (self.problem.tuning, self.stages[self.boxes.len().min(1)].clone());
        let unit = |value: f64| if tuning.box_type == BoxType::Relative { value.abs() } else { 1.0 };
        let half_width: Vec<f64> = sizes.iter().zip(&self.centre).map(|(size, &centre)| size * unit(centre)).collect();
        let targets: Vec<f64> = self.observed.iter().map(|&proxy| precision * unit(proxy)).collect();
        let (family, size, points) = (self.boxes.len() as u64 + 1, tuning.min_simulations, self.points.clone());
        let (mut sums, mut made, mut precise) = (Sums::new(half_width.len(), targets.len()), 0, false);
        while !precise && made < tuning.max_simulations * points.len() {
            for points in points.chunks(BETWEEN_REPORTS.div_ceil(size)) {
                let batch = |(i, z): (usize, &Vec<f64>)| Batch {
                    coefficients: (0..z.len()).map(|c| self.centre[c] + half_width[c] * z[c]).collect(),
                    numbers: made + i * size..made + (i + 1) * size,
                };
                let batches: Vec<_> = points.iter().enumerate().map(batch).collect();
                for (z, results) in points.iter().zip(self.simulate(&batches, family, true)?) {
                    results.iter().for_each(|deviations| sums.add(z, deviations));
                }
                made += points.len() * size;
            }
            let met = |plane: Plane| {
                targets
                    .iter()
                    .enumerate()
                    .all(|(q, target)| plane.residual_covariance[(q, q)] <= target * target * sums.n() as f64)
            };
            precise = sums.fit().is_some_and(met);
        }
        Ok((
            BoxRecord {
                centre: self.centre.clone(),
                half_width,
                simulations: sums.n(),
                failed: made - sums.n(),
                precise,
            },
            sums.fit(),
        ))
    }

    /// The mean and covariance of the proxies at the centre, as a plane without slopes.
    fn spread_at_estimate(&mut self) -> Result<Option<Plane>, Error> {
        let (total, mut sums) = (self.problem.tuning.variance_simulations, Sums::new(0, self.observed.len()));
        for first in (0..total).step_by(BETWEEN_REPORTS) {
            let batch = Batch { coefficients: self.centre.clone(), numbers: first..total.min(first + BETWEEN_REPORTS) };
            let results = self.simulate(&[batch], VARIANCE_STREAMS, self.problem.model.fixed_number)?;
            results.iter().flatten().for_each(|deviations| sums.add(&[], deviations));
        }
        Ok(sums.fit())
    }

    /// For each batch, the proxies less the observed ones of the simulations that succeed, in order.
    fn simulate(&mut self, batches: &[Batch], family: u64, fixed_number: bool) -> Result<Vec<Vec<Vec<f64>>>, Error> {
        let (problem, observed, seed) = (self.problem, &self.observed, self.seed);
        let run = |batch: &Batch| -> Vec<Outcome> {
            let settings = Setting::all(problem, &batch.coefficients, fixed_number);
            let one = |number| match &settings {
                Ok(settings) => attempt(problem, settings, observed, &mut Stream::keyed(seed, family, number as u64)),
                Err(error) => Outcome { deviations: None, fault: Some(error.to_string()) },
            };
            batch.numbers.clone().into_par_iter().map(one).collect()
        };
        let outcomes: Vec<_> = batches.par_iter().map(run).collect();
        let results = outcomes
            .into_iter()
            .map(|batch| batch.into_iter().filter_map(|one| self.tally.count(one)).collect())
            .collect();
        match (self.progress)(Progress { boxes: self.boxes.len(), simulations: self.tally.total }) {
            ControlFlow::Continue(()) => Ok(results),
            ControlFlow::Break(()) => Err(Error::Cancelled),
        }
    }

    fn into_fit(self, outcome: Result<Solution, Warning>, spread: Option<Plane>) -> Fit {
        let (solution, spread) = (outcome.as_ref().ok(), spread.as_ref());
        let covariance = solution
            .zip(spread)
            .map(|(solution, spread)| plane::propagate(&solution.gain, &spread.residual_covariance));
        let root = |matrix: &Vec<Vec<f64>>, i: usize| matrix[i][i].max(0.0).sqrt();
        let coefficient = |(i, name)| Coefficient {
            name,
            estimate: self.centre[i],
            se: covariance.as_ref().map(|covariance| root(covariance, i)),
            mc_se: solution.map(|solution| root(&solution.monte_carlo, i)),
        };
        let proxy = |(q, name): (usize, &String)| ProxyRecord {
            name: name.clone(),
            value: self.observed[q],
            simulated_mean: spread.map(|spread| self.observed[q] + spread.intercept[q]),
            simulated_sd: spread.map(|spread| spread.residual_covariance[(q, q)].max(0.0).sqrt()),
        };
        let parameters = &self.problem.parameters;
        let coefficients = parameters.free(&parameters.names).into_iter().enumerate().map(coefficient).collect();
        let proxies: Vec<_> = self.problem.proxies.names.iter().enumerate().map(proxy).collect();
        // The allowance covers the error of the simulated mean itself.
        let allowance = 0.5 + 3.0 / (self.problem.tuning.variance_simulations as f64).sqrt();
        let missed = |proxy: &&ProxyRecord| {
            proxy
                .simulated_mean
                .zip(proxy.simulated_sd)
                .is_some_and(|(mean, sd)| (mean - proxy.value).abs() > allowance * sd)
        };
        let mismatches = proxies.iter().filter(missed).map(|proxy| Warning::Mismatch(proxy.name.clone()));
        let warnings =
            outcome.as_ref().err().cloned().into_iter().chain(self.tally.warning()).chain(mismatches).collect();
        Fit { converged: outcome.is_ok(), coefficients, covariance, proxies, boxes: self.boxes, warnings }
    }
}

/// The inverse of the plane's slopes, which are for a unit of each half-width.
fn gain(plane: &Plane, half_width: &[f64]) -> Option<Mat<f64>> {
    let inverse = plane::left_inverse(&plane.slopes).filter(|_| half_width.iter().all(|&half| half > 0.0))?;
    Some(Mat::from_fn(inverse.nrows(), inverse.ncols(), |i, q| half_width[i] * inverse[(i, q)]))
}

/// One simulation of every session, with its tries.
fn attempt(problem: &Problem, settings: &[Setting], observed: &[f64], stream: &mut Stream) -> Outcome {
    let mut fault = None;
    for _ in 0..problem.tuning.max_tries {
        let catches: Result<Vec<_>, _> = settings.iter().map(|setting| setting.simulate(stream)).collect();
        match catches.and_then(|catches| problem.proxies.values(&problem.parameters, &catches)) {
            Ok(mut values) => {
                values.iter_mut().zip(observed).for_each(|(value, observed)| *value -= observed);
                return Outcome { deviations: Some(values), fault };
            }
            Err(Error::ProxyNotFinite(name)) => fault = fault.or(Some(format!("the proxy `{name}` was not finite"))),
            Err(error) => fault = fault.or(Some(error.to_string())),
        }
    }
    Outcome { deviations: None, fault }
}

impl Tally {
    fn count(&mut self, outcome: Outcome) -> Option<Vec<f64>> {
        self.total += 1;
        self.failed += usize::from(outcome.deviations.is_none());
        self.retried += usize::from(outcome.deviations.is_some() && outcome.fault.is_some());
        self.first_fault = self.first_fault.take().or(outcome.fault);
        outcome.deviations
    }

    fn warning(&self) -> Option<Warning> {
        let Self { total, failed, retried, .. } = *self;
        self.first_fault.clone().map(|cause| Warning::FailedSimulations { failed, retried, total, cause })
    }
}
