//! Proxies of a survey small enough to work by hand.

use approx::assert_relative_eq;
use cr_data::{Animal, Dataset, Identity, Session, Survey};
use cr_ipsecr::{Model, ProxySet};
use cr_sim::{Detection, DetectionFunction, DetectorKind};

use crate::{grid, quick};

/// Sessions of four occasions. In the first, two animals have 3 and 1 detections; in the second, one has 2.
fn survey(kind: DetectorKind, sessions: usize) -> Dataset {
    let (detectors, mask) = grid();
    let histories: [&[(u32, u32, u32)]; 3] =
        [&[(0, 0, 0), (0, 1, 0), (0, 3, 1)], &[(0, 2, 9)], &[(1, 0, 0), (1, 1, 2)]];
    let animal = |(i, all): (usize, &&[(u32, u32, u32)])| {
        Animal::new(i.to_string(), all.iter().map(|&(j, s, k)| Detection::new(j, s, k)).collect())
    };
    let survey = Survey::builder(Identity::WithinSession)
        .sessions((1..=sessions).map(|j| Session::new(j.to_string(), 4).with_detectors(detectors.clone(), kind)))
        .animals(histories[..=sessions].iter().enumerate().map(animal));
    let tables = (1..=2).map(|j| (0..256).map(|cell| cell % 64 >= 64 - 16 * j).collect()).collect();
    Dataset::builder(survey.build().unwrap())
        .mask(mask)
        .nontarget(if sessions == 2 { tables } else { Vec::new() })
        .build()
        .unwrap()
}

#[track_caller]
fn assert_proxies(data: &Dataset, set: ProxySet, formulas: &[&str], expected: &[(&str, f64)]) {
    let mut tuning = quick();
    (tuning.proxy, tuning.min_boxes, tuning.max_boxes) = (set, 1, 1);
    (tuning.min_simulations, tuning.max_simulations, tuning.variance_simulations) = (1, 1, 0);
    let model =
        formulas.iter().fold(Model::new(DetectionFunction::HHN), |model, text| model.formula(text.parse().unwrap()));
    let proxies = model.fit(data, &tuning, 1).unwrap().proxies;
    assert_eq!(proxies.len(), expected.len());
    for (proxy, (name, value)) in proxies.iter().zip(expected) {
        assert_eq!(proxy.name, *name);
        assert_relative_eq!(proxy.value, value, epsilon = 1e-9);
    }
}

fn cloglog(p: f64) -> f64 {
    (-(1.0 - p).ln()).ln()
}

/// Q is 600 m² on 2 degrees of freedom in the first session, and 1800 m² on 1 in the second.
fn rpsv() -> [f64; 2] {
    [150_f64.sqrt(), 30.0]
}

#[test]
fn constant_parameters_have_summaries() {
    let (n, sigma) = (("logn", 3_f64.ln()), ("logRPSV", rpsv()[0].midpoint(rpsv()[1]).ln()));
    let traps = [n, ("cloglogp", cloglog(0.5)), sigma, ("cloglogNT", cloglog(0.375))];
    assert_proxies(&survey(DetectorKind::Single, 2), ProxySet::Default, &[], &traps);
    let counts = [n, ("logL", 0.5_f64.ln()), sigma, ("logNT", 0.375_f64.ln())];
    assert_proxies(&survey(DetectorKind::Count, 2), ProxySet::Default, &[], &counts);
}

#[test]
fn saturated_regressions_give_each_sessions_mean() {
    let formulas = ["D ~ session", "lambda0 ~ session", "sigma ~ session", "NT ~ session"];
    for (kind, link) in [(DetectorKind::Multi, cloglog as fn(f64) -> f64), (DetectorKind::Count, f64::ln)] {
        let expected = [
            ("D", (4.0_f64 / 64.0).ln()),
            ("D.session2", 0.5_f64.ln()),
            ("p", link(0.5)),
            ("p.session2", 0.0),
            ("sigma", rpsv()[0].ln_1p()),
            ("sigma.session2", rpsv()[1].ln_1p() - rpsv()[0].ln_1p()),
            ("NT", link(0.25)),
            ("NT.session2", link(0.5) - link(0.25)),
        ];
        assert_proxies(&survey(kind, 2), ProxySet::Default, &formulas, &expected);
    }
}

#[test]
fn the_older_set_counts_occasions() {
    let expected = [("logN", 2_f64.ln()), ("cloglogp", cloglog(0.5)), ("logrpsv", rpsv()[0].ln())];
    assert_proxies(&survey(DetectorKind::Proximity, 1), ProxySet::Proxyfn1, &[], &expected);
}
