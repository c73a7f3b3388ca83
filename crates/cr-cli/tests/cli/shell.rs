//! What every command shares: help, pipes, interruption and the guard on inputs.

use crate::support::*;

/// Ten animals released once, of which six are seen again.
fn two_sessions() -> Folder {
    let folder = Folder::new();
    folder.put("c.inp", "11 6;\n10 4;\n");
    folder.put("job.toml", "[data]\ncaptures = 'c.inp'\n[model]\ntype = 'CJS'\nfixed = { p = 1.0 }\n");
    folder
}

#[test]
fn a_fit_reads_at_a_glance() {
    // The binomial estimate 0.6 has the standard error sqrt(0.6 * 0.4 / 10).
    let phrases = [
        "16 detections of 10 animals in 2 sessions",
        "CJS",
        "converged",
        "phi 1 0.6000 0.1549 0.2974 0.8417",
        "2 - - - -",
        "fixed",
    ];
    assert_holds(&two_sessions().text(&["fit", "job.toml"]), &phrases);
}

#[test]
fn there_is_help_on_every_command_type_and_topic() {
    let folder = Folder::new();
    let overview = folder.text(&["--help"]);
    let commands = overview
        .lines()
        .skip_while(|line| *line != "Commands:")
        .skip(1)
        .map_while(|line| line.split_whitespace().next());
    assert!(commands.clone().count() > 10);
    commands.for_each(|name| assert_holds(&folder.text(&["help", name]), &[&format!("Usage: cr {name}"), "Example"]));
    cr_fit::ModelType::all()
        .for_each(|kind| assert_holds(&folder.text(&["help", kind.name()]), &[kind.name(), "Parameters"]));
    for topic in folder
        .text(&["help", "topics"])
        .lines()
        .filter(|line| line.starts_with("  "))
        .filter_map(|line| line.split_whitespace().next())
    {
        assert!(folder.text(&["help", topic]).lines().count() > 8, "{topic}");
    }
    assert_holds(&folder.text(&["help", "b"]), &["as a parameter", "as a predictor"]);
    assert_holds(&folder.refusal(&["help", "predicters"]), &["did you mean predictors"]);
    assert_holds(&folder.text(&["completions", "bash"]), &["summary", "--threads"]);
}

#[test]
fn the_job_in_the_help_is_a_job() {
    let text = Folder::new().text(&["help", "job"]);
    let job: Vec<&str> = text.lines().skip(1).take_while(|line| line.is_empty() || line.starts_with(' ')).collect();
    assert!(cr_fit::Job::parse(&job.join("\n"), "job.toml").unwrap().model_spec().unwrap().movement.is_some());
}

#[test]
fn no_output_replaces_an_input() {
    let folder = two_sessions();
    for args in [
        ["fit", "job.toml", "--save", "job.toml"],
        ["fit", "job.toml", "--save", "./c.inp"],
        ["convert", "job.toml", "--out", "."],
    ] {
        assert_holds(&folder.refusal(&args), &["is an input"]);
    }
    assert_eq!(
        (folder.read("c.inp").as_str(), std::fs::read_dir(folder.path("")).unwrap().count()),
        ("11 6;\n10 4;\n", 2)
    );
}

#[test]
fn a_closed_pipe_ends_quietly() {
    let (folder, (reader, writer)) = (two_sessions(), std::io::pipe().unwrap());
    drop(reader);
    let output = folder.command(&["fit", "job.toml"]).stdout(writer).output().unwrap();
    assert_eq!((output.status.code(), errors(&output).as_str()), (Some(0), ""));
}

#[cfg(target_os = "linux")]
#[test]
fn a_full_disk_is_an_error() {
    let (folder, full) = (two_sessions(), std::fs::File::options().write(true).open("/dev/full").unwrap());
    let output = folder.command(&["summary", "job.toml"]).stdout(full).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert_holds(&errors(&output), &["No space left"]);
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_part_way_leaves_the_old_file() {
    let folder = two_sessions();
    folder.put("fit.json", "old");
    let script = format!("trap '' XFSZ; ulimit -f 1; exec '{CR}' mask t.txt --buffer 100 --out fit.json");
    folder.put("t.txt", "A 0 0\n");
    let output = std::process::Command::new("sh").args(["-c", &script]).current_dir(folder.path("")).output().unwrap();
    assert_holds(&errors(&output), &["fit.json: cannot be written"]);
    assert_eq!((folder.read("fit.json").as_str(), std::fs::read_dir(folder.path("")).unwrap().count()), ("old", 4));
}

#[test]
fn an_example_does_not_replace_edited_files() {
    let folder = Folder::example("cjs");
    folder.text(&["example", ".", "--name", "cjs"]);
    folder.put("job.toml", "mine");
    assert_holds(&folder.refusal(&["example", ".", "--name", "cjs"]), &["job.toml exists", "--force"]);
    assert_eq!(folder.read("job.toml"), "mine");
}

#[test]
fn every_scenario_of_the_package_is_an_example() {
    let listed = Folder::new().text(&["example", "--list"]);
    for entry in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/examples-data")).unwrap() {
        assert_holds(&listed, &[&format!(" {} ", entry.as_ref().unwrap().path().file_stem().unwrap().display())]);
    }
}
