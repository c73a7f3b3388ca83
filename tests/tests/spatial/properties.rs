//! What must hold of every model.

use cr_data::{Animal, Detection, DetectorKind, Detectors, Identity, Mask, Point, Session, Survey};
use cr_sim::Stream;
use cr_spatial::{Context, Error, Likelihood, Quantity, Vectors};

use crate::case::{Case, Family, rectangle};
use crate::twin::{Twin, dot};

const FAMILIES: [Family; 5] = [Family::Closed, Family::Static, Family::Moving, Family::Collared, Family::Resighted];

/// `CR_TEST_CASES` asks for more than the usual number.
fn cases(family: Family, usual: u64) -> impl Iterator<Item = (u64, Case)> {
    let count = std::env::var("CR_TEST_CASES").ok().and_then(|text| text.parse().ok()).unwrap_or(usual);
    (0..count).map(move |seed| (seed, Case::random(family, seed))).filter(|(_, case)| !case.survey.animals().is_empty())
}

fn agrees_with_twin(family: Family, count: u64) {
    let (mut tried, mut feasible) = (0, 0);
    for (seed, mut case) in cases(family, count) {
        let likelihoods: Vec<_> =
            Vectors::available().into_iter().map(|set| (set, case.likelihood(|all| all.vectors(set)))).collect();
        let (values, plain) = (case.table.values.clone(), Twin::new(case).loglik());
        for (set, likelihood) in likelihoods {
            match likelihood.evaluator().evaluate(&values, None) {
                // The twin does not scale its products, and underflows first.
                Ok(fast) if plain == f64::NEG_INFINITY => assert!(fast < -700.0, "{family:?} {seed} {set}: {fast}"),
                Ok(fast) => assert!((fast - plain).abs() < 1e-8, "{family:?} {seed} {set}: {fast} against {plain}"),
                Err(error) => assert!(!plain.is_finite(), "{family:?} {seed} {set}: {error}, against {plain}"),
            }
        }
        (tried, feasible) = (tried + 1, feasible + usize::from(plain.is_finite()));
    }
    assert!(10 * feasible > 8 * tried, "only {feasible} of {tried} cases have a likelihood");
}

#[test]
fn closed_models_agree_with_the_twin() {
    agrees_with_twin(Family::Closed, 60);
}

#[test]
fn open_models_agree_with_the_twin() {
    agrees_with_twin(Family::Static, 40);
}

#[test]
fn moving_models_agree_with_the_twin() {
    agrees_with_twin(Family::Moving, 40);
}

#[test]
fn telemetry_agrees_with_the_twin() {
    agrees_with_twin(Family::Collared, 20);
}

#[test]
fn mark_resight_agrees_with_the_twin() {
    agrees_with_twin(Family::Resighted, 40);
}

/// One random direction for each quantity, so that an error in one cannot hide behind another.
#[test]
fn gradients_agree_with_differences_at_every_vector_width() {
    let sets = Vectors::available();
    for (family, (seed, mut case)) in
        FAMILIES.into_iter().flat_map(|family| cases(family, 40).map(move |case| (family, case)))
    {
        let likelihood = case.likelihood(|all| all.vectors(sets[seed as usize % sets.len()]));
        let (mut evaluator, table, mut stream) = (likelihood.evaluator(), &case.table, Stream::new(seed, 99));
        let mut gradient = vec![0.0; table.values.len()];
        let Ok(value) = evaluator.evaluate(&table.values, Some(&mut gradient)) else { continue };
        assert_eq!(evaluator.evaluate(&table.values, None).unwrap(), value);
        let mut quantities = table.quantities.clone();
        quantities.sort_by_key(|&quantity| quantity as usize);
        quantities.dedup();
        quantities
            .retain(|quantity| !matches!(quantity, Quantity::UnmarkedDispersion | Quantity::UnidentifiedDispersion));
        for quantity in quantities {
            let along = |(value, own): (&f64, &Quantity)| if *own == quantity { value * stream.normal() } else { 0.0 };
            let direction: Vec<f64> = table.values.iter().zip(&table.quantities).map(along).collect();
            let mut at = |step: f64| {
                let moved: Vec<f64> =
                    table.values.iter().zip(&direction).map(|(value, change)| value + step * change).collect();
                evaluator.evaluate(&moved, None).unwrap()
            };
            let (exact, difference) = (dot(&gradient, &direction), (at(1e-6) - at(-1e-6)) / 2e-6);
            assert!(
                (exact - difference).abs() < 2e-5 * exact.abs().max(1.0),
                "{family:?} {seed} {quantity:?}: {exact} against {difference}"
            );
        }
    }
}

