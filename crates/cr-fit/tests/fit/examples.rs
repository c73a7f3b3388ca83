//! The examples run, and recover the values that they simulate from.

#[path = "../../examples/dead_recoveries.rs"]
mod dead_recoveries;
#[path = "../../examples/embedding.rs"]
mod embedding;
#[path = "../../examples/known_fate.rs"]
mod known_fate;
#[path = "../../examples/own_kernel.rs"]
#[allow(dead_code, reason = "its `main` would only fit again")]
mod own_kernel;

use approx::assert_abs_diff_eq;
use cr_fit::{Error, Estimate};

fn covers(value: Estimate, truth: f64) -> bool {
    (value.estimate.unwrap() - truth).abs() < 3.0 * value.se.unwrap()
}

#[test]
fn collars_sharpen_survival_and_bring_profiles_and_a_test() {
    known_fate::main().unwrap();
    let known_fate::Analysis { lone_error, joint, profile, comparison } = known_fate::analyse().unwrap();
    let first = |name: &str| joint.real().iter().find(|table| table.name == name).unwrap().rows[0].value;
    let phi = first("phi");
    assert!(covers(phi, known_fate::SURVIVAL) && covers(first("f"), known_fate::RECRUITMENT));
    // Independent sources add their information, and 200 fates alone have a binomial error.
    let information = lone_error.unwrap().powi(-2) + 200.0 / (0.7 * 0.3);
    assert_abs_diff_eq!(phi.se.unwrap(), information.sqrt().recip(), epsilon = 0.003);
    assert_abs_diff_eq!(profile.lcl.unwrap(), phi.lcl.unwrap(), epsilon = 0.005);
    assert_abs_diff_eq!(profile.ucl.unwrap(), phi.ucl.unwrap(), epsilon = 0.005);
    assert_eq!((comparison.tests[0].reduced.as_str(), comparison.tests[0].df), ("shared", 1));
    assert!(joint.derived().iter().any(|table| table.name == "N" && covers(table.rows[2].value, 300.0)));
}

#[test]
fn dead_recoveries_give_back_their_coefficients() {
    dead_recoveries::main().unwrap();
    let fit = dead_recoveries::analyse().unwrap();
    assert_eq!((fit.converged(), fit.warnings().len(), fit.coefficients().len()), (Some(true), 0, 3));
    for (coefficient, (name, truth)) in fit.coefficients().iter().zip(dead_recoveries::TRUTH) {
        assert!(coefficient.name == name && covers(coefficient.value, truth), "{coefficient:?}");
        assert!(coefficient.value.se.unwrap() < 0.1);
    }
}

#[test]
fn an_embedded_fit_reports_and_can_be_cancelled() {
    embedding::main().unwrap();
    let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
    let task = embedding::Task::spawn(&pool, embedding::model().unwrap());
    let reports = task.reports.iter().count();
    let fit = task.wait().unwrap();
    assert_eq!(reports, fit.convergence().unwrap().evaluations);
    assert!(covers(fit.estimate("phi").unwrap(), embedding::SURVIVAL));

    let task = embedding::Task::spawn(&pool, embedding::model().unwrap());
    task.reports.recv().unwrap();
    task.cancel();
    assert!(matches!(task.wait(), Err(Error::Cancelled)));
}

#[test]
fn a_kernel_and_detection_function_of_ones_own_recover_their_values() {
    let fit = own_kernel::analyse().unwrap();
    assert_eq!(fit.converged(), Some(true));
    assert!(own_kernel::TRUTH.into_iter().all(|(name, truth)| covers(fit.estimate(name).unwrap(), truth)));
    assert!(matches!(fit.to_saved(), Err(Error::Saved { .. })));
    own_kernel::print(&fit);
}
