//! Bounded queues for work that is too slow for the threads that serve.
//!
//! Each kind of work has its own for each scope, so that it waits only behind its like. A time-out cannot stop a
//! computation, so its place is held until it really ends.

use std::sync::{Arc, OnceLock};

use dashmap::DashMap;
use rayon::{ThreadPool, ThreadPoolBuilder};
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::Problem;
use super::access::{Principal, Scope};
use crate::priority::lower_thread_priority;
use crate::settings::Settings;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Effort {
    /// About a millisecond, which is not worth a hop to another thread.
    Instant,
    /// Up to some milliseconds.
    Short,
    /// Up to seconds.
    Long,
}

impl Effort {
    /// That of forecasting this many probabilities.
    pub fn of_cells(cells: usize) -> Self {
        match cells {
            0..=2000 => Self::Instant,
            2001..=200_000 => Self::Short,
            _ => Self::Long,
        }
    }
}

pub struct Queue {
    /// Places for work that runs or waits.
    admitted: Arc<Semaphore>,
    running: Arc<Semaphore>,
    width: usize,
    threads: OnceLock<Result<ThreadPool, Problem>>,
}

pub struct Queues {
    by_kind: DashMap<(&'static str, Effort, Scope), Arc<Queue>>,
    threads: usize,
    waiting: usize,
    pub imports: Queue,
    pub exports: Queue,
}

pub struct Turn {
    _permits: [OwnedSemaphorePermit; 2],
}

impl Queues {
    pub fn new(settings: &Settings) -> Self {
        let waiting = settings.server.queue as usize;
        Self {
            by_kind: DashMap::new(),
            threads: settings.thread_count(),
            waiting,
            imports: Queue::new(1, waiting.min(4)),
            exports: Queue::new(2, waiting.min(4)),
        }
    }

    /// `kind` is any name that the same work always goes by.
    pub fn of(&self, kind: &'static str, effort: Effort, principal: Principal) -> Arc<Queue> {
        let width = if effort == Effort::Long { self.threads.div_ceil(2) } else { self.threads };
        let new = || Arc::new(Queue::new(width, self.waiting));
        self.by_kind.entry((kind, effort, principal.scope)).or_insert_with(new).clone()
    }
}

impl Queue {
    fn new(width: usize, waiting: usize) -> Self {
        Self {
            admitted: Arc::new(Semaphore::new(width + waiting)),
            running: Arc::new(Semaphore::new(width)),
            width,
            threads: OnceLock::new(),
        }
    }

    pub async fn turn(&self) -> Result<Turn, Problem> {
        let admitted = self.admitted.clone().try_acquire_owned().map_err(|_| Problem::overloaded())?;
        let running = self.running.clone().acquire_owned().await.map_err(|_| Problem::overloaded())?;
        Ok(Turn { _permits: [admitted, running] })
    }

    pub async fn compute<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let turn = self.turn().await?;
        let task = tokio::task::spawn_blocking(move || (work(), turn).0);
        task.await.map_err(|_| Problem::panicked())?
    }

    /// As `compute`, on threads of this queue's own, which give way to those that serve.
    pub async fn compute_in_background<T: Send + 'static>(
        self: Arc<Self>,
        work: impl FnOnce() -> Result<T, Problem> + Send + 'static,
    ) -> Result<T, Problem> {
        let queue = self.clone();
        self.compute(move || queue.threads()?.install(work)).await
    }

    fn threads(&self) -> Result<&ThreadPool, Problem> {
        let build = || {
            let builder = ThreadPoolBuilder::new().num_threads(self.width).thread_name(|_| "background".into());
            builder.start_handler(|_| lower_thread_priority()).build().map_err(Problem::internal)
        };
        self.threads.get_or_init(build).as_ref().map_err(Problem::clone)
    }
}
