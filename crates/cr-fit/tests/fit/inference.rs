//! The search, identifiability, profiles and prediction.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use cr_fit::data::Survey;
use cr_fit::formula::Link;
use cr_fit::{Error, FitOptions, Method, Model, Status, StopReason, Target, WarningKind};

use crate::open_data::{DIPPERS, dippers, fit, model, simulated, spec};

/// Half the 95% point of chi-square on one degree of freedom.
const DROP: f64 = 1.920_729_410_347;

/// The dippers' log likelihood for constant parameters, from the m-array.
fn plain_dippers(phi: f64, p: f64) -> f64 {
    let chance = |gap: usize| phi * p * (phi * (1.0 - p)).powi(gap as i32);
    let cohort = |(year, (released, next)): (usize, (i32, &[i32]))| {
        let seen: f64 = next.iter().enumerate().map(|(gap, &count)| f64::from(count) * chance(gap).ln()).sum();
        seen + f64::from(released - next.iter().sum::<i32>()) * (1.0 - (0..6 - year).map(chance).sum::<f64>()).ln()
    };
    DIPPERS.into_iter().enumerate().map(cohort).sum()
}

/// The greatest value of a function with one peak between 0 and 1.
fn peak(function: impl Fn(f64) -> f64) -> f64 {
    let (mut low, mut high) = (1e-9, 1.0 - 1e-9);
    for _ in 0..100 {
        let third = (high - low) / 3.0;
        if function(low + third) < function(high - third) { low += third } else { high -= third }
    }
    function(low)
}

#[test]
fn the_dippers_give_the_published_estimates() {
    let fit = fit("CJS", &[], &dippers());
    let (phi, p) = (fit.estimate("phi").unwrap(), fit.estimate("p").unwrap());
    assert_abs_diff_eq!(-2.0 * fit.loglik().unwrap(), 666.838, epsilon = 1e-3);
    for (found, published) in [(phi.estimate, 0.560), (phi.se, 0.025), (p.estimate, 0.903), (p.se, 0.029)] {
        assert_abs_diff_eq!(found.unwrap(), published, epsilon = 6e-4);
    }
}

#[test]
fn the_last_phi_and_p_of_the_dippers_are_confounded() {
    let fit = fit("CJS", &["phi ~ t", "p ~ t"], &dippers());
    let found = fit.identifiability().unwrap();
    assert_eq!((fit.npar(), found.rank, found.estimable), (12, 11, 11));
    assert_eq!(found.confounded, ["p[session=7]", "phi[session=6]"]);
    assert_eq!(fit.real().iter().flat_map(|table| &table.rows).filter(|row| row.value.se.is_some()).count(), 10);
    assert_eq!(fit.warnings()[0].kind(), WarningKind::Confounded);
    // Their product is a binomial proportion.
    let product =
        fit.function(Link::Logit, |at| Link::Logit.inverse(at[0] + at[5]) * Link::Logit.inverse(at[6] + at[11]));
    assert_abs_diff_eq!(product.estimate.unwrap(), 52.0 / 98.0, epsilon = 1e-5);
    assert_abs_diff_eq!(product.se.unwrap(), (52.0 * 46.0 / 98_f64.powi(3)).sqrt(), epsilon = 1e-5);

    let cloned = fit.cloning(&Target::Parameter("phi".into()), 100, &FitOptions::default()).unwrap();
    assert_eq!(cloned.iter().map(|row| row.is_estimable).collect::<Vec<_>>(), [true, true, true, true, true, false]);
    assert_abs_diff_eq!(cloned[4].ratio.unwrap(), 10.0, epsilon = 0.5);
    assert_eq!(cloned[5].cloned.ucl, Some(1.0));
}

