//! One person's chance of picking each item next, over the whole catalogue.

use super::Shares;
use crate::estimator::adaptive::picks::cold_start::ColdStart;
use crate::estimator::adaptive::picks::profile::UserProfile;
use crate::estimator::adaptive::picks::retrieval::{Candidates, RetrievalScores};
use crate::estimator::adaptive::picks::tables::Popularity;

/// The chances sum to 1, unless no item can be next.
pub struct Distribution<'a> {
    popularity: &'a Popularity,
    scores: RetrievalScores,
    /// No item outside the head has a higher retrieval score.
    max_tail_score: f32,
    /// The items that cannot be next, ascending.
    excluded: Vec<u32>,
    /// The share of everybody's chances that the other items have.
    pub open_share: f32,
    /// The candidates and the cold items with their chances, ascending by item.
    pub head: Vec<(u32, f32)>,
    /// Any other item's chance is the sum of its retrieval score, its popularity and 1, each times its factor here.
    tail: [f32; 3],
}

impl<'a> Distribution<'a> {
    pub fn new(popularity: &'a Popularity, candidates: Candidates, excluded: Vec<u32>, shares: Shares) -> Self {
        let max_tail_score = candidates.lowest_total();
        let mut head: Vec<(u32, f32)> = candidates.items.into_iter().zip(shares.candidates).collect();
        head.sort_unstable_by_key(|entry| entry.0);
        let open_share = 1.0 - excluded.iter().filter_map(|&item| popularity.chances.get(item as usize)).sum::<f32>();
        Self { popularity, scores: candidates.scores, max_tail_score, excluded, open_share, head, tail: shares.tail }
    }

    /// Gives each cold item the weighted chances of its content neighbours, of which the person's own items are some.
    pub fn add_cold_items(&mut self, cold_start: ColdStart, profile: &UserProfile) {
        if cold_start.is_empty() {
            return;
        }
        // A seed has no chance of its own, so it counts as though it were among their likeliest.
        let top = self.head.iter().map(|entry| entry.1).fold(1e-3, f32::max);
        let seeds = profile.seeds.iter().map(|seed| (seed.item, (seed.weight * (1.0 + seed.sentiment)).min(top)));
        let known: Vec<(u32, f32)> = self.head.iter().copied().chain(seeds).collect();
        let mut gains = cold_start.chances(&known);
        // An item that is newer than the model has no popularity, yet it must have some chance.
        let floor = 0.01 / self.popularity.chances.len().max(100) as f32 * self.tail[1].max(0.01);
        gains.extend(cold_start.since_fit.items().iter().map(|&item| (item, floor)));
        gains.retain(|&(item, _)| !self.is_excluded(item));

        let before = if self.head.is_empty() { 0.0 } else { 1.0 };
        let share = (before + gains.iter().map(|gain| gain.1).sum::<f32>()).max(1e-30).recip();
        self.add(gains, share);
    }

    /// Gives some items these chances, which sum to less than 1, and all items the rest in the shares that they had.
    pub fn pool_with(&mut self, mut chances: Vec<(u32, f32)>) {
        chances.retain(|&(item, _)| !self.is_excluded(item));
        if chances.is_empty() {
            return;
        }
        let given: f32 = chances.iter().map(|entry| entry.1).sum();
        if self.head.is_empty() {
            return self.add(chances, given.recip());
        }
        let rest = (1.0 - given).max(1e-6);
        for (_, chance) in &mut chances {
            *chance /= rest;
        }
        self.add(chances, rest);
    }

