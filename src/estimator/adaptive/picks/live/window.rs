//! The live layer as of one moment.
//!
//! An event's age is the number of events between it and the log's clock. So a quiet night ages nothing, and the same
//! spans suit a site of any size.

use std::collections::VecDeque;
use std::sync::{Arc, LazyLock, PoisonError};

use super::indices::NewIndices;
use super::layer::{ItemEvent, LiveLayer};
use super::trending::{Trend, Trending};
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::ranking::Time;

/// The decays of an item's counts. The slowest falls by e in half a window, and each other four times as fast.
pub const SPANS: usize = 6;
/// Events are counted in bins of age. The first is the older half of the window, and each other half as long.
const BINS: usize = 2 * SPANS + 1;
/// The search for the log's clock goes back no further than this many events.
const MAX_CLOCK_SEARCH: usize = 1024;

/// The weight of an event of each bin in each decayed count.
static BIN_WEIGHTS: LazyLock<[[f32; SPANS]; BINS]> = LazyLock::new(|| {
    let weight = |bin: usize, span: usize| (-0.7 * 0.5f32.powi(bin as i32) / (0.5 * 0.25f32.powi(span as i32))).exp();
    std::array::from_fn(|bin| std::array::from_fn(|span| weight(bin, span)))
});

/// Which items one caller may learn of, and by what indices.
#[derive(Clone, Copy)]
pub struct Audience<'a> {
    /// How many users the tables have for each of the model's items.
    pub counts: &'a [u32],
    pub new_indices: &'a NewIndices,
    /// An item that the tables lack is hidden until it has this many users here.
    pub min_users: u32,
}

/// One item's latest events, summed up.
#[derive(Clone, Copy, Default)]
pub struct ItemActivity {
    /// Its users, at each of the decays.
    pub counts: [f32; SPANS],
    /// The seconds since its first event in the window, and since its last. Both are the window's own if it has none.
    pub age: f32,
    pub idle: f32,
}

pub struct Window<'a> {
    pub(super) layer: &'a LiveLayer,
    pub(super) audience: Audience<'a>,
    /// The latest time that several users have reached.
    clock: Option<Time>,
    /// No later event is read, and so many of the layer's are no later.
    pub(super) until: Time,
    pub(super) end: usize,
    /// The time at which each bin starts.
    starts: [Time; BINS],
}

/// The log's clock. Whoever is over a day ahead of the others is not one of the several users.
pub(super) fn clock(layer: &LiveLayer, now: Time) -> Option<Time> {
    let reached = reached_by_several(layer, now)?;
    reached_by_several(layer, now.min(reached.days_later(1))).or(Some(reached))
}

/// The latest time that several users had reached by `now`.
fn reached_by_several(layer: &LiveLayer, now: Time) -> Option<Time> {
    let end = layer.log.partition_point(|event| event.time <= now);
    let mut users = Vec::new();
    for (back, event) in layer.log.range(..end).rev().enumerate() {
        if !users.contains(&event.user) {
            users.push(event.user);
        }
        if users.len() == PARAMETERS.live.clock_users || back == MAX_CLOCK_SEARCH {
            return Some(event.time);
        }
    }
    None
}

impl<'a> Window<'a> {
    pub fn new(layer: &'a LiveLayer, audience: Audience<'a>, now: Time) -> Self {
        let clock = clock(layer, now);
        // The last few users are a little ahead of the clock. Whoever is further ahead has a wrong one.
        let until = clock.map_or(Time(i64::MIN), |clock| clock.session_end().min(now));
        let end = layer.log.partition_point(|event| event.time <= until);
        let mut starts = [until; BINS];
        if end > 0 {
            starts = std::array::from_fn(|bin| layer.log[end.saturating_sub((layer.length >> bin).max(1))].time);
        }
        Self { layer, audience, clock, until, end, starts }
    }

    pub fn empty() -> Self {
        static EMPTY: LazyLock<LiveLayer> = LazyLock::new(LiveLayer::default);
        Self::new(&EMPTY, Audience { counts: &[], new_indices: NewIndices::none(), min_users: 0 }, Time(0))
    }

