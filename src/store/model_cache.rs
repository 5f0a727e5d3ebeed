//! The fitted model as a disposable cache, and the lease that lets one process at a time fit it.
//!
//! On SQLite the bytes are a file beside the database, so that saving them never holds up a write.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};

use futures_util::TryStreamExt;
use serde::{Deserialize, Serialize};
use sqlx::{ConnectOptions, PgConnection};

use super::connect::Backend;
use super::transaction::{Transaction, on_either};
use super::{Store, StoreError, Table};

const CHUNK_BYTES: usize = 8 << 20;
/// An advisory lock for each schema's tables. The keepalives free it if its holder's machine vanishes.
const TRY_LOCK: &str = "SELECT pg_try_advisory_lock(1918987883, 'state'::regclass::oid::int), \
    set_config('tcp_keepalives_idle', '10', false), set_config('tcp_keepalives_interval', '5', false), \
    set_config('tcp_keepalives_count', '3', false)";

/// Says which model is cached.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ModelLabel {
    /// Covers the build and the model's settings. A cache with another key is of no use.
    pub key: u64,
    /// Of the data that it was fitted to.
    pub revision: i64,
    /// In seconds since 1970.
    pub fitted_at: f64,
    pub fit_seconds: f64,
}

/// Ends when it is dropped, or when the process dies.
pub struct Lease {
    _file: Option<File>,
    _connection: Option<PgConnection>,
}

fn beside(database: &Path, suffix: &str) -> PathBuf {
    let mut name = database.as_os_str().to_owned();
    name.push(suffix);
    name.into()
}

async fn label(transaction: &mut Transaction) -> Result<Option<ModelLabel>, StoreError> {
    let text: Option<String> = on_either!(transaction, connection => sqlx::query_scalar("SELECT label FROM model").fetch_optional(connection).await)?;
    Ok(text.and_then(|text| serde_json::from_str(&text).ok()))
}

impl Store {
    /// `None` while another process is fitting.
    pub async fn try_lease(&self) -> Result<Option<Lease>, StoreError> {
        match &self.backend {
            Backend::Sqlite { path, .. } => {
                let file = File::create(beside(path, ".lock"))?;
                match file.try_lock() {
                    Err(TryLockError::WouldBlock) => Ok(None),
                    // On a file system with no locks, two processes can at worst both fit.
                    Ok(()) | Err(TryLockError::Error(_)) => Ok(Some(Lease { _file: Some(file), _connection: None })),
                }
            }
            Backend::Postgres(pool) => {
                let mut connection = pool.connect_options().connect().await?;
                if sqlx::query_scalar(TRY_LOCK).fetch_one(&mut connection).await? {
                    return Ok(Some(Lease { _file: None, _connection: Some(connection) }));
                }
                Ok(sqlx::Connection::close(connection).await.map(|()| None)?)
            }
        }
    }

    pub async fn model_label(&self) -> Result<Option<ModelLabel>, StoreError> {
        let mut transaction = self.backend.read().await?;
        let label = label(&mut transaction).await?;
        transaction.commit().await.map(|()| label)
    }

    /// The bytes are unchecked, and empty if they are gone.
    pub async fn model_bytes(&self) -> Result<Vec<u8>, StoreError> {
        match &self.backend {
            Backend::Sqlite { path, .. } => Ok(tokio::fs::read(beside(path, ".model")).await.unwrap_or_default()),
            Backend::Postgres(pool) => {
                let mut chunks =
                    sqlx::query_scalar::<_, Vec<u8>>("SELECT bytes FROM model_chunks ORDER BY position").fetch(pool);
                let mut bytes = Vec::new();
                while let Some(chunk) = chunks.try_next().await? {
                    bytes.extend(chunk);
                }
                Ok(bytes)
            }
        }
    }

    /// Replaces the cache, and forgets the deletions that this model already reflects.
    pub async fn save_model(&self, label: &ModelLabel, bytes: Vec<u8>) -> Result<(), StoreError> {
        let mut transaction = match &self.backend {
            Backend::Sqlite { path, .. } => {
                replace_file(path, bytes).await?;
                self.backend.write().await?
            }
            Backend::Postgres(_) => {
                let mut transaction = self.backend.write().await?;
                replace_chunks(&mut transaction, &bytes).await?;
                transaction
            }
        };
        let text = serde_json::to_string(label)?;
        let save = "INSERT INTO model VALUES (1, $1) ON CONFLICT (id) DO UPDATE SET label = excluded.label";
        on_either!(&mut transaction, connection => sqlx::query(save).bind(text).execute(connection).await.map(drop))?;
        transaction.forget_deleted(Table::Users, label.revision).await?;
        transaction.forget_deleted(Table::Items, label.revision).await?;
        transaction.commit().await
    }
}

async fn replace_file(database: &Path, bytes: Vec<u8>) -> Result<(), StoreError> {
    let (partial, whole) = (beside(database, ".model.partial"), beside(database, ".model"));
    if let Err(error) = tokio::fs::write(&partial, bytes).await {
        // On a full disk the space is better spent on writes, and the old cache may hold a user who has been deleted.
        for leftover in [partial, whole] {
            tokio::fs::remove_file(leftover).await.ok();
        }
        return Err(error.into());
    }
    Ok(tokio::fs::rename(partial, whole).await?)
}

async fn replace_chunks(transaction: &mut Transaction, bytes: &[u8]) -> Result<(), StoreError> {
    transaction.execute("DELETE FROM model_chunks").await?;
    for (position, chunk) in bytes.chunks(CHUNK_BYTES).enumerate() {
        on_either!(&mut *transaction, connection => {
            sqlx::query("INSERT INTO model_chunks VALUES ($1, $2)").bind(position as i64).bind(chunk).execute(connection).await.map(drop)
        })?;
    }
    Ok(())
}
