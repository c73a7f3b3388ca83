use cr_fit::Job;
use cr_fit::simulate::Simulator;

use super::{VOLES, mean, simulator, survey, write_out};

/// Fits the files of a simulated survey, which must give the fit of the survey in memory and hold every true coefficient.
#[track_caller]
pub(super) fn assert_recovered(scenario: &str) {
    let (simulator, folder) = (simulator(scenario), tempfile::tempdir().unwrap());
    let survey = simulator.simulate(1, 0).unwrap();
    write_out(&survey, folder.path());
    let fit = Job::read(folder.path().join("job.toml")).unwrap().fit().unwrap_or_else(|error| panic!("{error}"));
    assert_eq!((fit.converged(), fit.n()), (Some(true), survey.data().animal_count()), "{:?}", fit.warnings());
    if let Some(loglik) = fit.loglik() {
        approx::assert_relative_eq!(survey.fit().unwrap().loglik().unwrap(), loglik, max_relative = 1e-6);
    }
    let truth = simulator.truth();
    let coefficients =
        fit.coefficients().iter().map(|own| (own.name.clone(), own.value, truth.coefficient(fit.model(), &own.name)));
    let rows = fit.real().iter().chain(fit.derived()).flat_map(|table| table.rows.iter().map(move |row| (table, row)));
    let rows = rows.map(|(table, row)| {
        (format!("{} {}", table.name, row.label()), row.value, truth.value(fit.model(), &table.name, &row.keys))
    });
    let mut compared = 0;
    for (name, value, truth) in coefficients.chain(rows) {
        let Some(((estimate, se), truth)) = value.estimate.zip(value.se).zip(truth) else { continue };
        assert!((estimate - truth).abs() < 3.8 * se + 1e-9, "{name} is {estimate} (SE {se}), and the truth {truth}");
        compared += 1;
    }
    assert!(compared >= 3, "only {compared} true values");
}

#[test]
fn non_spatial_truths_are_recovered_from_the_files() {
    assert_recovered(
        r#"
        survey = { occasions = [2, 3, 2, 2], intervals = [0.5, 2, 1], losses = 0.02 }
        truth = { superN = 3000, phi = [0.8, 0.6, 0.7], f = 0.3, p = 0.3, formulas = "p ~ b", coefficients = { "p.bTRUE" = 0.5 } }
        "#,
    );
    assert_recovered(
        r#"
        survey = { sessions = 6, session_covariates = { flood = [false, true, false, true, false, false] } }
        population.covariates = { ring = { "01" = 0.3, "02" = 0.7 }, mass = { mean = 20, sd = 2 } }
        model = { type = "CJS", formulas = ["phi ~ flood + ring", "p ~ I(mass - 20)"] }
        [truth]
        N = 1500
        lambda = 1
        phi = 0.6
        p = 0.5
        formulas = ["phi ~ flood + ring", "p ~ I(mass - 20)"]
        coefficients = { "phi.floodTRUE" = -0.7, "phi.ring02" = 0.6, "p.I(mass - 20)" = 0.3 }
        "#,
    );
}

#[test]
fn inverse_prediction_recovers_interference_and_a_gradient() {
    assert_recovered(
        r#"
        survey = { grid = { nx = 8, ny = 8, spacing = 30 }, detector = "single", occasions = 5 }
        mask = { buffer = 75, spacing = 15 }
        truth = { D = 15, lambda0 = 0.3, sigma = 22, NT = 0.4, formulas = "D ~ x", coefficients = { "D.x" = 0.4 } }
        fit.inverse_prediction = { box_size_later = 0.2, design = "fractional", max_simulations = 40, variance_simulations = 200 }
        "#,
    );
}

#[test]
fn the_truth_has_the_mean_size_of_each_session() {
    let simulator =
        simulator("survey.intervals = [2, 0.5]\ntruth = { N = 200, phi = 0.8, lambda = [1.2, 0.9], p = 0.5 }");
    let truth = serde_json::to_value(simulator.truth()).unwrap();
    for (session, expected) in [200.0, 288.0, 288.0 * 0.9_f64.sqrt()].into_iter().enumerate() {
        approx::assert_relative_eq!(
            truth["values"]["N"][session]["value"].as_f64().unwrap(),
            expected,
            max_relative = 1e-9
        );
        let (alive, se) = mean(
            (0..100).map(|replicate| simulator.simulate(1, replicate).unwrap().population(0)[session].len() as f64),
        );
        assert!((alive - expected).abs() <= 4.0 * se, "{alive} in session {session}");
    }
    assert_eq!(truth["values"]["f"][1]["value"], 0.1);
}

#[test]
fn a_survey_depends_on_its_seed_and_number_alone() {
    let data = |seed, replicate| simulator(VOLES).simulate(seed, replicate).unwrap().data().clone();
    assert!(data(1, 0) == *survey(VOLES).data() && data(1, 1) != data(1, 0) && data(2, 0) != data(1, 0));
}

#[test]
fn faults_of_a_scenario_are_named_with_their_line() {
    let closed = "[survey]\ngrid = { nx = 4, ny = 4, spacing = 20 }\noccasions = 3\n[mask]\nbuffer = 50\n[truth]\nD = 5\nlambda0 = 0.2\nsigma = 20\n";
    for (from, to, words) in [
        ("sigma = 20", "sigmaa = 20", &["line 9", "did you mean `sigma`"][..]),
        ("sigma = 20", "", &["needs a value for `sigma`"]),
        ("sigma = 20", "sigma = -1", &["`sigma`", "-1"]),
        ("sigma = 20", "sigma = [1, 2]", &["2 values of `sigma`"]),
        ("lambda0", "g0", &["`g0`", "lambda0"]),
        ("D = 5", "D = 5\nN = 9", &["just one of"]),
        ("D = 5", "D = 1e12", &["animals", "limit"]),
        ("D = 5", "D = 5\nformulas = 'D ~ x'", &["line 8", "\"D.x\""]),
        ("D = 5", "D = 5\nformulas = 'sigma ~ sex'", &["`sex`"]),
        ("D = 5", "D = 5\ncoefficients = { 'D.x' = 1 }", &["line 8", "`D.x`"]),
        ("D = 5", "D = 5\nphi = 0.8", &["`sessions`"]),
        ("occasions = 3", "ocasions = 3", &["line 3", "did you mean `occasions`"]),
        ("occasions = 3", "occasions = 2000000000", &["occasions"]),
        ("nx = 4", "nx = 0", &["line 2", "`grid`"]),
        ("[mask]\nbuffer = 50\n", "", &["`mask`"]),
        ("[mask]", "[population]\nprocess = 'thomas'\n[mask]", &["`mu`"]),
        ("[mask]", "[sightings]\nmarking_occasions = [4]\n[mask]", &["line 5", "from 1 to 3"]),
        ("[survey]", "version = 2\n[survey]", &["line 1", "version 1"]),
    ] {
        let message = Simulator::parse(&closed.replace(from, to), "s.toml").map(drop).expect_err(to).to_string();
        assert!(message.starts_with("s.toml") && words.iter().all(|word| message.contains(word)), "{to}: {message}");
    }
}
