//! Writes and deletes the rows of events.

use std::collections::HashSet;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::driver::{Row, Value};
use super::error::Result;
use super::session::Session;
use super::transaction::Transaction;
use crate::ranking::{Interaction, MAX_STEP_TIME, Profile, Time};

/// The sort time of the events that come before any with a time.
pub const BEFORE_ALL: i64 = i64::MIN;
/// Rows that one statement writes or deletes, so that each shows progress.
pub const PAGE_ROWS: usize = 20_000;
const INTO_EVENTS: &str = "events (arrival, sort_time, fingerprint, has_time, has_rating, quantity, value, user_id, \
    item_id, kind, event_id)";

/// An entry with no time stays behind the one before it.
pub fn with_sort_times<T>(
    history: impl IntoIterator<Item = T>,
    time: impl Fn(&T) -> Option<Time>,
) -> impl Iterator<Item = (i64, T)> {
    history.into_iter().scan(BEFORE_ALL, move |latest, entry| {
        *latest = time(&entry).map_or(*latest, |time| time.0);
        Some((*latest, entry))
    })
}

/// An event on its way in.
#[derive(Clone, Copy)]
pub struct Incoming<'a> {
    pub user: &'a str,
    pub item: &'a str,
    pub kind: Option<&'a str>,
    pub id: Option<&'a str>,
    pub time: Option<Time>,
    pub count: f64,
    pub value: Option<f64>,
    pub has_rating: bool,
}

impl<'a> Incoming<'a> {
    pub fn new(user: &'a str, interaction: &'a Interaction, has_rating: bool) -> Self {
        let Interaction { item, kind, time, count, id, value, .. } = interaction;
        Self {
            user,
            item,
            kind: kind.as_deref(),
            id: id.as_deref(),
            time: *time,
            count: *count,
            value: *value,
            has_rating,
        }
    }
}

pub struct EventRow<'a> {
    pub event: Incoming<'a>,
    pub sort_time: i64,
    /// Of a user's events with one sort time and fingerprint, one is stored.
    fingerprint: u64,
    is_step: bool,
}

impl<'a> EventRow<'a> {
    /// The fingerprint is part of the stored format.
    pub fn new(event: Incoming<'a>, sort_time: i64) -> Self {
        let hash = |text: &str, seed| xxh3_64_with_seed(text.as_bytes(), seed);
        let seed = event.id.map_or(event.time.is_some().into(), |id| hash(id, 2));
        let fingerprint = hash(event.kind.unwrap_or_default(), hash(event.item, seed));
        Self { event, sort_time, fingerprint, is_step: false }
    }

    /// A whole history. Equal entries are numbered, so that all are kept and yet a second copy of it adds nothing.
    pub fn of_history(history: impl Iterator<Item = Incoming<'a>>) -> impl Iterator<Item = Self> {
        let mut seen = hashbrown::HashMap::with_capacity(history.size_hint().0);
        with_sort_times(history, |event| event.time).map(move |(sort_time, event)| {
            let mut row = Self::new(event, sort_time);
            row.is_step = (0..=MAX_STEP_TIME).contains(&sort_time);
            if event.id.is_none() {
                let earlier = seen.entry((sort_time, row.fingerprint)).and_modify(|count| *count += 1).or_insert(0);
                row.fingerprint = row.fingerprint.wrapping_add(*earlier);
            }
            row
        })
    }

    pub fn of_profile(user: &'a str, profile: &'a Profile) -> Vec<Self> {
        let has_rating = |entry: &Interaction| entry.rated.unwrap_or_else(|| profile.implies_rating(entry));
        let incoming = |entry: &'a Interaction| Incoming::new(user, entry, has_rating(entry));
        Self::of_history(profile.history.iter().map(incoming)).collect()
    }

    fn values(&self, arrival: i64) -> [Value<'a>; 11] {
        let event = &self.event;
        let has_time: i64 = match event.time {
            None => 0,
            Some(_) if self.is_step => 2,
            Some(_) => 1,
        };
        [
            arrival.into(),
            self.sort_time.into(),
            (self.fingerprint as i64).into(),
            has_time.into(),
            i64::from(event.has_rating).into(),
            Value::Real(Some(event.count)),
            Value::Real(event.value),
            event.user.into(),
            event.item.into(),
            event.kind.into(),
            event.id.into(),
        ]
    }
}

/// Writes the rows that are no repeats, numbered from `first`, and returns how many those were.
pub fn write(transaction: &mut Transaction, rows: &[EventRow], first: i64) -> Result<i64> {
    let mut added = 0;
    for (first, rows) in (first..).step_by(PAGE_ROWS).zip(rows.chunks(PAGE_ROWS)) {
        let values: Vec<_> = (first..).zip(rows).map(|(arrival, row)| row.values(arrival)).collect();
        added += transaction.session.append(INTO_EVENTS, &values)?;
    }
    Ok(added)
}

