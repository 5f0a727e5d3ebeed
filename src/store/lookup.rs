//! Reads one user, or a page of ids, for a request.

use std::sync::Arc;

use tokio::sync::Semaphore;

use super::body::parse_body;
use super::driver::Row;
use super::error::{Result, StoreError};
use super::histories::{EVENT_COLUMNS, EventFields, NEXT_COLUMN, StoredEvent};
use super::impressions::{Impressions, without_kinds};
use super::open::Store;
use super::pool::{Generation, Patience, Pool, Target};
use super::session::Session;
use super::state::Position;
use crate::ranking::{EventKinds, Profile, keep_latest};

/// Requests that read at once.
const TURNS: usize = 8;
/// Connections besides theirs, for a load, exports and the check of a read replica.
const OTHER_READERS: usize = 4;
/// A user's body, unless an import has only staged it.
const VISIBLE_BODY: &str = "CASE WHEN staged_by = (SELECT import_id FROM state) THEN earlier ELSE body END";

/// The connections that read from one server.
#[derive(Clone)]
pub struct Readers {
    pub pool: Arc<Pool>,
    /// Requests wait here, and not on threads of their own.
    turns: Arc<Semaphore>,
}

impl Readers {
    pub fn new(target: Target, patience: Patience, generation: &Generation) -> Self {
        let pool = Pool::new(target, TURNS + OTHER_READERS, patience, generation);
        Self { pool, turns: Arc::new(Semaphore::new(TURNS)) }
    }

    /// Runs `work` off the threads that serve. The outer limit is for a disk that hangs, which SQLite cannot give up
    /// on.
    async fn run<T: Send + 'static>(&self, work: impl FnOnce(Session) -> Result<T> + Send + 'static) -> Result<T> {
        let pool = self.pool.clone();
        let patience = pool.patience;
        let turn = tokio::time::timeout(patience.0, self.turns.clone().acquire_owned()).await;
        let turn = turn.ok().and_then(Result::ok).ok_or_else(StoreError::no_connection)?;
        let job = tokio::task::spawn_blocking(move || {
            let _turn = turn;
            work(pool.session()?)
        });
        let limit = 2 * patience.statement();
        tokio::time::timeout(limit, job)
            .await
            .map_err(|_| StoreError::stalled(limit))?
            .map_err(|_| StoreError::Cancelled)?
    }
}

/// A user as one server has them.
pub struct Lookup {
    /// Whether that server has been at the position that was asked about, as far as it can still tell.
    pub is_fresh: bool,
    pub profile: Option<Profile>,
}

/// An event of a user, and its arrival. The row has the `EVENT_COLUMNS`, the arrival, the id, any one more and the
/// value.
fn event_of(row: &Row) -> Result<(i64, StoredEvent)> {
    let mut event = EventFields::of(row)?.owned(row.optional_text(NEXT_COLUMN + 1)?);
    event.interaction.value = row.optional_real(NEXT_COLUMN + 3)?;
    Ok((row.integer(NEXT_COLUMN)?, event))
}

/// A user's latest events, with ?1 for their id and ?2 for how many. `condition` narrows them.
fn latest_events(condition: &str) -> String {
    format!(
        "SELECT {EVENT_COLUMNS}, arrival, event_id, CAST(NULL AS TEXT) AS body, value FROM events \
         WHERE user_id = ?1{condition} AND arrival + 0 NOT BETWEEN (SELECT import_first FROM state) \
         AND (SELECT import_last FROM state) ORDER BY sort_time DESC, arrival DESC LIMIT ?2"
    )
}

/// Adds the latest events that are no impressions to `events`, which have filled the `limit`.
fn add_actions(
    session: &mut Session,
    id: &str,
    limit: i64,
    kinds: &EventKinds,
    events: &mut Vec<(i64, StoredEvent)>,
) -> Result<()> {
    let mut impressions = Impressions::new(kinds);
    let mut passed_over = Vec::new();
    loop {
        for (_, event) in events.iter() {
            impressions.note(event.interaction.kind.as_deref());
        }
        let Some(names) = impressions.names_beyond(&passed_over) else { return Ok(()) };
        let mut values = vec![id.into(), limit.into()];
        let sql = latest_events(&without_kinds(&names, &mut values));
        events.append(&mut session.fetch(&sql, &values, event_of)?);
        passed_over = names;
    }
}

