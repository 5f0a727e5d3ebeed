//! Everyone's events in columns. A column that no event uses takes no memory.

use std::io;
use std::ops::Range;

use super::id_encoding::{decode_ids, encode_ids};
use crate::binary::{Decoder, Encoder};
use crate::csr::RowEnds;
use crate::ranking::{IdTable, Time, sort_by_time};

const NO_TIME: i64 = i64::MIN;
/// A value is finite.
const NO_VALUE: f64 = f64::INFINITY;

/// One event of a user.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Logged<'a> {
    pub item: u32,
    pub kind: Option<&'a str>,
    pub time: Option<Time>,
    /// Finite and above 0.
    pub count: f64,
    pub id: Option<&'a str>,
    /// This and `rated` are as in `Interaction`.
    pub value: Option<f64>,
    pub rated: Option<bool>,
}

impl Logged<'_> {
    pub fn of(item: u32) -> Self {
        Self { item, kind: None, time: None, count: 1.0, id: None, value: None, rated: None }
    }
}

/// An optional column: empty until some event differs from `absent`, and never longer than the last that does.
fn set<T: Copy + PartialEq>(column: &mut Vec<T>, at: usize, value: T, absent: T) {
    if value != absent {
        column.resize(at, absent);
        column.push(value);
    }
}

#[derive(Debug, Default)]
pub struct EventLog {
    pub(super) items: Vec<u32>,
    times: Vec<i64>,
    counts: Vec<f64>,
    /// A position in `kind_names` plus one, or 0.
    kinds: Vec<u32>,
    pub(super) kind_names: IdTable,
    /// A position in `id_names` plus one, or 0.
    ids: Vec<u32>,
    id_names: IdTable,
    values: Vec<f64>,
    /// 1 for false and 2 for true, or 0.
    rated: Vec<u8>,
}

impl EventLog {
    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn has_kinds(&self) -> bool {
        !self.kinds.is_empty()
    }

    #[inline]
    pub fn push(&mut self, event: Logged) {
        let at = self.items.len();
        self.items.push(event.item);
        set(&mut self.times, at, event.time.map_or(NO_TIME, |time| time.0), NO_TIME);
        set(&mut self.counts, at, event.count, 1.0);
        set(&mut self.kinds, at, event.kind.map_or(0, |kind| self.kind_names.intern(kind) + 1), 0);
        set(&mut self.ids, at, event.id.map_or(0, |id| self.id_names.intern(id) + 1), 0);
        set(&mut self.values, at, event.value.unwrap_or(NO_VALUE), NO_VALUE);
        set(&mut self.rated, at, event.rated.map_or(0, |rated| 1 + u8::from(rated)), 0);
    }

    #[inline]
    pub fn time(&self, at: usize) -> Option<Time> {
        self.times.get(at).filter(|&&time| time != NO_TIME).map(|&time| Time(time))
    }

    #[inline]
    pub fn get(&self, at: usize) -> Logged<'_> {
        let position = |column: &[u32]| column.get(at).and_then(|position| position.checked_sub(1));
        Logged {
            item: self.items[at],
            kind: position(&self.kinds).map(|kind| self.kind_names.id(kind)),
            time: self.time(at),
            count: self.counts.get(at).copied().unwrap_or(1.0),
            id: position(&self.ids).map(|id| self.id_names.id(id)),
            value: self.values.get(at).copied().filter(|&value| value != NO_VALUE),
            rated: self.rated.get(at).and_then(|rated| rated.checked_sub(1)).map(|rated| rated == 1),
        }
    }

    /// Each kind that an event has, with `None` if some have no kind.
    pub(super) fn distinct_kinds(&self) -> impl Iterator<Item = Option<&str>> {
        let has_plain_events = self.kinds.len() < self.items.len() || self.kinds.contains(&0);
        self.kind_names.iter().map(Some).chain(has_plain_events.then_some(None))
    }

    fn shrink_to_fit(&mut self) {
        self.items.shrink_to_fit();
        self.times.shrink_to_fit();
        self.counts.shrink_to_fit();
        self.kinds.shrink_to_fit();
        self.ids.shrink_to_fit();
        self.values.shrink_to_fit();
        self.rated.shrink_to_fit();
    }
}

