//! `cr fit`, `check`, `loglik`, `gof`, `compare`, `predict` and `profile`.

use approx::assert_abs_diff_eq;
use serde_json::{Value, json};

use crate::support::{Folder, assert_holds};

/// Of 100 animals released, 32 are caught in session 2 and 6 more in session 3, so `p` is 2/3 and `phi` 0.48.
const HISTORIES: &str = "111 6 6;\n110 12 8;\n101 2 4;\n100 30 32;\n";

fn voles() -> Folder {
    let folder = Folder::new();
    folder.put("voles.inp", HISTORIES);
    folder.put("job.toml", "[data]\ncaptures = 'voles.inp'\ngroups = { sex = ['F', 'M'] }\n[model]\ntype = 'CJS'\n");
    folder
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap_or_else(|| panic!("{value} is no number"))
}

#[test]
fn a_capture_file_needs_no_job() {
    let folder = voles();
    let arguments = ["voles.inp", "--type", "CJS", "--groups", "sex=F,M", "phi ~ t", "p ~ t"];
    let fit = folder.json(&[&["fit"], &arguments[..]].concat());
    assert_abs_diff_eq!(number(&fit["real"]["phi"][0]["estimate"]), 0.48, epsilon = 1e-5);
    assert_eq!((&fit["real"]["p"][0]["estimate"], &fit["identifiability"]["estimable"]), (&Value::Null, &json!(3)));
    folder.put("same.toml", folder.text(&[&["check", "--toml"], &arguments[..]].concat()));
    assert_eq!(folder.json(&["fit", "same.toml"]), fit);
    assert_holds(&folder.refusal(&["fit", "voles.inp"]), &["--type CJS"]);
    assert_holds(&folder.refusal(&["fit", "job.toml", "phi ~ sx"]), &["job.toml: `sx`", "sex"]);
}

#[test]
fn check_explains_the_coefficients_and_catches_faulty_candidates() {
    let folder = voles();
    let text = folder.text(&["check", "job.toml", "phi ~ sex", "p ~ sex:t"]);
    assert_holds(&text, &["phi.sexM logit(phi) at sex = M less that at F", "5 columns but rank 4"]);
    folder.put("set.toml", folder.read("job.toml") + "[compare]\ngood = []\nbad = ['phi ~ mass']\n");
    for command in ["check", "compare"] {
        assert_holds(&folder.refusal(&[command, "set.toml"]), &["set.toml, line 8", "`bad`", "`mass`"]);
    }
}

