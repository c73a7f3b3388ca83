//! The spatial simulators against the spatial likelihoods.

use super::fitted::assert_scores_vanish;
use super::scenarios::assert_recovered;
use super::survey;

const CLOSED: &str = r#"
    [survey]
    grid = { nx = 6, ny = 6, spacing = 30 }
    detector = "proximity"
    occasions = 4
    [mask]
    buffer = 70
    spacing = 14.5
    shape = "traprect"
    [habitat]
    cover.range = 50
    [population.covariates]
    sex = { F = 0.6, M = 0.4 }
    [truth]
    D = 25
    lambda0 = 0.3
    sigma = 20
"#;

fn open() -> String {
    CLOSED
        .replace("occasions = 4", "occasions = 2\nintervals = [0.5, 2, 1]")
        .replace("D = 25", "D = 16\nphi = 0.7\nf = 0.3")
}

fn moving(scenario: &str) -> String {
    format!("{scenario}'move.a' = 18\n[turnover]\nkernel = 'BVN'\n")
}

fn sighted(design: &str) -> String {
    format!("{}pID = 0.8\n[sightings]\n{design}\n", CLOSED.replace("proximity", "count"))
}

#[track_caller]
fn check(scenario: &str, models: &[&str]) {
    for model in models {
        let fit = survey(&format!("{scenario}\n[model]\n{}", model.replace("; ", "\n")))
            .fit()
            .unwrap_or_else(|error| panic!("{model}: {error}"));
        assert_scores_vanish(&fit, 50);
    }
}

#[test]
fn closed_fits_are_simulated_as_their_likelihoods_say() {
    check(
        CLOSED,
        &[
            "type = 'closed'; formulas = ['D ~ cover + x', 'lambda0 ~ bk + t']; distribution = 'binomial'",
            "type = 'closed'; class_covariate = 'sex'; formulas = ['sigma ~ sex', 'g0 ~ B']; detectfn = 'HR'",
        ],
    );
    let traps = CLOSED.replace("\"proximity\"", "'single'\nsessions = 2");
    check(
        &traps,
        &["type = 'closedCL'; formulas = ['sigma ~ sex', 'lambda0 ~ session']; multi_catch = 'multinomial-logit'"],
    );
    check(&traps, &["type = 'closed'; detectfn = 'HN'; multi_catch = 'multinomial-logit'"]);
    check(
        &CLOSED.replace("\"proximity\"", "'count'\nbinomial_size = 3"),
        &["type = 'closed'; binomial_size = 3; detectfn = 'HEX'"],
    );
}

#[test]
fn landscape_fits_are_simulated_as_their_likelihoods_say() {
    let rough = format!("{CLOSED}formulas = 'cost ~ cover'\ncoefficients = {{ 'cost.cover' = 0.5 }}");
    check(&rough, &["type = 'closed'; formulas = 'cost ~ cover'; cost = {}"]);
    let collared = format!("{CLOSED}[telemetry]\ncollars = 8\nfixes = 10");
    check(&collared, &["type = 'closed'; formulas = 'lambda0 ~ cover'; telemetry.resource_selection = true"]);
}

#[test]
fn mark_resight_fits_are_simulated_as_their_likelihoods_say() {
    check(&sighted("marking_occasions = [1, 3]"), &["type = 'closed'"]);
    check(&sighted("marked = 60"), &["type = 'closed'"]);
    check(&sighted("marked = 60\nknown = false"), &["type = 'closed'"]);
}

#[test]
fn only_marking_occasions_have_losses() {
    let first = survey(&sighted("marking_occasions = [1]").replace("occasions = 4", "occasions = 4\nlosses = 0.5"));
    let again = cr_fit::simulate::Simulator::from_fit(&first.fit().unwrap()).unwrap().simulate(1, 0).unwrap();
    for animals in [&first, &again].map(|own| own.data().survey().animals()) {
        let lost: Vec<_> = animals.iter().filter(|animal| animal.is_lost()).collect();
        assert!(lost.iter().flat_map(|animal| animal.detections()).all(|detection| detection.occasion == 0));
        assert!((lost.len() as f64 / animals.len() as f64 - 0.5).abs() < 0.25);
    }
}

#[test]
fn open_fits_are_simulated_as_their_likelihoods_say() {
    check(
        &open(),
        &[
            "type = 'JSSAsecrf'; formulas = ['superD ~ cover', 'lambda0 ~ bksession']",
            "type = 'PLBsecrl'; formulas = ['phi ~ sex', 'lambda0 ~ B']",
            "type = 'JSSAsecrB'; formulas = 'BD ~ cover + t'",
            "type = 'CJSsecr'",
        ],
    );
}

#[test]
fn moving_fits_are_simulated_as_their_likelihoods_say() {
    check(
        &moving(&open()),
        &[
            "type = 'JSSAsecrf'; formulas = 'settle ~ cover'; movement = { kernel = 'BVN', radius = 4, brownian = true }",
            "type = 'PLBsecrf'; movement = { kernel = 'BVE', radius = 3, edge = 'none' }",
            "type = 'CJSsecr'; movement = { kernel = 'UNIzi', radius = 3, edge = 'wrap' }",
        ],
    );
}

#[test]
fn closed_truths_are_recovered_from_the_files() {
    let effects = "formulas = ['D ~ cover', 'lambda0 ~ bk']\ncoefficients = { 'D.cover' = 0.5, 'lambda0.bkTRUE' = 1 }";
    assert_recovered(&format!(
        "{}{effects}",
        CLOSED.replace("D = 25", "D = [20, 40]").replace("occasions = 4", "occasions = [4, 3]")
    ));
    assert_recovered(&format!(
        "{CLOSED}formulas = ['cost ~ cover', 'sigma ~ sex']\ncoefficients = {{ 'cost.cover' = 0.6, 'sigma.sexM' = 0.2 }}"
    ));
    let selection = "formulas = 'lambda0 ~ cover'\ncoefficients = { 'lambda0.cover' = 0.7 }";
    assert_recovered(&format!("{CLOSED}{selection}\n[telemetry]\ncollars = 10\nfixes = 30\nresource_selection = true"));
    assert_recovered(&format!(
        "{}[model]\ntype = 'closed'\nsightings = {{ marking_occasions = [], chat = 'simulate' }}",
        sighted("mark_chance = 0.6")
    ));
}

#[test]
fn moving_truths_are_recovered_from_the_files() {
    assert_recovered(&moving(&open()));
    let patchy = format!("{}formulas = 'D ~ cover'\ncoefficients = {{ 'D.cover' = 0.7 }}\n", open());
    let fit = survey(&patchy).fit().unwrap();
    let slope = fit.coefficients().iter().find(|own| own.name == "superD.cover").unwrap().value;
    assert!(slope.lcl > Some(0.2) && (slope.estimate.unwrap() - 0.7).abs() < 3.5 * slope.se.unwrap(), "{slope:?}");
    assert_recovered(&moving(&format!(
        "{}formulas = 'move.a ~ sex'\ncoefficients = {{ 'move.a.sexM' = -0.5 }}\n",
        open()
    )));
}
