//! The one row that orders all changes and counts what is stored.

use std::hash::{BuildHasher, RandomState};
use std::ops::{AddAssign, SubAssign};
use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::driver::{Row, Value};
use super::error::{Result, StoreError};
use super::migrate::{FORMAT, LATEST_FORMAT};

/// What `Head::of` reads, and the format that brought each column.
const COLUMNS: [(&str, i64); 19] = [
    ("revision", 1),
    ("stamp", 2),
    ("last_arrival", 2),
    ("model_revision", 3),
    ("horizon", 2),
    ("imported", 2),
    ("published", 3),
    ("erased", 3),
    ("user_count", 2),
    ("rating_count", 2),
    ("event_count", 2),
    ("comparison_count", 2),
    ("import_id", 3),
    ("import_stamp", 3),
    ("import_revision", 3),
    ("import_first", 3),
    ("import_last", 3),
    ("import_events", 3),
    (FORMAT, 1),
];

/// Stores all of `COLUMNS` but the format.
pub static UPDATE_STATE: LazyLock<String> = LazyLock::new(|| {
    let mut sql = String::from("UPDATE state SET ");
    for (number, (name, _)) in (1..COLUMNS.len()).zip(COLUMNS) {
        sql += &format!("{name} = ?{number}, ");
    }
    sql + "updates = updates + 1"
});

/// Random, and above 0.
pub fn fresh_stamp() -> i64 {
    (RandomState::new().hash_one(0) >> 1) as i64 | 1
}

/// One state of the database.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Position {
    /// Rises by one with each write.
    pub revision: i64,
    /// Random for each commit, so that a revision which is reached twice, as after a failover, is told apart.
    pub stamp: i64,
    /// The number of the latest event to arrive.
    pub last_arrival: i64,
    /// Rises by one with each write that a fit reads.
    pub model_revision: i64,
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

/// An import whose rows are hidden, as it is still being written or has failed.
#[derive(Clone, Copy, Debug, Default)]
pub struct StagedImport {
    /// Marks its users and items.
    pub id: i64,
    /// Drawn afresh by each step.
    pub stamp: i64,
    /// At which it began.
    pub revision: i64,
    /// The arrivals that are set aside for its events, and how many of those are written.
    pub first: i64,
    pub last: i64,
    pub events: i64,
}

/// The present state.
#[derive(Clone, Copy, Debug, Default)]
pub struct Head {
    pub position: Position,
    /// Deletions up to this revision are forgotten, so no earlier one can be followed from.
    pub horizon: i64,
    /// The revision of the latest import, and of the latest that was staged.
    pub imported: i64,
    pub(super) published: i64,
    /// The revision of the latest deletion of a user or an item.
    pub(super) erased: i64,
    pub totals: Totals,
    pub(super) import: Option<StagedImport>,
    pub(super) format: i64,
}

impl Head {
    pub(super) const WIDTH: usize = COLUMNS.len();

    /// What to select from `state` in a database of some format. Columns that it lacks count as 0.
    pub(super) fn columns(format: i64) -> String {
        COLUMNS.map(|(name, since)| if since <= format { name } else { "0" }).join(", ")
    }

    /// From a row that starts with `columns`.
    pub(super) fn of(row: &Row) -> Result<Self> {
        let mut columns = 0..;
        let mut next = || row.integer(columns.next().unwrap_or_default());
        Ok(Self {
            position: Position { revision: next()?, stamp: next()?, last_arrival: next()?, model_revision: next()? },
            horizon: next()?,
            imported: next()?,
            published: next()?,
            erased: next()?,
            totals: Totals { users: next()?, ratings: next()?, events: next()?, comparisons: next()? },
            import: Some(StagedImport {
                id: next()?,
                stamp: next()?,
                revision: next()?,
                first: next()?,
                last: next()?,
                events: next()?,
            })
            .filter(|import| import.id != 0),
            format: next()?,
        })
    }

    /// The parameters of `UPDATE_STATE`.
    pub(super) fn values(&self) -> Vec<Value<'static>> {
        let Self { position, horizon, imported, published, erased, totals, .. } = *self;
        let import = self.import.unwrap_or_default();
        let values = [
            &[position.revision, position.stamp, position.last_arrival, position.model_revision][..],
            &[horizon, imported, published, erased],
            &[totals.users, totals.ratings, totals.events, totals.comparisons],
            &[import.id, import.stamp, import.revision, import.first, import.last, import.events],
        ];
        values.concat().into_iter().map(Value::from).collect()
    }

    /// The first and the last arrival that are set aside for a staged import, or zeros.
    pub(super) fn hidden_arrivals(&self) -> [i64; 2] {
        self.import.map_or([0, 0], |import| [import.first, import.last])
    }

    /// Whether a newer rankwise has migrated the database, so that this one may no longer write.
    pub fn is_of_newer_format(&self) -> bool {
        self.format > LATEST_FORMAT
    }
}

/// The row of `state`.
pub fn only<T>(mut rows: Vec<T>) -> Result<T> {
    rows.pop().ok_or_else(|| StoreError::Damaged("the table `state` is empty".into()))
}
