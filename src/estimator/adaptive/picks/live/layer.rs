//! The latest events in time order, by item and by user.
//!
//! Whether an event is admitted depends on its own user's earlier ones alone, and nothing is kept as a running sum. So
//! replicas that follow the same events agree, however those were batched, and a deleted user leaves no trace.

use std::collections::VecDeque;
use std::io;
use std::ops::Range;
use std::sync::{Arc, Mutex};

use hashbrown::{HashMap, HashSet};
use xxhash_rust::xxh3::xxh3_64;

use super::trending::Trending;
use super::verdicts::Refusals;
use super::window::clock;
use crate::binary::{Decoder, Encoder};
use crate::estimator::adaptive::picks::parameters::PARAMETERS;
use crate::ranking::{Kind, MAX_STEP_TIME, Time};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LiveEvent {
    pub time: Time,
    /// The `user_key` of their id.
    pub user: u64,
    /// An item that is newer than the model has an index beyond the model's own.
    pub item: u32,
    /// Those of the user's first event on the item, and of their last.
    pub kinds: [Kind; 2],
    /// Whether it happened after the fit, so that the tables lack it.
    pub is_since_fit: bool,
}

/// An event in its item's ring.
#[derive(Clone, Copy)]
pub(super) struct ItemEvent {
    pub time: Time,
    pub user: u64,
}

/// An event among its user's.
#[derive(Clone, Copy)]
pub(super) struct UserEvent {
    pub time: Time,
    pub item: u32,
    pub kinds: [Kind; 2],
    pub is_since_fit: bool,
}

/// Each sequence is oldest first, and equal times are in the order of arrival.
pub struct LiveLayer {
    pub(super) log: VecDeque<LiveEvent>,
    pub(super) rings: HashMap<u32, VecDeque<ItemEvent>>,
    pub(super) users: HashMap<u64, Vec<UserEvent>>,
    /// How many of the latest events are read. A quarter more are kept, to take the place of deleted ones.
    pub(super) length: usize,
    capacity: usize,
    /// Earlier events are too far behind to be admitted.
    start: Time,
    /// The log's clock as the fit left it.
    fitted_clock: Option<Time>,
    pub(super) refusals: Refusals,
    /// Whether anything has been added since the fit.
    pub(super) has_grown: bool,
    /// What was trending among so many of the first events of `log`. Any change empties it.
    pub(super) trending: Mutex<Option<(usize, Arc<Trending>)>>,
}

impl Default for LiveLayer {
    fn default() -> Self {
        Self::new(&[], PARAMETERS.live.min_length)
    }
}

impl LiveEvent {
    pub fn user_key(id: &str) -> u64 {
        xxh3_64(id.as_bytes())
    }
}

impl LiveLayer {
    fn with_capacity(events: impl IntoIterator<Item = LiveEvent>, length: usize, capacity: usize) -> Self {
        let mut layer = Self {
            log: VecDeque::new(),
            rings: HashMap::new(),
            users: HashMap::new(),
            length,
            capacity,
            start: Time(MAX_STEP_TIME + 1),
            fitted_clock: None,
            refusals: Refusals::default(),
            has_grown: false,
            trending: Mutex::new(None),
        };
        for event in events {
            layer.add(event);
        }
        layer
    }

    /// `events` are those of the fit, oldest first.
    fn new(events: &[LiveEvent], length: usize) -> Self {
        let mut layer = Self::with_capacity(events.iter().copied(), length, length + length / 4);
        layer.fitted_clock = clock(&layer, Time(i64::MAX));
        // Its first events may be up to a day ahead of the present.
        if let (Some(first), Some(clock)) = (layer.log.front(), layer.fitted_clock) {
            layer.start = first.time.min(clock.days_later(-1));
        }
        layer
    }

    /// It keeps all of `events`, which are oldest first, so that training can read it as of any of their moments.
    pub fn for_replay(events: impl IntoIterator<Item = LiveEvent>) -> Self {
        let mut layer = Self::with_capacity(events, 0, usize::MAX);
        // A window at the first training case must be as full as one that is served.
        layer.length = (layer.log.len() / 2).clamp(PARAMETERS.live.min_length, PARAMETERS.live.max_length);
        layer
    }

