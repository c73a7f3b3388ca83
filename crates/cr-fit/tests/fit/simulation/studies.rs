use approx::assert_relative_eq;
use cr_fit::study::{Runner, Study, Summary};

use super::{VOLES, mean, simulator};

fn run(study: &str) -> Summary {
    Runner::new().run(&Study::parse(study, "study.toml").unwrap()).unwrap()
}

#[test]
fn a_summary_is_that_of_the_replicates_fitted_one_by_one() {
    let summary = run(&format!("{VOLES}seed = 4\nstudy = {{ replicates = 30, check_starts = true }}"));
    let phi = |replicate| simulator(VOLES).simulate(4, replicate).unwrap().fit().unwrap().estimate("phi").unwrap();
    let all: Vec<_> = (0..30).map(phi).collect();
    let errors = || all.iter().map(|phi| phi.estimate.unwrap() - 0.7);
    let (cell, (bias, bias_se), (mse, mse_se)) =
        (&summary.cells[0], mean(errors()), mean(errors().map(|error| error * error)));
    assert_eq!(
        cell.quantities.iter().map(|row| row.quantity.as_str()).collect::<Vec<_>>(),
        ["p", "phi", "lambda", "superN"]
    );
    let found = cell.quantity("phi").unwrap();
    for (measure, value, se) in [
        (found.bias, bias, bias_se),
        (found.relative_bias, bias / 0.7, bias_se / 0.7),
        (found.rmse, mse.sqrt(), mse_se / 2.0 / mse.sqrt()),
    ] {
        assert_relative_eq!(measure.unwrap().value, value, max_relative = 1e-9);
        assert_relative_eq!(measure.unwrap().mc_se.unwrap(), se, max_relative = 1e-9);
    }
    let covered = all.iter().filter(|phi| phi.lcl <= Some(0.7) && Some(0.7) <= phi.ucl).count();
    assert_eq!(found.coverage.unwrap().value, covered as f64 / 30.0);
    assert_eq!((cell.failures.count, cell.reached_maximum.unwrap().value, found.truth), (0, 1.0, 0.7));
}

#[test]
fn a_search_cut_short_is_a_failure_and_misses_the_maximum() {
    let models = "models = { hasty = { type = 'JSSAl', fit = { max_iterations = 1, start = { phi = 0.1, p = 0.05 } } }, cjs.type = 'CJS' }";
    let summary = run(&format!("{VOLES}study = {{ replicates = 5, check_starts = true }}\n{models}"));
    let [hasty, cjs] = &summary.cells[..] else { panic!("{summary:?}") };
    assert!(hasty.quantities.is_empty() && hasty.reached_maximum.unwrap().value == 0.0 && cjs.failures.count == 0);
    assert_eq!(hasty.failures.causes["the fit did not converge"], 5);
}

