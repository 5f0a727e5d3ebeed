//! Variational Bayes for the factors. It has no learning rate, and learns its own priors and noise.
//!
//! A sweep streams the users block by block into per-item sums, so no user's covariance outlives its block.

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::covariances::ItemCovariances;
use super::evidence::Evidence;
use super::model::{Factors, Posterior, SHORT_LENGTHS};
use super::moments::{BIAS, FACTORS, MomentRow, Moments, Scored};
use super::prior::{Prior, Regression, SecondMoments};
use crate::estimator::adaptive::AdaptiveSettings;
use crate::estimator::adaptive::taste::exposure::Exposure;
use crate::estimator::adaptive::taste::incidence::{Block, Incidence};
use crate::estimator::adaptive::taste::intervals::SCALE_PRIOR;
use crate::estimator::adaptive::taste::observations::{HiddenScores, Observations};
use crate::estimator::adaptive::taste::strengths::Strengths;
use crate::numeric::Random;
use crate::numeric::dense::Table;
use crate::numeric::small::{Matrix, Vector, ZERO_MATRIX};
use crate::progress::{Cancelled, Progress};

/// In the first sweeps the factors are still noise, so ratings stay at the centres of their intervals.
const PLAIN_SWEEPS: usize = 2;
/// Only ratings move the noise from here: an order looks the same at any scale.
const FIRST_NOISE: f32 = 0.6;
const FIRST_BIAS_VARIANCE: f32 = 0.1;
/// The share of the noise that lasts between one person's comparisons.
const MIN_LASTING: f32 = 0.25;
const MAX_LASTING: f32 = 0.7;
/// Perfectly consistent or wholly tied data would otherwise drive the noise to zero.
const MIN_NOISE: f32 = 0.02;

/// The size of the regression for a short history's prior, and how often one user may be in it.
const SHORT_ROWS: usize = 8192;
const MAX_REPEATS: usize = 8;
const USER_BIAS_VARIANCE: f32 = 0.08;

pub struct Training<'a> {
    pub incidence: &'a Incidence<'a>,
    /// One for each member of `incidence`, as is `chosen`.
    pub people: &'a [Observations<'a>],
    /// The items that each has rated or ranked.
    pub chosen: &'a [&'a [u32]],
    pub exposure: &'a Exposure,
}

#[derive(Clone, Copy)]
struct ItemSums {
    moments: Moments,
    scored: Scored,
}

/// One user after their update.
struct Updated {
    mean: Vector,
    /// Both are multiplied by the user's influence.
    weighted_targets: Vec<f32>,
    weights: Option<Vec<f32>>,
    squared_error: f32,
}

pub struct Fit<'a> {
    factors: Factors,
    users: Vec<Vector>,
    item_moments: Vec<MomentRow>,
    item_prior: Prior,
    incidence: &'a Incidence<'a>,
    people: &'a [Observations<'a>],
    chosen: &'a [&'a [u32]],
    exposure: &'a Exposure,
    seed: u64,
    user_regression: Regression,
    item_features: Table,
    /// The items that somebody has. The others' posteriors equal the prior, so they do not update it.
    known: Vec<u32>,
    item_regression: Regression,
    done: usize,
    sweeps: usize,
}

impl<'a> Fit<'a> {
    pub fn new(training: Training<'a>, strengths: &Strengths, settings: &AdaptiveSettings) -> Self {
        let Training { incidence, people, chosen, exposure } = training;
        let user_features = Table::from_rows(people.len(), exposure.dims() + 1, |member, features| {
            features.copy_from_slice(&exposure.user_features(chosen[member]));
        });
        let item_features = exposure.item_features(&incidence.item_counts);
        let mut random = Random::keyed(&[settings.seed, 1]);
        // A lone game says nothing of taste, so an item that is only in those starts with none.
        let mut shows_taste = vec![false; incidence.item_counts.len()];
        for own in people.iter().filter(|own| own.items.len() > 2 || own.are_ratings()) {
            own.items.iter().for_each(|&item| shows_taste[item as usize] = true);
        }
        // The factors start along the leading axes of exposure, which saves more than half of the sweeps.
        let start = |(item, &strength): (usize, &f64)| {
            Vector::from_fn(|at| match at {
                BIAS => strength as f32 * FIRST_NOISE.sqrt(),
                _ if !shows_taste[item] => 0.0,
                _ => 0.1 * item_features.row(item).get(at + 2).unwrap_or(&0.0) + 0.03 * random.normal() as f32,
            })
        };
        let items: Vec<Vector> = strengths.means.iter().enumerate().map(start).collect();
        let bias_variance = strengths.variance.map_or(FIRST_BIAS_VARIANCE, |variance| variance as f32 * FIRST_NOISE);
        let known: Vec<u32> = (0..).zip(&incidence.item_counts).filter(|own| *own.1 > 0).map(|own| own.0).collect();
        let copy_row = |at: usize, row: &mut [f32]| row.copy_from_slice(item_features.row(known[at] as usize));
        Self {
            item_moments: items.iter().map(|item| MomentRow::of(item, &ZERO_MATRIX)).collect(),
            factors: Factors {
                noise: FIRST_NOISE,
                lasting: strengths.lasting.clamp(MIN_LASTING, MAX_LASTING),
                item_covariances: ItemCovariances::pool(&incidence.item_counts, |_| ZERO_MATRIX),
                items,
                user_prior: Prior::initial(user_features.width, 1.0, FIRST_BIAS_VARIANCE),
                short_priors: Vec::new(),
                any_item: Posterior::zeroed(),
                anyone: Posterior::zeroed(),
            },
            users: vec![Vector::default(); people.len()],
            item_prior: Prior::initial(item_features.width, 0.3 / FACTORS as f32, bias_variance),
            incidence,
            people,
            chosen,
            exposure,
            seed: settings.seed,
            user_regression: Regression::new(user_features, 1.0),
            item_regression: Regression::new(Table::from_rows(known.len(), item_features.width, copy_row), 1.0),
            item_features,
            known,
            done: 0,
            sweeps: settings.sweeps,
        }
    }

