//! Clears away what a staged import leaves: all of one that failed, and the earlier bodies of one that was published.

use super::commit_step;
use crate::store::error::Result;
use crate::store::events::{self, PAGE_ROWS};
use crate::store::lease::Purpose;
use crate::store::open::Store;
use crate::store::records::{Ranges, Table};
use crate::store::transaction::Transaction;

/// Bodies can be long, so a step rewrites fewer of them than it does events.
const STEP_RECORDS: usize = 2000;

impl Store {
    /// Does nothing while the import is still running.
    pub fn clean_up_after_import(&self) -> Result<()> {
        let has_earlier = |table| format!("EXISTS (SELECT 1 FROM {table} WHERE earlier IS NOT NULL)");
        let sql = format!(
            "SELECT count(*) FROM state WHERE import_id <> 0 OR {} OR {}",
            has_earlier(Table::Users),
            has_earlier(Table::Items)
        );
        if self.readers.pool.session()?.integer(&sql, &[])? == Some(1)
            && let Some(lease) = self.try_lease(Purpose::Import)?
        {
            return lease.during(|| self.clear_leftovers(), drop);
        }
        Ok(())
    }

    /// The caller holds the lease.
    pub(super) fn clear_leftovers(&self) -> Result<()> {
        self.undo_staged_import()?;
        for table in [Table::Users, Table::Items] {
            let page = format!("SELECT id FROM {table} WHERE earlier IS NOT NULL LIMIT {STEP_RECORDS}");
            loop {
                let mut transaction = Transaction::write(&self.writers)?;
                let sql = format!("UPDATE {table} SET earlier = NULL WHERE id {}", transaction.session.among(&page));
                if transaction.head.import.is_some() || transaction.session.execute(&sql, &[])? == 0 {
                    transaction.end()?;
                    break;
                }
                transaction.commit()?;
                self.let_others_write();
            }
        }
        Ok(())
    }

    /// The caller holds the lease. The rows stay hidden until the last is gone, so this too may be cut short.
    pub(super) fn undo_staged_import(&self) -> Result<()> {
        let mut transaction = Transaction::write(&self.writers)?;
        let Some(import) = transaction.head.import else { return transaction.end() };
        let next = "SELECT min(arrival) FROM events WHERE arrival >= ?1";
        let mut end = import.first;
        while let Some(start) = transaction.session.integer(next, &[end.into()])?.filter(|&start| start <= import.last)
        {
            end = (start + PAGE_ROWS as i64).min(import.last + 1);
            events::delete(&mut transaction, "arrival >= ?1 AND arrival < ?2", &[start.into(), end.into()])?;
            transaction = self.begin_step(commit_step(transaction)?)?;
        }
        for table in [Table::Users, Table::Items] {
            let staged = format!("{} AND staged_by = ?3", Ranges::WITHIN);
            let delete_new = format!("DELETE FROM {table} WHERE {staged} AND earlier IS NULL AND cleared = 0");
            let restore = format!("UPDATE {table} SET body = earlier, earlier = NULL, staged_by = NULL WHERE {staged}");
            let mut ranges = Ranges::new(table, STEP_RECORDS);
            while let Some([after, last]) = ranges.next(&mut transaction.session)? {
                let values = [after.as_str().into(), last.as_str().into(), import.id.into()];
                transaction.session.execute(&delete_new, &values)?;
                transaction.session.execute(&restore, &values)?;
                transaction = self.begin_step(commit_step(transaction)?)?;
            }
        }
        transaction.head.import = None;
        transaction.commit().map(drop)
    }
}
