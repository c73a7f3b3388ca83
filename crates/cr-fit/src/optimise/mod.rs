//! Finds the maximum of a log likelihood, and measures its curvature there.

mod convergence;
mod escape;
mod hessian;
mod nelder_mead;
mod problem;
mod quasi_newton;
mod ridge;
mod search;

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

pub use convergence::{Convergence, LocalMaximum, StopReason};
use problem::Point;
pub(crate) use problem::{Basis, Objective, Problem, Sketcher, Smoothness, Worker};
pub(crate) use search::Search;
use search::Verdict;

use crate::inference::{Covariance, Solution};
use crate::{Error, FitOptions, Method, Warning, WarningKind, parallel};

/// Maxima whose log likelihoods are closer than this count as one.
const SAME_MAXIMUM: f64 = 1e-3;
/// A later search must gain this much to displace an earlier one.
pub(crate) const TIE: f64 = 1e-4;
/// A point this remote may be on a plateau, so it is checked even if no variances are wanted.
const FAR: f64 = 7.0;
pub(crate) const ITERATIONS: usize = 1000;

/// Where the searches begin. The first start is the origin of the basis.
pub(crate) struct Starts {
    pub basis: Basis,
    /// How many there are, unless the options say.
    pub count: usize,
    /// How far each coordinate of a later start may be from the origin.
    pub spread: Vec<f64>,
}

/// Estimates by the method that the options name.
pub(crate) fn maximise(objective: &dyn Objective, starts: &Starts, options: &FitOptions) -> Result<Solution, Error> {
    let problem = Problem::new(objective, starts.basis.clone(), &options.monitor);
    let origin = vec![0.0; problem.size()];
    if options.method == Method::None {
        let origin = problem.point(origin)?.ok_or(Error::InfeasibleStart)?;
        let spectrum = if options.variances { search::curvature_at(&problem, &origin)? } else { None };
        return Ok(solution(&problem, &origin, Verdict { reason: StopReason::NotSearched, spectrum, decrement: None }));
    }
    let count = options.starts.unwrap_or(starts.count).max(1);
    let sketcher = (options.method != Method::NelderMead).then(|| objective.sketcher(&starts.basis.origin)).flatten();
    let (sketch, at_origin) =
        sketcher.map_or((None, Ok(f64::INFINITY)), |make| rayon::join(make, || problem.cost(&origin)));
    let (sketch, at_origin) = (sketch.as_deref().map(|sketch| problem.sketched(sketch)), at_origin?);
    let from_start = |_: &mut (), index| {
        let other = if index == 0 { None } else { scattered(&problem, &starts.spread, options, index)? };
        let start = other.map_or((origin.clone(), at_origin), |point| (point.position, point.cost));
        climb(&problem, sketch.as_ref(), start, options)
    };
    let mut searches = parallel::map_with(count, || (), from_start).into_iter().collect::<Result<Vec<_>, _>>()?;
    // A tie goes to the earlier start, so that the labels of latent classes do not turn on rounding.
    let least = searches.iter().map(|search| search.point.cost).fold(f64::INFINITY, f64::min);
    let mut best = searches.remove(searches.iter().position(|search| search.point.cost < least + TIE).unwrap_or(0));
    let is_plain = || count == 1 && best.is_level() && problem.remoteness(&best.point.position) < FAR;
    let mut verdict = if !options.variances && is_plain() {
        Verdict { reason: StopReason::Maximum, spectrum: None, decrement: None }
    } else {
        best.confirm()?
    };
    let summit = verdict.spectrum.as_ref().filter(|_| options.variances && verdict.reason == StopReason::Maximum);
    if let Some((point, spectrum)) =
        summit.map(|own| ridge::recentre(&problem, &best.point, own)).transpose()?.flatten()
    {
        (best.point, verdict.spectrum) = (point, Some(spectrum));
    }
    let mut solution = solution(&problem, &best.point, verdict);
    if let Some(convergence) = &mut solution.convergence {
        (convergence.iterations, convergence.starts) = (best.iterations, count);
        if count > 1 {
            searches.retain(Search::is_level);
            searches.sort_by(|a, b| a.point.cost.total_cmp(&b.point.cost));
            convergence.maxima =
                distinct_maxima(&problem, [&best].into_iter().chain(&searches).map(|search| &search.point));
        }
    }
    if options.variances && solution.covariance.is_none() {
        let message = "there are no standard errors, because the likelihood does not exist all round the estimate";
        solution.warnings.push(Warning::new(WarningKind::Variance, message));
    }
    solution.covariance.take_if(|_| !options.variances);
    Ok(solution)
}

fn climb<'a, 'b>(
    problem: &'a Problem<'b>,
    sketch: Option<&Problem>,
    (start, cost): (Vec<f64>, f64),
    options: &FitOptions,
) -> Result<Search<'a, 'b>, Error> {
    let limit = options.max_iterations.unwrap_or(ITERATIONS);
    if let Some(sketch) = sketch
        && let Some(mut search) = Search::guided(problem, sketch, (&start, cost), limit)?
    {
        search.run()?;
        search.avoid_walls(&start)?;
        return Ok(search);
    }
    let start = problem.point(start)?.ok_or(Error::InfeasibleStart)?;
    if options.method == Method::NelderMead {
        let steps = options.max_iterations.unwrap_or(ITERATIONS * problem.size());
        let (position, iterations) = nelder_mead::search(problem, start.position.clone(), steps)?;
        let mut search = Search::new(problem, problem.point(position)?.unwrap_or(start), steps);
        search.iterations = iterations;
        return Ok(search);
    }
    let mut search = Search::new(problem, start.clone(), limit);
    search.set_out()?;
    search.avoid_walls(&start.position)?;
    Ok(search)
}

/// A random start, drawn back towards the origin until it is feasible, if it soon is.
fn scattered(problem: &Problem, spread: &[f64], options: &FitOptions, index: usize) -> Result<Option<Point>, Error> {
    let mut random = ChaCha8Rng::seed_from_u64(options.seed.unwrap_or(0));
    random.set_stream(index as u64);
    let mut position: Vec<f64> = spread.iter().map(|spread| spread * random.random_range(-1.0..1.0)).collect();
    for _ in 0..8 {
        if let Some(point) = problem.point(position.clone())? {
            return Ok(Some(point));
        }
        position.iter_mut().for_each(|coordinate| *coordinate *= 0.5);
    }
    Ok(None)
}

fn distinct_maxima<'a>(problem: &Problem, best_first: impl Iterator<Item = &'a Point>) -> Vec<LocalMaximum> {
    let mut maxima: Vec<LocalMaximum> = Vec::new();
    for Point { position, cost, .. } in best_first {
        match maxima.last_mut() {
            Some(last) if last.loglik + cost < SAME_MAXIMUM => last.starts += 1,
            _ => maxima.push(LocalMaximum {
                loglik: -cost,
                starts: 1,
                coefficients: problem.basis.coefficients(position),
            }),
        }
    }
    maxima
}

fn solution(problem: &Problem, point: &Point, verdict: Verdict) -> Solution {
    let convergence = Convergence {
        stop_reason: verdict.reason,
        iterations: 0,
        evaluations: problem.evaluations(),
        decrement: verdict.decrement,
        starts: 1,
        maxima: Vec::new(),
    };
    Solution {
        coefficients: problem.basis.coefficients(&point.position),
        loglik: Some(-point.cost),
        covariance: verdict.spectrum.map(|spectrum| Covariance::from_hessian(&spectrum, &problem.basis)),
        converged: convergence.converged(),
        convergence: Some(convergence),
        ..Solution::default()
    }
}
