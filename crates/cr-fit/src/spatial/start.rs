//! Start values, from the spread and the number of each animal's detections.

use cr_data::{Dataset, Detection, Point};
use cr_movement::AnyKernel;
use cr_nonspatial::{Distribution, Recruitment};
use cr_spatial::{BinomialSize, DetectionFunction, Shape};

use super::{Design, Spatial, parts::kernel};
use crate::family::Evaluator;
use crate::predictor::Start;
use crate::turnover;

/// The places at which the effort of a survey is sampled.
const SAMPLES: usize = 24;
const MOST_HAZARD: f64 = 1.5;

/// The places of one animal's detections in one session.
struct Cluster {
    session: usize,
    places: Vec<(Point, f64)>,
}

impl Cluster {
    fn count(&self) -> f64 {
        self.places.iter().map(|place| place.1).sum()
    }

    fn centroid(&self) -> Point {
        let mean = |axis: fn(&Point) -> f64| {
            self.places.iter().map(|(at, count)| axis(at) * count).sum::<f64>() / self.count()
        };
        Point::new(mean(|at| at.x), mean(|at| at.y))
    }
}

fn clusters(data: &Dataset, apart: fn(&Detection, &Detection) -> bool) -> Vec<Cluster> {
    let survey = data.survey();
    let place = |d: &Detection| {
        Some((*survey.sessions()[d.session as usize].detectors()?.points().get(d.detector as usize)?, d.count.into()))
    };
    let visits = survey.animals().iter().flat_map(|animal| animal.detections().chunk_by(|a, b| !apart(a, b)));
    visits
        .map(|visit| Cluster { session: visit[0].session as usize, places: visit.iter().filter_map(place).collect() })
        .collect()
}

/// The root pooled spatial variance (Calhoun and Casby 1958), if any cluster has two places.
fn spread<'a>(clusters: impl Iterator<Item = &'a Cluster>) -> Option<f64> {
    let (squares, freedom) = clusters.fold((0.0, 0.0), |(squares, freedom), cluster| {
        let centroid = cluster.centroid();
        let own: f64 = cluster.places.iter().map(|(at, count)| count * at.distance(centroid).powi(2)).sum();
        (squares + own, freedom + cluster.count() - 1.0)
    });
    (squares > 1e-9).then(|| (squares / (2.0 * freedom)).sqrt())
}

pub(super) fn set(family: &Spatial, start: &mut Start) {
    let design = &*family.design;
    let (data, symbols) = (&*design.data, &design.symbols);
    let visits = clusters(data, |a, b| a.session != b.session);
    let collars = data.telemetry().iter().flat_map(|telemetry| telemetry.collars());
    let fixes: Vec<_> = collars
        .map(|collar| Cluster { session: 0, places: collar.fixes().iter().map(|&at| (at, 1.0)).collect() })
        .collect();
    let spacing = data.mask(0).map_or(1.0, |mask| mask.spacing());
    let scale = spread(visits.iter().chain(&fixes))
        .or_else(|| spread(clusters(data, |_, _| false).iter()))
        .or_else(|| data.survey().sessions()[0].detectors()?.spacing())
        .unwrap_or(spacing)
        .max(0.3 * spacing);
    let (sigma, third) = shape_at(&design.shape, scale);
    start.set(symbols.sigma, sigma);
    symbols.shape.into_iter().for_each(|id| start.set(id, third));
    let scales =
        (start.value(symbols.sigma).unwrap_or(sigma), symbols.shape.and_then(|id| start.value(id)).unwrap_or(third));
    let hazard = intercept(design, &visits, scales);
    let set_hazard = |start: &mut Start, hazard: f64| {
        start.set(symbols.intercept, if design.shape.is_probability() { -(-hazard).exp_m1() } else { hazard });
    };
    set_hazard(start, hazard);
    symbols.identification.into_iter().for_each(|id| start.set(id, 0.7));
    set_turnover(design, start);
    set_movement(design, start, scale.max(spacing));
    set_density(family, start);
    // A kernel of limited radius can leave a long move without any probability, and a fixed density can hold fewer
    // animals than the sightings imply were marked. Both are mended by more detection.
    let mut scratch = family.scratch();
    for doublings in (1..6).take_while(|_| design.stencil.is_some() || design.spec.sightings.is_some()) {
        if start.reals().and_then(|reals| scratch.evaluate(&reals, None)).is_ok() {
            break;
        }
        start.set(symbols.sigma, sigma * 2.0_f64.powi(doublings));
        if design.spec.sightings.is_some() {
            set_hazard(start, (hazard * 2.0_f64.powi(doublings)).min(MOST_HAZARD));
        }
    }
}

/// Sigma and the third parameter that give about this spread.
fn shape_at(shape: &Shape, spread: f64) -> (f64, f64) {
    use DetectionFunction::{EX, HAN, HCG, HEX, HHR, HR, HVP};
    match shape {
        Shape::BuiltIn(HEX | EX) => (spread / 1.7, 1.0),
        Shape::BuiltIn(HHR | HR) => (spread, 4.0),
        Shape::BuiltIn(HAN) => (spread, spread / 4.0),
        Shape::BuiltIn(HCG) => (1.25 * spread, 2.0),
        Shape::BuiltIn(HVP) => (1.4 * spread, 2.0),
        Shape::Custom(custom) => (spread, custom.start_z().unwrap_or(1.0)),
        _ => (spread, 1.0),
    }
}

