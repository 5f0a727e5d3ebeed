//! The ratings that everyone's events imply.

use super::table::Traits;
use super::{Dataset, Scale};
use crate::ranking::EventKinds;

impl Dataset {
    /// Each user rates each of their items with its depth. Users and items keep their indices, and there are no events
    /// and no text. `None` if all depths are the same, since they then put no item above another.
    pub fn behaviour(&self, kinds: &EventKinds) -> Option<Self> {
        if !self.has_several_weights(kinds) {
            return None;
        }
        let mut rated = Self::default();
        // The distinct scores as they are met, with their counts. There are no more than the kinds of event.
        let mut histogram: Vec<(f64, u64)> = Vec::new();
        rated.item_counts = vec![0; self.item_count()];
        for user in 0..self.user_count() as u32 {
            let row = self.row(user);
            for (item, score) in self.history(user, kinds, usize::MAX).depths(|item| row.level_of(item).is_some()) {
                let level = histogram.iter().position(|bin| bin.0 == score).unwrap_or(histogram.len());
                if level == histogram.len() {
                    histogram.push((score, 0));
                }
                histogram[level].1 += 1;
                rated.item_counts[item as usize] += 1;
                rated.items.push(item);
                rated.levels.push(level as u32);
            }
            rated.ends.push(rated.items.len());
        }
        if histogram.len() < 2 {
            return None;
        }

        let scores_below = |score: f64| histogram.iter().filter(|bin| bin.0 < score).count() as u32;
        let sorted_levels: Vec<u32> = histogram.iter().map(|bin| scores_below(bin.0)).collect();
        for level in &mut rated.levels {
            *level = sorted_levels[*level as usize];
        }
        histogram.sort_by(|a, b| a.0.total_cmp(&b.0));
        rated.items.shrink_to_fit();
        rated.levels.shrink_to_fit();
        Some(Self {
            users: self.users.clone(),
            catalogue: self.catalogue.without_text(),
            scale: Scale::new(histogram.into_iter()),
            traits: vec![Traits(Traits::RATES); self.user_count()],
            ..rated
        })
    }

    /// Whether the kinds of event differ in weight, which is known without reading any history.
    fn has_several_weights(&self, kinds: &EventKinds) -> bool {
        let weights = self.histories.log.distinct_kinds().map(|kind| kinds.action(kind).weight);
        let mut counted = weights.filter(|&weight| weight != 0.0);
        counted.next().is_some_and(|first| counted.any(|weight| weight != first))
    }
}
