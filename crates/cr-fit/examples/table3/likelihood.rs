//! Equation 4 of Efford and Schofield (2020), with its gradient. Each parameter has a coefficient for each session.

use cr_fit::cr_movement::{Dispersal, Step};
use cr_fit::cr_nonspatial::{Distribution, Recruitment, Turnover};
use cr_fit::data::{Animal, Dataset};
use cr_fit::formula::Link;
use cr_fit::{Fit, Infeasible, LogLikelihood};
use rayon::prelude::*;

use super::detection::Hazards;

const SESSIONS: usize = 6;
/// Each parameter, the position of its first coefficient, and their number.
const PARAMETERS: [(&str, usize, usize); 5] =
    [("phi", PHI, 5), ("D", DENSITY, 6), ("lambda0", INTERCEPT, 6), ("sigma", SIGMA, 6), ("move.a", MOVE, 5)];
const PHI: usize = 0;
const DENSITY: usize = 5;
const INTERCEPT: usize = 11;
const SIGMA: usize = 17;
const MOVE: usize = 23;

/// A number for each session of entry and each session of exit.
type ByLife = [[f64; SESSIONS]; SESSIONS];

pub fn link(name: &str) -> Link {
    if name.starts_with("phi") { Link::Logit } else { Link::Log }
}

pub struct Printed {
    data: Dataset,
    dispersal: Dispersal,
    start: Vec<f64>,
}

/// What every animal meets.
struct World<'a> {
    hazards: Vec<Hazards<'a>>,
    steps: Vec<Step>,
    scales: &'a [f64],
}

/// One history's probability for each entry and exit, and what its derivatives need.
struct Passes {
    records: Vec<(Vec<f64>, Vec<[f64; 2]>)>,
    /// For each entry and each session from then on, the chance of the record so far and of each cell.
    forward: Vec<Vec<Vec<f64>>>,
    chances: ByLife,
}

fn times(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

fn lives() -> impl Iterator<Item = (usize, usize)> {
    (0..SESSIONS).flat_map(|entry| (entry..SESSIONS).map(move |exit| (entry, exit)))
}

impl World<'_> {
    /// Without an animal, the history is the empty one.
    fn forward(&self, animal: Option<&Animal>, data: &Dataset) -> Passes {
        let loss = animal.filter(|animal| animal.is_lost()).and_then(|animal| animal.detections().last());
        let record = |session: usize| {
            let occasions = data.survey().sessions()[session].occasions() as f64;
            let exposed = loss
                .filter(|loss| loss.session as usize == session)
                .map_or(1.0, |loss| f64::from(loss.occasion + 1) / occasions);
            self.hazards[session].record(animal.map_or(&[], |animal| animal.detections_in(session)), exposed)
        };
        let records: Vec<_> = (0..loss.map_or(SESSIONS, |loss| loss.session as usize + 1)).map(record).collect();
        let (mut forward, mut chances) = (Vec::new(), ByLife::default());
        for (entry, chances) in
            chances.iter_mut().enumerate().take(animal.map_or(SESSIONS, |animal| animal.first_session() + 1))
        {
            let mut masses: Vec<Vec<f64>> = Vec::new();
            for (exit, (record, _)) in records.iter().enumerate().skip(entry) {
                let uniform = || vec![(record.len() as f64).recip(); record.len()];
                let mass =
                    times(&masses.last().map_or_else(uniform, |before| self.steps[exit - 1].spread(before)), record);
                chances[exit] = if exit >= animal.map_or(0, Animal::last_session) { mass.iter().sum() } else { 0.0 };
                masses.push(mass);
            }
            forward.push(masses);
        }
        Passes { records, forward, chances }
    }

    /// The derivatives of the sum of `weights` times the chances, in the coefficients of detection and movement.
    fn backward(&self, passes: &Passes, weights: &ByLife) -> Vec<f64> {
        let mut gradient = vec![0.0; MOVE + SESSIONS - 1];
        for (entry, masses) in passes.forward.iter().enumerate() {
            let mut later: Option<Vec<f64>> = None;
            for (session, mass) in (entry..passes.records.len()).zip(masses).rev() {
                let (record, slopes) = &passes.records[session];
                let mut ahead =
                    later.as_ref().map_or_else(|| vec![0.0; mass.len()], |later| self.steps[session].expect(later));
                if let Some(later) = &later {
                    gradient[MOVE + session] += self.steps[session].slopes(mass, later)[0] * self.scales[session];
                }
                ahead.iter_mut().for_each(|ahead| *ahead += weights[entry][session]);
                for (posterior, slopes) in mass.iter().zip(&ahead).map(|(mass, ahead)| mass * ahead).zip(slopes) {
                    gradient[INTERCEPT + session] += posterior * slopes[0];
                    gradient[SIGMA + session] += posterior * slopes[1];
                }
                later = Some(times(record, &ahead));
            }
        }
        gradient
    }
}

