//! A clustered population, fitted with a simulator, a parameter and a proxy of the user's own.
//!
//! This is the example of the ipsecr vignette: animals live in tight clusters (a Thomas process) whose mean size `mu` is
//! estimated beside density and detection. Ignoring the clusters would make the interval for density far too narrow.
//!
//! `cargo run --release -p cr-ipsecr --example thomas` simulates a survey like the vignette's.
//! Add `-- CAPTURES TRAPS` to fit files of proximity detections.

use std::collections::BTreeSet;

use cr_data::{DataSpec, Dataset, Identity, Loader, MaskShape, MaskSpec, Session, Survey};
use cr_ipsecr::{Catch, Fit, Model, Sizes, Tuning};
use cr_sim::*;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The SD of an animal's distance from the middle of its cluster, in metres. It is taken as known.
const SCALE: f64 = 1.0;

const TRUTH: [f64; 4] = [20.0, 0.2, 20.0, 5.0];

/// log(variance / mean) of the number of distinct animals at each detector, which rises with the size of clusters.
fn dispersion(catches: &[Catch<'_>]) -> Vec<f64> {
    let mut animals = vec![0.0; catches[0].detectors().len()];
    for detections in catches[0].animals() {
        let visited: BTreeSet<_> = detections.iter().map(|detection| detection.detector as usize).collect();
        visited.into_iter().for_each(|detector| animals[detector] += 1.0);
    }
    let detectors = animals.len() as f64;
    let mean = animals.iter().sum::<f64>() / detectors;
    let variance = animals.iter().map(|count| (count - mean).powi(2)).sum::<f64>() / (detectors - 1.0);
    vec![(variance / mean).ln()]
}

fn fit(data: &Dataset, mut tuning: Tuning) -> Result<Fit> {
    let model = Model::new(DetectionFunction::HHN)
        .extra_parameter("mu", 5.0)
        .population(|at, stream| {
            Ok(Process::thomas(at.arena().clone(), at.density(), at.extra("mu")?, SCALE)?.draw(stream))
        })
        .proxies(&["logdispersion"], dispersion);
    // Clusters make the proxies noisy, and their slopes need wide boxes.
    (tuning.box_size_later, tuning.max_boxes) = (Sizes::Each(vec![0.15, 0.15, 0.15, 0.3]), 10);
    Ok(model.fit(data, &tuning, 1)?)
}

fn mask() -> MaskSpec {
    MaskSpec::buffer(100.0).with_shape(MaskShape::Traprect)
}

fn simulated_survey() -> Result<Dataset> {
    let [density, intercept, sigma, mu] = TRUTH;
    let detectors = Layout::grid(10, 10, 20.0).detectors()?;
    let mask = Mask::around(detectors.points(), &mask())?;
    let (mut histories, mut stream) = (Histories::new(), Stream::new(1, 0));
    let centres = Process::thomas(Arena::mask(mask.clone()), density, mu, SCALE)?.draw(&mut stream);
    let curve = Detectability::new(DetectionFunction::HHN, DetectionParameters { intercept, sigma, shape: 0.0 })?;
    let sampler = Sampler::new(&detectors, &[DetectorKind::Proximity; 5])?;
    sampler.sample(0, &Resident::numbered(0, centres), &curve, &mut histories, &mut stream)?;
    let session = Session::new("1", 5).with_detectors(detectors, DetectorKind::Proximity);
    let survey = Survey::builder(Identity::WithinSession).session(session).animals(histories.animals()).build()?;
    Ok(Dataset::builder(survey).mask(mask).build()?)
}

fn main() -> Result<()> {
    let data = match &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        [] => {
            println!("Simulated with D, lambda0, sigma and mu = {TRUTH:?}");
            simulated_survey()?
        }
        [captures, traps] => {
            let files = DataSpec::captures(captures).with_traps(traps, DetectorKind::Proximity);
            Loader::new(&files, Identity::WithinSession).mask(&mask()).load()?
        }
        _ => return Err("usage: thomas [CAPTURES TRAPS]".into()),
    };
    let fit = fit(&data, Tuning::default())?;
    println!("{:<8} {:>9} {:>12} {:>12}", "", "estimate", "SE of log", "MC error");
    for row in &fit.coefficients {
        let [se, mc_se] = [row.se, row.mc_se].map(|value| value.unwrap_or(f64::NAN));
        println!("{:<8} {:>9.3} {se:>12.3} {mc_se:>12.3}", row.name, row.estimate.exp());
    }
    fit.proxies.iter().for_each(|proxy| println!("proxy {} = {:.5}", proxy.name, proxy.value));
    fit.warnings.iter().for_each(|warning| println!("warning: {warning}"));
    Ok(())
}

#[test]
fn the_clusters_are_recovered_and_widen_the_interval_for_density() {
    let (data, mut tuning) = (simulated_survey().unwrap(), Tuning::default());
    (tuning.max_simulations, tuning.variance_simulations) = (60, 400);
    let clustered = fit(&data, tuning.clone()).unwrap();
    assert!(clustered.converged, "{:?}", clustered.warnings);
    for (row, truth) in clustered.coefficients.iter().zip(TRUTH) {
        assert!((row.estimate - truth.ln()).abs() < 3.0 * row.se.unwrap(), "{row:?}");
    }
    tuning.box_size_later = Sizes::All(0.15);
    let independent = Model::new(DetectionFunction::HHN).fit(&data, &tuning, 1).unwrap();
    assert!(clustered.coefficients[0].se.unwrap() > 1.6 * independent.coefficients[0].se.unwrap());
}
