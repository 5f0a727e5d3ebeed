//! Brings a database's tables up to date, and keeps the record of migrations that every release has kept.

use std::sync::Arc;
use std::time::Instant;

use ring::digest::{SHA384, digest};

use super::driver::Value;
use super::error::{Result, StoreError};
use super::pool::Pool;
use super::session::Session;

/// The name of each format, starting at 1, and its SQL for SQLite and for PostgreSQL.
const FORMATS: [[&str; 3]; 4] = [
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
    [
        "upgrades",
        include_str!("../../migrations/sqlite/0003_upgrades.sql"),
        include_str!("../../migrations/postgres/0003_upgrades.sql"),
    ],
    [
        "baskets",
        include_str!("../../migrations/sqlite/0004_baskets.sql"),
        include_str!("../../migrations/postgres/0004_baskets.sql"),
    ],
];
pub const LATEST_FORMAT: i64 = FORMATS.len() as i64;
/// The database's format, as an expression. The table has its name from the library that first kept it.
pub const FORMAT: &str = "(SELECT max(version) FROM _sqlx_migrations)";
/// On PostgreSQL a migration can lose a deadlock to the servers that are reading.
const ATTEMPTS: u32 = 3;

/// 0 if rankwise has never used it. Asking takes no lock, so another process's long write does not hold up a start.
pub fn stored_format(session: &mut Session) -> Result<i64> {
    let tables = session.either(
        "SELECT count(*) FROM sqlite_schema WHERE name IN ('_sqlx_migrations', 'state')",
        "SELECT count(to_regclass(name)) FROM (VALUES ('_sqlx_migrations'), ('state')) AS own (name)",
    );
    if session.integer(tables, &[])? != Some(2) {
        return Ok(0);
    }
    Ok(session.integer(&format!("SELECT {FORMAT}"), &[])?.unwrap_or(0))
}

/// All or nothing. A second process waits, and then finds the work done.
pub fn migrate(writers: &Arc<Pool>) -> Result<()> {
    let mut attempts = 1;
    loop {
        match migrate_to(writers, LATEST_FORMAT) {
            Err(StoreError::Unavailable(cause)) if cause.contains("lock") && attempts < ATTEMPTS => attempts += 1,
            outcome => return outcome,
        }
    }
}

pub fn migrate_to(writers: &Arc<Pool>, last_format: i64) -> Result<()> {
    let mut session = writers.session()?;
    session.limits.progress = writers.patience.long();
    session.limits.lock = writers.patience.long();
    let mut session = session.begin(true)?;
    if !session.is_sqlite() {
        // Only the wait for another migration may be long, as readers queue behind a wait for a table.
        session.script(&format!(
            "SET LOCAL lock_timeout = 0; SELECT pg_advisory_xact_lock(1918987882, 0); SET LOCAL lock_timeout = {}",
            writers.patience.0.as_millis()
        ))?;
    }
    session.script(&format!(
        "CREATE TABLE IF NOT EXISTS _sqlx_migrations (version BIGINT PRIMARY KEY, description TEXT NOT NULL, \
         installed_on {} NOT NULL DEFAULT CURRENT_TIMESTAMP, success BOOLEAN NOT NULL, checksum {} NOT NULL, \
         execution_time BIGINT NOT NULL)",
        session.either("TIMESTAMP", "TIMESTAMPTZ"),
        session.either("BLOB", "BYTEA")
    ))?;
    let format = checked_format(&mut session)?;
    if (1..last_format).contains(&format) && !session.is_sqlite() {
        // A writer checks the format once it has this lock, so none that is under way outlasts its format.
        session.script("LOCK TABLE state IN EXCLUSIVE MODE")?;
    }
    for version in format + 1..=last_format {
        let [name, on_sqlite, on_postgres] = FORMATS[version as usize - 1];
        let sql = session.either(on_sqlite, on_postgres);
        let began = Instant::now();
        session.script(sql)?;
        let checksum = digest(&SHA384, sql.as_bytes());
        let nanoseconds = began.elapsed().as_nanos() as i64;
        session.execute(
            "INSERT INTO _sqlx_migrations (version, description, success, checksum, execution_time) \
             VALUES (?1, ?2, TRUE, ?3, ?4)",
            &[version.into(), Value::Text(Some(name)), Value::Bytes(Some(checksum.as_ref())), nanoseconds.into()],
        )?;
    }
    session.commit()
}

/// The format, if the recorded migrations are ours.
fn checked_format(session: &mut Session) -> Result<i64> {
    let sql = "SELECT version, checksum FROM _sqlx_migrations ORDER BY version";
    let recorded = session.fetch(sql, &[], |row| Ok((row.integer(0)?, row.optional_bytes(1)?.map(<[u8]>::to_vec))))?;
    for (expected, (version, checksum)) in (1..).zip(&recorded) {
        let Some([_, on_sqlite, on_postgres]) = FORMATS.get(expected as usize - 1) else {
            return Err(StoreError::Newer(*version));
        };
        let own = digest(&SHA384, session.either(on_sqlite, on_postgres).as_bytes());
        if *version != expected || checksum.as_deref() != Some(own.as_ref()) {
            return Err(StoreError::Unavailable(format!(
                "its migration {version} is not one of rankwise's; is it a database of another program?"
            )));
        }
    }
    Ok(recorded.len() as i64)
}
