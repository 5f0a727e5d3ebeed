//! Fits one person's taste with the items held fixed.

use super::exposure::Exposure;
use super::factors::{BIAS, Factors, Posterior, regressor};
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
    pub fn fold_in(&self, person: &'a Person) -> FoldedUser<'a> {
        let (factors, observations) = (self.factors, Observations::new(person, person.items(), self.scale));
        if observations.items.is_empty() {
            return FoldedUser {
                factors,
                person,
                observations,
                posterior: factors.anyone,
                scores: HiddenScores::default(),
            };
        }
        let (mut posterior, mut scores) =
            factors.fold_in(&observations, &self.exposure.user_features(person.items()), person.len());
        if let Preference::Ranking(ranking) = &observations.preference {
            let total: f32 = ranking.members.iter().map(|&at| scores.score(at as usize).mean).sum();
            let shift = total / (ranking.members.len() as f32 + MIDDLE_PRIOR);
            posterior.mean[BIAS] -= shift;
            scores.fitted.iter_mut().for_each(|fitted| *fitted -= shift);
        }
        FoldedUser { factors, person, observations, posterior, scores }
    }
}

impl FoldedUser<'_> {
    pub fn own_residuals(&self) -> OwnResiduals {
        OwnResiduals::new(&self.observations.items, &self.scores.bounded_residuals(), self.factors.items.len())
    }

    /// The position among the person's items of one that they have compared, and have neither rated nor ranked.
    pub fn only_compared(&self, item: u32) -> Option<usize> {
        let may_be = self.observations.items.len() > self.person.len() && self.person.value_of(item).is_none();
        may_be.then(|| self.observations.items.binary_search(&item).ok())?
    }

    /// Of an item with this vector, before neighbours.
    pub fn expected_score(&self, item: u32, vector: &Vector) -> f32 {
        match self.only_compared(item) {
            Some(at) => self.scores.lasting(at).mean,
            None => vector.dot(&regressor(&self.posterior.mean)) + self.posterior.mean[BIAS],
        }
    }

    /// The variance is that of the person, plus that of the item, plus the noise.
    pub fn deviation(&self, item: u32, vector: &Vector) -> f64 {
        let of_person = small::quadratic(&self.posterior.covariance, &regressor(vector));
        let of_item = small::quadratic(self.factors.covariance(item), &regressor(&self.posterior.mean));
        (of_person.max(0.0) + of_item.max(0.0) + self.factors.noise).sqrt().into()
    }

    /// Before neighbours.
    pub fn forecast(&self, item: u32) -> Forecast {
        let vector = self.factors.vector(item);
        Forecast { mean: self.expected_score(item, vector).into(), deviation: self.deviation(item, vector) }
    }
}

impl Forecast {
    /// That the score is above 0, the middle of the person's scale.
    pub fn liking(&self) -> f64 {
        normal::cdf(self.mean / self.deviation)
    }

    /// The masses that ascending `cuts` make, from the lowest up.
    pub fn masses(&self, cuts: &[f64]) -> Vec<f64> {
        let inner = cuts.iter().map(|cut| (cut - self.mean) / self.deviation);
        let edges: Vec<f64> = [f64::NEG_INFINITY].into_iter().chain(inner).chain([f64::INFINITY]).collect();
        edges.windows(2).map(|pair| normal::mass(pair[0], pair[1])).collect()
    }
}
