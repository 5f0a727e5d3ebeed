//! Lays the database's writes over the snapshot. While the database is down, the snapshot serves as it is.

use std::sync::Arc;
use std::time::{Duration, Instant};

use super::error::EngineError;
use super::live::Engine;
use super::model::{Model, cache_key};
use super::snapshot::Snapshot;
use crate::dataset::Dataset;
use crate::progress::Silent;
use crate::store::{Changes, Cursor, Gap, Probe, Store, StoreError};

/// While the database is read-only, its URL is followed anew this often, in case it leads to a primary by now.
const BETWEEN_RECONNECTS: Duration = Duration::from_secs(1);

impl Engine {
    /// The caller holds `following`.
    pub(super) fn lay_over(&self, snapshot: &Snapshot, changes: Changes) -> Result<(), StoreError> {
        let from = snapshot.cursor().position.revision;
        let to = changes.head.position.revision;
        match changes.gap {
            Some(Gap::Rewound) => {
                tracing::error!(
                    from,
                    to,
                    "the database has gone back in time and lost writes, as after a failover or a restore"
                );
                self.monitor.status().rewinds += 1;
                if let Some(database) = self.database.get() {
                    database.store.reconnect();
                    database.freshness.start_again(changes.head.position);
                }
            }
            Some(Gap::FellBehind) => {
                tracing::info!(from, to, "a newer model was saved before its writes were seen here")
            }
            None => {}
        }
        snapshot.apply(changes)
    }

    /// A rewind is believed only from a new connection. An old one may lead to a server that is no longer the primary.
    fn changes_since(&self, store: &Store, cursor: Cursor) -> Result<Changes, StoreError> {
        let changes = store.changes_since(cursor)?;
        if changes.gap != Some(Gap::Rewound) {
            return Ok(changes);
        }
        store.reconnect();
        store.changes_since(cursor)
    }

    fn catch_up(&self, store: &Store) -> Result<(), StoreError> {
        let _turn = self.following();
        let Ok(snapshot) = self.snapshot() else { return Ok(()) };
        self.lay_over(&snapshot, self.changes_since(store, snapshot.cursor())?)
    }

    pub(super) fn probe(&self, store: &Store) -> Result<Probe, StoreError> {
        store.probe(cache_key(&self.settings))
    }

    /// A write waits for this only when there is something to follow, so a probe that stalls holds none up.
    async fn poll(self: &Arc<Self>, store: &Store) -> Result<Probe, StoreError> {
        let polled = store.clone();
        // The probe has limits of its own, but SQLite cannot give up on a disk that hangs.
        let limit = self.settings.storage.stall_time;
        let probe = tokio::time::timeout(limit, self.blocking(move |engine| engine.probe(&polled))).await;
        let probe = probe.map_err(|_| StoreError::stalled(limit))?.map_err(|_| StoreError::Cancelled)??;
        self.monitor.note_probe(&probe);
        if let Some(database) = self.database.get() {
            database.freshness.saw(probe.head.position);
        }
        if self.snapshot().is_ok_and(|snapshot| snapshot.cursor().position != probe.head.position) {
            let store = store.clone();
            self.blocking(move |engine| engine.catch_up(&store)).await.map_err(|_| StoreError::Cancelled)??;
        }
        Ok(probe)
    }

    pub(super) async fn keep_following(self: Arc<Self>, store: Store) {
        let mut reconnect_at = Instant::now();
        while !self.monitor.is_stopping() {
            let outcome = self.poll(&store).await;
            if outcome.as_ref().is_ok_and(|probe| probe.read_only) && Instant::now() >= reconnect_at {
                store.reconnect();
                reconnect_at = Instant::now() + BETWEEN_RECONNECTS;
            }
            self.monitor.note_database(outcome.err());
            tokio::time::sleep(self.settings.storage.poll_time).await;
        }
    }

    /// Swaps the model in, together with the writes that came during its fit.
    pub(super) fn install(&self, store: &Store, model: Model, source: &str) -> Result<(), StoreError> {
        let snapshot = Snapshot::new(model, &self.settings);
        // Most of them first, so that writes wait only for the last few.
        snapshot.apply(self.changes_since(store, snapshot.cursor())?)?;
        let _turn = self.following();
        // The old snapshot is the one that can tell of a rewind.
        if let Ok(old) = self.snapshot() {
            let changes = self.changes_since(store, Cursor { with_users: false, ..old.cursor() })?;
            if changes.gap == Some(Gap::Rewound) {
                self.lay_over(&old, changes)?;
            }
        }
        snapshot.apply(self.changes_since(store, snapshot.cursor())?)?;
        self.publish(snapshot, source);
        Ok(())
    }

    pub async fn import(self: &Arc<Self>, data: Dataset) -> Result<(), EngineError> {
        let import = move |engine: &Self| {
            let database = engine.writable()?;
            database.freshness.require(database.store.import(&data, &Silent)?);
            // It is stored whatever comes of this, and a later poll will find it.
            engine.monitor.note_database(engine.catch_up(&database.store).err());
            Ok(())
        };
        self.blocking(import).await?
    }
}
