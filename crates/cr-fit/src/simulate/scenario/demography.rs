//! The population of a scenario: its processes, its turnover, and the true values that follow from them.

use cr_data::Dataset;
use cr_sim::{
    Arena, EdgeRule, Individuality, Kernel, Movement, Population, Process, Recruitment, Resident, Stream, Turnover,
};

use super::Spec;
use super::spec::{Births, Pattern};
use crate::Error;
use crate::predictor::Site;
use crate::simulate::Truth;
use crate::simulate::values::Values;

pub(super) struct Demography {
    /// One for each closed session, or for the first open one.
    processes: Vec<Process>,
    turnover: Option<Turnover>,
    kernel: Kernel,
    pub edge: EdgeRule,
    /// The mean number alive in each session.
    alive: Vec<f64>,
    /// The mean number first present in each session.
    entrants: Vec<f64>,
}

impl Demography {
    pub fn new(spec: &Spec, data: &Dataset, values: &Values) -> Result<Self, Error> {
        let (intervals, is_open) = (data.survey().intervals(), values.get("phi").is_some());
        let sessions = if is_open { 1 } else { intervals.len() + 1 };
        let processes =
            (0..sessions).map(|session| process(spec, data, values, session)).collect::<Result<Vec<_>, _>>()?;
        let usual = if processes[0].arena().is_rectangle() && values.get("settle").is_none() {
            EdgeRule::Wrap
        } else {
            EdgeRule::Truncate
        };
        let edge = spec.turnover.as_ref().and_then(|turnover| turnover.edge).unwrap_or(usual);
        let alive: Vec<f64> = processes.iter().map(Process::expected).collect();
        let mut demography =
            Self { processes, turnover: None, kernel: spec.kernel(), edge, entrants: alive.clone(), alive };
        if is_open {
            let turnover = demography.turnover(spec, data, values)?;
            demography.alive = turnover.expected(&demography.processes[0])?;
            let survivors =
                |j: usize| demography.alive[j] * values.or("phi", &Site::in_session(j), 1.0).powf(intervals[j]);
            demography.entrants =
                (0..=intervals.len()).map(|j| demography.alive[j] - j.checked_sub(1).map_or(0.0, survivors)).collect();
            demography.turnover = Some(turnover);
        } else if spec.turnover.is_some() || spec.value("superN").is_some() {
            return Err(Error::setting("truth", "needs `phi` for a population with turnover"));
        }
        Ok(demography)
    }

    fn turnover(&self, spec: &Spec, data: &Dataset, values: &Values) -> Result<Turnover, Error> {
        let (own, intervals) = (spec.turnover.clone().unwrap_or_default(), data.survey().intervals());
        let usual = match (spec.value("superN"), &own.recruits) {
            (Some(_), _) => Births::Multinomial,
            (None, Some(_)) => Births::Specified,
            (None, None) => Births::Poisson,
        };
        let recruitment = match (own.recruitment.unwrap_or(usual), spec.value("superN"), own.recruits) {
            (Births::Poisson, None, None) => Recruitment::Poisson,
            (Births::Binomial, None, None) => Recruitment::Binomial,
            (Births::Discrete, None, None) => Recruitment::Discrete,
            (Births::ConstantN, None, None) => Recruitment::ConstantN,
            (Births::Multinomial, Some(size), None) => Recruitment::Multinomial(size.round() as usize),
            (Births::Specified, None, Some(numbers)) => Recruitment::Specified(numbers),
            _ => {
                return Err(Error::setting(
                    "recruitment",
                    "is multinomial with `superN`, specified with `recruits`, and otherwise takes neither",
                ));
            }
        };
        let is_given = matches!(recruitment, Recruitment::ConstantN | Recruitment::Specified(_));
        match (values.get("lambda").is_some(), values.get("f").is_some()) {
            (true, true) => {
                return Err(Error::setting("truth", "has both `lambda` and `f`, and each implies the other"));
            }
            (false, false) if !is_given => return Err(Error::setting("truth", "needs `lambda` or `f`")),
            _ => {}
        }
        let sites = || (0..intervals.len()).map(Site::in_session);
        // Recruitment makes up for the deaths of the average animal.
        let animals = if values.needed("phi")?.axes.animal { data.survey().animals().len() } else { 1 };
        let mean = |site: Site| {
            let (phi, time) = (|i| values.or("phi", &Site { animal: Some(i), ..site }, 1.0), intervals[site.session]);
            let survival = (0..animals).map(|i| phi(i).powf(time)).sum::<f64>() / animals as f64;
            if animals == 1 { phi(0) } else { survival.powf(time.recip()) }
        };
        let phi: Vec<f64> = sites().map(mean).collect();
        let lambda: Vec<f64> =
            sites().zip(&phi).map(|(site, phi)| values.or("lambda", &site, phi + values.or("f", &site, 0.0))).collect();
        let movement = |site: Site| {
            let movement = step(self.kernel, values, &site)?.with_edge(self.edge);
            let Some((settle, mask)) = values.get("settle").zip(data.mask(0)) else { return Ok(movement) };
            let weights = settle.surface(site.session, mask.len());
            let top = weights.iter().copied().fold(0.0, f64::max);
            Ok(movement.with_settlement(weights.iter().map(|weight| weight / top).collect::<Vec<_>>()))
        };
        let movement = sites().map(movement).collect::<Result<_, Error>>()?;
        Ok(Turnover::new(intervals, &phi, &lambda)
            .with_survival(own.survival)
            .with_recruitment(recruitment)
            .with_movement_by_interval(movement))
    }

