//! What the latest users of a person's items took around those: the kernel sum across users, with a kernel in time.

use hashbrown::HashMap;

use super::layer::UserEvent;
use super::window::Window;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::estimator::adaptive::picks::profile::LatestItem;
use crate::numeric::sparse::Quad;

/// The bin of the window over whose length a neighbour's freshness falls by e.
const FRESH_BIN: usize = 5;

/// The sums of two retrieval channels, for each item that they reach.
#[derive(Default)]
pub struct Neighbours {
    pub items: Vec<u32>,
    pub by_order: Vec<Quad>,
    pub by_context: Vec<Quad>,
}

/// One user's events around theirs on a seed item.
pub(super) struct Surroundings<'a> {
    pub events: &'a [UserEvent],
    /// The position of that one among them.
    pub at: usize,
}

impl<'a> Window<'a> {
    /// Those of up to `max_users` of the item's latest users, the latest first.
    pub(super) fn surroundings(&self, stored: u32, max_users: usize) -> Vec<Surroundings<'a>> {
        let Some((ring, end)) = self.ring(stored) else { return Vec::new() };
        let reach = PARAMETERS.live.reach;
        let mut all = Vec::with_capacity(max_users.min(end));
        for event in ring.range(end.saturating_sub(max_users)..end).rev().take_while(|event| self.holds(event.time)) {
            let Some(own) = self.layer.users.get(&event.user) else { continue };
            let same_time = own.partition_point(|other| other.time < event.time);
            let Some(offset) = own[same_time..].iter().position(|other| other.item == stored) else { continue };
            let at = same_time + offset;
            let before = own[..at].iter().rev().take(reach).take_while(|other| self.holds(other.time)).count();
            let after = own[at + 1..].iter().take(reach).take_while(|other| self.holds(other.time)).count();
            all.push(Surroundings { events: &own[at - before..=at + after], at: before });
        }
        all
    }
}

impl Neighbours {
    pub const BY_ORDER: [&str; 4] = ["next", "near_last", "after", "before"];
    pub const BY_CONTEXT: [&str; 4] = ["this_session", "all_items", "fresh", "shared"];

    /// `latest` are the person's latest items, the latest first.
    pub fn new(window: &Window, latest: &[LatestItem]) -> Self {
        let seeds: Vec<(Option<u32>, f32)> =
            latest.iter().map(|own| (window.stored_index(own.item), own.weight)).collect();
        let weight_of = |item: u32| seeds.iter().find(|seed| seed.0 == Some(item)).map_or(0.0, |seed| seed.1);
        let fresh_seconds = window.seconds_from(FRESH_BIN) + 1.0;
        let mut positions: HashMap<u32, usize> = HashMap::with_capacity(512);
        let mut sums: Vec<(u32, Quad, Quad)> = Vec::with_capacity(512);
        for (back, (own, &(stored, _))) in latest.iter().zip(&seeds).enumerate() {
            let Some(stored) = stored else { continue };
            let max_users = (PARAMETERS.live.ring_reads / (back + 1)).max(1);
            let users = window.surroundings(stored, max_users);
            let damping = (users.len() as f32 + 3.0).powf(-PARAMETERS.live.seed_damping);
            let is_last = f32::from(back == 0);
            let recency = (-0.5 * back as f32).exp();
            let in_session = f32::from(own.is_in_session);
            for Surroundings { events, at } in users {
                let seed_time = events[at].time;
                let shared: f32 = events.iter().map(|event| weight_of(event.item)).sum::<f32>() - own.weight;
                let fresh = (-window.seconds_since(seed_time) / fresh_seconds).exp();
                for (place, event) in events.iter().enumerate().filter(|&(place, _)| place != at) {
                    // A basket has no inner order, so its items are all near, and as much before as after.
                    let is_same_basket = event.time == seed_time;
                    let gap = if is_same_basket { 2.0 } else { place.abs_diff(at) as f32 };
                    let after = if is_same_basket { 0.5 } else { f32::from(place > at) };
                    let is_same_session = event.time.shares_session_with(seed_time);
                    let closeness = if is_same_session { 1.0 } else { PARAMETERS.live.other_session_weight };
                    let weight = damping * closeness / gap.sqrt();
                    let is_next = f32::from(place == at + 1 && is_same_session && !is_same_basket);
                    let by_order = [
                        damping * is_last * is_next,
                        weight * is_last,
                        weight * recency * after,
                        weight * recency * (1.0 - after),
                    ];
                    let by_context = [
                        weight * own.weight * in_session,
                        damping,
                        weight * own.weight * fresh,
                        weight * own.weight * shared.clamp(0.0, 2.0),
                    ];
                    let position = *positions.entry(event.item).or_insert_with(|| {
                        sums.push((event.item, [0.0; 4], [0.0; 4]));
                        sums.len() - 1
                    });
                    let sum = &mut sums[position];
                    sum.1 = std::array::from_fn(|at| sum.1[at] + by_order[at]);
                    sum.2 = std::array::from_fn(|at| sum.2[at] + by_context[at]);
                }
            }
        }
        let mut neighbours = Self::default();
        for (stored, by_order, by_context) in sums {
            if let Some(item) = window.index(stored) {
                neighbours.items.push(item);
                neighbours.by_order.push(by_order);
                neighbours.by_context.push(by_context);
            }
        }
        neighbours
    }
}