impl Printed {
    /// Starts from a static fit, with this scale of movement.
    pub fn new(still: &Fit, dispersal: Dispersal, scale: f64) -> Option<Self> {
        let value = |name, session| {
            if name == "move.a" { Some(scale) } else { still.estimates(name)?.in_session(session)?.estimate }
        };
        let all = PARAMETERS.into_iter().flat_map(|(name, _, count)| (1..=count).map(move |session| (name, session)));
        let start = all.map(|(name, session)| Some(link(name).apply(value(name, session)?))).collect::<Option<_>>()?;
        Some(Self { data: still.model().data().clone(), dispersal, start })
    }

    fn reals(&self, coefficients: &[f64]) -> Vec<f64> {
        self.names().iter().zip(coefficients).map(|(name, &coefficient)| link(name).inverse(coefficient)).collect()
    }

    /// The chance of each entry and exit, the same for an animal lost at its exit, and the size of the superpopulation.
    fn turnover(&self, coefficients: &[f64]) -> Result<([ByLife; 2], f64), Infeasible> {
        let (reals, mut turnover) =
            (self.reals(coefficients), Turnover::new(Recruitment::Population, self.data.survey().intervals()));
        turnover.update(&reals[PHI..DENSITY], &reals[DENSITY..INTERCEPT])?;
        let mut chances = [ByLife::default(); 2];
        for (entry, exit) in lives() {
            chances[1][entry][exit] =
                turnover.entry()[entry] * turnover.survival()[entry..exit].iter().product::<f64>();
            chances[0][entry][exit] = chances[1][entry][exit] * (1.0 - turnover.survival().get(exit).unwrap_or(&0.0));
        }
        Ok((chances, turnover.superpopulation() * self.data.mask(0).ok_or(Infeasible)?.area()))
    }

    /// The log likelihood, given the chances of the histories and of the empty one.
    fn assemble(&self, coefficients: &[f64], histories: &[ByLife], missed: &ByLife) -> Result<f64, Infeasible> {
        let ((lives_of, size), survey) = (self.turnover(coefficients)?, self.data.survey());
        let detected = lives().map(|(entry, exit)| lives_of[0][entry][exit] * (1.0 - missed[entry][exit])).sum();
        let history = |(animal, chances): (&Animal, &ByLife)| {
            let weights = &lives_of[usize::from(animal.is_lost())];
            let terms =
                lives().map(|(entry, exit)| weights[entry][exit] * chances[entry][exit] / (1.0 - missed[entry][exit]));
            f64::from(animal.frequency()) * terms.sum::<f64>().ln()
        };
        let count = Distribution::Poisson.count_term(survey.animal_count() as f64, size, detected)?;
        Some(count.value + survey.animals().iter().zip(histories).map(history).sum::<f64>())
            .filter(|sum| sum.is_finite())
            .ok_or(Infeasible)
    }
}

