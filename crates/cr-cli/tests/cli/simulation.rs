//! `cr simulate`, `cr study` and `cr bootstrap`.

use std::path::Path;
use std::process::Stdio;

use crate::support::{Folder, assert_holds};

const VOLES: &str = "survey.sessions = 5\ntruth = { N = 150, phi = 0.7, lambda = 1, p = 0.5 }\n";
const RESULTS: [&str; 3] = ["summary.csv", "summary.json", "estimates.csv"];

fn voles(more: &str) -> Folder {
    let folder = Folder::new();
    folder.put("voles.toml", format!("{VOLES}{more}"));
    folder
}

#[track_caller]
fn assert_same_results(folder: &Folder, [one, other]: [&str; 2]) {
    for name in RESULTS {
        assert_eq!(folder.read(&format!("{one}/{name}")), folder.read(&format!("{other}/{name}")), "{name}");
    }
}

fn repository() -> &'static Path {
    Path::new(concat!(env!("CARGO_MANIFEST_DIR"), "/../.."))
}

#[test]
fn the_main_example_is_what_its_scenario_gives() {
    let (folder, kept) = (Folder::example("possum"), repository().join("examples/possum"));
    for name in ["scenario.toml", "job.toml", "captures.csv", "traps.csv", "truth.json", "population.csv"] {
        let text = std::fs::read_to_string(kept.join(name)).unwrap().replace("\r\n", "\n");
        assert!(text == folder.read(name).replace("\r\n", "\n"), "{name} is out of date");
    }
}

#[test]
fn the_studies_kept_as_examples_are_sound() {
    for (name, scenarios) in [("extent", 11), ("kernel", 1), ("calibration", 8)] {
        let study = cr_fit::study::Study::read(repository().join(format!("examples/studies/{name}.toml"))).unwrap();
        assert_eq!(cr_fit::study::Experiment::cases(&study), scenarios);
    }
}

#[test]
fn a_simulated_survey_is_the_replicate_of_its_study() {
    let folder = voles("");
    folder.text(&["simulate", "voles.toml", "--replicate", "3", "--out", "third"]);
    folder.text(&["study", "voles.toml", "--replicates", "3"]);
    let phi = folder.json(&["fit", "third/job.toml"])["real"]["phi"][0]["estimate"].as_f64().unwrap();
    let estimates = folder.read("voles-results/estimates.csv");
    let row: Vec<&str> = estimates.lines().rfind(|line| line.contains(",phi,")).unwrap().split(',').collect();
    assert!(row[2] == "3" && (row[6].parse::<f64>().unwrap() - phi).abs() < 1e-6, "{row:?}");
}

#[test]
fn simulated_files_never_replace_field_data_or_their_own_source() {
    let folder = voles("");
    folder.put("field/captures.csv", "precious");
    assert_holds(&folder.refusal(&["simulate", "voles.toml", "--out", "field"]), &["captures.csv", "--force"]);
    folder.text(&["simulate", "voles.toml"]);
    folder.text(&["simulate", "simulated/scenario.toml"]);
    let captures = folder.read("simulated/captures.csv");
    folder.refusal(&["simulate", "simulated/job.toml", "--force"]);
    assert!(folder.read("field/captures.csv") == "precious" && folder.read("simulated/captures.csv") == captures);
}

#[test]
fn a_copy_of_the_scenario_is_never_stale() {
    let folder = voles("");
    folder.text(&["simulate", "voles.toml"]);
    folder.put("voles.toml", VOLES.replace("0.7", "0.6"));
    folder.text(&["simulate", "voles.toml"]);
    assert_holds(&folder.read("simulated/scenario.toml"), &["phi = 0.6"]);
}

