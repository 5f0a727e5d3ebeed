//! Keeps the model fresh: loads the one that another process has saved, or takes the lease and fits.

use std::sync::Arc;
use std::time::{Duration, Instant};

use tokio::runtime::Handle;
use tokio::sync::mpsc;

use super::error::EngineError;
use super::jobs::{fit_and_save, with_all_users};
use super::live::{Engine, RefitReply};
use super::model::{Model, cache_key};
use crate::progress::Progress;
use crate::ranking::Time;
use crate::store::{Durability, Lease, ModelLabel, Saved, Store, StoreError};

/// At a start, a saved model that lacks some writes is used only if fitting afresh would take longer than this.
const WORTH_WAITING_SECONDS: f64 = 2.0;
const BETWEEN_EXPIRIES: Duration = Duration::from_secs(3600);
const OTHER_SETTINGS: &str =
    "the saved model is from another version or other [model] settings; run `rankwise fit` with this server's";

pub struct Refitter {
    engine: Arc<Engine>,
    store: Store,
    /// A saved model that has turned out to be damaged.
    damaged: Option<ModelLabel>,
    /// When the next fit may start, if there is a reason for one.
    due: Option<Instant>,
    /// Nothing is tried until then, unless it is asked for.
    retry_at: Instant,
    expired_at: Instant,
    /// Whether the present model has been among the saved ones, so that finding none means that it was lost.
    was_saved: bool,
    /// Whether saving the present model failed.
    is_unsaved: bool,
    /// Whether deleted data may still be in SQLite's log.
    log_has_traces: bool,
}

impl Refitter {
    pub fn new(engine: Arc<Engine>, store: Store) -> Self {
        let now = Instant::now();
        Self {
            engine,
            store,
            damaged: None,
            due: None,
            retry_at: now,
            expired_at: now,
            was_saved: false,
            is_unsaved: false,
            log_has_traces: false,
        }
    }

    async fn pause(&self, activity: &str) -> Result<(), EngineError> {
        self.engine.monitor.report(activity, 0, 0)?;
        tokio::time::sleep(self.engine.settings.storage.poll_time).await;
        Ok(())
    }

    pub async fn first_model(&mut self) -> Result<(), EngineError> {
        if self.engine.settings.refit.enabled {
            self.expire_events().await?;
            let head = self.store.probe().await?.head;
            let is_recent = |label: &ModelLabel| {
                label.position.revision >= head.imported && label.fit_seconds > WORTH_WAITING_SECONDS
            };
            self.reach(|label| label.position.revision >= head.position.revision || is_recent(label)).await?;
        } else {
            loop {
                let saved = self.store.probe().await.map(|probe| probe.saved_model).unwrap_or_default();
                match self.load(saved.clone()).await {
                    Ok(true) => break,
                    Ok(false) | Err(EngineError::Store(StoreError::Unavailable(_))) => {}
                    Err(error) => return Err(error),
                }
                let is_foreign = saved.is_some_and(|label| label.key != cache_key(&self.engine.settings));
                self.pause(if is_foreign { OTHER_SETTINGS } else { "waiting for `rankwise fit` to save a model" })
                    .await?;
            }
        }
        self.engine.monitor.rest();
        Ok(())
    }

