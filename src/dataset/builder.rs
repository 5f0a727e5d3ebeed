//! Collects ratings, events and comparisons in any order and lays them out as a `Dataset`.

use std::cmp::Reverse;

use hashbrown::HashMap;

use super::comparisons::Comparisons;
use super::histories::{EventLog, Histories};
use super::table::Traits;
use super::{Catalogue, Dataset, Item, Logged, Scale};
use crate::ranking::{IdTable, Preference, Profile, Time};

const NO_TIME: i64 = i64::MIN;

#[derive(Clone, Copy, Default)]
struct Entry {
    item: u32,
    /// A position in `DatasetBuilder::values`.
    value: u32,
}

/// Most large files number their ids, and an array finds those with no hashing and fewer cache misses.
#[derive(Default)]
struct Numbered {
    /// For each number, its index plus one, or 0.
    slots: Vec<u32>,
}

impl Numbered {
    const MAX_DIGITS: usize = 7;

    #[inline]
    fn intern(&mut self, id: &str, table: &mut IdTable) -> u32 {
        let Some(number) = Self::number(id) else { return table.intern(id) };
        if number >= self.slots.len() {
            // A few large numbers must not cost a large array.
            if number > 256 * (table.len() + 16) {
                return table.intern(id);
            }
            self.slots.resize(number + 1, 0);
        }
        if self.slots[number] == 0 {
            self.slots[number] = table.intern(id) + 1;
        }
        self.slots[number] - 1
    }

    /// Only for the plain spelling, as `007` is not `7`.
    #[inline]
    fn number(id: &str) -> Option<usize> {
        if !(1..=Self::MAX_DIGITS).contains(&id.len()) || id.starts_with('0') {
            return None;
        }
        id.bytes().try_fold(0, |number, byte| byte.is_ascii_digit().then(|| number * 10 + usize::from(byte - b'0')))
    }
}

