//! Simulation from a fit against the likelihood, with which it shares no code: at the parameters of the simulation the
//! score has mean 0.

use cr_fit::data::{Column, Covariates, Dataset, Stratum};
use cr_fit::simulate::Simulator;
use cr_fit::{Fit, Model, ModelSpec};

use super::{VOLES, mean, simulator, survey, write_out};

#[track_caller]
pub(super) fn assert_scores_vanish(fit: &Fit, replicates: usize) {
    let (simulator, names) = (Simulator::from_fit(fit).unwrap(), fit.model().coefficient_names());
    let score = |replicate| {
        let model = simulator.simulate(2, replicate).unwrap().model().unwrap();
        assert_eq!(model.coefficient_names(), names);
        (model.loglik_and_gradient(fit.coefficient_values()).unwrap().1, model.data().animal_count() as f64)
    };
    let (scores, counts): (Vec<Vec<f64>>, Vec<f64>) = (0..replicates).map(score).unzip();
    let spec = fit.model().spec();
    for (index, name) in names.iter().enumerate() {
        let (mean, se) = mean(scores.iter().map(|score| score[index]));
        assert!(mean.abs() < 4.0 * se, "the score of {name} is {mean} (SE {se}) in {spec:?}");
    }
    let (n, se) = mean(counts);
    // Sightings of unmarked animals can pull the expected number marked away from the observed one.
    assert!(
        spec.sightings.is_some() || (n - fit.n() as f64).abs() <= 4.0 * se + 0.03 * n,
        "{n} animals for {} in {spec:?}",
        fit.n()
    );
}

fn fit(scenario: &str, model: &str) -> Fit {
    survey(&format!("{scenario}\n[model]\n{model}")).fit().unwrap()
}

#[test]
fn non_spatial_fits_are_simulated_as_their_likelihoods_say() {
    let scenario = r#"
        survey = { occasions = 2, intervals = [1, 0.5, 2, 1], session_covariates = { rain = [1, 3, 2, 0, 1] } }
        population.covariates = { sex = { F = 0.5, M = 0.5 }, mass = { mean = 20, sd = 3 } }
        truth = { N = 200, phi = 0.75, lambda = 1.05, p = 0.2, formulas = ["p ~ sex"], coefficients = { "p.sexM" = 1.8 } }
    "#;
    for model in [
        r#"type = "CJS"; formulas = ["phi ~ age + mass", "p ~ sex + bsession"]; age = { maximum = 2 }"#,
        r#"type = "CJS"; formulas = ["phi ~ b", "p ~ t"]"#,
        r#"type = "PLBf"; formulas = ["phi ~ mass", "f ~ sex", "p ~ sex + rain"]"#,
        r#"type = "JSSAb"; formulas = ["b ~ t", "p ~ B"]; distribution = "binomial""#,
        r#"type = "JSSAg"; formulas = ["p ~ h2"]"#,
        r#"type = "JSSAN"; formulas = ["N ~ Session"]"#,
        r#"type = "JSSAB"; formulas = ["BN ~ t"]"#,
        r#"type = "Pradel""#,
    ] {
        assert_scores_vanish(&fit(scenario, &model.replace("; ", "\n")), 40);
    }
}

#[test]
fn losses_recur_at_the_rate_of_the_data() {
    let fit = fit(&VOLES.replace("sessions = 5", "sessions = 5, losses = 0.2"), "type = 'CJS'");
    let lost = |data: &Dataset| data.survey().animals().iter().filter(|animal| animal.is_lost()).count() as f64;
    let simulator = Simulator::from_fit(&fit).unwrap();
    let (simulated, _) = mean((0..40).map(|replicate| lost(simulator.simulate(1, replicate).unwrap().data())));
    assert!((simulated / lost(fit.model().data()) - 1.0).abs() < 0.03, "{simulated}");
    assert_scores_vanish(&fit, 60);
}

#[test]
fn a_pradel_model_recruits_from_the_animals_that_losses_leave() {
    let scenario = VOLES.replace("sessions = 5", "sessions = 5, occasions = 2, losses = 0.15");
    let fit = fit(&scenario, "type = 'Pradel'");
    let simulator = Simulator::from_fit(&fit).unwrap();
    let lambda = |fit: &Fit| fit.estimate("lambda").unwrap().estimate.unwrap();
    let (found, se) = mean((0..40).map(|replicate| lambda(&simulator.simulate(1, replicate).unwrap().fit().unwrap())));
    assert!((found - lambda(&fit)).abs() < 4.0 * se, "{found} (SE {se}) against {}", lambda(&fit));
}

#[test]
fn strata_keep_their_own_schedules_and_come_back_from_files() {
    let stratum = |name, scenario: &str| Stratum::new(name, survey(scenario).data().survey().clone());
    let strata = vec![
        stratum("hill", VOLES),
        stratum("vale", &VOLES.replace("sessions = 5", "sessions = 4").replace("300", "120")),
    ];
    let heights = Covariates::from_columns([Column::numeric("height", [3.0, 1.0])]).unwrap();
    let spec = ModelSpec::new("JSSAf".parse().unwrap()).formula("superN ~ stratum").formula("phi ~ height");
    let fit = Model::new(spec, Dataset::stratified(strata).stratum_covariates(heights).build().unwrap())
        .unwrap()
        .fit()
        .unwrap();
    assert_scores_vanish(&fit, 60);
    let (again, folder) = (Simulator::from_fit(&fit).unwrap().simulate(1, 0).unwrap(), tempfile::tempdir().unwrap());
    write_out(&again, folder.path());
    let read = cr_fit::Job::read(folder.path().join("job.toml")).unwrap().model().unwrap();
    let [written, read] = [again.model().unwrap(), read].map(|model| model.loglik(fit.coefficient_values()).unwrap());
    approx::assert_relative_eq!(written, read, max_relative = 1e-12);
}

#[test]
fn age_needs_a_first_capture() {
    let fit = simulator(&format!("{VOLES}model = {{ type = 'PLBf', formulas = ['phi ~ age'] }}"))
        .simulate(1, 0)
        .unwrap()
        .fit();
    assert!(Simulator::from_fit(&fit.unwrap()).unwrap_err().to_string().contains("age"));
}
