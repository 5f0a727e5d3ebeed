//! Each item's own noise: wide for one that divides people, and narrow for one that they agree on.
//!
//! The factors are fitted with one common noise. Afterwards each rating is forecast as if it had been left out, and an
//! item's noise is the one under which its ratings are likeliest. A prior with heavy tails keeps it at the common one
//! unless the evidence is strong.

use std::io;

use rayon::prelude::*;

use super::fold_in::{FoldIn, FoldedUser};
use super::intervals::FREE;
use super::observations::Preference;
use super::thurstone::Gaussian;
use super::tiers::Tiers;
use crate::binary::{Decoder, Encoder};
use crate::dataset::{Dataset, reset};
use crate::numeric::truncated::confine;

/// The fit reads about so many ratings for each item of the catalogue, within these bounds. Further users are passed
/// over evenly.
const RATINGS_PER_ITEM: usize = 100;
const MIN_RATINGS: usize = 400_000;
const MAX_RATINGS: usize = 2_000_000;
/// Further ratings of one item are not used.
const MAX_PER_ITEM: usize = 1024;
/// Users whose ratings are held at once, before they are laid out by item.
const BATCH: usize = 1024;
/// A shorter ranking does not show where its cuts lie.
const MIN_RANKED: usize = 5;
/// A cut further out than this stands for the end of the scale.
const END: f64 = 4.0;
/// Student's t prior on the log of an item's deviation over the common one.
const PRIOR_SCALE: f32 = 0.1;
const PRIOR_DEGREES: f32 = 3.0;
const MIN_LOG_RATIO: f32 = -1.0;
const MAX_LOG_RATIO: f32 = 2.5;
/// The most that one rating is taken to have decided of its own fitted value, through its user and through its item.
/// Items share their covariances, so theirs is known only roughly.
const MAX_USER_LEVERAGE: f32 = 0.98;
const MAX_ITEM_LEVERAGE: f32 = 0.5;
const MAX_STEPS: usize = 12;
const MAX_STEP: f32 = 0.5;
const MIN_STEP: f32 = 0.005;

/// What each item adds to its fitted score.
pub struct ItemNoises {
    /// The mean and the variance.
    items: Vec<[f32; 2]>,
    common: f32,
}

/// One rating, against a forecast that did not see it.
#[derive(Clone, Copy)]
struct LeftOut {
    /// The ends of its interval, less the mean of the forecast.
    low: f32,
    high: f32,
    /// The variance of the forecast without the noise.
    uncertainty: f32,
}

fn left_out(fold_in: &FoldIn, folded: &FoldedUser, is_wanted: impl Fn(u32) -> bool) -> Vec<(u32, LeftOut)> {
    let person = folded.person;
    let is_ranking = !matches!(folded.observations.preference, Preference::Intervals(_));
    if is_ranking && person.len() < MIN_RANKED {
        return Vec::new();
    }
    let tiers = Tiers::of(folded, &fold_in.own_scale(person)).tiers;
    let noise = folded.factors.noise;
    let mut ratings = Vec::with_capacity(person.len());
    for (tier, members) in tiers.iter().zip(folded.group_positions().iter().rev()) {
        for &at in members {
            let item = folded.observations.items[at];
            if !is_wanted(item) {
                continue;
            }
            let on_user = (folded.user_uncertainty(folded.factors.vector(item)) / noise).min(MAX_USER_LEVERAGE);
            let on_item = (folded.item_uncertainty(item) / noise).min(MAX_ITEM_LEVERAGE);
            let odds = on_user / (1.0 - on_user) + on_item / (1.0 - on_item);
            let mean = folded.scores.fitted[at] - odds * folded.scores.residuals[at];
            // An end of the scale is open, however wide the noise.
            let low = if tier.low < -END { -FREE } else { tier.low as f32 - mean };
            let high = if tier.high > END { FREE } else { tier.high as f32 - mean };
            ratings.push((item, LeftOut { low, high, uncertainty: odds * noise }));
        }
    }
    ratings
}

