//! Ranges of values, and round numbers within them.

/// An interval of values that is never empty.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Range {
    pub low: f64,
    pub high: f64,
}

impl Range {
    /// The least range that holds the finite values, widened if they are all alike.
    pub fn of(values: impl Iterator<Item = f64>) -> Self {
        let bounds = values.filter(|value| value.abs() < 1e150).map(|value| (value, value));
        let (low, high) = bounds.reduce(|a, b| (a.0.min(b.0), a.1.max(b.1))).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let slack = if high - low > (1e-9 * size).max(1e-150) {
            0.0
        } else if size > 1e-150 {
            0.1 * size
        } else {
            1.0
        };
        Self { low: low - slack, high: high + slack }
    }

    pub fn span(self) -> f64 {
        self.high - self.low
    }

    pub fn widened(self, by: f64) -> Self {
        Self { low: self.low - by, high: self.high + by }
    }

    /// How far along the range a value is, from 0 to 1.
    pub fn share(self, value: f64) -> f64 {
        (value - self.low) / self.span()
    }

    /// The range out to the round numbers beyond its ends.
    pub fn rounded(self, ticks: f64) -> Self {
        let step = self.step(ticks);
        Self { low: (self.low / step + 1e-9).floor() * step, high: (self.high / step - 1e-9).ceil() * step }
    }

    /// 1, 2 or 5 times a power of ten, such that there are at most about so many steps.
    fn step(self, ticks: f64) -> f64 {
        let least = self.span() / ticks.max(1.0);
        let power = 10_f64.powf(least.log10().floor());
        power * [1.0, 2.0, 5.0].into_iter().find(|factor| factor * power >= least * 0.999).unwrap_or(10.0)
    }

    /// Round values and their labels, which are in units of `unit`.
    pub fn ticks(self, ticks: f64, unit: f64) -> Vec<(f64, String)> {
        let step = self.step(ticks);
        let decimals = (-(step / unit * 1.001).log10().floor()).max(0.0) as usize;
        let is_extreme = decimals > 5 || step / unit >= 1e7;
        let label = |value: f64| match value / unit + 0.0 {
            value if is_extreme && value != 0.0 => format!("{value:.1e}"),
            _ if is_extreme => "0".to_owned(),
            value => format!("{value:.decimals$}"),
        };
        let steps = (self.low / step - 1e-9).ceil() as i64..=(self.high / step + 1e-9).floor() as i64;
        steps.map(|count| count as f64 * step).map(|value| (value, label(value).replace('-', "−"))).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(range: Range, unit: f64) -> Vec<String> {
        range.ticks(5.0, unit).into_iter().map(|(_, label)| label).collect()
    }

    #[test]
    fn ticks_are_round_and_share_their_decimals() {
        assert_eq!(labels(Range::of([-0.13, 0.31].into_iter()), 1.0), ["−0.1", "0.0", "0.1", "0.2", "0.3"]);
        assert_eq!(labels(Range::of([2_698_100.0, 2_699_900.0].into_iter()), 1000.0), ["2698.5", "2699.0", "2699.5"]);
        assert_eq!(labels(Range::of([f64::NAN, 0.0].into_iter()), 1.0), ["−1.0", "−0.5", "0.0", "0.5", "1.0"]);
    }
}
