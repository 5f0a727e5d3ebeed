//! The fitted model answering for one person, with no refit.

use super::events::{self, Personal, Smoothing};
use super::{Adaptive, StandIns};
use crate::estimator::{Augmentation, Estimator, EstimatorError, Levels, ListQuery, Probability, Recommendation};
use crate::ranking::{Event, Person};

pub struct View<'a> {
    model: &'a Adaptive,
    smoothing: Smoothing,
    newcomers: Option<&'a StandIns>,
}

impl<'a> View<'a> {
    pub(super) fn new(model: &'a Adaptive, smoothing: Smoothing) -> Self {
        Self { model, smoothing, newcomers: None }
    }

    /// Lets lists and forecasts hold items that are newer than the model.
    pub fn with_newcomers(self, newcomers: &'a StandIns) -> Self {
        Self { newcomers: Some(newcomers), ..self }
    }
}

impl Estimator for View<'_> {
    fn recommend(&self, person: &Person, query: &ListQuery) -> Result<Vec<Recommendation>, EstimatorError> {
        Ok(self.model.list(person, query, self.newcomers.unwrap_or(&StandIns::default())))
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
