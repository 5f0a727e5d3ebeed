//! An estimate of a fit's peak memory, from the size of its data. It errs high, so that a budget holds.
//!
//! Up to some tens of thousands of users, most of it is the ranker's training set, which holds the features of every
//! candidate in every held-out case. Ids and the items' text are taken to be of ordinary length.

use std::ops::{AddAssign, SubAssign};

use super::state::Totals;
use crate::estimator::adaptive::PARAMETERS;

const BASE_BYTES: u64 = 40 << 20;
const ITEM_BYTES: u64 = 9000;
/// For each pair of the items that EASE holds in dense matrices. The allocator may still hold the last fold's.
const PAIR_BYTES: u64 = 14;
const USER_BYTES: u64 = 400;
/// For a rating, an event or an item of a comparison.
const ENTRY_BYTES: u64 = 80;

/// The population's completions keep a score for each stated preference in each draw, up to a limit.
const DRAWS: u64 = 4000;
const MAX_SCORES: u64 = 4_000_000;
const SCORE_BYTES: u64 = 14;

/// The model of behaviour rates each user's items, and keeps factors for each item.
const DEPTH_BYTES: u64 = 16;
const DEPTH_ITEM_BYTES: u64 = 3000;

/// For the transitions and the sequence model, if any events are in time order.
const SEQUENCE_BYTES: u64 = 24 << 20;

const ORDERED_CASE_BYTES: u64 = 17_000;
const REPLAYED_CASE_BYTES: u64 = 23_000;
/// For each of the latest events, which training holds as a live layer.
const LIVE_EVENT_BYTES: u64 = 200;
/// Without time order, a case has few candidates in a small catalogue and many in a large one.
const SMALL_CASE_BYTES: u64 = 7000;
const LARGE_CASE_BYTES: u64 = 16_000;

/// The counts that decide a fit's memory. Those of a catalogue and of its users add up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Footprint {
    items: u64,
    users: u64,
    entries: u64,
    /// The users who have stated preferences, and those preferences.
    raters: u64,
    preferences: u64,
    /// The users who have events in time order, and those events.
    ordered_users: u64,
    ordered_events: u64,
    /// Those of them that have a clock.
    timed_events: u64,
}

/// What is known of when a user's events happened.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Timing {
    Unordered,
    InOrder,
    Clock,
}

impl Footprint {
    pub fn of_catalogue(items: usize) -> Self {
        Self { items: items as u64, ..Self::default() }
    }

    /// `preferences` are their ratings, and the items of their rankings and comparisons.
    pub fn of_user(preferences: u64, events: u64, timing: Timing) -> Self {
        let ordered_events = if timing == Timing::Unordered { 0 } else { events };
        Self {
            items: 0,
            users: 1,
            raters: preferences.min(1),
            preferences,
            entries: preferences + events,
            ordered_users: ordered_events.min(1),
            ordered_events,
            timed_events: if timing == Timing::Clock { events } else { 0 },
        }
    }

    /// A bound on the `bytes` of the catalogue and all users, for which no user has to be read.
    pub fn max_bytes(items: usize, totals: Totals) -> u64 {
        let users = totals.users.max(0) as u64;
        let events = totals.events.max(0) as u64;
        let preferences = (totals.ratings + 2 * totals.comparisons).max(0) as u64;
        let entries = events + preferences;
        // Events give the most cases if they are in time order, and belong to just as many users as are held out.
        let bytes = |held_out_share: f32| {
            let enough = (PARAMETERS.training.max_ordered_users as f32 / held_out_share) as u64;
            let ordered_users = users.min(events).min(enough);
            Self {
                items: items as u64,
                users,
                entries,
                raters: 1,
                preferences,
                ordered_users,
                ordered_events: events,
                timed_events: events,
            }
            .bytes()
        };
        bytes(1.0).max(bytes(PARAMETERS.training.active_share))
    }

    pub fn bytes(self) -> u64 {
        let mut ease_items = PARAMETERS.similarity.ease_items as u64;
        if PARAMETERS.similarity.large_catalogues.contains(&(self.items as usize)) {
            ease_items += ease_items / 2;
        }
        let catalogue = ITEM_BYTES * self.items + PAIR_BYTES * self.items.min(ease_items).pow(2);
        let is_small = self.items <= PARAMETERS.retrieval.small_catalogue as u64;
        let unordered = self.unordered_cases() * if is_small { SMALL_CASE_BYTES } else { LARGE_CASE_BYTES };
        // One training set is freed before the next is made.
        let training_set =
            unordered.max(self.ordered_cases() * ORDERED_CASE_BYTES).max(self.replayed_cases() * REPLAYED_CASE_BYTES);
        let live = LIVE_EVENT_BYTES * self.timed_events.min(PARAMETERS.training.max_replayed_events as u64);
        let completions = SCORE_BYTES * (DRAWS * self.preferences / self.raters.max(1)).min(MAX_SCORES);
        let fixed = if self.ordered_events > 0 { BASE_BYTES + SEQUENCE_BYTES } else { BASE_BYTES };
        // Behaviour is fitted after the last training set is freed.
        let stages = training_set.max(self.behaviour_bytes());
        fixed + catalogue + stages + live + completions + USER_BYTES * self.users + ENTRY_BYTES * self.entries
    }

