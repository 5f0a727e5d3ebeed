//! How a process follows the database: by asking for all that has changed since the position that it has.

use super::append::NewEvent;
use super::driver::{IS_READ_ONLY, Row};
use super::error::Result;
use super::events::PAGE_ROWS;
use super::histories::{EVENT_COLUMNS, EventFields, NEXT_COLUMN, StoredEvent};
use super::migrate::LATEST_FORMAT;
use super::model_cache::{ModelLabel, label_query};
use super::open::Store;
use super::records::{self, Record, Since, Table, Written};
use super::session::Session;
use super::state::{Head, Position, only};
use super::transaction::Transaction;
use crate::ranking::Interaction;

/// Past this many changed users, a follower has to look users up instead.
const MAX_USERS: i64 = 50_000;
/// A follower that is further behind than this many events skips the older ones, and has to look users up too.
const MAX_EVENTS: i64 = if cfg!(test) { 5000 } else { 250_000 };

/// Where a follower is.
#[derive(Clone, Copy)]
pub struct Cursor {
    pub position: Position,
    /// Whether it keeps the users in memory, or only the items.
    pub with_users: bool,
}

/// Why a follower's position cannot be followed from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Gap {
    /// Deletions that it has not seen have been forgotten.
    FellBehind,
    /// The database has lost writes that it has seen, as after a restore or a failover.
    Rewound,
}

/// What has happened to the events, which every follower is told.
#[derive(Default)]
pub struct Feed {
    /// Whether the follower must forget all the events that it has, since the deletions among them cannot be told.
    pub starts_afresh: bool,
    /// The users whose earlier events are all gone.
    pub cleared_users: Vec<String>,
    /// Each with its user, in the order of arrival.
    pub events: Vec<(String, StoredEvent)>,
    /// About how many came before those, and were not read.
    pub skipped: i64,
}

pub struct Changes {
    pub head: Head,
    pub gap: Option<Gap>,
    /// After a gap or a staged import, the whole catalogue.
    pub items: Vec<Record>,
    /// `None` if they were not asked for, or if these and the `feed` do not tell all that has changed.
    pub users: Option<Vec<Record>>,
    pub feed: Feed,
}

/// What one cheap statement tells.
pub struct Probe {
    pub head: Head,
    pub read_only: bool,
    /// The one with the key that was asked about.
    pub saved_model: Option<ModelLabel>,
    /// Whether the latest to be saved has another key.
    pub has_other_model: bool,
}

impl Changes {
    /// What has changed between `cursor` and the transaction's head.
    fn read(transaction: &mut Transaction, cursor: Cursor) -> Result<Self> {
        let head = transaction.head;
        let since = cursor.position;
        let gap = gap_from(transaction, since)?;
        let feed = Feed::read(transaction, if gap.is_none() { Some(since) } else { None })?;
        let mut changes = Self { head, gap, items: Vec::new(), users: None, feed };
        // A staged import's rows are marked with the revision at which it began, so they cannot be told from the rest.
        if changes.gap.is_some() || head.published > since.revision {
            let whole = Since { changed: -1, ..Since::revision(since.revision) };
            changes.items = records::changed(transaction, Table::Items, whole)?;
            return Ok(changes);
        }
        changes.items = records::changed(transaction, Table::Items, Since::revision(since.revision))?;
        if cursor.with_users && changes.feed.skipped == 0 {
            let bounded = Since { max_records: MAX_USERS + 1, ..Since::revision(since.revision) };
            let records = records::changed(transaction, Table::Users, bounded)?;
            if records.len() as i64 <= MAX_USERS {
                changes.users = Some(records);
            }
        }
        Ok(changes)
    }

    /// Up to and with a change that is yet to be committed. `appended` are all the events since `cursor`, if known.
    pub(super) fn of(transaction: &mut Transaction, cursor: Cursor, appended: Option<Vec<&NewEvent>>) -> Result<Self> {
        let Some(appended) = appended else { return Self::read(transaction, cursor) };
        let written = match transaction.written.take() {
            Some(written) => written,
            None => {
                let since = Since::revision(cursor.position.revision);
                let users = records::changed(transaction, Table::Users, since)?;
                Written { users, items: records::changed(transaction, Table::Items, since)? }
            }
        };
        let event = |event: &NewEvent| {
            let interaction = Interaction { id: None, ..event.interaction.clone() };
            (event.user.clone(), StoredEvent { sort_time: event.sort_time(), interaction })
        };
        let feed = Feed { events: appended.into_iter().map(event).collect(), ..Feed::default() };
        let users = cursor.with_users.then_some(written.users);
        Ok(Self { head: transaction.head, gap: None, items: written.items, users, feed })
    }
}

