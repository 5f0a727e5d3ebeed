//! What the ranker knows of each candidate. docs/architecture.md shows how to add a feature.

mod clock;
mod columns;
mod embedding;
mod kinds;

pub use clock::is_of_the_clock;
pub use columns::Features;

use self::columns::about_log2;
use super::live::Window;
use super::pipeline::{ClockUse, Context, Mode, Pipeline};
use super::profile::{Repeats, UserProfile};
use super::retrieval::Candidates;
use super::sequence::SequenceModel;
use super::tables::Popularity;

/// How far below the best candidate's a logit of the sequence model can lie.
const MAX_LOGIT_GAP: f32 = 8.0;

impl Features {
    /// Which features there are may depend on the `pipeline` and the `mode`, and never on the person.
    pub fn new(
        pipeline: Pipeline,
        profile: &UserProfile,
        candidates: &Candidates,
        context: Context,
        window: &Window,
        mode: Mode,
    ) -> Self {
        let items = &candidates.items;
        let mut features = Self::empty(items.len(), if mode.ordered { 120 } else { 40 });
        // The network takes its biases from the first feature.
        features.add_constant("one", 1.0);
        features.add_constant("person.log_items", (profile.own.len() as f32).ln_1p());
        features.add_constant("person.basket_is_open", f32::from(profile.basket_is_open));
        features.add_constant("context.log_later_baskets", (context.later_baskets as f32).ln_1p());
        features.add_retrieval(candidates);
        let popularity = &pipeline.tables.popularity;
        features.add("popularity.log_users", items.iter().map(|&item| about_log2(popularity.users(item) as f32 + 1.0)));
        // The tables' trends stop at the fit, so they only stand in for the live layer's counts.
        if pipeline.reads(ClockUse::Counts, mode) {
            features.add_activity(window, context.time, items);
        } else if mode.ordered {
            features.add_trends(popularity, items);
        }
        features.add_embedding(pipeline.tables, profile, items, mode);
        if let Some(model) = pipeline.sequence
            && mode.ordered
        {
            features.add_sequence(model, profile, items);
        }
        if mode.repeats {
            features.add_repeats(profile, popularity, items);
        }
        if pipeline.reads(ClockUse::Sessions, mode) {
            features.add_session(profile.session);
            features.add_like_transitions(candidates, profile.session);
            if mode.repeats {
                features.add_last_times(profile, items);
            }
        }
        features
    }

    fn add_retrieval(&mut self, candidates: &Candidates) {
        let Candidates { head_score, tail_score, .. } = *candidates;
        self.add_constant("retrieval.head_share", (head_score + 0.1) / (head_score + tail_score + 0.2));
        self.add("retrieval.log_score", candidates.totals.iter().map(|&total| about_log2(total + 1e-3)));
        let mut values = vec![0.0; candidates.slots.len()];
        for signals in &candidates.signals {
            for (at, name) in signals.names.into_iter().enumerate() {
                for (value, &slot) in values.iter_mut().zip(&candidates.slots) {
                    *value = signals.sums[slot as usize][at];
                }
                self.add_signal(signals.channel, name, &values, signals.peaks[at]);
            }
        }
    }

    fn add_trends(&mut self, popularity: &Popularity, items: &[u32]) {
        for (span, name) in ["popularity.log_fast_trend", "popularity.log_slow_trend"].into_iter().enumerate() {
            let trend = |item: u32| popularity.trends.get(item as usize).map_or(0.0, |trends| trends[span]);
            self.add(name, items.iter().map(|&item| about_log2(trend(item) + 0.5)));
        }
    }

    fn add_sequence(&mut self, model: &SequenceModel, profile: &UserProfile, items: &[u32]) {
        let logits = model.logits(profile.recent.iter().rev().map(|seed| seed.item), items);
        let best = logits.iter().copied().fold(f32::MIN, f32::max);
        self.add("sequence.below_best", logits.iter().map(|logit| (logit - best).max(-MAX_LOGIT_GAP)));
        self.add("sequence.logit", logits);
    }

    fn add_repeats(&mut self, profile: &UserProfile, popularity: &Popularity, items: &[u32]) {
        let repeats: Vec<Repeats> = items.iter().map(|&item| profile.repeats_of(item)).collect();
        self.add("repeats.log_count", repeats.iter().map(|own| own.log_count));
        self.add("repeats.by_steps", repeats.iter().map(|own| own.by_steps));
        self.add("repeats.by_baskets", repeats.iter().map(|own| own.by_baskets));
        self.add("repeats.basket_share", repeats.iter().map(|own| own.basket_share));
        self.add("repeats.recency", repeats.iter().map(|own| own.recency));
        self.add("repeats.log_days", repeats.iter().map(Repeats::log_days));
        self.add("repeats.weight", repeats.iter().map(|own| own.weight));
        self.add("repeats.is_own", repeats.iter().map(|own| f32::from(own.is_own())));
        self.add("repeats.of_everybody", items.iter().map(|&item| popularity.repeat_rate(item)));
        self.add_constant(
            "person.log_steps_per_item",
            (profile.steps.max(1) as f32 / profile.own.len().max(1) as f32).ln(),
        );
    }
}