#[test]
fn bits_depend_neither_on_threads_nor_on_earlier_calls() {
    let pools = [1, 2, 5].map(|threads| rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap());
    for (_, mut case) in FAMILIES.into_iter().flat_map(|family| cases(family, 6)) {
        let likelihood = case.likelihood(|all| all);
        let (values, mut evaluator) = (&case.table.values, likelihood.evaluator());
        let results = pools.each_ref().map(|pool| {
            let mut gradient = vec![0.0; values.len()];
            let value = pool.install(|| evaluator.evaluate(values, Some(&mut gradient))).ok();
            _ = evaluator
                .evaluate(&values.iter().map(|value| 0.9 * value).collect::<Vec<_>>(), Some(&mut gradient.clone()));
            (value, gradient)
        });
        assert!(results.iter().all(|result| *result == results[0]));
    }
}

/// The same survey with its animals, detectors and cells in reverse order, and far from the origin.
fn rearranged(case: &Case) -> (Survey, Mask) {
    let shifted = |points: &[Point]| {
        points.iter().rev().map(|at| Point::new(at.x + 2_674_950.0, at.y + 5_982_570.0)).collect::<Vec<_>>()
    };
    let count = |session: usize| case.survey.sessions()[session].detectors().unwrap().len();
    let session = |session: &Session| {
        let (detectors, occasions) = (session.detectors().unwrap(), 0..session.occasions());
        let usage = occasions
            .clone()
            .flat_map(|occasion| (0..detectors.len()).rev().map(move |at| detectors.usage(occasion, at)))
            .collect();
        let detectors = Detectors::new(shifted(detectors.points())).unwrap().with_usage(usage).unwrap();
        session
            .clone()
            .with_detectors(detectors, session.kind(0))
            .with_kinds(occasions.map(|at| session.kind(at)).collect())
    };
    let animal = |animal: &Animal| {
        let detection = |d: &Detection| Detection { detector: count(d.session as usize) as u32 - 1 - d.detector, ..*d };
        Animal::new("", animal.detections().iter().map(detection).collect())
            .with_frequency(animal.frequency())
            .with_loss(animal.is_lost())
    };
    let survey = Survey::builder(case.survey.identity()).sessions(case.survey.sessions().iter().map(session));
    let survey = survey.animals(case.survey.animals().iter().rev().map(animal)).build().unwrap();
    (survey, Mask::new(shifted(case.mask.points()), case.mask.spacing()).unwrap())
}

#[test]
fn order_and_origin_change_nothing() {
    for (seed, mut case) in FAMILIES[..3].iter().flat_map(|&family| cases(family, 20)) {
        (case.neighbours, case.known) = (None, Vec::new());
        case.table.forget_labels();
        let mut other = case.clone();
        (other.survey, other.mask) = rearranged(&case);
        let [first, second] = [case, other].map(|mut case| {
            let likelihood = case.likelihood(|all| all);
            likelihood.evaluator().evaluate(&case.table.values, None).unwrap()
        });
        assert!((first - second).abs() < 1e-8, "{seed}: {first} against {second}");
    }
}

fn constant(quantity: Quantity, _: &Context) -> Option<usize> {
    [Quantity::Intercept, Quantity::Sigma].iter().position(|&own| own == quantity)
}

/// One animal that is found at each of a line of detectors on every one of so many occasions.
fn regular(detectors: usize, occasions: usize) -> Survey {
    let places = (0..detectors).map(|detector| Point::new(80.0 + 5.0 * detector as f64, 45.0)).collect();
    let session = Session::new("1", occasions).with_detectors(Detectors::new(places).unwrap(), DetectorKind::Count);
    let detections =
        (0..occasions * detectors).map(|at| Detection::new(0, (at / detectors) as u32, (at % detectors) as u32));
    Survey::builder(Identity::WithinSession)
        .session(session)
        .animal(Animal::new("A", detections.collect()))
        .build()
        .unwrap()
}

