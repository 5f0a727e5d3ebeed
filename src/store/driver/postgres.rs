//! A connection to PostgreSQL, directly or through a pooler.
//!
//! A pooler in transaction mode hands each transaction to any of its sessions. So nothing is left in a session, neither
//! a setting nor a prepared statement, unless the session is known to be this connection's own.

use std::collections::HashMap;
use std::error::Error;
use std::pin::pin;
use std::time::Duration;

use bytes::{BufMut, Bytes, BytesMut};
use futures_util::future::{try_join, try_join_all};
use futures_util::{FutureExt, SinkExt, TryStreamExt};
use tokio::runtime::Runtime;
use tokio::task::JoinHandle;
use tokio_postgres::error::SqlState;
use tokio_postgres::types::{ToSql, Type};
use tokio_postgres::{Client, NoTls, RowStream};

use super::postgres_url::{Host, PostgresUrl};
use super::postgres_values::{columns_of, parameter_types};
use super::{Appendix, Request, Row, RowSink, Statement, tls};
use crate::store::error::{Result, StoreError};

/// 1 on a standby, or where transactions are read-only by default.
pub const IS_READ_ONLY: &str = "(current_setting('transaction_read_only') = 'on')::int";
/// With these a vanished client's session ends. Every statement is written for an index and a nested loop, which the
/// planner would pass over while a table that is being filled has no statistics, so planning it once is enough.
const SETTINGS: [&str; 9] = [
    "tcp_keepalives_idle = 10",
    "tcp_keepalives_interval = 5",
    "tcp_keepalives_count = 3",
    "enable_seqscan = off",
    "enable_bitmapscan = off",
    "enable_hashjoin = off",
    "enable_mergejoin = off",
    "plan_cache_mode = force_generic_plan",
    "jit = off",
];
/// Below this, the round trips of a `COPY` cost more than it saves.
const MIN_COPIED_ROWS: usize = 200;
const COPY_HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";
const COPY_CHUNK_BYTES: usize = 64 << 10;

/// Runs the connection's input and output on the thread that waits for them.
struct Driver(Option<Runtime>);

impl Driver {
    fn within<T, E: Into<StoreError>>(&self, limit: Duration, work: impl Future<Output = Result<T, E>>) -> Result<T> {
        let Some(runtime) = &self.0 else { return Err(StoreError::Cancelled) };
        let outcome = runtime.block_on(async { tokio::time::timeout(limit, work).await });
        outcome.map_err(|_| StoreError::stalled(limit))?.map_err(Into::into)
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        // A plain drop would wait for a look-up of the host's name that has been given up.
        if let Some(runtime) = self.0.take() {
            runtime.shutdown_background();
        }
    }
}

enum Query {
    Prepared(tokio_postgres::Statement),
    Text(String),
}

pub struct PostgresConnection {
    prepared: HashMap<String, tokio_postgres::Statement>,
    max_prepared: usize,
    /// The types of the columns of each `Appendix::into`.
    column_types: HashMap<String, Vec<Type>>,
    client: Client,
    task: JoinHandle<()>,
    /// What each transaction has to set for itself.
    local_settings: String,
    stall_millis: u128,
    /// Whether the last large append met a repeat, in which case the next probably will too.
    expects_repeats: bool,
    driver: Driver,
}

