//! One row of an item-to-item table while it is summed.

use crate::numeric::simd::prefetch;

/// How many lists ahead to prefetch, and how many of their items.
pub const AHEAD: usize = 4;
pub const AHEAD_ITEMS: usize = 64;

/// Sums by item that remember which items they have met, so that emptying them does not cost the whole catalogue.
pub struct Accumulator<const N: usize> {
    sums: Vec<[f32; N]>,
    met: Vec<u32>,
}

impl<const N: usize> Accumulator<N> {
    pub fn new(item_count: usize) -> Self {
        Self { sums: vec![[0.0; N]; item_count], met: Vec::new() }
    }

    /// `values` are not negative, and not all zero.
    #[inline]
    pub fn add(&mut self, item: u32, values: [f32; N]) {
        let sums = &mut self.sums[item as usize];
        if *sums == [0.0; N] {
            self.met.push(item);
        }
        (0..N).for_each(|at| sums[at] += values[at]);
    }

    /// Adds each list's values to all its items. With many, it is faster to find the items met afterwards.
    pub fn add_lists<'a>(&mut self, lists: impl Iterator<Item = (&'a [u32], [f32; N])> + Clone) {
        let mut visits = 0;
        let is_dense = |list: (&[u32], _)| {
            visits += list.0.len();
            visits >= self.sums.len() / 2
        };
        if !lists.clone().any(is_dense) {
            return lists.for_each(|(items, values)| items.iter().for_each(|&item| self.add(item, values)));
        }
        let all = self.sums.as_mut_slice();
        let mut coming = lists.clone().skip(AHEAD);
        for (items, values) in lists {
            coming.next().inspect(|(items, _)| prefetch(&items[..items.len().min(AHEAD_ITEMS)]));
            for &item in items {
                let sums = &mut all[item as usize];
                *sums = std::array::from_fn(|at| sums[at] + values[at]);
            }
        }
        self.met.resize(all.len() + 1, 0);
        let mut count = 0;
        for (item, sums) in all.iter().enumerate() {
            self.met[count] = item as u32;
            count += usize::from(sums[0] != 0.0);
        }
        self.met.truncate(count);
    }

    /// Empties the sums into `out`, but for those of `except`.
    pub fn drain_into(&mut self, except: u32, out: &mut Vec<(u32, [f32; N])>) {
        out.clear();
        self.sums.get_mut(except as usize).into_iter().for_each(|sums| *sums = [0.0; N]);
        self.met.retain(|&item| item != except);
        out.extend(self.met.drain(..).map(|item| (item, std::mem::replace(&mut self.sums[item as usize], [0.0; N]))));
    }
}
