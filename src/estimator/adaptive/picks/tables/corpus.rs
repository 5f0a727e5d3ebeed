//! What the tables are summed from: everyone's items, as sets and as sequences, with no user counting for too much.

use rayon::prelude::*;

use super::kinds::CommonKinds;
use crate::csr::Csr;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::profile::{Step, Timeline};
use crate::numeric::mix;
use crate::ranking::Time;

const USERS_PER_BLOCK: usize = 8192;
pub const NO_TIME: Time = Time(i64::MIN);

pub struct Corpus {
    /// Each user's distinct items, ascending. A very long list is a sample. Those with which they went deeper than a
    /// look are one more set for each depth, so that two purchases are tied more strongly than two views.
    pub sets: Csr<u32>,
    /// The transpose of `sets`: each item's users.
    pub item_users: Csr<u32>,
    /// How many users each item has.
    pub counts: Vec<u32>,
    /// The steps in time order of each user who has any. An item's later repeats are left out.
    pub sequences: Csr<u32>,
    /// The time of each step of `sequences`, or `NO_TIME`.
    pub times: Vec<Time>,
    /// The root of the weight of each step of `sequences`. It is empty unless the kinds differ in weight.
    pub strengths: Vec<f32>,
    /// An item and the position of one of the `CommonKinds`, for each user who has that kind on it.
    pub kinds_reached: Vec<(u32, u32)>,
    /// Whether people repeat items.
    pub has_repeats: bool,
}

/// One user's part.
struct UserItems {
    set: Vec<u32>,
    sequence: Vec<Step>,
    deeper_sets: Vec<Vec<u32>>,
    kinds_reached: Vec<(u32, u32)>,
}

impl UserItems {
    fn new(timeline: &Timeline, ordered: bool, common: &CommonKinds) -> Self {
        let is_interest = timeline.interest();
        // Each key has the item in its high half, and the step's distance from the end in its low half.
        let own = timeline.steps.iter().rev().zip(0..).filter(|(step, _)| is_interest(step));
        let mut keys: Vec<u64> = own.map(|(step, back)| u64::from(step.item) << 32 | back).collect();
        keys.sort_unstable();
        let by_item = || keys.chunk_by(|a, b| a >> 32 == b >> 32);
        let mut sequence = Vec::new();
        if ordered {
            // Someone who goes round and round a few items must not make them everyone's next step.
            let mut counts = vec![false; timeline.steps.len()];
            by_item()
                .flat_map(|same| same.iter().take(PARAMETERS.corpus.max_repeats))
                .for_each(|&key| counts[key as u32 as usize] = true);
            sequence.extend(timeline.sequence().iter().rev().zip(counts).filter(|pair| pair.1).map(|pair| *pair.0));
            sequence.reverse();
        }
        let item = |same: &[u64]| (same[0] >> 32) as u32;
        let step = |&key: &u64| &timeline.steps[timeline.steps.len() - 1 - key as u32 as usize];
        let mut deeper_sets = Vec::new();
        let mut kinds_reached = Vec::new();
        if common.are_several {
            for &depth in &common.depths {
                deeper_sets.push(
                    by_item().filter(|same| same.iter().any(|key| step(key).weight >= depth)).map(item).collect(),
                );
            }
            let reached = |step: &Step| Some((step.item, common.position(step.kind)? as u32));
            kinds_reached.extend(keys.iter().map(step).filter_map(reached));
            kinds_reached.sort_unstable();
            kinds_reached.dedup();
        }
        Self { set: by_item().map(item).collect(), sequence, deeper_sets, kinds_reached }
    }
}

