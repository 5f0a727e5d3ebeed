//! Collects ratings in any order and lays them out as a `Dataset`.

use hashbrown::HashMap;

use super::{Catalogue, Dataset, Item, Scale};
use crate::ranking::{IdTable, Preference};

#[derive(Clone, Copy, Default)]
struct Entry {
    item: u32,
    /// A position in `DatasetBuilder::values`.
    value: u32,
}

#[derive(Default)]
pub struct DatasetBuilder {
    users: IdTable,
    scored: Vec<bool>,
    catalogue: Catalogue,
    values: Vec<f64>,
    value_positions: HashMap<u64, u32>,
    owners: Vec<u32>,
    entries: Vec<Entry>,
    /// Empty until an entry has a time.
    times: Vec<i64>,
}

impl DatasetBuilder {
    /// Starts with these items, at the same indices.
    pub fn with_catalogue(catalogue: &Catalogue) -> Self {
        Self { catalogue: catalogue.clone(), ..Self::default() }
    }

    pub fn user_count(&self) -> usize {
        self.users.len()
    }

    /// The index of a user, who is added if new. `scored` says that their values are ratings, not just an order.
    pub fn user(&mut self, id: &str, scored: bool) -> u32 {
        let user = self.users.intern(id);
        self.scored.resize(self.users.len(), scored);
        self.scored[user as usize] = scored;
        user
    }

    /// As `user`, but `None` for a user who is already of the other kind.
    pub fn user_of_kind(&mut self, id: &str, scored: bool) -> Option<u32> {
        let user = self.users.intern(id);
        self.scored.resize(self.users.len(), scored);
        (self.scored[user as usize] == scored).then_some(user)
    }

    /// How many users have an order and no scores.
    pub fn ranker_count(&self) -> usize {
        self.scored.iter().filter(|&&scored| !scored).count()
    }

    pub fn item_count(&self) -> usize {
        self.catalogue.len()
    }

    pub fn item_id(&self, item: u32) -> &str {
        self.catalogue.id(item)
    }

    pub fn has_user(&self, id: &str) -> bool {
        self.users.index(id).is_some()
    }

    /// The index of an item, which is added if new.
    pub fn item(&mut self, id: &str) -> u32 {
        let item = self.catalogue.ids.intern(id);
        self.catalogue.items.resize_with(self.catalogue.ids.len(), Item::default);
        item
    }

    pub fn describe(&mut self, id: &str, description: Item) {
        let item = self.item(id);
        self.catalogue.items[item as usize] = description;
    }

    /// `value` is finite, and higher for a better item. Of a repeated pair the last one stays.
    pub fn add(&mut self, user: u32, item: u32, value: f64) {
        // Adding zero turns -0 into 0, which is the same score.
        let value = value + 0.0;
        let value = *self.value_positions.entry(value.to_bits()).or_insert_with(|| {
            self.values.push(value);
            self.values.len() as u32 - 1
        });
        self.owners.push(user);
        self.entries.push(Entry { item, value });
    }

    /// As `add`, but of a repeated pair the one with the greatest `time` stays.
    pub fn add_timed(&mut self, user: u32, item: u32, value: f64, time: i64) {
        self.times.resize(self.entries.len(), i64::MIN);
        self.times.push(time);
        self.add(user, item, value);
    }

    pub fn add_person(&mut self, id: &str, preference: &Preference) {
        let user = self.user(id, preference.is_scored());
        for (item, value) in preference.values() {
            let item = self.item(item);
            self.add(user, item, value);
        }
    }

    /// Ties the items that each ranking leaves out for its last place. Ratings stay as they are.
    pub fn rank_the_rest_last(&mut self) {
        let unmoved: Vec<u32> = (0..self.user_count() as u32).collect();
        let (arrivals, starts) = arrivals_by_user(&self.owners, &unmoved);
        for (user, span) in unmoved.into_iter().zip(starts.windows(2)) {
            if !self.scored[user as usize] {
                let mut left_out = vec![true; self.item_count()];
                arrivals[span[0]..span[1]]
                    .iter()
                    .for_each(|&at| left_out[self.entries[at as usize].item as usize] = false);
                (0..).zip(left_out).filter(|entry| entry.1).for_each(|(item, _)| self.add(user, item, f64::MIN));
            }
        }
    }

    /// The dataset, and how many entries gave way to a later one for the same user and item.
    pub fn build(mut self) -> (Dataset, usize) {
        let (users, user_moves) = self.users.sorted();
        let (ids, item_moves) = self.catalogue.ids.sorted();
        let catalogue = Catalogue { ids, items: moved(std::mem::take(&mut self.catalogue.items), &item_moves) };
        let scored = moved(std::mem::take(&mut self.scored), &user_moves);
        let mut dataset = Dataset { users, catalogue, scored, ..Dataset::default() };

        let (arrivals, starts) = arrivals_by_user(&std::mem::take(&mut self.owners), &user_moves);
        dataset.items.reserve_exact(arrivals.len());
        dataset.levels.reserve_exact(arrivals.len());
        let mut own: Vec<(u32, u32)> = Vec::new();
        for span in starts.windows(2) {
            let time = |arrival: u32| (self.times.get(arrival as usize).copied().unwrap_or(i64::MIN), arrival);
            own.clear();
            own.extend(
                arrivals[span[0]..span[1]].iter().map(|&at| (item_moves[self.entries[at as usize].item as usize], at)),
            );
            own.sort_unstable_by_key(|entry| entry.0);
            for repeats in own.chunk_by(|a, b| a.0 == b.0) {
                let (item, latest) =
                    repeats[1..].iter().fold(repeats[0], |a, &b| if time(b.1) > time(a.1) { b } else { a });
                dataset.items.push(item);
                dataset.levels.push(self.entries[latest as usize].value);
            }
            dataset.ends.push(dataset.items.len());
        }
        dataset.item_counts = vec![0; dataset.catalogue.len()];
        dataset.items.iter().for_each(|&item| dataset.item_counts[item as usize] += 1);
        turn_values_into_levels(&mut dataset, &self.values);
        let replaced = arrivals.len() - dataset.items.len();
        (dataset, replaced)
    }
}

