//! Two-level factorial designs.

use crate::{Design, Error, Tuning};

/// A box has at most 2 to this power of corners.
const MAX_BASE_COLUMNS: usize = 14;

/// The design points in units of the half-widths: corners of {−1, 1}ᴾ, then copies of the centre.
pub(crate) fn points(coefficients: usize, tuning: &Tuning) -> Result<Vec<Vec<f64>>, Error> {
    let base = base_columns(coefficients, tuning)?;
    let columns = generators(base, coefficients);
    // A column is the product of the base columns in its set, and bit i of a run is the sign of base column i.
    let corner = |run: u32| {
        columns.iter().map(|set| if (set & !run).count_ones().is_multiple_of(2) { 1.0 } else { -1.0 }).collect()
    };
    Ok((0..1 << base).map(corner).chain(vec![vec![0.0; coefficients]; tuning.centre_points]).collect())
}

/// The number of columns that form a full factorial.
fn base_columns(coefficients: usize, tuning: &Tuning) -> Result<usize, Error> {
    let base = match (tuning.design, tuning.design_runs) {
        (Design::Fractional, Some(runs)) => {
            if !runs.is_power_of_two() || runs <= coefficients || runs.ilog2() as usize > coefficients {
                let range = format!("above {coefficients}, the number of coefficients, and at most 2^{coefficients}");
                return Err(Error::setting("design_runs", format!("is {runs}, but must be a power of 2 {range}")));
            }
            runs.ilog2() as usize
        }
        (Design::Fractional, None) if coefficients >= 3 => coefficients - 1,
        _ => coefficients,
    };
    if base > MAX_BASE_COLUMNS {
        let remedy = "choose design = \"fractional\" and a smaller number";
        return Err(Error::setting("design_runs", format!("would be 2^{base}, over 2^{MAX_BASE_COLUMNS}: {remedy}")));
    }
    Ok(base)
}

/// The base columns in each column, as bit sets. Odd products keep every slope clear of two-factor interactions.
fn generators(base: usize, coefficients: usize) -> Vec<u32> {
    let mut products: Vec<u32> = (1..1 << base).filter(|set: &u32| set.count_ones() > 1).collect();
    let half = coefficients == base + 1;
    products.sort_by_key(|set| {
        (!half && set.count_ones() % 2 == 0, std::cmp::Reverse((set.count_ones(), set.reverse_bits())))
    });
    (0..base).map(|column| 1 << column).chain(products).take(coefficients).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fraction(coefficients: usize, runs: Option<usize>) -> Result<Vec<Vec<f64>>, Error> {
        points(
            coefficients,
            &Tuning { design: Design::Fractional, design_runs: runs, centre_points: 0, ..Tuning::default() },
        )
    }

    #[test]
    fn products_come_odd_first_then_longest_then_in_lexical_order() {
        assert_eq!(generators(4, 5)[4..], [0b1111]);
        assert_eq!(generators(4, 10)[4..], [0b0111, 0b1011, 0b1101, 0b1110, 0b1111, 0b0011]);
    }

    #[test]
    fn every_fraction_is_balanced_and_orthogonal() {
        for (coefficients, runs, rows) in
            [(2, None, 4), (3, None, 4), (6, Some(16), 16), (7, Some(8), 8), (20, Some(32), 32)]
        {
            let design = fraction(coefficients, runs).unwrap();
            assert_eq!(design.len(), rows);
            for i in 0..coefficients {
                assert_eq!(design.iter().map(|z| z[i]).sum::<f64>(), 0.0);
                assert!((0..i).all(|j| design.iter().map(|z| z[i] * z[j]).sum::<f64>() == 0.0));
            }
        }
    }

    #[test]
    fn impossible_runs_are_refused() {
        for (coefficients, runs) in [(4, Some(4)), (4, Some(12)), (4, Some(32)), (4, Some(0)), (40, None)] {
            assert!(matches!(fraction(coefficients, runs), Err(Error::Setting { key, .. }) if key == "design_runs"));
        }
    }
}
