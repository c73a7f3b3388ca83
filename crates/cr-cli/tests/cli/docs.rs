//! Runs every command and job shown in the README and the manual.
//!
//! Each page gets a folder with a copy of `examples/`, and its blocks are taken in order:
//!
//! - A block whose first line is `# file: NAME` is written to that file.
//! - In an `sh` block, the lines that start with `cr`, `cd` or the `cargo run` of cr are run by the shell. Each must
//!   succeed, or fail if it ends in the comment `# fails`.
//! - Any `toml` block must be TOML, and one with only the tables of a job must have a job's keys. A job that is written
//!   to a file and named by no command must pass `cr check`.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::*;

const JOB_TABLES: [&str; 10] =
    ["version", "data", "mask", "model", "fit", "derived", "gof", "predict", "compare", "sightings"];

fn root() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// The language and text of each fenced block.
fn blocks(page: &str) -> Vec<(&str, String)> {
    let (mut blocks, mut lines) = (Vec::new(), page.lines().map(|line| (line.trim_start().strip_prefix("```"), line)));
    while let Some(language) = lines.find_map(|(fence, _)| fence) {
        blocks.push((
            language,
            lines.by_ref().take_while(|(fence, _)| fence.is_none()).map(|(_, line)| format!("{line}\n")).collect(),
        ));
    }
    blocks
}

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in std::fs::read_dir(from).unwrap().map(Result::unwrap) {
        match to.join(entry.file_name()) {
            target if entry.path().is_dir() => copy(&entry.path(), &target),
            target => drop(std::fs::copy(entry.path(), target).unwrap()),
        }
    }
}

/// The line as a command of the built `cr`, if it is one.
fn command_of(line: &str) -> Option<String> {
    let line = line.trim();
    let (cargo, rest) = line.split_once(" -- ").unwrap_or_default();
    let runs_cr = cargo.starts_with("cargo run")
        && !cargo.contains("--example")
        && (!cargo.contains("-p ") || cargo.contains("cr-cli"));
    line.strip_prefix("cr ").or(runs_cr.then_some(rest)).map(|rest| format!("cr {rest}"))
}

/// Whether the block is a job or part of one, once its keys have been checked.
fn check_toml(text: &str) -> Result<bool, String> {
    let mut table: toml::Table = text.parse().map_err(|error| format!("{error}in\n{text}"))?;
    if !table.keys().all(|key| JOB_TABLES.contains(&key.as_str())) {
        return Ok(false);
    }
    let is_whole = table.contains_key("data") && table.contains_key("model");
    if let Some(model) = table.entry("model").or_insert(toml::Table::new().into()).as_table_mut() {
        model.entry("type").or_insert("closed".into());
    }
    cr_fit::Job::parse(&table.to_string(), "block").map(|_| is_whole).map_err(|error| format!("{error} in\n{text}"))
}

/// Runs a page, and counts its commands.
fn run_page(page: &str) -> Result<usize, String> {
    let (folder, blocks) = (Folder::new(), blocks(page));
    copy(&root().join("examples"), &folder.path("examples"));
    let search = format!("{}:{}", Path::new(CR).parent().unwrap().display(), std::env::var("PATH").unwrap_or_default());
    let (mut here, mut commands) = (PathBuf::new(), 0);
    let mut run = |line: &str, here: &Path| {
        let mut shell = Command::new("sh");
        shell.args(["-c", line]).current_dir(folder.path(here)).env("PATH", &search).env("HOME", folder.path(""));
        let (output, expected) = (shell.output().unwrap(), i32::from(line.ends_with("# fails")));
        commands += 1;
        if output.status.code() == Some(expected) {
            Ok(())
        } else {
            Err(format!("`{line}`: {}, {}", output.status, errors(&output)))
        }
    };
    let is_named = |file: &str| blocks.iter().any(|(language, text)| *language == "sh" && text.contains(file));
    let mut unnamed_jobs = Vec::new();
    for (language, text) in &blocks {
        let is_job = *language == "toml" && check_toml(text)?;
        if let Some((name, contents)) = text.strip_prefix("# file:").and_then(|rest| rest.split_once('\n')) {
            folder.put(&here.join(name.trim()).to_string_lossy(), contents);
            unnamed_jobs.extend((is_job && !is_named(name.trim())).then(|| (name.trim(), here.clone())));
        } else if *language == "sh" {
            for line in text.replace("\\\n", " ").lines() {
                here.extend(
                    line.strip_prefix("cd ").map(str::trim).filter(|name| folder.path(here.join(name)).is_dir()),
                );
                command_of(line).map_or(Ok(()), |command| run(&command, &here))?;
            }
        }
    }
    unnamed_jobs.into_iter().try_for_each(|(name, place)| run(&format!("cr check '{name}'"), &place))?;
    Ok(commands)
}

/// `CR_PAGE=tutorial` runs only the pages whose names hold that word.
#[test]
fn every_command_and_job_of_the_manual_runs() {
    let pages = [root(), root().join("docs")]
        .into_iter()
        .flat_map(|folder| std::fs::read_dir(folder).unwrap())
        .map(|entry| entry.unwrap().path());
    let wanted = std::env::var("CR_PAGE").unwrap_or_default();
    let pages = pages.filter(|path| {
        path.extension().is_some_and(|md| md == "md") && path.file_name().unwrap().to_string_lossy().contains(&wanted)
    });
    let run = |path: PathBuf| {
        run_page(&std::fs::read_to_string(&path).unwrap()).map_err(|error| format!("{}: {error}\n", path.display()))
    };
    let results: Vec<_> = std::thread::scope(|scope| {
        let threads: Vec<_> = pages.map(|path| scope.spawn(move || run(path))).collect();
        threads.into_iter().map(|thread| thread.join().unwrap()).collect()
    });
    let failures: String = results.iter().filter_map(|result| result.clone().err()).collect();
    assert!(failures.is_empty(), "{failures}");
    assert!(results.into_iter().flatten().sum::<usize>() > 0);
}

#[test]
fn a_page_with_a_wrong_command_or_key_is_caught() {
    assert_eq!(run_page("```sh\ncr help types\ncr help nothing # fails\nls\n```\n"), Ok(2));
    assert!(run_page("```sh\ncr fit none.toml\n```\n").unwrap_err().contains("none.toml"));
    assert!(run_page("```toml\n[mask]\nbufer = 3\n```\n").unwrap_err().contains("bufer"));
    assert!(
        run_page("```toml\n# file: a.toml\n[data]\ncaptures = 'x'\n[model]\ntype = 'CJS'\n```\n")
            .unwrap_err()
            .contains("cr check")
    );
}
