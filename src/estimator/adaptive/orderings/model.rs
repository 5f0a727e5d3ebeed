//! Everything that is known of order, and which part of it answers a question about a person.

use std::io;
use std::sync::Arc;

use super::enumeration::Enumeration;
use super::mixture::Mixture;
use super::personal::Personal;
use super::population::{Draws, Population, sample};
use super::smoothing::{Smoothing, check_bandwidth};
use super::sum::probability;
use crate::binary::{Decoder, Encoder};
use crate::dataset::Dataset;
use crate::estimator::adaptive::AdaptiveSettings;
use crate::estimator::adaptive::taste::{Forecaster, NewItems, Taste};
use crate::estimator::{Augmentation, EstimatorError, Levels, Probability};
use crate::progress::{Cancelled, Progress};
use crate::ranking::{Ordering, Person};

/// That all `orderings` hold, when all of `given` do.
pub struct Query<'a> {
    pub orderings: &'a [Ordering],
    pub given: &'a [Ordering],
    /// The configured one unless given.
    pub bandwidth: Option<f64>,
}

pub struct OrderingModel {
    pub taste: Taste,
    pub population: Population,
    /// At the configured bandwidth.
    smoothing: Smoothing,
    enumeration: Option<Enumeration>,
    /// The sample of the data.
    users: Vec<u32>,
    data: Arc<Dataset>,
}

impl OrderingModel {
    /// `None` if the data has events and no order.
    pub fn fit(
        data: &Arc<Dataset>,
        settings: &AdaptiveSettings,
        progress: &dyn Progress,
    ) -> Result<Option<Self>, Cancelled> {
        if !data.has_order() && data.event_count() > 0 {
            return Ok(None);
        }
        let taste = Taste::fit(data, settings, progress)?;
        progress.report("completing rankings", 0, 1)?;
        Ok(Some(Self::new(data, taste, settings)))
    }

    /// Of `data`, it reads only the users of the `sample`.
    fn new(data: &Arc<Dataset>, taste: Taste, settings: &AdaptiveSettings) -> Self {
        let users = sample(data, settings.sampled_users, settings.seed);
        let population = Population::new(data, &users, &taste, Draws { at_least: settings.draws, seed: settings.seed });
        let (smoothing, people) =
            (Smoothing::new(settings.bandwidth, &taste.factors), users.iter().map(|&user| data.person(user)));
        let enumeration = Enumeration::new(&population.smoothed(&taste.factors, smoothing), people);
        Self { taste, population, smoothing, enumeration, users, data: Arc::clone(data) }
    }

    pub fn encode(orders: Option<&Self>, out: &mut Encoder) -> io::Result<()> {
        out.value(u8::from(orders.is_some()))?;
        orders.map_or(Ok(()), |orders| orders.taste.encode(out))
    }

    pub fn decode(data: &Arc<Dataset>, settings: &AdaptiveSettings, source: &mut Decoder) -> io::Result<Option<Self>> {
        (source.value::<u8>()? == 1).then(|| Ok(Self::new(data, Taste::decode(source)?, settings))).transpose()
    }

    /// Other completions of the same users, for an analysis that needs more of them.
    pub fn redraw(&self, draws: Draws) -> Population {
        Population::new(&self.data, &self.users, &self.taste, draws)
    }

    fn smoothing(&self, bandwidth: Option<f64>) -> Result<Smoothing, EstimatorError> {
        bandwidth
            .map_or(Ok(self.smoothing), |own| check_bandwidth(own).map(|()| Smoothing::new(own, &self.taste.factors)))
    }

    /// Completions as Plackett-Luce components, at a bandwidth or at the configured one.
    pub fn mixture<'a>(
        &'a self,
        population: &'a Population,
        bandwidth: Option<f64>,
    ) -> Result<impl Mixture + 'a, EstimatorError> {
        Ok(population.smoothed(&self.taste.factors, self.smoothing(bandwidth)?))
    }

    /// On a handful of items, the orders of a person who has given one and has no scores to say more.
    fn conditioned(&self, person: &Person) -> Option<Enumeration> {
        let has_only_order = person.has_order() && !Levels::are_scores(&self.taste.shared.scale, person);
        self.enumeration.as_ref().filter(|_| has_only_order).map(|enumeration| enumeration.given(person))
    }

    pub fn forecaster<'a>(&'a self, person: &'a Person, new: NewItems<'a>) -> Forecaster<'a> {
        let likings = self.conditioned(person).map(|orders| orders.likings());
        self.taste.forecaster(person).with_stand_ins(new).with_likings(likings.unwrap_or_default())
    }

    /// On a handful of items, replaces the `answers` for all but those that are newer than the model.
    fn refine<T: Clone>(
        &self,
        person: &Person,
        items: &[u32],
        mut answers: Vec<T>,
        exact: impl Fn(&Enumeration, u32) -> T,
    ) -> Vec<T> {
        if let Some(orders) = self.conditioned(person) {
            // A request may name the same few items thousands of times.
            let mut found = vec![None; self.taste.factors.items.len()];
            for (answer, &item) in answers.iter_mut().zip(items) {
                if let Some(found) = found.get_mut(item as usize) {
                    answer.clone_from(found.get_or_insert_with(|| exact(&orders, item)));
                }
            }
        }
        answers
    }

    pub fn predict(&self, person: &Person, items: &[u32], levels: &Levels, new: NewItems) -> Vec<Vec<f64>> {
        let answers = self.taste.forecaster(person).with_stand_ins(new).predict(items, levels);
        self.refine(person, items, answers, |orders, item| orders.predict(&person.groups(), item, levels))
    }

    pub fn augment(&self, person: &Person, items: &[u32], new: NewItems) -> Vec<Augmentation> {
        let answers = self.taste.forecaster(person).with_stand_ins(new).augment(items);
        self.refine(person, items, answers, |orders, item| orders.augment(&person.groups(), item))
    }

    pub fn probability(&self, person: &Person, query: &Query, new: NewItems) -> Result<Probability, EstimatorError> {
        let (Query { orderings, given, .. }, smoothing) = (query, self.smoothing(query.bandwidth)?);
        if !person.has_order() {
            return probability(&self.population.smoothed(&self.taste.factors, smoothing), orderings, given);
        }
        match (smoothing == self.smoothing).then(|| self.conditioned(person)).flatten() {
            Some(orders) => orders.probability(orderings, given),
            None => probability(
                &Personal::new(self.taste.forecaster(person).with_stand_ins(new), smoothing),
                orderings,
                given,
            ),
        }
    }
}