    /// The factors after the sweeps so far.
    pub fn factors(&self) -> &Factors {
        &self.factors
    }

    pub fn hidden_scores(&self, member: usize) -> HiddenScores {
        self.factors.hidden_scores(&self.users[member], &self.people[member])
    }

    pub fn finish(self) -> Factors {
        Factors { items: Factors::widened_items(&self.factors.halved_items()), ..self.factors }
    }

    /// Runs `count` sweeps, in which the items weigh each member by their entry of `influences`.
    pub fn sweep(&mut self, count: usize, influences: &[f32], progress: &dyn Progress) -> Result<(), Cancelled> {
        let blocks = &self.incidence.blocks;
        let mut sums = Vec::new();
        let mut user_moments = Vec::new();
        let entries =
            self.people.iter().zip(influences).map(|(own, &influence)| own.items.len() as f64 * f64::from(influence));
        let entries: f64 = entries.sum();
        let sweep_count = if entries > 0.0 { count } else { 0 };
        for sweep in 0..sweep_count {
            let mut user_second = SecondMoments::new();
            let mut item_second = SecondMoments::new();
            let mut squared_error = 0.0;
            sums.clear();
            sums.resize(self.item_features.rows(), ItemSums { moments: Moments::zeroed(), scored: Scored::default() });
            for (at, block) in blocks.iter().enumerate() {
                progress.report(
                    "fitting the factors",
                    (self.done * blocks.len() + at) as u64,
                    (self.sweeps * blocks.len()) as u64,
                )?;
                squared_error +=
                    self.update_users(block, &influences[block.members.clone()], &mut user_moments, &mut sums);
                user_second.add(&user_moments, &(0..block.members.len() as u32).collect::<Vec<_>>());
            }
            self.factors.noise = ((squared_error / entries) as f32).max(MIN_NOISE);
            if sweep + 1 == count {
                self.factors.item_covariances = self.item_covariances(&sums);
            }
            self.update_items(&sums);
            item_second.add(&self.item_moments, &self.known);
            let known_means: Vec<Vector> = self.known.iter().map(|&item| self.factors.items[item as usize]).collect();
            self.item_prior = self.item_regression.fit(&known_means, &item_second);
            self.factors.user_prior = self.user_regression.fit(&self.users, &user_second);
            (self.factors.anyone.mean, self.factors.anyone.covariance) = user_second.pooled(&self.users);
            (self.factors.any_item.mean, self.factors.any_item.covariance) = item_second.pooled(&known_means);
            self.done += 1;
            if sweep + 1 == count {
                let covariance = user_second.mean_covariance(&self.users);
                self.factors.short_priors = SHORT_LENGTHS.map(|length| self.short_prior(length, &covariance)).into();
            }
        }
        Ok(())
    }

    /// The prior of someone who has shown only `length` items so far. It regresses the users' factors, whose own
    /// covariance is on average `covariance`, on the exposure of so many of their items.
    fn short_prior(&self, length: usize, covariance: &Matrix) -> Prior {
        let users = self.users.len();
        let rows = SHORT_ROWS.min(MAX_REPEATS * self.users.len());
        let member = |row: usize| row * users / rows;
        let features = Table::from_rows(rows, self.exposure.dims() + 1, |row, features| {
            let mut random = Random::keyed(&[self.seed, 8, row as u64]);
            let chosen = self.chosen[member(row)];
            // One from each of equal runs, so that none comes twice.
            let count = length.min(chosen.len());
            let size = chosen.len();
            let pick =
                |run: usize| chosen[run * size / count + random.below((run + 1) * size / count - run * size / count)];
            features.copy_from_slice(&self.exposure.user_features(&(0..count).map(pick).collect::<Vec<_>>()));
        });
        let means: Vec<Vector> = (0..rows).map(|row| self.users[member(row)]).collect();
        let mut covariance = *covariance;
        // A new user is still measured mostly on everyone's scale, on which some people are more generous than others.
        covariance[BIAS][BIAS] += USER_BIAS_VARIANCE * (SCALE_PRIOR / (SCALE_PRIOR + length as f64)).powi(2) as f32;
        Regression::new(features, (rows as f64 / users as f64).max(1.0))
            .fit(&means, &SecondMoments::of(&means, &covariance))
    }

