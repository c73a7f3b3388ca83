//! Comparison, against the published deviances of the dippers and arithmetic done here.

use approx::assert_abs_diff_eq;
use cr_fit::data::{Column, Covariates};
use cr_fit::{Candidate, CompareOptions, Comparison, Error, FitOptions};

use crate::open_data::{dippers, fit, model, simulated};

const MODELS: [(&str, &[&str], f64, f64); 4] = [
    ("flood", &["phi ~ flood"], 660.103, 3.0),
    ("constant", &[], 666.838, 2.0),
    ("phi by year", &["phi ~ t"], 659.730, 7.0),
    ("both by year", &["phi ~ t", "p ~ t"], 656.950, 12.0),
];

fn candidates() -> Vec<Candidate> {
    let entry = |&(name, formulas, ..): &(&str, &[&str], f64, f64)| {
        (name.to_owned(), model("CJS", formulas, &dippers()), FitOptions::default())
    };
    Candidate::fit_all(MODELS.iter().rev().map(entry).collect()).unwrap()
}

#[test]
fn criteria_and_weights_follow_from_the_deviances() {
    let mut options = CompareOptions::default();
    (options.c_hat, options.small_sample) = (Some(1.2), true);
    let comparison = Comparison::new(&candidates(), &options).unwrap();
    let qaicc = MODELS.map(|(_, _, deviance, k)| deviance / 1.2 + 2.0 * (k + 1.0) * 426.0 / (426.0 - k - 2.0));
    let total: f64 = qaicc.iter().map(|value| (0.5 * (qaicc[0] - value)).exp()).sum();
    assert_eq!(comparison.criterion, "QAICc");
    for ((line, (name, _, deviance, k)), expected) in comparison.models.iter().zip(MODELS).zip(qaicc) {
        assert_eq!(line.name, name);
        assert_abs_diff_eq!(line.aic, deviance + 2.0 * k, epsilon = 2e-3);
        assert_abs_diff_eq!(line.qaicc.unwrap(), expected, epsilon = 2e-3);
        assert_abs_diff_eq!(line.weight, (0.5 * (qaicc[0] - expected)).exp() / total, epsilon = 1e-3);
    }
    options = CompareOptions::default();
    options.count_estimable = true;
    assert_abs_diff_eq!(
        Comparison::new(&candidates(), &options).unwrap().models[3].aic,
        656.950 + 22.0,
        epsilon = 2e-3
    );
}

#[test]
fn nested_models_are_found_and_tested() {
    let comparison = Comparison::new(&candidates(), &CompareOptions::default()).unwrap();
    let test = |reduced: &str, general: &str| {
        comparison.tests.iter().find(|test| test.reduced == reduced && test.general == general).unwrap()
    };
    assert_eq!(
        (comparison.tests.len(), test("flood", "phi by year").df, test("phi by year", "both by year").df),
        (6, 4, 4)
    );
    assert_abs_diff_eq!(test("constant", "flood").statistic, 6.735, epsilon = 2e-3);
    assert_abs_diff_eq!(test("constant", "flood").p, 0.00945, epsilon = 2e-5);

    let survey = simulated(1, 300, &[1; 5], &[1.0; 4], 0.0);
    let apart = ["phi ~ mass", "phi ~ t + sex", "phi ~ t + mass:sex"]
        .map(|formula| Candidate::new(formula, fit("CJS", &[formula], &survey)));
    let tests = Comparison::new(&apart, &CompareOptions::default()).unwrap().tests;
    assert_eq!(
        tests.iter().map(|test| (&*test.reduced, &*test.general)).collect::<Vec<_>>(),
        [("phi ~ mass", "phi ~ t + mass:sex")]
    );
}

