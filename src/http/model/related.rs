//! The items that go with one item, as GET /items/{id}/similar and POST /recommend both list them.

use std::collections::HashMap;

use serde::Serialize;
use utoipa::ToSchema;

use super::filters::{Filters, ascending};
use crate::engine::Listing;
use crate::estimator::adaptive::{PairCounts, Relation};
use crate::estimator::{Estimator, EstimatorError, ListQuery, Reason, Recommendation};
use crate::http::Problem;
use crate::numeric::select::{descending_key, largest};
use crate::ranking::Person;

/// A person reorders this many of the nearest items, and the others follow as they were.
const MAX_REORDERED: usize = 1000;
/// The range of the factor by which a person changes a similarity. It is 1 where they are like everybody.
const MIN_FACTOR: f64 = 0.4;
const MAX_FACTOR: f64 = 2.0 - MIN_FACTOR;

/// The plain counts of an entry and the item that was asked about.
#[derive(Default, Serialize, ToSchema)]
pub struct Counts {
    /// For `together` and `next`: how many users had both in one basket or session, or this one afterwards. This and
    /// the next two are left out where the entry comes only from a new item's text.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub support: Option<u32>,
    /// `support` as a share of the users of the item that was asked about.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub probability: Option<f64>,
    /// `probability` over the share of all users who have this item.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub lift: Option<f64>,
}

/// Every item's similarity to one.
pub struct Related<'a> {
    listing: &'a Listing,
    item: u32,
    relation: Relation,
    /// NaN is no relation at all.
    similarities: Vec<f32>,
}

/// The `count` highest scores that are not NaN, in no set order.
fn highest(scores: &[f32], count: usize) -> Vec<u32> {
    let mut items = largest(&scores.iter().map(|score| score.max(f32::MIN)).collect::<Vec<_>>(), count);
    items.retain(|&item| !scores[item as usize].is_nan());
    items
}

/// The first `count` items by their scores that pass the filters.
fn first_allowed(listing: &Listing, scores: &[f32], filters: &Filters, count: usize) -> Vec<u32> {
    let mut reach = count.saturating_mul(4).saturating_add(64);
    loop {
        let mut items = highest(scores, reach);
        let is_all = items.len() < reach;
        items.retain(|&item| filters.allow(listing, item));
        items.sort_unstable_by_key(|&item| descending_key(scores[item as usize], item));
        let kept = filters.varied(listing, items.into_iter(), count);
        if kept.len() == count || is_all {
            return kept;
        }
        reach = reach.saturating_mul(16);
    }
}

/// What a person's list says of each of `items` that it may hold.
fn entries_for(
    estimator: &dyn Estimator,
    person: &Person,
    items: &[u32],
    query: &ListQuery,
) -> Result<HashMap<u32, Recommendation>, EstimatorError> {
    let query = ListQuery { count: items.len(), candidates: Some(items), allowed: &|_| true, ..*query };
    Ok(estimator.recommend(person, &query)?.into_iter().map(|entry| (entry.item, entry)).collect())
}

impl<'a> Related<'a> {
    pub fn new(listing: &'a Listing, item: u32, relation: Relation) -> Result<Self, Problem> {
        let Some(similarities) = listing.model().adaptive.relatives(item, relation, listing.new_items()) else {
            let detail = "`by=next` needs events in time order, and the data has none; `by=together` works without";
            return Err(Problem::unprocessable("no_order", detail).at("by"));
        };
        Ok(Self { listing, item, relation, similarities })
    }

    /// The first `count` that pass the filters, the nearest first.
    pub fn nearest(&self, filters: &Filters, count: usize) -> Vec<u32> {
        first_allowed(self.listing, &self.similarities, filters, count)
    }

    pub fn similarity(&self, other: u32) -> f32 {
        self.similarities[other as usize]
    }

    pub fn counts(&self, other: u32) -> Counts {
        let counts: Option<PairCounts> = self.listing.model().adaptive.pair_counts(self.item, other, self.relation);
        Counts {
            support: counts.map(|counts| counts.support),
            probability: counts.map(|counts| counts.probability),
            lift: counts.map(|counts| counts.lift),
        }
    }

    /// Each similarity times a bounded factor, which rises with the item's score in the person's own list over its
    /// score in everybody's. An item that their list may not hold gets NaN. No filter changes these.
    fn scores_for(
        &self,
        estimator: &dyn Estimator,
        person: &Person,
        query: &ListQuery,
    ) -> Result<Vec<f32>, EstimatorError> {
        let own = person.items().iter().chain(person.top()).chain(person.comparisons.iter().flatten().flatten());
        let own = own.copied().chain(person.history.actions.iter().map(|action| action.item));
        let is_related = |item: &u32| self.similarities.get(*item as usize).is_some_and(|score| !score.is_nan());
        let items = ascending(own.filter(is_related).chain(highest(&self.similarities, MAX_REORDERED)));
        let query = ListQuery { explain: false, ..*query };
        let theirs = entries_for(estimator, person, &items, &query)?;
        let everybodys = entries_for(estimator, &Person::default(), &items, &query)?;

        let scaled = |similarity: f32, factor: f64| similarity * if similarity > 0.0 { factor as f32 } else { 1.0 };
        let mut scores: Vec<f32> = self.similarities.iter().map(|&similarity| scaled(similarity, MIN_FACTOR)).collect();
        for item in items {
            let usual = everybodys.get(&item).map_or(0.0, |entry| entry.score);
            scores[item as usize] = theirs.get(&item).map_or(f32::NAN, |entry| {
                let share = entry.score / (entry.score + usual).max(f64::MIN_POSITIVE);
                scaled(self.similarities[item as usize], MIN_FACTOR + (MAX_FACTOR - MIN_FACTOR) * share)
            });
        }
        Ok(scores)
    }

    /// The related items as a list of `query.count`. For nobody in particular, its order is that of `nearest`.
    pub fn list(
        &self,
        estimator: &dyn Estimator,
        person: &Person,
        filters: &Filters,
        query: &ListQuery,
    ) -> Result<Vec<Recommendation>, EstimatorError> {
        let personal = if person.is_anonymous() && person.history.actions.is_empty() {
            None
        } else {
            Some(self.scores_for(estimator, person, query)?)
        };
        let scores = personal.as_ref().unwrap_or(&self.similarities);
        let items = first_allowed(self.listing, scores, filters, query.count);
        let mut entries = entries_for(estimator, person, &ascending(items.iter().copied()), query)?;
        let reason = Some(if self.relation == Relation::Next { Reason::OftenNext } else { Reason::Similar });
        let entry = |item: u32| {
            entries.remove(&item).map(|entry| Recommendation { score: scores[item as usize].into(), reason, ..entry })
        };
        Ok(items.into_iter().filter_map(entry).collect())
    }
}
