//! One person, folded: the forecast of their hidden score for any item, neighbours included.

use super::factors::{BIAS, regressor};
use super::fold_in::{FoldedUser, Forecast};
use super::intervals::{OwnScale, hidden_score};
use super::neighbours::{Neighbours, OwnResiduals, Response};
use super::tiers::Tiers;
use crate::dataset::Scale;
use crate::estimator::adaptive::picks::StandIns;
use crate::estimator::{Augmentation, Levels};
use crate::numeric::gather::dot_rows;
use crate::numeric::normal;
use crate::numeric::simd::prefetch;
use crate::numeric::small::{self, Vector};

/// A new item follows the neighbours of this many of the items that stand in for it.
const LINKED_LENDERS: usize = 4;

pub struct Forecaster<'a> {
    pub folded: FoldedUser<'a>,
    scale: &'a Scale,
    neighbours: &'a Neighbours,
    response: Response,
    own: OwnResiduals,
    /// Every known item's `liking`, where that is known more exactly than the factors have it.
    likings: Vec<f64>,
    stand_ins: Option<NewItems<'a>>,
}

/// What stands in for the model's items that have little data, and for items that are newer than the model.
pub type NewItems<'a> = [&'a StandIns; 2];

impl<'a> Forecaster<'a> {
    pub(super) fn new(
        folded: FoldedUser<'a>,
        scale: &'a Scale,
        neighbours: &'a Neighbours,
        response: Response,
    ) -> Self {
        Self { own: folded.own_residuals(), folded, scale, neighbours, response, likings: Vec::new(), stand_ins: None }
    }

    pub fn with_likings(self, likings: Vec<f64>) -> Self {
        Self { likings, ..self }
    }

    pub fn with_stand_ins(self, stand_ins: NewItems<'a>) -> Self {
        Self { stand_ins: Some(stand_ins), ..self }
    }

    fn neighbour_shift(&self, item: u32) -> f32 {
        if self.folded.observations.items.is_empty() {
            0.0
        } else {
            self.response.shift(self.neighbours.sums(item, &self.own))
        }
    }

