//! When generated people interact with their items, and what a shop would log of it.

use crate::numeric::Random;

/// 2025-01-01, and the year that follows.
const START: u64 = 1_735_689_600;
const YEAR: usize = 365 * 86_400;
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

/// The events of someone who looks at an item and would give it these stars.
pub fn events(stars: u8) -> &'static [&'static str] {
    match stars {
        5 => &["view", "add_to_cart", "purchase"],
        4 => &["view", "add_to_cart"],
        1 => &["view", "dislike"],
        _ => &["view"],
    }
}
