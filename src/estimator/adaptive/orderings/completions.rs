//! Seeded completions of the stored users' rankings: in each, every item has a hidden score.
//!
//! The scores of a user's own items are drawn, and then dealt out again in the user's order, so a completion keeps
//! what they said at any length. Those are stored. The score of any other item is drawn when it is asked for.

use std::ops::Range;

use half::f16;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::noise::{ItemNoise, white_noise};
use super::smoothing::Smoothing;
use crate::dataset::Dataset;
use crate::estimator::adaptive::taste::{BIAS, FoldedUser, NeighbourSums, Taste, members, regressor};
use crate::numeric::Random;
use crate::numeric::gather::{dot_all, dot_rows};
use crate::numeric::small::{self, Vector};

/// The most users whose completions are held at once, before they are laid out by item.
const MAX_BATCH: usize = 512;
/// Beyond this many stored scores, several of a user's completions share each deal.
const MAX_ENTRIES: usize = 4_000_000;
/// The least share of an item's noise that a user's neighbouring items leave unexplained.
const MIN_UNEXPLAINED: f32 = 0.3;

#[derive(Clone, Copy, Debug)]
pub struct Draws {
    /// Each user gets equally many completions, enough for this many in all.
    pub at_least: usize,
    pub seed: u64,
}

/// Up to `max_users` of the users who have stated a preference, ascending: those whose ids have the lowest hashes.
/// Any part of the data that holds them therefore gives the same sample.
pub fn sample(data: &Dataset, max_users: usize, seed: u64) -> Vec<u32> {
    let mut users = members(data);
    if users.len() > max_users {
        users.sort_by_cached_key(|&user| xxh3_64_with_seed(data.users().id(user).as_bytes(), seed));
        users.truncate(max_users);
        users.sort_unstable();
    }
    users
}

/// One of a user's own items in one deal, which is one assignment of drawn scores to their items.
#[derive(Clone, Copy)]
struct Entry {
    /// A position in the sample.
    user: u32,
    /// The dealt score. For an item that was only compared, it is the mean of the part that lasts.
    score: f32,
    residual: f16,
    /// The variance that an item that was only compared still has. It is 0 for a dealt score.
    variance: f16,
}

/// One draw of a user's factors, with the key of the noise that goes with it.
struct Draw {
    factors: Vector,
    key: u64,
}

/// One user's part of the completions.
struct Completed {
    draws: Vec<Draw>,
    /// Deal after deal, each with all of the user's items.
    entries: Vec<(u32, Entry)>,
}

pub struct Completions {
    /// These three have one value a completion, user after user.
    regressors: Vec<Vector>,
    biases: Vec<f32>,
    keys: Vec<u64>,
    per_user: usize,
    deals: usize,
    /// For each item, `deals` entries for each of its users, by ascending user.
    entries: Vec<Vec<Entry>>,
}

/// The scores of a user's items in one draw. Those of `groups`, which are positions, are in the user's order.
fn deal(folded: &FoldedUser, groups: &[Vec<usize>], noises: &[ItemNoise], draw: &Draw) -> Vec<f32> {
    let items = &folded.observations.items;
    let mut scores = dot_rows(small::flat(&folded.factors.items), items, &regressor(&draw.factors).0);
    for (at, score) in scores.iter_mut().enumerate() {
        let posterior = folded.scores.score_given(at, *score + draw.factors[BIAS]);
        *score = posterior.mean + posterior.variance.sqrt() * noises[at].at(draw.key);
    }
    let mut order = Vec::with_capacity(items.len());
    for group in groups {
        let start = order.len();
        order.extend(group.iter().map(|&at| (scores[at], at)));
        order[start..].sort_unstable_by(|a, b| b.0.total_cmp(&a.0));
    }
    let mut descending: Vec<f32> = order.iter().map(|own| own.0).collect();
    descending.sort_by(|a, b| b.total_cmp(a));
    for ((_, at), score) in order.into_iter().zip(descending) {
        scores[at] = score;
    }
    scores
}

impl Completions {
    /// `users` are a `sample` of the data.
    pub fn new(data: &Dataset, users: &[u32], taste: &Taste, draws: Draws) -> Self {
        let per_user = draws.at_least.div_ceil(users.len().max(1)).max(1);
        let in_sample = |&count: &u32| (count as usize * users.len()).div_ceil(taste.totals.members.max(1));
        let expected: Vec<usize> = taste.totals.users.iter().map(in_sample).collect();
        let deals = (MAX_ENTRIES / expected.iter().sum::<usize>().max(1)).clamp(1, per_user);
        let mut completions = Self {
            regressors: Vec::new(),
            biases: Vec::new(),
            keys: Vec::new(),
            per_user,
            deals,
            entries: expected.iter().map(|count| Vec::with_capacity(count * deals)).collect(),
        };
        // A batch is a second copy of its entries, and a few users can have as many entries as thousands do.
        let size = (users.len() / 16).clamp(4, MAX_BATCH);
        for first in (0..users.len()).step_by(size) {
            let complete = |position: usize| {
                let person = data.person(users[position]);
                completions.complete(taste, &taste.fold_in(&person), position as u32, draws.seed)
            };
            let batch: Vec<Completed> = (first..users.len().min(first + size)).into_par_iter().map(complete).collect();
            for completed in batch {
                completions.push(completed);
            }
        }
        completions
    }

