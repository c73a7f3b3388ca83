//! A test of independence in a table of two rows.

use serde::Serialize;
use statrs::function::erf::erfc_inv;
use statrs::function::factorial::ln_binomial;

/// How a table was tested.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum TestMethod {
    /// It has an empty row or column, and tells nothing.
    None,
    /// Pearson's statistic.
    ChiSquare,
    /// Fisher's exact test, as the chi-square value that has the same tail.
    Fisher,
}

/// The test of one session's table, after columns with expected counts below 2 have been merged.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Component {
    /// The session, from 1.
    pub session: usize,
    /// The statistic.
    pub statistic: f64,
    /// Its degrees of freedom.
    pub df: usize,
    /// In a directional test, its square root with the sign of the excess in the first cell.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signed: Option<f64>,
    /// How it was tested.
    pub method: TestMethod,
}

impl Component {
    pub(super) fn of(session: usize, mut columns: Vec<[u64; 2]>, is_signed: bool) -> Self {
        let total = |column: &[u64; 2]| column[0] + column[1];
        let rows: [u64; 2] = [0, 1].map(|row| columns.iter().map(|column| column[row]).sum());
        let all = total(&rows);
        let is_rare =
            |column: &[u64; 2]| u128::from(total(column)) * u128::from(rows[0].min(rows[1])) < 2 * u128::from(all);
        while columns.iter().any(is_rare)
            && let [_, .., before, last] = &mut columns[..]
        {
            *before = [before[0] + last[0], before[1] + last[1]];
            columns.pop();
            if columns.first().map(total) < columns.last().map(total) {
                columns.reverse();
            }
        }
        if columns.len() < 2 || rows.contains(&0) || columns.iter().any(|column| total(column) == 0) {
            return Self { session, statistic: 0.0, df: 0, signed: is_signed.then_some(0.0), method: TestMethod::None };
        }
        let expected = |column: &[u64; 2], row: usize| total(column) as f64 * rows[row] as f64 / all as f64;
        let excess = |column: &[u64; 2], row: usize| column[row] as f64 - expected(column, row);
        let (statistic, method) = if columns.iter().any(is_rare) {
            (2.0 * erfc_inv(fisher(columns[0], rows).clamp(1e-300, 1.0)).powi(2), TestMethod::Fisher)
        } else {
            let cells =
                columns.iter().flat_map(|column| [0, 1].map(|row| excess(column, row).powi(2) / expected(column, row)));
            (cells.sum(), TestMethod::ChiSquare)
        };
        let sign = f64::from(excess(&columns[0], 0) > 0.0) - f64::from(excess(&columns[0], 0) < 0.0);
        Self {
            session,
            statistic,
            df: columns.len() - 1,
            signed: is_signed.then(|| sign * statistic.sqrt() + 0.0),
            method,
        }
    }
}

/// The two-sided tail of a 2 × 2 table, given its first column and the totals of its rows.
fn fisher(first: [u64; 2], rows: [u64; 2]) -> f64 {
    let drawn = first[0] + first[1];
    let ways = |top: u64| ln_binomial(rows[0], top) + ln_binomial(rows[1], drawn - top);
    let (observed, all) = (ways(first[0]), ln_binomial(rows[0] + rows[1], drawn));
    let tables = (drawn.saturating_sub(rows[1])..=drawn.min(rows[0])).map(ways);
    let (tail, rest) = tables.fold((0.0, 0.0), |(tail, rest), ways| {
        let chance = (ways - all).exp();
        if ways <= observed + 1e-7 { (tail + chance, rest) } else { (tail, rest + chance) }
    });
    tail / (tail + rest)
}
