//! The likelihood written straight from its equations: every sum over entry, exit, class, cell, detector and occasion is
//! done in full, and nothing is shared.

use std::f64::consts::PI;

use cr_data::{Animal, DetectorKind, Point};
use cr_movement::{Edge, Law};
use cr_nonspatial::Distribution;
use cr_spatial::{BinomialSize, Conditioning, Context, MultiCatch, Quantity, Responses};
use statrs::function::{factorial, gamma::ln_gamma};

use crate::case::{COLUMNS, Case, Collar, ROWS, SPACING, rectangle};

pub struct Twin {
    pub case: Case,
    /// Between the cells of the rectangle, if distance is least-cost.
    paths: Vec<Vec<f64>>,
}

/// An animal in a class. A naive one has no history.
#[derive(Clone, Copy)]
pub struct Who<'a> {
    pub position: Option<usize>,
    pub history: Option<&'a Animal>,
    pub class: usize,
}

pub fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

pub fn times(a: &[f64], b: &[f64]) -> Vec<f64> {
    a.iter().zip(b).map(|(a, b)| a * b).collect()
}

impl Twin {
    pub fn new(mut case: Case) -> Self {
        let Some(neighbours) = case.neighbours else { return Self { case, paths: Vec::new() } };
        let (costs, grid) = (case.table.run(Quantity::Distance, &Context::default()).unwrap(), rectangle());
        let longest = [1.01, 1.5, 2.3][u32::from(neighbours).ilog2() as usize - 2] * SPACING;
        let edge = |from: usize, to: usize| match grid.points()[from].distance(grid.points()[to]) {
            length if length < longest && length != 2.0 * SPACING => length * (costs[from] + costs[to]) / 2.0,
            _ => f64::INFINITY,
        };
        // Floyd and Warshall's algorithm.
        let mut paths: Vec<Vec<f64>> =
            (0..grid.len()).map(|from| (0..grid.len()).map(|to| edge(from, to)).collect()).collect();
        for via in 0..grid.len() {
            let onward = paths[via].clone();
            for row in &mut paths {
                let first = row[via];
                row.iter_mut().zip(&onward).for_each(|(direct, second)| *direct = direct.min(first + second));
            }
        }
        Self { case, paths }
    }

    fn distance(&self, from: Point, to: Point) -> f64 {
        let cell = |at: Point| (at.y / SPACING - 1e-3).round() as usize * COLUMNS + (at.x / SPACING).round() as usize;
        if self.paths.is_empty() { from.distance(to) } else { self.paths[cell(from)][cell(to)] }
    }

    pub fn context(&self, who: Who, session: usize, occasion: usize, detector: Option<usize>) -> Context {
        let mut context = Context::default();
        (context.animal, context.class, context.naive) = (who.position, who.class, who.history.is_none());
        (context.session, context.occasion, context.detector) = (session, occasion, detector);
        let place = |session: usize, detector: usize| {
            self.case.survey.sessions()[session].detectors().unwrap().points()[detector]
        };
        for detection in who.history.iter().flat_map(|animal| animal.detections()) {
            let (then, when) = (detection.session as usize, detection.occasion as usize);
            let is_here =
                detector.is_some_and(|detector| place(session, detector) == place(then, detection.detector as usize));
            let learned = [
                (Responses::EVER, true),
                (Responses::RECENT, then + 1 >= session),
                (Responses::IN_SESSION, then == session),
                (Responses::PREVIOUS, then == session && when + 1 == occasion),
            ];
            for (response, _) in learned.into_iter().filter(|entry| entry.1 && (then, when) < (session, occasion)) {
                context.responses =
                    context.responses | response | if is_here { response.at_detector() } else { response };
            }
        }
        context
    }

    /// The detection function without its intercept, from a place to each cell.
    fn shapes(&mut self, context: &Context, from: Point) -> Vec<f64> {
        let (sigma, third) =
            (self.case.table.value(Quantity::Sigma, context), self.case.table.value(Quantity::Shape, context));
        self.case
            .mask
            .points()
            .iter()
            .map(|&cell| self.case.function.ln_shape(self.distance(from, cell), sigma, third).exp())
            .collect()
    }