#[test]
fn loglik_evaluates_each_point() {
    let folder = voles();
    folder.put("at.json", r#"[{"p": 0, "phi": 0}, {"p": 0, "phi": -1e4}]"#);
    let rows = folder.json(&["loglik", "job.toml", "--at", "at.json"]);
    let chances = [(12.0, 1.0 / 16.0), (20.0, 3.0 / 16.0), (6.0, 1.0 / 16.0), (62.0, 11.0 / 16.0)];
    assert_abs_diff_eq!(
        number(&rows[0]["loglik"]),
        chances.map(|(count, chance)| count * f64::ln(chance)).iter().sum(),
        epsilon = 1e-10
    );
    assert!(rows[1]["loglik"].is_null());
    folder.put("at.json", r#"[{"p": 0}]"#);
    assert_holds(&folder.refusal(&["loglik", "job.toml", "--at", "at.json"]), &["at.json: point 1 lacks `phi`"]);
}

#[test]
fn saved_fits_stand_alone_and_overwrite_no_input() {
    let folder = voles();
    assert_holds(&folder.refusal(&["fit", "job.toml", "--save", "voles.inp"]), &["voles.inp"]);
    assert_eq!(folder.read("voles.inp"), HISTORIES);
    let live = folder.json(&["fit", "job.toml", "phi ~ sex", "--save", "sex.json"]);
    let constant = folder.json(&["fit", "job.toml"]);
    std::fs::remove_file(folder.path("voles.inp")).unwrap();
    assert_eq!(folder.json(&["fit", "sex.json"]), live);
    let refitted = folder.json(&["fit", "sex.json", "phi ~ 1", "--save", "constant.json"]);
    assert_abs_diff_eq!(number(&refitted["loglik"]), number(&constant["loglik"]), epsilon = 1e-8);

    let comparison = folder.json(&["compare", "sex.json", "constant.json", "--c-hat", "2"]);
    let gain = number(&live["loglik"]) - number(&constant["loglik"]);
    assert_eq!((&comparison["criterion"], &comparison["models"][0]["name"]), (&json!("QAIC"), &json!("constant")));
    assert_abs_diff_eq!(number(&comparison["tests"][0]["statistic"]), gain, epsilon = 1e-7);
    let predicted = folder.json(&["predict", "sex.json", "-p", "phi", "--at", "sex=F,M"]);
    assert_eq!(predicted["phi"][1]["se"], live["real"]["phi"][1]["se"]);
    let histories = folder.json(&["fit", "constant.json", "--histories"]);
    assert_eq!(histories["histories"][0]["observed"], 12);
}

#[test]
fn a_candidate_set_is_fitted_and_kept() {
    let folder = voles();
    folder.put("set.toml", folder.read("job.toml") + "[compare]\nconstant = []\n'../by sex' = ['phi ~ sex']\n");
    assert_holds(
        &folder.text(&["compare", "set.toml", "--save", "fits", "--show", "phi"]),
        &["Likelihood-ratio tests", "sex=M"],
    );
    assert_eq!(folder.json(&["fit", "fits/___by_sex.json"])["npar"], 3);
    folder.text(&["fit", "job.toml", "--type", "PLBf", "--save", "other.json"]);
    assert_holds(&folder.refusal(&["compare", "job.toml", "other.json"]), &["cannot be compared"]);
}

#[test]
fn gof_tests_each_group() {
    let tests = Folder::example("cjs").json(&["gof", "job.toml", "--by", "sex"]);
    let groups = [0, 1].map(|group| number(&tests["groups"][group]["overall"]["statistic"]));
    assert_abs_diff_eq!(number(&tests["overall"]["statistic"]), groups[0] + groups[1], epsilon = 1e-9);
    // The data were simulated from a CJS model.
    assert!(number(&tests["overall"]["p"]) > 0.01 && number(&tests["overall"]["df"]) > 20.0);
}

#[test]
fn a_spatial_fit_gives_its_curve_its_surface_and_a_profile() {
    let folder = Folder::example("closed");
    let fit = folder.json(&["fit", "job.toml", "--save", "fit.json"]);
    let coefficient = |name: &str| {
        number(&fit["coefficients"].as_array().unwrap().iter().find(|row| row["name"] == name).unwrap()["estimate"])
    };

    let curve = folder.json(&["predict", "fit.json", "--distances", "0,30", "--at", "bk=true"]);
    let hazard =
        (coefficient("lambda0") + coefficient("lambda0.bkTRUE") - 450.0 * (-2.0 * coefficient("sigma")).exp()).exp();
    assert_abs_diff_eq!(number(&curve["detection"][1]["estimate"]), 1.0 - (-hazard).exp(), epsilon = 1e-12);

    folder.put("park.csv", "x,y,cover\n5000,0,0\n5010,0,2\n5000,10,1\n");
    let density = folder.json(&["predict", "fit.json", "--mask", "park.csv"]);
    assert_abs_diff_eq!(
        number(&density["D"][1]["estimate"]),
        (coefficient("D") + 2.0 * coefficient("D.cover")).exp(),
        epsilon = 1e-9
    );
    folder.put("bare.csv", "x,y\n0,0\n10,0\n");
    assert_holds(&folder.refusal(&["predict", "fit.json", "--mask", "bare.csv"]), &["`cover` is missing"]);

    let upper = folder.json(&["profile", "fit.json", "-p", "sigma"])["profiles"][0]["ucl"].to_string();
    let held = folder.json(&["fit", "fit.json", "--fix", &format!("sigma={upper}")]);
    assert_abs_diff_eq!(number(&fit["loglik"]) - number(&held["loglik"]), 1.9207, epsilon = 1e-3);
}