    pub fn arena(&self) -> &Arena {
        self.processes[0].arena()
    }

    /// The mean number of animals ever present.
    pub fn expected(&self) -> f64 {
        self.entrants.iter().sum()
    }

    /// That number as a multiple of the first population.
    pub fn turnover_factor(&self) -> f64 {
        self.expected() / self.alive[0]
    }

    /// Draws a population, in which animal i is like stand-in `like(i)`.
    pub fn simulate(
        &self,
        values: &Values,
        like: &dyn Fn(usize) -> Option<usize>,
        stream: &mut Stream,
    ) -> Result<Population, Error> {
        let Some(turnover) = &self.turnover else { return Ok(Population::independent(&self.processes, stream)) };
        Ok(turnover.simulate_individuals(&self.processes[0], &Vitals { kernel: self.kernel, values, like }, stream)?)
    }

    /// Adds the size of the population, and for an open one every way of writing its recruitment.
    pub fn describe(&self, data: &Dataset, values: &Values, truth: &mut Truth) {
        let is_spatial = data.survey().is_spatial();
        if self.turnover.is_none() {
            truth.add_sessions(
                "D",
                1,
                self.processes.iter().map(|process| process.expected() / process.arena().area()),
            );
            let on_mask = |(j, process): (usize, &Process)| {
                data.mask(j).map_or(f64::NAN, |mask| process.expected() * mask.area() / process.arena().area())
            };
            return truth.add_sessions("expected_N", 1, self.processes.iter().enumerate().map(on_mask));
        }
        if values.get("phi").is_some_and(|phi| phi.axes.animal) {
            return;
        }
        let intervals = data.survey().intervals();
        let phi = |j| values.or("phi", &Site::in_session(j), 1.0);
        let lambda = |j: usize| (self.alive[j + 1] / self.alive[j]).powf(intervals[j].recip());
        truth.add_sessions("lambda", 1, (0..intervals.len()).map(lambda));
        truth.add_sessions("f", 1, (0..intervals.len()).map(|j| lambda(j) - phi(j)));
        truth.add_sessions("gamma", 2, (0..intervals.len()).map(|j| phi(j) / lambda(j)));
        truth.add_sessions("b", 1, self.entrants.iter().map(|entrants| entrants / self.expected()));
        let densities = is_spatial.then_some((["D", "BD", "superD"], self.arena().area()));
        for ([alive, entrants, all], area) in [(["N", "BN", "superN"], 1.0)].into_iter().chain(densities) {
            truth.add_sessions(alive, 1, self.alive.iter().map(|number| number / area));
            truth.add_sessions(entrants, 1, self.entrants.iter().map(|number| number / area));
            truth.add_rows(all, [(Vec::new(), self.expected() / area)]);
        }
    }
}