    /// For each detector and cell, the hazard for a unit of usage, or the odds under the multinomial logit.
    pub fn hazards(&mut self, who: Who, session: usize, occasion: usize) -> Vec<Vec<f64>> {
        let own = self.case.survey.sessions()[session].clone();
        let is_odds =
            self.case.multi_catch == MultiCatch::MultinomialLogit && own.kind(occasion) == DetectorKind::Multi;
        let is_chance = self.case.function.is_probability() && !is_odds;
        let row = |(detector, &place): (usize, &Point)| {
            let context = self.context(who, session, occasion, Some(detector));
            let intercept = self.case.table.value(Quantity::Intercept, &context);
            self.shapes(&context, place)
                .into_iter()
                .map(|f| if is_chance { -(-intercept * f).ln_1p() } else { intercept * f })
                .collect()
        };
        own.detectors().unwrap().points().iter().enumerate().map(row).collect()
    }

    /// For each cell, the probability of the record of one occasion, when a detection is identified with this chance.
    pub fn occasion(&mut self, who: Who, session: usize, occasion: usize, identified: f64) -> Vec<f64> {
        let (hazards, own) = (self.hazards(who, session, occasion), &self.case.survey.sessions()[session]);
        let mut counts = vec![0_u32; hazards.len()];
        let detections = who.history.iter().flat_map(|animal| animal.detections_in(session));
        detections.filter(|d| d.occasion as usize == occasion).for_each(|d| counts[d.detector as usize] = d.count);
        let usage: Vec<f64> =
            (0..counts.len()).map(|detector| own.detectors().unwrap().usage(occasion, detector)).collect();
        let binomial = |y: u32, n: f64, p: f64| {
            factorial::binomial(n as u64, y.into()) * p.powi(y as i32) * (1.0 - p).powf(n - f64::from(y))
        };
        let chance = |hazard: f64| -(-hazard).exp_m1();
        let in_cell = |cell: usize| {
            let (e, caught) = (|k: usize| usage[k] * hazards[k][cell], counts.iter().position(|&y| y > 0));
            let total: f64 = (0..counts.len()).map(e).sum();
            let each = |k: usize| match (own.kind(occasion), self.case.size) {
                (DetectorKind::Count, None) => {
                    (identified * e(k)).powi(counts[k] as i32) * (-identified * e(k)).exp()
                        / factorial::factorial(counts[k].into())
                }
                (DetectorKind::Count, Some(BinomialSize::Fixed(trials))) => {
                    binomial(counts[k], trials.into(), chance(e(k)))
                }
                (DetectorKind::Count, _) => binomial(counts[k], usage[k], chance(hazards[k][cell])),
                _ => binomial(counts[k], 1.0, identified * chance(e(k))),
            };
            match (own.kind(occasion), self.case.multi_catch, caught) {
                (DetectorKind::Multi, MultiCatch::Hazard, None) => (-total).exp(),
                (DetectorKind::Multi, MultiCatch::Hazard, Some(k)) if total > 0.0 => chance(total) / total * e(k),
                (DetectorKind::Multi, _, _) => caught.map_or(1.0, e) / (1.0 + total),
                _ => (0..counts.len()).map(each).product(),
            }
        };
        (0..self.case.mask.len()).map(in_cell).collect()
    }

    pub fn is_gone(who: Who, session: usize, occasion: usize) -> bool {
        let last = who.history.filter(|animal| animal.is_lost()).and_then(|animal| animal.detections().last());
        last.is_some_and(|last| (last.session as usize, last.occasion as usize) < (session, occasion))
    }

    fn record(&mut self, who: Who, session: usize) -> Vec<f64> {
        let occasions = (0..self.case.survey.sessions()[session].occasions())
            .filter(|&occasion| !Self::is_gone(who, session, occasion));
        occasions.fold(vec![1.0; self.case.mask.len()], |so_far, occasion| {
            times(&so_far, &self.occasion(who, session, occasion, 1.0))
        })
    }

