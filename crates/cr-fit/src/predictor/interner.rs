//! Numbers the distinct tuples of predictor values.

use std::hash::Hasher;

use rustc_hash::FxHasher;

const EMPTY: u32 = u32::MAX;

/// An open-addressed set of equally long tuples. They lie in one array, since there may be millions.
#[derive(Debug)]
pub(super) struct Interner {
    width: usize,
    count: usize,
    values: Vec<f64>,
    slots: Vec<u32>,
}

impl Interner {
    pub fn new(width: usize) -> Self {
        Self { width, count: 0, values: Vec::new(), slots: vec![EMPTY; 16] }
    }

    pub fn len(&self) -> usize {
        self.count
    }

    pub fn tuple(&self, row: usize) -> &[f64] {
        &self.values[row * self.width..][..self.width]
    }

    /// The row of this tuple, which is added if it is new.
    pub fn intern(&mut self, tuple: impl Iterator<Item = f64>) -> u32 {
        self.values.extend(tuple);
        let slot = self.slot_of(self.count);
        if self.slots[slot] != EMPTY {
            self.values.truncate(self.count * self.width);
            return self.slots[slot];
        }
        self.slots[slot] = self.count as u32;
        self.count += 1;
        if 2 * self.count > self.slots.len() {
            self.slots = vec![EMPTY; 4 * self.slots.len()];
            for row in 0..self.count {
                let slot = self.slot_of(row);
                self.slots[slot] = row as u32;
            }
        }
        (self.count - 1) as u32
    }

    /// The slot that holds a tuple equal to this row's, or the empty one where it belongs.
    fn slot_of(&self, row: usize) -> usize {
        let tuple = self.tuple(row);
        let mut hasher = FxHasher::default();
        // Small whole numbers differ only in their high bits, which the hasher mixes poorly.
        tuple.iter().for_each(|value| hasher.write_u64(value.to_bits() ^ (value.to_bits() >> 36)));
        let mask = self.slots.len() - 1;
        let mut slot = hasher.finish() as usize & mask;
        while self.slots[slot] != EMPTY && self.tuple(self.slots[slot] as usize) != tuple {
            slot = (slot + 1) & mask;
        }
        slot
    }
}
