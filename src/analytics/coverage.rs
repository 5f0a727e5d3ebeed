//! Who ranked or compared which of the chosen items.

use crate::dataset::Dataset;
use crate::numeric::Random;
use crate::ranking::Person;
use crate::ranking::kendall::standings;

/// For each chosen item, a bit for each user.
pub struct Coverage<'a> {
    items: &'a [u32],
    raters: Vec<Vec<u64>>,
}

impl<'a> Coverage<'a> {
    pub fn new(data: &Dataset, items: &'a [u32]) -> Self {
        let bits = |&item: &u32| {
            let mut words = vec![0; data.user_count().div_ceil(64)];
            data.raters().row(item as usize).iter().for_each(|&user| words[user as usize / 64] |= 1 << (user % 64));
            words
        };
        Self { items, raters: items.iter().map(bits).collect() }
    }

    /// How many users ranked all of `items`, which are among the chosen ones.
    pub fn support(&self, items: &[u32]) -> usize {
        let raters: Vec<&[u64]> =
            items.iter().flat_map(|item| self.items.binary_search(item)).map(|at| &*self.raters[at]).collect();
        let common = |word: usize| raters.iter().fold(u64::MAX, |all, own| all & own[word]).count_ones() as usize;
        (0..raters.first().map_or(0, |own| own.len())).map(common).sum()
    }
}

/// The users who ranked at least `fewest` of `items`, ascending.
pub(super) fn users_with(data: &Dataset, items: &[u32], fewest: u32) -> Vec<u32> {
    let mut counts = vec![0; data.user_count()];
    items.iter().flat_map(|&item| data.raters().row(item as usize)).for_each(|&user| counts[user as usize] += 1);
    (0..).zip(counts).filter(|&(_, count)| count >= fewest).map(|(user, _)| user).collect()
}

/// One user's order of the chosen `items`: a value for each that they have, higher being better.
///
/// Where they have comparisons or favourites, it is the item's mean standing in those and in their ranking.
pub(super) fn order_of(data: &Dataset, user: u32, items: &[u32]) -> Vec<Option<f64>> {
    if data.comparisons(user).len() + data.top(user).len() == 0 {
        let row = data.row(user);
        return items.iter().map(|&item| row.level_of(item).map(f64::from)).collect();
    }
    let person = data.person(user);
    let mut totals = vec![(0.0, 0.0); items.len()];
    for groups in person.comparisons.iter().chain([&person.groups()]) {
        let sizes: Vec<f64> = groups.iter().map(|group| group.len() as f64).collect();
        for (group, standing) in groups.iter().zip(standings(&sizes)) {
            for at in group.iter().flat_map(|item| items.binary_search(item)) {
                totals[at] = (totals[at].0 + standing, totals[at].1 + 1.0);
            }
        }
    }
    // One more at the middle keeps a single win below a long run of them.
    totals.into_iter().map(|(sum, count)| (count > 0.0).then(|| sum / (count + 1.0))).collect()
}

/// As `order_of`.
pub(super) fn ranking_of(data: &Dataset, user: u32, items: &[u32]) -> Person {
    let entries = items.iter().zip(order_of(data, user, items)).filter_map(|(&item, value)| Some((item, value?)));
    Person::new(entries.collect(), false)
}

pub(super) fn sample(users: &[u32], max_count: usize, seed: u64) -> Vec<u32> {
    Random::keyed(&[seed]).sample(users.len(), max_count).into_iter().map(|at| users[at as usize]).collect()
}
