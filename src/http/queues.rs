//! Bounded queues for work that is too slow for the threads that serve.
//!
//! A time-out cannot stop a computation, so its place is held until it really ends.

use std::sync::Arc;

use tokio::sync::{OwnedSemaphorePermit, Semaphore};

use super::Problem;
use crate::settings::Settings;

pub struct Queue {
    /// Places for work that runs or waits.
    admitted: Arc<Semaphore>,
    running: Arc<Semaphore>,
}

/// Separate, so that no kind of work queues behind a slower kind.
pub struct Queues {
    /// Up to some milliseconds each.
    pub short: Queue,
    /// Up to seconds each.
    pub long: Queue,
    pub imports: Queue,
    pub exports: Queue,
}

pub struct Turn {
    _permits: [OwnedSemaphorePermit; 2],
}

impl Queues {
    pub fn new(settings: &Settings) -> Self {
        let threads = settings.thread_count();
        let queue = settings.server.queue as usize;
        Self {
            short: Queue::new(threads, queue),
            long: Queue::new(threads.div_ceil(2), queue),
            imports: Queue::new(1, queue.min(4)),
            exports: Queue::new(2, queue.min(4)),
        }
    }
}

impl Queue {
    fn new(running: usize, waiting: usize) -> Self {
        Self { admitted: Arc::new(Semaphore::new(running + waiting)), running: Arc::new(Semaphore::new(running)) }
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
}