    pub async fn run(mut self, mut requests: mpsc::Receiver<RefitReply>) {
        let storage = self.engine.settings.storage.clone();
        while !self.engine.monitor.is_stopping() {
            let mut waiting = Vec::new();
            tokio::time::timeout(storage.poll_time, requests.recv_many(&mut waiting, usize::MAX)).await.ok();
            let outcome = self.step(!waiting.is_empty()).await.map_err(|error| error.to_string());
            self.engine.monitor.rest();
            if let Err(error) = &outcome {
                tracing::error!(error, "the refit failed, and the old model stays");
                self.retry_at = Instant::now() + storage.stall_time / 2;
                self.due = self.due.map(|_| Instant::now() + self.rest_time());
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
        let status = self.engine.monitor.status().clone();
        if !asked && (status.database_error.is_some() || Instant::now() < self.retry_at) {
            return Ok(());
        }
        // Only the figures are kept: holding the snapshot would keep its memory after it is replaced.
        let snapshot = self.engine.snapshot()?;
        let label = snapshot.model.label.clone();
        let age = snapshot.model.age_seconds();
        let is_stale = snapshot.pending_writes() > 0;
        let has_gap = snapshot.has_gap();
        drop(snapshot);
        if !self.engine.settings.refit.enabled {
            return self.follow_saved_model(&label, status.saved_model).await;
        }
        if self.log_has_traces {
            self.log_has_traces = !self.store.empty_log().await?;
        }
        if self.expired_at.elapsed() >= BETWEEN_EXPIRIES && !status.read_only {
            self.expire_events().await?;
        }
        // After a rewind, a lower revision can be the newer one.
        let is_newer =
            |saved: &ModelLabel| *saved != label && (has_gap || saved.position.revision > label.position.revision);
        let is_lost = self.was_saved && status.saved_model.is_none() && self.store.probe().await?.saved_model.is_none();
        let wait = self.engine.settings.refit.delay.max(self.rest_time().saturating_sub(Duration::from_secs_f64(age)));
        let has_reason = is_stale || !status.read_only && (is_lost || self.is_unsaved);
        if asked || has_reason && Instant::now() >= *self.due.get_or_insert(Instant::now() + wait) {
            let revision = self.store.probe().await?.head.position.revision;
            // Under steady writes no saved model is ever quite current, and a newer one will do unless someone waits.
            self.reach(|saved| saved.position.revision >= revision && *saved != label || !asked && is_newer(saved))
                .await
        } else if status.saved_model.is_some_and(|saved| is_newer(&saved) && self.is_usable(&saved)) {
            self.load(self.store.probe().await?.saved_model.filter(is_newer)).await.map(drop)
        } else {
            Ok(())
        }
    }

    /// For a replica that never fits.
    async fn follow_saved_model(&mut self, own: &ModelLabel, polled: Option<ModelLabel>) -> Result<(), EngineError> {
        let Some(polled) = polled.filter(|saved| saved != own && self.damaged.as_ref() != Some(saved)) else {
            return Ok(());
        };
        if !self.is_usable(&polled) {
            self.damaged = Some(polled);
            return Err(EngineError::NotReady(OTHER_SETTINGS.into()));
        }
        self.load(self.store.probe().await?.saved_model.filter(|saved| saved != own)).await.map(drop)
    }

    /// Installs a saved model that is `good_enough`, or else fits one.
    async fn reach(&mut self, good_enough: impl Fn(&ModelLabel) -> bool) -> Result<(), EngineError> {
        loop {
            // The lease comes first, or the model that its last holder has just saved could be missed.
            let lease = self.store.try_lease().await?;
            let saved =
                self.store.probe().await?.saved_model.filter(|saved| good_enough(saved) && self.is_usable(saved));
            match (saved, lease) {
                (Some(saved), lease) => {
                    if let Some(lease) = lease {
                        lease.release().await;
                    }
                    if self.load(Some(saved)).await? {
                        return Ok(());
                    }
                }
                (None, Some(lease)) => return self.fit_and_install(lease).await,
                (None, None) => self.pause("waiting for another replica's fit").await?,
            }
        }
    }

    fn is_usable(&self, saved: &ModelLabel) -> bool {
        saved.key == cache_key(&self.engine.settings) && self.damaged.as_ref() != Some(saved)
    }

    /// Returns whether it was installed.
    async fn load(&mut self, saved: Option<ModelLabel>) -> Result<bool, EngineError> {
        let Some(label) = saved.filter(|saved| self.is_usable(saved)) else { return Ok(false) };
        self.engine.monitor.report("loading the saved model", 0, 0)?;
        let bytes = self.store.model_bytes().await?;
        let expected = label.clone();
        let store = self.store.clone();
        let runtime = Handle::current();
        let decode =
            move |engine: &Engine| engine.fitting_threads.install(|| Model::decode(&bytes, expected, &engine.settings));
        match self.engine.blocking(decode).await? {
            Ok(model) => {
                let model =
                    self.engine.blocking(move |engine| with_all_users(model, engine, &store, &runtime)).await??;
                self.install(model, "cache", true).await.map(|()| true)
            }
            Err(error) => {
                // It may just have been replaced, and then nothing is wrong.
                if self.store.probe().await?.saved_model.as_ref() == Some(&label) {
                    tracing::warn!(%error, "the saved model cannot be used, and has to be fitted again");
                }
                self.damaged = Some(label);
                Ok(false)
            }
        }
    }

    async fn install(&mut self, model: Model, source: &str, is_saved: bool) -> Result<(), EngineError> {
        self.engine.install(&self.store, model, source).await?;
        self.engine.monitor.status().last_error = None;
        (self.due, self.was_saved, self.is_unsaved) = (None, is_saved, false);
        Ok(())
    }

    async fn fit_and_install(&mut self, lease: Lease) -> Result<(), EngineError> {
        let (model, saved) = self.fit(lease, Durability::Cache).await?;
        match &saved {
            Ok(Saved::Yes { .. }) => {}
            Ok(Saved::Superseded) => {
                tracing::warn!("the model was not saved, as the database has a newer one or has gone back in time");
                let newer = |saved: &ModelLabel| saved.position.revision > model.label.position.revision;
                if self.load(self.store.probe().await?.saved_model.filter(newer)).await? {
                    return Ok(());
                }
            }
            Err(error) => {
                tracing::warn!(%error, "the model could not be saved, so other replicas and the next start will fit again");
                self.engine.monitor.status().failed_saves += 1;
            }
        }
        self.install(model, "fit", matches!(saved, Ok(Saved::Yes { .. }))).await?;
        // Deletions leave the database only with a save, so one that failed is tried again.
        if saved.is_err() {
            (self.is_unsaved, self.due) =
                (true, Some(Instant::now() + self.rest_time().max(self.engine.settings.storage.stall_time)));
        }
        Ok(())
    }

    pub async fn fit_for_others(mut self) -> Result<(ModelLabel, String), EngineError> {
        loop {
            let Some(lease) = self.store.try_lease().await? else {
                self.pause("waiting for another process's fit").await?;
                continue;
            };
            let (model, saved) = self.fit(lease, Durability::Lasting).await?;
            if saved? != Saved::Superseded {
                return Ok((model.label, model.version));
            }
            tracing::warn!("the database has a newer model or has gone back in time, so the fit starts again");
        }
    }

    /// The model, and what came of saving it.
    async fn fit(
        &mut self,
        lease: Lease,
        durability: Durability,
    ) -> Result<(Model, Result<Saved, StoreError>), EngineError> {
        let engine = self.engine.clone();
        let on_loss = |error| {
            tracing::warn!(%error, "the lease was lost, so another replica may fit too");
            engine.monitor.status().lost_leases += 1;
        };
        let work = async {
            self.expire_events().await?;
            let store = self.store.clone();
            let runtime = Handle::current();
            engine.blocking(move |engine| fit_and_save(engine, &store, &runtime, durability)).await?
        };
        let (model, saved) = lease.during(work, on_loss).await?;
        if matches!(saved, Ok(Saved::Yes { forgot_deletions: true })) {
            let scrubbed = self.store.scrub().await;
            let warn = |error: &_| tracing::warn!(%error, "traces of deleted data may be left in the file");
            self.log_has_traces = !scrubbed.inspect_err(warn).unwrap_or(false);
        }
        Ok((model, saved))
    }

    async fn expire_events(&mut self) -> Result<(), StoreError> {
        self.expired_at = Instant::now();
        let days = self.engine.settings.events.keep_days;
        if days > 0.0 && !self.store.probe().await?.read_only {
            let events = self.store.expire_events(Time(Time::now().0 - (days * 86_400e6) as i64)).await?;
            if events > 0 {
                tracing::info!(events, "deleted the events that are older than events.keep_days");
            }
        }
        Ok(())
    }
}
