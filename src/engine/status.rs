//! What the engine is doing and how it has gone, for logs, probes and metrics.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::progress::{Cancelled, Progress};
use crate::store::{ModelLabel, Probe, StoreError};

const BETWEEN_LOG_LINES: Duration = Duration::from_secs(1);

#[derive(Clone, Default)]
pub struct Status {
    /// The stage of the load or fit that is under way.
    pub activity: Option<String>,
    pub fits: u64,
    pub failed_fits: u64,
    /// Why the latest refit failed, until one succeeds.
    pub last_error: Option<String>,
    pub failed_saves: u64,
    pub lost_leases: u64,
    /// Why the latest poll failed, until one succeeds.
    pub database_error: Option<StoreError>,
    /// Polls, writes and look-ups that failed.
    pub database_errors: u64,
    /// Whether it refuses writes, as a standby does, or as one does that a newer rankwise has migrated.
    pub read_only: bool,
    /// How often the database has gone back in time.
    pub rewinds: u64,
    /// From a failure of the read replica until it passes a check.
    pub is_standby_down: bool,
    pub standby_lookups: u64,
    pub primary_lookups: u64,
    /// As of the latest poll.
    pub saved_model: Option<ModelLabel>,
    pub has_other_model: bool,
}

impl Status {
    /// Whether the database can be reached and written to.
    pub fn is_database_up(&self) -> bool {
        self.database_error.is_none() && !self.read_only
    }
}

#[derive(Default)]
pub struct Monitor {
    status: Mutex<Status>,
    logged: Mutex<Option<Instant>>,
    stopping: AtomicBool,
}

impl Monitor {
    pub fn status(&self) -> MutexGuard<'_, Status> {
        self.status.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes the outcome of following the database, and logs a change for better or worse.
    pub(super) fn note_database(&self, error: Option<StoreError>) {
        let mut status = self.status();
        match (&error, &status.database_error) {
            (Some(error), None) => tracing::warn!(%error, "answering from memory"),
            (None, Some(_)) => tracing::info!("the database is back"),
            _ => {}
        }
        status.database_errors += u64::from(error.is_some());
        status.database_error = error;
    }

    pub(super) fn note_probe(&self, probe: &Probe) {
        let mut status = self.status();
        let is_newer = probe.head.is_of_newer_format();
        let read_only = probe.read_only || is_newer;
        match (std::mem::replace(&mut status.read_only, read_only), read_only) {
            (false, true) if is_newer => {
                tracing::warn!("a newer rankwise has migrated the database, so writes will fail")
            }
            (false, true) => tracing::warn!("the database is read-only, as a standby is, so writes will fail"),
            (true, false) => tracing::info!("the database takes writes again"),
            _ => {}
        }
        status.saved_model.clone_from(&probe.saved_model);
        status.has_other_model = probe.has_other_model;
    }

    pub(super) fn note_standby(&self, error: Option<&StoreError>) {
        match (std::mem::replace(&mut self.status().is_standby_down, error.is_some()), error) {
            (false, Some(error)) => {
                tracing::warn!(%error, "the read replica failed, so users are read from the primary")
            }
            (true, None) => tracing::info!("the read replica is back"),
            _ => {}
        }
    }

    /// Makes long jobs give up at their next report.
    pub fn stop(&self) {
        self.stopping.store(true, Ordering::Relaxed);
    }

    pub fn is_stopping(&self) -> bool {
        self.stopping.load(Ordering::Relaxed)
    }

    /// Ends a job, so that the next one logs only if it too takes a while.
    pub fn rest(&self) {
        self.status().activity = None;
        *self.logged.lock().unwrap_or_else(PoisonError::into_inner) = None;
    }
}

impl Progress for Monitor {
    fn report(&self, stage: &str, done: u64, total: u64) -> Result<(), Cancelled> {
        let percent = (done * 100).checked_div(total);
        self.status().activity = Some(percent.map_or(stage.to_owned(), |percent| format!("{stage}, {percent}%")));
        let mut logged = self.logged.lock().unwrap_or_else(PoisonError::into_inner);
        if logged.get_or_insert_with(Instant::now).elapsed() >= BETWEEN_LOG_LINES {
            *logged = Some(Instant::now());
            tracing::info!(stage, percent, "progress");
        }
        if self.is_stopping() { Err(Cancelled) } else { Ok(()) }
    }
}
