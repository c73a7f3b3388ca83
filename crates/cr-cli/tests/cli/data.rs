//! `cr summary`, `cr mask` and `cr convert`.

use serde_json::json;

use crate::support::*;

#[test]
fn a_summary_counts_a_bare_capture_file() {
    let folder = Folder::new();
    folder.put("c.inp", "111 2;\n101 1;\n110 -1;\n011 3;\n");
    let summary = folder.json(&["summary", "c.inp"]);
    assert_eq!((&summary["n"], &summary["detections"]), (&json!(7), &json!(16)));
    assert_eq!(summary["js_counts"][1], json!({ "session": 2, "n": 6, "R": 5, "m": 3, "r": 5, "z": 1 }));
    assert_eq!(summary["m_array"][0]["recaptured"], json!([0, 3, 1]));
    assert_holds(&folder.text(&["summary", "c.inp"]), &["16 detections of 7 animals (1 not released)", "2 6 5 3 5 1"]);
}

#[test]
fn a_mask_is_cut_by_polygons_and_reads_back_from_either_format() {
    let folder = Folder::new();
    folder.put("t.csv", "trap,x,y\nA,0,0\n");
    folder.put("lake.csv", "x,y\n0,-50\n50,-50\n50,50\n0,50\n");
    folder.put("c.csv", "id,occasion,trap\na,1,A\n");
    for out in ["m.csv", "m.asc"] {
        let made =
            folder.json(&["mask", "t.csv", "--buffer", "20", "--spacing", "10", "--exclude", "lake.csv", "--out", out]);
        assert_eq!((&made["points"], &made["x"]), (&json!(6), &json!([-15.0, -5.0])));
        folder.put("job.toml", format!("[data]\ncaptures = 'c.csv'\ntraps = 't.csv'\n[mask]\nfile = '{out}'"));
        let read = folder.json(&["mask", "job.toml"]);
        assert_eq!(
            ["points", "area", "x", "y"].map(|key| &read[key]),
            ["points", "area", "x", "y"].map(|key| &made[key])
        );
    }
}

#[test]
fn a_conversion_that_would_hold_another_level_is_refused() {
    let folder = Folder::new();
    folder.put("c.inp", "111 2 3;\n101 1 2;\n110 4 1;\n");
    let data = "[data]\ncaptures = 'c.inp'\ngroups = { colony = ['poor', 'good'] }";
    folder.put(
        "job.toml",
        format!("{data}\n[model]\ntype = 'CJS'\nformulas = 'phi ~ colony'\nfixed_coefficients.phi = 0"),
    );
    assert_holds(&folder.refusal(&["convert", "job.toml", "--out", "long"]), &["fixed_coefficients", "--to inp"]);
    folder.text(&["convert", "job.toml", "--to", "inp", "--out", "inp"]);
}

#[test]
fn a_converted_job_gives_the_same_fit() {
    for (name, layouts) in [("jssa", &["long", "secr", "inp", "histories"][..]), ("closed", &["secr"])] {
        let folder = Folder::example(name);
        let loglik = |job: &str| folder.json(&["fit", job])["loglik"].as_f64().unwrap();
        let expected = loglik("job.toml");
        for layout in layouts {
            folder.text(&["convert", "job.toml", "--to", layout, "--out", layout]);
            approx::assert_abs_diff_eq!(loglik(&format!("{layout}/job.toml")), expected, epsilon = 1e-6);
        }
    }
}
