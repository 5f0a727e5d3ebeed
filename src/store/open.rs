//! Opens a database.

use std::sync::Arc;
use std::time::Duration;

use super::body::totals_of_body;
use super::driver::SqliteOptions;
use super::error::{Result, StoreError};
use super::location::{Location, SqliteFile};
use super::lookup::Readers;
use super::migrate::{LATEST_FORMAT, migrate, stored_format};
use super::pool::{Generation, Patience, Pool, Target};
use super::records::{Pages, Table};
use super::state::Totals;
use super::transaction::Transaction;
use crate::ranking::EventKinds;

/// The queue of writes, a model that is being saved, an import, and the leases of the last two.
const POSTGRES_WRITERS: usize = 5;
/// The follower, the refits, and the check of a read replica.
const POLLERS: usize = 3;
const READER_CACHE_KIB: u32 = 2 << 10;
const WRITER_CACHE_KIB: u32 = 64 << 10;
/// Of the stall time, what a read replica gets. It is short because the primary can answer in its place.
const STANDBY_SHARE: f64 = 0.1;

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// Creates the tables or migrates them, safely beside another process that does the same.
    Create,
    /// Migrates, but refuses a database that rankwise has never used.
    Existing,
    /// Changes nothing, not even the format. An export and a load can read every format.
    ReadOnly,
}

/// Its functions block their thread, except for those that are `async`, which are for requests.
#[derive(Clone)]
pub struct Store {
    pub(super) writers: Arc<Pool>,
    pub(super) readers: Readers,
    /// Apart, so that busy readers do not pass for a lost database.
    pub(super) poller: Arc<Pool>,
    /// A PostgreSQL read replica, for looking users up.
    pub(super) standby: Option<Readers>,
    /// `None` on PostgreSQL.
    pub(super) file: Option<SqliteFile>,
    pub(super) format: i64,
    pub(super) event_kinds: Arc<EventKinds>,
}

impl Store {
    /// Any wait on the database is given up after about `stall_time` without progress.
    pub fn open(location: Location, access: Access, stall_time: Duration) -> Result<Self> {
        let patience = Patience(stall_time);
        match location {
            Location::Sqlite(file) => open_sqlite(&file, access, patience).map_err(|error| match error {
                StoreError::Unavailable(cause) => StoreError::Unavailable(format!("{}: {cause}", file.path.display())),
                error => error,
            }),
            Location::Postgres(url) => {
                let target = Target::Postgres(Arc::new(url));
                let writers = Pool::new(target.clone(), POSTGRES_WRITERS, patience, &Generation::default());
                Self::new(writers, &target, None).prepared(access)
            }
        }
    }

    fn new(writers: Arc<Pool>, target: &Target, file: Option<SqliteFile>) -> Self {
        let readers = Readers::new(target.clone(), writers.patience, &writers.generation);
        let poller = Pool::new(target.clone(), POLLERS, writers.patience, &writers.generation);
        Self { readers, poller, standby: None, writers, file, format: 0, event_kinds: Arc::default() }
    }

    /// They say which events are impressions. Otherwise those of the default settings do.
    pub fn with_event_kinds(self, kinds: &EventKinds) -> Self {
        Self { event_kinds: Arc::new(kinds.clone()), ..self }
    }

    /// Looks users up there first. It is not connected to until then.
    pub fn with_standby(self, location: Location) -> Result<Self> {
        let (Location::Postgres(url), None) = (location, &self.file) else {
            return Err(StoreError::Url(
                "read_database names a PostgreSQL standby, so both URLs must be postgres://".into(),
            ));
        };
        let patience = Patience(self.writers.patience.0.mul_f64(STANDBY_SHARE));
        let standby = Readers::new(Target::Postgres(Arc::new(url)), patience, &Generation::default());
        Ok(Self { standby: Some(standby), ..self })
    }

    /// What is amiss with the database, though it can be used.
    pub fn warnings(&self) -> Result<Vec<String>> {
        if self.file.is_some() {
            return Ok(Vec::new());
        }
        let sql = "SELECT name FROM current_setting('server_encoding') AS name WHERE name NOT IN ('UTF8', 'SQL_ASCII')";
        self.readers.pool.session()?.fetch(sql, &[], |row| {
            Ok(format!("the database's encoding is {}, so text that it cannot hold is refused; use UTF8", row.text(0)?))
        })
    }

