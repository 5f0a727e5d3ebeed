//! The rows of events.

use std::collections::HashMap;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::connection::{BATCH, Row, Value, placeholders};
use super::error::Result;
use super::packed::{self, Runs};
use super::pool::Session;
use super::state::Change;
use crate::ranking::{Interaction, Preference, Profile, Time};

/// The sort time of the events that come before any with a time.
pub const BEFORE_ALL: i64 = i64::MIN;
/// What `StoredEvent::of` reads, as far as the model needs it.
pub const EVENT_COLUMNS: &str = "item_id, sort_time, has_time, kind, quantity";
/// Rows that one statement reads or deletes, so that each shows progress.
pub const PAGE_ROWS: usize = 20_000;

#[derive(Clone, Debug)]
pub struct StoredEvent {
    /// A history is in the order of this, and then of arrival.
    pub sort_time: i64,
    pub interaction: Interaction,
}

impl StoredEvent {
    /// From a row that starts with `EVENT_COLUMNS`.
    pub(super) fn of(row: &Row, id: Option<&str>) -> Result<Self> {
        let sort_time = row.get(1)?;
        let interaction = Interaction {
            item: row.text(0)?.to_owned(),
            time: (row.get::<i64>(2)? != 0).then_some(Time(sort_time)),
            kind: row.optional_text(3)?.map(str::to_owned),
            count: row.get(4)?,
            id: id.map(str::to_owned),
        };
        Ok(Self { sort_time, interaction })
    }
}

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
pub struct EventRow<'a> {
    pub user: &'a str,
    pub interaction: &'a Interaction,
    pub sort_time: i64,
    /// Of a user's events with one sort time and fingerprint, one is stored.
    fingerprint: u64,
    pub has_rating: bool,
}

impl<'a> EventRow<'a> {
    /// The fingerprint is part of the stored format.
    pub fn new(user: &'a str, interaction: &'a Interaction, sort_time: i64) -> Self {
        let hash = |text: &str, seed| xxh3_64_with_seed(text.as_bytes(), seed);
        let Interaction { item, kind, time, id, .. } = interaction;
        let fingerprint = match id {
            Some(id) => hash(id, 2),
            None => hash(kind.as_deref().unwrap_or_default(), hash(item, time.is_some().into())),
        };
        Self { user, interaction, sort_time, fingerprint, has_rating: false }
    }

    /// A whole history. Equal entries are numbered, so that all are kept and yet a second copy of it adds nothing.
    pub fn of_profile(user: &'a str, profile: &'a Profile) -> Vec<Self> {
        let mut seen = hashbrown::HashMap::new();
        let row = |(sort_time, interaction): (i64, &'a Interaction)| {
            let mut row = Self::new(user, interaction, sort_time);
            // This is how the time of a rating in a file is kept.
            row.has_rating = interaction.kind.is_none()
                && matches!(&profile.preference, Some(Preference::Ratings(own)) if own.contains_key(&interaction.item));
            if interaction.id.is_none() {
                let earlier = seen.entry((sort_time, row.fingerprint)).and_modify(|count| *count += 1).or_insert(0);
                row.fingerprint = row.fingerprint.wrapping_add(*earlier);
            }
            row
        };
        with_sort_times(&profile.history, |entry| entry.time).map(row).collect()
    }
}

