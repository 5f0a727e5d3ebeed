//! Whether a read replica may answer for a user.
//!
//! Its position must be in the primary's history, which it is not if it stayed with a former primary. Under steady
//! writes it always lacks the very latest, but it must have this process's own writes to the user, and everything that
//! was committed a second or two ago.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use xxhash_rust::xxh3::xxh3_64;

use super::live::Engine;
use crate::store::{Gap, Position, StoreError};

/// Users who share a slot are only sent to the primary more often.
const SLOTS: usize = 1 << 14;
const ALLOWED_LAG: Duration = Duration::from_secs(1);

pub struct Freshness(Mutex<Needs>);

struct Needs {
    /// Whether the read replica was in the primary's history when that was last checked.
    is_in_history: bool,
    /// For each slot, the latest write from here to one of its users. There are none without a read replica.
    own_writes: Vec<Position>,
    floor: Position,
    next_floor: Position,
    next_floor_seen_at: Instant,
}

fn later(a: Position, b: Position) -> Position {
    if a.revision >= b.revision { a } else { b }
}

fn slot(user: &str) -> usize {
    xxh3_64(user.as_bytes()) as usize % SLOTS
}

impl Freshness {
    pub fn new(floor: Position, has_standby: bool) -> Self {
        Self(Mutex::new(Needs {
            is_in_history: false,
            own_writes: vec![Position::default(); if has_standby { SLOTS } else { 0 }],
            floor,
            next_floor: floor,
            next_floor_seen_at: Instant::now(),
        }))
    }

    fn needs(&self) -> MutexGuard<'_, Needs> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The position that the read replica must have been at, or `None` if it may not answer at all.
    pub fn needed_for(&self, user: &str) -> Option<Position> {
        let needs = self.needs();
        let own_write = *needs.own_writes.get(slot(user))?;
        needs.is_in_history.then(|| later(needs.floor, own_write))
    }

    pub fn wrote<'a>(&self, users: impl Iterator<Item = &'a str>, position: Position) {
        let mut needs = self.needs();
        if !needs.own_writes.is_empty() {
            users.for_each(|user| needs.own_writes[slot(user)] = position);
        }
    }

    /// Every user must be at least this recent from now on.
    pub fn require(&self, position: Position) {
        let mut needs = self.needs();
        needs.floor = later(needs.floor, position);
    }

    /// Notes the primary's position.
    pub fn saw(&self, position: Position) {
        let mut needs = self.needs();
        if needs.next_floor_seen_at.elapsed() >= ALLOWED_LAG {
            needs.floor = later(needs.floor, needs.next_floor);
            needs.next_floor = position;
            needs.next_floor_seen_at = Instant::now();
        }
    }

    /// After a rewind, the later positions no longer exist, and the read replica may be at one of them.
    pub fn start_again(&self, position: Position) {
        let mut needs = self.needs();
        needs.is_in_history = false;
        needs.own_writes.fill(Position::default());
        needs.floor = position;
        needs.next_floor = position;
    }
}

impl Engine {
    /// While the primary cannot be asked, the last verdict on the read replica's history stands.
    pub(super) fn check_standby(&self) {
        let Some(database) = self.database.get() else { return };
        let position = match database.store.standby_position() {
            None => return,
            Some(Err(error)) => return self.monitor.note_standby(Some(&error)),
            Some(Ok(position)) => position,
        };
        let rewinds = self.monitor.status().rewinds;
        if self.monitor.status().database_error.is_none()
            && let Ok(gap) = database.store.gap_from(position)
        {
            let is_same_primary = rewinds == self.monitor.status().rewinds;
            database.freshness.needs().is_in_history = gap.is_none() && is_same_primary;
            if gap == Some(Gap::Rewound) {
                let cause = "it holds writes that the primary does not, as after a failover that it has not followed";
                return self.monitor.note_standby(Some(&StoreError::Unavailable(cause.into())));
            }
        }
        self.monitor.note_standby(None);
    }

    pub(super) async fn keep_checking_standby(self: Arc<Self>) {
        while !self.monitor.is_stopping() {
            tokio::time::sleep(self.settings.storage.poll_time).await;
            self.blocking(Self::check_standby).await.ok();
        }
    }
}
