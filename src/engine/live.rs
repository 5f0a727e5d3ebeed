//! What requests, writes and refits share.

use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError, mpsc};

use arc_swap::ArcSwapOption;
use tokio::sync::{OwnedSemaphorePermit, Semaphore, oneshot};

use super::error::EngineError;
use super::freshness::Freshness;
use super::snapshot::Snapshot;
use super::status::Monitor;
use crate::estimator::triangular::KernelTables;
use crate::progress::Cancelled;
use crate::settings::Settings;
use crate::store::{Outcome, Store, StoreError, Write};

pub(super) type RefitReply = oneshot::Sender<Result<(), String>>;

pub(super) struct QueuedWrite {
    pub write: Write,
    pub reply: oneshot::Sender<Result<Outcome, StoreError>>,
    pub _place: OwnedSemaphorePermit,
}

pub(super) struct Database {
    pub store: Store,
    pub refits: mpsc::SyncSender<RefitReply>,
    pub writes: mpsc::Sender<QueuedWrite>,
    /// Bounds the writes that wait or are under way.
    pub write_places: Arc<Semaphore>,
    /// Bounds the requests that wait for a user, so that some of `server.in_flight` is left for the others.
    pub lookup_places: Semaphore,
    pub freshness: Freshness,
}

pub struct Engine {
    pub settings: Settings,
    pub monitor: Monitor,
    pub kernels: KernelTables,
    current: ArcSwapOption<Snapshot>,
    /// Never set when a file is served.
    pub(super) database: OnceLock<Database>,
    following: Mutex<()>,
    /// Apart from the threads that requests use, so that neither queues behind the other.
    pub(super) fitting_threads: rayon::ThreadPool,
}

impl Engine {
    pub fn new(settings: Settings) -> Result<Arc<Self>, rayon::ThreadPoolBuildError> {
        let threads = rayon::ThreadPoolBuilder::new().num_threads(settings.thread_count());
        Ok(Arc::new(Self {
            fitting_threads: threads.thread_name(|at| format!("fit-{at}")).build()?,
            settings,
            monitor: Monitor::default(),
            kernels: KernelTables::default(),
            current: ArcSwapOption::empty(),
            database: OnceLock::new(),
            following: Mutex::new(()),
        }))
    }

    pub fn snapshot(&self) -> Result<Arc<Snapshot>, EngineError> {
        let activity = || self.monitor.status().activity.clone().unwrap_or_else(|| "starting".to_owned());
        self.current.load_full().ok_or_else(|| EngineError::NotReady(activity()))
    }

    /// Held while changes are read and laid over a snapshot, or one snapshot replaces another.
    pub(super) fn following(&self) -> MutexGuard<'_, ()> {
        self.following.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// `None` if a file is served.
    pub fn store(&self) -> Option<&Store> {
        self.database.get().map(|database| &database.store)
    }

    pub(super) fn writable(&self) -> Result<&Database, EngineError> {
        self.snapshot()?;
        self.database.get().ok_or(EngineError::ReadOnly)
    }

    pub fn check_writable(&self) -> Result<(), EngineError> {
        self.writable().map(drop)
    }

    /// Runs long work away from the threads that serve. A panic in it becomes an error.
    pub async fn blocking<T: Send + 'static>(
        self: &Arc<Self>,
        work: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> Result<T, EngineError> {
        let engine = self.clone();
        let outcome = tokio::task::spawn_blocking(move || work(&engine)).await;
        outcome.map_err(|_| EngineError::Panicked)
    }

    pub(super) fn publish(&self, snapshot: Snapshot, source: &str) {
        let model = &snapshot.model;
        let fitted = snapshot.model.label.size;
        tracing::info!(
            source,
            model_version = model.version,
            users = fitted.users,
            items = model.data.item_count(),
            ratings = fitted.ratings,
            events = fitted.events,
            comparisons = fitted.comparisons,
            fit_seconds = model.label.fit_seconds,
            "model ready"
        );
        self.current.store(Some(Arc::new(snapshot)));
    }

    /// Returns once the write is durable, and the next request will see it. It goes ahead even if the caller leaves.
    pub async fn write(&self, write: Write) -> Result<Outcome, EngineError> {
        let database = self.writable()?;
        let (reply, outcome) = oneshot::channel();
        let place = database.write_places.clone().try_acquire_owned().map_err(|_| EngineError::Busy)?;
        database.writes.send(QueuedWrite { write, reply, _place: place }).map_err(|_| EngineError::Panicked)?;
        Ok(outcome.await.map_err(|_| EngineError::Panicked)??)
    }

    /// Returns once the model reflects every write that was acknowledged before the call.
    pub async fn refit(&self) -> Result<(), EngineError> {
        let database = self.writable()?;
        let (reply, outcome) = oneshot::channel();
        if !self.settings.refit.enabled {
            return Err(EngineError::DoesNotFit);
        }
        database.refits.try_send(reply).map_err(|_| EngineError::Busy)?;
        outcome.await.map_err(|_| Cancelled)?.map_err(EngineError::RefitFailed)
    }
}