    /// For each cell, the chance of each cell in the next session.
    fn transitions(&mut self, who: Who, session: usize) -> Option<Vec<Vec<(usize, f64)>>> {
        let ((kernel, radius, edge), context) = (self.case.movement?, self.context(who, session, 0, None));
        let [a, b] = [Quantity::MoveA, Quantity::MoveB].map(|quantity| self.case.table.value(quantity, &context));
        let (cells, staying) = (self.case.mask.len(), kernel.staying(a, b));
        if kernel.law() == Law::Independent {
            let row = |from| {
                (0..cells).map(|to| (to, (1.0 - staying) / cells as f64 + staying * f64::from(from == to))).collect()
            };
            return Some((0..cells).map(row).collect());
        }
        let settlement = self.case.table.run(Quantity::Settlement, &context).unwrap_or(vec![1.0; cells]);
        let span = || (-(radius as i32)..=radius as i32).map(f64::from);
        let offsets =
            span().flat_map(|u| span().map(move |v| (u, v))).filter(|(u, v)| u.hypot(*v) <= radius as f64 + 0.5);
        let weight = |(u, v): (f64, f64)| match u.hypot(v) {
            _ if kernel.law() == Law::Uniform => 1.0,
            0.0 => (kernel.distribution(SPACING / PI.sqrt(), a, b) - staying) / (1.0 - staying),
            r => kernel.density(r * SPACING, a, b) * SPACING * SPACING,
        };
        let total: f64 = offsets.clone().map(weight).sum();
        let kernel: Vec<_> = offsets
            .map(|at| (at, (1.0 - staying) * weight(at) / total + staying * f64::from(at == (0.0, 0.0))))
            .collect();
        let row = |from: &Point| {
            let reached = |&((u, v), chance): &((f64, f64), f64)| {
                let (x, y) = (from.x + u * SPACING, from.y + v * SPACING);
                let wrapped = Point::new(x.rem_euclid(COLUMNS as f64 * SPACING), y.rem_euclid(ROWS as f64 * SPACING));
                let cell =
                    self.case.mask.cell_containing(if edge == Edge::Wrap { wrapped } else { Point::new(x, y) })?;
                Some((cell, chance * settlement[cell]))
            };
            let row: Vec<_> = kernel.iter().filter_map(reached).collect();
            let sum = if edge == Edge::Truncate { row.iter().map(|entry| entry.1).sum() } else { 1.0 };
            row.into_iter().map(|(cell, chance)| (cell, chance / sum)).collect()
        };
        Some(self.case.mask.points().iter().map(row).collect())
    }

    /// A distribution over the mask.
    pub fn centres(&mut self, quantity: Quantity, session: usize) -> Vec<f64> {
        let mut context = Context::default();
        context.session = session;
        let weights = self.case.table.run(quantity, &context).unwrap_or(vec![1.0; self.case.mask.len()]);
        let total: f64 = weights.iter().sum();
        weights.into_iter().map(|weight| weight / total).collect()
    }

    /// The probability of a history, or for a naive animal that of being detected, given that `fixes` has this one by cell.
    fn probability(&mut self, who: Who, fixes: &[f64]) -> f64 {
        let sessions = self.case.survey.sessions().len();
        let (first, last) =
            who.history.map_or((sessions - 1, 0), |animal| (animal.first_session(), animal.last_session()));
        let (conditioning, is_lost) = (self.case.conditioning, who.history.is_some_and(Animal::is_lost));
        let is_given = matches!(conditioning, Conditioning::FirstSession | Conditioning::Release);
        let records: Vec<Vec<f64>> = (0..sessions).map(|session| self.record(who, session)).collect();
        let steps: Vec<_> = (0..sessions - 1).map(|session| self.transitions(who, session)).collect();
        let mut total = 0.0;
        for entry in if is_given { first } else { 0 }..=first {
            let naive = self.context(Who { history: None, ..who }, entry, 0, None);
            let mut weight =
                if is_given || sessions == 1 { 1.0 } else { self.case.table.value(Quantity::Entry, &naive) };
            let (mut mass, mut departed) = (times(&self.centres(Quantity::Centres, entry), fixes), 0.0);
            for exit in entry..if is_lost { last + 1 } else { sessions } {
                let has_stepped = exit > entry + usize::from(conditioning == Conditioning::Release);
                if let Some(rows) = has_stepped.then(|| steps[exit - 1].as_ref()).flatten() {
                    let before = std::mem::replace(&mut mass, vec![0.0; rows.len()]);
                    rows.iter()
                        .zip(&before)
                        .for_each(|(row, from)| row.iter().for_each(|&(to, chance)| mass[to] += from * chance));
                    departed += if exit > last { before.iter().sum::<f64>() - mass.iter().sum::<f64>() } else { 0.0 };
                }
                if exit > entry || conditioning != Conditioning::Release {
                    mass = times(&mass, &records[exit]);
                }
                let context = self.context(who, exit, 0, None);
                let survival = if exit + 1 < sessions && !(is_lost && exit == last) {
                    self.case.table.value(Quantity::Survival, &context)
                } else {
                    0.0
                };
                let record = mass.iter().sum::<f64>() + departed;
                if exit >= last {
                    total += weight * (1.0 - survival) * if who.history.is_some() { record } else { 1.0 - record };
                }
                weight *= survival;
            }
        }
        total
    }

