//! Point processes that place a population.

use std::sync::Arc;

use cr_data::{Mask, Point};

use super::arena::{Arena, Rectangle, point_in_cell};
use crate::error::{self, Error};
use crate::{Categorical, Stream};

/// How many animals there are, and where their centres lie.
#[derive(Clone, Debug)]
pub struct Process {
    arena: Arena,
    expected: f64,
    fixed: bool,
    pattern: Pattern,
}

#[derive(Clone, Debug)]
enum Pattern {
    Uniform,
    Cells(Arc<Mask>, Categorical),
    Clusters(Thomas),
}

#[derive(Clone, Copy, Debug)]
struct Thomas {
    torus: Rectangle,
    size: f64,
    scale: f64,
}

impl Process {
    /// Poisson(D A) animals, independent and uniform, for a density D per hectare.
    ///
    /// # Errors
    /// If the density is negative, or the population would be too large.
    pub fn poisson(arena: Arena, density: f64) -> Result<Self, Error> {
        let expected = error::not_negative("D", density)? * arena.area();
        Self::new(arena, expected, Pattern::Uniform)
    }

    /// `number` animals, independent and uniform. A fraction is rounded at random.
    ///
    /// # Errors
    /// If the number is negative or too large.
    pub fn fixed(arena: Arena, number: f64) -> Result<Self, Error> {
        Ok(Self::new(arena, number, Pattern::Uniform)?.with_fixed_number(true))
    }

    /// `number` animals whose locations mean nothing, for non-spatial models.
    ///
    /// # Errors
    /// If the number is negative or too large.
    pub fn non_spatial(number: f64) -> Result<Self, Error> {
        Self::fixed(Arena::nominal(), number)
    }

    /// Poisson(Σ D_m a) animals, each in cell m with a chance in proportion to its density D_m and uniform within it.
    ///
    /// # Errors
    /// Unless there is a density, 0 or more, for each cell, or if the population would be too large.
    pub fn inhomogeneous(mask: impl Into<Arc<Mask>>, density: &[f64]) -> Result<Self, Error> {
        let mask = mask.into();
        error::length("the density surface", density.len(), mask.len())?;
        density.iter().try_for_each(|&value| error::not_negative("D", value).map(drop))?;
        let expected = density.iter().sum::<f64>() * mask.cell_area();
        let pattern = if density.iter().all(|value| Some(value) == density.first()) {
            Pattern::Uniform
        } else {
            Pattern::Cells(Arc::clone(&mask), Categorical::new(density.iter().copied())?)
        };
        Self::new(Arena::mask(mask), expected, pattern)
    }

    /// The Thomas process: Poisson(D A / `mu`) uniform parents, each with Poisson(`mu`) animals at a normal distance,
    /// of SD `scale` on each axis, wrapped round the arena. N has mean D A and variance D A (1 + `mu`).
    ///
    /// # Errors
    /// If the arena is not a rectangle, a parameter is out of range, or the population would be too large.
    pub fn thomas(arena: Arena, density: f64, mu: f64, scale: f64) -> Result<Self, Error> {
        let torus = arena
            .as_rectangle()
            .ok_or(Error::Incompatible { choice: "the Thomas process", needs: "a rectangular arena" })?;
        let size = error::manageable("animals in a cluster", error::positive("mu", mu)?)?;
        let thomas = Thomas { torus, size, scale: error::not_negative("the scale of clusters", scale)? };
        let expected = error::not_negative("D", density)? * arena.area();
        error::manageable("clusters", expected / size)?;
        Self::new(arena, expected, Pattern::Clusters(thomas))
    }

    fn new(arena: Arena, expected: f64, pattern: Pattern) -> Result<Self, Error> {
        let expected = error::manageable("animals", error::not_negative("N", expected)?)?;
        Ok(Self { arena, expected, fixed: false, pattern })
    }

    /// Whether the number of animals is its mean, rounded at random, and not the process's own random number.
    #[must_use]
    pub fn with_fixed_number(mut self, fixed: bool) -> Self {
        self.fixed = fixed;
        self
    }

    /// The mean number of animals.
    pub fn expected(&self) -> f64 {
        self.expected
    }

    /// The region that holds the centres.
    pub fn arena(&self) -> &Arena {
        &self.arena
    }

    /// The centres of one population.
    pub fn draw(&self, stream: &mut Stream) -> Vec<Point> {
        let number = match &self.pattern {
            _ if self.fixed => stream.whole(self.expected),
            Pattern::Clusters(thomas) => return thomas.population(self.expected, stream),
            Pattern::Uniform | Pattern::Cells(..) => stream.poisson(self.expected),
        };
        self.place(number, stream)
    }

    /// One centre, independent of all others.
    pub fn centre(&self, stream: &mut Stream) -> Point {
        match &self.pattern {
            Pattern::Cells(mask, cells) => point_in_cell(mask, cells.draw(stream), stream),
            Pattern::Uniform | Pattern::Clusters(_) => self.arena.uniform_point(stream),
        }
    }

    /// Exactly `number` centres. Clusters are added until there are enough, and the last is cut short.
    pub(crate) fn place(&self, number: usize, stream: &mut Stream) -> Vec<Point> {
        let Pattern::Clusters(thomas) = &self.pattern else {
            return (0..number).map(|_| self.centre(stream)).collect();
        };
        let mut centres = Vec::with_capacity(number);
        while centres.len() < number {
            let size = thomas.occupied_size(stream).min(number - centres.len());
            thomas.add_cluster(size, &mut centres, stream);
        }
        centres
    }
}

impl Thomas {
    fn population(&self, expected: f64, stream: &mut Stream) -> Vec<Point> {
        let mut centres = Vec::new();
        for _ in 0..stream.poisson(expected / self.size) {
            self.add_cluster(stream.poisson(self.size), &mut centres, stream);
        }
        centres
    }

    /// The size of a cluster that is not empty: a first arrival within the mean size, and those that follow it.
    fn occupied_size(&self, stream: &mut Stream) -> usize {
        let first = -(stream.uniform() * (-self.size).exp_m1()).ln_1p();
        1 + stream.poisson(self.size - first)
    }

    fn add_cluster(&self, size: usize, centres: &mut Vec<Point>, stream: &mut Stream) {
        let parent = self.torus.uniform_point(stream);
        centres.extend((0..size).map(|_| {
            let (dx, dy) = (self.scale * stream.normal(), self.scale * stream.normal());
            self.torus.wrap(Point { x: parent.x + dx, y: parent.y + dy })
        }));
    }
}
