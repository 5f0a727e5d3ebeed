//! `because`: which of a person's own items a result is owed to.

use hashbrown::HashMap;

use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::tables::{AFTER, COOCCURRENCE};
use crate::estimator::adaptive::picks::{Picks, Prediction};

/// The `parts` that are worth naming, each as its share of `total`. The largest come first.
pub fn named_shares(mut parts: Vec<(u32, f64)>, total: f64, count: usize) -> Vec<(u32, f64)> {
    parts.sort_by(|a, b| b.1.total_cmp(&a.1));
    let shares = parts.into_iter().map(|(item, part)| (item, part / total));
    shares.filter(|share| share.1 >= PARAMETERS.explain.min_share).take(count).collect()
}

impl Picks {
    /// Whether a person would see the tie between the two. Hits of one season share their audience without being alike,
    /// so cooccurrence is not enough: the tie must also survive EASE, which discounts what other items explain.
    fn is_evident(&self, prediction: &Prediction, seed: u32, item: u32) -> bool {
        let tables = &self.learned.tables;
        let is_direct = tables.ease_share(seed, item).is_none_or(|share| share >= PARAMETERS.explain.min_ease_share);
        prediction.context.cold_start.has(seed)
            || prediction.context.cold_start.has(item)
            || prediction.mode.ordered && self.follows(seed, item)
            || is_direct && self.leads(seed, item, false)
    }

    /// How strongly each of the person's items that they did not dislike leads to `item`, where it evidently does.
    fn contributions(&self, prediction: &Prediction, item: u32) -> Vec<(u32, f64)> {
        let tables = &self.learned.tables;
        let profile = &prediction.profile;
        let neighbours = prediction.context.cold_start.neighbours(item);
        let recent = if prediction.mode.ordered { profile.decayed(PARAMETERS.profile.few_span) } else { Vec::new() };
        let mut contributions = Vec::new();
        for seed in profile.liked_seeds() {
            let similar = tables.similarity.row(seed.item);
            let by_users = similar.get(item)[COOCCURRENCE] / similar.peak()[COOCCURRENCE];
            let by_text = neighbours.iter().find(|entry| entry.0 == seed.item).map_or(0.0, |entry| entry.1);
            let lately: f32 = recent.iter().filter(|step| step.item == seed.item).map(|step| step.weight).sum();
            let mut strength = (seed.weight + lately) * (by_users * by_users + by_text);
            if lately > 0.0 {
                let after = tables.transitions.row(seed.item);
                strength += lately * after.get(item)[AFTER] / after.peak()[AFTER];
            }
            if strength > 0.0 && self.is_evident(prediction, seed.item, item) {
                contributions.push((seed.item, strength.into()));
            }
        }
        contributions
    }

    /// For each of `items`, a few of the person's own, each of which alone raises it well above its chance with
    /// everybody. Each comes with its share of all that leads to the item.
    pub fn attributions(&self, prediction: &Prediction, items: &[u32]) -> Vec<Vec<(u32, f64)>> {
        let mut attributions = vec![Vec::new(); items.len()];
        let mut results_by_seed: HashMap<u32, Vec<usize>> = HashMap::new();
        for (at, &item) in items.iter().enumerate() {
            if prediction.profile.has(item) || !self.is_lifted(prediction, item) {
                continue;
            }
            let contributions = self.contributions(prediction, item);
            let total = contributions.iter().map(|contribution| contribution.1).sum();
            attributions[at] = named_shares(contributions, total, PARAMETERS.explain.tried_seeds);
            for &(seed, _) in &attributions[at] {
                results_by_seed.entry(seed).or_default().push(at);
            }
        }
        for (seed, results) in results_by_seed {
            let alone = self.after_only(seed, prediction.mode.ordered, prediction.context);
            for at in results.into_iter().filter(|&at| !self.is_lifted(&alone, items[at])) {
                attributions[at].retain(|named| named.0 != seed);
            }
        }
        for named in &mut attributions {
            named.truncate(PARAMETERS.explain.named_seeds);
        }
        attributions
    }
}
