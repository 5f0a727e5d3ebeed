//! What to show next: the chance that an item is picked, times the chance that it is liked.

mod companions;
mod explain;
mod picker;
mod recipe;
mod sets;
mod tuning;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

pub use companions::Companions;
pub use explain::explain;
pub use picker::Picker;
pub use recipe::{Recipe, Recipes};
pub use tuning::choose_recipes;

use super::belief::Belief;
use super::taste::Taste;
use crate::estimator::{ListOrder, ListQuery, Recommendation};
use crate::numeric::select::{descending_key, largest};
use crate::numeric::{fetch, normal};
use crate::ranking::Person;

/// The best items under the query. `picks`, over their `total`, are the chances of being taken next.
pub fn best(
    taste: &Taste,
    belief: &Belief,
    (mut picks, total): (Vec<f32>, f64),
    person: &Person,
    query: &ListQuery,
) -> Vec<Recommendation> {
    // No score passes its ceiling, so most items never need their forecast.
    let mut ceilings: Vec<f32> = match query.order {
        ListOrder::Next => std::mem::take(&mut picks),
        ListOrder::Preference => {
            (0..picks.len() as u32).map(|item| belief.expected_score(taste, item).max(0.0)).collect()
        }
    };
    let ceiling = |value: f32| match query.order {
        ListOrder::Next => f64::from(value) / total,
        ListOrder::Preference => normal::cdf(f64::from(value / taste.deviation())) + 1e-6,
    };
    if !query.include_ranked {
        person.items().iter().for_each(|&item| ceilings[item as usize] = -1.0);
    }
    // Non-negative floats order as their bits do. The heap's top is the worst of the best so far.
    let mut kept: BinaryHeap<(Reverse<u64>, u32, [u64; 2])> = BinaryHeap::new();
    let mut batch = query.count.saturating_mul(3).saturating_add(10);
    loop {
        let mut items = largest(&ceilings, batch);
        items.retain(|&item| ceilings[item as usize] >= 0.0);
        items.sort_by_cached_key(|&item| descending_key(ceilings[item as usize], item));
        let mut finished = items.len() < batch;
        fetch(items.iter().map(|&item| &taste.items[item as usize][..]));

        for item in items {
            let most = ceiling(std::mem::replace(&mut ceilings[item as usize], -1.0));
            let falls_short = |score: f64| {
                kept.len() == query.count && kept.peek().is_none_or(|worst| score < f64::from_bits(worst.0.0))
            };
            if falls_short(most) {
                finished = true;
                break;
            }
            let hopeless = query.order == ListOrder::Next && falls_short(most * belief.most_liking(taste, item));
            if !hopeless && (query.allowed)(item) {
                let liking = belief.forecast(taste, item).liking();
                let (score, pick) = match query.order {
                    ListOrder::Next => (most * liking, most),
                    ListOrder::Preference => (liking, f64::from(picks[item as usize]) / total),
                };
                kept.push((Reverse(score.to_bits()), item, [pick, liking].map(f64::to_bits)));
                if kept.len() > query.count {
                    kept.pop();
                }
            }
        }
        if finished {
            break;
        }
        batch = batch.saturating_mul(4);
    }
    let recommendation = |(score, item, [pick, liking]): (Reverse<u64>, u32, [u64; 2])| Recommendation {
        item,
        score: f64::from_bits(score.0),
        p_pick: f64::from_bits(pick),
        p_like: f64::from_bits(liking),
        because: Vec::new(),
    };
    kept.into_sorted_vec().into_iter().map(recommendation).collect()
}
