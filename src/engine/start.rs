//! The three ways to run: on a file, on a database, and as one fit.

use std::sync::{Arc, mpsc};
use std::time::Instant;

use tokio::sync::Semaphore;

use super::error::EngineError;
use super::freshness::Freshness;
use super::live::{Database, Engine};
use super::model::Model;
use super::refit::Refitter;
use super::snapshot::Snapshot;
use crate::dataset::Dataset;
use crate::progress::{Cancelled, Progress};
use crate::store::{LoadPlan, Loaded, ModelLabel, Position, Store, StoreError};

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
    fn current_saved_model(&self, store: &Store, progress: &dyn Progress) -> Result<Option<Model>, EngineError> {
        let probe = self.probe(store)?;
        let position = probe.head.position;
        let is_current = |label: &ModelLabel| label.position == position && label.users_left_out == 0;
        let Some(label) = probe.saved_model.filter(is_current) else { return Ok(None) };
        let decode = |bytes: &[u8]| Model::decode(bytes, label.clone(), &self.settings);
        let Ok(model) = store.read_model(label.key, decode)? else { return Ok(None) };
        let data = store.load_as_of(position, &model.data, self.settings.events.per_user, progress)?;
        if self.probe(store)?.head.position != position {
            return Ok(None);
        }
        Ok(data.map(|data| model.with_users(data)))
    }

    /// A model of all the stored users for one job, whatever the budget for a fit. It blocks, and writes nothing.
    pub fn model_of_everybody(&self, store: &Store, progress: &dyn Progress) -> Result<Arc<Snapshot>, EngineError> {
        if store.is_migrated()
            && let Some(model) = self.current_saved_model(store, progress)?
        {
            return Ok(Arc::new(Snapshot::new(model, &self.settings)));
        }
        let plan = LoadPlan { events_per_user: self.settings.events.per_user, budget: None };
        Ok(self.fit_alone(store.load(plan, progress)?.data, progress)?)
    }

    /// Returns once there is a model, and keeps it up to date from then on.
    pub async fn serve_store(self: &Arc<Self>, store: Store) -> Result<(), EngineError> {
        let (refits, requests) = mpsc::sync_channel(REFIT_REQUESTS);
        let (writes, queue) = mpsc::channel();
        let server = &self.settings.server;
        let write_places = Arc::new(Semaphore::new(WRITES_PER_PLACE * server.queue.max(1) as usize));
        let lookup_places = Semaphore::new((server.in_flight - server.in_flight / 4) as usize);
        let probed = store.clone();
        let position = self.blocking(move |engine| engine.probe(&probed)).await??.head.position;
        let freshness = Freshness::new(position, store.has_standby());
        let database = Database { store: store.clone(), refits, writes, write_places, lookup_places, freshness };
        self.database.get_or_init(|| database);
        tokio::spawn(self.clone().keep_following(store.clone()));
        if store.has_standby() {
            self.blocking(Self::check_standby).await?;
            tokio::spawn(self.clone().keep_checking_standby());
        }
        let mut refitter = Refitter::new(self.clone(), store);
        let refitter = self.blocking(move |_| refitter.first_model().map(|()| refitter)).await??;
        let engine = self.clone();
        spawn_thread("refits", move || refitter.run(&requests))?;
        spawn_thread("writes", move || engine.keep_writing(&queue))
    }

    /// Fits a model and saves it for others to serve. Returns its label and version.
    pub fn fit_and_save(self: &Arc<Self>, store: Store) -> Result<(ModelLabel, String), EngineError> {
        Refitter::new(self.clone(), store).fit_for_others()
    }
}

fn spawn_thread(name: &str, work: impl FnOnce() + Send + 'static) -> Result<(), EngineError> {
    Ok(std::thread::Builder::new().name(name.into()).spawn(work).map(drop).map_err(StoreError::from)?)
}
