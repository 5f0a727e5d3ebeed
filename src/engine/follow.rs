//! Lays the database's writes over the snapshot. While the database is down, the snapshot serves as it is.

use std::sync::Arc;

use super::error::EngineError;
use super::live::Engine;
use super::model::Model;
use super::snapshot::Snapshot;
use crate::dataset::Dataset;
use crate::progress::Silent;
use crate::store::{Changes, Cursor, Gap, Store, StoreError};

impl Engine {
    /// The caller holds `following`.
    pub(super) fn lay_over(&self, snapshot: &Snapshot, changes: Changes) -> Result<(), StoreError> {
        let (from, to) = (snapshot.cursor().position.revision, changes.head.position.revision);
        match changes.gap {
            Some(Gap::Rewound) => {
                tracing::error!(
                    from,
                    to,
                    "the database has gone back in time and lost writes, as after a failover or a restore"
                );
                self.monitor.status().rewinds += 1;
                self.database.get().into_iter().for_each(|database| database.freshness.start_again(to));
            }
            Some(Gap::FellBehind) => {
                tracing::info!(from, to, "a newer model was saved before its writes were seen here")
            }
            None => {}
        }
        snapshot.apply(changes)
    }

    async fn catch_up(&self, store: &Store) -> Result<(), StoreError> {
        let _turn = self.following.lock().await;
        let Ok(snapshot) = self.snapshot() else { return Ok(()) };
        self.lay_over(&snapshot, store.changes_since(snapshot.cursor()).await?)
    }

    /// A write waits for this only when there is something to follow, so a probe that stalls holds none up.
    async fn poll(&self, store: &Store) -> Result<(), StoreError> {
        let probe = store.probe().await?;
        self.monitor.note_read_only(probe.read_only);
        self.monitor.status().saved_model = probe.saved_model;
        self.database.get().into_iter().for_each(|database| database.freshness.saw(probe.head.position.revision));
        if self.snapshot().is_ok_and(|snapshot| snapshot.cursor().position != probe.head.position) {
            self.catch_up(store).await?;
        }
        Ok(())
    }

    pub(super) async fn keep_following(self: Arc<Self>, store: Store) {
        while !self.monitor.is_stopping() {
            let outcome = self.poll(&store).await;
            self.monitor.note_database(outcome.err());
            tokio::time::sleep(self.settings.storage.poll_time).await;
        }
    }

    /// Swaps the model in, together with the writes that came during its fit.
    pub(super) async fn install(&self, store: &Store, model: Model, source: &str) -> Result<(), StoreError> {
        let snapshot = Snapshot::new(model, &self.settings);
        // Most of them first, so that writes wait only for the last few.
        snapshot.apply(store.changes_since(snapshot.cursor()).await?)?;
        let _turn = self.following.lock().await;
        // The old snapshot is the one that can tell of a rewind.
        if let Ok(old) = self.snapshot() {
            let cursor = Cursor { with_users: false, ..old.cursor() };
            let changes = store.changes_since(cursor).await?;
            if changes.gap == Some(Gap::Rewound) {
                self.lay_over(&old, changes)?;
            }
        }
        snapshot.apply(store.changes_since(snapshot.cursor()).await?)?;
        self.publish(snapshot, source);
        Ok(())
    }

    pub async fn import(self: &Arc<Self>, data: Dataset) -> Result<(), EngineError> {
        let database = self.writable()?;
        let runtime = tokio::runtime::Handle::current();
        let store = database.store.clone();
        let revision = self.blocking(move |_| runtime.block_on(store.import(&data, &Silent))).await??;
        database.freshness.require(revision);
        // It is stored whatever comes of this, and a later poll will find it.
        self.monitor.note_database(self.catch_up(&database.store).await.err());
        Ok(())
    }
}
