//! The non-spatial families against sums over every time of entry and death.

use approx::{assert_abs_diff_eq, assert_relative_eq};
use cr_fit::cr_nonspatial::Distribution;
use cr_fit::data::{Animal, Dataset, Detection, Identity, Stratum, Survey};
use cr_fit::{Model, ModelType, Status, WarningKind};

use crate::open_data::{evaluated, fit, model, sessions, simulated, somewhere, spec};

const OCCASIONS: [usize; 4] = [2, 1, 3, 2];
const INTERVALS: [f64; 3] = [1.0, 0.5, 2.0];

fn logistic(eta: f64) -> f64 {
    1.0 / (1.0 + (-eta).exp())
}

/// A learned response, straight from its definition.
fn responds(name: &str, caught: &[(usize, usize)], session: usize, occasion: usize) -> f64 {
    let earlier = caught.iter().filter(|&&time| time < (session, occasion));
    f64::from(earlier.clone().any(|&(j, s)| match name {
        "b" => true,
        "B" => j + 1 >= session,
        "bsession" => j == session,
        _ => j == session && s + 1 == occasion,
    }))
}

/// The chance of the captures and misses from the session `counted` on, for an animal present from `entry`.
fn plain_life(
    animal: (&[(usize, usize)], bool),
    [entry, counted]: [usize; 2],
    p: &dyn Fn(usize, usize) -> f64,
    phi: &dyn Fn(usize) -> f64,
) -> f64 {
    let (caught, lost) = animal;
    let survival = |j: usize| phi(j).powf(INTERVALS[j]);
    let life = |death: usize| {
        let times = (counted..=death).flat_map(|j| (0..OCCASIONS[j]).map(move |s| (j, s)));
        let seen = times.filter(|time| !lost || time <= caught.last().unwrap());
        let detection: f64 =
            seen.map(|(j, s)| if caught.contains(&(j, s)) { p(j, s) } else { 1.0 - p(j, s) }).product();
        detection
            * (entry..death).map(survival).product::<f64>()
            * if death == 3 || lost { 1.0 } else { 1.0 - survival(death) }
    };
    let last = caught.last().map_or(entry, |time| time.0);
    (last..=if lost { last } else { 3 }).map(life).sum()
}

#[test]
fn each_learned_response_matches_the_sum_over_entry_and_death() {
    let survey = simulated(1, 80, &OCCASIONS, &INTERVALS, 0.08);
    for (name, model_type) in
        ["b", "B", "bsession", "Bsession"].into_iter().flat_map(|name| [(name, "CJS"), (name, "JSSAfCL")])
    {
        let model = model(model_type, &[&format!("p ~ {name} + mass + h2"), "phi ~ b + Session"], &survey);
        let at = somewhere(&model, 2);
        let get = |name: &str| {
            model.coefficient_names().iter().position(|known| known == name).map_or(0.0, |index| at[index])
        };
        let mut expected = 0.0;
        for (index, animal) in survey.animals().iter().enumerate() {
            let mass: f64 = survey.covariates().get("mass").unwrap().text(index).parse().unwrap();
            let caught: Vec<_> =
                animal.detections().iter().map(|d| (d.session as usize, d.occasion as usize)).collect();
            let chance = |caught: &[(usize, usize)], lost: bool, class: f64| {
                let base = get("p") + get("p.mass") * mass + get("p.h22") * class;
                let p = |j, s| logistic(base + get(&format!("p.{name}TRUE")) * responds(name, caught, j, s));
                let naive = |j: usize| get("phi") + get("phi.Session") * j as f64;
                let phi = |j: usize| logistic(naive(j) + get("phi.bTRUE") * responds("b", caught, j, 0));
                let first = caught.first().map_or(3, |time| time.0);
                if model_type == "CJS" {
                    return plain_life((caught, lost), [first, first + 1], &p, &phi);
                }
                let (mut entrants, mut size) = (vec![1.0], 1.0);
                for (j, interval) in INTERVALS.into_iter().enumerate() {
                    let growth = (logistic(naive(j)) + get("f").exp()).powf(interval);
                    entrants.push(size * (growth - logistic(naive(j)).powf(interval)));
                    size *= growth;
                }
                let lives = (0..=first).map(|entry| entrants[entry] * plain_life((caught, lost), [entry; 2], &p, &phi));
                lives.sum::<f64>() / entrants.iter().sum::<f64>()
            };
            let share = logistic(get("pmix.h22"));
            let mixed = |caught: &[(usize, usize)], lost| {
                (1.0 - share) * chance(caught, lost, 0.0) + share * chance(caught, lost, 1.0)
            };
            expected += (mixed(&caught, animal.is_lost())
                / if model_type == "CJS" { 1.0 } else { 1.0 - mixed(&[], false) })
            .ln();
        }
        assert_relative_eq!(model.loglik(&at).unwrap(), expected, max_relative = 1e-12);
    }
}

