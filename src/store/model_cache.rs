//! The saved models, and the fence that keeps an older one from replacing a newer.
//!
//! The latest model of each of the last two keys is kept, so that old and new replicas both find theirs in an upgrade.
//! On SQLite the bytes are files beside the database, so that saving them never holds up a write.

use std::fs::{self, File};
use std::io::{self, Write};
use std::time::Duration;

use serde::{Deserialize, Serialize};

use super::driver::Value;
use super::error::{Result, StoreError};
use super::events::PAGE_ROWS;
use super::location::SqliteFile;
use super::migrate::LATEST_FORMAT;
use super::open::Store;
use super::records::Table;
use super::session::Session;
use super::state::{Position, Totals};
use super::transaction::Transaction;
use crate::ranking::Time;

const CHUNK_BYTES: usize = 1 << 20;
const CHUNK_TABLES: [&str; 2] = ["model_chunks", "model_unlogged_chunks"];
const LATEST_FILE: &str = ".model";
const DISPLACED_FILE: &str = ".model.previous";
const PARTIAL_FILE: &str = ".model.partial";
const DISPLACED_LIFE: Duration = Duration::from_secs(24 * 3600);

/// Says which model is saved.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModelLabel {
    /// Covers the build and the model's settings. A model with another key is of no use.
    pub key: u64,
    /// Of the data that it was fitted to.
    pub position: Position,
    pub size: Totals,
    /// In seconds since 1970.
    pub fitted_at: f64,
    pub fit_seconds: f64,
    /// How many users the memory budget had no room for.
    pub users_left_out: u64,
    /// That budget, or 0.
    #[serde(default)]
    pub memory_mib: u32,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Durability {
    /// It may be lost in a crash. On PostgreSQL it writes no log.
    Cache,
    Lasting,
}

#[derive(Debug, PartialEq)]
pub enum Saved {
    /// With whether it is the first model since a user or an item was deleted.
    Yes { forgot_deletions: bool },
    /// A model of later data has been saved, or the database has lost the data that this one was fitted to.
    Superseded,
}

/// The label of the model whose key is `?1`. One whose bytes went with an unlogged table does not count.
pub fn label_query(session: &Session) -> &'static str {
    session.either("(SELECT label FROM model WHERE key = ?1)", "saved_model_label(?1)")
}

impl Store {
    /// What `decode` makes of the saved bytes for a key. They are unchecked, and empty if they are gone.
    pub fn read_model<T>(&self, key: u64, decode: impl Fn(&[u8]) -> io::Result<T>) -> Result<io::Result<T>> {
        if let Some(database) = &self.file {
            // A save moves a model from the first file to the second, so in this order it cannot be missed.
            let from_file = |ending| decode(&fs::read(database.beside(ending)).unwrap_or_default());
            return Ok(from_file(LATEST_FILE).or_else(|error| from_file(DISPLACED_FILE).or(Err(error))));
        }
        let mut session = self.readers.pool.read()?;
        let mut bytes = Vec::new();
        for table in CHUNK_TABLES {
            if bytes.is_empty() {
                let sql = format!("SELECT bytes FROM {table} WHERE key = ?1 ORDER BY position");
                session.for_each(&sql, &[(key as i64).into()], &mut |row| {
                    bytes.extend_from_slice(row.optional_bytes(0)?.unwrap_or_default());
                    Ok(())
                })?;
            }
        }
        session.commit().map(|()| decode(&bytes))
    }

    /// Replaces the saved model of its key, and forgets the deletions that this one already reflects.
    pub fn save_model(&self, label: &ModelLabel, bytes: &[u8], durability: Durability) -> Result<Saved> {
        if let Some(database) = &self.file {
            write_partial_file(database, bytes, durability)?;
        }
        let saved = self.switch_model(label, bytes, durability);
        if let Some(database) = &self.file {
            fs::remove_file(database.beside(PARTIAL_FILE)).ok();
        }
        saved
    }

    /// One process at a time changes the saved models. On PostgreSQL that holds up no write.
    fn lock_models(&self) -> Result<Session> {
        let mut session = self.writers.write()?;
        if self.file.is_none() {
            session.script("SELECT pg_advisory_xact_lock(1918987884, 'state'::regclass::oid::int)")?;
        }
        Ok(session)
    }

