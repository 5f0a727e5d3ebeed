//! Everybody's interactions, cut into baskets or sessions, with an index from each item to its places.

use std::ops::Range;

use rayon::prelude::*;

use crate::csr::{Csr, RowEnds};
use crate::dataset::Dataset;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::ranking::{Action, EventKinds, History};

const USERS_PER_BLOCK: usize = 8192;
/// The `moment` of the steps that are in no time order.
const UNORDERED: u16 = 0;

/// One interaction. Its numbers rise along its user's steps, and are equal within a unit.
#[derive(Clone, Copy)]
pub struct Step {
    pub item: u32,
    pub user: u32,
    /// Steps at one time share it.
    pub moment: u16,
    /// Of its basket or its session, whichever the log is cut into.
    group: u16,
}

pub struct Log {
    /// Each user's steps, oldest first.
    pub steps: Csr<Step>,
    /// For each item, its positions in `steps.values`, ascending.
    pub places: Csr<u32>,
}

/// A user's latest events that weigh at least `min_weight`, which is above 0. The items of which they only stated a
/// preference come first, in no order, and weigh 1.
fn interactions(data: &Dataset, user: u32, kinds: &EventKinds, min_weight: f32) -> History {
    let max_events = PARAMETERS.corpus.max_events;
    let History { mut actions, unordered } = data.history(user, kinds, max_events);
    let counts = |action: &Action| action.weight >= min_weight;
    let mut stated = Vec::new();
    if min_weight <= 1.0 {
        stated = data.ordered_items(user).into_owned();
    }
    if !stated.is_empty() {
        let mut with_events = data.event_items(user).to_vec();
        with_events.sort_unstable();
        stated.retain(|item| with_events.binary_search(item).is_err());
        stated.truncate(max_events);
    }
    let unordered = stated.len() + actions[..unordered].iter().filter(|action| counts(action)).count();
    actions.retain(counts);
    for same_time in actions.chunk_by_mut(is_simultaneous) {
        same_time.sort_by(|a, b| a.weight.total_cmp(&b.weight));
    }
    actions.splice(..0, stated.into_iter().map(Action::of));
    History { actions, unordered }
}

fn is_simultaneous(a: &Action, b: &Action) -> bool {
    a.time.is_some() && a.time == b.time
}

/// Kinds of one weight, such as `order` and `purchase`, are one kind. Steps with no time are all one basket.
fn shares_basket(a: &Action, b: &Action) -> bool {
    a.time == b.time && (a.time.is_none() || a.weight == b.weight)
}

/// Steps with no clock are all one session.
fn shares_session(a: &Action, b: &Action) -> bool {
    let on_clock = |action: &Action| action.time.filter(|time| time.is_on_clock());
    match (on_clock(a), on_clock(b)) {
        (Some(a), Some(b)) => a.shares_session_with(b),
        (a, b) => a == b,
    }
}

/// A sample of the users, evenly spread, from which the log's shape is told.
fn sampled_users(data: &Dataset) -> impl Iterator<Item = u32> {
    (0..data.user_count() as u32).step_by(data.user_count() / PARAMETERS.related.sampled_users + 1)
}

/// Whether the users often have several items at one time. Each has one vote, however many steps they have.
fn has_baskets(data: &Dataset, kinds: &EventKinds, min_weight: f32) -> bool {
    let mut votes = 0.0;
    let mut voters = 0.0;
    for user in sampled_users(data) {
        let actions = interactions(data, user, kinds, min_weight).actions;
        let mut pairs = 0.0;
        let mut in_basket = 0.0;
        for pair in actions.windows(2) {
            if pair[0].time.is_some() && pair[0].item != pair[1].item {
                pairs += 1.0;
                in_basket += f32::from(pair[0].time == pair[1].time && pair[0].weight == pair[1].weight);
            }
        }
        if pairs > 0.0 {
            votes += in_basket / pairs;
            voters += 1.0;
        }
    }
    votes > PARAMETERS.related.min_basket_share * voters
}

/// The greatest weight that enough users reach with two items, unless no interaction weighs less.
pub fn deepest_weight(data: &Dataset, kinds: &EventKinds) -> Option<f32> {
    let mut lightest = f32::INFINITY;
    let mut reached = Vec::new();
    for user in sampled_users(data) {
        let mut actions = interactions(data, user, kinds, f32::MIN_POSITIVE).actions;
        actions.sort_by(|a, b| b.weight.total_cmp(&a.weight));
        if let Some(last) = actions.last() {
            lightest = lightest.min(last.weight);
        }
        if let Some(second) = actions.iter().find(|action| action.item != actions[0].item) {
            reached.push(second.weight);
        }
    }
    reached.sort_unstable_by(|a, b| b.total_cmp(a));
    reached.get(PARAMETERS.related.min_deep_users - 1).copied().filter(|&weight| weight > lightest)
}

impl Log {
    /// Of the interactions that weigh at least `min_weight`, which is above 0.
    pub fn new(data: &Dataset, kinds: &EventKinds, min_weight: f32) -> Self {
        let shares_group = if has_baskets(data, kinds, min_weight) { shares_basket } else { shares_session };
        let steps_of = |user: u32| {
            let History { actions, unordered } = interactions(data, user, kinds, min_weight);
            let mut steps = Vec::with_capacity(actions.len());
            let mut moment = UNORDERED;
            let mut group = 0;
            for (at, action) in actions.iter().enumerate() {
                if at == unordered || at > unordered && !is_simultaneous(&actions[at - 1], action) {
                    moment += 1;
                }
                if at > 0 && !shares_group(&actions[at - 1], action) {
                    group += 1;
                }
                steps.push(Step { item: action.item, user, moment, group });
            }
            steps
        };
        // Growing it would hold two copies at once.
        let values = Vec::with_capacity(data.event_count().max(data.rating_count()));
        let mut steps = Csr { values, ends: RowEnds::default() };
        for first in (0..data.user_count()).step_by(USERS_PER_BLOCK) {
            let block = first as u32..data.user_count().min(first + USERS_PER_BLOCK) as u32;
            for own in block.into_par_iter().map(steps_of).collect::<Vec<_>>() {
                steps.push(own);
            }
        }
        let places = Csr::from_entries(data.item_count(), steps.values.iter().map(|step| step.item).zip(0..));
        Self { steps, places }
    }

    /// An item's places, one slice for each of its users.
    pub fn places_by_user(&self, item: u32) -> impl Iterator<Item = &[u32]> {
        let user = |place: &u32| self.steps.values[*place as usize].user;
        self.places.row(item as usize).chunk_by(move |a, b| user(a) == user(b))
    }

    /// The places of a step's basket or session.
    pub fn group_of(&self, place: usize) -> Range<usize> {
        let Step { user, group, .. } = self.steps.values[place];
        let start = self.steps.span(user as usize).start;
        let own = self.steps.row(user as usize);
        start + own.partition_point(|step| step.group < group)..start + own.partition_point(|step| step.group <= group)
    }

    /// The places of its user's steps at later times. A step in no order has none.
    pub fn later_than(&self, place: usize) -> Range<usize> {
        let Step { user, moment, .. } = self.steps.values[place];
        let end = self.steps.span(user as usize).end;
        if moment == UNORDERED {
            return end..end;
        }
        place + self.steps.values[place..end].partition_point(|step| step.moment == moment)..end
    }

    /// The size of each basket or session.
    pub fn group_sizes(&self) -> impl Iterator<Item = usize> {
        self.steps.iter().flat_map(|own| own.chunk_by(|a, b| a.group == b.group)).map(<[Step]>::len)
    }
}
