//! Random surveys and models, with a table of random values for each.

use std::collections::HashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::sync::Arc;

use cr_data::{Animal, Counts, Detection, DetectorKind, Detectors, Identity, Mask, Point, Session, Survey};
use cr_movement::{Dispersal, Edge, Kernel, Stencil};
use cr_nonspatial::Distribution;
use cr_sim::Stream;
use cr_spatial::DetectionFunction::{self, EX, HAN, HCG, HEX, HHN, HHR, HN, HR, HVP};
use cr_spatial::{
    BinomialSize, Builder, Collared, Conditioning, Context, CostGrid, Dependence, Layout, Likelihood, Metric,
    MultiCatch, Neighbours, Pool, Quantity, ResightDesign, Responses,
};

pub const SPACING: f64 = 10.0;
pub const COLUMNS: usize = 22;
pub const ROWS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Family {
    Closed,
    Static,
    Moving,
    Collared,
    Resighted,
}

#[derive(Clone)]
pub struct Collar {
    pub fixes: Vec<usize>,
    pub class: Option<usize>,
    pub animal: Option<usize>,
}

#[derive(Clone, Default)]
pub struct Resight {
    pub marking: Vec<usize>,
    pub marked: Option<u64>,
    pub tables: [Option<Vec<u32>>; 2],
    pub pool: Option<Pool>,
}

#[derive(Clone)]
pub struct Case {
    pub survey: Survey,
    pub mask: Mask,
    pub function: DetectionFunction,
    pub size: Option<BinomialSize>,
    pub multi_catch: MultiCatch,
    pub conditioning: Conditioning,
    pub classes: usize,
    pub known: Vec<Option<usize>>,
    pub movement: Option<(Kernel, usize, Edge)>,
    pub neighbours: Option<Neighbours>,
    pub collars: Vec<Collar>,
    pub resight: Option<Resight>,
    pub table: Table,
}

/// What each quantity depends on, if the model has it.
#[derive(Clone, Copy, Default)]
pub struct Reads {
    animal: bool,
    occasion: bool,
    detector: bool,
    responses: Responses,
}

/// Makes up a value for each distinct context that it is asked about.
#[derive(Clone)]
pub struct Table {
    reads: HashMap<Quantity, (Reads, (f64, f64), usize)>,
    indices: HashMap<(Quantity, Context), usize>,
    pub values: Vec<f64>,
    pub quantities: Vec<Quantity>,
    seed: u64,
}

impl Table {
    fn key(&self, quantity: Quantity, context: &Context) -> Option<(Quantity, Context)> {
        let (reads, mut key) = (self.reads.get(&quantity)?.0, Context::default());
        key.animal = context.animal.filter(|_| reads.animal).map(|animal| animal % 3);
        key.naive = context.naive && reads.animal && quantity == Quantity::Intercept;
        key.occasion = if reads.occasion { context.occasion } else { 0 };
        key.detector = context.detector.filter(|_| reads.detector).map(|detector| detector % 4);
        key.responses = context.responses & reads.responses;
        let is_run = self.reads[&quantity].2 > 1;
        (key.session, key.class) =
            (context.session, if is_run || quantity == Quantity::Identification { 0 } else { context.class });
        Some((quantity, key))
    }

    /// The values of a quantity. The twin may ask about contexts that the likelihood never needs.
    pub fn run(&mut self, quantity: Quantity, context: &Context) -> Option<Vec<f64>> {
        let first = self.index(quantity, context)?;
        Some(self.values[first..first + self.reads[&quantity].2].to_vec())
    }

    pub fn value(&mut self, quantity: Quantity, context: &Context) -> f64 {
        self.index(quantity, context).map_or(1.0, |index| self.values[index])
    }

    /// Makes the values depend neither on the positions of animals, detectors and cells, nor on the order of asking.
    pub fn forget_labels(&mut self) {
        self.reads.retain(|_, entry| entry.2 == 1);
        self.reads.values_mut().for_each(|entry| (entry.0.animal, entry.0.detector) = (false, false));
    }
}

impl Layout for Table {
    fn index(&mut self, quantity: Quantity, context: &Context) -> Option<usize> {
        let (key, (_, (low, high), length)) = (self.key(quantity, context)?, self.reads[&quantity]);
        Some(*self.indices.entry(key).or_insert_with(|| {
            let mut stream = Stream::new(self.seed, BuildHasherDefault::<DefaultHasher>::default().hash_one(key));
            self.values.extend((0..length).map(|_| low + (high - low) * stream.uniform()));
            self.quantities.resize(self.values.len(), quantity);
            self.values.len() - length
        }))
    }