    /// Multiplies the chances of the head and of `more` items by their `factor`, and brings the sum back to 1.
    pub fn reweigh(&mut self, more: impl Iterator<Item = u32>, factor: impl Fn(u32) -> f32) {
        let mut items: Vec<u32> = more.chain(self.head.iter().map(|entry| entry.0)).collect();
        items.sort_unstable();
        items.dedup();
        items.retain(|&item| !self.is_excluded(item));
        let mut total = 1.0;
        let mut head = Vec::with_capacity(items.len());
        for item in items {
            let before = self.of(item);
            let chance = before * factor(item);
            total += f64::from(chance) - f64::from(before);
            head.push((item, chance));
        }
        let share = total.max(1e-6).recip() as f32;
        self.head = head.into_iter().map(|(item, chance)| (item, chance * share)).collect();
        self.tail = self.tail.map(|factor| factor * share);
    }

    /// Adds the `gains` to their items' chances, and then multiplies every chance by `share`.
    fn add(&mut self, mut gains: Vec<(u32, f32)>, share: f32) {
        gains.extend(&self.head);
        gains.sort_by_key(|gain| gain.0);
        let total = |same: &[(u32, f32)]| {
            let item = same[0].0;
            let in_tail = if self.position(item).is_some() { 0.0 } else { self.in_tail(item) };
            (item, share * (in_tail + same.iter().map(|gain| gain.1).sum::<f32>()))
        };
        self.head = gains.chunk_by(|a, b| a.0 == b.0).map(total).collect();
        self.tail = self.tail.map(|factor| factor * share);
    }

    fn position(&self, item: u32) -> Option<usize> {
        self.head.binary_search_by_key(&item, |entry| entry.0).ok()
    }

    #[inline]
    fn tail_chance(&self, score: f32, popularity: f32) -> f32 {
        self.tail[0] * score + self.tail[1] * popularity + self.tail[2]
    }

    #[inline]
    fn in_tail(&self, item: u32) -> f32 {
        self.with_score(item, self.scores.of(item))
    }

    /// The chance of an item in the tail. One that is newer than the model has only its retrieval score.
    #[inline]
    fn with_score(&self, item: u32, score: f32) -> f32 {
        match self.popularity.chances.get(item as usize) {
            Some(&popularity) => self.tail_chance(score, popularity),
            None => self.tail[0] * score,
        }
    }

    /// Whether any retrieval channel reached the item.
    pub fn was_retrieved(&self, item: u32) -> bool {
        self.scores.of(item) > 0.0
    }

    pub fn is_excluded(&self, item: u32) -> bool {
        self.excluded.binary_search(&item).is_ok()
    }

    pub fn of(&self, item: u32) -> f32 {
        match self.position(item) {
            Some(at) => self.head[at].1,
            None if self.is_excluded(item) => 0.0,
            None => self.in_tail(item),
        }
    }

    /// Offers each item outside the head whose chance reaches the `threshold`. `offer` returns the next threshold.
    pub fn visit_tail(&self, mut threshold: f32, mut offer: impl FnMut(u32, f32) -> f32) {
        let slots = &self.scores.slots;
        let chances = &self.popularity.chances;
        let mut visit = |item: u32, chance: f32, threshold: &mut f32| {
            if chance >= *threshold && self.position(item).is_none() && !self.is_excluded(item) {
                *threshold = offer(item, chance);
            }
        };
        if self.tail_chance(self.max_tail_score, self.popularity.top_chance) < threshold {
            return;
        }
        // Most slots fall short on their retrieval score alone, which is found without looking the item up.
        for (slot, &score) in (0..).zip(&self.scores.by_slot) {
            if self.tail_chance(score, self.popularity.top_chance) >= threshold {
                let item = slots.item(slot);
                if score > 0.0 || (item as usize) < chances.len() {
                    visit(item, self.with_score(item, score), &mut threshold);
                }
            }
        }
        if !slots.is_direct() && self.tail_chance(0.0, self.popularity.max_other_chance) >= threshold {
            for (item, &popularity) in (0..).zip(chances) {
                let chance = self.tail_chance(0.0, popularity);
                if chance >= threshold && slots.of(item).is_none() {
                    visit(item, chance, &mut threshold);
                }
            }
        }
    }
}
