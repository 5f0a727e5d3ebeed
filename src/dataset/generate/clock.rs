//! When generated people interact with their items, and what a shop would log of it.

use crate::numeric::{Random, mix};

/// 2025-01-01, and the year that follows.
const START: u64 = 1_735_689_600;
const YEAR: usize = 365 * 86_400;
/// From a view to the refund of its purchase.
const REFUND_SECONDS: u64 = 5 * 86_400;
/// The chance that a step begins another session.
const NEW_SESSION: f64 = 0.25;

/// Unix seconds for `count` steps, ascending: a few sessions, whose steps are minutes apart.
pub fn times(count: usize, random: &mut Random) -> Vec<u64> {
    let starts: Vec<bool> = (0..count).map(|step| step == 0 || random.uniform() < NEW_SESSION).collect();
    let mut sessions: Vec<u64> =
        starts.iter().filter(|&&starts| starts).map(|_| START + random.below(YEAR) as u64).collect();
    sessions.sort_unstable_by(|a, b| b.cmp(a));
    let mut now = 0;
    let step = |starts: bool| {
        let session = if starts { sessions.pop() } else { None };
        // Room is left for the events that follow a view.
        now = session.unwrap_or(0).max(now + 30 + random.below(300) as u64);
        now
    };
    starts.into_iter().map(step).collect()
}

/// The events of someone who looks at an item at this time and would give it these stars, each with its time.
///
/// A few who would be disappointed buy it all the same and send it back, and a few of the undecided empty their cart.
pub fn events(stars: u8, time: u64) -> impl Iterator<Item = (&'static str, u64)> {
    let is_rash = mix(time).is_multiple_of(4);
    let events: &[(&str, u64)] = match stars {
        5 => &[("view", 0), ("add_to_cart", 10), ("purchase", 20)],
        4 => &[("view", 0), ("add_to_cart", 10)],
        3 if is_rash => &[("view", 0), ("add_to_cart", 10), ("remove_from_cart", 20)],
        2 if is_rash => &[("view", 0), ("add_to_cart", 10), ("purchase", 20), ("refund", REFUND_SECONDS)],
        1 => &[("view", 0), ("dislike", 10)],
        _ => &[("view", 0)],
    };
    events.iter().map(move |&(kind, seconds)| (kind, time + seconds))
}
