//! The saved model, and the fence that keeps an older one from replacing a newer.
//!
//! On SQLite the bytes are a file beside the database, so that saving them never holds up a write.

use serde::{Deserialize, Serialize};
use tokio::io::AsyncWriteExt;

use super::connection::{Row, Value};
use super::error::Result;
use super::location::SqliteFile;
use super::open::Store;
use super::pool::Session;
use super::records::Table;
use super::state::{Head, Position, Totals};

const CHUNK_BYTES: usize = 1 << 20;
const CHUNK_TABLES: [&str; 2] = ["model_chunks", "model_unlogged_chunks"];
/// Rows that one statement deletes, so that each shows progress.
const PAGE_ROWS: i64 = 20_000;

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
}

#[derive(Clone, Copy, PartialEq)]
pub enum Durability {
    /// It may be lost in a crash. On PostgreSQL it writes no log.
    Cache,
    Lasting,
}

#[derive(Debug, PartialEq)]
pub enum Saved {
    /// With whether the ids of deleted users or items were forgotten.
    Yes { forgot_deletions: bool },
    /// A model of later data has been saved, or the database has lost the data that this one was fitted to.
    Superseded,
}

/// The label, as an expression. One whose bytes went with an unlogged table does not count.
pub fn label_query(session: &Session) -> &'static str {
    session.either("(SELECT label FROM model)", "saved_model_label()")
}

impl Store {
    /// The bytes are unchecked, and empty if they are gone. They begin with their own label.
    pub async fn model_bytes(&self) -> Result<Vec<u8>> {
        if let Some(database) = &self.file {
            return Ok(tokio::fs::read(database.beside(".model")).await.unwrap_or_default());
        }
        let (mut session, mut bytes) = (self.readers.read().await?, Vec::new());
        for table in CHUNK_TABLES {
            if bytes.is_empty() {
                let sql = format!("SELECT bytes FROM {table} ORDER BY position");
                session
                    .for_each(&sql, &[], &mut |row: &Row| row.get(0).map(|chunk| bytes.extend_from_slice(chunk)))
                    .await?;
            }
        }
        session.commit().await.map(|()| bytes)
    }

    /// Replaces the saved model, and forgets the deletions that this one already reflects.
    pub async fn save_model(&self, label: &ModelLabel, bytes: &[u8], durability: Durability) -> Result<Saved> {
        if let Some(database) = &self.file {
            write_partial_file(database, bytes, durability).await?;
        }
        let saved = self.switch_model(label, bytes, durability).await;
        if let Some(database) = &self.file {
            tokio::fs::remove_file(database.beside(".model.partial")).await.ok();
        }
        saved
    }

    async fn switch_model(&self, label: &ModelLabel, bytes: &[u8], durability: Durability) -> Result<Saved> {
        let mut session = self.writers.write().await?;
        if self.file.is_none() {
            // One saver at a time, without holding up the writes.
            session.script("SELECT pg_advisory_xact_lock(1918987884, 'state'::regclass::oid::int)").await?;
        }
        // The fence: each save forgets the positions before its own, and a rewind those after it. The head is read
        // first, as a write in between moves its position into `commits`.
        if !Head::read(&mut session).await?.descends_from(&mut session, label.position).await? {
            return session.roll_back().await.map(|()| Saved::Superseded);
        }
        let revision = label.position.revision;
        match &self.file {
            Some(database) => tokio::fs::rename(database.beside(".model.partial"), database.beside(".model")).await?,
            None => replace_chunks(&mut session, bytes, durability).await?,
        }
        let save = "INSERT INTO model VALUES (1, ?) ON CONFLICT (id) DO UPDATE SET label = excluded.label";
        session.execute(save, &[Value::Text(Some(&serde_json::to_string(label)?))]).await?;
        let commits = format!(
            "DELETE FROM commits WHERE revision IN (SELECT revision FROM commits WHERE revision < ? LIMIT {PAGE_ROWS})"
        );
        while session.execute(&commits, &[revision.into()]).await? == PAGE_ROWS {}
        // Writes lock the state before any user or item, so this must too.
        session.execute("UPDATE state SET horizon = ?", &[revision.into()]).await?;
        let mut forgotten = 0;
        for table in [Table::Users, Table::Items] {
            let sql = format!("DELETE FROM {table} WHERE body IS NULL AND revision <= ?");
            forgotten += session.execute(&sql, &[revision.into()]).await?;
        }
        session.commit().await.map(|()| Saved::Yes { forgot_deletions: forgotten > 0 })
    }
}

async fn write_partial_file(database: &SqliteFile, bytes: &[u8], durability: Durability) -> Result<()> {
    let partial = database.beside(".model.partial");
    // A new file, since a process that has lost the lease may still be writing to the old one.
    tokio::fs::remove_file(&partial).await.ok();
    let write = async {
        let mut file = tokio::fs::File::create_new(&partial).await?;
        file.write_all(bytes).await?;
        file.flush().await?;
        if durability == Durability::Lasting { file.sync_all().await } else { Ok(()) }
    };
    let outcome = write.await;
    if outcome.is_err() {
        // On a full disk the space is better spent on writes, and the old cache may hold a user who has been deleted.
        for leftover in [partial, database.beside(".model")] {
            tokio::fs::remove_file(leftover).await.ok();
        }
    }
    Ok(outcome?)
}

async fn replace_chunks(session: &mut Session, bytes: &[u8], durability: Durability) -> Result<()> {
    for table in CHUNK_TABLES {
        let sql = format!("DELETE FROM {table} WHERE position IN (SELECT position FROM {table} LIMIT 64)");
        while session.execute(&sql, &[]).await? > 0 {}
    }
    let sql = format!("INSERT INTO {} VALUES (?, ?)", CHUNK_TABLES[usize::from(durability == Durability::Cache)]);
    for (position, chunk) in (0i64..).zip(bytes.chunks(CHUNK_BYTES)) {
        session.execute(&sql, &[position.into(), Value::Bytes(Some(chunk))]).await?;
    }
    Ok(())
}
