//! The fitted model answering for one person, with no refit.

use std::sync::LazyLock;

use super::model::Adaptive;
use super::orderings::{Query, check_bandwidth};
use super::picks::StandIns;
use super::taste::NewItems;
use crate::estimator::{Augmentation, Estimator, EstimatorError, Levels, ListQuery, Probability, Recommendation};
use crate::ranking::{Ordering, Person};

static NO_NEWCOMERS: LazyLock<StandIns> = LazyLock::new(StandIns::default);

pub struct View<'a> {
    model: &'a Adaptive,
    bandwidth: Option<f64>,
    newcomers: &'a StandIns,
}

impl Adaptive {
    /// The estimator at a bandwidth, or at the configured one.
    pub fn view(&self, bandwidth: Option<f64>) -> Result<View<'_>, EstimatorError> {
        bandwidth.map_or(Ok(()), check_bandwidth)?;
        Ok(View { model: self, bandwidth, newcomers: &NO_NEWCOMERS })
    }
}

impl<'a> View<'a> {
    /// Lets lists and forecasts hold items that are newer than the model.
    pub fn with_newcomers(self, newcomers: &'a StandIns) -> Self {
        Self { newcomers, ..self }
    }

    fn new_items(&self) -> NewItems<'a> {
        [self.model.picks.stand_ins(), self.newcomers]
    }
}

impl Estimator for View<'_> {
    fn recommend(&self, person: &Person, query: &ListQuery) -> Result<Vec<Recommendation>, EstimatorError> {
        Ok(self.model.list(person, query, self.newcomers))
    }

    fn predict(&self, person: &Person, items: &[u32], levels: &Levels) -> Result<Vec<Vec<f64>>, EstimatorError> {
        Ok(self.model.orderings()?.predict(person, items, levels, self.new_items()))
    }

    fn augment(&self, person: &Person, items: &[u32]) -> Result<Vec<Augmentation>, EstimatorError> {
        Ok(self.model.orderings()?.augment(person, items, self.new_items()))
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
            self.new_items(),
        )
    }
}
