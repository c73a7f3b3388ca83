//! Searches that meet a plateau or a wall.

use approx::assert_abs_diff_eq;
use cr_fit::cr_nonspatial::Distribution;
use cr_fit::data::Survey;
use cr_fit::formula::Link;
use cr_fit::{FitOptions, Model};

use crate::open_data::{fit, model, simulated, spec};

#[test]
fn the_search_finds_its_way_off_the_floor_of_lambda() {
    // An early step takes one lambda below phi, where the likelihood does not depend on it.
    let histories = [
        ("0001", 40),
        ("0010", 24),
        ("0011", 17),
        ("0100", 17),
        ("0101", 1),
        ("0110", 8),
        ("0111", 6),
        ("1000", 108),
        ("1001", 1),
        ("1010", 3),
        ("1100", 28),
        ("1101", 1),
        ("1110", 17),
        ("1111", 6),
    ];
    let survey = Survey::from_histories(histories).unwrap().build().unwrap();
    let [growth, recruits] =
        [("JSSAl", "lambda ~ t"), ("JSSAf", "f ~ t")].map(|(name, formula)| fit(name, &["phi ~ t", formula], &survey));
    assert_abs_diff_eq!(growth.loglik().unwrap(), recruits.loglik().unwrap(), epsilon = 1e-4);
}

fn robust(seed: u64) -> Survey {
    simulated(seed, 400, &[3; 5], &[0.5, 2.0, 1.0, 2.0], 0.0)
}

#[test]
fn the_search_returns_from_far_out_on_a_plateau() {
    let survey = robust(1);
    let plateaus: [(_, _, &[(&str, f64)]); 3] = [
        ("JSSAf", "f ~ t", &[("phi.t3", 43.0)]),
        ("JSSAb", "b ~ t", &[("b", -25.0), ("b.t3", 8.0), ("b.t4", 5.0)]),
        ("JSSAB", "BN ~ t", &[("phi.t2", 38.0), ("BN.t3", -22.0), ("BN.t4", -30.0)]),
    ];
    for ((name, formula, far), variances) in plateaus.into_iter().flat_map(|case| [(case, true), (case, false)]) {
        let (model, mut options) = (model(name, &["phi ~ t", formula], &survey), FitOptions::default());
        options.start_coefficients = far.iter().map(|&(name, value)| (name.to_owned(), value)).collect();
        options.variances = variances;
        let [lost, usual] = [model.fit_with(&options), model.fit()].map(|fit| fit.unwrap().loglik().unwrap());
        assert!((lost - usual).abs() < 1e-3, "{name}, variances {variances}: {lost} against {usual}");
    }
}

#[test]
fn a_link_with_walls_reaches_the_maximum_of_the_default_link() {
    // With these histories, an early step takes survival against its wall.
    let counts = [61, 30, 8, 10, 4, 3, 3, 15, 2, 5, 1, 6, 2, 3, 1];
    let histories = (1..).zip(counts).map(|(history, count)| (format!("{history:04b}"), count));
    let blocked = Survey::from_histories(histories).unwrap().build().unwrap();
    for survey in [blocked, robust(0), robust(1)] {
        let spec = spec("JSSAf", &["phi ~ t", "f ~ t"]);
        let usual = Model::new(spec.clone(), survey.clone()).unwrap().fit().unwrap();
        for (parameter, link) in [("phi", Link::Identity), ("phi", Link::Log), ("f", Link::Identity)] {
            let walled = Model::new(spec.clone().link(parameter, link), survey.clone()).unwrap().fit().unwrap();
            assert_abs_diff_eq!(walled.loglik().unwrap(), usual.loglik().unwrap(), epsilon = 1e-3);
            let is_explained = walled.warnings().iter().any(|warning| warning.message().contains("default link"));
            assert_eq!(walled.converged(), Some(!is_explained), "{parameter} {link}");
        }
    }
}

#[test]
fn a_search_slides_along_the_number_caught() {
    let histories = [("1111", 14), ("1100", 9), ("1000", 16), ("0110", 5), ("0100", 8), ("1011", 1), ("0011", 2)];
    let survey = Survey::from_histories(histories).unwrap().build().unwrap();
    let [entrants, shares] = [("JSSAB", "BN ~ t"), ("JSSAb", "b ~ t")].map(|(name, formula)| {
        let mut spec = spec(name, &["phi ~ t", formula]);
        spec.distribution = Distribution::Binomial;
        Model::new(spec, survey.clone()).unwrap().fit().unwrap().loglik().unwrap()
    });
    assert_abs_diff_eq!(entrants, shares, epsilon = 2e-3);
}

#[test]
fn both_values_on_a_ridge_are_confounded_even_if_the_search_reaches_its_end() {
    let model = model("CJS", &["phi ~ t", "p ~ t"], &crate::open_data::dippers());
    for (name, value) in [("phi.t6", 5.0), ("phi.t6", 20.0), ("p.t7", 20.0)] {
        let mut options = FitOptions::default();
        options.start_coefficients.insert(name.to_owned(), value);
        let fit = model.fit_with(&options).unwrap();
        let found = fit.identifiability().unwrap();
        assert_eq!(
            (found.estimable, &found.confounded[..]),
            (11, &["p[session=7]", "phi[session=6]"].map(String::from)[..])
        );
    }
}

#[test]
fn the_last_survival_and_capture_of_a_small_survey_never_get_errors() {
    for seed in 0..60 {
        let fit = fit("CJS", &["phi ~ t", "p ~ t"], &simulated(seed, 60, &[1; 5], &[1.0; 4], 0.0));
        let [p, phi] = [("p", 5), ("phi", 4)].map(|(name, at)| fit.estimates(name).unwrap().in_session(at).unwrap());
        assert_eq!((p.se, phi.se), (None, None), "seed {seed}");
    }
}
