//! Finds the events that a file and a live sender have both reported, where only one of them gave an id.
//!
//! Such twins have the same user, time, item and kind. The unique indexes tell repeats only among events that both
//! have an id, or both lack one.

use std::collections::{HashMap, HashSet};

use super::driver::Value;
use super::error::Result;
use super::events::{self, EventRow};
use super::transaction::Transaction;

/// A user, a time, an item and a kind.
type Key<'a> = (&'a str, i64, &'a str, Option<&'a str>);

/// A stored event that has a time.
pub struct Stored {
    arrival: i64,
    user: String,
    time: i64,
    item: String,
    kind: Option<String>,
    id: Option<String>,
}

/// One side's events of one key: a number that names each, and its id.
type Side<'a> = Vec<(i64, Option<&'a str>)>;

fn sides_of_stored(stored: &[Stored]) -> HashMap<Key<'_>, Side<'_>> {
    let mut sides = HashMap::<Key, Side>::new();
    for Stored { arrival, user, time, item, kind, id } in stored {
        sides.entry((user, *time, item, kind.as_deref())).or_default().push((*arrival, id.as_deref()));
    }
    sides
}

/// Each row is named by its position.
fn sides_of_rows<'a>(rows: impl Iterator<Item = &'a EventRow<'a>>) -> HashMap<Key<'a>, Side<'a>> {
    let mut sides = HashMap::<Key, Side>::new();
    for (at, EventRow { event, .. }) in (0..).zip(rows) {
        if let Some(time) = event.time {
            sides.entry((event.user, time.0, event.item, event.kind)).or_default().push((at, event.id));
        }
    }
    sides
}

/// The events of `file` that are twins of those in `live`. Each live event stands for one at most.
fn twins(file: &HashMap<Key, Side>, live: &HashMap<Key, Side>) -> HashSet<i64> {
    let mut found = HashSet::new();
    for (key, live) in live {
        let Some(file) = file.get(key) else { continue };
        let mut file = file.clone();
        // Equal events without an id are numbered from the first, so the last are the ones to leave out.
        file.sort_unstable_by(|a, b| b.cmp(a));
        let file_ids: HashSet<&str> = file.iter().filter_map(|event| event.1).collect();
        let live_ids: HashSet<&str> = live.iter().filter_map(|event| event.1).collect();
        let unnamed = file.iter().filter(|event| event.1.is_none());
        let spare = (live.len() - live_ids.len()).saturating_sub(unnamed.clone().count());
        found.extend(unnamed.take(live_ids.difference(&file_ids).count()).map(|event| event.0));
        let named = file.iter().filter(|event| event.1.is_some_and(|id| !live_ids.contains(id)));
        found.extend(named.take(spare).map(|event| event.0));
    }
    found
}

/// The events that meet `condition`, for each user of `rows` between their first time there and their last. In it,
/// `?1` and `?2` are the first and the last hidden arrival, and `has_ids` says whether any of their rows has an id.
fn read(transaction: &mut Transaction, rows: &[EventRow], condition: &str) -> Result<Vec<Stored>> {
    let mut spans: Vec<[Value; 4]> = Vec::new();
    for own in rows.chunk_by(|a, b| a.event.user == b.event.user) {
        let times = own.iter().filter_map(|row| Some(row.event.time?.0));
        if let (Some(first), Some(last)) = (times.clone().min(), times.max()) {
            let has_ids = i64::from(own.iter().any(|row| row.event.id.is_some()));
            spans.push([own[0].event.user.into(), first.into(), last.into(), has_ids.into()]);
        }
    }
    let sql = transaction.session.select_for_each(
        "owner, earliest, latest, has_ids",
        "arrival, user_id, sort_time, item_id, kind, event_id",
        &format!(
            "events WHERE user_id = owner AND sort_time BETWEEN earliest AND latest AND has_time > 0 AND {condition}"
        ),
    );
    let hidden = transaction.head.hidden_arrivals().map(Value::from);
    let mut stored = Vec::new();
    transaction.session.with_rows(&sql, &hidden, &spans, &mut |row| {
        stored.push(Stored {
            arrival: row.integer(0)?,
            user: row.text(1)?.to_owned(),
            time: row.integer(2)?,
            item: row.text(3)?.to_owned(),
            kind: row.optional_text(4)?.map(str::to_owned),
            id: row.optional_text(5)?.map(str::to_owned),
        });
        Ok(())
    })?;
    Ok(stored)
}

/// Takes out of a file's rows, which come user after user, the twins of stored events.
pub fn drop_from_file(transaction: &mut Transaction, rows: &mut Vec<EventRow>) -> Result<()> {
    let any_id = "SELECT 1 FROM events WHERE event_id IS NOT NULL ORDER BY event_id LIMIT 1";
    if transaction.head.totals.events == 0
        || rows.iter().all(|row| row.event.id.is_none()) && transaction.session.integer(any_id, &[])?.is_none()
    {
        return Ok(());
    }
    let stored =
        read(transaction, rows, "(has_ids = 1 OR event_id IS NOT NULL) AND arrival + 0 NOT BETWEEN ?1 AND ?2")?;
    if !stored.is_empty() {
        let found = twins(&sides_of_rows(rows.iter()), &sides_of_stored(&stored));
        let mut positions = 0..;
        rows.retain(|_| positions.next().is_none_or(|at| !found.contains(&at)));
    }
    Ok(())
}

/// The staged events of which live `rows`, which come user after user, may be twins. It is read before those are
/// written.
pub fn read_staged(transaction: &mut Transaction, rows: &[EventRow]) -> Result<Vec<Stored>> {
    if transaction.head.import.is_none() {
        return Ok(Vec::new());
    }
    read(transaction, rows, "arrival + 0 BETWEEN ?1 AND ?2")
}

/// Deletes those of `staged` that are twins of the live events that were `stored`.
pub fn delete_staged<'a>(
    transaction: &mut Transaction,
    staged: &[Stored],
    stored: impl Iterator<Item = &'a EventRow<'a>>,
) -> Result<()> {
    if !staged.is_empty() {
        for arrival in twins(&sides_of_stored(staged), &sides_of_rows(stored)) {
            events::delete(transaction, "arrival = ?1", &[arrival.into()])?;
        }
    }
    Ok(())
}
