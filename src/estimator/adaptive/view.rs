//! The fitted model answering for one person, with no refit.

use super::model::Adaptive;
use super::orderings::{Query, check_bandwidth};
use super::picks::{ColdItems, ColdStart};
use crate::estimator::{Augmentation, Estimator, EstimatorError, Levels, ListQuery, Probability, Recommendation};
use crate::ranking::{Ordering, Person};

pub struct View<'a> {
    model: &'a Adaptive,
    bandwidth: Option<f64>,
    cold_start: ColdStart<'a>,
}

impl Adaptive {
    /// The estimator at a bandwidth, or at the configured one.
    pub fn view(&self, bandwidth: Option<f64>) -> Result<View<'_>, EstimatorError> {
        bandwidth.map_or(Ok(()), check_bandwidth)?;
        Ok(View { model: self, bandwidth, cold_start: self.picks.cold_start(ColdItems::none()) })
    }
}

impl<'a> View<'a> {
    /// Lets lists and forecasts hold items that are newer than the model.
    pub fn with_new_items(self, new_items: &'a ColdItems) -> Self {
        Self { cold_start: self.model.picks.cold_start(new_items), ..self }
    }
}

impl Estimator for View<'_> {
    fn recommend(&self, person: &Person, query: &ListQuery) -> Result<Vec<Recommendation>, EstimatorError> {
        Ok(self.model.list(person, query, self.cold_start))
    }

    fn predict(&self, person: &Person, items: &[u32], levels: &Levels) -> Result<Vec<Vec<f64>>, EstimatorError> {
        Ok(self.model.orderings()?.predict(person, items, levels, self.cold_start))
    }

    fn augment(&self, person: &Person, items: &[u32]) -> Result<Vec<Augmentation>, EstimatorError> {
        Ok(self.model.orderings()?.augment(person, items, self.cold_start))
    }

    fn probability(
        &self,
        person: &Person,
        orderings: &[Ordering],
        given: &[Ordering],
    ) -> Result<Probability, EstimatorError> {
        self.model.orderings()?.probability(
            person,
            &Query { orderings, given, bandwidth: self.bandwidth },
            self.cold_start,
        )
    }
}