    fn dependence(&self, quantity: Quantity) -> Dependence {
        let reads = self.reads.get(&quantity).map_or(Reads::default(), |entry| entry.0);
        let on = |holds: bool, dependence| if holds { dependence } else { Dependence::NONE };
        on(reads.animal, Dependence::ANIMAL)
            | on(reads.detector, Dependence::DETECTOR)
            | Dependence::on(reads.responses)
    }
}

fn pick<T: Copy>(stream: &mut Stream, choices: &[T]) -> T {
    choices[stream.index(choices.len())]
}

/// The whole rectangle, on which the cost grid and the telemetry grid lie.
pub fn rectangle() -> Mask {
    let point = |cell: usize| Point::new((cell % COLUMNS) as f64 * SPACING, (cell / COLUMNS) as f64 * SPACING);
    Mask::new((0..COLUMNS * ROWS).map(point).collect(), SPACING).unwrap()
}

impl Case {
    pub fn random(family: Family, seed: u64) -> Self {
        let stream = &mut Stream::new(seed, family as u64);
        let is_open = matches!(family, Family::Static | Family::Moving);
        let kernels = ["BVN", "BVE", "BVT", "RDG", "BVEzi", "UNI", "INDzi"];
        let edge = pick(stream, &[Edge::Truncate, Edge::Truncate, Edge::Wrap, Edge::None]);
        let movement =
            (family == Family::Moving).then(|| (pick(stream, &kernels).parse().unwrap(), 2 + stream.index(6), edge));
        let is_whole = edge == Edge::Wrap;
        let mask = rectangle().filtered(|at| is_whole || at.distance(Point::new(70.0, 80.0)) > 25.0).unwrap();
        let size = pick(stream, &[None, Some(BinomialSize::Fixed(3)), Some(BinomialSize::Usage)])
            .filter(|_| family != Family::Resighted);
        let resight = (family == Family::Resighted).then(|| Resight {
            marking: pick(stream, &[&[][..], &[], &[0], &[0, 2]]).to_vec(),
            pool: pick(stream, &[None, Some(Pool::Detector), Some(Pool::Total)]),
            ..Resight::default()
        });
        let sessions: Vec<Session> =
            (0..if is_open { 4 } else { 1 }).map(|_| session(stream, size, resight.as_ref())).collect();
        let animals: Vec<Animal> = (0..6).filter_map(|_| animal(stream, &sessions, resight.as_ref())).collect();
        let identity = if is_open { Identity::AcrossSessions } else { Identity::WithinSession };
        let survey = Survey::builder(identity).sessions(sessions).animals(animals).build().unwrap();
        let full = Conditioning::Full(pick(stream, &[Distribution::Poisson, Distribution::Binomial]));
        let conditioning = match family {
            Family::Resighted => full,
            _ if is_open => {
                pick(stream, &[Conditioning::Detected, full, Conditioning::FirstSession, Conditioning::Release])
            }
            _ => pick(stream, &[Conditioning::Detected, full]),
        };
        let classes = if family == Family::Resighted { 1 } else { 1 + stream.index(2) };
        let class = |stream: &mut Stream| stream.chance(0.3).then(|| stream.index(classes));
        let collar = |stream: &mut Stream, position: usize| {
            let (home, animal) = (COLUMNS + 1 + stream.index(COLUMNS * (ROWS - 3)), (position == 0).then_some(0));
            Collar {
                fixes: (0..5).map(|_| home + pick(stream, &[0, 1, COLUMNS])).collect(),
                class: class(stream),
                animal,
            }
        };
        let mut case = Self {
            function: pick(stream, &[HHN, HHN, HN, HN, HEX, EX, HHR, HR, HAN, HCG, HVP]),
            multi_catch: pick(stream, &[MultiCatch::Hazard, MultiCatch::Hazard, MultiCatch::MultinomialLogit]),
            known: survey.animals().iter().map(|_| class(stream)).collect(),
            neighbours: stream
                .chance(0.25)
                .then(|| pick(stream, &[Neighbours::Four, Neighbours::Eight, Neighbours::Sixteen])),
            collars: (0..if family == Family::Collared { 3 } else { 0 })
                .map(|position| collar(stream, position))
                .collect(),
            table: Table {
                reads: HashMap::new(),
                indices: HashMap::new(),
                values: Vec::new(),
                quantities: Vec::new(),
                seed,
            },
            resight: resight.map(|resight| with_counts(stream, resight, &survey)),
            survey,
            mask,
            size,
            conditioning,
            classes,
            movement,
        };
        // An animal that is collared and detected has one class, whichever of the two gives it.
        for collar in &mut case.collars {
            collar.class = collar.class.map(|own| collar.animal.and_then(|animal| case.known[animal]).unwrap_or(own));
        }
        case.choose_quantities(stream, family);
        case
    }