/// Returns for each row whether it was stored, and not a repeat.
pub async fn insert(change: &mut Change, rows: &[EventRow<'_>]) -> Result<Vec<bool>> {
    let mut stored = Vec::with_capacity(rows.len());
    for rows in rows.chunks(BATCH) {
        let first = change.head.position.last_arrival + 1;
        let sql = format!(
            "INSERT INTO events (arrival, sort_time, fingerprint, has_time, has_rating, quantity, user_id, item_id, \
             kind, event_id) VALUES {} ON CONFLICT DO NOTHING",
            placeholders(rows.len(), 10)
        );
        let mut values = Vec::with_capacity(rows.len() * 10);
        for (arrival, row) in (first..).zip(rows) {
            let Interaction { item, kind, time, count, id } = row.interaction;
            let numbers =
                [arrival, row.sort_time, row.fingerprint as i64, time.is_some().into(), row.has_rating.into()];
            values.extend(numbers.map(Value::from));
            values.push(Value::Real(*count));
            values.extend([Some(row.user), Some(item), kind.as_deref(), id.as_deref()].map(Value::from));
        }
        let added = change.session.execute(&sql, &values).await?;
        let mut flags = vec![added == rows.len() as i64; rows.len()];
        if (1..rows.len() as i64).contains(&added) {
            let sql = "SELECT arrival FROM events WHERE arrival >= ?";
            for arrival in change.session.fetch(sql, &[first.into()], |row| row.get::<i64>(0)).await? {
                flags.get_mut((arrival - first) as usize).into_iter().for_each(|flag| *flag = true);
            }
        }
        stored.extend(flags);
        change.head.totals.events += added;
        if added > 0 {
            change.head.position.last_arrival += rows.len() as i64;
        }
    }
    Ok(stored)
}

/// Deletes a page of the events that meet a condition, and returns whether there may be more.
pub async fn delete_page(change: &mut Change, condition: &str, values: &[Value<'_>]) -> Result<bool> {
    let page = format!("SELECT arrival FROM events WHERE {condition} LIMIT {PAGE_ROWS}");
    let sql = match change.session.is_sqlite() {
        true => format!("DELETE FROM events WHERE arrival IN ({page})"),
        false => format!("DELETE FROM events WHERE arrival = ANY (ARRAY({page}))"),
    };
    let deleted = change.session.execute(&sql, values).await?;
    change.head.totals.events -= deleted;
    Ok(deleted == PAGE_ROWS as i64)
}

pub async fn delete_of_user(change: &mut Change, user: &str) -> Result<()> {
    while delete_page(change, "user_id = ?", &[user.into()]).await? {}
    Ok(())
}

/// Reads the whole table: an index by item would slow every append for the sake of a rare deletion.
pub async fn delete_of_item(change: &mut Change, item: &str) -> Result<()> {
    let next = "SELECT min(arrival) FROM events WHERE arrival >= ?";
    let mut end = 0;
    while let Some(start) = change.session.integer(next, &[end.into()]).await? {
        end = start + 5 * PAGE_ROWS as i64;
        let sql = "DELETE FROM events WHERE arrival >= ? AND arrival < ? AND item_id = ?";
        change.head.totals.events -= change.session.execute(sql, &[start.into(), end.into(), item.into()]).await?;
    }
    Ok(())
}

/// Which of a user's events are read.
#[derive(Clone, Copy)]
pub struct Extent {
    /// Only so many of the latest.
    pub most: usize,
    /// Only those that had arrived by then.
    pub last_arrival: i64,
    pub with_ids: bool,
}

impl Extent {
    pub const WHOLE: Self = Self { most: i64::MAX as usize, last_arrival: i64::MAX, with_ids: true };
}

/// The histories of a page of users, who are given in the order of their ids.
///
/// One statement reads many users. The user at whom it is cut short is read from the other end, so that however many
/// events they have, only a bounded number is visited.
pub async fn histories(
    session: &mut Session,
    mut users: &[&str],
    extent: Extent,
) -> Result<HashMap<String, Vec<Interaction>>> {
    let last_column = if extent.with_ids { "event_id" } else { "arrival" };
    // The sum keeps the planners from choosing the index on arrival.
    let select =
        format!("SELECT {EVENT_COLUMNS}, user_id, {last_column} FROM events WHERE arrival + 0 <= ? AND user_id");
    let interaction = |row: &Row| {
        let id = if extent.with_ids { row.optional_text(6)? } else { None };
        Ok(StoredEvent::of(row, id)?.interaction)
    };
    let mut found = Runs::new();
    while !users.is_empty() {
        let sql = format!(
            "{select} IN {} ORDER BY user_id, sort_time, arrival LIMIT {PAGE_ROWS}",
            placeholders(1, users.len())
        );
        let mut values = vec![extent.last_arrival.into()];
        values.extend(users.iter().copied().map(Value::from));
        let mut page = Runs::new();
        if session.is_sqlite() && !extent.with_ids {
            page = packed::read(session, &sql, &values).await?;
        } else {
            let mut add = |row: &Row| {
                let user = row.text(5)?;
                let interaction = interaction(row)?;
                match page.last_mut() {
                    Some((last, history)) if last == user => history.push(interaction),
                    _ => page.push((user.to_owned(), vec![interaction])),
                }
                Ok(())
            };
            session.for_each(&sql, &values, &mut add).await?;
        }
        let rows: usize = page.iter().map(|(_, history)| history.len()).sum();
        found.extend(page);
        if rows != PAGE_ROWS {
            break;
        }
        let Some((user, history)) = found.last_mut() else { break };
        let sql = format!("{select} = ? ORDER BY sort_time DESC, arrival DESC LIMIT ?");
        let values = [extent.last_arrival.into(), user.as_str().into(), (extent.most as i64).into()];
        *history = session.fetch(&sql, &values, interaction).await?;
        history.reverse();
        users = &users[users.partition_point(|other| *other <= user.as_str())..];
    }
    for (_, history) in &mut found {
        history.drain(..history.len().saturating_sub(extent.most));
    }
    Ok(found.into_iter().collect())
}
