//! Reads users' events.

use std::sync::LazyLock;

use super::driver::{Row, Value};
use super::error::{Result, StoreError};
use super::events::PAGE_ROWS;
use super::impressions::{Impressions, without_kinds};
use super::transaction::Transaction;
use crate::ranking::{EventKinds, Interaction, Time, keep_latest};

/// What the model needs of an event, and `EventFields::of` reads.
pub const EVENT_COLUMNS: &str = "item_id, sort_time, has_time, kind, quantity";
/// The same, with NULL for the usual values. PostgreSQL spends most of a scan on sending values, and sends none for
/// NULL.
const SPARSE_EVENT_COLUMNS: &str = "item_id, sort_time, nullif(has_time, 1), kind, nullif(quantity, 1)";
/// The column that follows `EVENT_COLUMNS`.
pub const NEXT_COLUMN: usize = 5;

#[derive(Clone, Debug)]
pub struct StoredEvent {
    /// A history is in the order of this, and then of arrival.
    pub sort_time: i64,
    pub interaction: Interaction,
}

/// The `EVENT_COLUMNS` at the start of a row.
pub struct EventFields<'a> {
    pub item: &'a str,
    pub sort_time: i64,
    pub time: Option<Time>,
    pub kind: Option<&'a str>,
    pub count: f64,
}

impl<'a> EventFields<'a> {
    #[inline]
    pub fn of(row: &'a Row) -> Result<Self> {
        let sort_time = row.integer(1)?;
        let time = if row.optional_integer(2)? == Some(0) { None } else { Some(Time(sort_time)) };
        let count = row.optional_real(4)?.unwrap_or(1.0);
        Ok(Self { item: row.text(0)?, sort_time, time, kind: row.optional_text(3)?, count })
    }

    pub fn owned(self, id: Option<&str>) -> StoredEvent {
        let Self { item, sort_time, time, kind, count } = self;
        let kind = kind.map(str::to_owned);
        StoredEvent {
            sort_time,
            interaction: Interaction {
                item: item.into(),
                time,
                kind,
                count,
                id: id.map(Into::into),
                value: None,
                rated: None,
            },
        }
    }
}

/// Which of a user's events are read.
#[derive(Clone, Copy)]
pub struct Extent<'a> {
    /// Only the latest, as a `LatestCount` of so many takes them.
    pub max_events: usize,
    pub kinds: &'a EventKinds,
    /// Only those that had arrived by then.
    pub last_arrival: i64,
}

/// The whole histories of some users, as `histories` takes them, with the events' own ids, values and `rated`.
pub fn whole_histories(transaction: &mut Transaction, users: &[&str]) -> Result<Vec<Vec<Interaction>>> {
    static KINDS: LazyLock<EventKinds> = LazyLock::new(EventKinds::default);
    let extent = Extent { max_events: usize::MAX, kinds: &KINDS, last_arrival: transaction.head.position.last_arrival };
    let read = |event: EventFields, row: &Row| {
        let interaction = event.owned(row.optional_text(NEXT_COLUMN + 2)?).interaction;
        let rated = Some(row.integer(NEXT_COLUMN + 3)? == 1);
        Ok(Interaction { rated, value: row.optional_real(NEXT_COLUMN + 4)?, ..interaction })
    };
    let more_columns =
        format!(", event_id, has_rating, {}", if transaction.head.format < 4 { "NULL" } else { "value" });
    Reader::new(transaction, users, extent, &more_columns, read).read_all(Spacing::Adjacent)
}

/// Whether other users' ids may lie between those that are read.
#[derive(Clone, Copy, PartialEq)]
pub enum Spacing {
    Adjacent,
    Scattered,
}

/// For each user, what `read` makes of their events, oldest first. The users are in the order of their ids.
pub fn histories<T>(
    transaction: &mut Transaction,
    users: &[&str],
    spacing: Spacing,
    extent: Extent,
    mut read: impl FnMut(EventFields) -> T,
) -> Result<Vec<Vec<T>>> {
    Reader::new(transaction, users, extent, "", |event: EventFields, _: &Row| Ok(read(event))).read_all(spacing)
}

struct Reader<'a, T, F> {
    transaction: &'a mut Transaction,
    users: &'a [&'a str],
    extent: Extent<'a>,
    more_columns: &'a str,
    read: F,
    impressions: Impressions<'a>,
    /// For each user.
    found: Vec<Vec<Found<T>>>,
}

struct Found<T> {
    sort_time: i64,
    arrival: i64,
    is_impression: bool,
    event: T,
}

impl<T> Found<T> {
    #[inline]
    fn of(row: &Row, impressions: &mut Impressions, read: impl FnOnce(EventFields, &Row) -> Result<T>) -> Result<Self> {
        let fields = EventFields::of(row)?;
        let is_impression = impressions.note(fields.kind);
        Ok(Self {
            sort_time: fields.sort_time,
            arrival: row.integer(NEXT_COLUMN)?,
            is_impression,
            event: read(fields, row)?,
        })
    }
}

