//! Job files, and the refusal of faulty models.

use cr_fit::{BinomialSize, Error, Job, Model, ModelType, Overdispersion, StartValues};
use rand::rngs::ChaCha8Rng;
use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};

use crate::open_data::{simulated, spec};

const EVERY_TABLE: &str = r#"version = 1
[data]
captures = "captures.txt"
traps = "traps.txt"
units = "km"
[mask]
buffer = 2
[model]
type = "closed"
formulas = ["D ~ forest", "cost ~ slope"]
detectfn = "HHR"
distribution = "binomial"
binomial_size = "usage"
links = { lambda0 = "identity" }
fixed = { sigma = 0.5, z = 3 }
fixed_coefficients = { "D.forest" = 0.1 }
contrasts = { t = "sum" }
age = { initial = "age0", breaks = [0, 2] }
class_covariate = "sex"
multi_catch = "multinomial-logit"
nontarget_type = "erased"
[model.cost]
grid = "cost.csv"
neighbours = 16
[model.telemetry]
dependent = true
[sightings]
marking_occasions = [1, 2]
unmarked = "Tu.txt"
unidentified = 18
pool = "detector"
marked = 40
chat = { unmarked = 3 }
[fit]
method = "inverse-prediction"
start = { sigma = 0.25, lambda0 = 0.1 }
seed = 7
[fit.inverse_prediction]
box_size_first = [0.2, 0.3]
[derived]
region = "park.txt"
[gof]
by = "sex"
[predict]
lambda0 = [{ session = 2, bk = true }]
[compare]
null = []
"#;

const OPEN: &str = r#"[data]
captures = "animals.inp"

[model]
type = "JSSAfCL"
formulas = [
  "p ~ b * sex + h2",
  "phi ~ age + I(mass^2) + log(mass + 2) / sex",
]
links = { p = "sin" }
fixed = { f = 0.25 }
fixed_coefficients = { "p.bTRUE" = 0.5 }
contrasts = { sex = "helmert" }
age = { minimum = 0, maximum = 2 }
[fit]
start = { phi = 0.5 }
max_iterations = 3
starts = 1
"#;

fn refusal(text: &str) -> String {
    let survey = simulated(1, 40, &[2; 3], &[1.0; 2], 0.0);
    let bound = |job: Job| {
        Model::new(job.model_spec()?, survey)
            .and_then(|model| model.fit_with(&job.options()))
            .map_err(|error| job.locate(error))
    };
    Job::parse(text, "job.toml").and_then(bound).unwrap_err().to_string()
}

#[test]
fn every_table_is_read_and_survives_a_round_trip() {
    let job = Job::parse(EVERY_TABLE, "job.toml").unwrap();
    let spec = job.model_spec().unwrap();
    assert_eq!((spec.fixed["sigma"], spec.fixed["z"], spec.binomial_size), (500.0, 3.0, Some(BinomialSize::Usage)));
    assert_eq!(spec.sightings.unwrap().chat, Some(Overdispersion::Given { unmarked: 3.0, unidentified: 1.0 }));
    assert!(matches!(job.options().start, Some(StartValues::Real(values)) if values["sigma"] == 250.0));
    let again = Job::parse(&job.to_toml().unwrap(), "job.toml").unwrap();
    assert_eq!((again.to_toml().unwrap(), again.model), (job.to_toml().unwrap(), job.model));
}

#[test]
fn a_slip_is_named_with_its_line() {
    let slips = [
        ("formulas =", "formula =", "line 6: unknown key `formula`; did you mean `formulas`?"),
        ("[fit]", "[fits]", "line 15: unknown key `fits`; did you mean `fit`?"),
        ("maximum", "maximun", "line 14: unknown key `maximun`; did you mean `maximum`?"),
        ("JSSAfCL", "JSAfCL", "line 5: unknown model type `JSAfCL`; did you mean `JSSAfCL`?"),
        ("JSSAfCL", "JSSAf", "line 7: `sex` is an individual covariate, which `p` cannot take in a JSSAf model"),
        ("I(mass^2)", "mas", "line 8: `mas` is no predictor or covariate of `phi`; did you mean `mass`?"),
        ("I(mass^2)", "bk", "line 8: `bk` is a learned response to one detector, which `phi` cannot take"),
        ("I(mass^2)", "(", "line 8: in the formula"),
        ("mass + 2", "mass", "is not a finite number"),
        ("phi ~", "gamma ~", "line 8: `formulas` names `gamma`, which is no parameter of this JSSAfCL model"),
        ("phi ~", "p ~", "two formulas for `p`"),
        ("f = 0.25", "f = -1", "line 11: `fixed` gives `f` the value -1"),
        ("f = 0.25", "f = nan", "line 11: `model.fixed.f` must be a finite number"),
        ("p.bTRUE", "p.bTrue", "line 12: `fixed_coefficients` names `p.bTrue`"),
        ("phi = 0.5", "phi = 1.5", "line 16: `start` gives `phi` the value 1.5"),
        ("phi = 0.5", "sigma = 1.5", "line 16: `start` names `sigma`"),
        ("starts = 1", "starts = 0", "line 18: `starts` must be from 1"),
        ("animals.inp", "C:\\Users\\animals.inp", "backslash"),
        ("animals.inp", "data\\trap.inp", "line 2: `data.captures` has a backslash"),
        ("\"animals.inp\"", "“animals.inp”", "curly quotes"),
        ("[fit]", "[model.movement]\nkernel = \"BVN\"\n[fit]", "line 15: `movement` needs an open spatial type"),
        ("[data]", "version = 2\n[data]", "`version` 2"),
    ];
    for (from, to, expected) in slips {
        let message = refusal(&OPEN.replace(from, to));
        assert!(message.starts_with("job.toml") && message.contains(expected), "{to}: {message}");
    }
}

