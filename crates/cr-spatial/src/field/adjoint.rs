//! The derivatives that one task gathers, to be added to those of the others in a fixed order.

use rustc_hash::FxHashMap;

use super::Slot;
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
    indices: FxHashMap<(Target, u32), u32>,
}

impl Adjoint {
    pub fn reset(&mut self, slots: usize) {
        self.slots.clear();
        self.slots.resize(slots, 0.0);
        self.keys.clear();
        self.blocks.clear();
        self.indices.clear();
    }

    #[inline]
    pub fn add(&mut self, slot: Slot, slope: f64) {
        self.slots[slot.index()] += slope;
    }

    #[inline]
    pub fn block(&mut self, target: Target, tile: u32) -> &mut Block {
        let index = *self.indices.entry((target, tile)).or_insert_with(|| {
            self.keys.push((target, tile));
            self.blocks.push(Block::ZERO);
            self.blocks.len() as u32 - 1
        });
        &mut self.blocks[index as usize]
    }

    pub fn get(&self, target: Target, tile: u32) -> Option<&Block> {
        self.indices.get(&(target, tile)).map(|&index| &self.blocks[index as usize])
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