    pub fn clock(&self) -> Option<Time> {
        self.clock
    }

    /// Whether it may hold events that the tables lack.
    pub fn has_grown(&self) -> bool {
        self.layer.has_grown && self.end > 0
    }

    /// How many indices there are beyond the model's own.
    pub fn new_item_count(&self) -> usize {
        self.audience.new_indices.count()
    }

    /// The seconds that one of the bins and all later ones cover.
    pub(super) fn seconds_from(&self, bin: usize) -> f32 {
        self.seconds_since(self.starts[bin])
    }

    pub(super) fn seconds_since(&self, time: Time) -> f32 {
        self.clock.map_or(0.0, |clock| (clock.seconds() - time.seconds()).max(0.0) as f32)
    }

    pub(super) fn holds(&self, time: Time) -> bool {
        self.starts[0] <= time && time <= self.until
    }

    /// Whether the tables have any of the item's users. Its index is the layer's or the request's.
    pub(super) fn is_in_tables(&self, item: u32) -> bool {
        self.audience.counts.get(item as usize).is_some_and(|&count| count > 0)
    }

    fn is_visible(&self, stored: u32) -> bool {
        self.audience.min_users <= 1
            || self.is_in_tables(stored)
            || self.layer.has_users(stored, self.audience.min_users)
    }

    /// The request's index for one of the layer's items, unless the caller may not see it.
    pub(super) fn index(&self, stored: u32) -> Option<u32> {
        if !self.is_visible(stored) {
            return None;
        }
        let known = self.audience.counts.len() as u32;
        match stored.checked_sub(known) {
            Some(position) => Some(known + self.audience.new_indices.in_request(position)?),
            None => Some(stored),
        }
    }

    /// The layer's index for one of the request's items, unless the caller may not see it.
    pub(super) fn stored_index(&self, item: u32) -> Option<u32> {
        let known = self.audience.counts.len() as u32;
        let stored = match item.checked_sub(known) {
            Some(position) => known + self.audience.new_indices.in_layer(position)?,
            None => item,
        };
        self.is_visible(stored).then_some(stored)
    }

    /// An item's ring, and how many of its events are no later than the window.
    pub(super) fn ring(&self, stored: u32) -> Option<(&'a VecDeque<ItemEvent>, usize)> {
        let ring = self.layer.rings.get(&stored)?;
        let mut end = ring.len();
        if ring.back()?.time > self.until {
            end = ring.partition_point(|event| event.time <= self.until);
        }
        Some((ring, end))
    }

    pub fn activity(&self, item: u32) -> ItemActivity {
        let whole = self.seconds_from(0);
        let mut activity = ItemActivity { counts: [0.0; SPANS], age: whole, idle: whole };
        let Some((ring, last)) = self.stored_index(item).and_then(|stored| self.ring(stored)) else { return activity };
        let mut end = last;
        for (&start, weights) in self.starts.iter().zip(&*BIN_WEIGHTS).rev() {
            if end == 0 || ring[end - 1].time < start {
                continue;
            }
            let first = ring.partition_point(|event| event.time < start);
            for (count, weight) in activity.counts.iter_mut().zip(weights) {
                *count += (end - first) as f32 * weight;
            }
            end = first;
        }
        if end < last {
            activity.age = self.seconds_since(ring[end].time);
            activity.idle = self.seconds_since(ring[last - 1].time);
        }
        activity
    }

    /// It has the layer's indices, so all callers share it until the next event.
    pub(super) fn stored_trending(&self) -> Arc<Trending> {
        let cache = || self.layer.trending.lock().unwrap_or_else(PoisonError::into_inner);
        if let Some((end, trending)) = &*cache()
            && *end == self.end
        {
            return Arc::clone(trending);
        }
        let trending = Arc::new(Trending::new(self.layer, self.end, None));
        *cache() = Some((self.end, Arc::clone(&trending)));
        trending
    }

    /// The items with the largest shares of the latest events, the largest first.
    pub fn trending(&self) -> Vec<Trend> {
        let trends = &self.stored_trending().trends;
        trends.iter().filter_map(|&trend| Some(Trend { item: self.index(trend.item)?, ..trend })).collect()
    }
}
