//! What to show next: the chance that an item is picked, times the chance that it is liked.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::taste::Forecaster;
use crate::estimator::{ListOrder, ListQuery, Recommendation};
use crate::numeric::select::{descending_key, largest};
use crate::ranking::Person;

/// The best items under the query. `picks`, over their `total`, are the chances of being taken next.
pub fn best(
    forecaster: &Forecaster,
    (mut picks, total): (Vec<f32>, f64),
    person: &Person,
    query: &ListQuery,
) -> Vec<Recommendation> {
    // No score passes its ceiling, so most items never need their forecast.
    let mut ceilings: Vec<f32> = match query.order {
        ListOrder::Next => std::mem::take(&mut picks),
        ListOrder::Preference => forecaster.expected_scores().iter().map(|score| score.max(0.0)).collect(),
    };
    let ceiling = |value: f32| match query.order {
        ListOrder::Next => f64::from(value) / total,
        ListOrder::Preference => forecaster.most_liking_at(value),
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

        for item in items {
            let most = ceiling(std::mem::replace(&mut ceilings[item as usize], -1.0));
            let falls_short = |score: f64| {
                kept.len() == query.count && kept.peek().is_none_or(|worst| score < f64::from_bits(worst.0.0))
            };
            if falls_short(most) {
                finished = true;
                break;
            }
            let hopeless = query.order == ListOrder::Next && falls_short(most * forecaster.most_liking(item));
            if !hopeless && (query.allowed)(item) {
                let liking = forecaster.liking(item);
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
        because: if query.explain { reasons(forecaster, item) } else { Vec::new() },
    };
    kept.into_sorted_vec().into_iter().map(recommendation).collect()
}

fn reasons(forecaster: &Forecaster, item: u32) -> Vec<(u32, f64)> {
    let mut effects = forecaster.influences(item);
    effects.retain(|&(source, effect)| source != item && effect > 0.0);
    let total: f64 = effects.iter().map(|effect| effect.1).sum();
    effects.sort_by(|a, b| b.1.total_cmp(&a.1));
    effects.into_iter().take(3).map(|(source, effect)| (source, effect / total)).collect()
}