/// In one statement, which sees one moment and takes one round trip, unless impressions fill `max_events`.
pub(super) fn look_up(
    session: &mut Session,
    id: &str,
    max_events: usize,
    kinds: &EventKinds,
    needed: Position,
) -> Result<Lookup> {
    let latest = latest_events("");
    let sql = format!(
        "SELECT * FROM ({latest}) AS latest UNION ALL \
         SELECT NULL, 0, 0, NULL, 0, CASE WHEN horizon > ?3 OR revision = ?3 AND stamp = ?4 \
         OR (SELECT stamp FROM commits WHERE revision = ?3) = ?4 THEN 1 ELSE 0 END, \
         NULL, (SELECT {VISIBLE_BODY} FROM users WHERE id = ?1), NULL FROM state"
    );
    let mut found = Lookup { is_fresh: false, profile: None };
    let mut events = Vec::new();
    let mut read = |row: &Row| {
        if row.optional_bytes(0)?.is_some() {
            events.push(event_of(row)?);
        } else {
            found.is_fresh = row.integer(NEXT_COLUMN)? == 1;
            found.profile = row.optional_text(NEXT_COLUMN + 2)?.map(parse_body).transpose()?;
        }
        Ok(())
    };
    let limit = i64::try_from(max_events).unwrap_or(i64::MAX);
    session.for_each(&sql, &[id.into(), limit.into(), needed.revision.into(), needed.stamp.into()], &mut read)?;
    if let Some(profile) = &mut found.profile {
        if events.len() == max_events {
            add_actions(session, id, limit, kinds, &mut events)?;
        }
        events.sort_by_key(|(arrival, event)| (event.sort_time, *arrival));
        events.dedup_by_key(|(arrival, _)| *arrival);
        keep_latest(&mut events, max_events, |(_, event)| kinds.is_impression(event.interaction.kind.as_deref()));
        profile.history = events.into_iter().map(|(_, event)| event.interaction).collect();
    }
    Ok(found)
}

pub(super) fn list_ids(session: &mut Session, after: &str, offset: usize, limit: usize) -> Result<Vec<String>> {
    let sql =
        format!("SELECT id FROM users WHERE id > ?1 AND {VISIBLE_BODY} IS NOT NULL ORDER BY id LIMIT ?2 OFFSET ?3");
    let [limit, offset] = [limit, offset].map(|count| i64::try_from(count).unwrap_or(i64::MAX).min(1 << 60).into());
    session.fetch(&sql, &[after.into(), limit, offset], |row| Ok(row.text(0)?.to_owned()))
}

impl Store {
    /// With so many of their latest events.
    pub async fn user(&self, id: &str, max_events: usize) -> Result<Option<Profile>> {
        let id = id.to_owned();
        let kinds = self.event_kinds.clone();
        let read = move |mut session| look_up(&mut session, &id, max_events, &kinds, Position::default());
        Ok(self.readers.run(read).await?.profile)
    }

    /// As `user`, from the read replica if there is one.
    pub async fn user_on_standby(&self, id: &str, max_events: usize, needed: Position) -> Option<Result<Lookup>> {
        let id = id.to_owned();
        let kinds = self.event_kinds.clone();
        let read = move |mut session| look_up(&mut session, &id, max_events, &kinds, needed);
        Some(self.standby.as_ref()?.run(read).await)
    }

    /// The ids above `after`, in byte order.
    pub async fn user_ids(&self, after: &str, offset: usize, limit: usize) -> Result<Vec<String>> {
        let after = after.to_owned();
        self.readers.run(move |mut session| list_ids(&mut session, &after, offset, limit)).await
    }
}