#[test]
fn a_killed_study_resumes_to_the_result_of_an_unbroken_one() {
    let folder = voles("study.replicates = 60");
    let mut run = folder
        .command(&["study", "voles.toml", "--out", "killed", "--threads", "1"])
        .stdout(Stdio::null())
        .spawn()
        .unwrap();
    let stored = || std::fs::read_to_string(folder.path("killed/parts/part-1-of-1.txt")).unwrap_or_default();
    while stored().lines().count() < 4 && run.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(1));
    }
    run.kill().and_then(|()| run.wait()).unwrap();
    let before = stored();
    folder.text(&["study", "voles.toml", "--out", "killed"]);
    folder.text(&["study", "voles.toml", "--out", "whole"]);
    assert!(stored().starts_with(&before[..before.rfind('\n').unwrap()]) && stored().lines().count() == 61);
    assert_same_results(&folder, ["killed", "whole"]);
}

#[test]
fn shards_merge_only_when_all_are_there_and_belong() {
    let folder = voles("study.replicates = 6\nscenarios = { '=low <b>'.truth.p = 0.3, high.truth.p = 0.7 }\n");
    folder.text(&["study", "voles.toml", "--shard", "2/2"]);
    assert_holds(&folder.refusal(&["study", "voles.toml", "--merge"]), &["part 1/2 is missing"]);
    folder.text(&["study", "voles.toml", "--shard", "1/2"]);
    assert_holds(
        &folder.text(&["study", "voles.toml", "--merge"]),
        &["6 replicates", "high JSSAl p 0.7", "coverage %"],
    );
    folder.text(&["study", "voles.toml", "--out", "whole"]);
    assert_same_results(&folder, ["voles-results", "whole"]);
    assert_holds(&folder.read("whole/summary.csv"), &["'=low <b>,JSSAl,p,0.3,6,"]);
    #[cfg(feature = "plot")]
    assert_holds(&folder.read("whole/plot.svg"), &["=low &lt;b&gt;", "Coverage of phi (%)"]);

    folder.put("voles.toml", format!("{VOLES}study.replicates = 2"));
    assert_holds(&folder.refusal(&["study", "voles.toml"]), &["part 1/2 is from another study", "--restart"]);
    assert_eq!(folder.json(&["study", "voles.toml", "--restart"])["replicates"], 2);
}

#[cfg(unix)]
#[test]
fn the_scripts_for_slurm_run_the_pending_shards_and_the_merge() {
    let folder = voles("study.replicates = 6");
    let out = "Jo's results";
    folder.text(&["study", "voles.toml", "--out", out, "--shard", "2/4"]);
    let plan = folder.json(&["study", "voles.toml", "--out", out, "--shards", "4", "--slurm", "--dry-run"]);
    assert_holds(&plan["commands"].to_string(), &["--array=1,3-4", "--dependency=afterany:"]);
    for (script, task) in [("array", "1"), ("array", "3"), ("array", "4"), ("merge", "")] {
        let mut shell = std::process::Command::new("sh");
        shell
            .arg(folder.path(format!("{out}/slurm/{script}.sh")))
            .env("SLURM_ARRAY_TASK_ID", task)
            .current_dir(folder.path(out));
        assert!(shell.output().unwrap().status.success(), "{script} {task}");
    }
    folder.text(&["study", "voles.toml", "--out", "whole"]);
    assert_same_results(&folder, [out, "whole"]);
}

#[test]
fn a_bootstrap_in_shards_of_a_saved_fit_is_that_of_the_job() {
    let folder = voles("");
    folder.text(&["simulate", "voles.toml"]);
    folder.text(&["fit", "simulated/job.toml", "--save", "fit.json"]);
    assert_holds(
        &folder.text(&["bootstrap", "simulated/job.toml", "-n", "8", "--out", "whole"]),
        &["Tests of fit", "c-hat ="],
    );
    for mode in ["--shard=1/2", "--shard=2/2", "--merge"] {
        folder.text(&["bootstrap", "fit.json", "-n", "8", mode]);
    }
    assert_same_results(&folder, ["fit-bootstrap", "whole"]);
    assert_holds(
        &folder.refusal(&["bootstrap", "fit.json", "-n", "8", "--by", "animal", "--merge"]),
        &["another study"],
    );
}
