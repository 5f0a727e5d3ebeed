//! Connections for reuse. sqlx's own pool pings a returned connection with no limit, so a silent one never leaves it.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use futures_util::future::BoxFuture;
use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;
use sqlx::sqlite::SqliteConnectOptions;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::connection::{Connection, Row, RowSink, Statement, Value, within};
use super::error::{Result, StoreError};
use super::postgres_url::PostgresUrl;

/// 1 on a standby, or where transactions are read-only by default.
pub const IS_READ_ONLY: &str = "(current_setting('transaction_read_only') = 'on')::int";

/// How long the database may go without progress. Every limit is a multiple of the one setting.
#[derive(Clone, Copy)]
pub struct Patience(pub Duration);

impl Patience {
    /// For what waits for no lock and reads next to nothing.
    pub fn brief(self) -> Duration {
        self.0 / 5
    }

    /// A little over the database's own limit on waiting for a lock, whose error says more.
    pub fn statement(self) -> Duration {
        self.0.mul_f64(1.2)
    }

    /// For one step that can rightly take long: a migration, or SQLite copying a whole import out of its log.
    pub fn long(self) -> Duration {
        self.0 * 60
    }
}

#[derive(Clone)]
pub enum Target {
    Sqlite(Box<SqliteConnectOptions>),
    Postgres(PostgresUrl),
}

impl Target {
    pub async fn connect(&self, patience: Patience) -> Result<Connection> {
        let url = match self {
            Self::Sqlite(options) => {
                return within(patience.statement(), options.connect()).await.map(Connection::Sqlite);
            }
            Self::Postgres(url) => url,
        };
        let mut failure = StoreError::Url("it names no host".into());
        for host in &url.hosts {
            match connect_to_host(url, host, patience).await {
                Ok(connection) => return Ok(connection),
                Err(error) => failure = error,
            }
        }
        Err(failure)
    }
}

/// Whatever the server's defaults, a commit is durable and a vanished client's session ends. Every statement is
/// written for an index, which the planner would pass over while a table that an import has filled has no statistics.
async fn connect_to_host(url: &PostgresUrl, host: &PgConnectOptions, patience: Patience) -> Result<Connection> {
    let limit = url.connect_timeout.unwrap_or(patience.0 / 2);
    let mut connection = Connection::Postgres(within(limit, host.connect()).await?);
    let sql = format!(
        "SET lock_timeout = {}; SET tcp_keepalives_idle = 10; SET tcp_keepalives_interval = 5; \
         SET tcp_keepalives_count = 3; SET enable_seqscan = off; SET enable_bitmapscan = off; SET jit = off; \
         SELECT {IS_READ_ONLY}, CASE current_setting('synchronous_commit') \
         WHEN 'off' THEN set_config('synchronous_commit', 'on', false) END",
        patience.0.as_millis()
    );
    let mut check = |row: &Row| match row.get::<i64>(0)? {
        1 if url.needs_primary => {
            Err(StoreError::Unavailable("the server is read-only, which target_session_attrs rules out".into()))
        }
        _ => Ok(()),
    };
    connection.run(Statement { sql: &sql, values: None }, limit, &mut check).await?;
    Ok(connection)
}

pub struct Pool {
    target: Target,
    pub patience: Patience,
    places: Arc<Semaphore>,
    idle: Mutex<Vec<Connection>>,
}

impl Pool {
    pub fn new(target: Target, size: usize, patience: Patience) -> Arc<Self> {
        Arc::new(Self { target, patience, places: Arc::new(Semaphore::new(size)), idle: Mutex::default() })
    }

    fn idle(&self) -> MutexGuard<'_, Vec<Connection>> {
        self.idle.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// For statements that only read, each on its own, until a transaction is begun.
    pub async fn session(self: &Arc<Self>) -> Result<Session> {
        let place = tokio::time::timeout(self.patience.0, self.places.clone().acquire_owned()).await;
        let busy = || StoreError::Unavailable("no connection came free in time".into());
        let place = place.ok().and_then(Result::ok).ok_or_else(busy)?;
        let connection = self.idle().pop();
        let limit = self.patience.statement();
        Ok(Session { connection, pool: self.clone(), _place: place, limit, has_run: false, in_transaction: false })
    }

    /// Sees the database as it was at one moment.
    pub async fn read(self: &Arc<Self>) -> Result<Session> {
        let mut session = self.session().await?;
        session.begin(session.either("BEGIN", "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY")).await?;
        Ok(session)
    }

    /// PostgreSQL ends the transaction if this process falls silent, so that its locks hold nobody up for long.
    pub async fn write(self: &Arc<Self>) -> Result<Session> {
        let mut session = self.session().await?;
        let on_postgres = format!(
            "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL idle_in_transaction_session_timeout = {}",
            self.patience.0.as_millis()
        );
        session.begin(session.either("BEGIN IMMEDIATE", &on_postgres)).await?;
        Ok(session)
    }

