//! Connections for reuse.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use super::driver::{Connection, Limits, PostgresConnection, PostgresUrl, SqliteConnection, SqliteOptions};
use super::error::{Result, StoreError};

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

    /// For one step that can rightly take long, such as a migration or a checkpoint.
    pub fn long(self) -> Duration {
        self.0 * 60
    }

    pub fn limits(self) -> Limits {
        Limits { progress: self.statement(), lock: self.0 }
    }
}

#[derive(Clone)]
pub enum Target {
    Sqlite(SqliteOptions),
    Postgres(Arc<PostgresUrl>),
}

/// Shared by the pools of one URL. When it rises, they all connect anew, as the URL may now lead to another server.
#[derive(Clone, Default)]
pub struct Generation(Arc<AtomicU64>);

impl Generation {
    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Acquire)
    }

    pub fn raise(&self) {
        self.0.fetch_add(1, Ordering::AcqRel);
    }
}

/// A connection, and the generation in which it was opened.
pub struct Pooled {
    pub connection: Connection,
    generation: u64,
}

struct Places {
    free: usize,
    idle: Vec<Pooled>,
    is_closed: bool,
}

pub struct Pool {
    pub target: Target,
    pub patience: Patience,
    pub generation: Generation,
    places: Mutex<Places>,
    freed: Condvar,
}

impl Pool {
    pub fn new(target: Target, size: usize, patience: Patience, generation: &Generation) -> Arc<Self> {
        let places = Mutex::new(Places { free: size, idle: Vec::new(), is_closed: false });
        Arc::new(Self { target, patience, generation: generation.clone(), places, freed: Condvar::new() })
    }

    fn places(&self) -> MutexGuard<'_, Places> {
        self.places.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes a place, with an idle connection if there is one. `give_back` must follow.
    pub fn take(&self) -> Result<Option<Pooled>> {
        let must_wait = |places: &mut Places| places.free == 0 && !places.is_closed;
        let waited = self.freed.wait_timeout_while(self.places(), self.patience.0, must_wait);
        let mut places = waited.unwrap_or_else(PoisonError::into_inner).0;
        if places.free == 0 || places.is_closed {
            return Err(StoreError::no_connection());
        }
        places.free -= 1;
        places.idle.retain(|idle| idle.generation == self.generation.get());
        Ok(places.idle.pop())
    }

    pub fn give_back(&self, connection: Option<Pooled>) {
        let mut places = self.places();
        places.free += 1;
        if !places.is_closed {
            places.idle.extend(connection);
        }
        self.freed.notify_one();
    }

    pub fn connect(&self) -> Result<Pooled> {
        let generation = self.generation.get();
        let connection = match &self.target {
            Target::Sqlite(options) => Connection::Sqlite(SqliteConnection::open(options, self.patience.limits())?),
            Target::Postgres(url) => Connection::Postgres(Box::new(PostgresConnection::open(url, self.patience.0)?)),
        };
        Ok(Pooled { connection, generation })
    }

    pub fn close(&self) {
        let mut places = self.places();
        places.is_closed = true;
        let idle = std::mem::take(&mut places.idle);
        drop(places);
        self.freed.notify_all();
        for pooled in idle {
            pooled.connection.close(self.patience.brief());
        }
    }
}