#[test]
fn averages_carry_the_spread_between_models() {
    let candidates = candidates().split_off(2);
    let comparison = Comparison::new(&candidates, &CompareOptions::default()).unwrap();
    let weight = 1.0 / (1.0 + (-0.5_f64 * (670.838 - 666.103)).exp());
    let [constant, flood] = [0, 1].map(|index| candidates[index].fit().unwrap());
    let [a, b] = [flood, constant].map(|fit| fit.estimates("phi").unwrap().in_session(2).unwrap());
    let mean = weight * a.estimate.unwrap() + (1.0 - weight) * b.estimate.unwrap();
    let error = |value: cr_fit::Estimate| value.se.unwrap().hypot(value.estimate.unwrap() - mean);
    let averaged = comparison.real.iter().find(|table| table.name == "phi").unwrap().rows[1].average.value;
    assert_abs_diff_eq!(averaged.estimate.unwrap(), mean, epsilon = 1e-5);
    assert_abs_diff_eq!(averaged.se.unwrap(), weight * error(a) + (1.0 - weight) * error(b), epsilon = 1e-5);
    assert!(averaged.lcl.unwrap() < a.lcl.unwrap() + 0.01 && averaged.ucl.unwrap() > a.ucl.unwrap());

    let slope = comparison.coefficients.iter().find(|row| row.name == "phi.flood").unwrap();
    assert_abs_diff_eq!(slope.shrunk_estimate.unwrap(), weight * flood.coefficient_values()[2], epsilon = 1e-4);
    assert_abs_diff_eq!(comparison.terms[0].importance, weight, epsilon = 1e-4);
}

#[test]
fn rows_by_different_factors_are_averaged_over_all_their_combinations() {
    let survey = simulated(2, 300, &[2; 3], &[1.0; 2], 0.0);
    let candidates =
        ["p ~ sex", "p ~ bsession"].map(|formula| Candidate::new(formula, fit("CJS", &[formula], &survey)));
    assert_eq!(Comparison::new(&candidates, &CompareOptions::default()).unwrap().real[0].rows.len(), 3 * 2 * 2);
}

#[test]
fn other_data_and_other_likelihoods_are_refused() {
    let [survey, other] = [3, 4].map(|seed| simulated(seed, 100, &[1; 4], &[1.0; 3], 0.0));
    let compare = |first: &str, second: &str, data| {
        let candidates = [Candidate::new("a", fit(first, &[], &survey)), Candidate::new("b", fit(second, &[], data))];
        Comparison::new(&candidates, &CompareOptions::default())
    };
    for (first, second, data) in [("CJS", "CJS", &other), ("CJS", "PLBf", &survey), ("PLBf", "JSSAf", &survey)] {
        assert!(matches!(compare(first, second, data), Err(Error::Incomparable { .. })));
    }
    assert!(compare("PLBf", "PLBb", &survey).is_ok());
}

#[test]
fn one_failure_does_not_lose_the_rest() {
    let (mut hasty, mut impossible) = (FitOptions::default(), FitOptions::default());
    hasty.max_iterations = Some(1);
    impossible.start_coefficients.insert("phi".into(), -1e4);
    let entries = [("good", FitOptions::default()), ("hasty", hasty), ("impossible", impossible)];
    let models = entries.map(|(name, options)| (name.to_owned(), model("CJS", &["phi ~ t"], &dippers()), options));
    let comparison = Comparison::new(&Candidate::fit_all(models.into()).unwrap(), &CompareOptions::default()).unwrap();
    assert_eq!((comparison.models.len(), comparison.models[0].weight, comparison.failed.len()), (1, 1.0, 2));
}

#[test]
fn a_covariate_with_other_values_under_one_name_does_not_nest() {
    let moved = Covariates::from_columns([Column::numeric("flood", [1.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0])]).unwrap();
    let other = dippers().into_builder().session_covariates(moved).build().unwrap();
    for (survey, tests) in [(dippers(), 1), (other, 0)] {
        let small = Candidate::new("small", fit("CJS", &["phi ~ flood"], &dippers()));
        let large = Candidate::new("large", fit("CJS", &["phi ~ flood", "p ~ t"], &survey));
        let comparison = Comparison::new(&[small, large], &CompareOptions::default()).unwrap();
        let warned = comparison.warnings.iter().filter(|warning| warning.contains("`flood` has other values")).count();
        assert_eq!((comparison.tests.len(), warned), (tests, 1 - tests));
    }
}