fn every_history(occasions: &[usize]) -> Survey {
    let times: Vec<_> =
        (0..).zip(occasions).flat_map(|(j, &count)| (0..count as u32).map(move |s| Detection::new(j, s, 0))).collect();
    let animal = |bits: u32| {
        Animal::new("", (0..).zip(&times).filter(|(bit, _)| bits >> bit & 1 == 1).map(|(_, time)| *time).collect())
    };
    let builder = Survey::builder(Identity::AcrossSessions).sessions(sessions(occasions)).intervals(INTERVALS);
    builder.animals((1..1 << times.len()).map(animal)).build().unwrap()
}

#[test]
fn the_chances_of_all_histories_sum_to_one() {
    let total = |model_type: &str, formulas: &[&str], occasions: &[usize]| {
        let model = model(model_type, formulas, &every_history(occasions));
        let histories = evaluated(&model, &somewhere(&model, 3)).histories().unwrap();
        (
            histories.iter().map(|row| row.loglik.exp()).sum::<f64>(),
            histories.iter().filter_map(|row| row.expected).sum::<f64>(),
        )
    };
    for model_type in ["JSSAbCL", "JSSAfCL", "JSSAlCL", "JSSAgCL"] {
        let (chance, expected) = total(model_type, &["p ~ t + B + Bsession + h3", "phi ~ b + h3"], &OCCASIONS);
        assert_abs_diff_eq!(chance, 1.0, epsilon = 1e-12);
        assert_abs_diff_eq!(expected, 255.0, epsilon = 1e-9);
    }
    assert_abs_diff_eq!(total("JSSAN", &["p ~ bsession", "N ~ t"], &OCCASIONS).0, 1.0, epsilon = 1e-12);
    assert_abs_diff_eq!(total("Pradel", &["p ~ t", "lambda ~ t"], &[1; 4]).0, 1.0, epsilon = 1e-12);
    // One for each session of first capture.
    let (chance, expected) = total("CJS", &["p ~ B + h2", "phi ~ age"], &[1; 4]);
    assert_abs_diff_eq!(chance, 4.0, epsilon = 1e-12);
    assert_abs_diff_eq!(expected, 15.0, epsilon = 1e-12);
}

fn types() -> impl Iterator<Item = ModelType> {
    ModelType::all().filter(|model_type| !model_type.is_spatial())
}

#[test]
fn every_gradient_matches_differences() {
    let strata = [(4, &INTERVALS), (5, &[1.0; 3])]
        .map(|(seed, intervals)| Stratum::new(seed.to_string(), simulated(seed, 60, &OCCASIONS, intervals, 0.1)));
    let data = Dataset::stratified(strata.into()).build().unwrap();
    for (model_type, distribution) in
        types().flat_map(|known| [(known, Distribution::Poisson), (known, Distribution::Binomial)])
    {
        let extra = match model_type {
            _ if model_type.name().starts_with("Pradel") => "stratum",
            _ if model_type.is_full() => "stratum + h2",
            _ => "mass + h3",
        };
        let mut spec = spec(model_type.name(), &[&format!("p ~ t + {extra}"), &format!("phi ~ Session + {extra}")]);
        spec.formulas.extend(model_type.recruitment_name().map(|name| format!("{name} ~ t + {extra}")));
        spec.distribution = distribution;
        let model = Model::new(spec, data.clone()).unwrap();
        let at = somewhere(&model, 6);
        let (_, gradient) = model.loglik_and_gradient(&at).unwrap_or_else(|error| panic!("{model_type}: {error}"));
        for (index, slope) in gradient.iter().enumerate() {
            let beside =
                |step: f64| model.loglik(&[&at[..index], &[at[index] + step], &at[index + 1..]].concat()).unwrap();
            let difference = (beside(1e-5) - beside(-1e-5)) / 2e-5;
            assert!(
                (slope - difference).abs() < 1e-5,
                "{model_type} {}: {slope} {difference}",
                model.coefficient_names()[index]
            );
        }
    }
}

