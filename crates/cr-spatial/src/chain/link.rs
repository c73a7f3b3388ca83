//! What happens between two sessions: death, and a step of the centre.

use crate::{
    Block, Patch, Transition, Vectors,
    field::{Adjoint, Slot, Target},
    simd::lanes,
};

/// The parameters of one step.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Mover {
    pub parameters: [Slot; 2],
    pub settlement: Option<u32>,
}

/// The default leaves the animal alive where it is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct Link {
    /// The chance of surviving, if the animal is not known to.
    pub survival: Option<Slot>,
    pub mover: Option<u32>,
}

#[derive(Default)]
pub(crate) struct LinkScratch {
    complement: Vec<Block>,
    departures: Vec<Block>,
    pub mass: Vec<Block>,
    pub kernel: Vec<f64>,
}

/// The links of one evaluation.
#[derive(Clone, Copy)]
pub(crate) struct Links<'a> {
    pub vectors: Vectors,
    pub values: &'a [f64],
    pub movers: &'a [Mover],
    pub transitions: &'a [Box<dyn Transition>],
}

impl Links<'_> {
    pub fn survival(&self, link: Link) -> f64 {
        link.survival.map_or(1.0, |slot| self.values[slot.index()])
    }

    /// The chance of what follows, from its chance `later` in the next session. Without a step the tiles must be the same.
    ///
    /// If the animal may die this is `1 - s T(1 - later)`, in which whatever leaves the mask counts as never detected.
    pub fn back(&self, link: Link, later: Patch, tiles: &[u32], out: &mut Vec<Block>, scratch: &mut LinkScratch) {
        let (vectors, survival) = (self.vectors, self.survival(link));
        out.resize(tiles.len(), Block::ZERO);
        let Some(mover) = link.mover else {
            for (out, later) in out.iter_mut().zip(later.blocks) {
                lanes!(vectors, out = |later| later.mul_add(survival, 1.0 - survival));
            }
            return;
        };
        let moved = self.moved(link, later, &mut scratch.complement);
        self.transitions[mover as usize].expect(moved, tiles, out, &mut scratch.kernel);
        if link.survival.is_some() {
            out.iter_mut().for_each(|out| lanes!(vectors, out = |out| out.mul_add(-survival, 1.0).max(0.0)));
        }
    }

    /// Where `mass` is after the step, whether or not it survives.
    pub fn spread(&self, link: Link, mass: Patch, tiles: &[u32], out: &mut Vec<Block>, scratch: &mut Vec<f64>) {
        out.resize(tiles.len(), Block::ZERO);
        match link.mover {
            Some(mover) => self.transitions[mover as usize].spread(mass, tiles, out, scratch),
            None => out.copy_from_slice(mass.blocks),
        }
    }

    /// The reverse of [`back`](Self::back), which gave `result`: turns the derivative in that into the one in `later`.
    pub fn pull_back(
        &self,
        link: Link,
        (slope, result): (Patch, &[Block]),
        (later, later_slope): (Patch, &mut Vec<Block>),
        scratch: &mut LinkScratch,
        adjoint: &mut Adjoint,
    ) {
        self.spread(link, slope, later.tiles, later_slope, &mut scratch.kernel);
        self.pull_back_parameters(link, (slope, result), (later, later_slope), scratch, adjoint);
        if link.survival.is_some() {
            later_slope.iter_mut().for_each(|block| self.vectors.rescale(block, self.survival(link), 0.0));
        }
    }

    pub fn has_settlement(&self, link: Link) -> bool {
        link.mover.is_some_and(|index| self.movers[index as usize].settlement.is_some())
    }

    /// Adds the derivatives in the link's own parameters. `arrived` is the [spread](Self::spread) of `slope`, which only
    /// survival and settlement need.
    pub fn pull_back_parameters(
        &self,
        link: Link,
        (slope, result): (Patch, &[Block]),
        (later, arrived): (Patch, &[Block]),
        scratch: &mut LinkScratch,
        adjoint: &mut Adjoint,
    ) {
        let (vectors, survival) = (self.vectors, self.survival(link));
        let LinkScratch { complement, departures, kernel, .. } = scratch;
        let moved = self.moved(link, later, complement);
        let (factor, offset) = if link.survival.is_some() { (-survival, 1.0) } else { (1.0, 0.0) };
        if let Some(index) = link.mover {
            let (mover, transition) = (self.movers[index as usize], &self.transitions[index as usize]);
            departures.resize(slope.tiles.len(), Block::ZERO);
            for ((departures, slope), result) in departures.iter_mut().zip(slope.blocks).zip(result) {
                lanes!(vectors, departures = |slope, result| slope * (result - offset));
            }
            let direct = transition.slopes(slope, moved, kernel);
            let through_normaliser = transition.normaliser_slopes(Patch { tiles: slope.tiles, blocks: departures });
            (0..2).for_each(|at| adjoint.add(mover.parameters[at], factor * direct[at] - through_normaliser[at]));
            if mover.settlement.is_some() {
                for (&tile, departures) in slope.tiles.iter().zip(&*departures) {
                    vectors.add_scaled(adjoint.block(Target::Departures(index), tile), 1.0, departures);
                }
                for ((&tile, arrived), moved) in later.tiles.iter().zip(arrived).zip(moved.blocks) {
                    vectors.add_product(adjoint.block(Target::Arrivals(index), tile), factor, arrived, moved);
                }
            }
        }
        if let Some(slot) = link.survival {
            adjoint.add(slot, -arrived.iter().zip(moved.blocks).map(|(a, b)| vectors.dot(a, b)).sum::<f64>());
        }
    }

    /// What the step acts on: `later`, or its complement if the animal may die.
    fn moved<'a>(&self, link: Link, later: Patch<'a>, complement: &'a mut Vec<Block>) -> Patch<'a> {
        if link.survival.is_none() {
            return later;
        }
        complement.resize(later.tiles.len(), Block::ZERO);
        for (complement, later) in complement.iter_mut().zip(later.blocks) {
            lanes!(self.vectors, complement = |later| -later + 1.0);
        }
        Patch { tiles: later.tiles, blocks: complement }
    }
}
