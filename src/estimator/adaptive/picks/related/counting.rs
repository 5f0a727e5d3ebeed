//! Counts the users of each pair of items, one row at a time.
//!
//! A user counts once for a pair. Beside that plain count, each adds a closeness: 1/√(n − 1) for a basket or a session
//! of n steps, and 1/g for an item that comes g moments later. With s users of the pair and c users of the other item,
//!
//!   score = Σ closeness · s/(s + 2) / √(c + 5)

use rayon::prelude::*;

use super::log::{Log, Step};
use super::table::Entry;
use crate::csr::Csr;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::numeric::select::largest;

/// The two ways in which a pair is counted.
#[derive(Clone, Copy)]
pub enum Pairing {
    Together,
    Next,
}

#[derive(Clone, Copy, Default)]
struct Sum {
    /// The latest user to be counted, plus one.
    last_user: u32,
    support: u32,
    closeness: f32,
}

/// One row while it is summed. It remembers which items it has met, so that emptying it does not cost the catalogue.
struct RowSums {
    sums: Vec<Sum>,
    met: Vec<u32>,
}

impl RowSums {
    /// The steps come user after user.
    #[inline]
    fn add(&mut self, step: &Step, closeness: f32) {
        let sum = &mut self.sums[step.item as usize];
        if sum.last_user == step.user + 1 {
            return;
        }
        if sum.support == 0 {
            self.met.push(step.item);
        }
        *sum = Sum { last_user: step.user + 1, support: sum.support + 1, closeness: sum.closeness + closeness };
    }
}

pub struct Counter<'a> {
    log: &'a Log,
    pairing: Pairing,
    /// How many users each item has in the log.
    users: &'a [u32],
    /// How many other steps one step is paired with.
    reach: usize,
}

impl<'a> Counter<'a> {
    pub fn new(log: &'a Log, pairing: Pairing, users: &'a [u32]) -> Self {
        let parameters = &PARAMETERS.related;
        let budget = (parameters.pairs_per_event * log.steps.values.len()).max(parameters.min_pairs);
        let pairs = |reach: usize| -> usize {
            match pairing {
                Pairing::Together => log.group_sizes().map(|size| size * size.min(reach)).sum(),
                Pairing::Next => log.steps.iter().map(|own| own.len() * reach.min(own.len() / 2)).sum(),
            }
        };
        let mut reach = 2 * PARAMETERS.corpus.max_events;
        while reach > parameters.pairs_per_event && pairs(reach) > budget {
            reach /= 2;
        }
        Self { log, pairing, users, reach }
    }

    /// `places` are one user's, of the row's item.
    fn add_together(&self, places: &[u32], sums: &mut RowSums) {
        let mut done = 0;
        for place in places.iter().map(|&place| place as usize) {
            if place < done {
                continue;
            }
            let group = self.log.group_of(place);
            let closeness = (group.len().max(2) as f32 - 1.0).sqrt().recip();
            let start = place.saturating_sub(self.reach / 2).min(group.end.saturating_sub(self.reach)).max(group.start);
            done = group.end.min(start + self.reach);
            for step in &self.log.steps.values[start..done] {
                sums.add(step, closeness);
            }
        }
    }

    fn add_next(&self, places: &[u32], sums: &mut RowSums) {
        let steps = &self.log.steps.values;
        // Each stretch ends where the next begins, so a gap is counted from the item's latest moment.
        let mut stretches = places.iter().map(|&place| (place, self.log.later_than(place as usize))).peekable();
        while let Some((place, later)) = stretches.next() {
            let end = stretches.peek().map_or(later.end, |(_, coming)| coming.start);
            let moment = steps[place as usize].moment;
            for step in &steps[later.start..end.clamp(later.start, later.start + self.reach)] {
                sums.add(step, f32::from(step.moment - moment).recip());
            }
        }
    }

    /// An item's strongest entries, ascending by item. With `allows_one_user`, the only user of an item may fill its
    /// row, unless they have so many steps that they may be a crawler.
    fn row(&self, item: u32, length: usize, allows_one_user: bool, sums: &mut RowSums) -> Vec<Entry> {
        let parameters = &PARAMETERS.related;
        let mut min_support = 2;
        if allows_one_user && self.users[item as usize] < parameters.few_users {
            let steps_of = |place: &u32| self.log.steps.span(self.log.steps.values[*place as usize].user as usize);
            if self.log.places.row(item as usize).iter().all(|place| steps_of(place).len() <= parameters.few_steps) {
                min_support = 1;
            }
        }
        if self.users[item as usize] < min_support {
            return Vec::new();
        }
        for places in self.log.places_by_user(item) {
            match self.pairing {
                Pairing::Together => self.add_together(places, sums),
                Pairing::Next => self.add_next(places, sums),
            }
        }
        let mut entries = Vec::new();
        for other in sums.met.drain(..) {
            let Sum { support, closeness, .. } = std::mem::take(&mut sums.sums[other as usize]);
            if support >= min_support && other != item {
                let confidence = support as f32 / (support as f32 + parameters.support_prior);
                let score = closeness * confidence / (self.users[other as usize] as f32 + parameters.user_prior).sqrt();
                entries.push(Entry { item: other, support, score });
            }
        }
        entries.sort_unstable_by_key(|entry| entry.item);
        let mut kept = largest(&entries.iter().map(|entry| entry.score).collect::<Vec<_>>(), length);
        kept.sort_unstable();
        kept.into_iter().map(|at| entries[at as usize]).collect()
    }

    /// A row for each item, which is empty unless the item `is_wanted`.
    pub fn rows(&self, allows_one_user: bool, is_wanted: impl Fn(u32) -> bool + Sync) -> Csr<Entry> {
        let parameters = &PARAMETERS.related;
        let count = self.users.len();
        let length = (parameters.max_entries / count.max(1)).clamp(parameters.min_row_length, parameters.row_length);
        let per_task = count.div_ceil(16 * rayon::current_num_threads()).max(1);
        let task = |first: usize| {
            let mut sums = RowSums { sums: vec![Sum::default(); count], met: Vec::new() };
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
