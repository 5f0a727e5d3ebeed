//! The three ways to run: on a file, on a database, and as one fit.

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{Semaphore, mpsc};

use super::error::EngineError;
use super::freshness::Freshness;
use super::live::{Database, Engine};
use super::model::Model;
use super::refit::Refitter;
use super::snapshot::Snapshot;
use crate::dataset::Dataset;
use crate::progress::{Cancelled, Progress};
use crate::store::{LoadPlan, Loaded, ModelLabel, Position, Store};

const REFIT_REQUESTS: usize = 64;
/// Writes wait for one commit together, so more of them may wait than `server.queue` allows of other work.
const WRITES_PER_PLACE: usize = 4;

impl Engine {
    /// Serves a dataset that never changes.
    pub async fn serve_data(self: &Arc<Self>, data: Dataset) -> Result<(), EngineError> {
        let loaded = Loaded { data, position: Position::default(), users_left_out: 0 };
        let fit = |engine: &Self| {
            engine.fitting_threads.install(|| Model::fit(loaded, &engine.settings, Instant::now(), &engine.monitor))
        };
        let model = self.blocking(fit).await??;
        self.monitor.status().fits += 1;
        self.monitor.rest();
        self.publish(Snapshot::new(model, self.settings.events.per_user), "fit");
        Ok(())
    }

    /// A model of a dataset for one job, which is neither served nor saved.
    pub fn fit_alone(&self, data: Dataset, progress: &dyn Progress) -> Result<Arc<Snapshot>, Cancelled> {
        let loaded = Loaded { data, position: Position::default(), users_left_out: 0 };
        let model = self.fitting_threads.install(|| Model::fit(loaded, &self.settings, Instant::now(), progress))?;
        Ok(Arc::new(Snapshot::new(model, self.settings.events.per_user)))
    }

    /// All the stored users, whatever the budget for a fit.
    pub async fn load_everybody(&self, store: &Store, progress: &dyn Progress) -> Result<Dataset, EngineError> {
        Ok(store.load(LoadPlan { events_per_user: self.settings.events.per_user, budget: None }, progress).await?.data)
    }

    /// Returns once there is a model, and keeps it up to date from then on.
    pub async fn serve_store(self: &Arc<Self>, store: Store) -> Result<(), EngineError> {
        let ((refits, requests), (writes, queue)) = (mpsc::channel(REFIT_REQUESTS), mpsc::unbounded_channel());
        let write_places = Arc::new(Semaphore::new(WRITES_PER_PLACE * self.settings.server.queue.max(1) as usize));
        let freshness = Freshness::new();
        freshness.require(store.probe().await?.head.position.revision);
        self.database.get_or_init(|| Database { store: store.clone(), refits, writes, write_places, freshness });
        tokio::spawn(self.clone().keep_following(store.clone()));
        let mut refitter = Refitter::new(self.clone(), store);
        refitter.first_model().await?;
        tokio::spawn(refitter.run(requests));
        tokio::spawn(self.clone().keep_writing(queue));
        Ok(())
    }

    /// Fits a model and saves it for others to serve. Returns its label and version.
    pub async fn fit_and_save(self: &Arc<Self>, store: Store) -> Result<(ModelLabel, String), EngineError> {
        Refitter::new(self.clone(), store).fit_for_others().await
    }
}