    /// The same, with no more than serving needs.
    pub fn bounded(mut self) -> Self {
        let older = self.log.len().saturating_sub(self.length + self.length / 4);
        Self::new(&self.log.make_contiguous()[older..], self.length)
    }

    pub fn fitted_clock(&self) -> Option<Time> {
        self.fitted_clock
    }

    /// Whether at least so many users have the item.
    pub fn has_users(&self, item: u32, min_users: u32) -> bool {
        let mut users = Vec::new();
        for event in self.rings.get(&item).into_iter().flatten().rev() {
            if users.len() >= min_users as usize {
                break;
            }
            if !users.contains(&event.user) {
                users.push(event.user);
            }
        }
        users.len() >= min_users as usize
    }

    pub fn event_count(&self) -> usize {
        self.log.len()
    }

    /// Such an event is left to the next fit. Inserting it would move much of the log, as a backfill would for each.
    fn is_too_late(&self, time: Time) -> bool {
        let is_full = self.log.len() >= self.capacity;
        let far_back = self.log.len().checked_sub(PARAMETERS.live.max_overtaken).map(|at| self.log[at].time);
        time < self.start
            || is_full && self.log.front().is_some_and(|first| time < first.time)
            || far_back.is_some_and(|far_back| time.session_end() < far_back)
    }

    /// The positions among a user's events of those near a time. The limit keeps a long history from slowing a write.
    fn nearby(own: &[UserEvent], time: Time) -> Range<usize> {
        let at = own.partition_point(|other| other.time <= time);
        let reach = 2 * PARAMETERS.live.max_daily_events;
        at.saturating_sub(reach)..own.len().min(at + reach)
    }

    /// Where the same user's event on the same item is: among theirs, and in the log.
    pub(super) fn find(&self, LiveEvent { time, user, item, .. }: LiveEvent) -> Option<(usize, usize)> {
        let own = self.users.get(&user)?;
        let at = Self::nearby(own, time).rfind(|&at| own[at].item == item)?;
        let same_time = self.log.partition_point(|other| other.time < own[at].time);
        let offset = self.log.range(same_time..).position(|other| other.user == user && other.item == item)?;
        Some((at, same_time + offset))
    }

    /// The positions are those that `find` gives.
    pub(super) fn set_last_kind(&mut self, (at, in_log): (usize, usize), kind: Kind) {
        self.log[in_log].kinds[1] = kind;
        if let Some(own) = self.users.get_mut(&self.log[in_log].user) {
            own[at].kinds[1] = kind;
        }
    }

    /// A user counts once for an item, and for only so many items in a day.
    pub fn add(&mut self, event: LiveEvent) {
        let LiveEvent { time, user, item, kinds, is_since_fit } = event;
        if let Some(own) = self.users.get(&user) {
            let nearby = &own[Self::nearby(own, time)];
            if let Some(earlier) = nearby.iter().rfind(|other| other.item == item) {
                if earlier.kinds[1] != kinds[1]
                    && earlier.time <= time
                    && let Some(positions) = self.find(event)
                {
                    self.set_last_kind(positions, kinds[1]);
                }
                return;
            }
            let within_a_day = nearby.iter().filter(|other| other.time.is_within_a_day_of(time)).count();
            if within_a_day >= PARAMETERS.live.max_daily_events {
                return;
            }
        }
        if self.is_too_late(time) {
            return;
        }
        self.log.insert(self.log.partition_point(|other| other.time <= time), event);
        let ring = self.rings.entry(item).or_default();
        ring.insert(ring.partition_point(|other| other.time <= time), ItemEvent { time, user });
        let own = self.users.entry(user).or_default();
        own.insert(own.partition_point(|other| other.time <= time), UserEvent { time, item, kinds, is_since_fit });
        if self.log.len() > self.capacity {
            self.drop_oldest();
        }
        self.has_grown |= is_since_fit;
        self.trending = Mutex::new(None);
    }

