//! The three ways to run: on a file, on a database, and as one fit.

use std::sync::Arc;
use std::time::Instant;

use tokio::sync::{Semaphore, mpsc};

use super::error::EngineError;
use super::freshness::Freshness;
use super::live::{Database, Engine};
use super::model::{Model, cache_key};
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
        self.publish(Snapshot::new(model, &self.settings), "fit");
        Ok(())
    }

    /// A model of a dataset for one job, which is neither served nor saved.
    pub fn fit_alone(&self, data: Dataset, progress: &dyn Progress) -> Result<Arc<Snapshot>, Cancelled> {
        let loaded = Loaded { data, position: Position::default(), users_left_out: 0 };
        let model = self.fitting_threads.install(|| Model::fit(loaded, &self.settings, Instant::now(), progress))?;
        Ok(Arc::new(Snapshot::new(model, &self.settings)))
    }

    /// The saved model with all the users, if it was fitted to exactly what is stored now.
    async fn current_saved_model(&self, store: &Store, progress: &dyn Progress) -> Result<Option<Model>, EngineError> {
        let probe = store.probe().await?;
        let settings = &self.settings;
        let position = probe.head.position;
        let is_current = |label: &ModelLabel| {
            (label.key, label.position, label.users_left_out) == (cache_key(settings), position, 0)
        };
        let Some(label) = probe.saved_model.filter(is_current) else { return Ok(None) };
        let Ok(model) = Model::decode(&store.model_bytes().await?, label, settings) else { return Ok(None) };
        let data = store.load_as_of(position, &model.data, settings.events.per_user, progress).await?;
        let is_unchanged = store.probe().await?.head.position == position;
        if !is_unchanged {
            return Ok(None);
        }
        Ok(data.map(|data| model.with_users(data)))
    }

    /// A model of all the stored users for one job, whatever the budget for a fit. It blocks.
    pub async fn model_of_everybody(
        &self,
        store: &Store,
        progress: &dyn Progress,
    ) -> Result<Arc<Snapshot>, EngineError> {
        if let Some(model) = self.current_saved_model(store, progress).await? {
            return Ok(Arc::new(Snapshot::new(model, &self.settings)));
        }
        let plan = LoadPlan { events_per_user: self.settings.events.per_user, budget: None };
        Ok(self.fit_alone(store.load(plan, progress).await?.data, progress)?)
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
