//! The fitted model answering for one person, with no refit.

use super::model::Adaptive;
use super::orderings::{Query, check_bandwidth};
use super::picks::{ColdItems, Context, NewIndices};
use crate::estimator::{Augmentation, Estimator, EstimatorError, Levels, ListQuery, Probability, Recommendation};
use crate::ranking::{Ordering, Person, PreferenceSource, Time};

pub struct View<'a> {
    model: &'a Adaptive,
    bandwidth: Option<f64>,
    preference: PreferenceSource,
    context: Context<'a>,
}

impl Adaptive {
    /// The estimator at a bandwidth, or at the configured one.
    pub fn view(&self, bandwidth: Option<f64>) -> Result<View<'_>, EstimatorError> {
        bandwidth.map_or(Ok(()), check_bandwidth)?;
        let context = Context { now: Time::now(), ..Context::new(self.picks.cold_start(ColdItems::none())) };
        Ok(View { model: self, bandwidth, preference: self.default_preference(), context })
    }
}

impl<'a> View<'a> {
    pub fn with_preference(self, preference: PreferenceSource) -> Self {
        Self { preference, ..self }
    }

    /// Lets lists and forecasts hold items that are newer than the model.
    pub fn with_new_items(self, new_items: &'a ColdItems) -> Self {
        Self { context: Context { cold_start: self.model.picks.cold_start(new_items), ..self.context }, ..self }
    }

    /// Lets lists hold the new items of the live layer. An item that the tables lack needs `min_users` users there.
    pub fn with_live_items(self, new_indices: &'a NewIndices, min_users: u32) -> Self {
        Self { context: Context { new_indices, min_users, ..self.context }, ..self }
    }
}

impl Estimator for View<'_> {
    fn recommend(&self, person: &Person, query: &ListQuery) -> Result<Vec<Recommendation>, EstimatorError> {
        Ok(self.model.list(person, query, self.preference, self.context))
    }

    fn predict(&self, person: &Person, items: &[u32], levels: &Levels) -> Result<Vec<Vec<f64>>, EstimatorError> {
        let person = self.model.person_by(self.preference, person);
        Ok(self.model.orderings_by(self.preference)?.predict(&person, items, levels, self.context.cold_start))
    }

    fn augment(&self, person: &Person, items: &[u32]) -> Result<Vec<Augmentation>, EstimatorError> {
        let person = self.model.person_by(self.preference, person);
        Ok(self.model.orderings_by(self.preference)?.augment(&person, items, self.context.cold_start))
    }

    fn probability(
        &self,
        person: &Person,
        orderings: &[Ordering],
        given: &[Ordering],
    ) -> Result<Probability, EstimatorError> {
        self.model.orderings_by(self.preference)?.probability(
            &self.model.person_by(self.preference, person),
            &Query { orderings, given, bandwidth: self.bandwidth },
            self.context.cold_start,
        )
    }
}
