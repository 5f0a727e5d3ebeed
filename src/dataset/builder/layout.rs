//! Sorts what was collected by user and by item, and lays it out as a `Dataset`.

use std::cmp::Reverse;

use super::collect::{DatasetBuilder, Entry, NO_TIME};
use crate::dataset::comparisons::Comparisons;
use crate::dataset::histories::Histories;
use crate::dataset::table::Traits;
use crate::dataset::{Catalogue, Dataset, Logged, Scale};
use crate::ranking::Time;

impl DatasetBuilder {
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
        self.lay_out_tops(&mut dataset, &user_moves, &item_moves);

        let (arrivals, starts) = arrivals_by_user(&std::mem::take(&mut self.owners), &user_moves);
        dataset.items.reserve_exact(arrivals.len());
        dataset.levels.reserve_exact(arrivals.len());
        // The item is the high half of one integer and its value the low half, which sorts faster than a pair.
        let key = |arrival: u32| {
            let Entry { item, value } = self.entries[arrival as usize];
            u64::from(item_moves[item as usize]) << 32 | u64::from(value)
        };
        let time = |arrival: u32| self.times.get(arrival as usize).copied().unwrap_or(NO_TIME);
        let (event_arrivals, event_starts) = arrivals_by_user(&std::mem::take(&mut self.event_owners), &user_moves);
        let mut own = Vec::<u64>::new();
        let mut rated = Vec::new();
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
            let may_be_timed = if self.times.is_empty() { &[] } else { arrivals };
            let timed = may_be_timed.iter().filter(|&&at| time(at) != NO_TIME);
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

    fn lay_out_tops(&self, dataset: &mut Dataset, user_moves: &[u32], item_moves: &[u32]) {
        if self.tops.is_empty() {
            return;
        }
        for user in moved((0..user_moves.len() as u32).collect(), user_moves) {
            let top = self.tops.get(&user).into_iter().flatten();
            dataset.tops.push(top.map(|&item| item_moves[item as usize]));
        }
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
        sorted.user_ends = starts[1..].to_vec().into();
        sorted
    }
}

/// The positions of all entries, user after user, and where each user's begin.
fn arrivals_by_user(owners: &[u32], user_moves: &[u32]) -> (Vec<u32>, Vec<usize>) {
    let mut starts = vec![0; user_moves.len() + 1];
    owners.iter().for_each(|&user| starts[user_moves[user as usize] as usize + 1] += 1);
    (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
    let mut next = starts.clone();
    let mut arrivals = vec![0; owners.len()];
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
    for (&end, traits) in dataset.ends.as_slice().iter().zip(&dataset.traits) {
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
    use crate::dataset::Item;
    use crate::ranking::Preference;

    fn build(rows: &[(&str, &str, f64, Option<i64>)], scored: bool) -> (Dataset, usize) {
        let mut builder = DatasetBuilder::default();
        for &(user, item, value, time) in rows {
            let user = builder.user(user, scored);
            let item = builder.item(item);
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
        assert_eq!(first.raters().row(1), [0, 1]);
        rows[0].2 = 4.5;
        assert_ne!(first.fingerprint(), build(&rows, true).0.fingerprint());
    }

    #[test]
    fn the_fingerprint_follows_an_items_text_and_not_whether_it_is_hidden() {
        let fingerprint = |item: Item| {
            let mut builder = DatasetBuilder::default();
            builder.describe("a", item);
            builder.build().0.fingerprint_with_text()
        };
        let text = || Some("tea".to_owned());
        let mut all = [
            Item::default(),
            Item { title: text(), ..Item::default() },
            Item { description: text(), ..Item::default() },
            Item { tags: vec!["tea".into()], ..Item::default() },
        ]
        .map(fingerprint);
        assert_eq!(fingerprint(Item { hidden: true, ..Item::default() }), all[0]);
        all.sort_unstable();
        assert!(all.is_sorted_by(|a, b| a < b));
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
