//! The statements that both databases share, inside a transaction on either.

use std::collections::HashMap;

use sqlx::{AssertSqlSafe, Postgres, QueryBuilder, Sqlite};

use super::StoreError;
use super::connect::Backend;

/// Rows to a statement: far below either database's limit on parameters.
pub const BATCH: usize = 256;

/// Whatever the server's defaults, a commit is durable, and a frozen replica cannot hold the write lock for ever.
const BEGIN_POSTGRES_WRITE: &str = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL lock_timeout = '10s'; \
    SET LOCAL idle_in_transaction_session_timeout = '60s'; \
    SELECT set_config('synchronous_commit', 'on', true) WHERE current_setting('synchronous_commit') = 'off'";

#[derive(Clone, Copy)]
pub enum Table {
    Users,
    Items,
}

impl std::fmt::Display for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Users => "users",
            Self::Items => "items",
        })
    }
}

/// A user or an item as JSON, or with no body if it has been deleted.
pub struct Record {
    pub id: String,
    pub body: Option<String>,
}

type RawRecord = (Vec<u8>, Option<String>);

fn records(rows: Vec<RawRecord>) -> Result<Vec<Record>, StoreError> {
    let record = |(id, body)| {
        Ok(Record { id: String::from_utf8(id).map_err(|_| StoreError::Damaged("its id is not UTF-8".into()))?, body })
    };
    rows.into_iter().map(record).collect()
}

