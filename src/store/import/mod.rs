//! Merges a whole dataset into the database, all or nothing.
//!
//! A small import is one transaction. A large one would hold the lock for too long, so it is staged in short steps,
//! between which other writes go on. Nobody sees its rows until the last step publishes them all.

mod clean_up;
mod importer;
mod merge;

use std::time::Duration;

use self::importer::Importer;
use super::error::{Result, StoreError};
use super::lease::Purpose;
use super::open::Store;
use super::state::{Position, StagedImport, fresh_stamp};
use super::transaction::Transaction;
use crate::dataset::Dataset;
use crate::progress::Progress;

/// The work of one step, in events. It takes a tenth of a second or so.
const STEP_SIZE: usize = 40_000;
/// An import of up to so many steps' work is not staged.
const MAX_STEPS_AT_ONCE: usize = 3;
const BETWEEN_LEASE_ATTEMPTS: Duration = Duration::from_millis(100);

impl Store {
    /// Ratings merge into a user's stored ratings, and any other preference replaces the stored one. Events and
    /// comparisons are added unless they are there already. An item keeps what `data` does not say about it. A user or
    /// an item that is deleted meanwhile, and a user who is replaced, gets nothing. Returns the new position.
    pub fn import(&self, data: &Dataset, progress: &dyn Progress) -> Result<Position> {
        self.import_in_steps(data, STEP_SIZE, progress)
    }

    pub(super) fn import_in_steps(
        &self,
        data: &Dataset,
        step_size: usize,
        progress: &dyn Progress,
    ) -> Result<Position> {
        let mut importer = Importer::new(data);
        let size = importer.size();
        if size <= MAX_STEPS_AT_ONCE * step_size {
            let mut transaction = Transaction::write(&self.writers)?;
            while !importer.is_done() {
                importer.report(progress, size)?;
                importer.advance(&mut transaction, step_size)?;
            }
            importer.publish(&mut transaction);
            return transaction.commit().map(|head| head.position);
        }
        let lease = loop {
            if let Some(lease) = self.try_lease(Purpose::Import)? {
                break lease;
            }
            progress.report("waiting for another import", 0, 0)?;
            std::thread::sleep(BETWEEN_LEASE_ATTEMPTS);
        };
        let work = || {
            self.undo_staged_import()?;
            let outcome = self.stage_and_publish(importer, step_size, progress);
            // What this leaves is hidden, and the next fit or import clears it away.
            if let Err(error) = self.clear_leftovers() {
                tracing::warn!(%error, "the import's working rows could not be cleared away yet");
            }
            outcome
        };
        lease.during(work, drop)
    }

    fn stage_and_publish(&self, mut importer: Importer, step_size: usize, progress: &dyn Progress) -> Result<Position> {
        let size = importer.size();
        let mut transaction = Transaction::write(&self.writers)?;
        if transaction.head.import.is_some() {
            return Err(taken_over());
        }
        let Position { revision, last_arrival, .. } = transaction.head.position;
        let last = last_arrival + importer.event_count() as i64;
        let import = StagedImport { id: fresh_stamp(), stamp: 0, revision, first: last_arrival + 1, last, events: 0 };
        transaction.head.import = Some(import);
        importer.stage_as(import);
        loop {
            importer.catch_up(&mut transaction)?;
            importer.advance(&mut transaction, step_size)?;
            if importer.is_done() {
                importer.publish(&mut transaction);
                return transaction.commit().map(|head| head.position);
            }
            let stamp = commit_step(transaction)?;
            importer.report(progress, size)?;
            transaction = self.begin_step(stamp)?;
        }
    }

    /// The fence: a step follows only its own last step, and not another process's, or one that a failover has lost.
    fn begin_step(&self, stamp: i64) -> Result<Transaction> {
        self.let_others_write();
        let transaction = Transaction::write(&self.writers)?;
        match transaction.head.import {
            Some(import) if import.stamp == stamp => Ok(transaction),
            _ => Err(taken_over()),
        }
    }
}

/// Returns the stamp that the next step must find.
fn commit_step(mut transaction: Transaction) -> Result<i64> {
    let stamp = fresh_stamp();
    if let Some(import) = &mut transaction.head.import {
        import.stamp = stamp;
    }
    transaction.commit().map(|_| stamp)
}

fn taken_over() -> StoreError {
    let cause = "the import stored nothing, as it fell silent for too long or the database went back in time";
    StoreError::Unavailable(cause.into())
}