#[test]
fn a_thousand_detections_do_not_underflow() {
    let (survey, mask, [intercept, sigma]) = (regular(10, 100), rectangle(), [0.3, 12.0]);
    let places = survey.sessions()[0].detectors().unwrap().points();
    let hazards = |cell: &Point| {
        places.iter().map(|at| intercept * (-0.5 * (at.distance(*cell) / sigma).powi(2)).exp()).collect::<Vec<f64>>()
    };
    let logs: Vec<f64> =
        mask.points().iter().map(|cell| 100.0 * hazards(cell).iter().map(|h| h.ln() - h).sum::<f64>()).collect();
    let top = logs.iter().copied().fold(f64::MIN, f64::max);
    let detected: f64 = mask.points().iter().map(|cell| 1.0 - (-100.0 * hazards(cell).iter().sum::<f64>()).exp()).sum();
    let plain = top + (logs.iter().map(|log| (log - top).exp()).sum::<f64>() / detected).ln();
    let (likelihood, mut gradient) = (Likelihood::builder(&survey, &mask).build(&mut constant).unwrap(), [0.0; 2]);
    let fast = likelihood.evaluator().evaluate(&[intercept, sigma], Some(&mut gradient)).unwrap();
    assert!(plain < -1000.0 && (fast - plain).abs() < 1e-8, "{fast} against {plain}");
    assert!(gradient.iter().all(|slope| slope.is_normal()));
}

#[test]
fn values_out_of_range_are_infeasible() {
    let (survey, mask) = (regular(2, 2), rectangle());
    let likelihood = Likelihood::builder(&survey, &mask).build(&mut constant).unwrap();
    for values in [[-0.1, 10.0], [0.0, 10.0], [f64::NAN, 10.0], [0.1, 0.0], [0.1, f64::INFINITY], [0.1, 1e-300]] {
        assert!(
            matches!(likelihood.evaluator().evaluate(&values, Some(&mut [0.0; 2])), Err(Error::Infeasible)),
            "{values:?}"
        );
    }
    assert!(matches!(likelihood.evaluator().evaluate(&[0.1], None), Err(Error::TooFewValues { given: 1, needed: 2 })));
}

#[test]
fn impossible_classes_and_chances_are_refused() {
    use cr_spatial::data::{Animal, Detection, DetectorKind, Detectors, Identity, Mask, MaskSpec, Session, Survey};
    use cr_spatial::{Context, DetectionFunction, DetectionParameters, Error, Likelihood, Quantity};

    let traps = Detectors::grid(2, 2, 20.0).unwrap();
    let mask = Mask::around(traps.points(), &MaskSpec::buffer(50.0)).unwrap();
    let sessions = ["1", "2"].map(|label| Session::new(label, 2).with_detectors(traps.clone(), DetectorKind::Multi));
    let animals = ["a", "b"].map(|id| Animal::new(id, vec![Detection::new(0, 0, 0), Detection::new(1, 0, 1)]));
    let survey = Survey::builder(Identity::AcrossSessions).sessions(sessions).animals(animals).build().unwrap();
    let order = [Quantity::Intercept, Quantity::Sigma, Quantity::Survival, Quantity::Entry];
    let mut layout = |quantity: Quantity, _: &Context| order.iter().position(|&own| own == quantity);
    let short = Likelihood::builder(&survey, &mask).classes(2, &[Some(0)]).build(&mut layout);
    assert!(matches!(short, Err(Error::Incompatible { part: "a list of classes", .. })));
    let likelihood = Likelihood::builder(&survey, &mask).build(&mut layout).unwrap();
    let exists = |survival| likelihood.evaluator().evaluate(&[0.2, 15.0, survival, 0.5], None).is_ok();
    assert_eq!([1.0, 1.2].map(exists), [true, false]);
    let unknown = DetectionParameters { intercept: 0.3, sigma: f64::NAN, shape: 0.0 };
    assert!(DetectionFunction::HN.hazard(10.0, &unknown).is_nan());
}
