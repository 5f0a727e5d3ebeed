//! A connection to SQLite.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::{Duration, Instant};

use rusqlite::config::DbConfig;
use rusqlite::types::ValueRef;
use rusqlite::{ErrorCode, OpenFlags};

use super::{Limits, Request, Row, RowSink, Statement, Value};
use crate::store::error::{Result, StoreError};

/// SQLite's own handler sleeps for up to 100 ms, and would miss the pauses between another process's transactions.
const BETWEEN_LOCK_ATTEMPTS: Duration = Duration::from_millis(1);
const INSTRUCTIONS_BETWEEN_CHECKS: i32 = 100_000;
const CACHED_STATEMENTS: usize = 64;
/// Scattered events change the same index pages again and again, and a checkpoint copies each only once.
const CHECKPOINT_PAGES: u32 = 12_000;

#[derive(Clone)]
pub struct SqliteOptions {
    pub path: PathBuf,
    pub may_create: bool,
    pub read_only: bool,
    pub immutable: bool,
    pub cache_kib: u32,
}

/// What SQLite's callbacks need to keep the limits.
#[derive(Default)]
struct Watch {
    /// Rises with each statement and each row.
    steps: AtomicU64,
    progress_millis: AtomicU64,
    lock_millis: AtomicU64,
}

impl Watch {
    fn step(&self) {
        self.steps.store(self.steps.load(Ordering::Relaxed) + 1, Ordering::Relaxed);
    }
}

fn has_lasted(since: Instant, millis: &AtomicU64) -> bool {
    since.elapsed() >= Duration::from_millis(millis.load(Ordering::Relaxed))
}

pub struct SqliteConnection {
    connection: rusqlite::Connection,
    watch: Arc<Watch>,
}

impl SqliteOptions {
    /// The path as a URI, which is the only way to say `immutable`.
    fn uri(&self) -> String {
        let mut uri = String::from("file:");
        for byte in self.path.as_os_str().as_encoded_bytes() {
            uri += &format!("%{byte:02X}");
        }
        uri + if self.immutable { "?immutable=1" } else { "" }
    }
}

impl SqliteConnection {
    /// The size to which the write-ahead log is cut back, and within which it usually stays.
    pub const USUAL_LOG_BYTES: u64 = 64 << 20;

    pub fn open(options: &SqliteOptions, limits: Limits) -> Result<Self> {
        let mut flags = OpenFlags::SQLITE_OPEN_URI | OpenFlags::SQLITE_OPEN_NO_MUTEX;
        flags.set(OpenFlags::SQLITE_OPEN_READ_ONLY, options.read_only);
        flags.set(OpenFlags::SQLITE_OPEN_READ_WRITE, !options.read_only);
        flags.set(OpenFlags::SQLITE_OPEN_CREATE, options.may_create && !options.read_only);
        let mut connection = rusqlite::Connection::open_with_flags(options.uri(), flags)
            .map_err(|_| StoreError::Unavailable("unable to open database file".into()))?;
        connection.set_prepared_statement_cache_capacity(CACHED_STATEMENTS);
        // Otherwise a statement is planned again whenever its LIMIT is bound.
        connection.set_db_config(DbConfig::SQLITE_DBCONFIG_ENABLE_QPSG, true)?;
        let watch = Arc::new(Watch::default());
        connection.busy_handler(Some(lock_handler(watch.clone())))?;
        connection.progress_handler(INSTRUCTIONS_BETWEEN_CHECKS, Some(progress_handler(watch.clone())))?;
        let settings = format!(
            "PRAGMA synchronous = FULL; PRAGMA secure_delete = ON; PRAGMA journal_size_limit = {}; \
             PRAGMA wal_autocheckpoint = {CHECKPOINT_PAGES}; PRAGMA cache_size = -{}",
            Self::USUAL_LOG_BYTES,
            options.cache_kib
        );
        let mut opened = Self { connection, watch };
        opened.run(Request::Script(&settings), limits, &mut |_| Ok(()))?;
        Ok(opened)
    }

