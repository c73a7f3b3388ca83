//! Timing whole runs of `cr`.

use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

use cr_benches::Outcome;
use serde_json::Value;

pub fn cr() -> Outcome<Command> {
    let path: PathBuf = std::env::current_exe()?.with_file_name(format!("../cr{}", std::env::consts::EXE_SUFFIX));
    if path.exists() { Ok(Command::new(path)) } else { Err(format!("{} is not built", path.display()).into()) }
}

fn fit_command(job: &Path, formulas: &[&str], threads: usize) -> Outcome<Command> {
    let mut command = cr()?;
    command.arg("fit").arg(job).args(formulas).args(["--json", "--threads", &threads.to_string()]);
    Ok(command)
}

/// The median seconds of so many whole processes, and what they printed.
pub fn time_fit(job: &Path, formulas: &[&str], threads: usize, runs: usize) -> Outcome<(f64, Value)> {
    let (mut times, mut result) = (Vec::new(), Value::Null);
    for _ in 0..runs {
        let (mut command, start) = (fit_command(job, formulas, threads)?, Instant::now());
        let output = command.output()?;
        times.push(start.elapsed().as_secs_f64());
        result =
            serde_json::from_slice(&output.stdout).map_err(|_| String::from_utf8_lossy(&output.stderr).into_owned())?;
    }
    times.sort_by(f64::total_cmp);
    if result["converged"] == true {
        Ok((times[runs / 2], result))
    } else {
        Err(format!("{} did not converge", job.display()).into())
    }
}

/// The greatest resident size of a fit on two threads, in megabytes, as Linux reports it; and NaN elsewhere.
pub fn peak_memory(job: &Path, formulas: &[&str]) -> Outcome<f64> {
    let (mut child, mut peak) = (fit_command(job, formulas, 2)?.stdout(Stdio::null()).spawn()?, f64::NAN);
    while child.try_wait()?.is_none() {
        let status = std::fs::read_to_string(format!("/proc/{}/status", child.id())).unwrap_or_default();
        let kilobytes =
            status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.split_whitespace().next()?.parse::<f64>().ok());
        peak = peak.max(kilobytes.map_or(f64::NAN, |kilobytes| kilobytes / 1024.0));
        std::thread::sleep(Duration::from_millis(1));
    }
    Ok(peak)
}

/// A time to three figures, with its unit.
pub fn duration(seconds: f64) -> String {
    let (value, unit) = match seconds {
        ..1.0 => (seconds * 1e3, "ms"),
        ..120.0 => (seconds, "s"),
        ..7200.0 => (seconds / 60.0, "min"),
        _ => (seconds / 3600.0, "h"),
    };
    format!("{value:.*} {unit}", 2_usize.saturating_sub(value.log10().max(0.0) as usize))
}