    fn switch_model(&self, label: &ModelLabel, bytes: &[u8], durability: Durability) -> Result<Saved> {
        let mut transaction = Transaction::reading(self.lock_models()?, LATEST_FORMAT)?;
        if transaction.head.is_of_newer_format() {
            return Err(StoreError::Newer(transaction.head.format));
        }
        // The fence: each save forgets the positions before its own, and a rewind those after it. The head is read
        // first, as a write in between moves its position into `commits`.
        if !transaction.descends_from(label.position)? {
            return transaction.end().map(|()| Saved::Superseded);
        }
        let mut session = transaction.session;
        let key = label.key as i64;
        let latest = session.integer("SELECT key FROM model WHERE displaced_at IS NULL", &[])?;
        let displaces = latest.is_some_and(|latest| latest != key);
        if displaces {
            self.delete_models(&mut session, "displaced_at IS NOT NULL AND key <> ?1", key)?;
            session.execute("UPDATE model SET displaced_at = ?1", &[Time::now().0.into()])?;
        }
        match &self.file {
            Some(database) => {
                if displaces {
                    fs::rename(database.beside(LATEST_FILE), database.beside(DISPLACED_FILE)).ok();
                }
                fs::rename(database.beside(PARTIAL_FILE), database.beside(LATEST_FILE))?;
            }
            None => replace_chunks(&mut session, key, bytes, durability)?,
        }
        session.execute(
            "INSERT INTO model VALUES (?1, ?2, NULL) ON CONFLICT (key) DO UPDATE SET label = ?2, displaced_at = NULL",
            &[key.into(), Value::Text(Some(&serde_json::to_string(label)?))],
        )?;
        let forgot_deletions = forget_until(session, label.position.revision)?;
        Ok(Saved::Yes { forgot_deletions })
    }

    /// A displaced model serves the replicas that an upgrade has yet to replace. It may hold users who have been
    /// deleted since, so it does not stay for long.
    pub fn delete_displaced_model(&self, now: Time) -> Result<()> {
        let is_old = "displaced_at < ?1";
        let before = now.0 - DISPLACED_LIFE.as_micros() as i64;
        if self.poller.session()?.integer(&format!("SELECT key FROM model WHERE {is_old}"), &[before.into()])?.is_none()
        {
            return Ok(());
        }
        let mut session = self.lock_models()?;
        self.delete_models(&mut session, is_old, before)?;
        session.commit()
    }

    /// `condition` holds for no model but a displaced one.
    fn delete_models(&self, session: &mut Session, condition: &str, value: i64) -> Result<()> {
        let sql = format!("DELETE FROM model WHERE {condition} RETURNING key");
        for key in session.fetch(&sql, &[value.into()], |row| row.integer(0))? {
            match &self.file {
                Some(database) => drop(fs::remove_file(database.beside(DISPLACED_FILE))),
                None => delete_chunks(session, key)?,
            }
        }
        Ok(())
    }
}

/// Moves the horizon, and commits. Returns whether anything has been deleted that an earlier save did not reflect.
fn forget_until(mut session: Session, revision: i64) -> Result<bool> {
    let page = format!("SELECT revision FROM commits WHERE revision < ?1 LIMIT {PAGE_ROWS}");
    let commits = format!("DELETE FROM commits WHERE revision {}", session.among(&page));
    while session.execute(&commits, &[revision.into()])? == PAGE_ROWS as i64 {}
    // Writes lock the state before any user or item, so this must too.
    let mut transaction = Transaction::locking(session)?;
    let mut forgot_deletions = transaction.head.erased > transaction.head.horizon;
    transaction.head.horizon = revision;
    // An import has to learn of the deletions that happen while it is staged.
    let until = transaction.head.import.map_or(revision, |import| import.revision.min(revision));
    for table in [Table::Users, Table::Items] {
        let sql = format!("DELETE FROM {table} WHERE body IS NULL AND revision <= ?1");
        forgot_deletions |= transaction.session.execute(&sql, &[until.into()])? > 0;
    }
    transaction.commit().map(|_| forgot_deletions)
}

fn write_partial_file(database: &SqliteFile, bytes: &[u8], durability: Durability) -> Result<()> {
    let partial = database.beside(PARTIAL_FILE);
    // A new file, since a process that has lost the lease may still be writing to the old one.
    fs::remove_file(&partial).ok();
    let outcome = File::create_new(&partial).and_then(|mut file| {
        file.write_all(bytes)?;
        if durability == Durability::Lasting { file.sync_all() } else { Ok(()) }
    });
    if outcome.is_err() {
        // On a full disk the space is better spent on writes, and an old model may hold a user who has been deleted.
        for ending in [PARTIAL_FILE, LATEST_FILE, DISPLACED_FILE] {
            fs::remove_file(database.beside(ending)).ok();
        }
    }
    Ok(outcome?)
}

fn delete_chunks(session: &mut Session, key: i64) -> Result<()> {
    for table in CHUNK_TABLES {
        let page = format!("SELECT position FROM {table} WHERE key = ?1 LIMIT 64");
        let sql = format!("DELETE FROM {table} WHERE key = ?1 AND position {}", session.among(&page));
        while session.execute(&sql, &[key.into()])? > 0 {}
    }
    Ok(())
}

fn replace_chunks(session: &mut Session, key: i64, bytes: &[u8], durability: Durability) -> Result<()> {
    delete_chunks(session, key)?;
    let sql = format!("INSERT INTO {} VALUES (?1, ?2, ?3)", CHUNK_TABLES[usize::from(durability == Durability::Cache)]);
    for (position, chunk) in (0i64..).zip(bytes.chunks(CHUNK_BYTES)) {
        session.execute(&sql, &[key.into(), position.into(), Value::Bytes(Some(chunk))])?;
    }
    Ok(())
}