    fn choose_quantities(&mut self, stream: &mut Stream, family: Family) {
        let by_animal = !matches!(self.conditioning, Conditioning::Full(_));
        let anywhere = [
            Responses::NONE,
            Responses::NONE,
            Responses::EVER,
            Responses::RECENT,
            Responses::IN_SESSION,
            Responses::PREVIOUS,
        ];
        let mut reads = |is_detection: bool| {
            let (own, at_detector) = (pick(stream, &anywhere), pick(stream, &anywhere).at_detector());
            let responses = match (family, is_detection && stream.chance(0.5)) {
                (Family::Resighted, _) => Responses::NONE,
                (_, true) => at_detector,
                (_, false) => own,
            };
            Reads {
                animal: by_animal && stream.chance(0.3),
                occasion: stream.chance(0.4),
                detector: is_detection && stream.chance(0.3),
                responses,
            }
        };
        let (intercept, scale, survival, step) = (reads(true), reads(true), reads(false), reads(false));
        let scale = if family == Family::Collared || stream.chance(0.5) { Reads::default() } else { scale };
        let (cells, plain, law) = (self.mask.len(), Reads::default(), self.movement.map(|movement| movement.0));
        let range = |index| {
            if law.and_then(Kernel::staying_parameter) == Some(index) {
                (0.2, 0.6)
            } else {
                [(10.0, 25.0), (1.0, 2.5)][index]
            }
        };
        let settles =
            self.movement.is_some_and(|(kernel, _, edge)| edge == Edge::Truncate && kernel.to_string() != "INDzi");
        let all = [
            (Quantity::Intercept, true, intercept, (0.05, 0.7), 1),
            (Quantity::Sigma, true, scale, pick(stream, &[(5.0, 9.0), (12.0, 30.0)]), 1),
            (Quantity::Shape, true, plain, (1.2, if self.function == HVP { 2.2 } else { 4.0 }), 1),
            (
                Quantity::Identification,
                self.resight.as_ref().is_some_and(|own| own.tables[1].is_some()),
                plain,
                (0.5, 0.9),
                1,
            ),
            (Quantity::Survival, true, survival, (0.4, 0.95), 1),
            (Quantity::Entry, true, Reads { responses: Responses::NONE, ..survival }, (0.1, 0.25), 1),
            (Quantity::Share, true, plain, (0.3, 0.5), 1),
            (Quantity::MoveA, true, step, range(0), 1),
            (Quantity::MoveB, true, plain, range(1), 1),
            (Quantity::Centres, stream.chance(0.5), plain, (0.5, 2.0), cells),
            (Quantity::Population, stream.chance(0.5), plain, (0.5, 2.0), cells),
            (Quantity::Settlement, settles && stream.chance(0.5), plain, (0.3, 3.0), cells),
            (Quantity::Abundance, true, plain, (90.0, 120.0), 1),
            (Quantity::UnmarkedDispersion, stream.chance(0.5), plain, (1.0, 3.0), 1),
            (Quantity::UnidentifiedDispersion, stream.chance(0.5), plain, (1.0, 3.0), 1),
            (Quantity::Selection, stream.chance(0.5), plain, (0.3, 3.0), COLUMNS * ROWS),
            (Quantity::Distance, true, plain, (0.5, 2.0), COLUMNS * ROWS),
        ];
        self.table.reads = all
            .into_iter()
            .filter(|entry| entry.1)
            .map(|(quantity, _, reads, range, length)| (quantity, (reads, range, length)))
            .collect();
    }

    pub fn stencil(&self) -> Option<Stencil> {
        self.movement.map(|(kernel, radius, _)| Stencil::new(kernel, SPACING).radius(radius))
    }

    /// The likelihood, with any further choice of the caller's.
    pub fn likelihood(&mut self, choose: impl for<'a> FnOnce(Builder<'a>) -> Builder<'a>) -> Likelihood {
        let grid = rectangle();
        let dispersal =
            self.stencil().zip(self.movement).map(|(stencil, own)| Dispersal::new(stencil, &self.mask, own.2).unwrap());
        let mut builder = Likelihood::builder(&self.survey, &self.mask)
            .detection(self.function)
            .binomial_size(self.size)
            .multi_catch(self.multi_catch)
            .conditioning(self.conditioning)
            .classes(self.classes, &self.known)
            .movement(dispersal.map(|dispersal| Arc::new(dispersal) as _))
            .metric(
                self.neighbours
                    .map_or(Metric::Euclidean, |kind| Metric::LeastCost(Arc::new(CostGrid::new(&grid, kind).unwrap()))),
            );
        if !self.collars.is_empty() {
            let collared =
                |collar: &Collar| Collared::new(collar.fixes.clone()).of_class(collar.class).detected_as(collar.animal);
            builder = builder.telemetry(&grid, self.collars.iter().map(collared).collect());
        }
        if let Some(Resight { marking, marked, tables, pool }) = self.resight.clone() {
            let design = if marking.is_empty() {
                ResightDesign::sighting_only(marked)
            } else {
                ResightDesign::with_marking(marking)
            };
            let [unmarked, unidentified] = tables.map(|table| table.map(Counts::ByCell));
            builder = builder.resight(design.counts(unmarked, unidentified).pooling(pool));
        }
        choose(builder).build(&mut self.table).unwrap()
    }
}

