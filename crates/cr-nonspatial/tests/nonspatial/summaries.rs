use approx::assert_abs_diff_eq;
use cr_nonspatial::data::Survey;
use cr_nonspatial::{GoodnessOfFit, MArray, TestMethod};

fn array(histories: &[(&str, i32)]) -> MArray {
    MArray::of(&Survey::from_histories(histories.iter().copied()).unwrap().build().unwrap())
}

#[test]
fn counts_and_direct_estimates_match_arithmetic_by_hand() {
    let array =
        array(&[("111", 10), ("110", 20), ("101", 6), ("100", 30), ("011", 9), ("010", 20), ("010", -5), ("001", 7)]);
    let middle = array.counts()[1];
    assert_eq!([middle.caught, middle.released, middle.marked, middle.recaptured, middle.missed], [64, 59, 30, 19, 6]);
    assert_eq!((&array.rows()[0].recaptured, array.rows()[1].never), (&vec![0, 30, 6], 40));
    // M = 30 + 60 × 6 / 20 = 48.
    let direct = array.direct_estimates();
    assert_abs_diff_eq!(direct.p[1].estimate.unwrap(), 30.0 / 48.0, epsilon = 1e-12);
    assert_abs_diff_eq!(
        direct.p[1].se.unwrap(),
        0.625 * 0.375 * f64::sqrt(1.0 / 19.0 - 1.0 / 59.0 + 0.2),
        epsilon = 1e-12
    );
    assert_abs_diff_eq!(direct.population[1].estimate.unwrap(), 65.0 * 48.0 / 31.0, epsilon = 1e-12);
    assert_abs_diff_eq!(direct.phi[0].estimate.unwrap(), 48.0 / 66.0, epsilon = 1e-12);
    assert_eq!((direct.p[0].estimate, direct.phi[1].estimate, direct.recruits[1].estimate), (None, None, None));
}

#[test]
fn transients_show_in_test_3sr() {
    // Of the old animals 30 of 40 return, and of the new ones 15 of 60.
    let tests = GoodnessOfFit::of(&array(&[("111", 30), ("110", 10), ("011", 15), ("010", 45)]));
    let pearson = 100.0 * f64::powi(30.0 * 45.0 - 10.0 * 15.0, 2) / (40.0 * 60.0 * 45.0 * 55.0);
    assert_abs_diff_eq!(tests.test3sr.signed.unwrap(), pearson.sqrt(), epsilon = 1e-12);
    assert_eq!((tests.test3sr.components[0].method, tests.overall.df), (TestMethod::ChiSquare, 1));
    let twice = GoodnessOfFit::sum([&tests, &tests]);
    assert_abs_diff_eq!(twice.test3sr.signed.unwrap(), (2.0 * pearson).sqrt(), epsilon = 1e-12);
    assert_abs_diff_eq!(twice.overall.p, (-pearson).exp(), epsilon = 1e-15);
}

#[test]
fn a_sparse_table_gets_fishers_test() {
    // Of the 20 ways to choose 3 of 6, two are as extreme as this.
    let tests = GoodnessOfFit::of(&array(&[("111", 3), ("010", 3)]));
    assert_eq!(tests.test3sr.components[0].method, TestMethod::Fisher);
    assert_abs_diff_eq!(tests.test3sr.total.p, 0.1, epsilon = 1e-8);
}

#[test]
fn exact_expectations_of_the_model_pass_every_test() {
    // With phi = 1 and p = 1/2 every history is equally likely.
    let histories: Vec<String> = (1..64).map(|bits| format!("{bits:06b}")).collect();
    let tests = GoodnessOfFit::of(&array(&histories.iter().map(|history| (history.as_str(), 8)).collect::<Vec<_>>()));
    assert_eq!(tests.tests().map(|(_, test)| test.total.df), [4, 6, 3, 3]);
    assert_eq!((tests.overall.statistic, tests.overall.p), (0.0, 1.0));
}