#[test]
fn profile_limits_are_where_the_plain_profile_has_fallen() {
    for (link, c_hat) in [(Link::Logit, 1.0), (Link::Sin, 1.0), (Link::Identity, 2.5), (Link::Loglog, 1.0)] {
        let fit = Model::new(spec("CJS", &[]).link("p", link), dippers()).unwrap().fit().unwrap();
        let fit = fit.with_overdispersion(c_hat).unwrap();
        let profile = fit.profile(&Target::Parameter("p".into()), &FitOptions::default()).unwrap().remove(0);
        let limits = [profile.lcl.unwrap(), profile.ucl.unwrap()];
        assert!(limits[0] < profile.estimate && profile.estimate < limits[1] && profile.warning.is_none());
        for p in limits {
            assert_abs_diff_eq!(
                fit.loglik().unwrap() - peak(|phi| plain_dippers(phi, p)),
                c_hat * DROP,
                epsilon = 1e-3
            );
        }
    }
}

#[test]
fn a_boundary_is_not_a_confounding_and_has_a_profile() {
    // No animal is ever missed and seen again, so p is 1.
    let survey = Survey::from_histories([("111", 20), ("110", 10), ("100", 20)]).unwrap().build().unwrap();
    let fit = fit("CJS", &[], &survey);
    let found = fit.identifiability().unwrap();
    assert_eq!((found.rank, found.estimable, found.confounded.len()), (1, 2, 0));
    assert_eq!(fit.estimate("p").unwrap().status, Status::Boundary);
    assert_abs_diff_eq!(fit.estimate("phi").unwrap().se.unwrap(), (0.625_f64 * 0.375 / 80.0).sqrt(), epsilon = 1e-4);
    assert!(fit.warnings().iter().all(|warning| warning.kind() == WarningKind::Boundary));

    let profile = fit.profile(&Target::Parameter("p".into()), &FitOptions::default()).unwrap().remove(0);
    let (p, top) = (profile.lcl.unwrap(), fit.loglik().unwrap());
    let plain = |phi: f64| {
        50.0 * (phi * p).ln() + 10.0 * (1.0 - phi * p).ln() + 20.0 * (1.0 - phi * p * (1.0 + phi * (1.0 - p))).ln()
    };
    assert_abs_diff_eq!(top - peak(plain), DROP, epsilon = 1e-3);
    assert_eq!(profile.ucl, Some(1.0));
}

#[test]
fn the_profile_of_a_share_agrees_with_its_standard_error() {
    let fit = fit("JSSAbCL", &["b ~ t"], &simulated(1, 3000, &[2; 4], &[1.0; 3], 0.0));
    let profiles = fit.profile(&Target::Parameter("b".into()), &FitOptions::default()).unwrap();
    assert_eq!(profiles.len(), 4);
    for (profile, row) in profiles.iter().zip(&fit.estimates("b").unwrap().rows) {
        assert_abs_diff_eq!(profile.lcl.unwrap(), row.value.lcl.unwrap(), epsilon = 1.5e-3);
        assert_abs_diff_eq!(profile.ucl.unwrap(), row.value.ucl.unwrap(), epsilon = 1.5e-3);
    }
}

#[test]
fn nelder_mead_reaches_the_same_maximum() {
    let model = model("CJS", &["phi ~ flood"], &dippers());
    let mut options = FitOptions::default();
    options.method = Method::NelderMead;
    let simplex = model.fit_with(&options).unwrap();
    assert_eq!(simplex.converged(), Some(true));
    assert_abs_diff_eq!(simplex.loglik().unwrap(), model.fit().unwrap().loglik().unwrap(), epsilon = 1e-7);
}

#[test]
fn a_search_that_is_cut_short_says_so() {
    let mut options = FitOptions::default();
    options.max_iterations = Some(1);
    let fit = model("CJS", &["phi ~ t"], &dippers()).fit_with(&options).unwrap();
    assert_eq!((fit.converged(), fit.convergence().unwrap().stop_reason), (Some(false), StopReason::IterationLimit));
    assert_eq!(fit.warnings()[0].kind(), WarningKind::NotConverged);
    assert!(fit.profile(&Target::Parameter("p".into()), &options).is_err());
}

