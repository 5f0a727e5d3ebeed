//! Everybody's interactions, cut into baskets or sessions, with an index from each item to its places.

use std::ops::Range;

use rayon::prelude::*;

use crate::csr::Csr;
use crate::dataset::Dataset;
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::ranking::{Action, EventKinds, History};

const USERS_PER_BLOCK: usize = 8192;
/// The `moment` of the steps that are in no time order.
const UNORDERED: u16 = 0;

/// One interaction. Its distances to the user's other steps save a search for them.
#[derive(Clone, Copy, Default)]
pub struct Step {
    /// It rises along the user's steps. Those at one time share it.
    pub moment: u16,
    /// To the first and the last step of its basket or its session, whichever the log is cut into.
    to_group_start: u16,
    to_group_end: u16,
    /// To the user's last step.
    pub to_last: u16,
    /// To the user's next step on the same item, or 0.
    to_repeat: u16,
    /// Whether it is the user's first on its item.
    pub is_first: bool,
    /// Whether the user has too few steps to be a crawler.
    pub is_of_brief_user: bool,
}

impl Step {
    pub fn is_ordered(self) -> bool {
        self.moment != UNORDERED
    }
}

/// The steps come user after user, each one's oldest first. A place is a position among them.
pub struct Log {
    pub items: Vec<u32>,
    pub steps: Vec<Step>,
    /// For each item, the first place of each of its users.
    pub first_places: Csr<u32>,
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
    if data.event_count() == 0 {
        return false;
    }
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
    if !data.has_kinds() {
        return None;
    }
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

/// `shares_group` says whether two neighbours are in one basket or session.
fn steps_of(history: &History, shares_group: fn(&Action, &Action) -> bool) -> Vec<Step> {
    let History { ref actions, unordered } = *history;
    let mut steps = Vec::with_capacity(actions.len());
    let mut moment = UNORDERED;
    for group in actions.chunk_by(shares_group) {
        for (within, action) in group.iter().enumerate() {
            let at = steps.len();
            if at == unordered || at > unordered && !is_simultaneous(&actions[at - 1], action) {
                moment += 1;
            }
            steps.push(Step {
                moment,
                to_group_start: within as u16,
                to_group_end: (group.len() - 1 - within) as u16,
                to_last: (actions.len() - 1 - at) as u16,
                is_first: true,
                is_of_brief_user: actions.len() <= PARAMETERS.related.few_steps,
                ..Step::default()
            });
        }
    }
    // The item is the high half of one integer and the position the low half, which sorts faster than a pair.
    let mut keys: Vec<u64> = actions.iter().zip(0..).map(|(action, at)| u64::from(action.item) << 32 | at).collect();
    keys.sort_unstable();
    for pair in keys.windows(2).filter(|pair| pair[0] >> 32 == pair[1] >> 32) {
        steps[pair[0] as u32 as usize].to_repeat = (pair[1] - pair[0]) as u16;
        steps[pair[1] as u32 as usize].is_first = false;
    }
    steps
}

impl Log {
    /// Of the interactions that weigh at least `min_weight`, which is above 0.
    pub fn new(data: &Dataset, kinds: &EventKinds, min_weight: f32) -> Self {
        let shares_group = if has_baskets(data, kinds, min_weight) { shares_basket } else { shares_session };
        let of_user = |user: u32| {
            let history = interactions(data, user, kinds, min_weight);
            (history.actions.iter().map(|action| action.item).collect(), steps_of(&history, shares_group))
        };
        // Growing these would hold two copies at once.
        let capacity = data.event_count().max(data.rating_count());
        let mut items = Vec::with_capacity(capacity);
        let mut steps = Vec::with_capacity(capacity);
        for first in (0..data.user_count()).step_by(USERS_PER_BLOCK) {
            let block = first as u32..data.user_count().min(first + USERS_PER_BLOCK) as u32;
            for (own_items, own_steps) in block.into_par_iter().map(of_user).collect::<Vec<(Vec<u32>, Vec<Step>)>>() {
                items.extend(own_items);
                steps.extend(own_steps);
            }
        }
        let firsts = items.iter().copied().zip(0..).filter(|&(_, place)| steps[place as usize].is_first);
        let first_places = Csr::from_entries(data.item_count(), firsts);
        Self { items, steps, first_places }
    }

    pub fn user_count(&self) -> u32 {
        self.steps.iter().filter(|step| step.to_last == 0).count() as u32
    }

    #[inline]
    pub fn users_of(&self, item: u32) -> u32 {
        self.first_places.span(item as usize).len() as u32
    }

    /// A place, and its user's later places of the same item.
    #[inline]
    pub fn places_from(&self, first: usize) -> impl Iterator<Item = usize> {
        std::iter::successors(Some(first), |&place| match self.steps[place].to_repeat {
            0 => None,
            distance => Some(place + usize::from(distance)),
        })
    }

    /// The places of a step's basket or session.
    #[inline]
    pub fn group_of(&self, place: usize) -> Range<usize> {
        let step = self.steps[place];
        place - usize::from(step.to_group_start)..place + usize::from(step.to_group_end) + 1
    }
}
