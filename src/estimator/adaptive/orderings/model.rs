//! The preference model, which sends each question to the population's mixture or to a person's own.

use std::io;
use std::sync::Arc;

use super::completions::{Completions, Draws, sample};
use super::enumeration::Enumeration;
use super::kernel::Kernel;
use super::mixture::Mixture;
use super::personal::Personal;
use super::population::Population;
use super::smoothing::{Smoothing, check_bandwidth};
use super::sum::probability;
use crate::binary::{Decoder, Encoder};
use crate::dataset::Dataset;
use crate::estimator::adaptive::AdaptiveSettings;
use crate::estimator::adaptive::picks::ColdStart;
use crate::estimator::adaptive::taste::{Forecaster, Taste};
use crate::estimator::{Augmentation, EstimatorError, Levels, Probability};
use crate::progress::{Cancelled, Progress};
use crate::ranking::{Ordering, Person};

/// A person's kernel only reduces the Monte Carlo noise of their draws. A wider one would hide the noise that
/// neighbouring items share.
const PERSONAL_BANDWIDTH: f64 = 0.5;

/// That all `orderings` hold, when all of `given` do.
pub struct Query<'a> {
    pub orderings: &'a [Ordering],
    pub given: &'a [Ordering],
    /// The model's own unless given.
    pub bandwidth: Option<f64>,
}

impl Query<'_> {
    /// The items that it is about, ascending.
    fn items(&self, item_count: usize) -> Vec<u32> {
        let mut items = Vec::new();
        let mut has_rest = false;
        for ordering in self.orderings.iter().chain(self.given) {
            items.extend(ordering.named());
            has_rest |= ordering.rest.is_some();
        }
        if has_rest {
            items.extend(0..item_count as u32);
        }
        items.sort_unstable();
        items.dedup();
        items
    }
}

pub struct OrderingModel {
    pub taste: Taste,
    pub population: Population,
    kernel: Kernel,
    /// `None` if the bandwidth was learned.
    configured_bandwidth: Option<f64>,
    enumeration: Option<Enumeration>,
    /// The sample of the data.
    users: Vec<u32>,
    data: Arc<Dataset>,
}

impl OrderingModel {
    /// `None` if the data has events and no stated preference.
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
        let kernel = settings.fixed_bandwidth().map(Kernel::plain);
        let users = sample(data, settings.sampled_users, settings.seed);
        Ok(Some(Self::new(data, users, taste, kernel, settings)))
    }

    /// Fits the kernel if there is none. With one, it reads only the `users`, who are the `sample`.
    fn new(
        data: &Arc<Dataset>,
        users: Vec<u32>,
        taste: Taste,
        kernel: Option<Kernel>,
        settings: &AdaptiveSettings,
    ) -> Self {
        let completions =
            Completions::new(data, &users, &taste, Draws { at_least: settings.draws, seed: settings.seed });
        let kernel = kernel.unwrap_or_else(|| Kernel::fit(data, &users, &completions, &taste));
        let population = Population::new(completions, &taste, &kernel);
        let enumeration = Enumeration::new(&population.mixture(&taste, &kernel, None));
        let configured_bandwidth = settings.fixed_bandwidth();
        Self { taste, population, kernel, configured_bandwidth, enumeration, users, data: Arc::clone(data) }
    }

    /// `data` is this model's own, without the same items.
    pub fn without(&self, is_removed: &[bool], data: &Arc<Dataset>, settings: &AdaptiveSettings) -> Self {
        let kernel = self.kernel.without(is_removed);
        Self::new(data, self.users.clone(), self.taste.without(is_removed), Some(kernel), settings)
    }

    pub fn encode(model: Option<&Self>, out: &mut Encoder) -> io::Result<()> {
        out.optional(model, |model, out| {
            model.taste.encode(out)?;
            model.kernel.encode(out)
        })
    }

    pub fn decode(data: &Arc<Dataset>, settings: &AdaptiveSettings, source: &mut Decoder) -> io::Result<Option<Self>> {
        source.optional(|source| {
            let users = sample(data, settings.sampled_users, settings.seed);
            Ok(Self::new(data, users, Taste::decode(source)?, Some(Kernel::decode(source)?), settings))
        })
    }

    /// The users that it was fitted to or loaded with.
    pub fn data(&self) -> &Arc<Dataset> {
        &self.data
    }

    /// All of the `data` that `decode` needs.
    pub fn sampled_data(&self) -> Dataset {
        self.data.sample(&self.users)
    }

    /// How many users the population is made of.
    pub fn sampled_users(&self) -> usize {
        self.users.len()
    }

    /// Other completions of the same users, for an analysis that needs more of them.
    pub fn redraw(&self, draws: Draws) -> Population {
        Population::new(Completions::new(&self.data, &self.users, &self.taste, draws), &self.taste, &self.kernel)
    }

    /// Completions as Plackett-Luce components, at a bandwidth or under the model's own kernel.
    pub fn mixture<'a>(
        &'a self,
        population: &'a Population,
        bandwidth: Option<f64>,
    ) -> Result<impl Mixture + 'a, EstimatorError> {
        bandwidth.map_or(Ok(()), check_bandwidth)?;
        Ok(population.mixture(&self.taste, &self.kernel, bandwidth))
    }

    /// In a small catalogue, the complete orders of a person who has no scores and no favourites to say more.
    fn conditioned(&self, person: &Person) -> Option<Enumeration> {
        let enumeration = self.enumeration.as_ref()?;
        let says_more = Levels::are_scores(&self.taste.shared.scale, person) || !person.top().is_empty();
        (person.has_order() && !says_more).then(|| enumeration.given(person))
    }

    pub fn forecaster<'a>(&'a self, person: &'a Person, cold_start: ColdStart<'a>) -> Forecaster<'a> {
        let likings = self.conditioned(person).map(|orders| orders.likings());
        self.taste.forecaster(person, cold_start).with_likings(likings.unwrap_or_default())
    }

    /// In a small catalogue, replaces the `answers` for all but those that are newer than the model.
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

    pub fn predict(&self, person: &Person, items: &[u32], levels: &Levels, cold_start: ColdStart) -> Vec<Vec<f64>> {
        let answers = self.taste.forecaster(person, cold_start).predict(items, levels);
        self.refine(person, items, answers, |orders, item| orders.predict(&person.groups(), item, levels))
    }

    pub fn augment(&self, person: &Person, items: &[u32], cold_start: ColdStart) -> Vec<Augmentation> {
        let answers = self.taste.forecaster(person, cold_start).augment(items);
        self.refine(person, items, answers, |orders, item| orders.augment(&person.groups(), item))
    }

    pub fn probability(
        &self,
        person: &Person,
        query: &Query,
        cold_start: ColdStart,
    ) -> Result<Probability, EstimatorError> {
        let Query { orderings, given, bandwidth } = *query;
        if !person.has_order() {
            return probability(&self.mixture(&self.population, bandwidth)?, orderings, given);
        }
        bandwidth.map_or(Ok(()), check_bandwidth)?;
        if (bandwidth.is_none() || bandwidth == self.configured_bandwidth)
            && let Some(orders) = self.conditioned(person)
        {
            return orders.probability(orderings, given);
        }
        let bandwidth = bandwidth.or(self.configured_bandwidth).unwrap_or(PERSONAL_BANDWIDTH);
        let personal = Personal::new(
            self.taste.forecaster(person, cold_start),
            Smoothing::new(bandwidth, &self.taste.factors),
            &query.items(self.taste.factors.items.len()),
        );
        probability(&personal, orderings, given)
    }
}
