//! The forecast of one person's hidden score for any item, with its neighbours and its own noise.

use super::factors::{BIAS, regressor};
use super::fold_in::{FoldedUser, Forecast};
use super::intervals::{OwnScale, hidden_score};
use super::model::Taste;
use super::neighbours::OwnResiduals;
use super::outcomes::{Cuts, Outcomes};
use super::tiers::Tiers;
use crate::estimator::adaptive::picks::ColdStart;
use crate::estimator::{Augmentation, Levels};
use crate::numeric::gather::dot_rows;
use crate::numeric::normal;
use crate::numeric::simd::prefetch;
use crate::numeric::small::{self, Vector};

/// A cold item follows the residual neighbours of this many of its content neighbours.
const FOLLOWED_CONTENT_NEIGHBOURS: usize = 4;

pub struct Forecaster<'a> {
    pub taste: &'a Taste,
    pub folded: FoldedUser<'a>,
    own: OwnResiduals,
    /// Every known item's `liking`, where that is known more exactly than the factors have it.
    likings: Vec<f64>,
    pub cuts: Cuts,
    cold_start: ColdStart<'a>,
}

impl<'a> Forecaster<'a> {
    pub(super) fn new(taste: &'a Taste, folded: FoldedUser<'a>, cold_start: ColdStart<'a>) -> Self {
        Self { taste, own: folded.own_residuals(), folded, likings: Vec::new(), cuts: Cuts::MEDIAN, cold_start }
    }

    pub fn with_likings(self, likings: Vec<f64>) -> Self {
        Self { likings, ..self }
    }

    /// A person with a ranking has no scores of their own, so everyone's say where the outcomes lie.
    pub fn with_outcomes(self, outcomes: Outcomes) -> Self {
        let everyone = &self.taste.shared.scale;
        let cuts = if Levels::are_scores(everyone, self.folded.person) {
            let own = self.own_scale();
            outcomes.cuts(|score| own.shares(score).1)
        } else {
            outcomes.cuts(|score| everyone.shares(score).1)
        };
        Self { cuts, ..self }
    }

    fn neighbour_shift(&self, item: u32) -> f32 {
        if self.folded.observations.items.is_empty() {
            0.0
        } else {
            self.taste.response.shift(self.taste.neighbours.sums(item, &self.own))
        }
    }

    /// An item's vector. That of a cold item is moved towards those of its content neighbours.
    pub fn vector(&self, item: u32) -> Vector {
        let factors = self.folded.factors;
        let own = factors.vector(item);
        let mut vector = *own;
        for &(known, weight) in self.cold_start.neighbours(item) {
            vector = vector.plus(weight, factors.vector(known)).plus(-weight, own);
        }
        vector
    }

    fn expected_with(&self, item: u32, vector: &Vector) -> f32 {
        let nearest = self.cold_start.neighbours(item).iter().take(FOLLOWED_CONTENT_NEIGHBOURS);
        let by_content: f32 = nearest.map(|&(known, weight)| weight * self.neighbour_shift(known)).sum();
        self.folded.expected_score(item, vector)
            + self.neighbour_shift(item)
            + by_content
            + self.taste.noises.of(item).mean
    }

    pub fn expected_score(&self, item: u32) -> f32 {
        self.expected_with(item, &self.vector(item))
    }

    /// `chance_above`, or `None` if a cheap upper bound on it already fails `enough`,
    /// which must be monotonic. Uncertainty about the person and the item only draws a chance towards a half.
    pub fn chance_above_if(
        &self,
        item: u32,
        cut: f64,
        enough: impl FnOnce(f64) -> bool,
    ) -> Option<(f64, Option<Forecast>)> {
        if let Some(&liking) = self.likings.get(item as usize) {
            return enough(liking + 1e-6).then_some((liking, None));
        }
        let vector = self.vector(item);
        let mean = self.expected_with(item, &vector);
        let noise = self.taste.noises.of(item).variance;
        let bound = if f64::from(mean) > cut { Forecast::new(mean, noise).share_above(cut) } else { 0.5 };
        if !enough(bound + 1e-6) {
            return None;
        }
        let forecast = Forecast::new(mean, self.folded.uncertainty(item, &vector) + noise);
        Some((forecast.share_above(cut), Some(forecast)))
    }

    /// Prefetches what a forecast of the item will read.
    pub fn prefetch(&self, item: u32) {
        prefetch(&self.folded.factors.vector(item).0);
        self.taste.neighbours.prefetch(item);
    }