#[derive(Default)]
pub struct DatasetBuilder {
    users: IdTable,
    numbered_users: Numbered,
    numbered_items: Numbered,
    traits: Vec<Traits>,
    catalogue: Catalogue,
    values: Vec<f64>,
    value_positions: HashMap<u64, u32>,
    owners: Vec<u32>,
    entries: Vec<Entry>,
    /// Empty until an entry has a time.
    times: Vec<i64>,
    event_owners: Vec<u32>,
    events: EventLog,
    comparison_owners: Vec<u32>,
    comparisons: Comparisons,
    unhidden: Vec<u32>,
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
        let user = self.any_user(id);
        let traits = &mut self.traits[user as usize].0;
        *traits = *traits & Traits::UNORDERED | if scored { Traits::RATES } else { Traits::RANKS };
        user
    }

    /// The index of a user, who is added if new, with no word on whether they rate or rank.
    #[inline]
    pub fn any_user(&mut self, id: &str) -> u32 {
        let user = self.numbered_users.intern(id, &mut self.users);
        if user as usize == self.traits.len() {
            self.traits.push(Traits::default());
        }
        user
    }

    pub(super) fn user_with(&mut self, id: &str, traits: Traits) -> u32 {
        let user = self.any_user(id);
        self.traits[user as usize] = traits;
        user
    }

    /// As `user`, but `None` for a user who is already of the other kind.
    #[inline]
    pub fn user_of_kind(&mut self, id: &str, scored: bool) -> Option<u32> {
        let (own, other) = if scored { (Traits::RATES, Traits::RANKS) } else { (Traits::RANKS, Traits::RATES) };
        let user = self.any_user(id);
        let traits = &mut self.traits[user as usize];
        (!traits.has(other)).then(|| traits.0 |= own).map(|()| user)
    }

    /// Says that a user's events without a time are in no order.
    pub fn mark_unordered(&mut self, user: u32) {
        self.traits[user as usize].0 |= Traits::UNORDERED;
    }

    /// How many users have an order and no scores.
    pub fn ranker_count(&self) -> usize {
        self.traits.iter().filter(|traits| traits.has(Traits::RANKS)).count()
    }

    pub fn item_count(&self) -> usize {
        self.catalogue.len()
    }

    pub fn item_id(&self, item: u32) -> &str {
        self.catalogue.id(item)
    }

    /// Whether a user has ratings or a ranking.
    pub fn has_preference(&self, id: &str) -> bool {
        self.users.index(id).is_some_and(|user| self.traits[user as usize].has(Traits::RATES | Traits::RANKS))
    }

    /// The index of an item, which is added if new.
    #[inline]
    pub fn item(&mut self, id: &str) -> u32 {
        let item = self.numbered_items.intern(id, &mut self.catalogue.ids);
        if item as usize == self.catalogue.items.len() {
            self.catalogue.items.push(Item::default());
        }
        item
    }

    pub fn describe(&mut self, id: &str, description: Item) {
        let item = self.item(id);
        self.catalogue.items[item as usize] = description;
    }

    /// Records that a file said outright that the item is not hidden.
    pub fn unhide(&mut self, id: &str) {
        let item = self.item(id);
        self.unhidden.push(item);
    }

    /// `value` is finite, and higher for a better item. Of a repeated pair the last one stays.
    #[inline]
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

    /// As `add`, but of a repeated pair the one with the greatest `time` stays, and joins the user's history.
    #[inline]
    pub fn add_timed(&mut self, user: u32, item: u32, value: f64, time: Time) {
        self.times.resize(self.entries.len(), NO_TIME);
        self.times.push(time.0);
        self.add(user, item, value);
    }

    /// Events are sorted by time. Equal times keep the order of arrival.
    #[inline]
    pub fn add_event(&mut self, user: u32, event: Logged) {
        self.event_owners.push(user);
        self.events.push(event);
    }

    /// Tie groups of distinct items, best first.
    pub fn add_comparison(&mut self, user: u32, groups: &[Vec<u32>]) {
        self.comparison_owners.push(user);
        self.comparisons.push(groups);
    }

    pub fn add_profile(&mut self, id: &str, profile: &Profile) {
        let user = self.any_user(id);
        profile.preference.iter().for_each(|preference| self.add_person(id, preference));
        if profile.unordered {
            self.mark_unordered(user);
        }
        for entry in &profile.history {
            let (item, kind, id) = (self.item(&entry.item), entry.kind.as_deref(), entry.id.as_deref());
            self.add_event(user, Logged { item, kind, time: entry.time, count: entry.count, id });
        }
        for groups in &profile.comparisons {
            let groups: Vec<Vec<u32>> =
                groups.iter().map(|group| group.iter().map(|item| self.item(item)).collect()).collect();
            self.add_comparison(user, &groups);
        }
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
            if self.traits[user as usize].has(Traits::RANKS) {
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
        let traits = moved(std::mem::take(&mut self.traits), &user_moves);
        let mut dataset = Dataset { users, catalogue, traits, ..Dataset::default() };
        dataset.unhidden = self.unhidden.iter().map(|&item| item_moves[item as usize]).collect();
        dataset.unhidden.sort_unstable();
        dataset.comparisons = self.sorted_comparisons(&user_moves, &item_moves);

        let (arrivals, starts) = arrivals_by_user(&std::mem::take(&mut self.owners), &user_moves);
        dataset.items.reserve_exact(arrivals.len());
        dataset.levels.reserve_exact(arrivals.len());
        // An item above its value in one integer, which sorts faster than a pair.
        let key = |arrival: u32| {
            let Entry { item, value } = self.entries[arrival as usize];
            u64::from(item_moves[item as usize]) << 32 | u64::from(value)
        };
        let time = |arrival: u32| self.times.get(arrival as usize).copied().unwrap_or(NO_TIME);
        let (event_arrivals, event_starts) = arrivals_by_user(&std::mem::take(&mut self.event_owners), &user_moves);
        let (mut own, mut rated) = (Vec::<u64>::new(), Vec::new());
        let mut histories = Histories::with_capacity(self.events.len(), self.times.len());
        for (span, event_span) in starts.windows(2).zip(event_starts.windows(2)) {
            let mut latest_first;
            let mut arrivals = &arrivals[span[0]..span[1]];
            own.clear();
            own.extend(arrivals.iter().map(|&arrival| key(arrival)));
            own.sort_unstable();
            if own.windows(2).any(|pair| pair[0] >> 32 == pair[1] >> 32) {
                latest_first = arrivals.to_vec();
                latest_first.sort_unstable_by_key(|&arrival| (key(arrival) >> 32, Reverse((time(arrival), arrival))));
                latest_first.dedup_by_key(|arrival| key(*arrival) >> 32);
                own = latest_first.iter().copied().map(key).collect();
                latest_first.sort_unstable();
                arrivals = &latest_first;
            }
            let timed = arrivals.iter().take_while(|_| !self.times.is_empty()).filter(|&&at| time(at) != NO_TIME);
            rated.clear();
            rated.extend(timed.map(|&at| (Time(time(at)), item_moves[self.entries[at as usize].item as usize])));
            let events = event_arrivals[event_span[0]..event_span[1]].iter().map(|&at| self.events.get(at as usize));
            histories.push_user(events.map(|event| Logged { item: item_moves[event.item as usize], ..event }), &rated);
            dataset.items.extend(own.iter().map(|key| (key >> 32) as u32));
            dataset.levels.extend(own.iter().map(|&key| key as u32));
            dataset.ends.push(dataset.items.len());
        }
        histories.finish();
        dataset.histories = histories;
        dataset.item_counts = vec![0; dataset.catalogue.len()];
        dataset.items.iter().for_each(|&item| dataset.item_counts[item as usize] += 1);
        turn_values_into_levels(&mut dataset, &self.values);
        let replaced = arrivals.len() - dataset.items.len();
        (dataset, replaced)
    }

    fn sorted_comparisons(&self, user_moves: &[u32], item_moves: &[u32]) -> Comparisons {
        let mut sorted = Comparisons::default();
        if self.comparison_owners.is_empty() {
            return sorted;
        }
        let (arrivals, starts) = arrivals_by_user(&self.comparison_owners, user_moves);
        for arrival in arrivals {
            let mut groups = self.comparisons.get(arrival as usize).groups();
            groups.iter_mut().flatten().for_each(|item| *item = item_moves[*item as usize]);
            sorted.push(&groups);
        }
        sorted.user_ends = starts[1..].to_vec();
        sorted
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
    for (&end, traits) in dataset.ends.iter().zip(&dataset.traits) {
        let own = &mut dataset.levels[std::mem::replace(&mut start, end)..end];
        if traits.has(Traits::RATES) {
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
                Some(time) => builder.add_timed(user, item, value, Time(time)),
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
    fn a_numbered_id_keeps_one_index() {
        let mut builder = DatasetBuilder::default();
        let ids: Vec<String> =
            ["9000", "07", "0", "+7"].map(String::from).into_iter().chain((1..=100).map(|id| id.to_string())).collect();
        for _ in 0..2 {
            assert!(ids.iter().map(|id| builder.item(id)).eq(0..104));
        }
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