impl LogLikelihood for Printed {
    fn names(&self) -> Vec<String> {
        PARAMETERS
            .iter()
            .flat_map(|(name, _, count)| (1..=*count).map(move |session| format!("{name} {session}")))
            .collect()
    }

    fn observations(&self) -> u64 {
        self.data.animal_count()
    }

    fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    /// Hardly anyone enters in the last session, so the likelihood ends close to its maximum, and steps must be short.
    fn scales(&self) -> Vec<f64> {
        vec![0.1; self.start.len()]
    }

    fn value(&self, coefficients: &[f64]) -> Result<f64, Infeasible> {
        self.value_and_gradient(coefficients, &mut vec![0.0; coefficients.len()])
    }

    fn value_and_gradient(&self, coefficients: &[f64], gradient: &mut [f64]) -> Result<f64, Infeasible> {
        let (reals, survey, cells) =
            (self.reals(coefficients), self.data.survey(), self.data.mask(0).ok_or(Infeasible)?.points());
        let hazards = (0..SESSIONS)
            .map(|at| Hazards::new(&survey.sessions()[at], cells, reals[INTERCEPT + at], reals[SIGMA + at]))
            .collect();
        let steps = reals[MOVE..]
            .iter()
            .map(|&scale| self.dispersal.step(scale, 0.0))
            .collect::<Result<_, _>>()
            .map_err(|_| Infeasible)?;
        let world = World { hazards, steps, scales: &reals[MOVE..] };
        let (empty, (lives_of, size)) = (world.forward(None, &self.data), self.turnover(coefficients)?);
        let per_detected = |entry: usize, exit: usize| (1.0 - empty.chances[entry][exit]).recip();

        let of_animal = |animal: &Animal| {
            let (passes, mut weights) = (world.forward(Some(animal), &self.data), ByLife::default());
            for (entry, exit) in lives().filter(|&(_, exit)| exit >= animal.last_session()) {
                weights[entry][exit] = lives_of[usize::from(animal.is_lost())][entry][exit] * per_detected(entry, exit);
            }
            let total: f64 = lives().map(|(entry, exit)| weights[entry][exit] * passes.chances[entry][exit]).sum();
            let weights = weights.map(|row| row.map(|weight| f64::from(animal.frequency()) * weight / total));
            (passes.chances, (weights, world.backward(&passes, &weights)))
        };
        let (histories, slopes): (Vec<ByLife>, Vec<_>) = survey.animals().par_iter().map(of_animal).unzip();

        let detected: f64 = lives().map(|(entry, exit)| lives_of[0][entry][exit] / per_detected(entry, exit)).sum();
        let by_detected = Distribution::Poisson.count_term(survey.animal_count() as f64, size, detected)?.d_detected;
        let mut by_missed = ByLife::default();
        for (entry, exit) in lives() {
            let posterior: f64 =
                histories.iter().zip(&slopes).map(|(chances, own)| own.0[entry][exit] * chances[entry][exit]).sum();
            by_missed[entry][exit] = posterior * per_detected(entry, exit) - by_detected * lives_of[0][entry][exit];
        }
        gradient.copy_from_slice(&world.backward(&empty, &by_missed));
        slopes.iter().for_each(|(_, own)| gradient.iter_mut().zip(own).for_each(|(sum, slope)| *sum += slope));
        // Survival and density do not touch the convolutions, so differences are cheap.
        for (position, slope) in gradient.iter_mut().enumerate().take(INTERCEPT) {
            let beside = |step: f64| {
                let moved: Vec<f64> = coefficients
                    .iter()
                    .enumerate()
                    .map(|(at, value)| value + step * f64::from(at == position))
                    .collect();
                self.assemble(&moved, &histories, &empty.chances)
            };
            *slope = (beside(1e-6)? - beside(-1e-6)?) / 2e-6;
        }
        self.assemble(coefficients, &histories, &empty.chances)
    }
}
