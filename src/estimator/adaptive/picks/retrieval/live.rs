//! The retrieval channels that read the live layer.

use super::slots::Slots;
use crate::estimator::adaptive::picks::live::{Neighbours, Trend, Window};
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::pipeline::{ClockUse, Mode, Pipeline};
use crate::estimator::adaptive::picks::profile::UserProfile;
use crate::numeric::sparse::Quad;

/// A channel's name, the name and the weight of each of its signals, and their sums for every slot.
type SummedChannel = (&'static str, [(&'static str, f32); 4], Vec<Quad>);

/// It is empty for a ranker that does not read the layer.
#[derive(Default)]
pub struct LiveChannels {
    pub new_item_count: usize,
    pub trending: Vec<Trend>,
    trending_items: Vec<u32>,
    neighbours: Option<Neighbours>,
}

impl LiveChannels {
    pub fn new(pipeline: Pipeline, profile: &UserProfile, window: &Window, mode: Mode) -> Self {
        let mut channels = Self::default();
        if pipeline.reads(ClockUse::Counts, mode) {
            channels.new_item_count = window.new_item_count();
            channels.trending = window.trending();
            channels.trending_items = channels.trending.iter().map(|trend| trend.item).collect();
        }
        if pipeline.reads(ClockUse::Rings, mode) {
            channels.neighbours = Some(Neighbours::new(window, &profile.latest));
        }
        channels
    }

    /// The items that need a slot.
    pub fn items(&self) -> [&[u32]; 2] {
        [&self.trending_items, self.neighbours.as_ref().map_or(&[], |neighbours| &neighbours.items)]
    }

    pub fn sums(&self, slots: &Slots) -> Vec<SummedChannel> {
        let Some(neighbours) = &self.neighbours else { return Vec::new() };
        let channel = |name: &'static str, signals: [&'static str; 4], weights: Quad, values: &[Quad]| {
            let mut sums = slots.zeroed_sums();
            for (&item, &values) in neighbours.items.iter().zip(values) {
                if let Some(slot) = slots.of(item) {
                    sums[slot as usize] = values;
                }
            }
            (name, std::array::from_fn(|at| (signals[at], weights[at])), sums)
        };
        let weights = PARAMETERS.retrieval;
        vec![
            channel("live_by_order", Neighbours::BY_ORDER, weights.live_by_order, &neighbours.by_order),
            channel("live_by_context", Neighbours::BY_CONTEXT, weights.live_by_context, &neighbours.by_context),
        ]
    }

    /// Raises the retrieval scores of the trending items.
    pub fn add_trending(&self, slots: &Slots, excluded: &[u32], scores: &mut [f32]) {
        for (place, item) in self.trending_items.iter().enumerate() {
            if let Some(slot) = slots.of(*item)
                && excluded.binary_search(item).is_err()
            {
                scores[slot as usize] += PARAMETERS.retrieval.trending_weight / (place as f32 + 1.0).sqrt();
            }
        }
    }
}
