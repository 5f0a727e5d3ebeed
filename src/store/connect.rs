//! Opens a database and brings its tables up to date.

use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::time::Duration;

use sqlx::migrate::{Migration, MigrationType, Migrator};
use sqlx::postgres::{PgConnectOptions, PgPoolOptions};
use sqlx::sqlite::{SqliteConnectOptions, SqliteJournalMode, SqlitePoolOptions, SqliteSynchronous};
use sqlx::{ConnectOptions, Connection, PgPool, SqlSafeStr, SqlitePool};

use super::StoreError;

static SQLITE_MIGRATIONS: LazyLock<Migrator> =
    LazyLock::new(|| migrator(&[("first", include_str!("../../migrations/sqlite/0001_first.sql"))]));
static POSTGRES_MIGRATIONS: LazyLock<Migrator> =
    LazyLock::new(|| migrator(&[("first", include_str!("../../migrations/postgres/0001_first.sql"))]));
const FORMAT: &str = "SELECT MAX(version) FROM _sqlx_migrations";
const LOCK_TIME: Duration = Duration::from_secs(10);

#[derive(Clone)]
pub enum Backend {
    Sqlite { writer: SqlitePool, readers: SqlitePool, path: PathBuf },
    Postgres(PgPool),
}

/// Where a URL points.
pub enum Location {
    Sqlite(PathBuf),
    Postgres(Box<PgConnectOptions>),
}

impl Location {
    pub fn parse(url: &str) -> Result<Self, StoreError> {
        match url.split_once(':') {
            Some(("sqlite", path)) => match path.strip_prefix("//").unwrap_or(path) {
                "" | ":memory:" => Err(StoreError::Url("SQLite needs a file, as in sqlite://rankwise.db")),
                path => Ok(Self::Sqlite(path.into())),
            },
            Some(("postgres" | "postgresql", _)) => url.parse().map(Box::new).map(Self::Postgres).map_err(|_| {
                StoreError::Url(
                    "expected postgres://USER:PASSWORD@HOST:PORT/NAME, with special characters percent-encoded",
                )
            }),
            _ => Err(StoreError::Url("it must start with sqlite:// or postgres://")),
        }
    }
}

impl Backend {
    pub async fn open(location: Location) -> Result<Self, StoreError> {
        match location {
            Location::Sqlite(path) => open_sqlite(&path).await.map_err(|error| match error {
                StoreError::Unavailable(cause) => StoreError::Unavailable(format!("{}: {cause}", path.display())),
                error => error,
            }),
            Location::Postgres(options) => open_postgres(options.disable_statement_logging()).await,
        }
    }

    pub async fn close(&self) {
        match self {
            Self::Sqlite { writer, readers, .. } => {
                readers.close().await;
                writer.close().await;
            }
            Self::Postgres(pool) => pool.close().await,
        }
    }
}

/// From the name and the SQL of each format, starting at 1. sqlx's own macro would compile sqlx and SQLite twice.
fn migrator(formats: &[(&'static str, &'static str)]) -> Migrator {
    let migration = |(version, &(name, sql)): (i64, &(&'static str, &'static str))| {
        Migration::new(version, name.into(), MigrationType::Simple, sql.into_sql_str(), false)
    };
    Migrator::with_migrations((1..).zip(formats).map(migration).collect())
}

/// Whether migrations have to run. Asking first takes no lock, so a long import elsewhere does not hold up a start.
fn is_behind(found: Result<Option<i64>, sqlx::Error>, migrations: &Migrator) -> Result<bool, StoreError> {
    let latest = migrations.iter().map(|migration| migration.version).max();
    match found.ok().flatten() {
        Some(version) if Some(version) > latest => Err(StoreError::Newer(version)),
        version => Ok(version < latest),
    }
}

async fn open_sqlite(path: &Path) -> Result<Backend, StoreError> {
    let options = SqliteConnectOptions::new().filename(path).create_if_missing(true).busy_timeout(LOCK_TIME);
    let options = options.synchronous(SqliteSynchronous::Full).disable_statement_logging();
    let mut first = options.connect().await?;
    if is_behind(sqlx::query_scalar(FORMAT).fetch_one(&mut first).await, &SQLITE_MIGRATIONS)? {
        // The write lock makes a second process wait here, and then find the work done.
        let mut transaction = first.begin_with("BEGIN IMMEDIATE").await?;
        SQLITE_MIGRATIONS.run_direct(None, &mut *transaction, false).await?;
        transaction.commit().await?;
    }
    first.close().await?;

    let options = options.journal_mode(SqliteJournalMode::Wal).pragma("journal_size_limit", "67108864");
    let pool =
        |size| SqlitePoolOptions::new().max_connections(size).acquire_timeout(LOCK_TIME).test_before_acquire(false);
    // The switch to WAL does not wait for other processes' locks, as everything else does.
    let mut tries = 0;
    let writer = loop {
        tries += 1;
        match pool(1).connect_with(options.clone()).await {
            Err(_) if tries < 50 => tokio::time::sleep(Duration::from_millis(40)).await,
            writer => break writer?,
        }
    };
    Ok(Backend::Sqlite { writer, readers: pool(6).connect_lazy_with(options), path: path.to_owned() })
}

async fn open_postgres(options: PgConnectOptions) -> Result<Backend, StoreError> {
    // A pool would hide why the first connection fails behind its own time-out.
    let silent = |_| StoreError::Unavailable("PostgreSQL did not answer in time".into());
    let mut first = tokio::time::timeout(LOCK_TIME, options.connect()).await.map_err(silent)??;
    if is_behind(sqlx::query_scalar(FORMAT).fetch_one(&mut first).await, &POSTGRES_MIGRATIONS)? {
        POSTGRES_MIGRATIONS.run_direct(None, &mut first, false).await?;
    }
    first.close().await?;
    let pool = PgPoolOptions::new().max_connections(10).acquire_timeout(Duration::from_secs(2));
    Ok(Backend::Postgres(pool.connect_lazy_with(options)))
}
