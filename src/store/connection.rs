//! One connection to either database, on which every wait has a limit.

use std::fmt::Write;
use std::time::Duration;

use futures_util::TryStreamExt;
use sqlx::postgres::PgRow;
use sqlx::sqlite::SqliteRow;
use sqlx::{AssertSqlSafe, Connection as _, Decode, Either, Executor, PgConnection, Row as _, SqliteConnection};

use super::error::{Result, StoreError};

/// Rows to a statement: far below either database's limit on parameters.
pub const BATCH: usize = 256;

/// Gives up on `work` after `limit`.
pub async fn within<T, E: Into<StoreError>>(limit: Duration, work: impl Future<Output = Result<T, E>>) -> Result<T> {
    tokio::time::timeout(limit, work).await.map_err(|_| StoreError::stalled(limit))?.map_err(Into::into)
}

/// What a `?` in a statement stands for.
#[derive(Clone, Copy)]
pub enum Value<'a> {
    Integer(Option<i64>),
    Real(f64),
    Bytes(Option<&'a [u8]>),
    Text(Option<&'a str>),
}

impl From<i64> for Value<'_> {
    fn from(number: i64) -> Self {
        Self::Integer(Some(number))
    }
}

/// Users' text is held as bytes, because PostgreSQL's text cannot hold NUL.
impl<'a> From<&'a str> for Value<'a> {
    fn from(text: &'a str) -> Self {
        Some(text).into()
    }
}

impl<'a> From<Option<&'a str>> for Value<'a> {
    fn from(text: Option<&'a str>) -> Self {
        Self::Bytes(text.map(str::as_bytes))
    }
}

/// `(?, ?), (?, ?)` for two rows of two columns.
pub fn placeholders(rows: usize, columns: usize) -> String {
    vec![format!("({})", vec!["?"; columns].join(", ")); rows].join(", ")
}

pub enum Row {
    Sqlite(SqliteRow),
    Postgres(PgRow),
}

impl Row {
    pub fn get<'r, T: Decode<'r, sqlx::Sqlite> + Decode<'r, sqlx::Postgres>>(&'r self, column: usize) -> Result<T> {
        Ok(match self {
            Self::Sqlite(row) => row.try_get_unchecked(column),
            Self::Postgres(row) => row.try_get_unchecked(column),
        }?)
    }

    pub fn optional_text(&self, column: usize) -> Result<Option<&str>> {
        let text = self.get::<Option<&[u8]>>(column)?.map(str::from_utf8);
        text.transpose().map_err(|_| StoreError::Damaged("it is not UTF-8".into()))
    }

    pub fn text(&self, column: usize) -> Result<&str> {
        Ok(self.optional_text(column)?.unwrap_or_default())
    }
}

#[derive(Clone, Copy)]
pub struct Statement<'a> {
    pub sql: &'a str,
    /// With `None` nothing is prepared, and `sql` may hold several statements.
    pub values: Option<&'a [Value<'a>]>,
}

pub type RowSink<'a> = &'a mut (dyn FnMut(&Row) -> Result<()> + Send);

pub enum Connection {
    Sqlite(SqliteConnection),
    Postgres(PgConnection),
}

/// PostgreSQL numbers its parameters. SQLite could too, but binds those in quadratic time.
fn numbered(sql: &str) -> String {
    let mut parts = sql.split('?');
    let mut text = parts.next().unwrap_or_default().to_owned();
    for (number, part) in (1..).zip(parts) {
        write!(text, "${number}{part}").ok();
    }
    text
}

impl Connection {
    /// Returns how many rows were changed. `limit` is on the wait for each row, so a long answer may take longer.
    pub async fn run(&mut self, statement: Statement<'_>, limit: Duration, sink: RowSink<'_>) -> Result<u64> {
        macro_rules! run_on {
            ($connection:expr, $sql:expr, $row:path) => {{
                let sql = AssertSqlSafe($sql);
                let mut answers = match statement.values {
                    None => $connection.fetch_many(sqlx::raw_sql(sql)),
                    Some(values) => {
                        $connection.fetch_many(values.iter().fold(sqlx::query(sql), |query, &value| match value {
                            Value::Integer(value) => query.bind(value),
                            Value::Real(value) => query.bind(value),
                            Value::Bytes(value) => query.bind(value),
                            Value::Text(value) => query.bind(value),
                        }))
                    }
                };
                let mut changed = 0;
                while let Some(answer) = within(limit, answers.try_next()).await? {
                    match answer {
                        Either::Left(done) => changed += done.rows_affected(),
                        Either::Right(row) => sink(&$row(row))?,
                    }
                }
                Ok(changed)
            }};
        }
        match self {
            Self::Sqlite(connection) => run_on!(connection, statement.sql.to_owned(), Row::Sqlite),
            Self::Postgres(connection) => run_on!(connection, numbered(statement.sql), Row::Postgres),
        }
    }

    pub async fn close(self, limit: Duration) {
        match self {
            Self::Sqlite(connection) => within(limit, connection.close()).await.ok(),
            Self::Postgres(connection) => within(limit, connection.close()).await.ok(),
        };
    }
}
