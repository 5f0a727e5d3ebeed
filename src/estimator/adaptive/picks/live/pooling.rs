//! Chances counted straight from the events since the fit, for a ranker that has not learned to read those.
//!
//! The model is a prior that is worth so many users, and an item's counted chance is (n − 1) / (prior + N), where n of
//! N events since the fit are its own. One user alone therefore moves nothing. The model knows nothing of an item that
//! its tables lack, so there its prior is worth little.

use std::sync::Arc;

use super::neighbours::Surroundings;
use super::trending::{Trending, reaches};
use super::window::Window;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::profile::LatestItem;
use crate::ranking::Kind;

/// How much of each counted chance is given.
#[derive(Clone, Copy)]
pub struct Pooled {
    pub known_items: f32,
    pub new_items: f32,
}

impl Pooled {
    /// Items with their chances, which sum to less than 1. An item can come more than once. With a `goal`, only events
    /// of that kind count.
    pub fn chances(
        self,
        window: &Window,
        latest: &[LatestItem],
        goal: Option<Kind>,
        fitted_events: f32,
    ) -> Vec<(u32, f32)> {
        let parameters = &PARAMETERS.pooling;
        let mut chances = Vec::new();
        let of_everybody = if latest.is_empty() { 1.0 } else { parameters.everybody_share };
        let trending = match goal {
            Some(_) => Arc::new(Trending::new(window.layer, window.end, goal)),
            None => window.stored_trending(),
        };
        let prior = (parameters.prior_share * fitted_events).min(parameters.max_prior);
        self.add(window, &trending.since_fit, [prior, trending.all_since_fit], of_everybody, &mut chances);

        let total_weight: f32 = latest.iter().map(|own| own.weight).sum();
        for (back, own) in latest.iter().enumerate() {
            let Some(stored) = window.stored_index(own.item) else { continue };
            let mut near = Vec::new();
            for Surroundings { events, at } in window.surroundings(stored, PARAMETERS.live.ring_reads / (back + 1)) {
                for (place, event) in events.iter().enumerate() {
                    let is_new_pair = event.is_since_fit || events[at].is_since_fit;
                    if is_new_pair && reaches(event.kinds, goal) && (1..=parameters.reach).contains(&place.abs_diff(at))
                    {
                        near.push(event.item);
                    }
                }
            }
            near.sort_unstable();
            let counts: Vec<(u32, f32)> =
                near.chunk_by(|a, b| a == b).map(|same| (same[0], same.len() as f32)).collect();
            let prior = window.audience.counts.get(stored as usize).map_or(0.0, |&users| users as f32);
            let share = (1.0 - of_everybody) * own.weight / total_weight;
            self.add(window, &counts, [prior, near.len() as f32], share, &mut chances);
        }
        chances
    }

    /// `counts` have the layer's indices, and `share` is what all of their chances can come to.
    fn add(
        self,
        window: &Window,
        counts: &[(u32, f32)],
        [prior, all]: [f32; 2],
        share: f32,
        out: &mut Vec<(u32, f32)>,
    ) {
        let all = all + PARAMETERS.pooling.min_prior;
        for &(stored, count) in counts {
            let per_user =
                if window.is_in_tables(stored) { self.known_items / (prior + all) } else { self.new_items / all };
            let chance = share * (count - 1.0) * per_user;
            if chance > 0.0 {
                out.extend(window.index(stored).map(|item| (item, chance)));
            }
        }
    }
}
