//! Refusing a model whose fields over the mask would not fit in the machine's memory.

use cr_data::{Dataset, Mask};

use crate::{Error, ModelSpec, Structure};

/// Taken for the machine's memory where the system does not say.
const USUAL_MEMORY: f64 = 64e9;

/// About the least that one thread needs to evaluate a gradient, in bytes: for the fields, and for least-cost distances.
fn needed(spec: &ModelSpec, data: &Dataset) -> [f64; 2] {
    let (sessions, is_closed) = (data.survey().sessions(), spec.model_type.structure() == Structure::Closed);
    let fields = if spec.movement.is_some() { 20.0 } else { 12.0 };
    let cells = |grid: Option<&Mask>| grid.map_or(0.0, |grid| grid.len() as f64);
    let of_paths = |session: usize| {
        let detectors = sessions[session].detectors().map_or(0.0, |detectors| detectors.len() as f64);
        // Each detector keeps its tree of paths, which may cover the grid, and its gap to each tile.
        data.cost_grid(session)
            .map_or(0.0, |grid| detectors * (8.0 * grid.len() as f64 + 0.2 * cells(data.mask(session))))
    };
    let of_fields = (0..sessions.len()).map(|session| 8.0 * fields * cells(data.mask(session))).sum();
    [of_fields, (0..if is_closed { sessions.len() } else { 1 }).map(of_paths).sum()]
}

fn installed() -> f64 {
    let text = std::fs::read_to_string("/proc/meminfo").unwrap_or_default();
    let kilobytes =
        text.lines().find_map(|line| line.strip_prefix("MemTotal:")?.split_whitespace().next()?.parse::<f64>().ok());
    kilobytes.map_or(USUAL_MEMORY, |kilobytes| 1024.0 * kilobytes)
}

pub(super) fn refuse_too_large(spec: &ModelSpec, data: &Dataset) -> Result<(), Error> {
    let ([fields, paths], threads) = (needed(spec, data), rayon::current_num_threads() as f64);
    // Asking the system costs more than a small fit should pay.
    let (total, available) =
        (threads * (fields + paths), if threads * (fields + paths) < 1e9 { f64::INFINITY } else { installed() });
    if total < available {
        return Ok(());
    }
    let remedy = if paths > fields {
        "give the cost grid larger cells"
    } else {
        "raise the mask's `spacing`, or lower its `buffer`"
    };
    let fewer = if fields + paths < available { ", or use fewer threads" } else { "" };
    Err(Error::unsuitable(format!(
        "this fit would need about {:.0} GB of memory, and there are {:.0} GB: {remedy}{fewer}",
        total / 1e9,
        available / 1e9
    )))
}
