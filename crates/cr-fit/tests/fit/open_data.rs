//! Non-spatial data for the tests.

use cr_fit::data::{Animal, Column, Covariates, Detection, Identity, Session, Survey};
use cr_fit::{Fit, FitOptions, Method, Model, ModelSpec};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// The m-array of the dippers, as Lebreton et al. (1992) print it: the number released each year, and how many of them
/// were next caught in each later year.
pub const DIPPERS: [(i32, &[i32]); 6] =
    [(22, &[11, 2]), (60, &[24, 1]), (78, &[34, 2]), (80, &[45, 1, 2]), (88, &[51]), (98, &[52])];

/// Histories with that m-array, and so with the dippers' likelihood under any CJS model in which only time matters.
/// Each release is an animal of its own, removed at its next capture.
pub fn dippers() -> Survey {
    let history =
        |years: [usize; 2]| (0..7).map(|year| if years.contains(&year) { '1' } else { '0' }).collect::<String>();
    let mut histories = Vec::new();
    for (year, (released, next)) in DIPPERS.into_iter().enumerate() {
        histories.push((history([year; 2]), released - next.iter().sum::<i32>()));
        histories.extend(next.iter().enumerate().map(|(gap, count)| (history([year, year + 1 + gap]), -count)));
    }
    let flood = Covariates::from_columns([Column::numeric("flood", [0.0, 1.0, 1.0, 0.0, 0.0, 0.0, 0.0])]).unwrap();
    Survey::from_histories(histories).unwrap().session_covariates(flood).build().unwrap()
}

pub fn sessions(occasions: &[usize]) -> impl Iterator<Item = Session> {
    occasions.iter().enumerate().map(|(index, &count)| Session::new((index + 1).to_string(), count))
}

/// An open population with a covariate `mass` and a factor `sex`, of whose captures the share `loss` end in a loss.
pub fn simulated(seed: u64, size: usize, occasions: &[usize], intervals: &[f64], loss: f64) -> Survey {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    let mut animals = Vec::new();
    for _ in 0..size {
        let entry = if random.random_bool(0.3) { 0 } else { random.random_range(0..occasions.len()) };
        let (mut detections, mut is_lost) = (Vec::new(), false);
        for (session, &count) in occasions.iter().enumerate().skip(entry) {
            for occasion in 0..count {
                if !is_lost && random.random_bool(0.45) {
                    detections.push(Detection::new(session as u32, occasion as u32, 0));
                    is_lost = random.random_bool(loss);
                }
            }
            if intervals.get(session).is_none_or(|&interval| !random.random_bool(0.75_f64.powf(interval))) {
                break;
            }
        }
        animals.extend((!detections.is_empty()).then(|| Animal::new("", detections).with_loss(is_lost)));
    }
    let mass = Column::numeric("mass", animals.iter().map(|_| random.random_range(-1.0..1.0)));
    let sex = Column::factor("sex", animals.iter().map(|_| if random.random_bool(0.5) { "F" } else { "M" }));
    let builder = Survey::builder(Identity::AcrossSessions).sessions(sessions(occasions)).intervals(intervals);
    builder.animals(animals).covariates(Covariates::from_columns([mass, sex]).unwrap()).build().unwrap()
}

pub fn spec(model_type: &str, formulas: &[&str]) -> ModelSpec {
    formulas.iter().fold(ModelSpec::new(model_type.parse().unwrap()), |spec, formula| spec.formula(*formula))
}

pub fn model(model_type: &str, formulas: &[&str], survey: &Survey) -> Model {
    Model::new(spec(model_type, formulas), survey.clone()).unwrap()
}

pub fn fit(model_type: &str, formulas: &[&str], survey: &Survey) -> Fit {
    let fit = model(model_type, formulas, survey).fit().unwrap();
    assert_eq!(fit.converged(), Some(true), "{model_type} {formulas:?}");
    fit
}

/// Coefficients near the model's start, all different.
pub fn somewhere(model: &Model, seed: u64) -> Vec<f64> {
    let mut random = ChaCha8Rng::seed_from_u64(seed);
    model.start(&FitOptions::default()).unwrap().iter().map(|start| start + random.random_range(-0.1..0.1)).collect()
}

/// The results at these coefficients.
pub fn evaluated(model: &Model, coefficients: &[f64]) -> Fit {
    let mut options = FitOptions::default();
    options.start_coefficients = model.coefficient_names().iter().cloned().zip(coefficients.iter().copied()).collect();
    (options.method, options.variances) = (Method::None, false);
    model.fit_with(&options).unwrap()
}
