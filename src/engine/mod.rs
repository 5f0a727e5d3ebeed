//! The live model: the present snapshot, the writes that feed it, and the refits that replace it.

mod model;
mod refit;
mod snapshot;
mod status;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

use arc_swap::ArcSwapOption;
pub use model::Model;
pub use snapshot::Snapshot;
pub use status::Monitor;
use tokio::sync::{Mutex, mpsc, oneshot};

use crate::dataset::Dataset;
use crate::estimator::triangular::KernelTables;
use crate::progress::{Cancelled, Silent};
use crate::settings::Settings;
use crate::store::{Outcome, Store, StoreError, Write};

/// How often the database is asked for other processes' writes.
const POLL: Duration = Duration::from_millis(250);
/// A database that has not answered a write by now is taken to be down.
const WRITE_TIME: Duration = Duration::from_secs(50);
const REFIT_REQUESTS: usize = 64;

#[derive(Debug, thiserror::Error)]
pub enum EngineError {
    #[error("the model is not ready yet: {0}")]
    NotReady(String),
    #[error(
        "this server was started with --data, which serves a file read-only; import the file and serve the database to write"
    )]
    ReadOnly,
    #[error("too many refits are waiting")]
    Busy,
    #[error(transparent)]
    Store(#[from] StoreError),
    #[error("the refit failed, and the old model stays: {0}")]
    RefitFailed(String),
    #[error("an internal error stopped the work; the log has the details")]
    Panicked,
}

impl From<Cancelled> for EngineError {
    fn from(cancelled: Cancelled) -> Self {
        Self::Store(cancelled.into())
    }
}

type RefitReply = oneshot::Sender<Result<(), String>>;

struct Database {
    store: Store,
    refits: mpsc::Sender<RefitReply>,
}

pub struct Engine {
    pub settings: Settings,
    pub monitor: Monitor,
    pub kernels: KernelTables,
    current: ArcSwapOption<Snapshot>,
    /// Never set when a file is served.
    database: OnceLock<Database>,
    /// Held while changes are laid over a snapshot, or one snapshot replaces another.
    following: Mutex<()>,
    /// The database has gone back in time, as after a restore.
    rewound: AtomicBool,
    /// Apart from the threads that requests use, so that neither queues behind the other.
    fitting_threads: rayon::ThreadPool,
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
            rewound: AtomicBool::new(false),
        }))
    }

    pub fn snapshot(&self) -> Result<Arc<Snapshot>, EngineError> {
        let activity = || self.monitor.status().activity.clone().unwrap_or_else(|| "starting".to_owned());
        self.current.load_full().ok_or_else(|| EngineError::NotReady(activity()))
    }

    /// `None` if a file is served.
    pub fn store(&self) -> Option<&Store> {
        self.database.get().map(|database| &database.store)
    }

    fn writable(&self) -> Result<&Database, EngineError> {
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

    fn fit(&self, data: (Dataset, i64), began: Instant) -> Result<Model, Cancelled> {
        let model = self.fitting_threads.install(|| Model::fit(data, &self.settings.model, began, &self.monitor))?;
        self.monitor.status().fits += 1;
        Ok(model)
    }

    fn publish(&self, snapshot: Snapshot, source: &str) {
        let (model, data) = (&snapshot.model, &snapshot.model.data);
        tracing::info!(
            source,
            model_version = model.version,
            users = data.user_count(),
            items = data.item_count(),
            ratings = data.rating_count(),
            fit_seconds = model.label.fit_seconds,
            "model ready"
        );
        self.current.store(Some(Arc::new(snapshot)));
    }

    /// Serves a dataset that never changes.
    pub async fn serve_data(self: &Arc<Self>, data: Dataset) -> Result<(), EngineError> {
        let model = self.blocking(|engine| engine.fit((data, 0), Instant::now())).await??;
        self.monitor.rest();
        self.publish(Snapshot::new(model), "fit");
        Ok(())
    }

    /// Returns once there is a model, and keeps it up to date from then on.
    pub async fn serve_store(self: &Arc<Self>, store: Store) -> Result<(), EngineError> {
        let (refits, requests) = mpsc::channel(REFIT_REQUESTS);
        self.database.get_or_init(|| Database { store: store.clone(), refits });
        let mut refitter = refit::Refitter::new(self.clone(), store.clone());
        refitter.first_model().await?;
        tokio::spawn(refitter.run(requests));
        let engine = self.clone();
        tokio::spawn(async move {
            while !engine.monitor.is_stopping() {
                tokio::time::sleep(POLL).await;
                engine.catch_up(&store).await;
            }
        });
        Ok(())
    }

    /// Lays the database's latest writes over the snapshot. While it is down, the snapshot serves as it is.
    async fn catch_up(&self, store: &Store) {
        let _turn = self.following.lock().await;
        let Ok(snapshot) = self.snapshot() else { return };
        let outcome = within(WRITE_TIME, store.changes_since(snapshot.revision())).await.and_then(|changes| {
            self.rewound.fetch_or(changes.revision < snapshot.revision(), Ordering::Relaxed);
            if changes.revision > snapshot.revision() { snapshot.apply(changes) } else { Ok(()) }
        });
        let was_down = std::mem::replace(&mut self.monitor.status().database_down, outcome.is_err());
        match outcome {
            Err(error) if !was_down => tracing::warn!(%error, "answering from memory"),
            Ok(()) if was_down => tracing::info!("the database is back"),
            _ => {}
        }
    }

    /// Returns once the write is durable, and the next request will see it.
    pub async fn write(&self, write: Write) -> Result<Outcome, EngineError> {
        let store = &self.writable()?.store;
        // Deleting an item rewrites everyone who ranked it, which takes as long as it takes.
        let time = if matches!(write, Write::DeleteItem(_)) { 100 * WRITE_TIME } else { WRITE_TIME };
        let outcome = within(time, store.apply(write)).await?;
        self.catch_up(store).await;
        Ok(outcome)
    }

    pub async fn import(self: &Arc<Self>, data: Dataset) -> Result<(), EngineError> {
        let (store, runtime) = (&self.writable()?.store, tokio::runtime::Handle::current());
        let own = store.clone();
        self.blocking(move |_| runtime.block_on(own.import(&data, &Silent))).await??;
        self.catch_up(store).await;
        Ok(())
    }

    /// Returns once the model reflects every write that was acknowledged before the call.
    pub async fn refit(&self) -> Result<(), EngineError> {
        let (reply, outcome) = oneshot::channel();
        self.writable()?.refits.try_send(reply).map_err(|_| EngineError::Busy)?;
        outcome.await.map_err(|_| Cancelled)?.map_err(EngineError::RefitFailed)
    }
}

async fn within<T>(time: Duration, work: impl Future<Output = Result<T, StoreError>>) -> Result<T, StoreError> {
    tokio::time::timeout(time, work)
        .await
        .unwrap_or_else(|_| Err(StoreError::Unavailable("it did not answer in time".into())))
}
