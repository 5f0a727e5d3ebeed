//! A borrowed connection.

use std::sync::Arc;

use super::driver::{Appendix, Connection, Limits, Request, Row, RowSink, Rows, Statement, Value};
use super::error::{Result, StoreError};
use super::pool::{Pool, Pooled, Target};

/// If a statement fails, or a transaction is left open, the connection is closed, which rolls back.
pub struct Session {
    pooled: Option<Pooled>,
    pool: Arc<Pool>,
    pub limits: Limits,
    has_run: bool,
    in_transaction: bool,
}

impl Drop for Session {
    fn drop(&mut self) {
        if self.in_transaction {
            self.pooled = None;
        }
        self.pool.give_back(self.pooled.take());
    }
}

impl Pool {
    /// For statements that only read, each on its own.
    pub fn session(self: &Arc<Self>) -> Result<Session> {
        let limits = self.patience.limits();
        Ok(Session { pooled: self.take()?, pool: self.clone(), limits, has_run: false, in_transaction: false })
    }

    /// Sees the database as it was at one moment.
    pub fn read(self: &Arc<Self>) -> Result<Session> {
        self.session()?.begin(false)
    }

    pub fn write(self: &Arc<Self>) -> Result<Session> {
        self.session()?.begin(true)
    }
}

impl Session {
    pub fn is_sqlite(&self) -> bool {
        matches!(self.pool.target, Target::Sqlite(_))
    }

    pub fn either<'a>(&self, on_sqlite: &'a str, on_postgres: &'a str) -> &'a str {
        if self.is_sqlite() { on_sqlite } else { on_postgres }
    }

    /// What follows a column to say that it is among the results of `select`, and has it looked up by its index.
    pub fn among(&self, select: &str) -> String {
        if self.is_sqlite() { format!("IN ({select})") } else { format!("= ANY (ARRAY({select}))") }
    }

    /// Selects `columns` from `source`, a table and a condition, for each of the `<rows>`, whose columns are `given`.
    pub fn select_for_each(&self, given: &str, columns: &str, source: &str) -> String {
        let select = match self.is_sqlite() {
            true => format!("SELECT {columns} FROM given CROSS JOIN {source}"),
            false => format!("SELECT found.* FROM given, LATERAL (SELECT {columns} FROM {source} OFFSET 0) AS found"),
        };
        format!("WITH given ({given}) AS (<rows>) {select}")
    }

    fn with_connection(
        &mut self,
        work: impl Fn(&mut Connection, Limits, RowSink) -> Result<u64>,
        sink: RowSink,
    ) -> Result<u64> {
        let is_first = !std::mem::replace(&mut self.has_run, true);
        // An idle connection may have died or gone silent. A first statement changes nothing, so it can be sent again.
        if is_first
            && !self.is_sqlite()
            && let Some(mut pooled) = self.pooled.take()
        {
            let mut has_answered = false;
            let mut noting = |row: &Row| {
                has_answered = true;
                sink(row)
            };
            let limits = Limits { progress: self.limits.progress.min(self.pool.patience.brief()), ..self.limits };
            match work(&mut pooled.connection, limits, &mut noting) {
                Ok(changed) => {
                    self.pooled = Some(pooled);
                    return Ok(changed);
                }
                Err(error) if has_answered => return Err(error),
                Err(error) => tracing::warn!(%error, "an idle connection failed, and is replaced"),
            }
            self.pool.generation.raise();
        }
        let mut pooled = match self.pooled.take() {
            Some(pooled) => pooled,
            None if is_first => self.pool.connect()?,
            None => return Err(StoreError::Unavailable("the connection was lost".into())),
        };
        let changed = work(&mut pooled.connection, self.limits, sink)?;
        self.pooled = Some(pooled);
        Ok(changed)
    }

    fn run(&mut self, request: Request, sink: RowSink) -> Result<i64> {
        let changed = self.with_connection(|connection, limits, sink| connection.run(request, limits, sink), sink)?;
        Ok(changed as i64)
    }

    pub fn begin(mut self, writes: bool) -> Result<Self> {
        self.in_transaction = true;
        let begin = |connection: &mut Connection, limits, sink: RowSink| {
            connection.run(Request::Script(&connection.begin_script(writes)), limits, sink)
        };
        self.with_connection(begin, &mut |_| Ok(()))?;
        Ok(self)
    }

    /// Statements with no parameters.
    pub fn script(&mut self, sql: &str) -> Result<()> {
        self.run(Request::Script(sql), &mut |_| Ok(())).map(drop)
    }

    /// Returns how many rows were changed.
    pub fn execute(&mut self, sql: &str, values: &[Value]) -> Result<i64> {
        self.run(Request::Statement(Statement::new(sql, values)), &mut |_| Ok(()))
    }

    pub fn for_each(&mut self, sql: &str, values: &[Value], sink: RowSink) -> Result<()> {
        self.run(Request::Statement(Statement::new(sql, values)), sink).map(drop)
    }

    /// Runs a statement that has `<rows>` in it. Returns how many rows were changed.
    pub fn with_rows<const WIDTH: usize>(
        &mut self,
        sql: &str,
        values: &[Value],
        rows: &[[Value; WIDTH]],
        sink: RowSink,
    ) -> Result<i64> {
        if rows.is_empty() {
            return Ok(0);
        }
        self.run(Request::Statement(Statement { sql, values, rows: Some(rows.into()) }), sink)
    }

    /// Adds rows to `table (a, b)`, except those that a unique index refuses. Returns how many were added.
    pub fn append<const WIDTH: usize>(&mut self, into: &str, rows: &[[Value; WIDTH]]) -> Result<i64> {
        if rows.is_empty() {
            return Ok(0);
        }
        self.run(Request::Append(Appendix { into, rows: Rows::from(rows) }), &mut |_| Ok(()))
    }

    pub fn fetch<T>(&mut self, sql: &str, values: &[Value], read: impl Fn(&Row) -> Result<T>) -> Result<Vec<T>> {
        let mut rows = Vec::new();
        self.for_each(sql, values, &mut |row| read(row).map(|row| rows.push(row)))?;
        Ok(rows)
    }

    /// The first column of the first row, unless there is none or it is NULL.
    pub fn integer(&mut self, sql: &str, values: &[Value]) -> Result<Option<i64>> {
        Ok(self.fetch(sql, values, |row| row.optional_integer(0))?.into_iter().next().flatten())
    }

    pub fn commit(self) -> Result<()> {
        self.commit_after(&[])
    }

    pub fn commit_after(mut self, statements: &[Statement]) -> Result<()> {
        self.run(Request::Commit(statements), &mut |_| Ok(())).map(|_| self.in_transaction = false)
    }

    pub fn roll_back(mut self) -> Result<()> {
        self.script("ROLLBACK").map(|()| self.in_transaction = false)
    }
}
