//! One person, placed: the forecast of their hidden score for any item.

use super::factors::{Factors, OFFSET, regressor};
use super::intervals::{OwnScale, hidden_score};
use crate::estimator::{Augmentation, Levels};
use crate::numeric::gather::{dot_all, dot_rows};
use crate::numeric::normal;
use crate::numeric::small::{self, Matrix, Vector, ZERO_MATRIX};
use crate::ranking::Person;

/// What is believed of someone's taste.
#[derive(Clone)]
pub struct Belief {
    pub mean: Vector,
    pub covariance: Matrix,
}

/// A hidden score as a normal variable.
#[derive(Clone, Copy)]
struct Forecast {
    mean: f64,
    deviation: f64,
}

pub struct Forecaster<'a> {
    pub(super) factors: &'a Factors,
    pub(super) person: &'a Person,
    pub scale: OwnScale<'a>,
    pub belief: Belief,
    pub(super) scores: Vec<f32>,
}

impl Belief {
    /// Of someone about whom nothing is known: every stored user counts alike.
    pub fn of_anyone(factors: &Factors) -> Self {
        let share = (factors.users.len().max(1) as f32).recip();
        let mean = factors.users.iter().fold(Vector::default(), |mean, user| mean.plus(share, user));
        let mut covariance = small::inverse_of_sum(0.0, &ZERO_MATRIX, &factors.kernel);
        factors.users.iter().for_each(|user| small::add_outer(&mut covariance, share, &user.plus(-1.0, &mean)));
        Self { mean, covariance }
    }
}

impl Forecaster<'_> {
    fn expected_score(&self, item: u32) -> f32 {
        self.factors.items[item as usize].dot(&regressor(&self.belief.mean)) + self.belief.mean[OFFSET]
    }

    /// The expected hidden score of every item.
    pub fn expected_scores(&self) -> Vec<f32> {
        let mut scores = dot_all(small::flat(&self.factors.items), &regressor(&self.belief.mean).0);
        scores.iter_mut().for_each(|score| *score += self.belief.mean[OFFSET]);
        scores
    }

    /// No less than `liking` for an item with this expected score, as uncertainty only draws it towards a half.
    pub fn most_liking_at(&self, expected_score: f32) -> f64 {
        normal::cdf(f64::from(expected_score.max(0.0) / self.factors.deviation())) + 1e-6
    }

    /// No less than `liking`, and cheaper.
    pub fn most_liking(&self, item: u32) -> f64 {
        self.most_liking_at(self.expected_score(item))
    }

    /// `p_like`: that the item is in the person's upper half.
    pub fn liking(&self, item: u32) -> f64 {
        let forecast = self.forecast(item);
        normal::cdf(forecast.mean / forecast.deviation)
    }

    /// The variance is that of the person, plus that of the item, plus the noise.
    fn forecast(&self, item: u32) -> Forecast {
        let Self { factors, belief, .. } = self;
        let of_person = small::quadratic(&belief.covariance, &regressor(&factors.items[item as usize]));
        let of_item = small::quadratic(factors.item_covariances.of(item), &regressor(&belief.mean));
        Forecast {
            mean: self.expected_score(item).into(),
            deviation: f64::from(of_person.max(0.0) + of_item.max(0.0) + factors.noise).sqrt(),
        }
    }

    /// What each of the person's own items adds, to first order, to the logarithm of `liking`.
    pub fn influences(&self, item: u32) -> Vec<(u32, f64)> {
        let (Self { factors, belief, scores, .. }, own, forecast) = (self, self.person.items(), self.forecast(item));
        let standing = (forecast.mean / forecast.deviation).max(-30.0);
        let per_score = normal::pdf(standing) / normal::cdf(standing) / forecast.deviation;
        // Only taste counts here: a generous offset says nothing about this item in particular.
        let mut reach = small::times(&belief.covariance, &regressor(&factors.items[item as usize]));
        reach[OFFSET] = 0.0;
        let overlaps = dot_rows(small::flat(&factors.items), own, &reach.0);
        let effect = |at: usize| {
            let beyond_usual = scores[at] - factors.items[own[at] as usize][OFFSET] - belief.mean[OFFSET];
            (own[at], f64::from(overlaps[at] * beyond_usual / factors.noise) * per_score)
        };
        (0..own.len()).map(effect).collect()
    }

    /// For each item, the masses between the `shares` of the person's scale, from the lowest up.
    fn masses(&self, items: &[u32], shares: impl Iterator<Item = f64>) -> Vec<Vec<f64>> {
        let cuts: Vec<f64> = shares.map(hidden_score).collect();
        items.iter().map(|&item| self.forecast(item).masses(&cuts)).collect()
    }

    pub fn predict(&self, items: &[u32], levels: &Levels) -> Vec<Vec<f64>> {
        let masses = self.masses(items, levels.ceilings().iter().map(|&ceiling| self.scale.shares(ceiling).1));
        masses.into_iter().map(|masses| levels.in_label_order(masses)).collect()
    }

    pub fn augment(&self, items: &[u32]) -> Vec<Augmentation> {
        // A group's items sit at equal steps inside its interval; the cuts are at its worst and its best.
        let shares = self.scale.spans().flat_map(|span| {
            let (low, high) = span.shares;
            [1, span.size].map(|step| low + (high - low) * step as f64 / (span.size + 1) as f64)
        });
        let alternate = |masses: &[f64], skip: usize| masses.iter().rev().skip(skip).step_by(2).copied().collect();
        let split = |masses: Vec<f64>| Augmentation { gaps: alternate(&masses, 0), among: alternate(&masses, 1) };
        self.masses(items, shares).into_iter().map(split).collect()
    }
}

impl Forecast {
    /// The masses that ascending `cuts` make, from the lowest up.
    fn masses(&self, cuts: &[f64]) -> Vec<f64> {
        let inner = cuts.iter().map(|cut| (cut - self.mean) / self.deviation);
        let edges: Vec<f64> = [f64::NEG_INFINITY].into_iter().chain(inner).chain([f64::INFINITY]).collect();
        edges.windows(2).map(|pair| normal::mass(pair[0], pair[1])).collect()
    }
}
