//! Fits one person's factors with the items held fixed.

use super::exposure::Exposure;
use super::factors::{BIAS, Factors, Posterior, regressor};
use super::intervals::OwnScale;
use super::neighbours::OwnResiduals;
use super::observations::{HiddenScores, Observations, Preference};
use crate::dataset::Scale;
use crate::numeric::normal;
use crate::numeric::small::{self, Vector};
use crate::ranking::Person;

/// A ranking says nothing of how good its items are as a whole. Against this many items of the prior's, a long one
/// still shows where the person's middle lies.
const MIDDLE_PRIOR: f32 = 15.0;

/// A hidden score as a normal variable.
#[derive(Clone, Copy)]
pub struct Forecast {
    pub mean: f64,
    pub deviation: f64,
}

#[derive(Clone, Copy)]
pub struct FoldIn<'a> {
    pub factors: &'a Factors,
    pub exposure: &'a Exposure,
    pub scale: &'a Scale,
}

pub struct FoldedUser<'a> {
    pub factors: &'a Factors,
    pub person: &'a Person,
    pub observations: Observations<'a>,
    pub posterior: Posterior,
    pub scores: HiddenScores,
}

impl<'a> FoldIn<'a> {
    pub fn own_scale(&self, person: &'a Person) -> OwnScale<'a> {
        OwnScale::new(person, self.scale, self.factors.items.len())
    }

    pub fn fold_in(&self, person: &'a Person) -> FoldedUser<'a> {
        let factors = self.factors;
        let observations = Observations::new(person, person.items(), self.scale, factors.items.len());
        if observations.items.is_empty() {
            let scores = HiddenScores::default();
            return FoldedUser { factors, person, observations, posterior: factors.anyone, scores };
        }
        let chosen = person.chosen_items();
        let (mut posterior, mut scores) =
            factors.fold_in(&observations, &self.exposure.user_features(&chosen), chosen.len());
        if let Preference::Ranking(ranking) = &observations.preference {
            let total: f32 = ranking.members.iter().map(|&at| scores.score(at as usize).mean).sum();
            let shift = total / (ranking.members.len() as f32 + MIDDLE_PRIOR);
            posterior.mean[BIAS] -= shift;
            scores.fitted.iter_mut().for_each(|fitted| *fitted -= shift);
        }
        if !person.top().is_empty() {
            self.undo_selection(person, &mut posterior);
            scores = factors.hidden_scores(&posterior.mean, &observations);
        }
        FoldedUser { factors, person, observations, posterior, scores }
    }

    /// Favourites score high because they were selected, and not because the person is generous. So the posterior is
    /// conditioned on the average item scoring as it would without them.
    fn undo_selection(&self, person: &Person, posterior: &mut Posterior) {
        let without_top = self.fold_in(&person.without_top()).posterior.mean;
        let average_item = regressor(&self.factors.any_item.mean);
        let direction = small::times(&posterior.covariance, &average_item);
        let excess = average_item.dot(&posterior.mean) - average_item.dot(&without_top);
        posterior.mean = posterior.mean.plus(-excess / average_item.dot(&direction), &direction);
    }
}

impl FoldedUser<'_> {
    pub fn own_residuals(&self) -> OwnResiduals {
        OwnResiduals::new(&self.observations.items, &self.scores.bounded_residuals(), self.factors.items.len())
    }

    /// The position among the person's items of one that they have compared, and have neither rated nor ranked.
    pub fn only_compared(&self, item: u32) -> Option<usize> {
        if self.person.comparisons.is_empty() || self.person.has_ranked(item) {
            return None;
        }
        self.observations.items.binary_search(&item).ok()
    }

    /// The person's tie groups, best first, as positions among their items.
    pub fn group_positions(&self) -> Vec<Vec<usize>> {
        let position = |item: &u32| self.observations.items.partition_point(|other| other < item);
        self.person.groups().iter().map(|group| group.iter().map(position).collect()).collect()
    }

    /// The expected score of an item with this vector, before the residual neighbours adjust it.
    pub fn expected_score(&self, item: u32, vector: &Vector) -> f32 {
        match self.only_compared(item) {
            Some(at) => self.scores.lasting(at).mean,
            None => vector.dot(&regressor(&self.posterior.mean)) + self.posterior.mean[BIAS],
        }
    }

    /// The variance of the fitted score that comes from not knowing the item's factors.
    pub fn item_uncertainty(&self, item: u32) -> f32 {
        small::quadratic(self.factors.covariance(item), &regressor(&self.posterior.mean)).max(0.0)
    }

    /// The variance of the fitted score that comes from not knowing the person's factors, for an item with this vector.
    pub fn user_uncertainty(&self, vector: &Vector) -> f32 {
        small::quadratic(&self.posterior.covariance, &regressor(vector)).max(0.0)
    }

    /// The whole variance of the fitted score.
    pub fn uncertainty(&self, item: u32, vector: &Vector) -> f32 {
        self.user_uncertainty(vector) + self.item_uncertainty(item)
    }

    /// From the factors alone, with the common noise.
    pub fn forecast(&self, item: u32) -> Forecast {
        let vector = self.factors.vector(item);
        Forecast::new(self.expected_score(item, vector), self.uncertainty(item, vector) + self.factors.noise)
    }
}

impl Forecast {
    pub fn new(mean: f32, variance: f32) -> Self {
        Self { mean: mean.into(), deviation: variance.sqrt().into() }
    }

    pub fn widened(self, variance: f64) -> Self {
        Self { deviation: (self.deviation.powi(2) + variance).sqrt(), ..self }
    }

    pub fn share_below(&self, cut: f64) -> f64 {
        normal::cdf((cut - self.mean) / self.deviation)
    }

    pub fn share_above(&self, cut: f64) -> f64 {
        normal::cdf((self.mean - cut) / self.deviation)
    }

    /// The masses that ascending `cuts` make, from the lowest up.
    pub fn masses(&self, cuts: &[f64]) -> Vec<f64> {
        let inner = cuts.iter().map(|cut| (cut - self.mean) / self.deviation);
        let edges: Vec<f64> = [f64::NEG_INFINITY].into_iter().chain(inner).chain([f64::INFINITY]).collect();
        edges.windows(2).map(|pair| normal::mass(pair[0], pair[1])).collect()
    }
}
