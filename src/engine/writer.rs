//! Group commit: the writes that arrive during one commit go to disk together in the next.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use super::live::{Engine, QueuedWrite};
use crate::store::{Outcome, StoreError, Write};

/// A group takes no more writes once it has this many events, so that other processes get their turn at the lock.
const GROUP_EVENTS: usize = 20_000;
/// A group waits for more writes for half as long as the last commit took, but no longer than this.
const MAX_GATHERING: Duration = Duration::from_millis(10);

fn size(queued: &QueuedWrite) -> usize {
    if let Write::Events(batch) = &queued.write { batch.events.len() } else { 50 }
}

/// Adds the writes that are waiting, and waits a little until there are as many as `expected`.
///
/// Senders who have just been answered are often about to write again. A commit costs much the same for few writes as
/// for many, so without this they would settle into two groups that each wait for the other's commit.
fn gather(queue: &Receiver<QueuedWrite>, group: &mut Vec<QueuedWrite>, expected: usize, patience: Duration) {
    let deadline = Instant::now() + patience;
    let mut events: usize = group.iter().map(size).sum();
    while events < GROUP_EVENTS {
        let next = match group.len() < expected {
            true => queue.recv_timeout(deadline.saturating_duration_since(Instant::now())).ok(),
            false => queue.try_recv().ok(),
        };
        let Some(next) = next else { return };
        events += size(&next);
        group.push(next);
    }
}

impl Engine {
    pub(super) fn keep_writing(&self, queue: &Receiver<QueuedWrite>) {
        let mut expected = 0;
        let mut patience = Duration::ZERO;
        let mut group = Vec::new();
        loop {
            if group.is_empty() {
                let Ok(first) = queue.recv() else { return };
                group.push(first);
            }
            gather(queue, &mut group, expected, patience);
            let began = Instant::now();
            // A panic fails only this group.
            let outcomes = catch_unwind(AssertUnwindSafe(|| self.outcomes_of(&group))).unwrap_or_default();
            patience = (began.elapsed() / 2).min(MAX_GATHERING);
            let answered = std::mem::take(&mut group);
            gather(queue, &mut group, 0, Duration::ZERO);
            expected = answered.len() + group.len();
            for (queued, outcome) in answered.into_iter().zip(outcomes) {
                queued.reply.send(outcome).ok();
            }
        }
    }

    fn outcomes_of(&self, group: &[QueuedWrite]) -> Vec<Result<Outcome, StoreError>> {
        let writes: Vec<&Write> = group.iter().map(|queued| &queued.write).collect();
        match self.commit(&writes) {
            Ok(outcomes) => outcomes.into_iter().map(Ok).collect(),
            // One damaged row, or one text that the database cannot hold, must not fail the other writes.
            Err(StoreError::Damaged(_) | StoreError::Unencodable(_)) if writes.len() > 1 => {
                let mut outcomes = Vec::new();
                for write in writes.chunks(1) {
                    outcomes.push(self.commit(write).map(|mut outcome| outcome.remove(0)));
                }
                outcomes
            }
            Err(error) => writes.iter().map(|_| Err(error.clone())).collect(),
        }
    }

    fn commit(&self, writes: &[&Write]) -> Result<Vec<Outcome>, StoreError> {
        let _turn = self.following();
        let (Ok(snapshot), Some(database)) = (self.snapshot(), self.database.get()) else {
            return Err(StoreError::Cancelled);
        };
        let applied = database.store.apply(writes, snapshot.cursor(), &|table, id| snapshot.is_known(table, id));
        let (outcomes, changes) = applied.inspect_err(|_| self.monitor.status().database_errors += 1)?;
        let position = changes.head.position;
        // The writes are stored whatever comes of this, and the poll will report the same failure.
        self.monitor.note_database(self.lay_over(&snapshot, changes).err());
        if writes.iter().any(|write| matches!(write, Write::DeleteItem(_))) {
            database.freshness.require(position);
        }
        database.freshness.wrote(writes.iter().flat_map(|write| write.users()), position);
        Ok(outcomes)
    }
}
