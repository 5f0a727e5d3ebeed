//! One connection to either database. Every call blocks its thread, and every wait has a limit.

mod password_file;
mod postgres;
mod postgres_url;
mod postgres_values;
mod sqlite;
mod tls;

use std::time::Duration;

pub use postgres::{IS_READ_ONLY, PostgresConnection};
pub use postgres_url::{PostgresUrl, percent_decoded};
pub use sqlite::{SqliteConnection, SqliteOptions};

use super::error::{Result, StoreError};

/// Stands in a statement for `Statement::rows`, wherever SQL allows `VALUES`.
const ROWS: &str = "<rows>";

/// A parameter of a statement.
#[derive(Clone, Copy, Debug)]
pub enum Value<'a> {
    Integer(Option<i64>),
    Real(Option<f64>),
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

/// Rows of parameters. SQLite runs a statement once for each, and PostgreSQL once for all, with an array a column.
#[derive(Clone, Copy)]
pub struct Rows<'a> {
    width: usize,
    values: &'a [Value<'a>],
}

impl<'a, const WIDTH: usize> From<&'a [[Value<'a>; WIDTH]]> for Rows<'a> {
    fn from(rows: &'a [[Value<'a>; WIDTH]]) -> Self {
        Self { width: WIDTH, values: rows.as_flattened() }
    }
}

#[derive(Clone, Copy)]
pub struct Statement<'a> {
    pub sql: &'a str,
    /// `?1`, `?2` and so on.
    pub values: &'a [Value<'a>],
    /// Their columns are numbered after `values`.
    pub rows: Option<Rows<'a>>,
}

impl<'a> Statement<'a> {
    pub fn new(sql: &'a str, values: &'a [Value<'a>]) -> Self {
        Self { sql, values, rows: None }
    }

    /// The text, with `ROWS` replaced by what `spell` makes of the list of the rows' parameters.
    fn text(&self, spell: impl Fn(String) -> String) -> String {
        let Some(rows) = self.rows else { return self.sql.to_owned() };
        let parameters: Vec<String> = (1..=rows.width).map(|at| format!("?{}", self.values.len() + at)).collect();
        self.sql.replace(ROWS, &spell(parameters.join(", ")))
    }
}

#[derive(Clone, Copy)]
pub enum Request<'a> {
    /// Any number of statements, with no parameters and no answers.
    Script(&'a str),
    Statement(Statement<'a>),
    /// Adds rows, and passes over those that a unique index refuses.
    Append(Appendix<'a>),
    /// Runs the statements and commits, in one round trip.
    Commit(&'a [Statement<'a>]),
}

#[derive(Clone, Copy)]
pub struct Appendix<'a> {
    /// The table and its columns: `table (a, b)`.
    pub into: &'a str,
    pub rows: Rows<'a>,
}

impl Appendix<'_> {
    fn as_insert(&self) -> String {
        format!("INSERT INTO {} {ROWS} ON CONFLICT DO NOTHING", self.into)
    }
}

#[derive(Clone, Copy)]
pub struct Limits {
    /// On the wait for each row, so a long answer may take longer.
    pub progress: Duration,
    /// On the wait for another SQLite connection's lock. PostgreSQL keeps that limit itself.
    pub lock: Duration,
}

pub enum Row<'a> {
    Sqlite(&'a rusqlite::Row<'a>),
    Postgres(&'a tokio_postgres::Row),
}

impl Row<'_> {
    #[inline]
    fn value(&self, column: usize) -> Result<Option<Value<'_>>> {
        match self {
            Self::Sqlite(row) => sqlite::value(row, column),
            Self::Postgres(row) => postgres_values::value(row, column),
        }
    }

    #[inline]
    pub fn optional_integer(&self, column: usize) -> Result<Option<i64>> {
        match self.value(column)? {
            None => Ok(None),
            Some(Value::Integer(number)) => Ok(number),
            Some(_) => Err(wrong_type()),
        }
    }

    #[inline]
    pub fn integer(&self, column: usize) -> Result<i64> {
        self.optional_integer(column)?.ok_or_else(wrong_type)
    }

    #[inline]
    pub fn optional_real(&self, column: usize) -> Result<Option<f64>> {
        match self.value(column)? {
            None => Ok(None),
            Some(Value::Real(number)) => Ok(number),
            Some(_) => Err(wrong_type()),
        }
    }

    #[inline]
    pub fn optional_bytes(&self, column: usize) -> Result<Option<&[u8]>> {
        match self.value(column)? {
            None => Ok(None),
            Some(Value::Bytes(bytes)) => Ok(bytes),
            Some(_) => Err(wrong_type()),
        }
    }

    #[inline]
    pub fn optional_text(&self, column: usize) -> Result<Option<&str>> {
        let text = self.optional_bytes(column)?.map(str::from_utf8);
        text.transpose().map_err(|_| StoreError::Damaged("it is not UTF-8".into()))
    }

    #[inline]
    pub fn text(&self, column: usize) -> Result<&str> {
        Ok(self.optional_text(column)?.unwrap_or_default())
    }
}

#[cold]
fn wrong_type() -> StoreError {
    StoreError::Damaged("a column holds a value of the wrong type".into())
}

pub type RowSink<'a> = &'a mut dyn FnMut(&Row) -> Result<()>;

pub enum Connection {
    Sqlite(SqliteConnection),
    Postgres(Box<PostgresConnection>),
}

impl Connection {
    /// Returns how many rows a statement changed.
    pub fn run(&mut self, request: Request, limits: Limits, sink: RowSink) -> Result<u64> {
        match self {
            Self::Sqlite(connection) => connection.run(request, limits, sink),
            Self::Postgres(connection) => connection.run(request, limits.progress, sink),
        }
    }

    /// The statements that begin a transaction.
    pub fn begin_script(&self, writes: bool) -> String {
        match self {
            Self::Sqlite(_) if writes => "BEGIN IMMEDIATE".into(),
            Self::Sqlite(_) => "BEGIN".into(),
            Self::Postgres(connection) => connection.begin_script(writes),
        }
    }

    pub fn close(self, limit: Duration) {
        if let Self::Postgres(connection) = self {
            connection.close(limit);
        }
    }
}
