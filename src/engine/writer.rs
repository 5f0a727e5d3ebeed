//! Group commit: the writes that arrive during one commit go to disk together in the next.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;

use futures_util::FutureExt;
use tokio::sync::mpsc::UnboundedReceiver;

use super::live::{Engine, QueuedWrite};
use crate::store::{Outcome, StoreError, Write};

/// A group takes no more writes once it has this many events, so that other processes get their turn at the lock.
const GROUP_EVENTS: usize = 20_000;

fn size(queued: &QueuedWrite) -> usize {
    if let Write::Events(batch) = &queued.write { batch.events.len() } else { 50 }
}

impl Engine {
    pub(super) async fn keep_writing(self: Arc<Self>, mut queue: UnboundedReceiver<QueuedWrite>) {
        while let Some(first) = queue.recv().await {
            let (mut events, mut group) = (size(&first), vec![first]);
            while events < GROUP_EVENTS
                && let Ok(next) = queue.try_recv()
            {
                events += size(&next);
                group.push(next);
            }
            // A panic fails only this group.
            AssertUnwindSafe(self.answer(group)).catch_unwind().await.ok();
        }
    }

    async fn answer(&self, group: Vec<QueuedWrite>) {
        let writes: Vec<&Write> = group.iter().map(|queued| &queued.write).collect();
        let outcomes: Vec<_> = match self.commit(&writes).await {
            Ok(outcomes) => outcomes.into_iter().map(Ok).collect(),
            // One user's damaged row must not fail the others' writes.
            Err(StoreError::Damaged(_)) if writes.len() > 1 => {
                let mut outcomes = Vec::new();
                for write in writes.chunks(1) {
                    outcomes.push(self.commit(write).await.map(|mut outcome| outcome.remove(0)));
                }
                outcomes
            }
            Err(error) => writes.iter().map(|_| Err(error.clone())).collect(),
        };
        for (queued, outcome) in group.into_iter().zip(outcomes) {
            queued.reply.send(outcome).ok();
        }
    }

    async fn commit(&self, writes: &[&Write]) -> Result<Vec<Outcome>, StoreError> {
        let _turn = self.following.lock().await;
        let (Ok(snapshot), Some(database)) = (self.snapshot(), self.database.get()) else {
            return Err(StoreError::Cancelled);
        };
        let applied = database.store.apply(writes, snapshot.cursor(), &|table, id| snapshot.is_known(table, id)).await;
        let (outcomes, changes) = applied.inspect_err(|_| self.monitor.status().database_errors += 1)?;
        let revision = changes.head.position.revision;
        // The writes are stored whatever comes of this, and the poll will report the same failure.
        self.monitor.note_database(self.lay_over(&snapshot, changes).err());
        if writes.iter().any(|write| matches!(write, Write::DeleteItem(_))) {
            database.freshness.require(revision);
        }
        writes.iter().flat_map(|write| write.users()).for_each(|user| database.freshness.wrote(user, revision));
        Ok(outcomes)
    }
}
