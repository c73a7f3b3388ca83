//! Compares design matrices with those that R's `model.matrix` gave, and fails if any differs.
//!
//! The argument is a JSON file with a `table` of columns, the `levels` of its text columns, and `matrices`, each with a
//! `formula`, perhaps `contrasts`, and R's `columns` and `rows`.

use std::collections::BTreeMap;

use cr_formula::{Contrasts, Design, Table};
use serde::Deserialize;

#[derive(Deserialize)]
struct Reference {
    table: BTreeMap<String, Column>,
    levels: BTreeMap<String, Vec<String>>,
    matrices: Vec<Matrix>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Column {
    Numbers(Vec<f64>),
    Truths(Vec<bool>),
    Text(Vec<String>),
}

#[derive(Deserialize)]
struct Matrix {
    formula: String,
    #[serde(default)]
    contrasts: BTreeMap<String, Contrasts>,
    columns: Vec<String>,
    rows: Vec<Vec<f64>>,
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let path = std::env::args().nth(1).ok_or("give the file of R's matrices")?;
    let Reference { table, levels, matrices } = serde_json::from_str(&std::fs::read_to_string(path)?)?;
    let table = table.into_iter().fold(Table::new(), |table, (name, column)| match column {
        Column::Numbers(values) => table.numeric(&name, values),
        Column::Truths(values) => table.logical(&name, values),
        Column::Text(values) => {
            let indices = values.iter().filter_map(|value| levels[&name].iter().position(|level| level == value));
            table.factor(&name, &levels[&name], indices)
        }
    });
    for Matrix { formula, contrasts, columns, rows } in &matrices {
        let design = Design::with_contrasts(&formula.parse()?, &table, contrasts)?;
        let (ours, theirs) = (design.matrix(&table)?.to_dense(), rows.concat());
        let is_close = ours.len() == theirs.len() && ours.iter().zip(theirs).all(|(a, b)| (a - b).abs() < 1e-9);
        if design.columns() != columns || !is_close {
            return Err(format!("{formula} differs: {:?}\n{ours}", design.columns()).into());
        }
    }
    println!("{} matrices agree", matrices.len());
    Ok(())
}