fn step(kernel: Kernel, values: &Values, site: &Site) -> Result<Movement, cr_sim::Error> {
    Movement::new(kernel, values.or("move.a", site, 0.0), values.or("move.b", site, 0.0))
}

struct Vitals<'a> {
    kernel: Kernel,
    values: &'a Values,
    like: &'a dyn Fn(usize) -> Option<usize>,
}

impl Vitals<'_> {
    /// The animal's site, if one of these parameters differs between animals.
    fn site(&self, names: &[&str], animal: Resident, interval: usize) -> Option<Site> {
        let varies = names.iter().any(|name| self.values.get(name).is_some_and(|lookup| lookup.axes.animal));
        varies.then(|| Site { animal: (self.like)(animal.id), ..Site::in_session(interval) })
    }
}

impl Individuality for Vitals<'_> {
    fn phi(&self, animal: Resident, interval: usize) -> Option<f64> {
        self.site(&["phi"], animal, interval).map(|site| self.values.or("phi", &site, 1.0))
    }

    fn movement(&self, animal: Resident, interval: usize) -> Result<Option<Movement>, cr_sim::Error> {
        self.site(&["move.a", "move.b"], animal, interval).map(|site| step(self.kernel, self.values, &site)).transpose()
    }
}

fn process(spec: &Spec, data: &Dataset, values: &Values, session: usize) -> Result<Process, Error> {
    let (own, sizes) = (&spec.population, ["D", "N", "superN"].map(|name| spec.truth.values.get(name)));
    let number = match sizes {
        [Some(_), None, None] => None,
        [None, Some(numbers), None] | [None, None, Some(numbers)] => {
            let sessions = if values.get("phi").is_some() { 1 } else { data.survey().sessions().len() };
            let wrong = || {
                Error::setting("truth", "needs one number of animals, or one for each session of a closed population")
            };
            Some(*numbers.at(session).filter(|_| [1, sessions].contains(&numbers.len())).ok_or_else(wrong)?)
        }
        _ => {
            return Err(Error::setting(
                "truth",
                "needs just one of `D`, `N` and `superN` for the size of the population",
            ));
        }
    };
    let pattern = own.process.unwrap_or(if number.is_some() { Pattern::Fixed } else { Pattern::Poisson });
    if (pattern == Pattern::Thomas) != own.mu.is_some() || own.mu.is_some() != own.scale.is_some() {
        return Err(Error::setting("population", "needs `mu` and `scale` for process = \"thomas\", and for no other"));
    }
    let (Some(mask), Some(detectors)) =
        (data.masks().get(session).or(data.masks().first()), data.survey().sessions()[session].detectors())
    else {
        if pattern == Pattern::Thomas || spec.kernel() != Kernel::default() {
            return Err(Error::setting("survey", "needs a `grid` or `traps` for animals that cluster or move"));
        }
        return Ok(Process::non_spatial(number.unwrap_or(0.0))?.with_fixed_number(pattern == Pattern::Fixed));
    };
    let places = data.survey().detector_places();
    let around = if values.get("phi").is_some() { places.points() } else { detectors.points() };
    let arena = own.buffer.map_or_else(|| Ok(Arena::mask(mask.clone())), |buffer| Arena::around(around, buffer))?;
    let density =
        number.map_or_else(|| values.or("D", &Site::in_session(session), 0.0), |number| number / arena.area());
    let process = match (values.get("D").filter(|lookup| lookup.axes.cell), own.mu.zip(own.scale)) {
        (Some(surface), None) if own.buffer.is_none() => {
            Process::inhomogeneous(mask.clone(), &surface.surface(session, mask.len()))?
        }
        (Some(_), _) => {
            return Err(Error::setting(
                "population",
                "cannot have a `buffer` or clusters when `D` varies over the mask",
            ));
        }
        (None, Some((mu, scale))) => Process::thomas(arena, density, mu, scale)?,
        (None, None) => number
            .map_or_else(|| Process::poisson(arena.clone(), density), |number| Process::fixed(arena.clone(), number))?,
    };
    Ok(process.with_fixed_number(pattern == Pattern::Fixed))
}
