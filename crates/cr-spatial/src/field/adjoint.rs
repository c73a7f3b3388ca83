//! The derivatives that one task gathers, to be added to those of the others in a fixed order.

use rustc_hash::FxHashMap;

use super::{Inputs, Slot, places::Places};
use crate::{
    chain::Stage,
    simd::{Block, Vectors},
};

/// A field that tasks share, and in which they therefore gather derivatives apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Target {
    /// A wide node.
    Wide(u32),
    /// The logarithms of the distances in one row of a table.
    Stretch(u32),
    /// Where animals are before their first detection.
    Prior(Stage),
    /// The chance of what follows the last detection.
    Sequel(Stage),
    /// The posterior weight of the cells that one kind of move reaches.
    Arrivals(u32),
    /// The posterior weight of the cells that it leaves.
    Departures(u32),
    /// Not a derivative: the summed distributions of the centres of one cohort of marked animals.
    Cohort(u32),
}

/// Derivatives in the real values, and in the tiles of shared fields that were touched.
#[derive(Default)]
pub(crate) struct Adjoint {
    pub slots: Vec<f64>,
    keys: Vec<(Target, u32)>,
    blocks: Vec<Block>,
    places: Places,
    /// The fields that are not wide nodes are numbered as they come, after those.
    others: FxHashMap<Target, u32>,
    wide_nodes: u32,
}

impl Adjoint {
    pub fn reset(&mut self, inputs: &Inputs) {
        self.slots.clear();
        self.slots.resize(inputs.values.len(), 0.0);
        self.keys.clear();
        self.blocks.clear();
        self.places.reset(inputs.tiles());
        self.others.clear();
        self.wide_nodes = inputs.program.wide_nodes() as u32;
    }

    #[inline]
    pub fn add(&mut self, slot: Slot, slope: f64) {
        self.slots[slot.index()] += slope;
    }

    #[inline]
    pub fn block(&mut self, target: Target, tile: u32) -> &mut Block {
        let field = match target {
            Target::Wide(index) => index,
            _ => self.number(target),
        };
        let position = self.places.get(field, tile).unwrap_or_else(|| self.enter(target, field, tile));
        &mut self.blocks[position as usize]
    }

    fn number(&mut self, target: Target) -> u32 {
        let next = self.wide_nodes + self.others.len() as u32;
        *self.others.entry(target).or_insert(next)
    }

    fn enter(&mut self, target: Target, field: u32, tile: u32) -> u32 {
        let position = self.blocks.len() as u32;
        self.places.insert(field, tile, position);
        self.keys.push((target, tile));
        self.blocks.push(Block::ZERO);
        position
    }

    /// A block of a field that is not a wide node.
    pub fn get(&self, target: Target, tile: u32) -> Option<&Block> {
        Some(&self.blocks[self.places.get(*self.others.get(&target)?, tile)? as usize])
    }

    pub fn blocks(&self) -> impl Iterator<Item = (Target, u32, &Block)> {
        self.keys.iter().zip(&self.blocks).map(|(&(target, tile), block)| (target, tile, block))
    }

    /// Adds another task's derivatives in all but the fields that have whole tables of their own.
    pub fn absorb(&mut self, vectors: Vectors, other: &Self) {
        self.slots.iter_mut().zip(&other.slots).for_each(|(total, part)| *total += part);
        for (target, tile, block) in
            other.blocks().filter(|entry| !matches!(entry.0, Target::Wide(_) | Target::Prior(_) | Target::Sequel(_)))
        {
            vectors.add_scaled(self.block(target, tile), 1.0, block);
        }
    }
}
