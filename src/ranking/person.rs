use std::borrow::Cow;

use super::History;

/// One person's preference, history and comparisons over the items of a dataset. The default is nobody in particular.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Person {
    items: Vec<u32>,
    values: Vec<f64>,
    scored: bool,
    /// Their favourites of all that they know, best first.
    top: Vec<u32>,
    /// Each of `top` with its place there, by ascending item.
    top_places: Vec<(u32, usize)>,
    pub history: History,
    /// Separate rankings as tie groups, best first. They may contradict each other.
    pub comparisons: Vec<Vec<Vec<u32>>>,
}

/// Each entry's item in the high half of an integer and its position in the low half, ascending.
fn by_item(entries: &[(u32, f64)]) -> Vec<u64> {
    let keys = entries.iter().zip(0..).map(|(entry, at)| u64::from(entry.0) << 32 | at);
    let words = entries.iter().map(|entry| entry.0 as usize / 64 + 1).max().unwrap_or(0);
    if words <= 4 * entries.len() {
        // Where the items lie close together, a bit for each gives their ranks without comparing any two.
        let mut bits = vec![(0u64, 0); words];
        for &(item, _) in entries {
            bits[item as usize / 64].0 |= 1 << (item % 64);
        }
        let mut distinct = 0;
        for (word, before) in &mut bits {
            *before = distinct;
            distinct += word.count_ones() as usize;
        }
        if distinct == entries.len() {
            let mut order = vec![0; distinct];
            for (key, &(item, _)) in keys.zip(entries) {
                let (word, before) = bits[item as usize / 64];
                order[before + (word & ((1 << (item % 64)) - 1)).count_ones() as usize] = key;
            }
            return order;
        }
    }
    let mut order: Vec<u64> = keys.collect();
    order.sort_unstable();
    order
}

impl Person {
    /// `entries` are distinct items with finite values, higher being better.
    /// `scored` says that the values lie on the scale that everyone shares, not only in an order.
    pub fn new(entries: Vec<(u32, f64)>, scored: bool) -> Self {
        let order = by_item(&entries);
        // Adding zero turns -0 into 0, so that the total order on floats ties them.
        let values = order.iter().map(|&key| entries[key as u32 as usize].1 + 0.0).collect();
        Self { items: order.iter().map(|key| (key >> 32) as u32).collect(), values, scored, ..Self::default() }
    }

    /// From tie groups, best first.
    pub fn from_groups(groups: &[Vec<u32>]) -> Self {
        let heights = groups.iter().rev().enumerate();
        Self::new(heights.flat_map(|(at, group)| group.iter().map(move |&item| (item, at as f64))).collect(), false)
    }

    /// `top` has distinct items, best first. It comes above their ratings. A ranking may contradict it, and so
    /// becomes one of their comparisons.
    pub fn set_top(&mut self, top: Vec<u32>) {
        if !top.is_empty() && !self.scored && !self.is_empty() {
            self.comparisons.push(self.groups());
            self.items.clear();
            self.values.clear();
        }
        self.top_places = top.iter().copied().zip(0..).collect();
        self.top_places.sort_unstable();
        self.top = top;
    }

    pub fn top(&self) -> &[u32] {
        &self.top
    }

    /// An item's place among their favourites, from 0.
    pub fn top_place(&self, item: u32) -> Option<usize> {
        self.top_places.binary_search_by_key(&item, |own| own.0).ok().map(|at| self.top_places[at].1)
    }

    pub fn without_top(&self) -> Self {
        Self { top: Vec::new(), top_places: Vec::new(), ..self.clone() }
    }

    /// Their `items` and their favourites, ascending.
    pub fn chosen_items(&self) -> Cow<'_, [u32]> {
        let mut items = Cow::Borrowed(self.items());
        if !self.top.is_empty() {
            let all = items.to_mut();
            all.extend(&self.top);
            all.sort_unstable();
            all.dedup();
        }
        items
    }

    /// Whether the item is in one of their `groups`.
    pub fn has_ranked(&self, item: u32) -> bool {
        self.value_of(item).is_some() || self.top_place(item).is_some()
    }

    /// What they rated or ranked, ascending.
    pub fn items(&self) -> &[u32] {
        &self.items
    }

    /// In the order of `items`.
    pub fn values(&self) -> &[f64] {
        &self.values
    }

    pub fn entries(&self) -> impl Iterator<Item = (u32, f64)> {
        self.items.iter().copied().zip(self.values.iter().copied())
    }

    pub fn is_scored(&self) -> bool {
        self.scored
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// Whether they have no ratings and no ranking. They may still have favourites, a history or comparisons.
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// Whether they have stated any preference.
    pub fn has_order(&self) -> bool {
        !self.is_empty() || !self.top.is_empty() || !self.comparisons.is_empty()
    }

    /// Whether nothing at all is known of them.
    pub fn is_anonymous(&self) -> bool {
        !self.has_order() && self.history.actions.iter().all(|action| action.weight == 0.0)
    }

    pub fn value_of(&self, item: u32) -> Option<f64> {
        self.items.binary_search(&item).ok().map(|at| self.values[at])
    }

    /// This preference, restricted to the items that pass `keep`.
    pub fn restricted(&self, keep: impl Fn(u32) -> bool) -> Self {
        Self::new(self.entries().filter(|&(item, _)| keep(item)).collect(), self.scored)
    }

    /// Tie groups, best first. Each favourite is a group of its own, above all the rest.
    pub fn groups(&self) -> Vec<Vec<u32>> {
        let mut entries: Vec<_> = self.entries().filter(|entry| self.top_place(entry.0).is_none()).collect();
        entries.sort_by(|a, b| b.1.total_cmp(&a.1));
        let tied = entries.chunk_by(|a, b| a.1 == b.1).map(|group| group.iter().map(|entry| entry.0).collect());
        self.top.iter().map(|&item| vec![item]).chain(tied).collect()
    }

    /// The groups among which `/augment` places an item: their favourites if they have any, and otherwise all.
    pub fn listed_groups(&self) -> Vec<Vec<u32>> {
        let mut groups = self.groups();
        if !self.top.is_empty() {
            groups.truncate(self.top.len());
        }
        groups
    }

    /// The value of each tie group, ascending.
    pub fn distinct_values(&self) -> Vec<f64> {
        let mut values = self.values.clone();
        values.sort_unstable_by(f64::total_cmp);
        values.dedup();
        values
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn items_ascend_with_their_values_whether_they_are_close_far_apart_or_repeated() {
        for items in [&[130, 63, 0, 64, 7][..], &[9, 4_000_000, 2], &[5, 1, 5], &[]] {
            let person = Person::new(items.iter().map(|&item| (item, f64::from(item))).collect(), true);
            let mut expected = items.to_vec();
            expected.sort_unstable();
            assert!(person.entries().eq(expected.into_iter().map(|item| (item, f64::from(item)))), "{items:?}");
        }
    }
}
