//! Variational Bayes for the taste model. It has no learning rate, and learns its own priors and noise.
//!
//! A sweep streams the users block by block into per-item sums, so no user's covariance outlives its block.

use bytemuck::Zeroable;
use rayon::prelude::*;

use super::covariances::ItemCovariances;
use super::moments::{MomentRow, Moments, OFFSET, Scored, TASTES};
use super::prior::{Prior, Regression, SecondMoments, to_dense, to_small};
use super::{Evidence, Factors, plain_scores};
use crate::estimator::adaptive::AdaptiveSettings;
use crate::estimator::adaptive::taste::incidence::{Block, Incidence};
use crate::estimator::adaptive::taste::intervals::Bounds;
use crate::numeric::Random;
use crate::numeric::dense::{self, Table};
use crate::numeric::small::{self, Matrix, ORDER, Vector, ZERO_MATRIX};
use crate::progress::{Cancelled, Progress};

/// Until the vectors mean something, hidden scores stay at the centres of their intervals.
const PLAIN_SWEEPS: usize = 2;
/// Perfectly consistent or wholly tied data would otherwise drive the noise to zero.
const LEAST_NOISE: f32 = 0.02;

#[derive(Clone, Copy)]
struct ItemSums {
    moments: Moments,
    scored: Scored,
}

struct Fit<'a> {
    taste: Factors,
    item_moments: Vec<MomentRow>,
    item_prior: Prior,
    incidence: &'a Incidence<'a>,
    bounds: &'a [Bounds],
    users: Regression,
    item_features: &'a Table,
}

impl Factors {
    /// `bounds` and `user_features` have a row for each member of `incidence`.
    pub fn fit(
        incidence: &Incidence,
        bounds: &[Bounds],
        (user_features, item_features): (Table, &Table),
        settings: &AdaptiveSettings,
        progress: &dyn Progress,
    ) -> Result<Self, Cancelled> {
        let mut fit = Fit::new(incidence, bounds, user_features, item_features, settings.seed);
        let ratings = incidence.ratings();
        if ratings == 0 {
            return Ok(fit.taste);
        }
        // An item that nobody ranked only repeats the prior, and has no say in it.
        let ranked: Vec<u32> =
            (0..item_features.rows() as u32).filter(|&item| incidence.item_counts[item as usize] > 0).collect();
        let copy_row = |at: usize, row: &mut [f32]| row.copy_from_slice(item_features.row(ranked[at] as usize));
        let items = Regression::new(Table::from_rows(ranked.len(), item_features.width, copy_row));
        let mut sums = Vec::new();
        let mut user_moments = Vec::new();
        let steps = (settings.sweeps * incidence.blocks.len()) as u64;

        for sweep in 0..settings.sweeps {
            let (mut user_second, mut item_second, mut squares) = (SecondMoments::new(), SecondMoments::new(), 0.0);
            sums.clear();
            sums.resize(item_features.rows(), ItemSums { moments: Moments::zeroed(), scored: Scored::default() });
            for (at, block) in incidence.blocks.iter().enumerate() {
                progress.report("learning tastes", (sweep * incidence.blocks.len() + at) as u64, steps)?;
                squares += fit.update_users(block, sweep < PLAIN_SWEEPS, &mut user_moments, &mut sums);
                user_second.add(&user_moments, &(0..block.members.len() as u32).collect::<Vec<_>>());
            }
            let is_last = sweep + 1 == settings.sweeps;
            if is_last {
                fit.taste.item_covariances = fit.item_covariances(&sums);
            }
            squares += fit.update_items(&sums);
            item_second.add(&fit.item_moments, &ranked);
            let ranked_means: Vec<Vector> = ranked.iter().map(|&item| fit.taste.items[item as usize]).collect();
            fit.item_prior = items.fit(&ranked_means, &item_second);
            fit.taste.user_prior = fit.users.fit(&fit.taste.users, &user_second);
            fit.taste.noise = ((squares / ratings as f64) as f32).max(LEAST_NOISE);
            if is_last {
                fit.taste.kernel = fit.kernel(&user_second);
            }
        }
        Ok(fit.taste)
    }
}