pub enum Transaction {
    Sqlite(sqlx::Transaction<'static, Sqlite>),
    Postgres(sqlx::Transaction<'static, Postgres>),
}

/// Compiles one expression for each database, with its connection as `$connection`.
macro_rules! on_either {
    ($transaction:expr, $connection:ident => $expression:expr) => {
        match $transaction {
            Transaction::Sqlite(transaction) => {
                let $connection = &mut **transaction;
                $expression
            }
            Transaction::Postgres(transaction) => {
                let $connection = &mut **transaction;
                $expression
            }
        }
    };
}
pub(super) use on_either;

impl Backend {
    /// Sees the database as it was at one moment.
    pub async fn read(&self) -> Result<Transaction, StoreError> {
        Ok(match self {
            Self::Sqlite { readers, .. } => Transaction::Sqlite(readers.begin().await?),
            Self::Postgres(pool) => {
                Transaction::Postgres(pool.begin_with("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY").await?)
            }
        })
    }

    /// For writes that are no change to the data.
    pub async fn write(&self) -> Result<Transaction, StoreError> {
        Ok(match self {
            Self::Sqlite { writer, .. } => Transaction::Sqlite(writer.begin_with("BEGIN IMMEDIATE").await?),
            Self::Postgres(pool) => Transaction::Postgres(pool.begin_with(BEGIN_POSTGRES_WRITE).await?),
        })
    }

    /// Raises the revision, whose row lock puts all changes in one order.
    pub async fn change(&self) -> Result<Transaction, StoreError> {
        let mut transaction = self.write().await?;
        transaction.execute("UPDATE state SET revision = revision + 1").await?;
        Ok(transaction)
    }
}

impl Transaction {
    pub async fn commit(self) -> Result<(), StoreError> {
        match self {
            Self::Sqlite(transaction) => Ok(transaction.commit().await?),
            Self::Postgres(transaction) => Ok(transaction.commit().await?),
        }
    }

    pub async fn execute(&mut self, statement: &'static str) -> Result<(), StoreError> {
        Ok(on_either!(self, connection => sqlx::query(statement).execute(connection).await.map(drop))?)
    }

    pub async fn revision(&mut self) -> Result<i64, StoreError> {
        Ok(
            on_either!(self, connection => sqlx::query_scalar("SELECT revision FROM state").fetch_one(connection).await)?,
        )
    }

    /// The bodies of those among `ids` that exist.
    pub async fn get(&mut self, table: Table, ids: &[&str]) -> Result<HashMap<String, String>, StoreError> {
        let mut found = HashMap::new();
        for ids in ids.chunks(BATCH) {
            let rows = on_either!(&mut *self, connection => {
                let mut query = QueryBuilder::new(format!("SELECT id, body FROM {table} WHERE id IN ("));
                let mut list = query.separated(", ");
                for id in ids {
                    list.push_bind(id.as_bytes());
                }
                list.push_unseparated(")");
                query.build_query_as().fetch_all(connection).await
            })?;
            found.extend(records(rows)?.into_iter().filter_map(|record| Some((record.id, record.body?))));
        }
        Ok(found)
    }

    pub async fn get_one(&mut self, table: Table, id: &str) -> Result<Option<String>, StoreError> {
        Ok(self.get(table, &[id]).await?.into_values().next())
    }

    /// Writes records with distinct ids at the present revision.
    pub async fn put(&mut self, table: Table, records: &[Record]) -> Result<(), StoreError> {
        for records in records.chunks(BATCH) {
            on_either!(&mut *self, connection => {
                let mut query = QueryBuilder::new(format!("INSERT INTO {table} (id, body, revision) "));
                query.push_values(records, |mut row, record| {
                    row.push_bind(record.id.as_bytes()).push_bind(record.body.as_deref()).push("(SELECT revision FROM state)");
                });
                query.push(" ON CONFLICT (id) DO UPDATE SET body = excluded.body, revision = excluded.revision");
                query.build().execute(connection).await.map(drop)
            })?;
        }
        Ok(())
    }

    /// The next records that exist, in the order of their ids, whose body holds the text `containing`.
    pub async fn page(&mut self, table: Table, after: &str, containing: &str) -> Result<Vec<Record>, StoreError> {
        let find = if matches!(self, Self::Sqlite(_)) { "instr" } else { "strpos" };
        let sql = format!(
            "SELECT id, body FROM {table} WHERE id > $1 AND body IS NOT NULL AND ($2 = '' OR {find}(body, $2) > 0) ORDER BY id LIMIT {BATCH}"
        );
        records(on_either!(self, connection => {
            sqlx::query_as(AssertSqlSafe(sql)).bind(after.as_bytes()).bind(containing).fetch_all(connection).await
        })?)
    }

    pub async fn changed_since(&mut self, table: Table, revision: i64) -> Result<Vec<Record>, StoreError> {
        let sql = AssertSqlSafe(format!("SELECT id, body FROM {table} WHERE revision > $1"));
        records(on_either!(self, connection => sqlx::query_as(sql).bind(revision).fetch_all(connection).await)?)
    }

    /// Drops the ids of what was deleted up to a revision. A row that a write holds is left for next time.
    pub async fn forget_deleted(&mut self, table: Table, through: i64) -> Result<(), StoreError> {
        let skip = if matches!(self, Self::Sqlite(_)) { "" } else { "FOR UPDATE SKIP LOCKED" };
        let sql = format!(
            "DELETE FROM {table} WHERE id IN (SELECT id FROM {table} WHERE body IS NULL AND revision <= $1 {skip})"
        );
        Ok(
            on_either!(self, connection => sqlx::query(AssertSqlSafe(sql)).bind(through).execute(connection).await.map(drop))?,
        )
    }
}

/// Walks a table page by page.
pub struct Pages<'a> {
    table: Table,
    containing: &'a str,
    after: String,
}

impl<'a> Pages<'a> {
    pub fn of(table: Table) -> Self {
        Self::containing(table, "")
    }

    pub fn containing(table: Table, containing: &'a str) -> Self {
        Self { table, containing, after: String::new() }
    }

    /// Ids and their bodies.
    pub async fn next(&mut self, transaction: &mut Transaction) -> Result<Option<Vec<(String, String)>>, StoreError> {
        let page = transaction.page(self.table, &self.after, self.containing).await?;
        let Some(last) = page.last() else { return Ok(None) };
        self.after.clone_from(&last.id);
        Ok(Some(page.into_iter().filter_map(|record| Some((record.id, record.body?))).collect()))
    }
}