    fn complete(&self, taste: &Taste, folded: &FoldedUser, user: u32, seed: u64) -> Completed {
        let root = small::root(&folded.posterior.covariance);
        let draw = |draw: u64| {
            let mut random = Random::keyed(&[seed, 3, user.into(), draw]);
            let factors = folded.posterior.mean.plus(1.0, &small::times(&root, &white_noise(&mut random)));
            Draw { factors, key: random.bits() }
        };
        let draws: Vec<Draw> = (0..self.per_user as u64).map(draw).collect();

        let items = &folded.observations.items;
        let groups = folded.group_positions();
        let noises: Vec<ItemNoise> = items.iter().map(|&item| ItemNoise::new(taste, item)).collect();
        let residuals = folded.scores.bounded_residuals();
        let mut entries = Vec::with_capacity(items.len() * self.deals);
        for draw in &draws[..self.deals] {
            for (at, score) in deal(folded, &groups, &noises, draw).into_iter().enumerate() {
                let mut entry = Entry { user, score, residual: f16::from_f32(residuals[at]), variance: f16::ZERO };
                if folded.only_compared(items[at]).is_some() {
                    let next = folded.scores.next_comparison(at);
                    entry.score = next.mean;
                    entry.variance = f16::from_f32(next.variance);
                }
                entries.push((items[at], entry));
            }
        }
        Completed { draws, entries }
    }

    fn push(&mut self, completed: Completed) {
        for draw in completed.draws {
            self.regressors.push(regressor(&draw.factors));
            self.biases.push(draw.factors[BIAS]);
            self.keys.push(draw.key);
        }
        for (item, entry) in completed.entries {
            self.entries[item as usize].push(entry);
        }
    }

    pub fn len(&self) -> usize {
        self.keys.len()
    }

    pub fn users(&self) -> usize {
        self.len() / self.per_user
    }

    /// The completions of the user at this position in the sample.
    pub fn of_user(&self, user: usize) -> Range<usize> {
        user * self.per_user..(user + 1) * self.per_user
    }

    /// For each of `users` who has the item, their entry in each deal.
    fn entries(&self, item: u32, users: &Range<usize>) -> impl Iterator<Item = &[Entry]> {
        let entries = &self.entries[item as usize];
        let before = |end: usize| entries.partition_point(|entry| (entry.user as usize) < end);
        entries[before(users.start)..before(users.end)].chunks(self.deals)
    }

    /// For each of `users`, the mean and the deviation of what an item that they lack adds to its fitted score.
    fn forecasts(&self, taste: &Taste, item: u32, users: &Range<usize>, smoothing: Smoothing) -> Vec<(f32, f32)> {
        let mut sums = vec![(NeighbourSums::default(), 0.0); users.len()];
        for (neighbour, strength) in taste.neighbours.of(item) {
            for own in self.entries(neighbour, users) {
                let (sums, squares) = &mut sums[own[0].user as usize - users.start];
                sums.residual += strength * own[0].residual.to_f32_const();
                sums.strength += strength;
                *squares += strength * strength;
            }
        }
        let noise = taste.noises.of(item);
        let forecast = |(sums, squares): (NeighbourSums, f32)| {
            let unexplained = (1.0 - taste.response.slope(sums).powi(2) * squares).max(MIN_UNEXPLAINED);
            (noise.mean + taste.response.shift(sums), smoothing.drawn_deviation(noise.variance * unexplained))
        };
        sums.into_iter().map(forecast).collect()
    }

    /// The item's Plackett-Luce log weight in each of `completions`.
    pub fn log_weights(&self, taste: &Taste, item: u32, completions: Range<usize>, smoothing: Smoothing) -> Vec<f32> {
        let users = completions.start / self.per_user..completions.end.div_ceil(self.per_user);
        let noise = ItemNoise::new(taste, item);
        let forecasts = self.forecasts(taste, item, &users, smoothing);
        let mut known = self.entries(item, &users).peekable();
        let mut scores = dot_all(small::flat(&self.regressors[completions.clone()]), &taste.factors.vector(item).0);
        for (user, (shift, deviation)) in users.clone().zip(forecasts) {
            let deals = known.next_if(|deals| deals[0].user as usize == user);
            let own = self.of_user(user);
            for completion in own.start.max(completions.start)..own.end.min(completions.end) {
                let score = &mut scores[completion - completions.start];
                let fitted = *score + self.biases[completion];
                let key = self.keys[completion];
                let smoothed = match deals.map(|deals| deals[(completion - own.start) % self.deals]) {
                    None => fitted + shift + deviation * noise.at(key),
                    Some(entry) if entry.variance == f16::ZERO => smoothing.shrunk(fitted, entry.score),
                    Some(entry) => entry.score + smoothing.drawn_deviation(entry.variance.into()) * noise.at(key),
                };
                *score = smoothed * smoothing.sharpness;
            }
        }
        scores
    }
}
