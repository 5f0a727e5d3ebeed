//! What the tables are summed from: everyone's items, as sets and as sequences, with no user counting for too much.

use rayon::prelude::*;

use super::lists::Lists;
use super::timeline::{Step, Timeline};
use crate::numeric::mix;

/// How often one item counts in one user's sequence.
const MAX_REPEATS: usize = 4;
/// Pairs of items that a fit may visit: this many for each event, and never fewer than `MIN_PAIRS`.
const PAIRS_PER_EVENT: usize = 200;
const MIN_PAIRS: usize = 300_000_000;
const USERS_PER_BLOCK: usize = 8192;

pub struct Corpus {
    /// Each user's distinct items, ascending. A very long list is a sample.
    pub sets: Lists,
    /// `sets` turned round: each item's users.
    pub takers: Lists,
    /// How many users took each item.
    pub counts: Vec<u32>,
    /// The steps in order of each user who has any. An item's later repeats are left out.
    pub sequences: Lists,
    /// The time of each step of `sequences` in seconds, where it has one.
    pub times: Vec<f32>,
    /// Whether people take items again.
    pub has_repeats: bool,
}

/// One user's part.
struct Taken {
    set: Vec<u32>,
    sequence: Vec<Step>,
}

impl Taken {
    fn new(timeline: &Timeline, ordered: bool) -> Self {
        // An item above its distance from the end.
        let taken = timeline.steps.iter().rev().zip(0..).filter(|(step, _)| step.weight > 0.0);
        let mut keys: Vec<u64> = taken.map(|(step, back)| u64::from(step.item) << 32 | back).collect();
        keys.sort_unstable();
        let by_item = || keys.chunk_by(|a, b| a >> 32 == b >> 32);
        let mut sequence = Vec::new();
        if ordered {
            // Someone who goes round and round a few items must not make them everyone's next step.
            let mut counts = vec![false; timeline.steps.len()];
            by_item()
                .flat_map(|same| same.iter().take(MAX_REPEATS))
                .for_each(|&key| counts[key as u32 as usize] = true);
            sequence.extend(timeline.sequence().iter().rev().zip(counts).filter(|pair| pair.1).map(|pair| *pair.0));
            sequence.reverse();
        }
        Self { set: by_item().map(|same| (same[0] >> 32) as u32).collect(), sequence }
    }
}

impl Corpus {
    /// `timeline` gives each of `users`. Their order is kept only if `ordered`.
    pub fn new(users: usize, item_count: usize, ordered: bool, timeline: impl Fn(u32) -> Timeline + Sync) -> Self {
        let (mut sets, mut sequences, mut times) = (Lists::default(), Lists::default(), Vec::new());
        let (mut counts, mut origin, mut repeats) = (vec![0; item_count], None, 0);
        for first in (0..users).step_by(USERS_PER_BLOCK) {
            let block = (first..users.min(first + USERS_PER_BLOCK)).into_par_iter();
            for taken in block.map(|user| Taken::new(&timeline(user as u32), ordered)).collect::<Vec<_>>() {
                taken.set.iter().for_each(|&item| counts[item as usize] += 1);
                repeats += taken.sequence.len().saturating_sub(taken.set.len());
                if taken.set.len() > 1 {
                    sets.push(taken.set);
                }
                if !taken.sequence.is_empty() {
                    sequences.push(taken.sequence.iter().map(|step| step.item));
                    let seconds = |step: &Step| step.time.map(|time| time.seconds());
                    let mut since = |seconds: f64| (seconds - *origin.get_or_insert(seconds)) as f32;
                    times.extend(taken.sequence.iter().map(|step| seconds(step).map_or(f32::NAN, &mut since)));
                }
            }
        }
        let (sets, has_repeats) = (thinned(sets), repeats > sequences.values.len() / 50);
        Self { takers: sets.invert(item_count, |user, _| user as u32), sets, counts, sequences, times, has_repeats }
    }

    pub fn item_count(&self) -> usize {
        self.counts.len()
    }

    /// Whether enough of the data is in order for that to say anything of people in general.
    pub fn is_ordered(&self) -> bool {
        20 * (self.sequences.values.len() - self.sequences.len()) > self.sets.values.len()
    }

    /// The `count` most taken items, or all that anybody took, the most taken first.
    pub fn most_taken(&self, count: usize) -> Vec<u32> {
        let mut items: Vec<u32> =
            (0..self.item_count() as u32).filter(|&item| self.counts[item as usize] > 0).collect();
        items.sort_by_key(|&item| std::cmp::Reverse(self.counts[item as usize]));
        items.truncate(count);
        items
    }
}

/// Samples the longest sets, as the work on a set is the square of its length.
fn thinned(sets: Lists) -> Lists {
    let budget = (PAIRS_PER_EVENT * sets.values.len()).max(MIN_PAIRS);
    let pairs = |most: usize| sets.iter().map(|set| set.len().min(most).pow(2)).sum::<usize>();
    let most = [1500, 1000, 700, 500, 400, 300].into_iter().find(|&most| pairs(most) <= budget).unwrap_or(200);
    let mut kept = Lists::default();
    for (user, set) in sets.iter().enumerate() {
        let share = u64::MAX / set.len() as u64 * most.min(set.len()) as u64;
        let is_kept = |item: &u32| set.len() <= most || mix((user as u64) << 32 | u64::from(*item)) <= share;
        kept.push(set.iter().copied().filter(is_kept));
    }
    kept
}
