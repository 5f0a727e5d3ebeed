//! The population as a mixture: seeded completions of the stored users' rankings.

use std::ops::Range;
use std::sync::Arc;

use dashmap::DashMap;
use rayon::prelude::*;
use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::mixture::Mixture;
use super::smoothing::{OwnScore, Smoothing, Tastes, white_noise};
use crate::dataset::Dataset;
use crate::estimator::adaptive::taste::{Factors, Taste, members};
use crate::numeric::Random;
use crate::numeric::small::{self, Vector};

const CACHE_BYTES: usize = 64 << 20;
/// Users whose completions are held at once, before they are laid out by item.
const BATCH: usize = 512;

#[derive(Clone, Copy, Debug)]
pub struct Draws {
    /// Each user gets equally many completions, enough for this many in all.
    pub at_least: usize,
    pub seed: u64,
}

/// Up to `most` of the users who have given an order, ascending: those whose ids have the lowest hashes.
/// Any part of the data that holds them therefore gives the same sample.
pub fn sample(data: &Dataset, most: usize, seed: u64) -> Vec<u32> {
    let mut users = members(data);
    if users.len() > most {
        users.sort_by_cached_key(|&user| xxh3_64_with_seed(data.users().id(user).as_bytes(), seed));
        users.truncate(most);
        users.sort_unstable();
    }
    users
}

/// What one of the sampled users has shown of one item's score.
#[derive(Clone, Copy)]
struct Known {
    user: u32,
    score: OwnScore,
}

/// One user's part of the population.
struct Completed {
    /// Each with the key of its noise.
    tastes: Vec<(Vector, u64)>,
    scores: Vec<(u32, OwnScore)>,
}

pub struct Population {
    /// User after user.
    tastes: Tastes,
    per_user: usize,
    sampled: bool,
    /// For each item, by ascending user.
    known: Vec<Vec<Known>>,
    columns: DashMap<(u32, u32), Arc<[f32]>>,
}

impl Population {
    /// `users` are a `sample` of the data.
    pub fn new(data: &Dataset, users: &[u32], taste: &Taste, draws: Draws) -> Self {
        let per_user = draws.at_least.div_ceil(users.len().max(1)).max(1);
        let complete = |(position, &user): (usize, &u32)| {
            let person = data.person(user);
            let folded = taste.fold_in(&person);
            let root = small::root(&folded.posterior.covariance);
            let draw = |draw: u64| {
                let mut random = Random::keyed(&[draws.seed, 3, position as u64, draw]);
                (folded.posterior.mean.plus(1.0, &small::times(&root, &white_noise(&mut random))), random.bits())
            };
            let scores =
                folded.observations.items.iter().enumerate().map(|(at, &item)| (item, OwnScore::of(&folded, at)));
            Completed { tastes: (0..per_user as u64).map(draw).collect(), scores: scores.collect() }
        };
        let share = |&count: &u32| (count as usize * users.len()).div_ceil(taste.totals.members.max(1));
        let mut known: Vec<Vec<Known>> = taste.totals.users.iter().map(share).map(Vec::with_capacity).collect();
        let mut tastes = Tastes::default();
        for first in (0..users.len()).step_by(BATCH) {
            let batch: Vec<Completed> = users.par_iter().enumerate().skip(first).take(BATCH).map(complete).collect();
            for (user, own) in (first as u32..).zip(batch) {
                own.tastes.iter().for_each(|(taste, key)| tastes.push(taste, *key));
                own.scores.into_iter().for_each(|(item, score)| known[item as usize].push(Known { user, score }));
            }
        }
        Self { tastes, per_user, sampled: users.len() < taste.totals.members, known, columns: DashMap::new() }
    }

    pub fn smoothed<'a>(&'a self, factors: &'a Factors, smoothing: Smoothing) -> impl Mixture + 'a {
        Smoothed { population: self, factors, smoothing }
    }
}

struct Smoothed<'a> {
    population: &'a Population,
    factors: &'a Factors,
    smoothing: Smoothing,
}

impl Mixture for Smoothed<'_> {
    /// With no users there is one component, in which every order is equally likely.
    fn components(&self) -> usize {
        self.population.tastes.len().max(1)
    }

    fn item_count(&self) -> usize {
        self.factors.items.len()
    }

    fn is_sample(&self) -> bool {
        self.population.sampled
    }

    fn log_weights(&self, item: u32, components: Range<usize>) -> Vec<f32> {
        let (Population { tastes, per_user, known, .. }, smoothing) = (self.population, self.smoothing);
        if tastes.len() == 0 {
            return vec![0.0];
        }
        let ((fitted, noise), deviation) =
            (tastes.scores(self.factors, item, components.clone()), self.factors.deviation());
        let unknown = |(&fitted, noise): (&f32, &f32)| smoothing.score(fitted, fitted + deviation * noise);
        let mut scores: Vec<f32> = fitted.iter().zip(&noise).map(unknown).collect();
        let known = &known[item as usize];
        let before = |end: usize| known.partition_point(|own| (own.user as usize) < end);
        for own in &known[before(components.start / per_user)..before(components.end.div_ceil(*per_user))] {
            let first = own.user as usize * per_user;
            for at in
                (first.max(components.start)..components.end.min(first + per_user)).map(|at| at - components.start)
            {
                scores[at] = own.score.smoothed(smoothing, fitted[at], noise[at]);
            }
        }
        scores.iter_mut().for_each(|score| *score *= smoothing.sharpness);
        scores
    }

    fn column(&self, item: u32) -> Arc<[f32]> {
        let (columns, key) = (&self.population.columns, (item, self.smoothing.key()));
        if let Some(column) = columns.get(&key) {
            return column.clone();
        }
        let column: Arc<[f32]> = self.log_weights(item, 0..self.components()).into();
        if columns.len() * (size_of_val(&*column) + 64) >= CACHE_BYTES {
            columns.clear();
        }
        columns.insert(key, column.clone());
        column
    }
}
