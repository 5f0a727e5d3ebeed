//! A person's latest session, as it stands at the moment of a request.

use super::timeline::{Step, Timeline};
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::ranking::Time;

const MINUTE: f64 = 60.0;

/// One of the person's latest distinct items.
#[derive(Clone, Copy)]
pub struct LatestItem {
    pub item: u32,
    /// It falls with the items that came after it.
    pub weight: f32,
    pub is_in_session: bool,
}

/// It is all zeros for someone with no steps in time order.
#[derive(Clone, Copy, Default)]
pub struct Session {
    /// How many of their latest steps it has.
    pub steps: usize,
    /// How many sessions came before it.
    pub earlier: usize,
    /// The `rounded_minutes` since their last step.
    pub pause: f32,
    /// Whether that pause has ended it.
    pub has_ended: bool,
}

/// The minutes from one time to another, rounded down to a power of two. So an answer does not change with every
/// second.
pub fn rounded_minutes(from: Time, to: Time) -> f32 {
    let minutes = (to.seconds() - from.seconds()) / MINUTE;
    if minutes < 2.0 { 1.0 } else { minutes.log2().floor().exp2() as f32 }
}

impl Step {
    /// Its time, unless that is only the number of a step.
    pub fn moment(&self) -> Option<Time> {
        self.time.filter(|time| time.is_on_clock())
    }
}

impl Session {
    /// Steps with no time that come last are taken to be happening at `time`.
    pub fn new(timeline: &Timeline, time: Option<Time>) -> Self {
        let steps = timeline.sequence();
        let Some(last) = steps.last() else { return Self::default() };
        let mut session = Self { pause: 1.0, ..Self::default() };
        if let (Some(then), Some(time)) = (last.moment(), time) {
            session.pause = rounded_minutes(then, time);
            session.has_ended = then.session_end() < time;
        }
        let mut later = last.moment().or(time);
        for step in steps.iter().rev() {
            if let (Some(then), Some(later)) = (step.moment(), later)
                && then.session_end() < later
            {
                session.earlier += 1;
            }
            later = step.moment().or(later);
            session.steps += usize::from(session.earlier == 0);
        }
        session
    }

    /// The latest first. `is_refused` items are left out.
    pub fn latest_items(self, timeline: &Timeline, is_refused: impl Fn(u32) -> bool) -> Vec<LatestItem> {
        let mut latest: Vec<LatestItem> = Vec::new();
        for (back, step) in timeline.steps.iter().rev().take(PARAMETERS.profile.recent_steps).enumerate() {
            if latest.len() == PARAMETERS.live.seeds {
                break;
            }
            if latest.iter().all(|other| other.item != step.item) && !is_refused(step.item) {
                let weight = (-(latest.len() as f32) / PARAMETERS.live.seed_span).exp() + 0.1;
                latest.push(LatestItem { item: step.item, weight, is_in_session: back < self.steps });
            }
        }
        latest
    }
}
