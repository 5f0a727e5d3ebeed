//! Who ranked what, laid out so that sums over users and sums over items both read memory in order.

use std::ops::Range;

use rayon::prelude::*;

use crate::dataset::Dataset;

/// Few enough users that a row of moments for each stays in the processor's cache while the items sum them.
const BLOCK_USERS: usize = 1024;
const ITEMS_PER_TASK: usize = 32;

/// Users with at least one item, here called members and numbered from 0.
pub struct Incidence<'a> {
    pub rows: Vec<&'a [u32]>,
    pub item_counts: Vec<u32>,
    pub blocks: Vec<Block>,
}

/// The entries of consecutive members, sorted by item.
pub struct Block {
    pub members: Range<usize>,
    /// Each item that occurs, and its part of `raters` and `slots`.
    present: Vec<(u32, Range<u32>)>,
    /// Counted from the block's first member.
    raters: Vec<u32>,
    /// Where each entry stands when the block is listed member by member.
    slots: Vec<u32>,
}

/// The users who have stated any preference.
pub fn members(data: &Dataset) -> Vec<u32> {
    (0..data.user_count() as u32)
        .filter(|&user| !data.row(user).items.is_empty() || data.comparisons(user).len() + data.top(user).len() > 0)
        .collect()
}

impl<'a> Incidence<'a> {
    pub fn new(rows: Vec<&'a [u32]>, item_count: usize) -> Self {
        let block = |(at, rows): (usize, &[&[u32]])| Block::new(at * BLOCK_USERS, rows, item_count);
        let blocks: Vec<Block> = rows.par_chunks(BLOCK_USERS).enumerate().map(block).collect();
        let mut item_counts = vec![0; item_count];
        for (item, span) in blocks.iter().flat_map(|block| &block.present) {
            item_counts[*item as usize] += span.len() as u32;
        }
        Self { rows, item_counts, blocks }
    }
}

impl Block {
    fn new(first: usize, rows: &[&[u32]], item_count: usize) -> Self {
        let mut next = vec![0u32; item_count];
        rows.iter().copied().flatten().for_each(|&item| next[item as usize] += 1);
        let mut present = Vec::new();
        let mut total = 0;
        for (item, count) in next.iter_mut().enumerate().filter(|(_, count)| **count > 0) {
            let span = total..total + *count;
            *count = span.start;
            total = span.end;
            present.push((item as u32, span));
        }
        let mut raters = vec![0; total as usize];
        let mut slots = vec![0; total as usize];
        let entries = rows.iter().enumerate().flat_map(|(rater, row)| row.iter().map(move |&item| (rater, item)));
        for (slot, (rater, item)) in entries.enumerate() {
            let at = next[item as usize] as usize;
            raters[at] = rater as u32;
            slots[at] = slot as u32;
            next[item as usize] += 1;
        }
        Self { members: first..first + rows.len(), present, raters, slots }
    }

    /// Each item that occurs among `items`, with its raters and their slots.
    pub fn within(&self, items: Range<usize>) -> impl Iterator<Item = (usize, &[u32], &[u32])> {
        let start = self.present.partition_point(|entry| (entry.0 as usize) < items.start);
        self.present[start..].iter().take_while(move |entry| (entry.0 as usize) < items.end).map(|(item, span)| {
            let span = span.start as usize..span.end as usize;
            (*item as usize, &self.raters[span.clone()], &self.slots[span])
        })
    }

    /// Calls `add` in parallel for each item that occurs, with its `width` cells of `sums`, its raters and their slots.
    pub fn for_each_item<T: Send>(&self, sums: &mut [T], width: usize, add: impl Fn(&mut [T], &[u32], &[u32]) + Sync) {
        sums.par_chunks_mut(ITEMS_PER_TASK * width).with_max_len(4).enumerate().for_each(|(task, sums)| {
            let first = task * ITEMS_PER_TASK;
            for (item, raters, slots) in self.within(first..first + ITEMS_PER_TASK) {
                add(&mut sums[(item - first) * width..][..width], raters, slots);
            }
        });
    }
}
