//! One person's chance of taking each item next, over the whole catalogue.

use super::blend::Shares;
use super::features::Shortlist;
use super::signals::Signals;
use super::stand_ins::StandIns;
use super::tables::Popularity;
use super::views::Views;

/// The chances sum to 1, unless no item can be next.
pub struct Distribution<'a> {
    popularity: &'a Popularity,
    signals: Signals,
    /// The items that cannot be next, ascending.
    barred: Vec<u32>,
    /// The share of everybody's chances that the other items have.
    pub open_share: f32,
    /// The shortlist and the new items with their chances, ascending by item.
    pub head: Vec<(u32, f32)>,
    /// Any other item's chance is the sum of its rough total, its popularity and 1, each times its factor here.
    tail: [f32; 3],
}

impl<'a> Distribution<'a> {
    pub fn new(popularity: &'a Popularity, list: Shortlist, barred: Vec<u32>, shares: Shares) -> Self {
        let mut head: Vec<(u32, f32)> = list.items.into_iter().zip(shares.listed).collect();
        head.sort_unstable_by_key(|entry| entry.0);
        let open_share = 1.0 - barred.iter().filter_map(|&item| popularity.chances.get(item as usize)).sum::<f32>();
        Self { popularity, signals: list.signals, barred, open_share, head, tail: shares.tail }
    }

    /// Gives each new item what it borrows from the items that it stands in for, the person's own among them.
    pub fn lend(&mut self, borrowers: [&StandIns; 2], views: &Views) {
        if borrowers.iter().all(|new| new.items().is_empty()) {
            return;
        }
        // An item of their own lends as though it were among their likeliest.
        let top = self.head.iter().map(|entry| entry.1).fold(1e-3, f32::max);
        let own =
            views.everything.iter().map(|source| (source.item, (source.weight * (1.0 + source.sentiment)).min(top)));
        let lenders: Vec<(u32, f32)> = self.head.iter().copied().chain(own).collect();
        let mut loans: Vec<(u32, f32)> = borrowers.iter().flat_map(|new| new.borrow(&lenders)).collect();
        // An item that is newer than the model has no popularity, yet it must have some chance.
        let least = 0.01 / self.popularity.chances.len().max(100) as f32;
        loans.extend(borrowers[1].items().iter().map(|&item| (item, least * self.tail[1].max(0.01))));
        loans.retain(|(item, _)| self.barred.binary_search(item).is_err());
        let had = if self.head.is_empty() { 0.0 } else { 1.0 };
        let share = (had + loans.iter().map(|loan| loan.1).sum::<f32>()).max(1e-30).recip();
        loans.extend(&self.head);
        loans.sort_by_key(|loan| loan.0);
        let total = |same: &[(u32, f32)]| {
            let beyond = if self.position(same[0].0).is_some() { 0.0 } else { self.beyond_head(same[0].0) };
            (same[0].0, share * (beyond + same.iter().map(|loan| loan.1).sum::<f32>()))
        };
        self.head = loans.chunk_by(|a, b| a.0 == b.0).map(total).collect();
        self.tail = self.tail.map(|factor| factor * share);
    }

    fn position(&self, item: u32) -> Option<usize> {
        self.head.binary_search_by_key(&item, |entry| entry.0).ok()
    }

    #[inline]
    fn tail_chance(&self, rough: f32, popularity: f32) -> f32 {
        self.tail[0] * rough + self.tail[1] * popularity + self.tail[2]
    }

    #[inline]
    fn beyond_head(&self, item: u32) -> f32 {
        let rough = self.signals.slots.of(item).map_or(0.0, |slot| self.signals.rough[slot as usize]);
        self.popularity.chances.get(item as usize).map_or(0.0, |&popularity| self.tail_chance(rough, popularity))
    }

    /// Whether any of the person's items leads to this one in a table.
    pub fn has_signal(&self, item: u32) -> bool {
        self.signals.slots.of(item).is_some_and(|slot| self.signals.rough[slot as usize] > 0.0)
    }

    pub fn is_barred(&self, item: u32) -> bool {
        self.barred.binary_search(&item).is_ok()
    }

    pub fn of(&self, item: u32) -> f32 {
        match self.position(item) {
            Some(at) => self.head[at].1,
            None if self.is_barred(item) => 0.0,
            None => self.beyond_head(item),
        }
    }

    /// Offers each item outside the head whose chance is at least `least`. `offer` returns the least from then on.
    pub fn visit_tail(&self, mut least: f32, mut offer: impl FnMut(u32, f32) -> f32) {
        let (slots, chances) = (&self.signals.slots, &self.popularity.chances);
        let mut visit = |item: u32, chance: f32, least: &mut f32| {
            if chance >= *least && self.position(item).is_none() && !self.is_barred(item) {
                *least = offer(item, chance);
            }
        };
        if self.tail_chance(self.signals.rough_beyond_at_most, self.popularity.top_chance) < least {
            return;
        }
        // Most slots fall short on their rough total alone, which is found without looking the item up.
        for (slot, &rough) in (0..).zip(&self.signals.rough) {
            if self.tail_chance(rough, self.popularity.top_chance) >= least {
                let item = slots.item(slot);
                visit(item, self.tail_chance(rough, chances[item as usize]), &mut least);
            }
        }
        if slots.len() < chances.len() && self.tail_chance(0.0, self.popularity.rest_at_most) >= least {
            for (item, &popularity) in (0..).zip(chances) {
                let chance = self.tail_chance(0.0, popularity);
                if chance >= least && slots.of(item).is_none() {
                    visit(item, chance, &mut least);
                }
            }
        }
    }
}