    /// That the item's hidden score is above `cut`, with the forecast that gave it. The exact `likings` stand for any
    /// cut, and need none.
    pub fn chance_above(&self, item: u32, cut: f64) -> (f64, Option<Forecast>) {
        if let Some(&liking) = self.likings.get(item as usize) {
            return (liking, None);
        }
        let forecast = self.forecast(item);
        (forecast.share_above(cut), Some(forecast))
    }

    /// `p_like`: that the item is in the person's upper half, or that they go beyond a look at it.
    pub fn liking(&self, item: u32) -> f64 {
        self.chance_above(item, self.cuts.liked_above).0
    }

    pub fn forecast(&self, item: u32) -> Forecast {
        let vector = self.vector(item);
        let variance = self.folded.uncertainty(item, &vector) + self.taste.noises.of(item).variance;
        Forecast::new(self.expected_with(item, &vector), variance)
    }

    /// The variance that the `forecast` would still have if the person's factors were known.
    pub fn variance_given_factors(&self, item: u32) -> f32 {
        self.folded.item_uncertainty(item) + self.taste.noises.of(item).variance
    }

    /// What each of the person's own items adds, to first order, to the logarithm of `liking`.
    pub fn influences(&self, item: u32) -> Vec<(u32, f64)> {
        let FoldedUser { factors, posterior, scores, observations, .. } = &self.folded;
        let forecast = self.forecast(item);
        let own = &observations.items;
        let residuals = scores.bounded_residuals();
        // Only taste counts here: a generous bias says nothing about this item in particular.
        let mut reach = small::times(&posterior.covariance, &regressor(&self.vector(item)));
        reach[BIAS] = 0.0;
        let mut shifts = dot_rows(small::flat(&factors.items), own, &reach.0);
        for (at, shift) in shifts.iter_mut().enumerate() {
            let usual = factors.items[own[at] as usize][BIAS] + posterior.mean[BIAS];
            *shift *= (scores.fitted[at] + residuals[at] - usual) / factors.noise;
        }
        let per_residual = self.taste.response.slope(self.taste.neighbours.sums(item, &self.own));
        for (other, strength) in self.taste.neighbours.of(item) {
            own.binary_search(&other).into_iter().for_each(|at| shifts[at] += per_residual * strength * residuals[at]);
        }
        let standing = ((forecast.mean - self.cuts.liked_above) / forecast.deviation).max(-30.0);
        let per_shift = normal::pdf(standing) / normal::cdf(standing) / forecast.deviation;
        own.iter().zip(shifts).map(|(&item, shift)| (item, f64::from(shift) * per_shift)).collect()
    }

    fn own_scale(&self) -> OwnScale<'a> {
        OwnScale::new(self.folded.person, &self.taste.shared.scale, self.folded.factors.items.len())
    }

    pub fn tiers(&self) -> Tiers {
        Tiers::of(&self.folded, &self.own_scale())
    }

    /// Each item's distribution over `levels`.
    pub fn predict(&self, items: &[u32], levels: &Levels) -> Vec<Vec<f64>> {
        let (cuts, variance): (Vec<f64>, _) = if levels.are_ranks() {
            let Tiers { tiers, variance } = self.tiers();
            let above_the_worst = &tiers[tiers.len().saturating_sub(levels.len() - 1)..];
            (above_the_worst.iter().map(|tier| tier.low).collect(), variance / 2.0)
        } else {
            let scale = self.own_scale();
            (levels.ceilings().iter().map(|&ceiling| hidden_score(scale.shares(ceiling).1)).collect(), 0.0)
        };
        items.iter().map(|&item| levels.in_label_order(self.forecast(item).widened(variance).masses(&cuts))).collect()
    }

    /// Where each item falls among the person's `listed_groups`.
    pub fn augment(&self, items: &[u32]) -> Vec<Augmentation> {
        let person = self.folded.person;
        let tiers = self.tiers();
        let mut cuts = tiers.gap_cuts();
        if !person.top().is_empty() {
            cuts.drain(..cuts.len() - 2 * person.top().len());
        }
        let place = |&item: &u32| {
            let mut masses = tiers.relative(self.forecast(item)).masses(&cuts);
            if person.has_ranked(item) {
                // They rated it, and left it out of their favourites.
                masses.fill(0.0);
                masses[0] = 1.0;
            }
            let every_other = |skip: usize| masses.iter().rev().skip(skip).step_by(2).copied().collect();
            Augmentation { gaps: every_other(0), among: every_other(1) }
        };
        items.iter().map(place).collect()
    }
}
