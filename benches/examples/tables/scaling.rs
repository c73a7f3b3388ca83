//! How time and memory grow with the area, the sessions, individual covariates and the threads, on simulated surveys.

use std::path::{Path, PathBuf};

use cr_benches::Outcome;

use crate::process::{cr, duration, peak_memory, time_fit};

/// A square of detectors, over which centres move if there are several sessions.
#[derive(Clone, Copy)]
struct Survey {
    grid: (usize, usize),
    sessions: usize,
}

const SMALL: (usize, usize) = (22, 23);
const LARGE: (usize, usize) = (71, 71);
const TINY: (usize, usize) = (12, 12);

impl Survey {
    fn simulate(self, folder: &Path) -> Outcome<PathBuf> {
        let (Self { grid: (nx, ny), sessions }, is_open) = (self, self.sessions > 1);
        let model = match is_open {
            true => {
                r#"turnover = { kernel = "BVE" }
                truth = { D = 3.2, phi = 0.7, f = 0.3, lambda0 = 0.25, sigma = 20, "move.a" = 12 }
                model = { type = "PLBsecrf", movement = { kernel = "BVE", radius = 8 } }"#
            }
            false => {
                r#"truth = { D = 11.5, lambda0 = 0.25, sigma = 20 }
                model = { type = "closedCL" }"#
            }
        };
        let scenario = format!(
            r#"seed = 1
            survey = {{ grid = {{ nx = {nx}, ny = {ny}, spacing = 45 }}, detector = "multi", occasions = 5, sessions = {sessions} }}
            mask = {{ buffer = 80, spacing = 10.4 }}
            population = {{ covariates = {{ mass = {{ mean = 20, sd = 3 }} }} }}
            {model}"#
        );
        let (file, out) = (folder.join("scenario.toml"), folder.join(format!("{nx}-{sessions}")));
        std::fs::write(&file, scenario)?;
        let output = cr()?.arg("simulate").arg(file).arg("--out").arg(&out).output()?;
        if output.status.success() {
            Ok(out.join("job.toml"))
        } else {
            Err(String::from_utf8_lossy(&output.stderr).into())
        }
    }
}

pub fn run() -> Outcome {
    let folder = tempfile::tempdir()?;
    let survey = |grid, sessions| Survey { grid, sessions };
    let (closed, open) = (survey(SMALL, 1), survey(TINY, 10));
    let series: [&[(&str, Survey, &[&str])]; 3] = [
        &[
            ("closed", closed, &[]),
            ("ten times the area", survey(LARGE, 1), &[]),
            ("`lambda0 ~ mass`", closed, &["lambda0 ~ mass"]),
            ("`sigma ~ mass`", closed, &["sigma ~ mass"]),
        ],
        &[
            ("moving", survey(SMALL, 10), &[]),
            ("ten times the area", survey(LARGE, 10), &[]),
            ("ten times the sessions", survey(SMALL, 100), &[]),
        ],
        &[
            ("moving", open, &[]),
            ("`lambda0 ~ mass`", open, &["lambda0 ~ mass"]),
            ("`sigma ~ mass`", open, &["sigma ~ mass"]),
        ],
    ];
    println!("| model | animals | detections | detectors | cells | sessions | time | × first | memory | × first |");
    println!("| --- |{}", " ---: |".repeat(9));
    for rows in series {
        let jobs = rows.iter().map(|row| row.1.simulate(folder.path())).collect::<Outcome<Vec<_>>>()?;
        // The rows take turns, so that a busy spell of the machine slows them all.
        let mut runs = vec![Vec::new(); rows.len()];
        for row in (0..rows.len()).cycle().take(3 * rows.len()) {
            runs[row].push(time_fit(&jobs[row], rows[row].2, 2, 1)?);
        }
        let mut first = None;
        for ((&(name, survey, formulas), job), mut runs) in rows.iter().zip(jobs).zip(runs) {
            runs.sort_by(|a, b| a.0.total_cmp(&b.0));
            let ((seconds, fit), memory) = (runs.swap_remove(1), peak_memory(&job, formulas)?);
            let summary: serde_json::Value =
                serde_json::from_slice(&cr()?.arg("summary").arg(&job).arg("--json").output()?.stdout)?;
            let (base_time, base_memory) = *first.get_or_insert((seconds, memory));
            let sizes = format!(
                "{} | {} | {} | {} | {}",
                fit["n"],
                std::fs::read_to_string(job.with_file_name("captures.csv"))?.lines().count() - 1,
                survey.grid.0 * survey.grid.1,
                summary["mask"]["points"],
                survey.sessions
            );
            let (slower, larger) = (seconds / base_time, memory / base_memory);
            println!("| {name} | {sizes} | {} | {slower:.1} | {memory:.0} MB | {larger:.1} |", duration(seconds));
        }
    }
    let job = folder.path().join(format!("{}-10/job.toml", SMALL.0));
    let mut gains = Vec::new();
    for _ in 0..9 {
        let (one, two) = (time_fit(&job, &[], 1, 1)?, time_fit(&job, &[], 2, 1)?);
        if one.1 != two.1 {
            return Err("the results differ with the number of threads".into());
        }
        gains.push(one.0 / two.0);
    }
    gains.sort_by(f64::total_cmp);
    println!("\nOn the first moving model, two threads are {:.2} times as fast as one.", gains[gains.len() / 2]);
    Ok(())
}
