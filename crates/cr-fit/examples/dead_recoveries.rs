//! A model that the crate does not ship: birds are ringed each year, and some are found dead. A bird ringed in year `i`
//! is reported in year `j` with the chance `S[i] ⋯ S[j−1] (1 − S[j]) r[j]`, where `S` and `r` have formulas.

use cr_fit::formula::{Design, DesignMatrix, Formula, Link, Table};
use cr_fit::{CustomFit, CustomModel, Infeasible, LogLikelihood};
use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};

/// The coefficients that the data are simulated from.
pub(crate) const TRUTH: [(&str, f64); 3] = [("S", 0.5), ("S.frost", -0.6), ("r", -1.5)];
const FROST: [f64; 8] = [-0.8, 0.3, 1.4, -0.2, -1.1, 0.9, 0.1, -0.6];
const RINGED: u32 = 1500;

struct Recoveries {
    /// For each year of ringing, the number found dead in each year of the study.
    found: Vec<Vec<u32>>,
    names: Vec<String>,
    survival: DesignMatrix,
    reporting: DesignMatrix,
}

impl Recoveries {
    fn new(found: Vec<Vec<u32>>, years: &Table, formulas: [&str; 2]) -> Result<Self, cr_fit::formula::Error> {
        let mut names = Vec::new();
        let [survival, reporting] = formulas.map(|text| {
            let formula: Formula = text.parse()?;
            let design = Design::new(&formula, years)?;
            names.extend(design.coefficient_names(formula.parameter().unwrap_or_default()));
            design.matrix(years)
        });
        Ok(Self { found, names, survival: survival?, reporting: reporting? })
    }
}

impl LogLikelihood for Recoveries {
    fn names(&self) -> Vec<String> {
        self.names.clone()
    }

    fn observations(&self) -> u64 {
        u64::from(RINGED) * self.found.len() as u64
    }

    fn value(&self, coefficients: &[f64]) -> Result<f64, Infeasible> {
        let (of_survival, of_reporting) = coefficients.split_at(self.survival.columns());
        let survival = self.survival.real_values(Link::Logit, of_survival).map_err(|_| Infeasible)?;
        let reporting = self.reporting.real_values(Link::Logit, of_reporting).map_err(|_| Infeasible)?;
        let mut loglik = 0.0;
        for (ringed_in, found) in self.found.iter().enumerate() {
            let (mut alive, mut never) = (1.0, 1.0);
            for year in ringed_in..found.len() {
                let chance = alive * (1.0 - survival[year]) * reporting[year];
                loglik += f64::from(found[year]) * chance.ln();
                (alive, never) = (alive * survival[year], never - chance);
            }
            loglik += f64::from(RINGED - found.iter().sum::<u32>()) * never.ln();
        }
        Ok(loglik)
    }
}

fn simulate() -> Vec<Vec<u32>> {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    let survival = FROST.map(|frost| Link::Logit.inverse(TRUTH[0].1 + TRUTH[1].1 * frost));
    let cohort = |ringed_in: usize| {
        let mut found = vec![0; FROST.len()];
        for _ in 0..RINGED {
            if let Some(year) = (ringed_in..FROST.len()).find(|&year| !random.random_bool(survival[year])) {
                found[year] += u32::from(random.random_bool(Link::Logit.inverse(TRUTH[2].1)));
            }
        }
        found
    };
    (0..FROST.len()).map(cohort).collect()
}

pub(crate) fn analyse() -> Result<CustomFit, Box<dyn std::error::Error>> {
    let recoveries = Recoveries::new(simulate(), &Table::new().numeric("frost", FROST), ["S ~ frost", "r ~ 1"])?;
    Ok(CustomModel::new().with_term(recoveries).fit()?)
}

pub(crate) fn main() -> Result<(), Box<dyn std::error::Error>> {
    let fit = analyse()?;
    for (coefficient, (_, truth)) in fit.coefficients().iter().zip(TRUTH) {
        println!("{:8} {:.3?} (true value {truth})", coefficient.name, coefficient.value);
    }
    let hard_winter = fit.function(Link::Logit, |at| Link::Logit.inverse(at[0] + 1.5 * at[1]));
    println!("survival in a hard winter: {hard_winter:.3?}");
    Ok(())
}