    pub async fn close(&self) {
        self.places.close();
        let idle = std::mem::take(&mut *self.idle());
        for connection in idle {
            connection.close(self.patience.statement()).await;
        }
    }
}

/// A borrowed connection. If a statement fails or is abandoned, or a transaction is left open, the connection is
/// closed, which rolls back.
pub struct Session {
    connection: Option<Connection>,
    pool: Arc<Pool>,
    _place: OwnedSemaphorePermit,
    /// On each wait.
    pub limit: Duration,
    has_run: bool,
    in_transaction: bool,
}

impl Drop for Session {
    fn drop(&mut self) {
        if !self.in_transaction && !self.pool.places.is_closed() {
            self.pool.idle().extend(self.connection.take());
        }
    }
}

impl Session {
    pub fn is_sqlite(&self) -> bool {
        matches!(self.pool.target, Target::Sqlite(_))
    }

    pub fn either<'a>(&self, on_sqlite: &'a str, on_postgres: &'a str) -> &'a str {
        if self.is_sqlite() { on_sqlite } else { on_postgres }
    }

    /// Boxed, or every future that awaits a statement would hold all that connecting takes.
    fn run<'a>(&'a mut self, statement: Statement<'a>, sink: RowSink<'a>) -> BoxFuture<'a, Result<u64>> {
        Box::pin(self.run_connected(statement, sink))
    }

    async fn run_connected(&mut self, statement: Statement<'_>, sink: RowSink<'_>) -> Result<u64> {
        let is_first = !std::mem::replace(&mut self.has_run, true);
        // An idle connection may have died or gone silent. A first statement changes nothing, so it can be sent again.
        if is_first
            && !self.is_sqlite()
            && let Some(mut connection) = self.connection.take()
        {
            let mut has_answered = false;
            let mut noting = |row: &Row| {
                has_answered = true;
                sink(row)
            };
            match connection.run(statement, self.pool.patience.brief(), &mut noting).await {
                Ok(changed) => {
                    self.connection = Some(connection);
                    return Ok(changed);
                }
                Err(error) if has_answered => return Err(error),
                Err(error) => tracing::warn!(%error, "an idle connection failed, and is replaced"),
            }
            self.pool.idle().clear();
        }
        let mut connection = match self.connection.take() {
            Some(connection) => connection,
            None if is_first => Box::pin(self.pool.target.connect(self.pool.patience)).await?,
            None => return Err(StoreError::Unavailable("the connection was lost".into())),
        };
        let changed = connection.run(statement, self.limit, sink).await?;
        self.connection = Some(connection);
        Ok(changed)
    }

    /// Statements with no parameters.
    pub async fn script(&mut self, sql: &str) -> Result<()> {
        self.run(Statement { sql, values: None }, &mut |_| Ok(())).await.map(drop)
    }

    /// Returns how many rows were changed.
    pub async fn execute(&mut self, sql: &str, values: &[Value<'_>]) -> Result<i64> {
        Ok(self.run(Statement { sql, values: Some(values) }, &mut |_| Ok(())).await? as i64)
    }

    pub async fn for_each(&mut self, sql: &str, values: &[Value<'_>], sink: RowSink<'_>) -> Result<()> {
        self.run(Statement { sql, values: Some(values) }, sink).await.map(drop)
    }

    pub async fn fetch<T: Send>(
        &mut self,
        sql: &str,
        values: &[Value<'_>],
        read: impl Fn(&Row) -> Result<T> + Send + Sync,
    ) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        self.for_each(sql, values, &mut |row| read(row).map(|row| rows.push(row))).await?;
        Ok(rows)
    }

    /// The first column of the first row, unless there is none or it is NULL.
    pub async fn integer(&mut self, sql: &str, values: &[Value<'_>]) -> Result<Option<i64>> {
        Ok(self.fetch(sql, values, |row| row.get::<Option<i64>>(0)).await?.into_iter().next().flatten())
    }

    async fn begin(&mut self, sql: &str) -> Result<()> {
        self.in_transaction = true;
        self.script(sql).await
    }

    pub async fn commit(self) -> Result<()> {
        self.commit_after("").await
    }

    /// `script` is statements that each end in a semicolon.
    pub async fn commit_after(mut self, script: &str) -> Result<()> {
        if self.is_sqlite() {
            self.limit = self.pool.patience.long();
        }
        self.script(&format!("{script}COMMIT")).await.map(|()| self.in_transaction = false)
    }

    pub async fn roll_back(mut self) -> Result<()> {
        self.script("ROLLBACK").await.map(|()| self.in_transaction = false)
    }
}