impl PostgresConnection {
    /// Tries the hosts in order.
    pub fn open(url: &PostgresUrl, stall_time: Duration) -> Result<Self> {
        let mut failure = StoreError::Url("it names no host".into());
        for host in &url.hosts {
            match Self::open_host(url, host, stall_time) {
                Ok(connection) => return Ok(connection),
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }

    fn open_host(url: &PostgresUrl, host: &Host, stall_time: Duration) -> Result<Self> {
        let limit = url.connect_timeout.unwrap_or(stall_time / 2);
        let driver = Driver(Some(tokio::runtime::Builder::new_current_thread().enable_all().build()?));
        let (client, task) = driver.within(limit, async {
            let stream = tls::connect(host, &url.tls).await?;
            let (client, connection) = host.config.connect_raw(stream, NoTls).await?;
            Ok::<_, StoreError>((client, tokio::spawn(connection.map(drop))))
        })?;
        let sql = format!("SELECT {IS_READ_ONLY}, pg_backend_pid(), current_setting('synchronous_commit') = 'off'");
        let row = driver.within(limit, client.query_typed_one(&sql, &[]))?;
        if url.needs_primary && row.try_get::<_, i32>(0)? == 1 {
            return Err(StoreError::Unavailable(
                "the server is read-only, which target_session_attrs rules out".into(),
            ));
        }
        let is_own_session = driver.within(limit, announced_process(&client))? == Some(row.try_get(1)?);
        let lock_timeout = format!("lock_timeout = {}", stall_time.as_millis());
        let mut settings = Vec::from(SETTINGS);
        settings.push(&lock_timeout);
        if row.try_get(2)? {
            settings.push("synchronous_commit = on");
        }
        let script = |scope: &str| settings.iter().map(|setting| format!("SET {scope} {setting};")).collect::<String>();
        if is_own_session {
            driver.within(limit, client.batch_execute(&script("SESSION")))?;
        }
        Ok(Self {
            prepared: HashMap::new(),
            max_prepared: if is_own_session { url.max_prepared } else { 0 },
            column_types: HashMap::new(),
            client,
            task,
            local_settings: if is_own_session { String::new() } else { script("LOCAL") },
            stall_millis: stall_time.as_millis(),
            expects_repeats: false,
            driver,
        })
    }

    /// The server ends a writing transaction if this process falls silent, so that its locks hold nobody up for long.
    pub fn begin_script(&self, writes: bool) -> String {
        let Self { local_settings, stall_millis, .. } = self;
        if writes {
            format!(
                "BEGIN ISOLATION LEVEL READ COMMITTED; {local_settings} \
                 SET LOCAL idle_in_transaction_session_timeout = {stall_millis}"
            )
        } else {
            format!("BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY; {local_settings}")
        }
    }

    pub fn run(&mut self, request: Request, limit: Duration, sink: RowSink) -> Result<u64> {
        match request {
            Request::Script(sql) => self.driver.within(limit, self.client.batch_execute(sql)).map(|()| 0),
            Request::Statement(statement) => self.run_statement(statement, limit, sink),
            Request::Append(appendix) => self.append(appendix, limit),
            Request::Commit(statements) => self.commit(statements, limit).map(|()| 0),
        }
    }

    fn run_statement(&mut self, statement: Statement, limit: Duration, sink: RowSink) -> Result<u64> {
        let query = self.prepare(statement, limit)?;
        let mut rows = pin!(self.driver.within(limit, self.send(&query, statement))?);
        loop {
            // Most rows have arrived already, and need no timer.
            let row = match rows.try_next().now_or_never() {
                Some(row) => row?,
                None => self.driver.within(limit, rows.try_next())?,
            };
            match row {
                Some(row) => sink(&Row::Postgres(&row))?,
                None => return Ok(rows.rows_affected().unwrap_or(0)),
            }
        }
    }

    /// All is sent at once. If a statement fails, the server takes the `COMMIT` for a rollback.
    fn commit(&mut self, statements: &[Statement], limit: Duration) -> Result<()> {
        let queries: Vec<Query> = statements.iter().map(|&own| self.prepare(own, limit)).collect::<Result<_>>()?;
        let run = async |(query, &statement)| self.send(query, statement).await?.try_collect::<Vec<_>>().await;
        let all = try_join(try_join_all(queries.iter().zip(statements).map(run)), self.client.batch_execute("COMMIT"));
        self.driver.within(limit, all).map(drop)
    }

    fn prepare(&mut self, statement: Statement, limit: Duration) -> Result<Query> {
        let sql = statement.text(|list| format!("SELECT * FROM unnest({list})")).replace('?', "$");
        if self.max_prepared == 0 {
            return Ok(Query::Text(sql));
        }
        if let Some(prepared) = self.prepared.get(&sql) {
            return Ok(Query::Prepared(prepared.clone()));
        }
        if self.prepared.len() >= self.max_prepared {
            self.prepared.clear();
        }
        let prepared = self.driver.within(limit, self.client.prepare_typed(&sql, &parameter_types(statement)))?;
        self.prepared.insert(sql, prepared.clone());
        Ok(Query::Prepared(prepared))
    }

    async fn send(&self, query: &Query, statement: Statement<'_>) -> Result<RowStream, tokio_postgres::Error> {
        let columns = statement.rows.map(columns_of).unwrap_or_default();
        let mut values: Vec<&dyn ToSql> = statement.values.iter().map(|value| value as _).collect();
        values.extend(columns.iter().map(|column| column as &dyn ToSql));
        match query {
            Query::Prepared(prepared) => self.client.query_raw(prepared, values).await,
            Query::Text(sql) => {
                self.client.query_typed_raw(sql, values.into_iter().zip(parameter_types(statement))).await
            }
        }
    }

    /// `COPY` is twice as fast as `INSERT`, but cannot pass over a repeat. So it is tried first, and undone at one.
    fn append(&mut self, appendix: Appendix, limit: Duration) -> Result<u64> {
        let count = appendix.rows.values.len() / appendix.rows.width;
        let is_large = count >= MIN_COPIED_ROWS;
        if is_large && !self.expects_repeats {
            self.driver.within(limit, self.client.batch_execute("SAVEPOINT copying"))?;
            if let Some(added) = self.copy(appendix, limit)? {
                return Ok(added);
            }
            self.driver.within(limit, self.client.batch_execute("ROLLBACK TO copying"))?;
        }
        let insert = Statement { sql: &appendix.as_insert(), values: &[], rows: Some(appendix.rows) };
        let added = self.run_statement(insert, limit, &mut |_| Ok(()))?;
        if is_large {
            self.expects_repeats = added < count as u64;
        }
        Ok(added)
    }

    /// `None` if a unique index refused a row.
    fn copy(&mut self, appendix: Appendix, limit: Duration) -> Result<Option<u64>> {
        let types = self.types_of_columns(appendix.into, limit)?;
        let sql = format!("COPY {} FROM STDIN (FORMAT binary)", appendix.into);
        let mut sink = pin!(self.driver.within(limit, self.client.copy_in::<_, Bytes>(&sql))?);
        let mut chunk = BytesMut::from(COPY_HEADER);
        for row in appendix.rows.values.chunks_exact(appendix.rows.width) {
            chunk.put_i16(row.len() as i16);
            for (value, column_type) in row.iter().zip(&types) {
                value.write_with_length(column_type, &mut chunk);
            }
            if chunk.len() >= COPY_CHUNK_BYTES {
                self.driver.within(limit, sink.send(chunk.split().freeze()))?;
            }
        }
        chunk.put_i16(-1);
        self.driver.within(limit, sink.send(chunk.freeze()))?;
        let finish = sink.as_mut().finish().map(|outcome| match outcome {
            Err(error) if error.code() == Some(&SqlState::UNIQUE_VIOLATION) => Ok(None),
            outcome => outcome.map(Some),
        });
        self.driver.within(limit, finish)
    }

    /// The binary format needs each integer at its column's width.
    fn types_of_columns(&mut self, into: &str, limit: Duration) -> Result<Vec<Type>> {
        if let Some(types) = self.column_types.get(into) {
            return Ok(types.clone());
        }
        let (table, columns) = into.trim_end_matches(')').split_once('(').unwrap_or((into, "*"));
        let select = self.driver.within(limit, self.client.prepare(&format!("SELECT {columns} FROM {table}")))?;
        let types: Vec<Type> = select.columns().iter().map(|column| column.type_().clone()).collect();
        self.column_types.insert(into.to_owned(), types.clone());
        Ok(types)
    }

    /// Tells the server, which would otherwise log a lost client.
    pub fn close(self, limit: Duration) {
        let Self { prepared, client, task, driver, .. } = self;
        drop((prepared, client));
        driver.within(limit, task.map(Ok::<_, StoreError>)).ok();
    }
}

/// The process id that the server gave at the start, which a pooler makes up. The driver shows it only in a request to
/// cancel, so one is written to memory: its length, its code, the id and a key.
async fn announced_process(client: &Client) -> Result<Option<i32>> {
    let mut request = Vec::new();
    client.cancel_token().cancel_query_raw(tokio::io::join(tokio::io::empty(), &mut request), NoTls).await?;
    Ok(request.as_chunks().0.get(2).map(|&id| i32::from_be_bytes(id)))
}

impl From<tokio_postgres::Error> for StoreError {
    fn from(error: tokio_postgres::Error) -> Self {
        match (error.as_db_error(), error.source()) {
            (Some(refusal), _) if *refusal.code() == SqlState::DISK_FULL => Self::Full,
            (Some(refusal), _) if *refusal.code() == SqlState::UNTRANSLATABLE_CHARACTER => {
                Self::Unencodable(refusal.message().to_owned())
            }
            // Its details could quote someone's data.
            (Some(refusal), _) => Self::Unavailable(refusal.message().to_owned()),
            (None, Some(cause)) => Self::Unavailable(format!("{error}: {cause}")),
            (None, None) => Self::Unavailable(error.to_string()),
        }
    }
}
