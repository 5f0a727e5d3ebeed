//! The population as a mixture: seeded completions of the stored users' rankings.

use std::ops::Range;
use std::sync::Arc;

use dashmap::DashMap;
use rayon::prelude::*;

use super::Mixture;
use super::smoothing::{Smoothing, Tastes, white_noise};
use crate::dataset::Dataset;
use crate::estimator::adaptive::taste::Factors;
use crate::estimator::adaptive::taste::OwnScale;
use crate::numeric::Random;
use crate::numeric::small::{self, Vector};

const CACHE_BYTES: usize = 64 << 20;

#[derive(Clone, Copy, Debug)]
pub struct Draws {
    /// Each user gets equally many completions, enough for this many in all.
    pub at_least: usize,
    /// With more users than this, one fixed sample of them stands for all.
    pub most_users: usize,
    pub seed: u64,
}

/// The hidden score of an item that a user ranked.
#[derive(Clone, Copy)]
struct Known {
    user: u32,
    mean: f32,
    deviation: f32,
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
    pub fn new(data: &Dataset, members: &[u32], taste: &Factors, draws: Draws) -> Self {
        let chosen = Random::keyed(&[draws.seed, 2]).sample(members.len(), draws.most_users);
        let per_user = draws.at_least.div_ceil(chosen.len().max(1)).max(1);
        let complete = |&member: &u32| {
            let (user, mean) = (members[member as usize], &taste.users[member as usize]);
            let person = data.person(user);
            let root = small::root(&taste.user_covariance(person.items()));
            let draw = |draw: u64| {
                let mut random = Random::keyed(&[draws.seed, 3, user.into(), draw]);
                (mean.plus(1.0, &small::times(&root, &white_noise(&mut random))), random.bits())
            };
            let bounds = OwnScale::new(&person, data.scale()).bounds(&person);
            (
                data.row(user).items,
                taste.hidden_scores(mean, person.items(), &bounds),
                (0..per_user as u64).map(draw).collect(),
            )
        };
        let completed: Vec<(_, _, Vec<(Vector, u64)>)> = chosen.par_iter().map(complete).collect();

        let share = |&count: &u32| (count as usize * chosen.len()).div_ceil(members.len().max(1));
        let mut known: Vec<Vec<Known>> = data.item_counts().iter().map(share).map(Vec::with_capacity).collect();
        let mut tastes = Tastes::default();
        for (user, (items, (means, variances), drawn)) in completed.into_iter().enumerate() {
            drawn.iter().for_each(|(taste, key)| tastes.push(taste, *key));
            for ((&item, mean), variance) in items.iter().zip(means).zip(variances) {
                known[item as usize].push(Known { user: user as u32, mean, deviation: variance.sqrt() });
            }
        }
        Self { tastes, per_user, sampled: chosen.len() < members.len(), known, columns: DashMap::new() }
    }

    pub fn smoothed<'a>(&'a self, taste: &'a Factors, smoothing: Smoothing) -> impl Mixture + 'a {
        Smoothed { population: self, taste, smoothing }
    }
}

struct Smoothed<'a> {
    population: &'a Population,
    taste: &'a Factors,
    smoothing: Smoothing,
}

impl Mixture for Smoothed<'_> {
    /// With no users there is one component, in which every order is equally likely.
    fn components(&self) -> usize {
        self.population.tastes.len().max(1)
    }

    fn item_count(&self) -> usize {
        self.taste.items.len()
    }

    fn is_sample(&self) -> bool {
        self.population.sampled
    }

    fn log_weights(&self, item: u32, components: Range<usize>) -> Vec<f32> {
        let Population { tastes, per_user, known, .. } = self.population;
        if tastes.len() == 0 {
            return vec![0.0];
        }
        let (fitted, noise) = tastes.scores(self.taste, item, components.clone());
        let deviation = self.taste.deviation();
        let mut scores: Vec<f32> =
            fitted.iter().zip(&noise).map(|(fitted, noise)| fitted + deviation * noise).collect();
        let known = &known[item as usize];
        let before = |end: usize| known.partition_point(|own| (own.user as usize) < end);
        for own in &known[before(components.start / per_user)..before(components.end.div_ceil(*per_user))] {
            let first = own.user as usize * per_user;
            for at in first.max(components.start) - components.start
                ..(first + per_user).min(components.end) - components.start
            {
                scores[at] = own.mean + own.deviation * noise[at];
            }
        }
        let smoothing = self.smoothing;
        scores
            .iter_mut()
            .zip(fitted)
            .for_each(|(score, fitted)| *score = smoothing.score(fitted, *score) * smoothing.sharpness);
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