/// Returns for each row whether it was stored, and not a repeat.
pub fn insert(transaction: &mut Transaction, rows: &[EventRow]) -> Result<Vec<bool>> {
    let head = transaction.head;
    let first = head.position.last_arrival.max(head.hidden_arrivals()[1]) + 1;
    let mut added = write(transaction, rows, first)?;
    if added < rows.len() as i64 && delete_staged_twins(transaction, rows)? > 0 {
        added += write(transaction, rows, first)?;
    }
    if added > 0 {
        transaction.head.totals.events += added;
        transaction.head.position.last_arrival = first - 1 + rows.len() as i64;
    }
    if added == 0 || added == rows.len() as i64 {
        return Ok(vec![added > 0; rows.len()]);
    }
    let sql = "SELECT arrival FROM events WHERE arrival >= ?1";
    let stored = HashSet::<i64>::from_iter(transaction.session.fetch(sql, &[first.into()], |row| row.integer(0))?);
    Ok((first..).take(rows.len()).map(|arrival| stored.contains(&arrival)).collect())
}

/// An event is no repeat of one that is only staged, as its import may yet fail. Returns how many were in the way.
fn delete_staged_twins(transaction: &mut Transaction, rows: &[EventRow]) -> Result<i64> {
    let Some(import) = &mut transaction.head.import else { return Ok(0) };
    let session = &mut transaction.session;
    let delete = |session: &Session, given: &str, condition: &str| {
        let twins = format!("events WHERE user_id = owner AND {condition} AND arrival + 0 BETWEEN ?1 AND ?2");
        format!(
            "DELETE FROM events WHERE arrival {}",
            session.among(&session.select_for_each(given, "arrival", &twins))
        )
    };
    let mut by_time = Vec::new();
    let mut by_id = Vec::new();
    for EventRow { event, sort_time, fingerprint, .. } in rows {
        by_time.push([event.user.into(), Value::from(*sort_time), (*fingerprint as i64).into()]);
        by_id.extend(event.id.map(|id| [event.user.into(), Value::from(id), event.item.into(), event.kind.into()]));
    }
    let hidden = [import.first.into(), import.last.into()];
    let sql = delete(session, "owner, moment, hash", "sort_time = moment AND fingerprint = hash");
    let mut deleted = session.with_rows(&sql, &hidden, &by_time, &mut |_| Ok(()))?;
    let sql =
        delete(session, "owner, id, item, sort", "event_id = id AND item_id = item AND kind IS NOT DISTINCT FROM sort");
    deleted += session.with_rows(&sql, &hidden, &by_id, &mut |_| Ok(()))?;
    import.events -= deleted;
    Ok(deleted)
}

/// Deletes the events that meet a condition, staged ones too. Returns how many there were.
pub fn delete(transaction: &mut Transaction, condition: &str, values: &[Value]) -> Result<usize> {
    let sql = format!("DELETE FROM events WHERE {condition} RETURNING arrival");
    let arrivals = transaction.session.fetch(&sql, values, |row: &Row| row.integer(0))?;
    for arrival in &arrivals {
        match &mut transaction.head.import {
            Some(import) if (import.first..=import.last).contains(arrival) => import.events -= 1,
            _ => transaction.head.totals.events -= 1,
        }
    }
    Ok(arrivals.len())
}

pub fn delete_of_user(transaction: &mut Transaction, user: &str) -> Result<()> {
    delete_of_user_except(transaction, user, [0, 0])
}

/// Leaves those that an import has staged.
pub fn delete_visible_of_user(transaction: &mut Transaction, user: &str) -> Result<()> {
    delete_of_user_except(transaction, user, transaction.head.hidden_arrivals())
}

fn delete_of_user_except(transaction: &mut Transaction, user: &str, [first, last]: [i64; 2]) -> Result<()> {
    let page = format!(
        "SELECT arrival FROM events WHERE user_id = ?1 AND arrival + 0 NOT BETWEEN ?2 AND ?3 LIMIT {PAGE_ROWS}"
    );
    let condition = format!("arrival {}", transaction.session.among(&page));
    while delete(transaction, &condition, &[user.into(), first.into(), last.into()])? == PAGE_ROWS {}
    Ok(())
}

/// Reads the whole table: an index by item would slow every append for the sake of a rare deletion.
pub fn delete_of_item(transaction: &mut Transaction, item: &str) -> Result<()> {
    let next = "SELECT min(arrival) FROM events WHERE arrival >= ?1";
    let mut end = 0;
    while let Some(start) = transaction.session.integer(next, &[end.into()])? {
        end = start + 5 * PAGE_ROWS as i64;
        delete(
            transaction,
            "arrival >= ?1 AND arrival < ?2 AND item_id = ?3",
            &[start.into(), end.into(), item.into()],
        )?;
    }
    Ok(())
}
