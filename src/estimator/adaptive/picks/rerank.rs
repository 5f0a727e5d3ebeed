//! The order of a list: by `p_pick` times a utility, and then with a limit on any one kind of item.
//!
//! Showing someone an item with a bad outcome has a cost, as in the paper's asymmetric loss. Without it, the sequel of
//! a film that they disliked would lead their list, since it is still their likeliest pick. An outcome that is only
//! less than the best, such as a view or four stars, costs nothing.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::Prediction;
use super::parameters::PARAMETERS;
use super::ranker::Distribution;
use crate::estimator::adaptive::taste::{Forecast, Forecaster};
use crate::estimator::{Estimator, EstimatorError, ListOrder, ListQuery, Recommendation};
use crate::ranking::Person;

/// How many items ahead to prefetch a forecast's tables.
const AHEAD: usize = 2;

/// `p_good` is the chance that the outcome is not bad.
fn utility(p_good: f64) -> f64 {
    let zero = PARAMETERS.rerank.zero_utility;
    p_good.min(0.5 * (p_good - zero) / (0.5 - zero)).max(PARAMETERS.rerank.floor * p_good)
}

/// An item on the list. The floats are held as their bits, which order as they do from 0 up. The better is the lesser.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct Entry {
    score: Reverse<u64>,
    item: u32,
    p_pick: u32,
    /// Its position in `TopK::forecasts`.
    forecast: usize,
}

/// The best items so far.
struct TopK<'a> {
    query: &'a ListQuery<'a>,
    /// With the cut on the hidden scale that an item should pass. `None` if `p_pick` alone orders the list.
    forecaster: Option<(&'a Forecaster<'a>, f64)>,
    /// The worst is on top.
    heap: BinaryHeap<Entry>,
    /// Those that were made for the entries' scores, which give their `p_like` too.
    forecasts: Vec<Option<Forecast>>,
}

impl TopK<'_> {
    fn score(&self, p_pick: f32, p_pass: Option<f64>) -> f64 {
        match (self.query.order, p_pass) {
            (_, None) => p_pick.into(),
            (ListOrder::Next | ListOrder::Popular, Some(p_good)) => f64::from(p_pick) * utility(p_good),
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
        let found = match self.forecaster {
            Some((forecaster, cut)) if threshold > 0.0 => {
                let Some(chance) = forecaster.chance_above_if(item, cut, |bound| can_join(Some(bound))) else { return };
                Some(chance)
            }
            // With no threshold yet, a filter may still save the forecast.
            _ if !can_join(None) => return,
            forecaster => forecaster.map(|(forecaster, cut)| forecaster.chance_above(item, cut)),
        };
        let score = Reverse(self.score(p_pick, found.map(|(p_pass, _)| p_pass)).to_bits());
        self.heap.push(Entry { score, item, p_pick: p_pick.to_bits(), forecast: self.forecasts.len() });
        self.forecasts.push(found.and_then(|(_, forecast)| forecast));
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
            if let (Some((forecaster, _)), Some(&coming)) = (self.forecaster, head.get(at + AHEAD)) {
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

/// The best items first, with no reasons yet. There is a `forecaster` if the data has preferences.
pub fn top_k(prediction: &Prediction, forecaster: Option<&Forecaster>, query: &ListQuery) -> Vec<Recommendation> {
    let chances = &prediction.chances;
    let cut = forecaster.and_then(|forecaster| match query.order {
        ListOrder::Next | ListOrder::Popular => forecaster.cuts.bad_below,
        ListOrder::Preference => Some(forecaster.cuts.liked_above),
    });
    let mut top =
        TopK { query, forecaster: forecaster.zip(cut), heap: BinaryHeap::new(), forecasts: Vec::with_capacity(32) };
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
        p_like: forecaster.map(|forecaster| match top.forecasts[entry.forecast] {
            Some(forecast) => forecast.share_above(forecaster.cuts.liked_above),
            None => forecaster.liking(entry.item),
        }),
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
