use cr_fit::Fit;
use cr_fit::bootstrap::{Bootstrap, Resampling, Summary};
use cr_fit::study::Runner;

use super::{VOLES, mean, simulator, survey};

fn run(fit: &Fit, resampling: Resampling, replicates: usize) -> Summary {
    Runner::new().run(&Bootstrap::new(fit, resampling, replicates).unwrap()).unwrap()
}

#[test]
fn both_bootstraps_agree_with_the_curvature_of_a_true_model() {
    for model in ["type = 'CJS'", "type = 'PLBf'", "type = 'JSSAf', distribution = 'binomial'"] {
        let fit = survey(&format!("{}model = {{ {model} }}", VOLES.replace("300", "150"))).fit().unwrap();
        for resampling in [Resampling::Parametric, Resampling::Animal] {
            let summary = run(&fit, resampling, 100);
            assert!(summary.failures.count == 0 && summary.tests.is_empty() == (resampling == Resampling::Animal));
            for row in summary.real.iter().chain(summary.derived.iter().filter(|row| row.quantity == "superN")) {
                let ratio = row.se.unwrap().value / row.model_se.unwrap();
                assert!(
                    (ratio - 1.0).abs() < 0.28 && row.lcl < Some(row.estimate) && Some(row.estimate) < row.ucl,
                    "{model}: {row:?}"
                );
            }
        }
    }
}

#[test]
fn c_hat_is_near_1_for_a_true_model_and_near_3_for_animals_in_threes() {
    let simulator = simulator(&format!("{}model.type = 'CJS'", VOLES.replace("300", "600")));
    let c_hat = |replicate, copies| {
        let model = simulator.simulate(1, replicate).unwrap().model().unwrap();
        let survey = model.data().survey();
        let fit = model
            .with_data(survey.select((0..survey.animals().len()).map(|row| (row, copies))).unwrap())
            .unwrap()
            .fit()
            .unwrap();
        run(&fit, Resampling::Parametric, 6).c_hat.unwrap().value
    };
    for copies in [1, 3] {
        let (found, se) = mean((0..8).map(|replicate| c_hat(replicate, copies) / f64::from(copies)));
        assert!((found - 1.0).abs() < 3.5 * se && se < 0.2, "{found} (SE {se}) of {copies}");
    }
}

#[test]
fn the_test_of_fit_finds_unmodelled_heterogeneity() {
    let scenario = r#"
        survey = { sessions = 5, occasions = 3 }
        population.covariates.kind = { shy = 0.5, bold = 0.5 }
        truth = { N = 200, phi = 0.8, lambda = 1, p = 0.6, formulas = "p ~ kind", coefficients = { "p.kindshy" = -2 } }
    "#;
    let p = |formulas: &str| {
        let fit = survey(&format!("{scenario}model = {{ type = 'PLBf', formulas = [{formulas}] }}")).fit().unwrap();
        run(&fit, Resampling::Parametric, 49)
            .tests
            .iter()
            .find(|test| test.statistic == "detection_dispersion")
            .unwrap()
            .p
            .value
    };
    assert!(p("") == 0.02 && p("'p ~ kind'") > 0.05);
}

#[test]
fn confounded_parameters_get_no_bootstrap_error() {
    let fit = survey(&format!("{VOLES}model = {{ type = 'CJS', formulas = ['phi ~ t', 'p ~ t'] }}")).fit().unwrap();
    let summary = run(&fit, Resampling::Animal, 10);
    let lacking: Vec<_> = summary.real.iter().filter(|row| row.se.is_none()).map(|row| row.quantity.as_str()).collect();
    assert_eq!(lacking, ["p[session=5]", "phi[session=4]"]);
}