/// Most of ten fixed places, with usage that may be 0, and perhaps a different kind on each occasion.
fn session(stream: &mut Stream, size: Option<BinomialSize>, resight: Option<&Resight>) -> Session {
    let place = |index: usize| Point::new(22.0 + 17.0 * index as f64, 31.0 + 14.0 * (index % 3) as f64);
    let points: Vec<Point> = (0..10).filter(|&index| index % 2 == 0 || stream.chance(0.7)).map(place).collect();
    let occasions = if resight.is_some() { 5 } else { 2 + stream.index(2) };
    let levels = pick(
        stream,
        &[&[1.0][..], &[0.0, 1.0, 2.0, 3.0], if size == Some(BinomialSize::Usage) { &[2.0] } else { &[0.5, 1.3] }],
    );
    let usage = (0..occasions * points.len()).map(|_| pick(stream, levels)).collect();
    let all = [DetectorKind::Multi, DetectorKind::Proximity, DetectorKind::Count];
    let (common, is_mixed, sighting) = (pick(stream, &all), stream.chance(0.3), pick(stream, &all[1..]));
    let label = stream.seed().to_string();
    let kind = |occasion: usize| match resight {
        Some(resight) if !resight.marking.contains(&occasion) => sighting,
        _ if is_mixed => pick(stream, &all),
        _ => common,
    };
    let detectors = Detectors::new(points).unwrap().with_usage(usage).unwrap();
    Session::new(label, occasions).with_detectors(detectors, common).with_kinds((0..occasions).map(kind).collect())
}

fn animal(stream: &mut Stream, sessions: &[Session], resight: Option<&Resight>) -> Option<Animal> {
    let (mut home, mut detections) = (20.0 + 160.0 * stream.uniform(), Vec::new());
    for (position, session) in sessions.iter().enumerate() {
        let (detectors, presence) =
            (session.detectors()?, if sessions.len() == 1 || stream.chance(0.6) { 0.5 } else { 0.0 });
        home += 15.0 * stream.normal();
        for occasion in 0..session.occasions() {
            let is_unmarked = resight.is_some_and(|own| !own.marking.is_empty() && !own.marking.contains(&occasion))
                && detections.is_empty();
            let mut found: Vec<usize> =
                (0..detectors.len()).filter(|&at| (detectors.points()[at].x - home).abs() < 24.0).collect();
            found.retain(|&at| detectors.usage(occasion, at) > 0.0 && !is_unmarked && stream.chance(presence));
            found.truncate(if session.kind(occasion) == DetectorKind::Multi { 1 } else { 3 });
            for detector in found {
                let is_twice =
                    session.kind(occasion) == DetectorKind::Count && detectors.usage(occasion, detector) >= 2.0;
                detections.push(Detection {
                    count: 1 + u32::from(is_twice),
                    ..Detection::new(position as u32, occasion as u32, detector as u32)
                });
            }
        }
    }
    (!detections.is_empty())
        .then(|| Animal::new("", detections).with_frequency(1 + stream.index(2) as u32).with_loss(stream.chance(0.2)))
}

fn with_counts(stream: &mut Stream, resight: Resight, survey: &Survey) -> Resight {
    let (session, detectors) = (&survey.sessions()[0], survey.sessions()[0].detectors().unwrap());
    let is_at_large = |occasion: usize| {
        let spans =
            |animal: &Animal| resight.marking.is_empty() || (animal.detections()[0].occasion as usize) < occasion;
        survey.animals().iter().any(|animal| !animal.is_lost() && spans(animal))
    };
    let mut table = |is_marked: bool| {
        let cells = (0..session.occasions())
            .flat_map(|occasion| (0..detectors.len()).map(move |detector| (occasion, detector)));
        let is_open = |&(occasion, detector): &(usize, usize)| {
            !resight.marking.contains(&occasion)
                && detectors.usage(occasion, detector) > 0.0
                && (!is_marked || is_at_large(occasion))
        };
        cells.map(|cell| if is_open(&cell) { stream.poisson(0.4) as u32 } else { 0 }).collect()
    };
    let (unmarked, unidentified) = (Some(table(false)), Some(table(true)));
    let marked = (resight.marking.is_empty() && stream.chance(0.5)).then(|| survey.animal_count() + 3);
    Resight { tables: [unmarked, unidentified.filter(|_| stream.chance(0.6))], marked, ..resight }
}