impl<'a, T, F: FnMut(EventFields, &Row) -> Result<T>> Reader<'a, T, F> {
    fn new(
        transaction: &'a mut Transaction,
        users: &'a [&'a str],
        extent: Extent<'a>,
        more_columns: &'a str,
        read: F,
    ) -> Self {
        let found = users.iter().map(|_| Vec::new()).collect();
        Self { transaction, users, extent, more_columns, read, impressions: Impressions::new(extent.kinds), found }
    }

    /// The index does not order equal times, and that is far cheaper to do here than in the database.
    fn read_all(mut self, spacing: Spacing) -> Result<Vec<Vec<T>>> {
        let max_events = self.extent.max_events;
        if self.extent.last_arrival > 0 {
            let done = if spacing == Spacing::Adjacent { self.scan()? } else { 0 };
            let mut wanted: Vec<usize> = (done..self.users.len()).collect();
            // One more than is wanted shows who has too many. For those, the database has to say which are the latest.
            self.look_up(&wanted, "sort_time DESC", max_events.saturating_add(1), &[])?;
            wanted.retain(|&at| self.found[at].len() > max_events);
            wanted.iter().for_each(|&at| self.found[at].clear());
            let order = "sort_time DESC, arrival DESC";
            self.look_up(&wanted, order, max_events, &[])?;
            wanted.retain(|&at| self.found[at].iter().any(|found| found.is_impression));
            let mut passed_over = Vec::new();
            while let Some(names) = self.impressions.names_beyond(&passed_over) {
                self.look_up(&wanted, order, max_events, &names)?;
                passed_over = names;
            }
        }
        let latest = |mut history: Vec<Found<T>>| {
            history.sort_unstable_by_key(|found| (found.sort_time, found.arrival));
            history.dedup_by_key(|found| found.arrival);
            keep_latest(&mut history, max_events, |found| found.is_impression);
            history.into_iter().map(|found| found.event).collect()
        };
        Ok(self.found.into_iter().map(latest).collect())
    }

    /// The start of a statement that gives `owner` after the arrival, and its first three parameters.
    fn select(&self, owner: &str) -> (String, Vec<Value<'a>>) {
        let columns = self.transaction.session.either(EVENT_COLUMNS, SPARSE_EVENT_COLUMNS);
        let [first_hidden, last_hidden] = self.transaction.head.hidden_arrivals();
        // The sums keep the planners from choosing the index on arrival.
        let sql = format!(
            "SELECT {columns}, arrival, {owner}{} FROM events \
             WHERE arrival + 0 <= ?1 AND arrival + 0 NOT BETWEEN ?2 AND ?3",
            self.more_columns
        );
        (sql, vec![self.extent.last_arrival.into(), first_hidden.into(), last_hidden.into()])
    }

    /// Reads a bounded stretch of the index, which is cheapest for short histories. Returns how many users it finished.
    fn scan(&mut self) -> Result<usize> {
        let (Some(&first), Some(&last)) = (self.users.first(), self.users.last()) else { return Ok(0) };
        let (select, mut values) = self.select("user_id");
        let sql = format!("{select} AND user_id >= ?4 AND user_id <= ?5 ORDER BY user_id LIMIT {PAGE_ROWS}");
        values.extend([Value::from(first), last.into()]);
        let mut at = 0;
        let mut rows = 0;
        self.transaction.session.for_each(&sql, &values, &mut |row| {
            rows += 1;
            let owner = row.optional_bytes(NEXT_COLUMN + 1)?.unwrap_or_default();
            while at + 1 < self.users.len() && self.users[at].as_bytes() < owner {
                at += 1;
            }
            if self.users[at].as_bytes() == owner {
                self.found[at].push(Found::of(row, &mut self.impressions, &mut self.read)?);
            }
            Ok(())
        })?;
        if rows < PAGE_ROWS {
            return Ok(self.users.len());
        }
        self.found[at].clear();
        Ok(at)
    }

    /// Adds some users' events from the latest back, so that only `limit` are visited however many they have, apart
    /// from those of the kinds that are `passed_over`.
    fn look_up(&mut self, wanted: &[usize], order: &str, limit: usize, passed_over: &[String]) -> Result<()> {
        let is_sqlite = self.transaction.session.is_sqlite();
        let given = 4 + passed_over.len();
        let [position, user] =
            if is_sqlite { [1, 2].map(|at| format!("?{}", given + at)) } else { ["at", "id"].map(String::from) };
        let (select, mut values) = self.select(&position);
        values.push(i64::try_from(limit).unwrap_or(i64::MAX).into());
        let kinds = without_kinds(passed_over, &mut values);
        let mut sql = format!("{select} AND user_id = {user}{kinds} ORDER BY {order} LIMIT ?4");
        if !is_sqlite {
            sql = format!("SELECT own.* FROM (<rows>) AS given (at, id), LATERAL ({sql}) AS own");
        }
        let rows: Vec<[Value; 2]> = wanted.iter().map(|&at| [(at as i64).into(), self.users[at].into()]).collect();
        let mut add = |row: &Row| {
            let history = self.found.get_mut(row.integer(NEXT_COLUMN + 1)? as usize);
            let history = history.ok_or_else(|| StoreError::Damaged("an event belongs to nobody".into()))?;
            history.push(Found::of(row, &mut self.impressions, &mut self.read)?);
            Ok(())
        };
        self.transaction.session.with_rows(&sql, &values, &rows, &mut add).map(drop)
    }
}