/// The positions of all entries, user after user, and where each user's begin.
fn arrivals_by_user(owners: &[u32], user_moves: &[u32]) -> (Vec<u32>, Vec<usize>) {
    let mut starts = vec![0; user_moves.len() + 1];
    owners.iter().for_each(|&user| starts[user_moves[user as usize] as usize + 1] += 1);
    (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    let (mut next, mut arrivals) = (starts.clone(), vec![0; owners.len()]);
    for (arrival, &user) in owners.iter().enumerate() {
        let slot = &mut next[user_moves[user as usize] as usize];
        arrivals[*slot] = arrival as u32;
        *slot += 1;
    }
    (arrivals, starts)
}

fn moved<T: Default + Clone>(values: Vec<T>, moves: &[u32]) -> Vec<T> {
    let mut result = vec![T::default(); values.len()];
    values.into_iter().zip(moves).for_each(|(value, &to)| result[to as usize] = value);
    result
}

/// On entry `dataset.levels` holds positions in `values`.
fn turn_values_into_levels(dataset: &mut Dataset, values: &[f64]) {
    let mut counts = vec![0u64; values.len()];
    dataset.rows().filter(|row| row.scored).flat_map(|row| row.levels).for_each(|&value| counts[value as usize] += 1);
    let mut given: Vec<usize> = (0..values.len()).filter(|&value| counts[value] > 0).collect();
    given.sort_unstable_by(|&a, &b| values[a].total_cmp(&values[b]));
    dataset.scale = Scale::new(given.iter().map(|&value| (values[value], counts[value])));
    let mut level_of = vec![0; values.len()];
    given.iter().enumerate().for_each(|(level, &value)| level_of[value] = level as u32);

    let mut start = 0;
    for (&end, &scored) in dataset.ends.iter().zip(&dataset.scored) {
        let own = &mut dataset.levels[std::mem::replace(&mut start, end)..end];
        if scored {
            own.iter_mut().for_each(|value| *value = level_of[*value as usize]);
        } else {
            let mut heights: Vec<f64> = own.iter().map(|&value| values[value as usize]).collect();
            heights.sort_unstable_by(f64::total_cmp);
            heights.dedup();
            own.iter_mut().for_each(|value| *value = heights.partition_point(|&h| h < values[*value as usize]) as u32);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn build(rows: &[(&str, &str, f64, Option<i64>)], scored: bool) -> (Dataset, usize) {
        let mut builder = DatasetBuilder::default();
        for &(user, item, value, time) in rows {
            let (user, item) = (builder.user(user, scored), builder.item(item));
            match time {
                Some(time) => builder.add_timed(user, item, value, time),
                None => builder.add(user, item, value),
            }
        }
        builder.build()
    }

    #[test]
    fn the_order_of_arrival_does_not_matter() {
        let mut rows = [("v", "b", 2.0, None), ("u", "b", 4.5, None), ("u", "a", 2.0, None)];
        let first = build(&rows, true).0;
        rows.reverse();
        assert_eq!(first.fingerprint(), build(&rows, true).0.fingerprint());
        assert_eq!(first.scale().histogram().collect::<Vec<_>>(), [(2.0, 2), (4.5, 1)]);
        assert_eq!(first.raters().of(1), [0, 1]);
        rows[0].2 = 4.5;
        assert_ne!(first.fingerprint(), build(&rows, true).0.fingerprint());
    }

    #[test]
    fn a_repeat_keeps_the_latest() {
        let rows = [("u", "b", 1.0, None), ("u", "a", 5.0, Some(9)), ("u", "a", 3.0, Some(2)), ("u", "b", 2.0, None)];
        let (dataset, replaced) = build(&rows, true);
        assert_eq!((dataset.person(0).values(), replaced), (&[5.0, 2.0][..], 2));
        assert_eq!(dataset.scale().scores(), [2.0, 5.0]);
    }

    #[test]
    fn a_ranking_keeps_only_its_order() {
        let dataset = build(&[("u", "a", -7.0, None), ("u", "b", -1.0, None), ("u", "c", -7.0, None)], false).0;
        assert_eq!(dataset.row(0).levels, [0, 1, 0]);
        assert!(dataset.scale().is_empty());
        assert_eq!(dataset.preference(0), Preference::Ranking(vec![vec!["b".into()], vec!["a".into(), "c".into()]]));
    }
}