    pub fn run(&mut self, request: Request, limits: Limits, sink: RowSink) -> Result<u64> {
        self.watch.step();
        self.watch.progress_millis.store(limits.progress.as_millis() as u64, Ordering::Relaxed);
        self.watch.lock_millis.store(limits.lock.as_millis() as u64, Ordering::Relaxed);
        let before = self.connection.total_changes();
        let outcome = match request {
            Request::Script(sql) => self.connection.execute_batch(sql).map_err(Into::into),
            Request::Statement(statement) => self.run_statement(statement, sink),
            Request::Append(appendix) => self
                .run_statement(Statement { sql: &appendix.as_insert(), values: &[], rows: Some(appendix.rows) }, sink),
            Request::Commit(statements) => {
                let commit = [Statement::new("COMMIT", &[])];
                statements.iter().chain(&commit).try_for_each(|&statement| self.run_statement(statement, sink))
            }
        };
        match outcome {
            Ok(()) => Ok(self.connection.total_changes() - before),
            Err(StoreError::Cancelled) => Err(StoreError::stalled(limits.progress)),
            Err(error) => Err(error),
        }
    }

    fn run_statement(&self, statement: Statement, sink: RowSink) -> Result<()> {
        let mut prepared = self.connection.prepare_cached(&statement.text(|list| format!("VALUES ({list})")))?;
        bind(&mut prepared, 1, statement.values)?;
        let Some(rows) = statement.rows else { return self.read_rows(&mut prepared, sink) };
        for row in rows.values.chunks_exact(rows.width) {
            bind(&mut prepared, 1 + statement.values.len(), row)?;
            self.read_rows(&mut prepared, sink)?;
        }
        Ok(())
    }

    fn read_rows(&self, prepared: &mut rusqlite::Statement, sink: RowSink) -> Result<()> {
        self.watch.step();
        let mut rows = prepared.raw_query();
        while let Some(row) = rows.next()? {
            self.watch.step();
            sink(&Row::Sqlite(row))?;
        }
        Ok(())
    }
}

/// Says whether to try for the lock again.
fn lock_handler(watch: Arc<Watch>) -> impl FnMut(i32) -> bool {
    let mut since = Instant::now();
    move |attempts| {
        if attempts == 0 {
            since = Instant::now();
        }
        std::thread::sleep(BETWEEN_LOCK_ATTEMPTS);
        !has_lasted(since, &watch.lock_millis)
    }
}

/// Says whether to interrupt the statement.
fn progress_handler(watch: Arc<Watch>) -> impl FnMut() -> bool {
    let mut seen_steps = 0;
    let mut since = Instant::now();
    move || {
        let steps = watch.steps.load(Ordering::Relaxed);
        if steps != seen_steps {
            seen_steps = steps;
            since = Instant::now();
        }
        has_lasted(since, &watch.progress_millis)
    }
}

fn bind(prepared: &mut rusqlite::Statement, first: usize, values: &[Value]) -> Result<()> {
    for (number, value) in (first..).zip(values) {
        let value = match *value {
            Value::Integer(Some(number)) => ValueRef::Integer(number),
            Value::Real(Some(number)) => ValueRef::Real(number),
            Value::Bytes(Some(bytes)) => ValueRef::Blob(bytes),
            Value::Text(Some(text)) => ValueRef::Text(text.as_bytes()),
            Value::Integer(None) | Value::Real(None) | Value::Bytes(None) | Value::Text(None) => ValueRef::Null,
        };
        prepared.raw_bind_parameter(number, value)?;
    }
    Ok(())
}

#[inline]
pub fn value<'a>(row: &'a rusqlite::Row, column: usize) -> Result<Option<Value<'a>>> {
    Ok(match row.get_ref(column)? {
        ValueRef::Null => None,
        ValueRef::Integer(number) => Some(number.into()),
        ValueRef::Real(number) => Some(Value::Real(Some(number))),
        ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Some(Value::Bytes(Some(bytes))),
    })
}

impl From<rusqlite::Error> for StoreError {
    fn from(error: rusqlite::Error) -> Self {
        match error {
            error if error.sqlite_error_code() == Some(ErrorCode::DiskFull) => Self::Full,
            error if error.sqlite_error_code() == Some(ErrorCode::OperationInterrupted) => Self::Cancelled,
            rusqlite::Error::SqlInputError { msg, .. } => Self::Unavailable(msg),
            error => Self::Unavailable(error.to_string()),
        }
    }
}
