//! What the unit tests of several modules share.

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::dataset::{Dataset, DatasetBuilder};
use crate::ranking::{Ordering, Preference, notation};

/// Property tests try the same cases on every run.
pub fn seeded(cases: u32) -> ProptestConfig {
    ProptestConfig { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..ProptestConfig::default() }
}

/// Every order of `0..n`, best first.
pub fn permutations(n: u32) -> Vec<Vec<u32>> {
    (0..n).fold(vec![Vec::new()], |orders, item| {
        let insertions = |order: &Vec<u32>| -> Vec<_> {
            (0..=order.len()).map(|at| [&order[..at], &[item], &order[at..]].concat()).collect()
        };
        orders.iter().flat_map(insertions).collect()
    })
}

/// Whether a complete order, best first, agrees with an ordering.
pub fn holds(ordering: &Ordering, permutation: &[u32]) -> bool {
    let level = |item: &u32| ordering.groups.iter().position(|group| group.contains(item)).or(ordering.rest);
    permutation.iter().filter_map(level).is_sorted()
}

/// A tied, incomplete ranking of some of `0..n`.
pub fn groups(n: u32) -> impl Strategy<Value = Vec<Vec<u32>>> {
    let items = proptest::sample::subsequence((0..n).collect::<Vec<_>>(), 1..=n as usize).prop_shuffle();
    (items, proptest::collection::vec(proptest::bool::weighted(0.3), n as usize))
        .prop_map(|(items, tied)| items.chunk_by(|_, &next| tied[next as usize]).map(<[u32]>::to_vec).collect())
}

/// Up to `max_count` orderings on `0..n`, some with `*`. Short ones are likelier, so that many overlap without
/// contradiction.
pub fn orderings(n: u32, max_count: usize) -> impl Strategy<Value = Vec<Ordering>> {
    let ordering = (groups(n), 2..6usize, proptest::option::weighted(0.25, (0..8usize, any::<bool>()))).prop_map(
        |(mut groups, length, star)| {
            groups.truncate(if length < 5 { 2 } else { usize::MAX });
            let rest = star.map(|(at, alone)| {
                let at = at % (groups.len() + usize::from(alone));
                if alone {
                    groups.insert(at, Vec::new());
                }
                at
            });
            Ordering { groups, rest }
        },
    );
    proptest::collection::vec(ordering, 1..=max_count)
}

/// One user for each ranking in the notation.
pub fn rankings(users: &[&str]) -> Dataset {
    let mut builder = DatasetBuilder::default();
    for (at, text) in users.iter().enumerate() {
        builder.add_person(&format!("u{at}"), &Preference::Ranking(notation::parse_ranking(text).unwrap()));
    }
    builder.build().0
}

#[track_caller]
pub fn assert_close(actual: f64, expected: f64, tolerance: f64) {
    assert!((actual - expected).abs() <= tolerance, "{actual} is not within {tolerance} of {expected}");
}
