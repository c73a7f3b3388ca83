//! The simulators against the chances and means of their definitions, and against a plain twin.

mod detection;
mod population;
mod resight;
mod twin;

use cr_sim::Stream;

/// Running mean and variance.
#[derive(Clone, Copy, Default)]
struct Tally {
    n: f64,
    sum: f64,
    squares: f64,
}

impl Tally {
    /// The tallies of the values of seeded replicates.
    fn of<const N: usize>(replicates: u64, mut run: impl FnMut(&mut Stream) -> [f64; N]) -> [Self; N] {
        let mut tallies = [Self::default(); N];
        for replicate in 0..replicates {
            tallies.iter_mut().zip(run(&mut Stream::new(7, replicate))).for_each(|(tally, value)| tally.add(value));
        }
        tallies
    }

    fn add(&mut self, value: f64) {
        *self = Self { n: self.n + 1.0, sum: self.sum + value, squares: self.squares + value * value };
    }

    fn mean(self) -> f64 {
        self.sum / self.n
    }

    fn variance(self) -> f64 {
        (self.squares / self.n - self.mean().powi(2)).max(0.0)
    }

    fn se(self) -> f64 {
        (self.variance() / self.n).sqrt()
    }

    #[track_caller]
    fn assert_mean(self, expected: f64) {
        let (mean, se) = (self.mean(), self.se());
        assert!((mean - expected).abs() <= 4.0 * se + 1e-9, "mean {mean} (SE {se}), expected {expected}");
    }
}

#[test]
fn streams_depend_on_seed_family_and_number_alone() {
    let first = |mut stream: Stream| stream.seed();
    assert_eq!(first(Stream::new(1, 2)), first(Stream::keyed(1, 0, 2)));
    for other in [Stream::new(2, 1), Stream::new(1, 3), Stream::keyed(1, 2, 0), Stream::keyed(1, 1, 2)] {
        assert_ne!(first(Stream::new(1, 2)), first(other));
    }
}

#[test]
fn usage_must_cover_the_occasions() {
    let traps = cr_sim::Detectors::grid(2, 1, 10.0).unwrap().with_usage(vec![1.0; 6]).unwrap();
    let sampler = |occasions| cr_sim::Sampler::new(&traps, &vec![cr_sim::DetectorKind::Multi; occasions]);
    assert_eq!([3, 5].map(|occasions| sampler(occasions).is_ok()), [true, false]);
}