    /// Has every later statement use a new connection, as the URL may now lead to another server.
    pub fn reconnect(&self) {
        if self.file.is_none() {
            self.writers.generation.raise();
        }
    }

    /// A pause between the transactions of a long job. SQLite has no queue for its lock, so the others have to find it
    /// free.
    pub(super) fn let_others_write(&self) {
        if self.file.is_some() {
            std::thread::sleep(Duration::from_millis(2));
        }
    }

    /// Whether it has the present format, as it has unless it was opened only for reading.
    pub fn is_migrated(&self) -> bool {
        self.format == LATEST_FORMAT
    }

    pub fn has_standby(&self) -> bool {
        self.standby.is_some()
    }

    pub fn close(&self) {
        let standby = self.standby.iter().map(|standby| &standby.pool);
        for pool in standby.chain([&self.readers.pool, &self.poller, &self.writers]) {
            pool.close();
        }
    }

    fn prepared(mut self, access: Access) -> Result<Self> {
        let outcome = self.prepare(access);
        if outcome.is_err() {
            self.close();
        }
        outcome.map(|()| self)
    }

    fn prepare(&mut self, access: Access) -> Result<()> {
        self.format = stored_format(&mut self.readers.pool.session()?)?;
        match self.format {
            format if format > LATEST_FORMAT => return Err(StoreError::Newer(format)),
            0 if access != Access::Create => return Err(StoreError::Absent("of rankwise's at this URL".into())),
            _ if access == Access::ReadOnly => return Ok(()),
            LATEST_FORMAT => {}
            _ => migrate(&self.writers)?,
        }
        self.format = LATEST_FORMAT;
        if self.file.as_ref().is_some_and(|file| !file.read_only) {
            self.switch_to_wal()?;
        }
        if self.readers.pool.session()?.integer("SELECT counted FROM state", &[])? == Some(0) {
            self.count_format_1()?;
        }
        Ok(())
    }

    /// The switch does not wait for other processes' locks, as everything else does.
    fn switch_to_wal(&self) -> Result<()> {
        let mut tries = 0;
        loop {
            tries += 1;
            match self.writers.session()?.script("PRAGMA journal_mode = WAL") {
                Err(_) if tries < 50 => std::thread::sleep(Duration::from_millis(40)),
                outcome => return outcome,
            }
        }
    }

    /// Format 1 kept no totals, and neither database's JSON functions read every body.
    fn count_format_1(&self) -> Result<()> {
        let mut transaction = Transaction::write(&self.writers)?;
        let mut totals = Totals { events: transaction.head.totals.events, ..Totals::default() };
        let mut pages = Pages::of(Table::Users);
        while let Some(page) = pages.next(&mut transaction)? {
            page.iter().for_each(|user| totals += totals_of_body(&user.body));
        }
        transaction.head.totals = totals;
        transaction.session.execute("UPDATE state SET counted = 1, updates = updates + 1", &[])?;
        transaction.commit().map(drop)
    }
}

fn open_sqlite(file: &SqliteFile, access: Access, patience: Patience) -> Result<Store> {
    let may_create = access == Access::Create && !file.must_exist && !file.read_only;
    if !may_create && !file.path.exists() {
        return Err(StoreError::Absent(format!("at {}", file.path.display())));
    }
    let open = |immutable: bool| {
        let read_only = file.read_only || immutable;
        let target = |cache_kib| {
            Target::Sqlite(SqliteOptions { path: file.path.clone(), may_create, read_only, immutable, cache_kib })
        };
        // With one writer, this process's writes take turns instead of polling for the lock.
        let writers = Pool::new(target(WRITER_CACHE_KIB), 1, patience, &Generation::default());
        Store::new(writers, &target(READER_CACHE_KIB), Some(file.clone())).prepared(access)
    };
    match open(file.immutable) {
        // In a folder that cannot be written, SQLite cannot make the index of its log. With no log it needs none.
        Err(StoreError::Unavailable(cause))
            if (access == Access::ReadOnly || file.read_only) && !cause.contains("locked") && file.log_bytes() == 0 =>
        {
            open(true)
        }
        outcome => outcome,
    }
}
