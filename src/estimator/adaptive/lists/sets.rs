//! Weighted sums of members' sets of items.

use crate::numeric::bitmaps::Bitmaps;
use crate::numeric::fetch;

/// A bitmap costs as much to add as a list that is this many times shorter.
const DENSE: usize = 48;
/// Finding a list costs as much as adding a bitmap of this many items.
const FREE_BITS: usize = 3000;
const LEAST_DENSE_ITEMS: usize = 16;

#[derive(Clone, Copy)]
struct Entry {
    length: u32,
    /// Their row of the bitmaps, if they are dense.
    bitmap: u32,
}

pub struct ItemSets {
    entries: Vec<Entry>,
    dense_from: usize,
    bitmaps: Bitmaps,
}

impl ItemSets {
    pub fn new(rows: &[&[u32]], item_count: usize) -> Self {
        let (dense_from, mut dense) =
            ((item_count.saturating_sub(FREE_BITS) / DENSE).max(LEAST_DENSE_ITEMS), Vec::new());
        let entry = |&row: &_| {
            let entry = Entry { length: <[u32]>::len(row) as u32, bitmap: dense.len() as u32 };
            dense.extend(Some(row).filter(|row| row.len() >= dense_from));
            entry
        };
        let entries = rows.iter().map(entry).collect();
        Self { entries, dense_from, bitmaps: Bitmaps::new(&dense, item_count) }
    }

    pub fn length(&self, member: u32) -> usize {
        self.entries[member as usize].length as usize
    }

    /// Adds each member's weight to `sums` at each of their items, which `row` lists.
    pub fn add<'a>(&self, (members, weights): (&[u32], &[f32]), row: impl Fn(u32) -> &'a [u32], sums: &mut [f32]) {
        let (mut dense, mut sparse) = (Vec::with_capacity(members.len()), Vec::with_capacity(members.len()));
        for (&member, &weight) in members.iter().zip(weights) {
            match self.entries[member as usize] {
                Entry { length, bitmap } if length as usize >= self.dense_from => dense.push((bitmap, weight)),
                _ => sparse.push((member, weight)),
            }
        }
        self.bitmaps.add(&dense, sums);
        for batch in sparse.chunks(64) {
            let rows: Vec<&[u32]> = batch.iter().map(|&(member, _)| row(member)).collect();
            fetch(rows.iter().copied());
            for (items, &(_, weight)) in rows.iter().zip(batch) {
                items.iter().for_each(|&item| sums[item as usize] += weight);
            }
        }
    }
}