    /// For each cell, the probability of a collar's fixes.
    fn fixes(&mut self, collar: Option<&Collar>, class: usize) -> Vec<f64> {
        let Some(collar) = collar else { return vec![1.0; self.case.mask.len()] };
        let context = self.context(Who { position: None, history: None, class }, 0, 0, None);
        let uses = self.case.table.run(Quantity::Selection, &context).unwrap_or(vec![1.0; COLUMNS * ROWS]);
        let shapes: Vec<Vec<f64>> = rectangle().points().iter().map(|&at| self.shapes(&context, at)).collect();
        let in_cell = |cell: usize| {
            let total: f64 = shapes.iter().zip(&uses).map(|(shape, used)| shape[cell] * used).sum();
            collar.fixes.iter().map(|&fix| shapes[fix][cell] * uses[fix] / total).product()
        };
        (0..self.case.mask.len()).map(in_cell).collect()
    }

    fn over_classes(&mut self, known: Option<usize>, mut value: impl FnMut(&mut Self, usize) -> f64) -> f64 {
        let classes = (0..self.case.classes).filter(|&class| known.is_none_or(|known| known == class));
        let term = |class| {
            let context = self.context(Who { position: None, history: None, class }, 0, 0, None);
            value(self, class)
                * if self.case.classes > 1 { self.case.table.value(Quantity::Share, &context) } else { 1.0 }
        };
        classes.map(term).sum()
    }

    pub fn detected(&mut self, position: Option<usize>) -> f64 {
        let everywhere = self.fixes(None, 0);
        self.over_classes(None, |twin, class| twin.probability(Who { position, history: None, class }, &everywhere))
    }

    pub fn count_term(&mut self, detected: f64) -> f64 {
        let (n, size) =
            (self.case.survey.animal_count() as f64, self.case.table.value(Quantity::Abundance, &Context::default()));
        match self.case.conditioning {
            Conditioning::Full(Distribution::Poisson) => {
                n * (size * detected).ln() - size * detected - ln_gamma(n + 1.0)
            }
            Conditioning::Full(_) => {
                ln_gamma(size + 1.0) - ln_gamma(size - n + 1.0) - ln_gamma(n + 1.0)
                    + n * detected.ln()
                    + (size - n) * (1.0 - detected).ln()
            }
            _ => 0.0,
        }
    }

    pub fn loglik(&mut self) -> f64 {
        if self.case.resight.is_some() {
            return self.resight_loglik();
        }
        let (Case { survey, collars, known, conditioning, .. }, mut total) = (self.case.clone(), 0.0);
        let population = self.detected(None);
        for (position, animal) in survey.animals().iter().enumerate() {
            let collar = collars.iter().find(|collar| collar.animal == Some(position));
            let probability =
                self.over_classes(known[position].or(collar.and_then(|collar| collar.class)), |twin, class| {
                    let fixes = twin.fixes(collar, class);
                    twin.probability(Who { position: Some(position), history: Some(animal), class }, &fixes)
                });
            let detected = match conditioning {
                Conditioning::Detected => self.detected(Some(position)),
                Conditioning::Full(_) => population,
                _ => 1.0,
            };
            total += f64::from(animal.frequency()) * (probability / detected).ln();
        }
        for collar in collars.iter().filter(|collar| collar.animal.is_none()) {
            let probability =
                |twin: &mut Self, class| dot(&twin.fixes(Some(collar), class), &twin.centres(Quantity::Centres, 0));
            total += if let Some(class) = collar.class {
                probability(self, class)
            } else {
                self.over_classes(None, probability)
            }
            .ln();
        }
        total + self.count_term(population)
    }
}
