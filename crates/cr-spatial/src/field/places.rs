//! Finding, without hashing, where the block of some field on some tile is kept.

const ABSENT: u32 = u32::MAX;

/// A map from a field's number and a tile to a position. Only the fields in use have a row, and clearing costs as much as
/// was entered.
#[derive(Default)]
pub(super) struct Places {
    tiles: usize,
    /// For each field, where its row starts.
    rows: Vec<u32>,
    fields: Vec<u32>,
    table: Vec<u32>,
    entered: Vec<u32>,
}

impl Places {
    pub fn reset(&mut self, tiles: usize) {
        self.tiles = tiles;
        self.entered.drain(..).for_each(|place| self.table[place as usize] = ABSENT);
        self.fields.drain(..).for_each(|field| self.rows[field as usize] = ABSENT);
    }

    #[inline]
    pub fn get(&self, field: u32, tile: u32) -> Option<u32> {
        let row = *self.rows.get(field as usize).filter(|&&row| row != ABSENT)?;
        Some(self.table[(row + tile) as usize]).filter(|&position| position != ABSENT)
    }

    pub fn insert(&mut self, field: u32, tile: u32, position: u32) {
        self.rows.resize(self.rows.len().max(field as usize + 1), ABSENT);
        let row = &mut self.rows[field as usize];
        if *row == ABSENT {
            *row = (self.fields.len() * self.tiles) as u32;
            self.fields.push(field);
            self.table.resize(self.table.len().max(self.fields.len() * self.tiles), ABSENT);
        }
        self.table[(*row + tile) as usize] = position;
        self.entered.push(*row + tile);
    }
}