#[test]
fn weighted_and_expanded_data_agree() {
    let weighted =
        [("1101", 3), ("0110", 5), ("1000", 7), ("0011", 4), ("1010", -2), ("0001", 6), ("1111", 2), ("0100", 4)];
    let expanded = weighted
        .iter()
        .flat_map(|&(history, count): &(_, i32)| vec![(history, count.signum()); count.unsigned_abs() as usize]);
    let surveys = [Survey::from_histories(weighted), Survey::from_histories(expanded)]
        .map(|builder| builder.unwrap().build().unwrap());
    for model_type in types() {
        let [a, b] = surveys
            .each_ref()
            .map(|survey| serde_json::to_string(&model(model_type.name(), &[], survey).fit().unwrap()).unwrap());
        assert_eq!(a, b, "{model_type}");
    }
}

#[test]
fn all_forms_of_recruitment_reach_the_same_maximum() {
    let survey = simulated(7, 700, &[2; 4], &INTERVALS, 0.0);
    let by_session = |model_type: ModelType| {
        fit(
            model_type.name(),
            &["p ~ t", "phi ~ t", &format!("{} ~ t", model_type.recruitment_name().unwrap())],
            &survey,
        )
    };
    let (full, conditional) = (by_session("JSSAN".parse().unwrap()), by_session("PLBb".parse().unwrap()));
    for model_type in types().filter(|known| known.name().starts_with("JSSA")) {
        let fit = by_session(model_type);
        assert_abs_diff_eq!(
            fit.loglik().unwrap(),
            if model_type.is_full() { &full } else { &conditional }.loglik().unwrap(),
            epsilon = 1e-5
        );
        // With Poisson n, the Horvitz-Thompson variance of a conditional type equals that of the full likelihood.
        for name in ["N", "BN", "b", "f", "lambda", "gamma"] {
            let [own, other] = [&fit, &full].map(|fit| fit.estimates(name).unwrap().in_session(3).unwrap());
            assert_relative_eq!(own.estimate.unwrap(), other.estimate.unwrap(), max_relative = 1e-3);
            assert_relative_eq!(own.se.unwrap(), other.se.unwrap(), max_relative = 2e-3);
        }
    }
}

#[test]
fn pradel_equals_the_conditional_likelihood_without_losses() {
    let survey = simulated(8, 300, &[1; 4], &INTERVALS, 0.0);
    for (pradel, conditional) in [("Pradel", "JSSAlCL"), ("Pradelg", "JSSAgCL")] {
        let [a, b] = [pradel, conditional].map(|name| model(name, &["p ~ t", "phi ~ t"], &survey));
        let at = somewhere(&a, 9);
        assert_relative_eq!(a.loglik(&at).unwrap(), b.loglik(&at).unwrap(), max_relative = 1e-12);
    }
}

#[test]
fn the_likelihoods_of_strata_add() {
    let surveys = [simulated(10, 90, &OCCASIONS, &INTERVALS, 0.1), simulated(11, 50, &[1; 3], &[2.0, 1.0], 0.0)];
    let strata = surveys.iter().zip(["a", "b"]).map(|(survey, name)| Stratum::new(name, survey.clone())).collect();
    let whole = Model::new(spec("JSSAf", &[]), Dataset::stratified(strata).build().unwrap()).unwrap();
    let at = somewhere(&whole, 12);
    let sum: f64 = surveys.iter().map(|survey| model("JSSAf", &[], survey).loglik(&at).unwrap()).sum();
    assert_relative_eq!(whole.loglik(&at).unwrap(), sum, max_relative = 1e-13);
}

#[test]
fn very_long_histories_do_not_underflow() {
    for (sessions_, occasions) in [(1500, 1), (3, 1500)] {
        let times = (0..sessions_).flat_map(|j| (0..occasions).map(move |s| Detection::new(j, s, 0)));
        let builder =
            Survey::builder(Identity::AcrossSessions).sessions(sessions(&vec![occasions as usize; sessions_ as usize]));
        let model = model("CJS", &["p ~ h2"], &builder.animal(Animal::new("", times.collect())).build().unwrap());
        // Every chance is one half, and the two classes are alike.
        let (loglik, gradient) = model.loglik_and_gradient(&[0.0; 4]).unwrap();
        let (captures, intervals) = (f64::from((sessions_ - 1) * occasions), f64::from(sessions_ - 1));
        assert_relative_eq!(loglik, (captures + intervals) * 0.5_f64.ln(), max_relative = 1e-12);
        assert_relative_eq!(gradient[0], 0.5 * captures, max_relative = 1e-12);
    }
}

