//! What everybody has taken lately.

use hashbrown::HashMap;

use super::layer::LiveLayer;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::ranking::Kind;

/// One item's part in the latest events.
#[derive(Clone, Copy)]
pub struct Trend {
    pub item: u32,
    /// Its share of them, in which the later weigh more.
    pub share: f32,
    /// That share, less what chance could have added.
    pub min_share: f32,
}

/// Its items have the layer's indices, and at least two users each.
pub struct Trending {
    /// The largest shares, the largest first.
    pub(super) trends: Vec<Trend>,
    /// The most users since the fit, the most first.
    pub(super) since_fit: Vec<(u32, f32)>,
    /// How many of the events that were read came since the fit.
    pub(super) all_since_fit: f32,
}

#[derive(Default)]
struct Tally {
    users: u32,
    weight: f32,
    since_fit: u32,
}

/// The best few, of which ties go to the earlier.
fn strongest<T>(mut entries: Vec<T>, strength: impl Fn(&T) -> f32) -> Vec<T> {
    entries.sort_by(|a, b| strength(b).total_cmp(&strength(a)));
    entries.truncate(PARAMETERS.live.trending_items);
    entries
}

/// Whether an event with these kinds counts towards the goal.
pub(super) fn reaches(kinds: [Kind; 2], goal: Option<Kind>) -> bool {
    goal.is_none_or(|goal| kinds.contains(&goal))
}

impl Trending {
    /// Among the layer's first `end` events, or among those of them that have the kind of a `goal`.
    pub(super) fn new(layer: &LiveLayer, end: usize, goal: Option<Kind>) -> Self {
        let start = end.saturating_sub(PARAMETERS.live.trending_events);
        let mut positions = HashMap::with_capacity((end - start) / 4);
        let mut tallies: Vec<(u32, Tally)> = Vec::new();
        let mut all = Tally::default();
        for (back, event) in layer.log.range(start..end).rev().filter(|event| reaches(event.kinds, goal)).enumerate() {
            let position = *positions.entry(event.item).or_insert_with(|| {
                tallies.push((event.item, Tally::default()));
                tallies.len() - 1
            });
            let weight = (back as f32 + PARAMETERS.live.trending_offset).recip();
            for tally in [&mut tallies[position].1, &mut all] {
                tally.users += 1;
                tally.weight += weight;
                tally.since_fit += u32::from(event.is_since_fit);
            }
        }
        let mut trends = Vec::new();
        let mut since_fit = Vec::new();
        for (item, tally) in tallies {
            if tally.users > 1 {
                let share = tally.weight / all.weight;
                let users = tally.users as f32;
                trends.push(Trend { item, share, min_share: share * (1.0 - 2.0 / users.sqrt()) });
            }
            if tally.since_fit > 1 {
                since_fit.push((item, tally.since_fit as f32));
            }
        }
        Self {
            trends: strongest(trends, |trend| trend.share),
            since_fit: strongest(since_fit, |entry| entry.1),
            all_since_fit: all.since_fit as f32,
        }
    }
}