    /// The counts do not show whether events differ in weight, so they are taken to.
    fn behaviour_bytes(self) -> u64 {
        let events = self.entries - self.preferences;
        if events == 0 {
            return 0;
        }
        let completions = SCORE_BYTES * (DRAWS * events).min(MAX_SCORES);
        completions + DEPTH_BYTES * events + DEPTH_ITEM_BYTES * self.items
    }

    /// A quarter of the users are held out, and give three cases each. Where users are few, nearly all are in turn.
    fn unordered_cases(self) -> u64 {
        let one_fold = (self.users / 4).min(PARAMETERS.training.max_unordered_users as u64);
        3 * one_fold.max(self.users.min(PARAMETERS.training.few_users as u64))
    }

    /// The most that the events could give, which is where each is a basket of its own.
    fn replayed_cases(self) -> u64 {
        let training = PARAMETERS.training;
        let share = training.fold_share * training.max_folds as f32 * (1.0 + training.anonymous_share);
        let mut cases = (share * self.timed_events as f32) as u64;
        if self.ordered_users < training.min_replay_users as u64 {
            cases = cases.min(self.ordered_users * PARAMETERS.kinds.max_baskets as u64);
        }
        cases.min(training.max_cases as u64)
    }

    /// The counts do not show whether events have times or come in baskets, so this is the greater of two estimates.
    fn ordered_cases(self) -> u64 {
        let training = PARAMETERS.training;
        let events_each = self.ordered_events as f32 / self.ordered_users.max(1) as f32;
        let hidden_baskets = |held_out_share: f32, basket_size: f32| {
            let held_out = (held_out_share * self.ordered_users as f32).min(training.max_ordered_users as f32);
            let each = (events_each / basket_size / 5.0).clamp(1.0, training.max_baskets as f32);
            (held_out * each).min(training.max_cases as f32)
        };
        let without_times = hidden_baskets(1.0, 1.0) * (1.0 + training.new_user_share);
        let extra_share = training.mid_basket_share + training.new_user_share;
        let in_baskets = hidden_baskets(training.active_share, 2.0) * (1.0 + extra_share);
        without_times.max(in_baskets) as u64
    }
}

impl AddAssign for Footprint {
    fn add_assign(&mut self, other: Self) {
        self.items += other.items;
        self.users += other.users;
        self.entries += other.entries;
        self.raters += other.raters;
        self.preferences += other.preferences;
        self.ordered_users += other.ordered_users;
        self.ordered_events += other.ordered_events;
        self.timed_events += other.timed_events;
    }
}

impl SubAssign for Footprint {
    fn sub_assign(&mut self, other: Self) {
        self.items -= other.items;
        self.users -= other.users;
        self.entries -= other.entries;
        self.raters -= other.raters;
        self.preferences -= other.preferences;
        self.ordered_users -= other.ordered_users;
        self.ordered_events -= other.ordered_events;
        self.timed_events -= other.timed_events;
    }
}

#[cfg(test)]
mod tests {
    use super::Timing::{Clock, InOrder, Unordered};
    use super::*;

    /// Items, users, ratings, events, their timing, and the peak of `rankwise fit` in MiB.
    const MEASURED: [(usize, u64, u64, u64, Timing, u64); 20] = [
        (20, 20, 100, 0, Unordered, 29),
        (3000, 403, 386_314, 0, Unordered, 177),
        (1682, 943, 100_000, 0, Unordered, 84),
        (500, 30_000, 150_000, 0, Unordered, 97),
        (3706, 6040, 1_000_209, 0, Unordered, 131),
        (3000, 2000, 2_000_000, 0, Unordered, 218),
        (2000, 200_000, 2_000_000, 0, Unordered, 262),
        (100_000, 10_000, 300_000, 0, Unordered, 538),
        (500, 30_000, 0, 150_000, Unordered, 103),
        (1000, 20_000, 0, 156_351, Unordered, 145),
        (40_981, 29_858, 0, 810_128, Unordered, 524),
        (3706, 165, 0, 153_252, InOrder, 152),
        (3646, 1090, 0, 52_551, InOrder, 122),
        (3706, 6040, 0, 1_000_209, InOrder, 324),
        (12_101, 22_363, 0, 198_502, InOrder, 300),
        (1000, 2000, 0, 19_633, Clock, 150),
        (1000, 20_000, 0, 198_787, Clock, 560),
        (5135, 1083, 0, 147_938, Clock, 466),
        (22_263, 80_719, 0, 741_761, Clock, 582),
        (2000, 10_000, 200_000, 200_000, Clock, 388),
    ];

    #[test]
    fn the_estimate_covers_measured_peaks_and_the_totals_bound_it() {
        for (items, users, ratings, events, timing, peak) in MEASURED {
            let mut sum = Footprint::of_catalogue(items);
            for user in 0..users {
                sum += Footprint::of_user((ratings + user) / users, (events + user) / users, timing);
            }
            let ratio = sum.bytes() as f64 / (peak << 20) as f64;
            assert!((1.1..2.5).contains(&ratio), "{sum:?}: {ratio}");
            let totals = Totals { users: users as i64, ratings: ratings as i64, events: events as i64, comparisons: 0 };
            assert!(Footprint::max_bytes(items, totals) >= sum.bytes(), "{sum:?}");
        }
    }
}
