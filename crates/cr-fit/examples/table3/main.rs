//! Repeats the movement columns of Table 3 in Efford and Schofield (2020), from the public parts of the workspace.
//!
//! The paper's equation 4 is not the likelihood that `cr` fits: each pair of sessions of entry and exit is divided by its own
//! chance of detection, probability that leaves the mask is dropped, and the centre cell of the kernel is weighted like any
//! other. So it is put together here from a detection function, a turnover and a convolution.
//!
//! ```text
//! cargo run --release -p cr-fit --example table3 -- CAPTURES TRAPS MASK
//! ```
//!
//! The files are those of the Orongorongo Valley possums, `OVpossumCH` in the R package secr, with a mask of 10 m cells.

mod detection;
mod likelihood;

use std::error::Error;

use cr_fit::cr_movement::{Dispersal, Edge, Stencil};
use cr_fit::data::{DataSpec, DetectorKind, MaskSpec};
use cr_fit::{Coefficient, CustomModel, Job, ModelSpec};

use likelihood::Printed;

/// In years.
const INTERVALS: [f64; 5] = [123.0 / 365.0, 91.0 / 365.0, 154.0 / 365.0, 118.0 / 365.0, 85.0 / 365.0];
const RADIUS: usize = 10;

fn main() -> Result<(), Box<dyn Error>> {
    let [captures, traps, mask] =
        std::env::args().skip(1).collect::<Vec<_>>().try_into().map_err(|_| "usage: table3 CAPTURES TRAPS MASK")?;
    let mut data = DataSpec::captures(captures);
    (data.traps, data.detector) = (vec![traps.into()].into(), vec![DetectorKind::Multi].into());
    (data.intervals, data.covariates) = (Some(INTERVALS.to_vec().into()), vec!["sex".to_owned()]);
    let mut job = Job::new(data);
    job.mask = Some(MaskSpec::file(mask));
    let formulas = ["lambda0 ~ t", "phi ~ t", "D ~ t", "sigma ~ t"];
    job.model = Some(formulas.into_iter().fold(ModelSpec::new("JSSAsecrD".parse()?), ModelSpec::formula));

    // The static column is our own likelihood, and starts the others.
    let still = job.fit()?;
    let (data, base) = (still.model().data(), still.loglik().ok_or("the static model has no likelihood")?);
    let mask = data.mask(0).ok_or("there is no mask")?;
    let mut columns = Vec::new();
    for (name, kernel, scale) in [("Gaussian", "BVN", 20.0), ("Laplace", "BVE", 10.0)] {
        let stencil = Stencil::new(kernel.parse::<cr_fit::cr_movement::Kernel>()?, mask.spacing())
            .radius(RADIUS)
            .zero_cell_radius(0.0);
        let term = Printed::new(&still, Dispersal::new(stencil, mask, Edge::None)?, scale)
            .ok_or("the data do not suit this model")?;
        let fit = CustomModel::new().with_term(term).fit()?;
        fit.warnings().iter().for_each(|warning| eprintln!("{name}: {warning}"));
        println!(
            "{name}: log likelihood {:.3}, deviance {:.1} less than static",
            fit.loglik(),
            2.0 * (fit.loglik() - base)
        );
        columns.push(fit);
    }
    println!("\n{:<10} {:<26} Laplace", "", "Gaussian");
    for (gaussian, laplace) in columns[0].coefficients().iter().zip(columns[1].coefficients()) {
        println!("{:<10} {:<26} {}", gaussian.name, interval(gaussian), interval(laplace));
    }
    Ok(())
}

/// An estimate and its 95% limits, on the real scale.
fn interval(Coefficient { name, value, .. }: &Coefficient) -> String {
    let (link, decimals) =
        (likelihood::link(name), if name.starts_with("phi") || name.starts_with("lambda0") { 2 } else { 1 });
    let [estimate, lower, upper] = [value.estimate, value.lcl, value.ucl]
        .map(|at| at.map_or("-".to_owned(), |at| format!("{:.decimals$}", link.inverse(at))));
    format!("{estimate} ({lower}, {upper})")
}