    fn update_user(&self, member: usize, influence: f32, moments: &mut MomentRow) -> Updated {
        let factors = &self.factors;
        let person = &self.people[member];
        let is_plain = self.done < PLAIN_SWEEPS && person.are_ratings();
        let scores = if is_plain { factors.first_scores(person) } else { self.hidden_scores(member) };
        let mut items = Moments::zeroed();
        let mut weighted_targets = scores.weighted_targets();
        items.add(&self.item_moments, &person.items, scores.weights.as_deref());
        let scored = factors.scored(&person.items, &weighted_targets);
        let evidence = Evidence::new(&items, &scored);
        let covariance = evidence.covariance(factors.noise, &factors.user_prior.precision);
        let prior_information = factors.user_prior.information(self.user_regression.features.row(member));
        let mean = evidence.mean(factors.noise, &covariance, &prior_information);
        *moments = MomentRow::of(&mean, &covariance);

        let squared_error = if person.are_ratings() {
            let squares = if is_plain { weighted_targets.iter().map(|y| y * y).sum() } else { scores.squares() };
            // Σ E[(y − b)²], and what the user's vector adds to that.
            squares - 2.0 * scored.by_bias() + items.bias_squared() + evidence.squared_error(&mean, &covariance)
        } else {
            factors.noise * person.items.len() as f32
        };
        let mut weights = scores.weights;
        if influence != 1.0 {
            let weights = weights.get_or_insert_with(|| vec![1.0; person.items.len()]);
            weights.iter_mut().chain(&mut weighted_targets).for_each(|value| *value *= influence);
        }
        Updated { mean, weighted_targets, weights, squared_error: influence * squared_error }
    }

    /// Updates a block's users and adds them to their items' sums. Returns their expected squared error.
    fn update_users(
        &mut self,
        block: &Block,
        influences: &[f32],
        moments: &mut Vec<MomentRow>,
        sums: &mut [ItemSums],
    ) -> f64 {
        moments.resize(block.members.len(), MomentRow::zeroed());
        let members = block.members.clone().into_par_iter().zip(influences).zip(moments.par_iter_mut());
        let update = |((member, &influence), moments)| self.update_user(member, influence, moments);
        let updated: Vec<Updated> = members.with_max_len(16).map(update).collect();

        let means = &mut self.users[block.members.clone()];
        let mut targets = Vec::new();
        let mut weights = Vec::new();
        for (mean, own) in means.iter_mut().zip(&updated) {
            *mean = own.mean;
            if let Some(own) = &own.weights {
                weights.resize(targets.len(), 1.0);
                weights.extend(own);
            }
            targets.extend(&own.weighted_targets);
        }
        let is_weighted = !weights.is_empty();
        weights.resize(if is_weighted { targets.len() } else { 0 }, 1.0);
        block.for_each_item(sums, 1, |sums, raters, slots| {
            let of_item = |values: &[f32]| -> Vec<f32> { slots.iter().map(|&slot| values[slot as usize]).collect() };
            sums[0].moments.add(moments, raters, is_weighted.then(|| of_item(&weights)).as_deref());
            sums[0].scored.add(means, raters, &of_item(&targets));
        });
        updated.iter().map(|own| f64::from(own.squared_error)).sum()
    }

    fn update_items(&mut self, sums: &[ItemSums]) {
        let noise = self.factors.noise;
        let prior = &self.item_prior;
        let items = self.factors.items.par_iter_mut().zip(&mut self.item_moments).zip(sums).enumerate();
        items.for_each(|(item, ((mean, moments), sums))| {
            let evidence = Evidence::new(&sums.moments, &sums.scored);
            let covariance = evidence.covariance(noise, &prior.precision);
            *mean = evidence.mean(noise, &covariance, &prior.information(self.item_features.row(item)));
            *moments = MomentRow::of(mean, &covariance);
        });
    }

    fn item_covariances(&self, sums: &[ItemSums]) -> ItemCovariances {
        ItemCovariances::pool(&self.incidence.item_counts, |item| {
            Evidence::new(&sums[item].moments, &sums[item].scored)
                .covariance(self.factors.noise, &self.item_prior.precision)
        })
    }
}
