//! What a process that fits clears out of the database: old events, failed imports, and traces of deleted data.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::live::Engine;
use crate::ranking::Time;
use crate::store::{Store, StoreError};

const BETWEEN_EXPIRIES: Duration = Duration::from_secs(3600);

pub struct Housekeeping {
    engine: Arc<Engine>,
    store: Store,
    expired_at: Instant,
    cleared_at: Instant,
    /// Whether deleted data may still be in SQLite's log.
    log_has_traces: bool,
}

impl Housekeeping {
    pub fn new(engine: Arc<Engine>, store: Store) -> Self {
        Self { engine, store, expired_at: Instant::now(), cleared_at: Instant::now(), log_has_traces: false }
    }

    pub fn do_what_is_due(&mut self) -> Result<(), StoreError> {
        if self.log_has_traces {
            self.log_has_traces = !self.store.empty_log()?;
        }
        if self.cleared_at.elapsed() >= self.engine.settings.storage.stall_time {
            self.clear_leftovers()?;
        }
        if self.expired_at.elapsed() >= BETWEEN_EXPIRIES {
            self.expire_events()?;
        }
        Ok(())
    }

    pub fn clear_leftovers(&mut self) -> Result<(), StoreError> {
        self.cleared_at = Instant::now();
        self.store.clean_up_after_import()?;
        self.store.delete_displaced_model(Time::now())
    }

    pub fn expire_events(&mut self) -> Result<(), StoreError> {
        self.expired_at = Instant::now();
        let days = self.engine.settings.events.keep_days;
        if days > 0.0 && !self.engine.probe(&self.store)?.read_only {
            let events = self.store.expire_events(Time(Time::now().0 - (days * 86_400e6) as i64))?;
            if events > 0 {
                tracing::info!(events, "deleted the events that are older than events.keep_days");
            }
        }
        Ok(())
    }

    pub fn scrub(&mut self) {
        let scrubbed = self.store.scrub();
        if let Err(error) = &scrubbed {
            tracing::warn!(%error, "traces of deleted data may be left in the file");
        }
        self.log_has_traces = !scrubbed.unwrap_or(false);
    }
}