impl Corpus {
    /// `timeline` gives each of `users`. Their time order is kept only if `ordered`.
    pub fn new(
        users: usize,
        item_count: usize,
        ordered: bool,
        common: &CommonKinds,
        timeline: impl Fn(u32) -> Timeline + Sync,
    ) -> Self {
        let mut sets = Csr::default();
        let mut sequences = Csr::default();
        let mut times = Vec::new();
        let mut counts = vec![0; item_count];
        let mut strengths = Vec::new();
        let mut kinds_reached = Vec::new();
        let mut repeats = 0;
        for first in (0..users).step_by(USERS_PER_BLOCK) {
            let block = (first..users.min(first + USERS_PER_BLOCK)).into_par_iter();
            for own in block.map(|user| UserItems::new(&timeline(user as u32), ordered, common)).collect::<Vec<_>>() {
                own.set.iter().for_each(|&item| counts[item as usize] += 1);
                repeats += own.sequence.len().saturating_sub(own.set.len());
                for set in [own.set].into_iter().chain(own.deeper_sets).filter(|set| set.len() > 1) {
                    sets.push(set);
                }
                kinds_reached.extend(own.kinds_reached);
                if !common.depths.is_empty() {
                    strengths.extend(own.sequence.iter().map(|step| step.weight.sqrt()));
                }
                if !own.sequence.is_empty() {
                    sequences.push(own.sequence.iter().map(|step| step.item));
                    times.extend(own.sequence.iter().map(|step| step.time.unwrap_or(NO_TIME)));
                }
            }
        }
        let sets = thinned(sets);
        let has_repeats = repeats > sequences.values.len() / 50;
        Self {
            item_users: sets.transposed(item_count),
            sets,
            counts,
            sequences,
            times,
            strengths,
            kinds_reached,
            has_repeats,
        }
    }

    pub fn item_count(&self) -> usize {
        self.counts.len()
    }

    /// Whether enough of the data is in time order for that to say anything of people in general.
    pub fn is_ordered(&self) -> bool {
        20 * (self.sequences.values.len() - self.sequences.len()) > self.sets.values.len()
    }

    /// Whether there are enough transitions, in all and for each item, to train the sequence model on.
    pub fn suits_sequence_model(&self) -> bool {
        let parameters = &PARAMETERS.sequence;
        let items = self.counts.iter().filter(|&&count| count > 0).count().min(parameters.max_items);
        self.sequences.values.len() - self.sequences.len()
            >= parameters.min_transitions.max(parameters.min_per_item * items)
    }

    /// Whether most steps have a moment, and not only a place in an order.
    pub fn has_clock(&self) -> bool {
        2 * self.times.iter().filter(|time| time.is_on_clock()).count() > self.times.len()
    }

    /// Whether two steps of one user, given by their positions in `times`, are in one basket.
    pub fn share_a_basket(&self, a: usize, b: usize) -> bool {
        self.times[a] == self.times[b] && self.times[a] != NO_TIME
    }

    /// Whether a session has ended between the step at this position and its user's step before it.
    pub fn starts_a_session(&self, at: usize) -> bool {
        self.times[at - 1].is_on_clock() && self.times[at - 1].session_end() < self.times[at]
    }

    /// The `count` most popular items, or all that have users, the most popular first.
    pub fn most_popular(&self, count: usize) -> Vec<u32> {
        let mut items: Vec<u32> =
            (0..self.item_count() as u32).filter(|&item| self.counts[item as usize] > 0).collect();
        items.sort_by_key(|&item| std::cmp::Reverse(self.counts[item as usize]));
        items.truncate(count);
        items
    }
}

/// Samples the longest sets, as the work on a set is the square of its length.
fn thinned(sets: Csr<u32>) -> Csr<u32> {
    let budget = (PARAMETERS.corpus.pairs_per_event * sets.values.len()).max(PARAMETERS.corpus.min_pairs);
    let pairs = |limit: usize| sets.iter().map(|set| set.len().min(limit).pow(2)).sum::<usize>();
    let limit = [1500, 1000, 700, 500, 400, 300].into_iter().find(|&limit| pairs(limit) <= budget).unwrap_or(200);
    let mut kept = Csr::default();
    for (user, set) in sets.iter().enumerate() {
        let share = u64::MAX / set.len() as u64 * limit.min(set.len()) as u64;
        let is_kept = |item: &u32| set.len() <= limit || mix((user as u64) << 32 | u64::from(*item)) <= share;
        kept.push(set.iter().copied().filter(is_kept));
    }
    kept
}
