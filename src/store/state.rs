//! The one row that orders all changes and counts what is stored.

use std::hash::{BuildHasher, RandomState};
use std::ops::{AddAssign, SubAssign};
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::connection::Row;
use super::error::{Result, StoreError};
use super::pool::{Pool, Session};

pub const HEAD_COLUMNS: &str =
    "revision, stamp, last_arrival, horizon, imported, user_count, rating_count, event_count, comparison_count";

/// One state of the database.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Position {
    /// Rises by one with each write.
    pub revision: i64,
    /// Random for each commit, so that a revision which is reached twice, as after a failover, is told apart.
    pub stamp: i64,
    /// The number of the latest event to arrive.
    pub last_arrival: i64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Totals {
    pub users: i64,
    /// The items of rankings count too.
    pub ratings: i64,
    pub events: i64,
    pub comparisons: i64,
}

impl AddAssign for Totals {
    fn add_assign(&mut self, other: Self) {
        self.users += other.users;
        self.ratings += other.ratings;
        self.events += other.events;
        self.comparisons += other.comparisons;
    }
}

impl SubAssign for Totals {
    fn sub_assign(&mut self, Self { users, ratings, events, comparisons }: Self) {
        *self += Self { users: -users, ratings: -ratings, events: -events, comparisons: -comparisons };
    }
}

/// The present state.
#[derive(Clone, Copy, Debug, Default)]
pub struct Head {
    pub position: Position,
    /// Deletions up to this revision are forgotten, so no earlier one can be followed from.
    pub horizon: i64,
    /// The revision of the latest import.
    pub imported: i64,
    pub totals: Totals,
}

impl Head {
    /// From a row that starts with `HEAD_COLUMNS`.
    pub(super) fn of(row: &Row) -> Result<Self> {
        Ok(Self {
            position: Position { revision: row.get(0)?, stamp: row.get(1)?, last_arrival: row.get(2)? },
            horizon: row.get(3)?,
            imported: row.get(4)?,
            totals: Totals { users: row.get(5)?, ratings: row.get(6)?, events: row.get(7)?, comparisons: row.get(8)? },
        })
    }

    pub(super) async fn read(session: &mut Session) -> Result<Self> {
        only(session.fetch(&format!("SELECT {HEAD_COLUMNS} FROM state"), &[], Self::of).await?)
    }

    /// Takes the lock that puts all changes in one order. On SQLite a transaction that writes has it already.
    pub(super) async fn lock(session: &mut Session) -> Result<Self> {
        let sql = format!("SELECT {HEAD_COLUMNS} FROM state {}", session.either("", "FOR UPDATE"));
        only(session.fetch(&sql, &[], Self::of).await?)
    }

    /// Whether the database has been at `position`, and still knows all that has changed since.
    pub(super) async fn descends_from(&self, session: &mut Session, position: Position) -> Result<bool> {
        let stamp = "SELECT stamp FROM commits WHERE revision = ?";
        Ok(position == self.position
            || session.integer(stamp, &[position.revision.into()]).await? == Some(position.stamp))
    }
}

/// The row of `state`.
pub fn only<T>(mut rows: Vec<T>) -> Result<T> {
    rows.pop().ok_or_else(|| StoreError::Damaged("the table `state` is empty".into()))
}

/// A transaction that changes the data.
pub struct Change {
    pub session: Session,
    /// Its totals and `last_arrival` are kept up as rows are written.
    pub head: Head,
    /// Whether any row of a user, or of an item, has been written.
    pub wrote_users: bool,
    pub wrote_items: bool,
    before: Position,
}

impl Change {
    pub async fn begin(writers: &Arc<Pool>) -> Result<Self> {
        let mut session = writers.write().await?;
        let head = Head::lock(&mut session).await?;
        Ok(Self { session, head, wrote_users: false, wrote_items: false, before: head.position })
    }

    /// What its rows are marked with.
    pub fn revision(&self) -> i64 {
        self.before.revision + 1
    }

    /// Whether nobody else has written since `position`.
    pub fn starts_at(&self, position: Position) -> bool {
        self.before == position
    }

    /// Moves the head on, as the result of so many writes.
    pub fn advance(&mut self, writes: i64) {
        if writes > 0 {
            self.head.position.revision += writes;
            self.head.position.stamp = (RandomState::new().hash_one(self.before.stamp) >> 1) as i64;
        }
    }

    /// Stores the head and commits, in one round trip.
    pub async fn commit(self) -> Result<Head> {
        let Head { position: Position { revision, stamp, last_arrival }, imported, totals, .. } = self.head;
        let Totals { users, ratings, events, comparisons } = totals;
        let mut script = format!(
            "UPDATE state SET revision = {revision}, stamp = {stamp}, last_arrival = {last_arrival}, \
             imported = {imported}, user_count = {users}, rating_count = {ratings}, event_count = {events}, \
             comparison_count = {comparisons};"
        );
        if revision != self.before.revision {
            script += &format!("INSERT INTO commits VALUES ({}, {});", self.before.revision, self.before.stamp);
        }
        self.session.commit_after(&script).await.map(|()| self.head)
    }
}
