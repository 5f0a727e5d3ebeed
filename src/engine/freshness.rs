//! How recent a read replica's data must be to answer for a user.
//!
//! Under steady writes a replica always lacks the very latest. It must have this process's own writes to the user,
//! and everything that was committed a second or two ago.

use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use xxhash_rust::xxh3::xxh3_64;

/// Users who share a slot are only sent to the primary more often.
const SLOTS: usize = 1 << 14;
const ALLOWED_LAG: Duration = Duration::from_secs(1);

pub struct Freshness {
    /// For each slot, the revision of the latest write from here to one of its users.
    own_writes: Vec<AtomicI64>,
    floor: AtomicI64,
    /// The next floor, and when it was seen.
    next_floor: Mutex<(i64, Instant)>,
}

impl Freshness {
    pub fn new() -> Self {
        Self {
            own_writes: (0..SLOTS).map(|_| AtomicI64::new(0)).collect(),
            floor: AtomicI64::new(0),
            next_floor: Mutex::new((0, Instant::now())),
        }
    }

    fn slot(&self, user: &str) -> &AtomicI64 {
        &self.own_writes[xxh3_64(user.as_bytes()) as usize % SLOTS]
    }

    pub fn needed_for(&self, user: &str) -> i64 {
        self.slot(user).load(Ordering::Acquire).max(self.floor.load(Ordering::Acquire))
    }

    pub fn wrote(&self, user: &str, revision: i64) {
        self.slot(user).store(revision, Ordering::Release);
    }

    /// Every user must be at least this recent from now on.
    pub fn require(&self, revision: i64) {
        self.floor.fetch_max(revision, Ordering::Release);
    }

    /// Notes the primary's revision.
    pub fn saw(&self, revision: i64) {
        let mut next = self.next_floor.lock().unwrap_or_else(PoisonError::into_inner);
        if next.1.elapsed() >= ALLOWED_LAG {
            self.require(next.0);
            *next = (revision, Instant::now());
        }
    }

    /// After a rewind, the higher revisions no longer exist.
    pub fn start_again(&self, revision: i64) {
        *self.next_floor.lock().unwrap_or_else(PoisonError::into_inner) = (revision, Instant::now());
        self.floor.store(revision, Ordering::Release);
        self.own_writes.iter().for_each(|slot| slot.store(0, Ordering::Release));
    }
}
