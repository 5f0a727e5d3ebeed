//! The features that need a clock: the person's session, and each item's latest events.

use super::Features;
use super::columns::about_log2;
use crate::estimator::adaptive::picks::live::{ItemActivity, SPANS, Window};
use crate::estimator::adaptive::picks::profile::{Repeats, Session, UserProfile, rounded_minutes};
use crate::estimator::adaptive::picks::retrieval::Candidates;
use crate::estimator::adaptive::picks::tables::{AFTER, FourthSignal};
use crate::ranking::Time;

const COUNT_NAMES: [&str; SPANS] = [
    "clock.log_count_0",
    "clock.log_count_1",
    "clock.log_count_2",
    "clock.log_count_3",
    "clock.log_count_4",
    "clock.log_count_5",
];

/// Whether a feature is one of this file's.
pub fn is_of_the_clock(name: &str) -> bool {
    name.starts_with("clock.")
}

impl Features {
    pub(super) fn add_session(&mut self, session: Session) {
        self.add_constant("clock.log_pause", session.pause.max(1.0).log2());
        self.add_constant("clock.session_has_ended", f32::from(session.has_ended));
        self.add_constant("clock.log_session_steps", (session.steps as f32).ln_1p());
        self.add_constant("clock.log_earlier_sessions", (session.earlier as f32).ln_1p());
    }

    /// Of each channel's transitions, those that are like the present one: into a later session if the person's has
    /// ended, and otherwise within one. A network does not reliably find such a product by itself.
    pub(super) fn add_like_transitions(&mut self, candidates: &Candidates, session: Session) {
        for signals in candidates.signals.iter().filter(|signals| signals.names[3] == FourthSignal::LaterSession.name())
        {
            let like = |&slot: &u32| {
                let sums = signals.sums[slot as usize];
                if session.has_ended { sums[3] } else { (sums[AFTER] - sums[3]).max(0.0) }
            };
            let values: Vec<f32> = candidates.slots.iter().map(like).collect();
            self.add_signal(signals.channel, "like_the_present", &values, signals.peaks[AFTER]);
        }
    }

    /// When the person last had each of `items`.
    pub(super) fn add_last_times(&mut self, profile: &UserProfile, items: &[u32]) {
        let session = profile.session;
        let repeats: Vec<Repeats> = items.iter().map(|&item| profile.repeats_of(item)).collect();
        let log_minutes = |own: &Repeats| if own.is_own() { about_log2(own.minutes + session.pause) } else { 0.0 };
        let is_in_session = |own: &Repeats| f32::from(own.is_own() && own.later_steps < session.steps);
        self.add("clock.log_minutes_since_own", repeats.iter().map(log_minutes));
        self.add("clock.is_in_session", repeats.iter().map(is_in_session));
    }

    /// `time` is that of the request. The further it is past the log's clock, the less the latest events say.
    pub(super) fn add_activity(&mut self, window: &Window, time: Option<Time>, items: &[u32]) {
        let lag = window.clock().zip(time).map_or(1.0, |(clock, time)| rounded_minutes(clock, time));
        self.add_constant("clock.log_lag", lag.log2());
        let activities: Vec<ItemActivity> = items.iter().map(|&item| window.activity(item)).collect();
        for (span, name) in COUNT_NAMES.into_iter().enumerate() {
            self.add(name, activities.iter().map(|activity| about_log2(activity.counts[span] + 0.2)));
        }
        self.add("clock.log_age", activities.iter().map(|activity| about_log2(activity.age + 60.0)));
        self.add("clock.log_idle", activities.iter().map(|activity| about_log2(activity.idle + 60.0)));
    }
}