#[test]
fn a_parameter_is_absent_from_the_sessions_that_it_lacks() {
    let fit = fit("CJS", &["phi ~ t"], &simulated(13, 300, &[1; 4], &[1.0; 3], 0.0));
    for (name, session) in [("p", 1), ("phi", 4)] {
        let value = fit.estimates(name).unwrap().in_session(session).unwrap();
        assert_eq!((value.estimate, value.status), (None, Status::Absent));
    }
}

#[test]
fn growth_below_survival_is_reported() {
    let model = Model::new(spec("JSSAlCL", &[]).fix("phi", 0.9), simulated(14, 100, &[1; 4], &[1.0; 3], 0.0)).unwrap();
    let held = model.with_spec(spec("JSSAN", &["N ~ Session"]).fix("phi", 0.9)).unwrap();
    let fit = evaluated(&held, &[0.0, 5.0, -0.11]);
    assert!(
        fit.warnings()
            .iter()
            .any(|warning| warning.kind() == WarningKind::Model && warning.message().contains("negative"))
    );
    assert!(!evaluated(&model, &[0.0, 0.1]).warnings().iter().any(|warning| warning.kind() == WarningKind::Model));
}

#[test]
fn a_large_survey_is_the_sum_of_its_parts_on_any_number_of_threads() {
    let survey = simulated(15, 6000, &[2; 8], &[0.5; 7], 0.02);
    let animals = survey.animals().len();
    for (model_type, formula) in [("CJS", "phi ~ mass + h2"), ("JSSAfCL", "p ~ sex + B + h2")] {
        let whole = model(model_type, &[formula], &survey);
        let at = somewhere(&whole, 16);
        let on = |threads| {
            rayon::ThreadPoolBuilder::new()
                .num_threads(threads)
                .build()
                .unwrap()
                .install(|| whole.loglik_and_gradient(&at).unwrap())
        };
        let (mut loglik, mut gradient) = on(1);
        assert_eq!(on(3), (loglik, gradient.clone()));
        for start in (0..animals).step_by(250) {
            let part = survey.select((start..animals.min(start + 250)).map(|animal| (animal, 1))).unwrap();
            let (own, slopes) = whole.with_data(part).unwrap().loglik_and_gradient(&at).unwrap();
            loglik -= own;
            gradient.iter_mut().zip(slopes).for_each(|(left, slope)| *left -= slope);
        }
        assert!(gradient.iter().chain([&loglik]).all(|left| left.abs() < 1e-7), "{loglik} {gradient:?}");
    }
}

#[test]
fn the_unit_of_time_changes_neither_the_maximum_nor_the_rank() {
    let years = simulated(17, 400, &[1; 5], &[1.0; 4], 0.0);
    for (model_type, interval) in types().flat_map(|known| [(known.name(), 365.0), (known.name(), 1.0 / 12.0)]) {
        let rescaled = years.clone().into_builder().intervals([interval; 4]).build().unwrap();
        let [plain, other] = [&years, &rescaled].map(|survey| fit(model_type, &[], survey));
        assert_abs_diff_eq!(plain.loglik().unwrap(), other.loglik().unwrap(), epsilon = 1e-6);
        assert_eq!(other.rank(), Some(other.npar()), "{model_type} {interval}");
    }
}

#[test]
fn a_pradel_model_counts_histories_by_session() {
    let survey = simulated(1, 300, &[2; 3], &[1.0; 2], 0.0);
    let sessions = |animal: &Animal| (0..3).map(|session| animal.detections_in(session).is_empty()).collect::<Vec<_>>();
    for (animal, history) in survey.animals().iter().zip(fit("Pradel", &[], &survey).histories().unwrap()) {
        let alike = survey.animals().iter().filter(|other| sessions(other) == sessions(animal)).count();
        assert_eq!(history.observed, alike as u64);
    }
}
