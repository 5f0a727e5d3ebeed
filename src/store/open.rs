//! Opens a database and brings its tables up to date.

use std::sync::Arc;
use std::time::Duration;

use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::sqlite::{SqliteConnectOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection as _, SqlSafeStr};

use super::body::totals_of_body;
use super::connection::{Connection, within};
use super::error::{Result, StoreError};
use super::location::{Location, SqliteFile};
use super::pool::{Patience, Pool, Target};
use super::records::{Pages, Table};
use super::state::{Change, Totals};

/// The name of each format, starting at 1, and its SQL for SQLite and for PostgreSQL.
const FORMATS: [[&str; 3]; 2] = [
    [
        "first",
        include_str!("../../migrations/sqlite/0001_first.sql"),
        include_str!("../../migrations/postgres/0001_first.sql"),
    ],
    [
        "events",
        include_str!("../../migrations/sqlite/0002_events.sql"),
        include_str!("../../migrations/postgres/0002_events.sql"),
    ],
];
const LATEST_FORMAT: i64 = FORMATS.len() as i64;
const READERS: usize = 8;
/// The queue of writes, an import, the lease and a model that is being saved.
const POSTGRES_WRITERS: usize = 4;

#[derive(Clone, Copy, PartialEq)]
pub enum Access {
    /// Creates the tables or migrates them, safely beside another process that does the same.
    Create,
    /// Migrates, but refuses a database that rankwise has never used.
    Existing,
    /// Changes nothing, not even the format. Only an export can read every format.
    ReadOnly,
}

#[derive(Clone)]
pub struct Store {
    pub(super) writers: Arc<Pool>,
    pub(super) readers: Arc<Pool>,
    /// Apart, so that busy readers do not pass for a lost database.
    pub(super) poller: Arc<Pool>,
    /// A PostgreSQL read replica, for looking users up.
    pub(super) standby: Option<Arc<Pool>>,
    /// `None` on PostgreSQL.
    pub(super) file: Option<SqliteFile>,
    pub(super) format: i64,
}

impl Store {
    /// Any wait on the database is given up after about `stall_time` without progress.
    pub async fn open(location: Location, access: Access, stall_time: Duration) -> Result<Self> {
        let patience = Patience(stall_time);
        match location {
            Location::Sqlite(file) => open_sqlite(&file, access, patience).await.map_err(|error| match error {
                StoreError::Unavailable(cause) => StoreError::Unavailable(format!("{}: {cause}", file.path.display())),
                error => error,
            }),
            Location::Postgres(url) => {
                let target = Target::Postgres(url);
                let writers = Pool::new(target.clone(), POSTGRES_WRITERS, patience);
                Self::new(writers, &target, None).prepared(&target, access).await
            }
        }
    }

    fn new(writers: Arc<Pool>, target: &Target, file: Option<SqliteFile>) -> Self {
        let pool = |size| Pool::new(target.clone(), size, writers.patience);
        Self { readers: pool(READERS), poller: pool(2), standby: None, writers, file, format: 0 }
    }

    /// Looks users up there first. It is not connected to until then.
    pub fn with_standby(self, location: Location) -> Result<Self> {
        let (Location::Postgres(url), None) = (location, &self.file) else {
            return Err(StoreError::Url(
                "read_database names a PostgreSQL standby, so both URLs must be postgres://".into(),
            ));
        };
        Ok(Self { standby: Some(Pool::new(Target::Postgres(url), READERS, self.readers.patience)), ..self })
    }

    pub async fn close(&self) {
        for pool in self.standby.iter().chain([&self.readers, &self.poller, &self.writers]) {
            pool.close().await;
        }
    }

    /// 0 if rankwise has never used it. Asking takes no lock, so a long import elsewhere does not hold up a start.
    async fn stored_format(&self) -> Result<i64> {
        let mut session = self.readers.session().await?;
        let tables = session.either(
            "SELECT count(*) FROM sqlite_schema WHERE name IN ('_sqlx_migrations', 'state')",
            "SELECT count(to_regclass(name)) FROM (VALUES ('_sqlx_migrations'), ('state')) AS own (name)",
        );
        if session.integer(tables, &[]).await? != Some(2) {
            return Ok(0);
        }
        Ok(session.integer("SELECT max(version) FROM _sqlx_migrations", &[]).await?.unwrap_or(0))
    }

    async fn prepared(mut self, target: &Target, access: Access) -> Result<Self> {
        match self.prepare(target, access).await {
            Ok(()) => Ok(self),
            Err(error) => {
                self.close().await;
                Err(error)
            }
        }
    }

