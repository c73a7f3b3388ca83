//! Checks the lattice weights and summaries of kernels against a JSON file of reference values.
//!
//! The file has a list `kernels`. Each gives `kernel`, `move.a`, `move.b`, `spacing`, `radius`, `sparse` and perhaps
//! `zero_cell_radius`; the number of `cells`; `weights` as `[u, v, chance]`; and perhaps a `summary`.

use std::{collections::HashMap, error::Error};

use cr_movement::{Kernel, Stencil};
use serde_json::Value;

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args().nth(1).ok_or("usage: kernel_values FILE")?;
    let file: Value = serde_json::from_str(&std::fs::read_to_string(path)?)?;
    let cases = file["kernels"].as_array().filter(|cases| !cases.is_empty()).ok_or("the file lists no kernels")?;
    let mut failed = 0;
    for (position, case) in cases.iter().enumerate() {
        let faults = faults(case)?;
        faults.iter().for_each(|fault| println!("kernel {} ({}): {fault}", position + 1, case["kernel"]));
        failed += usize::from(!faults.is_empty());
    }
    println!("{} of {} kernels agree", cases.len() - failed, cases.len());
    if failed == 0 { Ok(()) } else { Err("some kernels differ".into()) }
}

fn faults(case: &Value) -> Result<Vec<String>, Box<dyn Error>> {
    let number = |value: &Value| value.as_f64().unwrap_or(f64::NAN);
    let (kernel, a, b): (Kernel, _, _) =
        (case["kernel"].as_str().unwrap_or("").parse()?, number(&case["move.a"]), number(&case["move.b"]));
    let mut stencil = Stencil::new(kernel, number(&case["spacing"]))
        .radius(number(&case["radius"]) as usize)
        .sparse(case["sparse"] == true);
    if let Some(radius) = case["zero_cell_radius"].as_f64() {
        stencil = stencil.zero_cell_radius(radius);
    }
    let weights = stencil.weights(a, b)?;
    let chances: HashMap<_, _> = weights.cells().collect();
    let mut pairs = vec![("cells".to_owned(), chances.len() as f64, number(&case["cells"]), 0.0)];
    for cell in case["weights"].as_array().into_iter().flatten() {
        let offset = (number(&cell[0]) as isize, number(&cell[1]) as isize);
        pairs.push((format!("{offset:?}"), chances.get(&offset).copied().unwrap_or(0.0), number(&cell[2]), 1e-10));
    }
    for (key, wanted) in case["summary"].as_object().into_iter().flatten().filter(|entry| !entry.1.is_null()) {
        let ours = match key.as_str() {
            "kernel_mean" => weights.mean_distance(),
            "distance_mean" => kernel.mean_distance(a, b),
            "distance_median" => kernel.quantile(0.5, a, b),
            "distance_q90" => kernel.quantile(0.9, a, b),
            _ => 1.0 - kernel.distribution(stencil.extent(), a, b),
        };
        pairs.push((key.clone(), ours, number(wanted), 1e-4));
    }
    let agrees =
        |&(_, ours, wanted, tolerance): &(String, f64, f64, f64)| (ours - wanted).abs() <= tolerance * wanted.abs();
    Ok(pairs
        .iter()
        .filter(|pair| !agrees(pair))
        .map(|(name, ours, wanted, _)| format!("{name} is {ours}, not {wanted}"))
        .collect())
}
