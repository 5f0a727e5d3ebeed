//! The order of a list: by `p_pick` times the utility of `p_like`, and then with a limit on any one kind of item.
//!
//! Showing someone an item that they will probably dislike has a cost, as in the paper's asymmetric loss. Without it,
//! the sequel of a film that they disliked would lead their list, since it is still their likeliest pick.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Prediction;
use super::parameters::PARAMETERS;
use super::ranker::Distribution;
use crate::estimator::adaptive::taste::Forecaster;
use crate::estimator::{Estimator, EstimatorError, ListOrder, ListQuery, Recommendation};
use crate::ranking::Person;

/// How many items ahead to prefetch a forecast's tables.
const AHEAD: usize = 2;

fn utility(p_like: f64) -> f64 {
    let zero = PARAMETERS.rerank.zero_utility;
    p_like.min(0.5 * (p_like - zero) / (0.5 - zero)).max(PARAMETERS.rerank.floor * p_like)
}

/// An item on the list. The floats are held as their bits, which order as they do from 0 up. The better is the lesser.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    score: Reverse<u64>,
    item: u32,
    p_pick: u32,
    p_like: Option<u64>,
}

/// The best items so far.
struct TopK<'a> {
    query: &'a ListQuery<'a>,
    forecaster: Option<&'a Forecaster<'a>>,
    /// The worst is on top.
    heap: BinaryHeap<Entry>,
}

impl TopK<'_> {
    fn score(&self, p_pick: f32, p_like: Option<f64>) -> f64 {
        match (self.query.order, p_like) {
            (_, None) => p_pick.into(),
            (ListOrder::Next | ListOrder::Popular, Some(p_like)) => f64::from(p_pick) * utility(p_like),
            (ListOrder::Preference, Some(p_like)) => p_like,
        }
    }

    /// No item with a lower score can join.
    fn threshold(&self) -> f64 {
        match self.heap.peek() {
            Some(worst) if self.heap.len() == self.query.count => f64::from_bits(worst.score.0),
            _ => 0.0,
        }
    }

    /// No item with a lower `p_pick` can join.
    fn min_pick(&self) -> f32 {
        match self.query.order {
            ListOrder::Preference if self.forecaster.is_some() => 0.0,
            _ => (self.threshold() / self.score(1.0, self.forecaster.map(|_| 1.0))) as f32 * (1.0 - 1e-6),
        }
    }

    fn offer(&mut self, item: u32, p_pick: f32) {
        let threshold = self.threshold();
        let can_join = |bound: Option<f64>| self.score(p_pick, bound) >= threshold && (self.query.allowed)(item);
        let p_like = match self.forecaster {
            Some(forecaster) if threshold > 0.0 => {
                let Some(p_like) = forecaster.liking_if(item, |bound| can_join(Some(bound))) else { return };
                Some(p_like)
            }
            // With no threshold yet, a filter may still save the forecast.
            _ if !can_join(None) => return,
            forecaster => forecaster.map(|forecaster| forecaster.liking(item)),
        };
        let score = Reverse(self.score(p_pick, p_like).to_bits());
        self.heap.push(Entry { score, item, p_pick: p_pick.to_bits(), p_like: p_like.map(f64::to_bits) });
        if self.heap.len() > self.query.count {
            self.heap.pop();
        }
    }

    /// Offers the likeliest first, so that most items never need their forecast.
    fn offer_all(&mut self, chances: &Distribution) {
        // The chance is the high half of one integer and the item the low half, which sorts faster than a pair.
        let key = |&(item, chance): &(u32, f32)| u64::from(chance.to_bits()) << 32 | u64::from(item);
        let mut head: Vec<u64> = chances.head.iter().map(key).collect();
        head.sort_unstable();
        head.reverse();
        for (at, &key) in head.iter().enumerate() {
            if let (Some(forecaster), Some(&coming)) = (self.forecaster, head.get(at + AHEAD)) {
                forecaster.prefetch(coming as u32);
            }
            let chance = f32::from_bits((key >> 32) as u32);
            if chance < self.min_pick() {
                break;
            }
            self.offer(key as u32, chance);
        }
        chances.visit_tail(self.min_pick(), |item, chance| {
            self.offer(item, chance);
            self.min_pick()
        });
    }
}

/// The best items first, with no reasons yet. There is a `forecaster` if the data has stated preferences.
pub fn top_k(prediction: &Prediction, forecaster: Option<&Forecaster>, query: &ListQuery) -> Vec<Recommendation> {
    let chances = &prediction.chances;
    let mut top = TopK { query, forecaster, heap: BinaryHeap::new() };
    match query.candidates {
        Some(items) => {
            for &item in items.iter().filter(|&&item| !chances.is_excluded(item)) {
                top.offer(item, chances.of(item));
            }
        }
        None => top.offer_all(chances),
    }
    let recommendation = |entry: Entry| Recommendation {
        item: entry.item,
        score: f64::from_bits(entry.score.0),
        p_pick: f32::from_bits(entry.p_pick).into(),
        p_like: entry.p_like.map(f64::from_bits),
        reason: None,
        because: Vec::new(),
    };
    top.heap.into_sorted_vec().into_iter().map(recommendation).collect()
}

/// The list of the items that `choose` keeps, which are up to `query.count` of a longer list. That list grows until
/// enough are kept.
pub fn diversified(
    estimator: &dyn Estimator,
    person: &Person,
    query: ListQuery,
    choose: impl Fn(&[Recommendation]) -> Vec<u32>,
) -> Result<Vec<Recommendation>, EstimatorError> {
    let mut count = query.count.saturating_mul(8).saturating_add(32);
    loop {
        let list = estimator.recommend(person, &ListQuery { count, explain: false, ..query })?;
        let mut kept = choose(&list);
        if kept.len() == query.count || list.len() < count {
            kept.sort_unstable();
            let allowed = |item| kept.binary_search(&item).is_ok();
            return estimator.recommend(person, &ListQuery { candidates: Some(&kept), allowed: &allowed, ..query });
        }
        count = count.saturating_mul(8);
    }
}
