//! Inverse prediction on simulated and hand-made surveys.

mod proxies;
mod recovery;
mod refusals;

use cr_data::{Dataset, Identity, MaskShape, MaskSpec, Session, Survey};
use cr_ipsecr::{Sizes, Tuning};
use cr_sim::*;

/// A grid of 8 by 8 detectors at 30 m, whose mask has cells of 15 m.
fn grid() -> (Detectors, Mask) {
    let detectors = Layout::grid(8, 8, 30.0).detectors().unwrap();
    let spec = MaskSpec::buffer(75.0).with_spacing(15.0).with_shape(MaskShape::Traprect);
    let mask = Mask::around(detectors.points(), &spec).unwrap();
    (detectors, mask)
}

fn curve(intercept: f64, sigma: f64) -> Detectability {
    Detectability::new(DetectionFunction::HHN, DetectionParameters { intercept, sigma, shape: 0.0 }).unwrap()
}

/// Sessions of five occasions on the grid, one for each of `densities`, which are given by the x of a cell.
fn survey(
    kind: DetectorKind,
    densities: &[fn(f64) -> f64],
    model: &impl DetectionModel,
    interference: Option<Interference>,
) -> Dataset {
    let ((detectors, mask), mut stream) = (grid(), Stream::new(5, 0));
    let surface = |density: &fn(f64) -> f64| mask.points().iter().map(|point| density(point.x)).collect::<Vec<_>>();
    let processes: Vec<_> =
        densities.iter().map(|density| Process::inhomogeneous(mask.clone(), &surface(density)).unwrap()).collect();
    let sampler = Sampler::new(&detectors, &[kind; 5]).unwrap();
    let sampler = interference.map_or(sampler.clone(), |interference| sampler.with_interference(interference).unwrap());
    let (mut histories, mut tables, mut survey) =
        (Histories::new(), Vec::new(), Survey::builder(Identity::WithinSession));
    for (j, alive) in Population::independent(&processes, &mut stream).sessions().enumerate() {
        let table = sampler.sample(j, alive, model, &mut histories, &mut stream).unwrap();
        tables.extend(table.map(|table| table.counts().iter().map(|&count| count > 0).collect()));
        survey = survey.session(Session::new((j + 1).to_string(), 5).with_detectors(detectors.clone(), kind));
    }
    Dataset::builder(survey.animals(histories.animals()).build().unwrap()).mask(mask).nontarget(tables).build().unwrap()
}

fn single_catch() -> Dataset {
    survey(DetectorKind::Single, &[|_| 10.0], &curve(0.3, 22.0), None)
}

/// Few simulations in wide boxes.
fn quick() -> Tuning {
    let mut tuning = Tuning::default();
    (tuning.box_size_later, tuning.max_boxes) = (Sizes::All(0.2), 8);
    (tuning.max_simulations, tuning.variance_simulations) = (40, 200);
    tuning
}