    /// A sequence gives back its room as it shrinks, or each item would hold that of its busiest hour for good.
    fn drop_oldest(&mut self) {
        let Some(oldest) = self.log.pop_front() else { return };
        if let Some(ring) = self.rings.get_mut(&oldest.item) {
            ring.pop_front();
            if ring.is_empty() {
                self.rings.remove(&oldest.item);
            } else if 4 * ring.len() < ring.capacity() {
                ring.shrink_to(2 * ring.len());
            }
        }
        if let Some(own) = self.users.get_mut(&oldest.user) {
            own.remove(0);
            if own.is_empty() {
                self.users.remove(&oldest.user);
            } else if 4 * own.len() < own.capacity() {
                own.shrink_to(2 * own.len());
            }
        }
    }

    /// Takes one event out. The positions are those that `find` gives.
    pub(super) fn withdraw(&mut self, (at, in_log): (usize, usize)) {
        let Some(LiveEvent { time, user, item, .. }) = self.log.remove(in_log) else { return };
        let own = self.users.entry(user).or_default();
        own.remove(at);
        if own.is_empty() {
            self.users.remove(&user);
        }
        let ring = self.rings.entry(item).or_default();
        let same_time = ring.partition_point(|event| event.time < time);
        if let Some(offset) = ring.range(same_time..).position(|event| event.user == user) {
            ring.remove(same_time + offset);
        }
        if ring.is_empty() {
            self.rings.remove(&item);
        }
        self.trending = Mutex::new(None);
    }

    /// Takes out every event of these users, and of these items.
    pub fn remove(&mut self, users: impl Iterator<Item = u64>, items: impl Iterator<Item = u32>) {
        let mut users: HashSet<u64> = users.collect();
        let mut items: HashSet<u32> = items.collect();
        self.refusals.retain(|user, item| !users.contains(&user) && !items.contains(&item));
        users.retain(|user| self.users.contains_key(user));
        items.retain(|item| self.rings.contains_key(item));
        if users.is_empty() && items.is_empty() {
            return;
        }
        let is_kept = |user: u64, item: u32| !users.contains(&user) && !items.contains(&item);
        let mut touched_users = HashSet::new();
        let mut touched_items = HashSet::new();
        self.log.retain(|event| {
            if is_kept(event.user, event.item) {
                return true;
            }
            touched_users.insert(event.user);
            touched_items.insert(event.item);
            false
        });
        for item in touched_items {
            let ring = self.rings.entry(item).or_default();
            ring.retain(|event| is_kept(event.user, item));
            if ring.is_empty() {
                self.rings.remove(&item);
            }
        }
        for user in touched_users {
            let own = self.users.entry(user).or_default();
            own.retain(|event| is_kept(user, event.item));
            if own.is_empty() {
                self.users.remove(&user);
            }
        }
        self.trending = Mutex::new(None);
    }

    pub fn clear(&mut self) {
        *self = Self {
            start: self.start,
            fitted_clock: self.fitted_clock,
            ..Self::with_capacity([], self.length, self.capacity)
        };
    }

    /// It is for a layer that is still as the fit left it.
    pub fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        out.array(
            &self.log.iter().map(|event| [event.time.0 as u64, event.user, event.item.into()]).collect::<Vec<_>>(),
        )?;
        out.array(&self.log.iter().map(|event| event.kinds).collect::<Vec<_>>())?;
        out.value(self.length)
    }

    pub fn decode(source: &mut Decoder) -> io::Result<Self> {
        let rows: Vec<[u64; 3]> = source.array()?;
        let mut events = Vec::with_capacity(rows.len());
        for ([time, user, item], kinds) in rows.into_iter().zip(source.array()?) {
            events.push(LiveEvent { time: Time(time as i64), user, item: item as u32, kinds, is_since_fit: false });
        }
        Ok(Self::new(&events, source.value()?))
    }
}