    fn mix(&self, item: u32) -> Option<&'a [(u32, f32)]> {
        Some(self.stand_ins?.iter().find_map(|own| own.mix(item))?)
    }

    /// An item's vector, of which a new item borrows part from those that stand in for it.
    pub fn vector(&self, item: u32) -> Vector {
        let (factors, own) = (self.folded.factors, self.folded.factors.vector(item));
        let borrow =
            |sum: Vector, &(known, weight): &(u32, f32)| sum.plus(weight, factors.vector(known)).plus(-weight, own);
        self.mix(item).unwrap_or_default().iter().fold(*own, borrow)
    }

    fn expected_with(&self, item: u32, vector: &Vector) -> f32 {
        let lenders = self.mix(item).unwrap_or_default().iter().take(LINKED_LENDERS);
        let borrowed: f32 = lenders.map(|&(known, weight)| weight * self.neighbour_shift(known)).sum();
        self.folded.expected_score(item, vector) + self.neighbour_shift(item) + borrowed
    }

    pub fn expected_score(&self, item: u32) -> f32 {
        self.expected_with(item, &self.vector(item))
    }

    /// `liking`, unless a cheaper bound shows that it is not `enough`, which must hold of every greater value too.
    /// Uncertainty about the person and the item only draws a liking towards a half.
    pub fn liking_if(&self, item: u32, enough: impl FnOnce(f64) -> bool) -> Option<f64> {
        if let Some(&liking) = self.likings.get(item as usize) {
            return enough(liking + 1e-6).then_some(liking);
        }
        let vector = self.vector(item);
        let mean = self.expected_with(item, &vector);
        let most = if mean > 0.0 { normal::cdf(f64::from(mean / self.folded.factors.deviation())) } else { 0.5 };
        enough(most + 1e-6)
            .then(|| Forecast { mean: mean.into(), deviation: self.folded.deviation(item, &vector) }.liking())
    }

    /// Asks for what a forecast of the item will read.
    pub fn prefetch(&self, item: u32) {
        prefetch(&self.folded.factors.vector(item).0);
        self.neighbours.prefetch(item);
    }

    /// `p_like`: that the item is in the person's upper half.
    pub fn liking(&self, item: u32) -> f64 {
        self.likings.get(item as usize).copied().unwrap_or_else(|| self.forecast(item).liking())
    }

    pub fn forecast(&self, item: u32) -> Forecast {
        let vector = self.vector(item);
        Forecast { mean: self.expected_with(item, &vector).into(), deviation: self.folded.deviation(item, &vector) }
    }

    /// What each of the person's own items adds, to first order, to the logarithm of `liking`.
    pub fn influences(&self, item: u32) -> Vec<(u32, f64)> {
        let (FoldedUser { factors, posterior, scores, observations, .. }, forecast) =
            (&self.folded, self.forecast(item));
        let (own, residuals) = (&observations.items, scores.bounded_residuals());
        // Only taste counts here: a generous bias says nothing about this item in particular.
        let mut reach = small::times(&posterior.covariance, &regressor(&self.vector(item)));
        reach[BIAS] = 0.0;
        let mut shifts = dot_rows(small::flat(&factors.items), own, &reach.0);
        for (at, shift) in shifts.iter_mut().enumerate() {
            let usual = factors.items[own[at] as usize][BIAS] + posterior.mean[BIAS];
            *shift *= (scores.fitted[at] + residuals[at] - usual) / factors.noise;
        }
        let sums = self.neighbours.sums(item, &self.own);
        let per_residual = self.response.gain / (1.0 + self.response.damping * sums.strength);
        for (other, strength) in self.neighbours.of(item) {
            own.binary_search(&other).into_iter().for_each(|at| shifts[at] += per_residual * strength * residuals[at]);
        }
        let standing = (forecast.mean / forecast.deviation).max(-30.0);
        let per_shift = normal::pdf(standing) / normal::cdf(standing) / forecast.deviation;
        own.iter().zip(shifts).map(|(&item, shift)| (item, f64::from(shift) * per_shift)).collect()
    }

    pub fn tiers(&self) -> Tiers {
        Tiers::of(&self.folded, &OwnScale::new(self.folded.person, self.scale))
    }

    /// Each item's distribution over `levels`.
    pub fn predict(&self, items: &[u32], levels: &Levels) -> Vec<Vec<f64>> {
        let (cuts, variance): (Vec<f64>, _) = if levels.are_ranks() {
            let Tiers { tiers, variance } = self.tiers();
            (tiers.iter().take(levels.ceilings().len()).map(|tier| tier.high).collect(), variance / 2.0)
        } else {
            let scale = OwnScale::new(self.folded.person, self.scale);
            (levels.ceilings().iter().map(|&ceiling| hidden_score(scale.shares(ceiling).1)).collect(), 0.0)
        };
        items.iter().map(|&item| levels.in_label_order(widened(self.forecast(item), variance).masses(&cuts))).collect()
    }

    /// Where each item falls among the person's tie groups.
    pub fn augment(&self, items: &[u32]) -> Vec<Augmentation> {
        let Tiers { tiers, variance } = self.tiers();
        let cuts: Vec<f64> = tiers.iter().flat_map(|tier| [tier.worst, tier.best]).collect();
        let alternate = |masses: &[f64], skip: usize| masses.iter().rev().skip(skip).step_by(2).copied().collect();
        let split = |masses: Vec<f64>| Augmentation { gaps: alternate(&masses, 0), among: alternate(&masses, 1) };
        items.iter().map(|&item| split(widened(self.forecast(item), variance).masses(&cuts))).collect()
    }
}

/// The forecast relative to a cut that is itself uncertain.
fn widened(forecast: Forecast, variance: f64) -> Forecast {
    Forecast { deviation: (forecast.deviation.powi(2) + variance).sqrt(), ..forecast }
}
