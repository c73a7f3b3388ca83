//! The contingency tests of the time-dependent Cormack-Jolly-Seber model.

mod table;

use serde::Serialize;
use statrs::function::gamma::checked_gamma_ur;

pub use table::{Component, TestMethod};

use crate::MArray;
use crate::m_array::Cohort;

/// A chi-square statistic, summed over independent tables.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct ChiSquare {
    /// The statistic.
    pub statistic: f64,
    /// Its degrees of freedom.
    pub df: usize,
    /// Its upper tail, which is 1 if there are no degrees of freedom.
    pub p: f64,
    /// `statistic / df`, an estimate of overdispersion.
    pub c_hat: Option<f64>,
}

impl ChiSquare {
    /// A statistic with its upper tail.
    pub fn new(statistic: f64, df: usize) -> Self {
        let p = match statistic {
            _ if df == 0 || statistic <= 0.0 => 1.0,
            f64::INFINITY => 0.0,
            _ => checked_gamma_ur(0.5 * df as f64, 0.5 * statistic).unwrap_or(f64::NAN),
        };
        Self { statistic, df, p, c_hat: (df > 0).then(|| statistic / df as f64) }
    }

    fn of(parts: impl IntoIterator<Item = (f64, usize)>) -> Self {
        let (statistic, df) = parts.into_iter().fold((0.0, 0), |sum, part| (sum.0 + part.0, sum.1 + part.1));
        Self::new(statistic, df)
    }
}

/// One of the four tests, with a table for each session.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Test {
    /// The sum of its components.
    #[serde(flatten)]
    pub total: ChiSquare,
    /// The directional statistic of tests 3.SR and 2.CT, which is standard normal if the model holds.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub signed: Option<f64>,
    /// The components. A sum over groups has none.
    pub components: Vec<Component>,
    /// How many components it sums.
    #[serde(skip)]
    count: usize,
}

impl Test {
    fn new(components: Vec<Component>, is_signed: bool) -> Self {
        let sum = components.iter().filter_map(|component| component.signed).fold(0.0, |sum, own| sum + own);
        let signed = is_signed.then(|| sum / (components.len().max(1) as f64).sqrt());
        let total = ChiSquare::of(components.iter().map(|component| (component.statistic, component.df)));
        Self { total, signed, count: components.len(), components }
    }

    fn sum<'a>(tests: impl Iterator<Item = &'a Self> + Clone) -> Self {
        let count: usize = tests.clone().map(|test| test.count).sum();
        let sums: Option<f64> = tests.clone().map(|test| Some(test.signed? * (test.count as f64).sqrt())).sum();
        let total = ChiSquare::of(tests.map(|test| (test.total.statistic, test.total.df)));
        Self { total, signed: sums.map(|sum| sum / (count.max(1) as f64).sqrt()), components: Vec::new(), count }
    }
}

/// The tests of U-CARE (Pradel, Gimenez and Lebreton 2005).
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct GoodnessOfFit {
    /// Whether newly marked animals are caught again as often as others. A positive sign suggests transients.
    pub test3sr: Test,
    /// Whether they are caught again as soon.
    pub test3sm: Test,
    /// Whether capture in one session changes that in the next. A positive sign suggests trap shyness.
    pub test2ct: Test,
    /// Whether it changes the time of later captures.
    pub test2cl: Test,
    /// The sum of the four.
    pub overall: ChiSquare,
}

impl GoodnessOfFit {
    /// Tests one group of animals.
    pub fn of(array: &MArray) -> Self {
        let sessions = array.new.len();
        let mut tests: [Vec<Component>; 4] = Default::default();
        // When the animals at large, and not caught in the present session, are next caught.
        let mut at_large = vec![0; sessions];
        for (j, (old, new)) in array.old.iter().zip(&array.new).enumerate() {
            let released: Vec<u64> = old.next.iter().zip(&new.next).map(|(old, new)| old + new).collect();
            let paired = |a: &[u64], b: &[u64], from: usize| (from..sessions).map(|k| [a[k], b[k]]).collect::<Vec<_>>();
            if j >= 1 && j + 1 < sessions {
                let again = |cohort: &Cohort| cohort.next.iter().sum::<u64>();
                let never = [old.released - again(old), new.released - again(new)];
                tests[0].push(Component::of(j + 1, vec![[again(old), again(new)], never], true));
                tests[1].push(Component::of(j + 1, paired(&old.next, &new.next, j + 1), false));
            }
            if j >= 1 && j + 2 < sessions {
                let later = [&at_large, &released].map(|row| row[j + 2..].iter().sum());
                tests[2].push(Component::of(j + 1, vec![[at_large[j + 1], released[j + 1]], later], true));
            }
            if j >= 1 && j + 3 < sessions {
                tests[3].push(Component::of(j + 1, paired(&at_large, &released, j + 2), false));
            }
            at_large.iter_mut().zip(released).for_each(|(sum, count)| *sum += count);
        }
        let [sr, sm, ct, cl] = tests;
        Self::new([Test::new(sr, true), Test::new(sm, false), Test::new(ct, true), Test::new(cl, false)])
    }

    /// Adds up the tests of independent groups.
    pub fn sum<'a>(groups: impl IntoIterator<Item = &'a Self>) -> Self {
        let groups: Vec<&Self> = groups.into_iter().collect();
        Self::new(std::array::from_fn(|index| Test::sum(groups.iter().map(|group| group.tests()[index].1))))
    }

    /// The four tests with their usual names.
    pub fn tests(&self) -> [(&'static str, &Test); 4] {
        [("3.SR", &self.test3sr), ("3.SM", &self.test3sm), ("2.CT", &self.test2ct), ("2.CL", &self.test2cl)]
    }

    fn new(tests: [Test; 4]) -> Self {
        let overall = ChiSquare::of(tests.iter().map(|test| (test.total.statistic, test.total.df)));
        let [test3sr, test3sm, test2ct, test2cl] = tests;
        Self { test3sr, test3sm, test2ct, test2cl, overall }
    }
}
