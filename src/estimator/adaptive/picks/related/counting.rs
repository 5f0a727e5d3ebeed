//! Counts the users of each pair of items, one row at a time.
//!
//! A user counts once for a pair. Beside that plain count, each adds a closeness: 1/√(n − 1) for a basket or a session
//! of n steps, and 1/g for an item that comes g moments later. With s users of the pair and c users of the other item,
//!
//!   score = Σ closeness · s/(s + 2) / √(c + 5)
//!
//! Where there are too many pairs, the costliest rows read only every kth of their users, and multiply by k.

use rayon::prelude::*;

use super::log::Log;
use super::table::Entry;
use crate::csr::Csr;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::numeric::select::largest;
use crate::numeric::simd::prefetch;

/// How many users ahead to prefetch, and how many steps to either side of theirs.
const AHEAD: usize = 6;
const AHEAD_STEPS: usize = 8;
/// The sums of a larger catalogue do not stay in the cache.
const MAX_CACHED_ITEMS: usize = 50_000;

/// The two ways in which a pair is counted.
#[derive(Clone, Copy)]
pub enum Pairing {
    Together,
    Next,
}

#[derive(Clone, Copy, Default)]
struct Sum {
    /// The turn in which the item was last counted. Each user of each row has a turn of their own.
    turn: u32,
    support: u32,
    closeness: f32,
}

/// One row while it is summed. It remembers which items it has met, so that emptying it does not cost the catalogue.
struct RowSums {
    sums: Vec<Sum>,
    met: Vec<u32>,
    turn: u32,
}

impl RowSums {
    /// Adds some of the present user's items. `closeness` gets a position among them.
    #[inline]
    fn add(&mut self, items: &[u32], closeness: impl Fn(usize) -> f32) {
        let turn = self.turn;
        let sums = self.sums.as_mut_slice();
        if sums.len() > MAX_CACHED_ITEMS {
            for &item in items {
                prefetch(std::slice::from_ref(&sums[item as usize]));
            }
        }
        for (at, &item) in items.iter().enumerate() {
            let sum = &mut sums[item as usize];
            if sum.turn == turn {
                continue;
            }
            if sum.support == 0 {
                self.met.push(item);
            }
            *sum = Sum { turn, support: sum.support.wrapping_add(1), closeness: sum.closeness + closeness(at) };
        }
    }
}

pub struct Counter<'a> {
    log: &'a Log,
    pairing: Pairing,
    /// For each item, about how many steps its whole row reads.
    costs: Vec<u64>,
    /// How many a row may read.
    max_cost: u64,
}

impl<'a> Counter<'a> {
    pub fn new(log: &'a Log, pairing: Pairing) -> Self {
        let mut costs = vec![0; log.first_places.len()];
        for (place, &item) in log.items.iter().enumerate() {
            let step = log.steps[place];
            costs[item as usize] += match pairing {
                Pairing::Together => log.group_of(place).len() as u64,
                Pairing::Next if step.is_first && step.is_ordered() => step.to_last.into(),
                Pairing::Next => 0,
            };
        }
        let budget = (PARAMETERS.related.pairs_per_event * log.items.len()).max(PARAMETERS.related.min_pairs) as u64;
        let mut max_cost = budget;
        while costs.iter().map(|&cost| cost.min(max_cost)).sum::<u64>() > budget {
            max_cost = max_cost * 3 / 4;
        }
        Self { log, pairing, costs, max_cost: max_cost.max(1) }
    }

    /// `first` is one user's first place of the row's item.
    fn add_together(&self, first: usize, sums: &mut RowSums) {
        let log = self.log;
        let mut done = 0;
        for group in log.places_from(first).map(|place| log.group_of(place)) {
            if group.start >= done {
                done = group.end;
                let closeness = (group.len().max(2) as f32 - 1.0).sqrt().recip();
                sums.add(&log.items[group], |_| closeness);
            }
        }
    }

