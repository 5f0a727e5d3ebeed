//! How a process follows the database: by asking for all that has changed since the position that it has.

use super::append::NewEvent;
use super::connection::Row;
use super::error::Result;
use super::events::{EVENT_COLUMNS, StoredEvent};
use super::model_cache::{ModelLabel, label_query};
use super::open::Store;
use super::pool::{IS_READ_ONLY, Session};
use super::records::{self, Record, Table};
use super::state::{Change, HEAD_COLUMNS, Head, Position, only};
use crate::ranking::Interaction;

/// Past these, changes are not read, and the follower has to look users up instead.
const MAX_USERS: i64 = 50_000;
const MAX_EVENTS: i64 = 250_000;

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

pub struct UserChanges {
    pub records: Vec<Record>,
    /// Each with its user, in the order of arrival.
    pub events: Vec<(String, StoredEvent)>,
}

pub struct Changes {
    pub head: Head,
    pub gap: Option<Gap>,
    /// After a gap, the whole catalogue.
    pub items: Vec<Record>,
    /// `None` if they were not asked for, are too many, or are lost in a gap.
    pub users: Option<UserChanges>,
}

/// What one cheap statement tells.
pub struct Probe {
    pub head: Head,
    pub read_only: bool,
    pub saved_model: Option<ModelLabel>,
}

impl Changes {
    /// `head` is that of the transaction which `session` is in.
    async fn read(session: &mut Session, head: Head, cursor: Cursor) -> Result<Self> {
        if head.descends_from(session, cursor.position).await? {
            return Self::read_without_gap(session, head, cursor).await;
        }
        let gap = if cursor.position.revision < head.horizon { Gap::FellBehind } else { Gap::Rewound };
        let items = records::changed_since(session, Table::Items, -1, i64::MAX).await?;
        Ok(Self { head, gap: Some(gap), items, users: None })
    }

    async fn read_without_gap(session: &mut Session, head: Head, cursor: Cursor) -> Result<Self> {
        let since = cursor.position;
        let items = records::changed_since(session, Table::Items, since.revision, i64::MAX).await?;
        let mut changes = Self { head, gap: None, items, users: None };
        let arrivals = head.position.last_arrival - since.last_arrival;
        if !cursor.with_users || arrivals > MAX_EVENTS {
            return Ok(changes);
        }
        let records = records::changed_since(session, Table::Users, since.revision, MAX_USERS + 1).await?;
        if records.len() as i64 <= MAX_USERS {
            let sql = format!("SELECT {EVENT_COLUMNS}, user_id FROM events WHERE arrival > ? ORDER BY arrival");
            let event = |row: &Row| Ok((row.text(5)?.to_owned(), StoredEvent::of(row, None)?));
            let events =
                if arrivals > 0 { session.fetch(&sql, &[since.last_arrival.into()], event).await? } else { Vec::new() };
            changes.users = Some(UserChanges { records, events });
        }
        Ok(changes)
    }

    /// Up to and with a change that is yet to be committed. `appended` are all the events since `cursor`, if known.
    pub(super) async fn of(change: &mut Change, cursor: Cursor, appended: Option<Vec<&NewEvent>>) -> Result<Self> {
        let is_current = change.starts_at(cursor.position);
        let head = change.head;
        let since = cursor.position.revision;
        let session = &mut change.session;
        let appended = match appended {
            Some(appended) => appended,
            None if is_current => return Self::read_without_gap(session, head, cursor).await,
            None => return Self::read(session, head, cursor).await,
        };
        let mut items = Vec::new();
        let mut records = Vec::new();
        if change.wrote_items {
            items = records::changed_since(session, Table::Items, since, i64::MAX).await?;
        }
        if change.wrote_users && cursor.with_users {
            records = records::changed_since(session, Table::Users, since, i64::MAX).await?;
        }
        let event = |event: &NewEvent| {
            let interaction = Interaction { id: None, ..event.interaction.clone() };
            (event.user.clone(), StoredEvent { sort_time: event.sort_time(), interaction })
        };
        let users =
            cursor.with_users.then(|| UserChanges { records, events: appended.into_iter().map(event).collect() });
        Ok(Self { head, gap: None, items, users })
    }
}

impl Store {
    pub async fn probe(&self) -> Result<Probe> {
        let mut session = self.poller.session().await?;
        session.limit = self.poller.patience.brief();
        let read_only = self.file.as_ref().map_or(IS_READ_ONLY, |file| if file.read_only { "1" } else { "0" });
        let sql = format!("SELECT {HEAD_COLUMNS}, {read_only}, {} FROM state", label_query(&session));
        let probe = |row: &Row| {
            let saved_model = row.optional_text(10)?.and_then(|label| serde_json::from_str(label).ok());
            Ok(Probe { head: Head::of(row)?, read_only: row.get::<i64>(9)? != 0, saved_model })
        };
        only(session.fetch(&sql, &[], probe).await?)
    }

    /// Writes wait while their process follows, so this gives up sooner than other reads do.
    pub async fn changes_since(&self, cursor: Cursor) -> Result<Changes> {
        let mut session = self.poller.read().await?;
        session.limit = self.poller.patience.brief();
        let head = Head::read(&mut session).await?;
        let changes = Changes::read(&mut session, head, cursor).await?;
        session.commit().await.map(|()| changes)
    }
}