/// The mean and the variance of one item's noise, by Fisher scoring on the likelihood of its ratings' intervals.
fn fit_item(ratings: &[LeftOut], common: f32) -> [f32; 2] {
    let mut mean = 0.0;
    let mut log_ratio = 0.0f32;
    for _ in 0..MAX_STEPS {
        let variance = common * (2.0 * log_ratio).exp();
        let scales: Vec<f32> = ratings.iter().map(|rating| (variance + rating.uncertainty).sqrt().recip()).collect();
        let standardised =
            |(rating, scale): (&LeftOut, &f32)| ((rating.low - mean) * scale, (rating.high - mean) * scale);
        let (low, high): (Vec<f32>, Vec<f32>) = ratings.iter().zip(&scales).map(standardised).unzip();
        let mut means = vec![0.0; ratings.len()];
        let variances = confine(&low, &high, 1.0, &mut means);

        // The item's bias already fits the common noise, so the mean is free only as far as the noise differs.
        let mut mean_information = ((variance.sqrt() - common.sqrt()).powi(2) + 1e-4).recip();
        let mut mean_gradient = -mean * mean_information;
        let mut ratio_information = (PRIOR_DEGREES + 1.0) / (PRIOR_DEGREES * PRIOR_SCALE.powi(2) + log_ratio.powi(2));
        let mut ratio_gradient = -log_ratio * ratio_information;
        for ((z, z_variance), scale) in means.into_iter().zip(variances).zip(scales) {
            mean_gradient += z * scale;
            mean_information += (1.0 - z_variance) * scale * scale;
            let gradient = (z * z + z_variance - 1.0) * variance * scale * scale;
            ratio_gradient += gradient;
            ratio_information += gradient * gradient;
        }
        let step = (ratio_gradient / ratio_information).clamp(-MAX_STEP, MAX_STEP);
        log_ratio = (log_ratio + step).clamp(MIN_LOG_RATIO, MAX_LOG_RATIO);
        mean += (mean_gradient / mean_information).clamp(-MAX_STEP, MAX_STEP);
        if step.abs() < MIN_STEP {
            break;
        }
    }
    [mean, common * (2.0 * log_ratio).exp()]
}

impl ItemNoises {
    pub fn fit(fold_in: &FoldIn, data: &Dataset, members: &[u32]) -> Self {
        let common = fold_in.factors.noise;
        let budget = (RATINGS_PER_ITEM * data.item_count()).clamp(MIN_RATINGS, MAX_RATINGS);
        let stride = data.rating_count().div_ceil(budget).max(1);
        let users: Vec<u32> = members.iter().copied().step_by(stride).collect();
        let mut by_item: Vec<Vec<LeftOut>> = vec![Vec::new(); data.item_count()];
        for batch in users.chunks(BATCH) {
            let of_user = |&user: &u32| {
                let is_wanted = |item: u32| by_item[item as usize].len() < MAX_PER_ITEM;
                if !data.row(user).items.iter().any(|&item| is_wanted(item)) {
                    return Vec::new();
                }
                left_out(fold_in, &fold_in.fold_in(&data.person(user).without_top()), is_wanted)
            };
            for (item, rating) in batch.par_iter().map(of_user).collect::<Vec<_>>().into_iter().flatten() {
                by_item[item as usize].push(rating);
            }
        }
        Self { items: by_item.par_iter().map(|ratings| fit_item(ratings, common)).collect(), common }
    }

    /// An item that is newer than the model has the common noise.
    pub fn of(&self, item: u32) -> Gaussian {
        let [mean, variance] = self.items.get(item as usize).copied().unwrap_or([0.0, self.common]);
        Gaussian { mean, variance }
    }

    pub fn without(&self, is_removed: &[bool]) -> Self {
        Self { items: reset(&self.items, is_removed, [0.0, self.common]), common: self.common }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(&self.items)?;
        out.value(self.common)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self { items: source.array()?, common: source.value()? })
    }
}