impl<'a> Fit<'a> {
    fn new(
        incidence: &'a Incidence,
        bounds: &'a [Bounds],
        user_features: Table,
        item_features: &'a Table,
        seed: u64,
    ) -> Self {
        let mut random = Random::keyed(&[seed, 1]);
        let start = |&count: &u32| {
            Vector::from_fn(|at| if at == OFFSET || count == 0 { 0.0 } else { 0.1 * random.normal() as f32 })
        };
        let items: Vec<Vector> = incidence.item_counts.iter().map(start).collect();
        let user_prior = Prior::initial(user_features.width, 1.0);
        let item_moments = items.iter().map(|item| MomentRow::of(item, &ZERO_MATRIX)).collect();
        let taste = Factors {
            noise: 0.6,
            item_covariances: ItemCovariances::pool(&incidence.item_counts, |_| ZERO_MATRIX),
            items,
            users: vec![Vector::default(); incidence.rows.len()],
            kernel: user_prior.precision,
            user_prior,
        };
        let item_prior = Prior::initial(item_features.width, 0.3 / TASTES as f32);
        Self {
            taste,
            item_moments,
            item_prior,
            incidence,
            bounds,
            users: Regression::new(user_features),
            item_features,
        }
    }

    /// Updates a block's users and adds them to their items' sums. Returns the sum of E[score²].
    fn update_users(&mut self, block: &Block, plain: bool, moments: &mut Vec<MomentRow>, sums: &mut [ItemSums]) -> f64 {
        let taste = &self.taste;
        moments.resize(block.members.len(), MomentRow::zeroed());
        let update = |(member, moments): (usize, &mut MomentRow)| {
            let (items, bounds) = (self.incidence.rows[member], &self.bounds[member]);
            let (scores, variances) = if plain {
                (plain_scores(bounds), Vec::new())
            } else {
                taste.hidden_scores(&taste.users[member], items, bounds)
            };
            let evidence = Evidence::new(&Moments::sum(&self.item_moments, items), &taste.scored(items, &scores));
            let covariance = evidence.covariance(taste.noise, &taste.user_prior.precision);
            let mean = evidence.mean(taste.noise, &covariance, &taste.user_prior.pull(self.users.features.row(member)));
            *moments = MomentRow::of(&mean, &covariance);
            let squares = scores.iter().map(|score| score * score).sum::<f32>() + variances.iter().sum::<f32>();
            (mean, (scores, f64::from(squares)))
        };
        let members = block.members.clone().into_par_iter().zip(moments.par_iter_mut());
        let (means, found): (Vec<Vector>, Vec<_>) = members.with_max_len(16).map(update).unzip();
        let (scores, squares): (Vec<Vec<f32>>, Vec<f64>) = found.into_iter().unzip();
        let scores = scores.concat();
        block.for_each_item(sums, 1, |sums, raters, slots| {
            let own: Vec<f32> = slots.iter().map(|&slot| scores[slot as usize]).collect();
            sums[0].moments.add(moments, raters);
            sums[0].scored.add(&means, raters, &own);
        });
        self.taste.users[block.members.clone()].copy_from_slice(&means);
        squares.iter().sum()
    }

    /// Returns what the fitted values add to the sum of E[score²] to make it the expected squared error.
    fn update_items(&mut self, sums: &[ItemSums]) -> f64 {
        let (noise, prior) = (self.taste.noise, &self.item_prior);
        let items = self.taste.items.par_iter_mut().zip(&mut self.item_moments).zip(sums).enumerate();
        let errors = items.map(|(item, ((mean, moments), sums))| {
            let evidence = Evidence::new(&sums.moments, &sums.scored);
            let mut second = evidence.covariance(noise, &prior.precision);
            *mean = evidence.mean(noise, &second, &prior.pull(self.item_features.row(item)));
            *moments = MomentRow::of(mean, &second);
            small::add_outer(&mut second, 1.0, mean);
            let fitted_squares: f32 = evidence.precision.iter().zip(&second).map(|(a, b)| a.dot(b)).sum();
            let offsets = sums.moments.offset_squared() - 2.0 * sums.scored.by_offset();
            f64::from(fitted_squares) - 2.0 * f64::from(mean.dot(&evidence.pull)) + f64::from(offsets)
        });
        errors.collect::<Vec<f64>>().iter().sum()
    }

    fn item_covariances(&self, sums: &[ItemSums]) -> ItemCovariances {
        ItemCovariances::pool(&self.incidence.item_counts, |item| {
            Evidence::new(&sums[item].moments, &sums[item].scored)
                .covariance(self.taste.noise, &self.item_prior.precision)
        })
    }

    /// The kernel's covariance lies half-way between the prior's and that of an average user's posterior.
    fn kernel(&self, user_second: &SecondMoments) -> Matrix {
        let means = Table { width: Vector::default().len(), values: small::flat(&self.taste.users).to_vec() };
        let doubt = (&user_second.0 - means.gram().view((0, 0), (ORDER, ORDER))) / means.rows() as f64;
        let spread = dense::inverse(to_dense(&self.taste.user_prior.precision));
        to_small(&dense::inverse((spread + doubt) / 2.0))
    }
}
