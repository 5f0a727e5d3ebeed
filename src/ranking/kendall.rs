//! The expected Kendall distance between tied, incomplete rankings (the paper's Proposition 3).
//!
//! Let x_ij be the probability that i is above j less that of the reverse. A ranking has
//! x_ij = s_i - s_j + d_ij, where s is an item's *standing* and d is zero unless both items are ranked.
//! The d of a ranked item sum to its standing, so no sum needs to visit an unranked item.

use super::Person;

/// N, the number of pairs of `n` items, which is the greatest distance.
pub fn pair_count(n: usize) -> f64 {
    n as f64 * n.saturating_sub(1) as f64 / 2.0
}

/// For tie groups of these sizes, best first: the items below each group less those above it.
pub fn margins(sizes: &[f64]) -> impl Iterator<Item = f64> {
    sizes.iter().scan(sizes.iter().sum::<f64>(), |balance, size| {
        let margin = *balance - size;
        *balance -= 2.0 * size;
        Some(margin)
    })
}

/// For tie groups of these sizes, best first: the x of a member against an unranked item.
pub fn standings(sizes: &[f64]) -> impl Iterator<Item = f64> {
    let places = sizes.iter().sum::<f64>() + 1.0;
    margins(sizes).map(move |margin| margin / places)
}

/// The mean distance between the completions of two rankings over `n` items, which include all that they name.
#[cfg(test)]
pub fn expected_distance(a: &Person, b: &Person, n: usize) -> f64 {
    Prepared::new(a).expected_distance(&Prepared::new(b), n)
}

/// A ranking made ready to be compared with many others.
#[derive(Clone, Debug)]
pub struct Prepared {
    /// Each item with its tie group, of which 0 is the best. Ascending by item.
    entries: Vec<(u32, u32)>,
    standings: Vec<f64>,
}

impl Prepared {
    pub fn new(person: &Person) -> Self {
        let groups = person.groups();
        let mut entries: Vec<_> =
            groups.iter().zip(0..).flat_map(|(group, at)| group.iter().map(move |&item| (item, at))).collect();
        entries.sort_unstable();
        let sizes: Vec<f64> = groups.iter().map(|group| group.len() as f64).collect();
        Self { entries, standings: standings(&sizes).collect() }
    }

    pub fn expected_distance(&self, other: &Self, n: usize) -> f64 {
        let mut theirs = other.entries.iter().peekable();
        let shared = self.entries.iter().filter_map(|&(item, group)| {
            while theirs.next_if(|entry| entry.0 < item).is_some() {}
            theirs.next_if(|entry| entry.0 == item).map(|entry| (group, entry.1))
        });
        let mut overlap = Overlap::default();
        overlap.tally(shared, self.standings.len(), other.standings.len());

        let mut agreement = overlap.concordance;
        let mut own_total = 0.0;
        let mut other_total = 0.0;
        for cell in &overlap.cells {
            let s = self.standings[cell.first];
            let t = other.standings[cell.second];
            let linear = (n as f64 + 2.0 + overlap.size) * s * t;
            agreement += cell.count * (linear - s * cell.second_margin - t * cell.first_margin);
            own_total += cell.count * s;
            other_total += cell.count * t;
        }
        ((pair_count(n) - agreement + own_total * other_total) / 2.0).max(0.0)
    }
}

/// The shared items that lie in one tie group of the first ranking and one of the second.
#[derive(Clone, Copy, Debug)]
pub struct Cell {
    pub first: usize,
    pub second: usize,
    pub count: f64,
    /// The shared items that the first ranking puts below these, less those that it puts above.
    pub first_margin: f64,
    pub second_margin: f64,
}

/// How two rankings order the items that they share. It keeps its buffers from one tally to the next.
#[derive(Debug, Default)]
pub struct Overlap {
    /// Ascending by `first`.
    pub cells: Vec<Cell>,
    /// How many items are shared.
    pub size: f64,
    /// The shared pairs that both order alike, less those that they order oppositely.
    pub concordance: f64,
    keys: Vec<u64>,
    sums: Vec<f64>,
}

impl Overlap {
    /// Star ratings have so few cells that counting into a grid beats sorting.
    const MAX_GRID_CELLS: usize = 128;