    async fn prepare(&mut self, target: &Target, access: Access) -> Result<()> {
        self.format = self.stored_format().await?;
        match self.format {
            format if format > LATEST_FORMAT => return Err(StoreError::Newer(format)),
            0 if access != Access::Create => return Err(StoreError::Absent("of rankwise's at this URL".into())),
            _ if access == Access::ReadOnly => return Ok(()),
            LATEST_FORMAT => {}
            _ => {
                let patience = self.writers.patience;
                within(patience.long(), migrate(target.connect(patience).await?)).await?;
                self.format = LATEST_FORMAT;
            }
        }
        if self.file.as_ref().is_some_and(|file| !file.read_only) {
            self.switch_to_wal().await?;
        }
        if self.readers.session().await?.integer("SELECT counted FROM state", &[]).await? == Some(0) {
            self.count_format_1().await?;
        }
        Ok(())
    }

    /// The switch does not wait for other processes' locks, as everything else does.
    async fn switch_to_wal(&self) -> Result<()> {
        let mut tries = 0;
        loop {
            tries += 1;
            match self.writers.session().await?.script("PRAGMA journal_mode = WAL").await {
                Err(_) if tries < 50 => tokio::time::sleep(Duration::from_millis(40)).await,
                outcome => return outcome,
            }
        }
    }

    /// Format 1 kept no totals, and neither database's JSON functions read every body.
    async fn count_format_1(&self) -> Result<()> {
        let mut change = Change::begin(&self.writers).await?;
        let mut pages = Pages::of(Table::Users);
        change.head.totals = Totals { events: change.head.totals.events, ..Totals::default() };
        while let Some(page) = pages.next(&mut change.session).await? {
            page.iter().for_each(|user| change.head.totals += totals_of_body(&user.body));
        }
        change.session.execute("UPDATE state SET counted = 1", &[]).await?;
        change.commit().await.map(drop)
    }
}

async fn migrate(connection: Connection) -> Result<()> {
    // sqlx's own macro would compile sqlx and SQLite twice.
    let migrator = |dialect: usize| {
        let migration = |(version, format): (i64, [&'static str; 3])| {
            Migration::new(version, format[0].into(), MigrationType::Simple, format[dialect].into_sql_str(), false)
        };
        Migrator::with_migrations((1..).zip(FORMATS).map(migration).collect())
    };
    match connection {
        Connection::Sqlite(mut connection) => {
            // The write lock makes a second process wait here, and then find the work done.
            let mut transaction = connection.begin_with("BEGIN IMMEDIATE").await?;
            migrator(1).run_direct(None, &mut *transaction, false).await?;
            transaction.commit().await?;
            Ok(connection.close().await?)
        }
        Connection::Postgres(mut connection) => {
            migrator(2).run_direct(None, &mut connection, false).await?;
            Ok(connection.close().await?)
        }
    }
}

async fn open_sqlite(file: &SqliteFile, access: Access, patience: Patience) -> Result<Store> {
    let may_create = access == Access::Create && !file.must_exist && !file.read_only;
    if !may_create && !file.path.exists() {
        return Err(StoreError::Absent(format!("at {}", file.path.display())));
    }
    let open = async |immutable: bool| {
        let options = (SqliteConnectOptions::new().filename(&file.path).disable_statement_logging())
            .create_if_missing(may_create)
            .read_only(file.read_only || immutable)
            .immutable(immutable)
            .busy_timeout(patience.0)
            .row_buffer_size(1024)
            .synchronous(SqliteSynchronous::Full)
            .pragma("secure_delete", "ON")
            .pragma("journal_size_limit", "67108864")
            // Scattered events change the same index pages again and again, and a checkpoint copies each only once.
            .pragma("wal_autocheckpoint", "12000");
        let target = Target::Sqlite(Box::new(options.clone()));
        // With one writer, this process's writes take turns in order instead of polling for the lock.
        let writers = Pool::new(Target::Sqlite(Box::new(options.pragma("cache_size", "-32768"))), 1, patience);
        Store::new(writers, &target, Some(file.clone())).prepared(&target, access).await
    };
    let has_no_log = || std::fs::metadata(file.beside("-wal")).map_or(true, |log| log.len() == 0);
    match open(file.immutable).await {
        // In a folder that cannot be written, SQLite cannot make the index of its log. With no log it needs none.
        Err(StoreError::Unavailable(cause))
            if (access == Access::ReadOnly || file.read_only) && !cause.contains("locked") && has_no_log() =>
        {
            open(true).await
        }
        outcome => outcome,
    }
}