#[test]
fn a_row_has_a_truth_only_where_the_model_estimates_one() {
    let summary = run(r#"
        study.replicates = 2
        survey.sessions = 4
        population.covariates.sex = { F = 0.5, M = 0.5 }
        truth = { N = 400, phi = [0.6, 0.7, 0.8], lambda = 1, p = 0.5, formulas = "p ~ sex", coefficients = { "p.sexM" = 1 } }
        models = { flat.type = "CJS", right = { type = "CJS", formulas = ["phi ~ t", "p ~ sex"] } }
    "#);
    let truths = |cell: usize| {
        summary.cells[cell]
            .quantities
            .iter()
            .map(|row| format!("{} {:.3}", row.quantity, row.truth))
            .collect::<Vec<_>>()
    };
    let phi = ["phi[session=1] 0.600", "phi[session=2] 0.700", "phi[session=3] 0.800"];
    assert_eq!(truths(0), phi);
    assert_eq!(truths(1), [&["p[sex=F] 0.500", "p[sex=M] 0.731"][..], &phi, &["p.sexM 1.000"]].concat());
}

#[test]
fn a_derived_value_is_given_once_if_it_is_the_same_in_every_session() {
    let summary = run(&format!("{VOLES}study = {{ replicates = 2, quantities = ['f', 'b'] }}"));
    let names: Vec<_> = summary.cells[0].quantities.iter().map(|row| row.quantity.as_str()).collect();
    assert_eq!((&names[..3], names.len()), (&["f", "b[session=1]", "b[session=2]"][..], 6));
}

#[test]
fn faults_are_found_before_any_replicate_runs() {
    for (more, words) in [
        ("scenarios.bad.truth.p = 2", &["scenario `bad`", "`p`"][..]),
        ("scenarios.bad.survey.sesions = 2", &["line 4", "`sessions`"]),
        ("scenarios.bad.seed = 2", &["`seed`"]),
        ("models.m = { type = 'CJS', formulas = ['phi ~ sex'] }", &["model `m`", "`sex`"]),
        ("models.m = { type = 'CJS', formula = [] }", &["model `m`", "`formulas`"]),
        ("study.quantities = ['phii']", &["line 4", "`phii`"]),
        ("study.replicates = 0", &["`replicates`"]),
    ] {
        let message = Study::parse(&format!("{VOLES}{more}"), "s.toml").expect_err(more).to_string();
        assert!(words.iter().all(|word| message.contains(word)), "{more}: {message}");
    }
}

const GRID: &str = "
    survey = { grid = { nx = 6, ny = 6, spacing = 25 }, occasions = 3 }
    mask = { buffer = 60, spacing = 15 }
    habitat.cover.range = 60
    study.replicates = 6
";

/// The quantities of each model, after checking that none is far from its true value.
fn unbiased(study: &str) -> Vec<String> {
    let names = |cell: &cr_fit::study::Cell| {
        for row in &cell.quantities {
            let (bias, relative) = (row.bias.unwrap(), row.relative_bias.unwrap().value);
            assert!(relative.abs() < 0.15 || bias.value.abs() < 3.0 * bias.mc_se.unwrap(), "{row:?}");
        }
        cell.quantities.iter().map(|row| row.quantity.as_str()).collect::<Vec<_>>().join(" ")
    };
    run(study).cells.iter().map(names).collect()
}

#[test]
fn a_surface_of_an_open_population_is_that_of_its_superpopulation() {
    let truth = "D = 50, phi = 0.7, lambda = 1.2, lambda0 = 0.3, sigma = 18, formulas = 'D ~ cover'";
    let open = GRID.replace("occasions = 3", "occasions = 3, sessions = 3");
    let found = unbiased(&format!("{open}truth = {{ {truth}, coefficients = {{ 'D.cover' = 0.8 }} }}"));
    assert_eq!(found, ["lambda0 phi lambda superD sigma superD.cover"]);
}

#[test]
fn what_depends_on_the_mask_has_no_true_value_on_another() {
    let study = format!(
        "{GRID}study.quantities = ['D', 'D.x', 'expected_N', 'sigma']
        truth = {{ D = 60, lambda0 = 0.3, sigma = 18, formulas = 'D ~ x', coefficients = {{ 'D.x' = 0.6 }} }}
        models.same = {{ type = 'closed', formulas = 'D ~ x' }}
        models.wide = {{ type = 'closed', formulas = 'D ~ x', mask = {{ buffer = 150, spacing = 15 }} }}"
    );
    assert_eq!(unbiased(&study), ["D D.x expected_N sigma", "sigma"]);
    let written = serde_json::to_value(simulator(&study).truth()).unwrap();
    assert_relative_eq!(written["values"]["D"][0]["value"].as_f64().unwrap(), 60.0, max_relative = 1e-9);
}

#[test]
fn a_name_with_another_meaning_is_not_compared() {
    let robust = VOLES.replace("sessions = 5", "sessions = 5, occasions = 2");
    assert_eq!(unbiased(&format!("{robust}study.replicates = 6\nmodel.type = 'Pradel'")), ["phi lambda"]);
    let open = GRID.replace("occasions = 3", "occasions = 3, intervals = [4, 4]");
    let truth = "D = 40, phi = 0.9, lambda = 1, lambda0 = 0.4, sigma = 18, 'move.a' = 20";
    let brownian = format!(
        "{open}study.quantities = ['phi', 'move.a']\ntruth = {{ {truth} }}\nturnover.kernel = 'BVN'
        model = {{ type = 'PLBsecrl', movement = {{ kernel = 'BVN', radius = 5, brownian = true }} }}"
    );
    assert_eq!(unbiased(&brownian), ["phi"]);
    let uniform = simulator(&format!("{open}truth = {{ {truth}, 'move.b' = 0.3 }}\nturnover.kernel = 'UNIzi'"));
    let written = serde_json::to_value(uniform.truth()).unwrap();
    assert_eq!((&written["values"]["move.a"][0]["value"], written["values"].get("move.b")), (&0.3.into(), None));
}

#[test]
fn the_matching_model_knows_where_animals_were_marked() {
    let sighted = GRID.replace("occasions = 3", "occasions = 4, detector = 'count'");
    let rest = "truth = { D = 60, lambda0 = 0.3, sigma = 18 }\nsightings = { marked = 60, marking_buffer = 0 }";
    assert_eq!(unbiased(&format!("{sighted}{rest}")), ["D lambda0 sigma"]);
}

#[test]
fn a_closed_type_joins_the_sessions_of_an_open_population() {
    let open = GRID.replace("occasions = 3", "occasions = 3, sessions = 2");
    let rest = "truth = { D = 40, phi = 0.99, lambda = 1, lambda0 = 0.3, sigma = 18 }\nmodel.type = 'secrD'";
    assert_eq!(unbiased(&format!("{open}{rest}")), ["lambda0 superD sigma"]);
}
