//! The model of hidden scores: user offset + item offset + user · item + noise, each known up to an interval.

mod covariances;
mod fit;
mod moments;
mod prior;

use std::io;

pub use moments::{OFFSET, TASTES, regressor};

use self::covariances::ItemCovariances;
use self::moments::{Moments, Scored};
use self::prior::Prior;
use super::intervals::Bounds;
use crate::binary::{Decoder, Encoder};
use crate::numeric::gather::{add_rows, dot_rows};
use crate::numeric::small::{self, Matrix, Vector, ZERO_MATRIX};
use crate::numeric::truncated::confine;

/// How often a newcomer's scores and taste are fitted to each other.
const ROUNDS: usize = 3;

/// Few enough to stay in the nearest cache.
const ITEMS_PER_PASS: usize = 192;

pub struct Factors {
    /// The variance of a hidden score around its fitted value.
    pub noise: f32,
    pub items: Vec<Vector>,
    pub item_covariances: ItemCovariances,
    /// One for each member. Their covariances are cheaper to recompute than to keep.
    pub users: Vec<Vector>,
    user_prior: Prior,
    /// The precision of the Gaussian kernel around each stored user.
    pub kernel: Matrix,
}

/// What a person's hidden scores say about their taste, before any prior. Neither part is divided by the noise yet.
pub struct Evidence {
    precision: Matrix,
    pull: Vector,
}

/// A person's taste under the regressed prior alone.
pub struct Placement {
    pub mean: Vector,
    pub covariance: Matrix,
    /// The expected hidden score of each of their items.
    pub scores: Vec<f32>,
}

impl Evidence {
    fn new(moments: &Moments, scored: &Scored) -> Self {
        Self { precision: moments.regressor_second(), pull: scored.pull(&moments.regressor_by_offset()) }
    }

    /// The covariance of the posterior under a prior of this precision.
    pub fn covariance(&self, noise: f32, prior: &Matrix) -> Matrix {
        small::inverse_of_sum(noise.recip(), &self.precision, prior)
    }

    fn mean(&self, noise: f32, covariance: &Matrix, prior_pull: &Vector) -> Vector {
        small::times(covariance, &prior_pull.plus(noise.recip(), &self.pull))
    }
}

/// The expected hidden scores when nothing but their intervals is known.
fn plain_scores(bounds: &Bounds) -> Vec<f32> {
    let mut scores = vec![0.0; bounds.low.len()];
    confine(&bounds.low, &bounds.high, 1.0, &mut scores);
    scores
}

impl Factors {
    pub fn deviation(&self) -> f32 {
        self.noise.sqrt()
    }

    pub fn fitted(&self, user: &Vector, items: &[u32]) -> Vec<f32> {
        let mut fitted = dot_rows(small::flat(&self.items), items, &regressor(user).0);
        fitted.iter_mut().for_each(|score| *score += user[OFFSET]);
        fitted
    }

    /// The means and variances of the hidden scores of someone with this taste, given their intervals.
    pub fn hidden_scores(&self, user: &Vector, items: &[u32], bounds: &Bounds) -> (Vec<f32>, Vec<f32>) {
        let mut scores = self.fitted(user, items);
        let variances = confine(&bounds.low, &bounds.high, self.deviation(), &mut scores);
        (scores, variances)
    }

    /// The sums over `items` of E[x x'] and of E[x · offset], where x is an item's regressor.
    fn item_sums(&self, items: &[u32]) -> (Matrix, Vector) {
        let (mut second, mut total) = (ZERO_MATRIX, Vector::default());
        for items in items.chunks(ITEMS_PER_PASS) {
            let vectors: Vec<Vector> = items.iter().map(|&item| self.items[item as usize]).collect();
            small::add_outers(&mut second, &vectors);
            add_rows(small::flat(&self.items), items, None, &mut total.0);
        }
        self.item_covariances.add(items, &mut second);
        let mut by_offset = second[OFFSET];
        (by_offset[OFFSET], total[OFFSET]) = (total[OFFSET], items.len() as f32);
        second.iter_mut().zip(total.0).for_each(|(row, sum)| row[OFFSET] = sum);
        second[OFFSET] = total;
        (second, by_offset)
    }

    /// The covariance of the taste of anyone who ranked `items`.
    pub fn user_covariance(&self, items: &[u32]) -> Matrix {
        small::inverse_of_sum(self.noise.recip(), &self.item_sums(items).0, &self.user_prior.precision)
    }

    fn scored(&self, items: &[u32], scores: &[f32]) -> Scored {
        let mut scored = Scored::default();
        scored.add(&self.items, items, scores);
        scored
    }

    /// Fits one person with the items held fixed.
    pub fn place(&self, items: &[u32], bounds: &Bounds, features: &[f32]) -> Placement {
        let ((precision, by_offset), mut scores) = (self.item_sums(items), plain_scores(bounds));
        let mut evidence = Evidence { precision, pull: self.scored(items, &scores).pull(&by_offset) };
        let covariance = evidence.covariance(self.noise, &self.user_prior.precision);
        let prior_pull = self.user_prior.pull(features);
        let mut mean = evidence.mean(self.noise, &covariance, &prior_pull);
        for _ in 1..ROUNDS {
            scores = self.hidden_scores(&mean, items, bounds).0;
            evidence.pull = self.scored(items, &scores).pull(&by_offset);
            mean = evidence.mean(self.noise, &covariance, &prior_pull);
        }
        Placement { mean, covariance, scores }
    }

    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.value(self.noise)?;
        out.array(&self.items)?;
        self.item_covariances.encode(out)?;
        out.array(&self.users)?;
        out.array(&self.user_prior.slope)?;
        out.value(self.user_prior.precision)?;
        out.value(self.kernel)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        Ok(Self {
            noise: source.value()?,
            items: source.array()?,
            item_covariances: ItemCovariances::decode(source)?,
            users: source.array()?,
            user_prior: Prior { slope: source.array()?, precision: source.value()? },
            kernel: source.value()?,
        })
    }
}