#[test]
fn mixtures_get_several_starts_and_the_same_bits_on_any_number_of_threads() {
    let model = model("JSSAf", &["p ~ h2 + b", "phi ~ t"], &simulated(2, 300, &[3; 4], &[1.0, 0.5, 2.0], 0.02));
    let [one, three] = [1, 3].map(|threads| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| model.fit().unwrap())
    });
    assert_eq!(serde_json::to_string(&one).unwrap(), serde_json::to_string(&three).unwrap());
    let convergence = one.convergence().unwrap();
    assert_eq!((convergence.starts, convergence.maxima[0].loglik), (4, one.loglik().unwrap()));
}

#[test]
fn the_scale_of_a_covariate_changes_neither_the_maximum_nor_the_rank() {
    let survey = simulated(3, 400, &[1; 5], &[1.0; 4], 0.0);
    let [plain, awkward] =
        ["phi ~ mass", "phi ~ I(1981000 + 1000 * mass)"].map(|formula| fit("CJS", &[formula], &survey));
    assert_abs_diff_eq!(plain.loglik().unwrap(), awkward.loglik().unwrap(), epsilon = 1e-7);
    assert_eq!(awkward.rank(), Some(3));
    assert_relative_eq!(
        plain.estimate("phi").unwrap().se.unwrap(),
        awkward.estimate("phi").unwrap().se.unwrap(),
        max_relative = 1e-3
    );
}

#[test]
fn a_prediction_is_the_inverse_link_of_its_design_row() {
    let fit = fit("CJS", &["phi ~ sex + mass"], &simulated(4, 400, &[1; 5], &[1.0; 4], 0.0));
    let predicted = fit.predict("phi", &[("sex", "M".into()), ("mass", 0.7.into())]).unwrap().value;
    let (row, covariance) = ([0.0, 1.0, 1.0, 0.7], fit.covariance().unwrap());
    let dot = |other: &[f64]| row.iter().zip(other).map(|(a, b)| a * b).sum::<f64>();
    let (eta, se) =
        (dot(fit.coefficient_values()), dot(&covariance.iter().map(|line| dot(line)).collect::<Vec<_>>()).sqrt());
    assert_abs_diff_eq!(predicted.estimate.unwrap(), Link::Logit.inverse(eta), epsilon = 1e-12);
    assert_abs_diff_eq!(predicted.ucl.unwrap(), Link::Logit.inverse(eta + 1.959_964 * se), epsilon = 1e-7);
    assert!(matches!(fit.predict("phi", &[("mas", 1.into())]), Err(Error::UnknownPredictor { .. })));
    assert!(fit.predict("phi", &[("sex", "X".into())]).unwrap_err().to_string().contains("F, M"));
}

#[test]
fn an_earlier_fit_gives_the_start() {
    let small = fit("CJS", &[], &dippers());
    let large = model("CJS", &["phi ~ t"], &dippers());
    let start = large.start(&FitOptions::default().starting_from(&small)).unwrap();
    assert_abs_diff_eq!(large.loglik(&start).unwrap(), small.loglik().unwrap(), epsilon = 1e-10);
}

#[test]
fn contrasts_follow_a_covariate_in_any_case_but_not_another_built_in_predictor() {
    let mut spec = spec("CJS", &["p ~ sex + B", "phi ~ SEX"]);
    spec.contrasts.extend(["sex", "b"].map(|name| (name.to_owned(), cr_fit::formula::Contrasts::Sum)));
    let model = Model::new(spec, simulated(1, 200, &[1; 5], &[1.0; 4], 0.0)).unwrap();
    assert_eq!(model.coefficient_names(), ["p", "p.sex1", "p.BTRUE", "phi", "phi.SEX1"]);
}

#[test]
fn a_predicted_share_names_its_class() {
    let model = model("CJS", &["p ~ h2"], &simulated(1, 200, &[1; 5], &[1.0; 4], 0.0));
    let fit = crate::open_data::evaluated(&model, &crate::open_data::somewhere(&model, 1));
    assert_eq!(fit.predict("pmix", &[]).unwrap().keys, fit.estimates("pmix").unwrap().rows[0].keys);
}
