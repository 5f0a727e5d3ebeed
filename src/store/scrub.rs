//! Takes the last traces of deleted data out of a SQLite file and its log.

use std::time::Duration;

use super::error::Result;
use super::open::Store;

/// Rebuilding the file holds up writes, for about a second at this size.
const MAX_REBUILT_BYTES: u64 = 64 << 20;

impl Store {
    /// `secure_delete` zeroes a deleted row, but not the copies that moving it between pages has left behind.
    /// Returns false if a reader still needs the log, so that this has to be done again.
    pub fn scrub(&self) -> Result<bool> {
        if self.file.is_none() {
            return Ok(true);
        }
        let mut session = self.writers.session()?;
        session.limits.progress = self.writers.patience.long();
        let size = "SELECT page_count * page_size FROM pragma_page_count, pragma_page_size";
        if session.integer(size, &[])?.is_some_and(|bytes| bytes as u64 <= MAX_REBUILT_BYTES) {
            session.script("VACUUM")?;
        }
        drop(session);
        self.empty_log()
    }

    /// Writes wait while this waits for readers, so it does not wait long.
    pub fn empty_log(&self) -> Result<bool> {
        let mut session = self.writers.session()?;
        session.limits.lock = Duration::from_millis(100);
        Ok(session.integer("PRAGMA wal_checkpoint(TRUNCATE)", &[])? == Some(0))
    }
}