    fn add_next(&self, first: usize, sums: &mut RowSums) {
        let Log { items, steps, .. } = self.log;
        let end = first + usize::from(steps[first].to_last) + 1;
        let later =
            |place: usize| (place..end).find(|&other| steps[other].moment != steps[place].moment).unwrap_or(end);
        // Each stretch ends where the next begins, so a gap is counted from the item's latest moment.
        let places = self.log.places_from(first).filter(|&place| steps[place].is_ordered());
        let mut starts = places.map(|place| (steps[place].moment, later(place))).peekable();
        while let Some((moment, start)) = starts.next() {
            let stretch = start..starts.peek().map_or(end, |coming| coming.1);
            let later_steps = &steps[stretch.clone()];
            sums.add(&items[stretch], |at| f32::from(later_steps[at].moment - moment).recip());
        }
    }

    /// Sums every `stride`th user of an item.
    fn sum_row(&self, item: u32, stride: usize, sums: &mut RowSums) {
        let Log { items, steps, first_places } = self.log;
        let places = first_places.row(item as usize);
        for at in (0..places.len()).step_by(stride) {
            if let Some(coming) = places.get(at + AHEAD * stride).map(|&place| place as usize) {
                prefetch(&steps[coming..=coming]);
                prefetch(&items[coming.saturating_sub(AHEAD_STEPS)..items.len().min(coming + AHEAD_STEPS)]);
            }
            sums.turn += 1;
            match self.pairing {
                Pairing::Together => self.add_together(places[at] as usize, sums),
                Pairing::Next => self.add_next(places[at] as usize, sums),
            }
        }
    }

    /// An item's strongest entries, ascending by item. With `allows_one_user`, one user may fill the row of an item
    /// that has very few, unless any of them has so many steps that they may be a crawler.
    fn row(&self, item: u32, length: usize, allows_one_user: bool, sums: &mut RowSums) -> Vec<Entry> {
        let parameters = &PARAMETERS.related;
        let users = self.log.users_of(item);
        let is_brief = |&place: &u32| self.log.steps[place as usize].is_of_brief_user;
        let is_rare = users < parameters.few_users && self.log.first_places.row(item as usize).iter().all(is_brief);
        let min_support = if allows_one_user && is_rare { 1 } else { 2 };
        let cost = self.costs[item as usize];
        if users < min_support || cost == 0 {
            return Vec::new();
        }
        let stride = cost.div_ceil(self.max_cost).min(users.div_ceil(2).into()) as usize;
        self.sum_row(item, stride, sums);

        let scale = f64::from(users) / (users as usize).div_ceil(stride) as f64;
        let mut entries = Vec::new();
        for other in sums.met.drain(..) {
            let Sum { support, closeness, .. } = std::mem::take(&mut sums.sums[other as usize]);
            if support >= min_support && other != item {
                let other_users = self.log.users_of(other);
                let confidence = support as f32 / (support as f32 + parameters.support_prior);
                let score = closeness * confidence / (other_users as f32 + parameters.user_prior).sqrt();
                let support = other_users.min((f64::from(support) * scale).round() as u32);
                entries.push(Entry { item: other, support, score });
            }
        }
        let kept = largest(&entries.iter().map(|entry| entry.score).collect::<Vec<_>>(), length);
        let mut row: Vec<Entry> = kept.into_iter().map(|at| entries[at as usize]).collect();
        row.sort_unstable_by_key(|entry| entry.item);
        row
    }

    /// A row for each item, which is empty unless the item `is_wanted`.
    pub fn rows(&self, allows_one_user: bool, is_wanted: impl Fn(u32) -> bool + Sync) -> Csr<Entry> {
        let parameters = &PARAMETERS.related;
        let count = self.costs.len();
        let length = (parameters.max_entries / count.max(1)).clamp(parameters.min_row_length, parameters.row_length);
        let per_task = count.div_ceil(16 * rayon::current_num_threads()).max(1);
        let task = |first: usize| {
            let mut sums = RowSums { sums: vec![Sum::default(); count], met: Vec::new(), turn: 0 };
            let mut part = Csr::default();
            for item in first as u32..count.min(first + per_task) as u32 {
                part.push(if is_wanted(item) {
                    self.row(item, length, allows_one_user, &mut sums)
                } else {
                    Vec::new()
                });
            }
            part
        };
        let mut rows = Csr::default();
        for part in (0..count).into_par_iter().step_by(per_task).map(task).collect::<Vec<_>>() {
            rows.append(part);
        }
        rows.values.shrink_to_fit();
        rows
    }
}

#[cfg(test)]
impl Counter<'_> {
    pub fn with_max_cost(self, max_cost: u64) -> Self {
        Self { max_cost, ..self }
    }
}