#[test]
fn too_many_coefficients_are_refused() {
    let error =
        Model::new(spec("CJS", &["phi ~ factor(mass)"]), simulated(2, 2500, &[1; 3], &[1.0; 2], 0.0)).unwrap_err();
    assert!(
        matches!(error, Error::Setting { key: "formulas", .. }) && error.to_string().contains("limit is 1000"),
        "{error}"
    );
}

/// Set `CR_FUZZ_ROUNDS` for a longer run.
#[test]
fn no_mutation_of_a_job_causes_a_panic_or_an_unflagged_nan() {
    const PIECES: [&str; 44] = [
        "0",
        "1",
        "-1",
        "1e308",
        "1e-308",
        "99999999999",
        "0.999999",
        "\"",
        "[",
        "]",
        "{",
        "}",
        "=",
        ",",
        "\n",
        "~",
        "+",
        "-",
        "*",
        ":",
        "^",
        "(",
        ")",
        "t",
        "h3",
        "Age2",
        "Session",
        "B",
        "mass",
        "phi",
        "pmix",
        "superN",
        "CJS",
        "JSSAb",
        "JSSAN",
        "Pradelg",
        "identity",
        "mlogit",
        "none",
        "é",
        "",
        "factor(mass)",
        "exp(exp(mass * 99))",
        "log",
    ];
    let rounds = std::env::var("CR_FUZZ_ROUNDS").map_or(3000, |rounds| rounds.parse().unwrap());
    let (mut random, survey) = (ChaCha8Rng::seed_from_u64(3), simulated(1, 12, &[2; 3], &[1.0, 0.5], 0.1));
    let (mut fitted, mut refused) = (0, 0);
    for round in 0..rounds {
        let source = if round % 4 == 0 { EVERY_TABLE } else { OPEN };
        let bytes = source
            .as_bytes()
            .chunk_by(|a, b| [a, b].iter().all(|byte| byte.is_ascii_alphanumeric() || b"._".contains(byte)));
        let mut tokens: Vec<&str> = bytes.map(|token| std::str::from_utf8(token).unwrap()).collect();
        for _ in 0..random.random_range(1..3) {
            let place = random.random_range(0..tokens.len());
            tokens[place] = PIECES.choose(&mut random).unwrap();
        }
        let text = tokens.concat();
        let run = |job: Job| {
            let mut options = job.options();
            (options.max_iterations, options.starts) = (Some(3), Some(1));
            Model::new(job.model_spec()?, survey.clone())?.fit_with(&options)
        };
        match Job::parse(&text, "job.toml").and_then(run) {
            Ok(fit) => {
                assert!(
                    fit.loglik().is_some_and(f64::is_finite) && !serde_json::to_string(&fit).unwrap().is_empty(),
                    "{text}"
                );
                fitted += 1;
            }
            Err(error) => refused += usize::from(!error.to_string().is_empty()),
        }
    }
    assert!(fitted > rounds / 100 && fitted + refused == rounds);
}

#[test]
fn pasted_spaces_are_spaces_except_in_a_path() {
    let pasted = Job::parse(&OPEN.replace("animals", "my animals").replace(' ', "\u{a0}"), "job.toml").unwrap();
    assert_eq!(pasted.data.captures.as_deref().unwrap().to_str(), Some("my\u{a0}animals.inp"));
    let names = |job: Job| {
        Model::new(job.model_spec().unwrap(), simulated(1, 40, &[2; 3], &[1.0; 2], 0.0))
            .unwrap()
            .coefficient_names()
            .to_vec()
    };
    assert_eq!(names(pasted), names(Job::parse(OPEN, "job.toml").unwrap()));
}

#[test]
fn a_type_may_be_in_any_case_that_leaves_no_doubt() {
    let names = ["cjs", "JSSAB", "JSSAb", "jssab"].map(|name| name.parse().ok().map(ModelType::name));
    assert_eq!(names, [Some("CJS"), Some("JSSAB"), Some("JSSAb"), None]);
}

#[test]
fn the_radius_of_a_ring_is_a_length_under_either_name() {
    for (model_type, name) in [("closed", "w"), ("JSSAsecrf", "z")] {
        let model = format!("type = '{model_type}'\ndetectfn = 'HAN'\nfixed.{name} = 0.25");
        let job =
            Job::parse(&format!("[data]\ncaptures = 'c.txt'\nunits = 'km'\n[model]\n{model}"), "job.toml").unwrap();
        assert_eq!(job.model_spec().unwrap().fixed[name], 250.0);
    }
}