/// The hazard at a detector that would give the clusters their mean size, were counts Poisson and never 0.
fn intercept(design: &Design, clusters: &[Cluster], (sigma, third): (f64, f64)) -> f64 {
    let mean = clusters.iter().map(Cluster::count).sum::<f64>() / clusters.len() as f64;
    let expected = (0..30).fold(mean, |rate, _| -mean.max(1.05) * (-rate).exp_m1());
    let trials =
        if let Some(BinomialSize::Fixed(trials)) = design.spec.binomial_size { f64::from(trials) } else { 1.0 };
    let reach = design.shape.distance_at(-8.0, sigma, third);
    let effort = |cluster: &Cluster| {
        let (session, centre) = (&design.data.survey().sessions()[cluster.session], cluster.centroid());
        let Some(detectors) = session.detectors() else { return 0.0 };
        let near = detectors.points().iter().map(|at| at.distance(centre)).enumerate().filter(|entry| entry.1 < reach);
        let usage =
            |detector| (0..session.occasions()).map(|occasion| detectors.usage(occasion, detector)).sum::<f64>();
        // An animal's centre is not on a detector, though the centroid of few detections is.
        near.map(|(detector, distance)| {
            usage(detector) * design.shape.ln_value(distance.hypot(0.7 * sigma), sigma, third).exp()
        })
        .sum()
    };
    let efforts: Vec<f64> = clusters.iter().step_by(clusters.len().div_ceil(SAMPLES).max(1)).map(effort).collect();
    let hazard = expected * efforts.len() as f64 / (trials * efforts.iter().sum::<f64>());
    if hazard.is_finite() { hazard.clamp(1e-6, MOST_HAZARD) } else { 0.1 }
}

fn set_turnover(design: &Design, start: &mut Start) {
    let Some(phi) = design.symbols.phi else { return };
    let survival = turnover::start_survival(start, phi, 0.7, design.data.survey().intervals());
    let Some((form, id)) = design.symbols.recruitment else { return };
    turnover::steady_recruitment(form, survival).into_iter().for_each(|value| start.set(id, value));
}

fn set_movement(design: &Design, start: &mut Start, scale: f64) {
    let values = match kernel(&design.spec) {
        Some(AnyKernel::Custom(kernel)) => kernel.start(),
        Some(AnyKernel::BuiltIn(kernel)) => {
            let intervals = design.data.survey().intervals();
            let is_brownian = design.spec.movement.as_ref().is_some_and(|movement| movement.brownian);
            let interval = if is_brownian { intervals.iter().sum::<f64>() / intervals.len() as f64 } else { 1.0 };
            let mut values = vec![scale / interval.sqrt(), 1.5];
            kernel.staying_parameter().into_iter().for_each(|index| values[index] = 0.4);
            values
        }
        _ => return,
    };
    design.symbols.moves.iter().zip(values).for_each(|(&id, value)| start.set(id, value));
}

/// Scales density until as many animals or sightings are expected as there were.
fn set_density(family: &Spatial, start: &mut Start) {
    let design = &*family.design;
    let absolute =
        design.symbols.recruitment.filter(|(form, _)| matches!(form, Recruitment::Entrants | Recruitment::Population));
    let Some(id) = design.symbols.density.or(absolute.map(|(_, id)| id)) else { return };
    start.set(id, 1.0);
    let Ok(mut scratch) = start.reals().and_then(|reals| family.at(&reals)) else { return };
    let (survey, flat) = (design.data.survey(), &scratch.values.flat);
    let (mut observed, mut expected, mut least) = (0.0, 0.0, 0.0_f64);
    for (part, evaluator) in design.parts.iter().zip(&mut scratch.parts) {
        let animals =
            || survey.animals().iter().filter(|animal| !design.is_closed() || animal.first_session() == part.session);
        let (count, size) = (
            animals().map(|animal| f64::from(animal.frequency())).sum::<f64>(),
            part.abundance.map_or(1.0, |at| flat[at]),
        );
        let is_sighting_only = design.spec.sightings.as_ref().is_some_and(|spec| spec.marking_occasions.is_empty());
        if let Some(resighting) = is_sighting_only.then(|| evaluator.resighting(flat).ok()).flatten() {
            // At a density of 1, each cell's unmarked animals are its area less its marked ones.
            let (area, mut rates) = (size / resighting.never_marked.len() as f64, 0.0);
            _ = evaluator.sighting_rates(flat, |_, _, rate| rates += rate);
            let tables = design
                .data
                .sightings()
                .get(part.session)
                .into_iter()
                .flat_map(|tables| [tables.unmarked(), tables.unidentified()]);
            observed += tables.flatten().map(|counts| counts.total() as f64).sum::<f64>();
            observed += animals().flat_map(|animal| animal.detections()).map(|d| f64::from(d.count)).sum::<f64>();
            expected += area * rates;
            least = resighting.never_marked.iter().map(|unmarked| 1.5 * (area - unmarked) / area).fold(least, f64::max);
        } else {
            observed += count;
            expected += size * evaluator.detectability(flat).map_or(0.5, |detected| detected.overall);
            least =
                least.max(if design.spec.distribution == Distribution::Binomial { 1.1 * count / size } else { 0.0 });
        }
    }
    start.set(id, (observed / expected).max(least));
}