impl Feed {
    /// With no position to follow from, it is a bounded read of the latest events.
    fn read(transaction: &mut Transaction, since: Option<Position>) -> Result<Self> {
        let mut feed = Self { starts_afresh: true, ..Self::default() };
        let mut after = 0;
        if let Some(since) = since {
            let sql = format!("SELECT id FROM users WHERE revision > ?1 AND cleared > ?1 LIMIT {}", MAX_USERS + 1);
            let users = transaction.session.fetch(&sql, &[since.revision.into()], |row| Ok(row.text(0)?.to_owned()))?;
            if users.len() as i64 <= MAX_USERS {
                feed = Self { cleared_users: users, ..Self::default() };
                after = since.last_arrival;
            }
        }
        let last = transaction.head.position.last_arrival;
        let [first_hidden, last_hidden] = transaction.head.hidden_arrivals();
        // The arrivals that are set aside for a staged import are not read, and use up none of the limit.
        let mut room = MAX_EVENTS;
        let mut spans = Vec::new();
        for (after, until) in [(after.max(last_hidden), last), (after, last.min(first_hidden - 1))] {
            let length = (until - after).max(0);
            let read = length.min(room);
            room -= read;
            feed.skipped += length - read;
            spans.insert(0, (until - read, until));
        }
        let sql = format!(
            "SELECT {EVENT_COLUMNS}, user_id FROM events WHERE arrival > ?1 AND arrival <= ?2 ORDER BY arrival"
        );
        let event = |row: &Row| Ok((row.text(NEXT_COLUMN)?.to_owned(), EventFields::of(row)?.owned(None)));
        for (after, until) in spans {
            for start in (after..until).step_by(PAGE_ROWS) {
                let page = [start.into(), until.min(start + PAGE_ROWS as i64).into()];
                feed.events.append(&mut transaction.session.fetch(&sql, &page, event)?);
            }
        }
        Ok(feed)
    }
}

fn gap_from(transaction: &mut Transaction, position: Position) -> Result<Option<Gap>> {
    if transaction.descends_from(position)? {
        return Ok(None);
    }
    Ok(Some(if position.revision < transaction.head.horizon { Gap::FellBehind } else { Gap::Rewound }))
}

impl Store {
    /// Writes wait while their process follows, so this gives up sooner than other reads do.
    fn polling_session(&self) -> Result<Session> {
        let mut session = self.poller.session()?;
        session.limits.progress = self.poller.patience.brief();
        Ok(session)
    }

    /// `key` is that of the models which the caller can use.
    pub fn probe(&self, key: u64) -> Result<Probe> {
        let mut session = self.polling_session()?;
        let read_only = self.file.as_ref().map_or(IS_READ_ONLY, |file| if file.read_only { "1" } else { "0" });
        let sql = format!(
            "SELECT {}, {read_only}, {}, \
             (SELECT count(*) FROM model WHERE key <> ?1 AND displaced_at IS NULL) FROM state",
            Head::columns(LATEST_FORMAT),
            label_query(&session)
        );
        let probe = |row: &Row| {
            Ok(Probe {
                head: Head::of(row)?,
                read_only: row.integer(Head::WIDTH)? != 0,
                saved_model: row.optional_text(Head::WIDTH + 1)?.and_then(|label| serde_json::from_str(label).ok()),
                has_other_model: row.integer(Head::WIDTH + 2)? != 0,
            })
        };
        only(session.fetch(&sql, &[(key as i64).into()], probe)?)
    }

    fn begin_poll(&self) -> Result<Transaction> {
        Transaction::reading(self.polling_session()?.begin(false)?, LATEST_FORMAT)
    }

    pub fn changes_since(&self, cursor: Cursor) -> Result<Changes> {
        let mut transaction = self.begin_poll()?;
        let changes = Changes::read(&mut transaction, cursor)?;
        transaction.end().map(|()| changes)
    }

    /// Where the read replica is, if there is one.
    pub fn standby_position(&self) -> Option<Result<Position>> {
        let pool = &self.standby.as_ref()?.pool;
        let sql = format!("SELECT {} FROM state", Head::columns(LATEST_FORMAT));
        Some(pool.session().and_then(|mut session| Ok(only(session.fetch(&sql, &[], Head::of)?)?.position)))
    }

    /// Why the primary cannot be followed from `position`, if it cannot.
    pub fn gap_from(&self, position: Position) -> Result<Option<Gap>> {
        let mut transaction = self.begin_poll()?;
        let gap = gap_from(&mut transaction, position)?;
        transaction.end().map(|()| gap)
    }
}