/// Each time above its position in one integer, which sorts much faster than an event does, and the positions' mask.
/// `None` if there are none, or they do not fit.
fn sorted_keys(timed: &[(Time, u32)]) -> Option<(Vec<u64>, u64)> {
    let times = timed.iter().map(|entry| entry.0.0);
    let first = times.clone().min()?;
    let last = times.clone().max()?;
    let bits = timed.len().ilog2() + 1;
    if last.abs_diff(first).leading_zeros() < bits {
        return None;
    }
    let mut keys: Vec<u64> = times.zip(0..).map(|(time, at)| time.abs_diff(first) << bits | at).collect();
    keys.sort_unstable();
    Some((keys, (1 << bits) - 1))
}

/// The events user after user, each one's oldest first.
#[derive(Debug, Default)]
pub struct Histories {
    pub(super) log: EventLog,
    /// Where each user's events end. Empty if there are no events.
    pub(super) ends: RowEnds,
}

impl Histories {
    pub fn span(&self, user: u32) -> Range<usize> {
        self.ends.span(user as usize)
    }

    pub(super) fn with_capacity(events: usize, timed_ratings: usize) -> Self {
        let items = Vec::with_capacity(events + timed_ratings);
        let times = Vec::with_capacity(timed_ratings);
        Self { log: EventLog { items, times, ..EventLog::default() }, ends: RowEnds::default() }
    }

    /// Adds the next user's events, and the items that they `rated` at a time, in the order of time.
    pub(super) fn push_user<'a>(&mut self, events: impl ExactSizeIterator<Item = Logged<'a>>, rated: &[(Time, u32)]) {
        let keys = if events.len() == 0 { sorted_keys(rated) } else { None };
        match keys {
            Some((keys, mask)) => {
                let in_order = keys.iter().map(|key| rated[(key & mask) as usize]);
                self.log.times.resize(self.log.items.len(), NO_TIME);
                self.log.times.extend(in_order.clone().map(|(time, _)| time.0));
                self.log.items.extend(in_order.map(|(_, item)| item));
            }
            None => {
                let rated = rated.iter().map(|&(time, item)| Logged { time: Some(time), ..Logged::of(item) });
                let mut history: Vec<Logged> = events.chain(rated).collect();
                sort_by_time(&mut history, |event| event.time);
                history.into_iter().for_each(|event| self.log.push(event));
            }
        }
        self.ends.push(self.log.len());
    }

    pub(super) fn finish(&mut self) {
        self.log.shrink_to_fit();
        if self.log.items.is_empty() {
            self.ends = RowEnds::default();
        }
    }

    /// Leaves out the events' own ids, values and `rated`, which no model reads.
    pub(super) fn hash(&self, hasher: &mut xxhash_rust::xxh3::Xxh3) {
        let EventLog { items, times, counts, kinds, kind_names, .. } = &self.log;
        hasher.update(bytemuck::cast_slice(self.ends.as_slice()));
        hasher.update(bytemuck::cast_slice(items));
        hasher.update(bytemuck::cast_slice(times));
        hasher.update(bytemuck::cast_slice(counts));
        hasher.update(bytemuck::cast_slice(kinds));
        kind_names.iter().for_each(|name| hasher.update(name.as_bytes()));
    }

    pub(super) fn encode(&self, out: &mut Encoder) -> io::Result<()> {
        let EventLog { items, times, counts, kinds, kind_names, ids, id_names, values, rated } = &self.log;
        self.ends.encode(out)?;
        out.array(items)?;
        out.array(times)?;
        out.array(counts)?;
        out.array(kinds)?;
        encode_ids(kind_names, out)?;
        out.array(ids)?;
        encode_ids(id_names, out)?;
        out.array(values)?;
        out.array(rated)
    }

    pub(super) fn decode(source: &mut Decoder) -> io::Result<Self> {
        let ends = RowEnds::decode(source)?;
        let log = EventLog {
            items: source.array()?,
            times: source.array()?,
            counts: source.array()?,
            kinds: source.array()?,
            kind_names: decode_ids(source)?,
            ids: source.array()?,
            id_names: decode_ids(source)?,
            values: source.array()?,
            rated: source.array()?,
        };
        Ok(Self { log, ends })
    }
}
