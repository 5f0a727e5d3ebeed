//! Pair rules under the empirical measure: counts of the users who put both pairs in a strict order.

use rayon::prelude::*;

use super::best::Best;
use super::information::{are_disjoint, directed};
use super::rule::{Found, Joint};
use crate::analytics::coverage::{order_of, sample, users_with};
use crate::analytics::pairwise::{Pair, all_pairs};
use crate::dataset::Dataset;

/// Users times the square of the pairs: a few seconds of one core.
const MAX_WORK: usize = 200_000_000_000;
const MIN_USERS: usize = 1024;
const MAX_USERS: usize = 100_000;
/// Pairs whose bits stay in the cache while all the others pass by.
const BLOCK: usize = 16;

/// A bit for each user.
struct Votes {
    pair: Pair,
    ordered: Vec<u64>,
    in_favour: Vec<u64>,
}

impl Votes {
    fn new(pair: Pair, levels: &[Vec<Option<f64>>]) -> Self {
        let words = levels[0].len().div_ceil(64);
        let mut ordered = vec![0; words];
        let mut in_favour = vec![0; words];
        for (user, both) in levels[pair[0]].iter().zip(&levels[pair[1]]).enumerate() {
            if let (Some(first), Some(second)) = both {
                ordered[user / 64] |= u64::from(first != second) << (user % 64);
                in_favour[user / 64] |= u64::from(first > second) << (user % 64);
            }
        }
        Self { pair, ordered, in_favour }
    }

    /// How many users ordered both pairs, and the shares of them in favour.
    #[inline(always)]
    fn with(&self, other: &Self) -> (usize, Joint) {
        let mut counts = [0u64; 4];
        let theirs = other.ordered.iter().zip(&other.in_favour);
        for ((a, for_a), (b, for_b)) in self.ordered.iter().zip(&self.in_favour).zip(theirs) {
            counts[0] += u64::from((a & b).count_ones());
            counts[1] += u64::from((for_a & b).count_ones());
            counts[2] += u64::from((a & for_b).count_ones());
            counts[3] += u64::from((for_a & for_b).count_ones());
        }
        let share = |at: usize| counts[at] as f64 / counts[0].max(1) as f64;
        (counts[0] as usize, Joint { condition: share(1), consequence: share(2), both: share(3) })
    }
}

/// A rule needs `min_support` users who ordered both of its pairs.
pub fn counted_pair_rules(data: &Dataset, items: &[u32], limit: usize, min_support: usize, seed: u64) -> Found {
    let pairs = all_pairs(items.len());
    let eligible = users_with(data, items, 4);
    let users = sample(&eligible, (MAX_WORK / pairs.len().max(1).pow(2)).clamp(MIN_USERS, MAX_USERS), seed);
    let mut levels = vec![Vec::with_capacity(users.len()); items.len()];
    for &user in &users {
        levels.iter_mut().zip(order_of(data, user, items)).for_each(|(of_item, level)| of_item.push(level));
    }
    let votes: Vec<Votes> = pairs.par_iter().map(|&pair| Votes::new(pair, &levels)).collect();

    let starts = (0..votes.len()).into_par_iter().step_by(BLOCK);
    let parts = starts.fold(|| Best::new(limit), |best, start| scan(&votes, start, min_support, best));
    let best = parts.reduce(|| Best::new(limit), Best::merged);
    let rule = |(_, [a, b]): (f64, [usize; 2])| directed(items, [pairs[a], pairs[b]], votes[a].with(&votes[b]).1);
    let rules = best.finish().into_iter().map(rule).collect();
    Found { rules, summed: users.len(), exhaustive: users.len() == eligible.len() }
}

type Couples = Best<[usize; 2]>;

/// Offers each pair of the block at `start` with every later pair.
fn scan(votes: &[Votes], start: usize, min_support: usize, best: Couples) -> Couples {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") && is_x86_feature_detected!("popcnt") {
        #[target_feature(enable = "avx2,popcnt")]
        fn accelerated(votes: &[Votes], start: usize, min_support: usize, best: Couples) -> Couples {
            scan_anywhere(votes, start, min_support, best)
        }
        // SAFETY: the processor has the features, as just checked.
        return unsafe { accelerated(votes, start, min_support, best) };
    }
    scan_anywhere(votes, start, min_support, best)
}

#[inline(always)]
fn scan_anywhere(votes: &[Votes], start: usize, min_support: usize, mut best: Couples) -> Couples {
    for (b, second) in votes.iter().enumerate().skip(start) {
        for (a, first) in votes.iter().enumerate().take(b.min(start + BLOCK)).skip(start) {
            if are_disjoint(first.pair, second.pair) {
                let (support, joint) = first.with(second);
                let Joint { condition: p, consequence: q, both } = joint;
                // The squared correlation bounds the information, and needs no logarithm.
                if support >= min_support && (both - p * q).powi(2) > best.floor() * p * (1.0 - p) * q * (1.0 - q) {
                    best.offer(joint.information(), [a, b]);
                }
            }
        }
    }
    best
}