    /// `shared` gives each shared item's group in both rankings, which have `firsts` and `seconds` groups.
    pub fn tally(&mut self, shared: impl Iterator<Item = (u32, u32)>, firsts: usize, seconds: usize) {
        let cell = |key: usize, count: u64| Cell {
            first: key / seconds,
            second: key % seconds,
            count: count as f64,
            first_margin: 0.0,
            second_margin: 0.0,
        };
        let keys = shared.map(|(first, second)| first as usize * seconds + second as usize);
        self.cells.clear();
        self.keys.clear();
        if firsts * seconds <= Self::MAX_GRID_CELLS {
            self.keys.resize(firsts * seconds, 0);
            keys.for_each(|key| self.keys[key] += 1);
            let filled = self.keys.iter().enumerate().filter(|(_, count)| **count > 0);
            self.cells.extend(filled.map(|(key, &count)| cell(key, count)));
        } else {
            self.keys.extend(keys.map(|key| key as u64));
            self.keys.sort_unstable();
            self.cells.extend(self.keys.chunk_by(u64::eq).map(|run| cell(run[0] as usize, run.len() as u64)));
        }
        self.size = self.cells.iter().map(|cell| cell.count).sum();
        self.compare(seconds);
    }

    /// Sweeps down the first ranking, keeping the items passed in a Fenwick tree over the second.
    fn compare(&mut self, seconds: usize) {
        let tree = &mut self.sums;
        tree.clear();
        tree.resize(seconds + 1, 0.0);
        let before = |tree: &[f64], mut end: usize| {
            let mut sum = 0.0;
            while end > 0 {
                sum += tree[end];
                end &= end - 1;
            }
            sum
        };
        let balance = |tree: &[f64], at: usize, total: f64| total - before(tree, at + 1) - before(tree, at);
        let mut passed = 0.0;
        self.concordance = 0.0;
        for group in self.cells.chunk_by_mut(|a, b| a.first == b.first) {
            let size: f64 = group.iter().map(|cell| cell.count).sum();
            for cell in group.iter_mut() {
                self.concordance -= cell.count * balance(tree, cell.second, passed);
                cell.first_margin = self.size - 2.0 * passed - size;
            }
            for cell in group.iter() {
                let mut at = cell.second + 1;
                while at <= seconds {
                    tree[at] += cell.count;
                    at += at & at.wrapping_neg();
                }
            }
            passed += size;
        }
        self.cells.iter_mut().for_each(|cell| cell.second_margin = balance(tree, cell.second, passed));
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::{assert_close, groups, seeded};

    /// Proposition 3 as the paper has it: a sum over every pair of the catalogue.
    fn pair_by_pair(a: &[Vec<u32>], b: &[Vec<u32>], n: u32) -> f64 {
        let x = |ranking: &[Vec<u32>], i: u32, j: u32| {
            let place = |item| ranking.iter().position(|group| group.contains(&item));
            let standing = |at: usize| {
                let middle = ranking[..at].concat().len() as f64 + (ranking[at].len() as f64 + 1.0) / 2.0;
                1.0 - 2.0 * middle / (ranking.concat().len() as f64 + 1.0)
            };
            match (place(i), place(j)) {
                (Some(i), Some(j)) => f64::from(j.cmp(&i) as i8),
                (i, j) => i.map_or(0.0, standing) - j.map_or(0.0, standing),
            }
        };
        (0..n).flat_map(|j| (0..j).map(move |i| (1.0 - x(a, i, j) * x(b, i, j)) / 2.0)).sum()
    }

    #[test]
    fn the_catalogue_can_be_of_any_size() {
        let up = Person::from_groups(&[vec![0], vec![1]]);
        let down = Person::from_groups(&[vec![1], vec![0]]);
        assert_close(expected_distance(&up, &down, 2), 1.0, 1e-12);
        assert_eq!(expected_distance(&Person::default(), &up, 1 << 26), pair_count(1 << 26) / 2.0);
        assert_eq!(expected_distance(&Person::default(), &Person::default(), 0), 0.0);
    }

    proptest! {
        #![proptest_config(seeded(100))]

        #[test]
        fn the_distance_is_the_sum_over_all_pairs(a in groups(30), b in groups(30)) {
            let distance = expected_distance(&Person::from_groups(&a), &Person::from_groups(&b), 33);
            assert_close(distance, pair_by_pair(&a, &b, 33), 1e-9);
        }
    }
}
