//! The fitted model answering for one person, with no refit.

use super::events::{self, Personal, Smoothing};
use super::{Adaptive, lists};
use crate::estimator::{Augmentation, Estimator, EstimatorError, Levels, ListQuery, Probability, Recommendation};
use crate::ranking::{Event, Person};

pub struct View<'a> {
    model: &'a Adaptive,
    smoothing: Smoothing,
}

impl<'a> View<'a> {
    pub(super) fn new(model: &'a Adaptive, smoothing: Smoothing) -> Self {
        Self { model, smoothing }
    }
}

impl Estimator for View<'_> {
    fn recommend(&self, person: &Person, query: &ListQuery) -> Result<Vec<Recommendation>, EstimatorError> {
        let mut picks: Vec<f32> = self.model.data.item_counts().iter().map(|&count| count as f32 + 0.5).collect();
        if !query.include_ranked {
            person.items().iter().for_each(|&item| picks[item as usize] = 0.0);
        }
        let total = crate::numeric::gather::total(&picks).max(1e-30);
        Ok(lists::best(&self.model.taste.forecaster(person), (picks, total), person, query))
    }

    fn predict(&self, person: &Person, items: &[u32], levels: &Levels) -> Result<Vec<Vec<f64>>, EstimatorError> {
        Ok(self.model.taste.forecaster(person).predict(items, levels))
    }

    fn augment(&self, person: &Person, items: &[u32]) -> Result<Vec<Augmentation>, EstimatorError> {
        Ok(self.model.taste.forecaster(person).augment(items))
    }

    fn probability(&self, person: &Person, events: &[Event], given: &[Event]) -> Result<Probability, EstimatorError> {
        let Adaptive { taste, population, .. } = self.model;
        if person.is_empty() {
            return events::probability(&population.smoothed(&taste.factors, self.smoothing), events, given);
        }
        let placed = taste.forecaster(person);
        let mixture = Personal::new(&taste.factors, person, &placed.scale, &placed.belief, self.smoothing);
        events::probability(&mixture, events, given)
    }
}
