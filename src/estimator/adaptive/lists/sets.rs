//! Weighted sums of members' sets of items.

use crate::numeric::bitmaps::Bitmaps;
use crate::numeric::prefetch;

/// A member with at least one item in this many is summed from a bitmap.
const DENSE: usize = 48;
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
        let (dense_from, mut dense) = ((item_count / DENSE).max(LEAST_DENSE_ITEMS), Vec::new());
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
                _ => sparse.push((row(member), weight)),
            }
        }
        sparse.iter().take(4).for_each(|coming| prefetch(coming.0));
        self.bitmaps.add(&dense, sums);
        for (at, &(items, weight)) in sparse.iter().enumerate() {
            sparse.get(at + 4).inspect(|coming| prefetch(coming.0));
            items.iter().for_each(|&item| sums[item as usize] += weight);
        }
    }
}
