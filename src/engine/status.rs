//! What the engine is doing and how it has gone, for logs, probes and metrics.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use crate::progress::{Cancelled, Progress};

const BETWEEN_LOG_LINES: Duration = Duration::from_secs(1);

#[derive(Clone, Default)]
pub struct Status {
    /// The stage of the load or fit that is under way.
    pub activity: Option<String>,
    pub fits: u64,
    pub failed_fits: u64,
    /// Why the latest refit failed, until one succeeds.
    pub last_error: Option<String>,
    pub database_down: bool,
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
