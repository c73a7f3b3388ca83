use std::ops::ControlFlow;

use cr_ipsecr::{Design, Error, Fit, Model, Sizes, Warning};
use cr_sim::DetectionFunction::HHN;
use cr_sim::DetectorKind::{Capped, Count, Multi, Proximity, Single};
use cr_sim::{DetectionModel, DetectionParameters, Encounter, Interference};

use crate::{curve, quick, single_catch, survey};

#[track_caller]
fn assert_recovers(fit: &Fit, truth: &[(&str, f64)]) {
    assert!(fit.converged && fit.warnings.is_empty(), "{:?}", fit.warnings);
    assert_eq!(fit.coefficients.len(), truth.len());
    for (coefficient, (name, value)) in fit.coefficients.iter().zip(truth) {
        let (se, mc_se) = (coefficient.se.unwrap(), coefficient.mc_se.unwrap());
        assert!(coefficient.name == *name && se < 0.3 && mc_se < 0.15 * se, "{coefficient:?}");
        assert!((coefficient.estimate - value).abs() < 3.0 * se, "{coefficient:?} against {value}");
    }
}

#[test]
fn each_kind_of_interference_is_recovered() {
    let model = curve(0.3, 22.0).with_interference(0.4).unwrap();
    let truth =
        [("D", 15.0), ("lambda0", 0.3), ("sigma", 22.0), ("NT", 0.4)].map(|(name, value)| (name, f64::ln(value)));
    for (kind, interference) in [
        (Capped, Interference::Exclusive),
        (Count, Interference::Truncated),
        (Proximity, Interference::Erased),
        (Single, Interference::Independent),
    ] {
        let data = survey(kind, &[|_| 15.0], &model, Some(interference));
        assert_recovers(&Model::new(HHN).interference(interference).fit(&data, &quick(), 1).unwrap(), &truth);
    }
}

#[test]
fn a_gradient_over_two_sessions_is_recovered_by_a_fraction() {
    // The mask's x has mean 105 m and SD 103.9 m.
    let densities: [fn(f64) -> f64; 2] =
        [|x| 8.0 * (0.4 * (x - 105.0) / 103.9).exp(), |x| 16.0 * (0.4 * (x - 105.0) / 103.9).exp()];
    let mut tuning = quick();
    tuning.design = Design::Fractional;
    let model = Model::new(HHN).formula("D ~ x + session".parse().unwrap()).fixed("sigma", 22.0);
    let fit = model.fit(&survey(Multi, &densities, &curve(0.3, 22.0), None), &tuning, 1).unwrap();
    assert_recovers(&fit, &[("D", 8_f64.ln()), ("D.x", 0.4), ("D.session2", 2_f64.ln()), ("lambda0", 0.3_f64.ln())]);
}

struct WiderInTheEast;

impl DetectionModel for WiderInTheEast {
    fn hazard(&self, encounter: &Encounter<'_>, distance: f64) -> f64 {
        let sigma = 20.0 * (0.3 * (encounter.animal.centre.x - 105.0) / 103.9).exp();
        HHN.hazard(distance, &DetectionParameters { intercept: 0.3, sigma, shape: 0.0 })
    }
}

#[test]
fn detection_that_varies_with_location_is_recovered() {
    let model = Model::new(HHN).formula("sigma ~ x".parse().unwrap());
    let fit = model.fit(&survey(Proximity, &[|_| 15.0], &WiderInTheEast, None), &quick(), 1).unwrap();
    assert_recovers(&fit, &[("D", 15_f64.ln()), ("lambda0", 0.3_f64.ln()), ("sigma", 20_f64.ln()), ("sigma.x", 0.3)]);
}

#[test]
fn the_thread_count_changes_no_bit_and_the_seed_only_the_monte_carlo_error() {
    let data = single_catch();
    let fit = |threads, seed| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| Model::new(HHN).fit(&data, &quick(), seed).unwrap())
    };
    let (one, other) = (fit(1, 1), fit(2, 2));
    assert_eq!(one, fit(3, 1));
    assert_recovers(&one, &[("D", 10_f64.ln()), ("lambda0", 0.3_f64.ln()), ("sigma", 22_f64.ln())]);
    for (a, b) in one.coefficients.iter().zip(&other.coefficients) {
        assert!(a.estimate != b.estimate && (a.estimate - b.estimate).abs() < 5.0 * a.mc_se.unwrap());
    }
}

#[test]
fn a_fixed_number_of_animals_has_the_smaller_variance() {
    let se = |fixed| {
        Model::new(HHN).fixed_number(fixed).fit(&single_catch(), &quick(), 1).unwrap().coefficients[0].se.unwrap()
    };
    assert!(se(true) < 0.85 * se(false));
}

#[test]
fn a_sampler_and_proxy_of_the_callers_own_are_used() {
    // Half the animals shun traps, so the density must be twice that of those that do not.
    let model = Model::new(HHN).fixed("lambda0", 0.3).fixed("sigma", 22.0).start("D", 18.0).without_standard_proxies();
    let model = model.proxies(&["root"], |catches| vec![(catches[0].animals().count() as f64).sqrt()]);
    let shy = model.clone().sampler(|at, alive, stream| at.sample(&alive[..alive.len() / 2], stream));
    let [plain, shy] =
        [model, shy].map(|model| model.fit(&single_catch(), &quick(), 1).unwrap().coefficients[0].estimate);
    assert!((shy - plain - 2_f64.ln()).abs() < 0.04, "{shy} and {plain}");
}

#[test]
fn failed_simulations_are_counted() {
    let model = Model::new(HHN)
        .population(|at, stream| Ok(if stream.chance(0.3) { Vec::new() } else { at.process().draw(stream) }));
    let fit = model.fit(&single_catch(), &quick(), 1).unwrap();
    let [Warning::FailedSimulations { failed, retried, total, ref cause }] = fit.warnings[..] else {
        panic!("{fit:?}")
    };
    assert!((failed as f64 / total as f64 - 0.09).abs() < 0.03 && (retried as f64 / total as f64 - 0.21).abs() < 0.05);
    assert!(
        fit.converged
            && cause.contains("logn")
            && fit.boxes.iter().all(|b| b.failed > 0 && b.failed + b.simulations == 440)
    );
}

#[test]
fn a_search_that_fails_says_so_and_has_no_variances() {
    let (mut small, mut narrow) = (quick(), quick());
    small.max_population = 10.0;
    (narrow.max_boxes, narrow.min_boxes, narrow.box_size_first) = (1, 1, Sizes::All(0.1));
    for (tuning, warning) in [(small, Warning::NoPlane), (narrow, Warning::OutOfBoxes)] {
        let fit = Model::new(HHN).start("D", 20.0).fit(&single_catch(), &tuning, 1).unwrap();
        assert!(!fit.converged && fit.covariance.is_none() && fit.warnings[0] == warning, "{fit:?}");
    }
}

#[test]
fn progress_can_cancel() {
    let outcome = Model::new(HHN).fit_with_progress(&single_catch(), &quick(), 1, |_| ControlFlow::Break(()));
    assert!(matches!(outcome, Err(Error::Cancelled)));
}
