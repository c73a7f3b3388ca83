//! Numbering the distinct values of something, which is how equal work is found and shared.

use std::{
    hash::{BuildHasher, Hash, Hasher},
    ops::Deref,
};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// A list without repeats.
pub(crate) struct Interner<T> {
    items: Vec<T>,
    /// The hash and the index of each item.
    indices: HashTable<(u64, u32)>,
}

impl<T> Default for Interner<T> {
    fn default() -> Self {
        Self { items: Vec::new(), indices: HashTable::new() }
    }
}

impl<T: Eq + Hash> Interner<T> {
    /// The index of the item, which is added if it is new.
    pub fn intern(&mut self, item: T) -> u32 {
        let (Self { items, indices }, hash) = (self, FxBuildHasher.hash_one(&item));
        let entry = indices.entry(hash, |&(own, index)| own == hash && items[index as usize] == item, |entry| entry.0);
        let add = || {
            items.push(item);
            (hash, items.len() as u32 - 1)
        };
        entry.or_insert_with(add).get().1
    }

    pub fn into_items(self) -> Vec<T> {
        self.items
    }
}

impl<T> Deref for Interner<T> {
    type Target = [T];

    fn deref(&self) -> &[T] {
        &self.items
    }
}

/// A float that equals only those with the same bits, so that it can be part of a key.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Number(pub f64);

impl PartialEq for Number {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for Number {}

impl Hash for Number {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Round numbers differ only in their high bits, which the hasher mixes least.
        self.0.to_bits().swap_bytes().hash(state);
    }
}

impl<T: Eq + Hash> FromIterator<T> for Interner<T> {
    fn from_iter<I: IntoIterator<Item = T>>(items: I) -> Self {
        let mut interner = Self::default();
        items.into_iter().for_each(|item| _ = interner.intern(item));
        interner
    }
}
