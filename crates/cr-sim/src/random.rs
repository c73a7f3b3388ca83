//! Reproducible random streams, and the variates that the simulators draw from them.

use rand::rngs::ChaCha8Rng;
use rand::{RngExt, SeedableRng};
use rand_distr::{Binomial, Exp1, Gamma, Poisson, StandardNormal};

use crate::error::{self, Error};

/// A stream of random numbers (ChaCha8) that depends only on a seed and its own number.
#[derive(Debug)]
pub struct Stream(ChaCha8Rng);

impl Stream {
    /// Stream `number` of `seed`. Give each replicate its own, and results cannot depend on threads or order.
    pub fn new(seed: u64, number: u64) -> Self {
        Self::keyed(seed, 0, number)
    }

    /// Stream `number` of one of the independent families that share `seed`, such as the stages of an algorithm.
    pub fn keyed(seed: u64, family: u64, number: u64) -> Self {
        let mut key = [0; 32];
        key[..8].copy_from_slice(&seed.to_le_bytes());
        key[8..16].copy_from_slice(&family.to_le_bytes());
        let mut generator = ChaCha8Rng::from_seed(key);
        generator.set_stream(number);
        Self(generator)
    }

    /// A seed for other streams.
    pub fn seed(&mut self) -> u64 {
        self.0.random()
    }

    /// Uniform on [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// True with chance `p`: never below 0, and always above 1.
    #[inline]
    pub fn chance(&mut self, p: f64) -> bool {
        self.uniform() < p
    }

    /// One of `0..n` with equal chances, or 0 if `n` is 0.
    #[inline]
    pub fn index(&mut self, n: usize) -> usize {
        self.0.random_range(0..n.max(1) as u64) as usize
    }

    /// Normal with mean 0 and variance 1.
    #[inline]
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Exponential with mean 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        self.0.sample(Exp1)
    }

    /// Poisson with this mean, or 0 unless the mean is positive.
    pub fn poisson(&mut self, mean: f64) -> usize {
        Poisson::new(mean).map_or(mean as usize, |law| self.0.sample::<f64, _>(law) as usize)
    }

    /// Binomial, with `p` held within [0, 1].
    pub fn binomial(&mut self, trials: usize, p: f64) -> usize {
        Binomial::new(trials as u64, p.clamp(0.0, 1.0)).map_or(0, |law| self.0.sample(law) as usize)
    }

    /// `x` rounded down or up at random, so that its mean is `x`.
    pub fn whole(&mut self, x: f64) -> usize {
        (x as usize).saturating_add(usize::from(self.chance(x.fract())))
    }

    /// Gamma with a positive shape and scale 1.
    pub(crate) fn gamma(&mut self, shape: f64) -> f64 {
        Gamma::new(shape, 1.0).map_or(f64::NAN, |law| self.0.sample(law))
    }

    /// Says of each of `n` items in turn whether it is one of `chosen`, every subset being equally likely.
    pub fn subset(&mut self, n: usize, mut chosen: usize) -> impl Iterator<Item = bool> + '_ {
        let take = move |left: usize| {
            let taken = self.index(left) < chosen;
            chosen -= usize::from(taken);
            taken
        };
        (1..=n).rev().map(take)
    }
}

/// A choice among categories, such as classes of animal or cells of a mask, with chances in proportion to weights.
#[derive(Clone, Debug)]
pub struct Categorical {
    cumulative: Vec<f64>,
    total: f64,
}

impl Categorical {
    /// Takes a weight for each category.
    ///
    /// # Errors
    /// If a weight is negative or not finite, or none is positive.
    pub fn new(weights: impl IntoIterator<Item = f64>) -> Result<Self, Error> {
        let mut total = 0.0;
        let accumulate = |weight| {
            total += error::not_negative("a weight", weight)?;
            Ok(total)
        };
        let cumulative = weights.into_iter().map(accumulate).collect::<Result<_, Error>>()?;
        Ok(Self { cumulative, total: error::positive("the sum of the weights", total)? })
    }

    /// Draws a category.
    #[inline]
    pub fn draw(&self, stream: &mut Stream) -> usize {
        let target = (stream.uniform() * self.total).min(self.total.next_down());
        self.cumulative.partition_point(|&sum| sum <= target)
    }
}
