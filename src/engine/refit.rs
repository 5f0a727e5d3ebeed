//! Keeps the model fresh: loads the one that another process has cached, or takes the lease and fits.

use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::{Duration, Instant};

use tokio::sync::mpsc;

use super::model::cache_key;
use super::{Engine, EngineError, Model, POLL, RefitReply, Snapshot, WRITE_TIME, within};
use crate::progress::Progress;
use crate::store::{ModelLabel, Store};

/// At a start, a cache that lacks some writes is used only if fitting afresh would take longer than this.
const WORTH_WAITING_SECONDS: f64 = 2.0;
const AFTER_FAILURE: Duration = Duration::from_secs(5);

pub struct Refitter {
    engine: Arc<Engine>,
    store: Store,
    /// A cached model that has turned out to be damaged.
    damaged: Option<ModelLabel>,
    /// When the next fit may start, if there is a reason for one.
    due: Option<Instant>,
}

impl Refitter {
    pub fn new(engine: Arc<Engine>, store: Store) -> Self {
        Self { engine, store, damaged: None, due: None }
    }

    async fn revision(&self) -> Result<i64, EngineError> {
        Ok(within(WRITE_TIME, self.store.changes_since(i64::MAX)).await?.revision)
    }

    pub async fn first_model(&mut self) -> Result<(), EngineError> {
        let revision = self.revision().await?;
        let outcome = self.reach(|label| label.revision >= revision || label.fit_seconds > WORTH_WAITING_SECONDS).await;
        self.engine.monitor.rest();
        outcome
    }

    pub async fn run(mut self, mut requests: mpsc::Receiver<RefitReply>) {
        while !self.engine.monitor.is_stopping() {
            let mut waiting = Vec::new();
            tokio::time::timeout(POLL, requests.recv_many(&mut waiting, usize::MAX)).await.ok();
            let outcome = self.step(!waiting.is_empty()).await.map_err(|error| error.to_string());
            self.engine.monitor.rest();
            if let Err(error) = &outcome {
                tracing::error!(error, "the refit failed, and the old model stays");
                self.due = Some(Instant::now() + AFTER_FAILURE.max(self.rest_time()));
                let mut status = self.engine.monitor.status();
                (status.failed_fits, status.last_error) = (status.failed_fits + 1, Some(error.clone()));
            }
            for reply in waiting {
                reply.send(outcome.clone()).ok();
            }
        }
    }

    fn rest_time(&self) -> Duration {
        let fit_seconds = self.engine.snapshot().map_or(0.0, |snapshot| snapshot.model.label.fit_seconds);
        Duration::from_secs_f64(fit_seconds * self.engine.settings.refit.rest_factor)
    }

    async fn step(&mut self, asked: bool) -> Result<(), EngineError> {
        // Only the figures are kept: holding the snapshot would keep its memory after it is replaced.
        let (label, age, pending) = self
            .engine
            .snapshot()
            .map(|now| (now.model.label.clone(), now.model.age_seconds(), now.pending_writes()))?;
        let rewound = self.engine.rewound.load(Ordering::Relaxed);
        if !asked && (pending == 0 && !rewound || self.engine.monitor.status().database_down) {
            return Ok(());
        }
        let wait = self.engine.settings.refit.delay.max(self.rest_time().saturating_sub(Duration::from_secs_f64(age)));
        if asked || Instant::now() >= *self.due.get_or_insert(Instant::now() + wait) {
            let revision = self.revision().await?;
            // Under steady writes no cache is ever quite current, and any newer one will do unless someone is waiting.
            let newer = |cached: &ModelLabel| !asked && !rewound && cached.revision > label.revision;
            self.reach(|cached| cached.revision >= revision && *cached != label || newer(cached)).await
        } else {
            self.load_cache(|cached| cached.revision > label.revision).await.map(drop)
        }
    }

    /// Installs a cached model that is `good_enough`, or else fits one.
    async fn reach(&mut self, good_enough: impl Fn(&ModelLabel) -> bool) -> Result<(), EngineError> {
        loop {
            // The lease comes first, or the model that its last holder has just saved could be missed.
            let lease = within(WRITE_TIME, self.store.try_lease()).await?;
            if self.load_cache(&good_enough).await? {
                return Ok(());
            }
            if let Some(_held) = lease {
                return self.fit().await;
            }
            self.engine.monitor.report("waiting for another replica's fit", 0, 0)?;
            tokio::time::sleep(POLL).await;
        }
    }

    async fn load_cache(&mut self, good_enough: impl Fn(&ModelLabel) -> bool) -> Result<bool, EngineError> {
        let key = cache_key(&self.engine.settings.model);
        let usable =
            |label: &ModelLabel| label.key == key && good_enough(label) && self.damaged.as_ref() != Some(label);
        let Some(label) = within(WRITE_TIME, self.store.model_label()).await?.filter(usable) else { return Ok(false) };
        self.engine.monitor.report("loading the cached model", 0, 0)?;
        let (bytes, expected) = (self.store.model_bytes().await?, label.clone());
        let decode = move |engine: &Engine| {
            engine.fitting_threads.install(|| Model::decode(&bytes, expected, &engine.settings.model))
        };
        match self.engine.blocking(decode).await? {
            Ok(model) => self.install(model, "cache").await.map(|()| true),
            Err(error) => {
                tracing::warn!(%error, "the cached model cannot be used, and will be rebuilt");
                self.damaged = Some(label);
                Ok(false)
            }
        }
    }

    async fn fit(&mut self) -> Result<(), EngineError> {
        let (store, runtime) = (self.store.clone(), tokio::runtime::Handle::current());
        let work = move |engine: &Engine| {
            let began = Instant::now();
            let model = engine.fit(runtime.block_on(store.load(&engine.monitor))?, began)?;
            let bytes = model.encode().map_err(Into::into);
            if let Err(error) = bytes.and_then(|bytes| runtime.block_on(store.save_model(&model.label, bytes))) {
                tracing::warn!(%error, "the model could not be cached, so the next start will fit again");
            }
            Ok::<_, EngineError>(model)
        };
        let model = self.engine.blocking(work).await??;
        self.install(model, "fit").await
    }

    /// Swaps the model in, together with the writes that came during its fit.
    async fn install(&mut self, model: Model, source: &str) -> Result<(), EngineError> {
        let snapshot = Snapshot::new(model);
        let _turn = self.engine.following.lock().await;
        snapshot.apply(within(WRITE_TIME, self.store.changes_since(snapshot.revision())).await?)?;
        self.engine.publish(snapshot, source);
        self.engine.rewound.store(false, Ordering::Relaxed);
        self.engine.monitor.status().last_error = None;
        self.due = None;
        Ok(())
    }
}
