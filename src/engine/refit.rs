//! Keeps the model fresh: loads the one that another process has saved, or takes the lease and fits.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::mpsc::Receiver;
use std::time::{Duration, Instant};

use super::error::EngineError;
use super::housekeeping::Housekeeping;
use super::jobs::{Urgency, fit_and_save, with_all_users};
use super::live::{Engine, RefitReply};
use super::model::Model;
use super::status::Status;
use crate::progress::Progress;
use crate::store::{Durability, Lease, ModelLabel, Probe, Purpose, Saved, Store, StoreError};

/// At a start, a saved model that lacks some writes is used only if fitting afresh would take longer than this.
const WORTH_WAITING_SECONDS: f64 = 2.0;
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
    housekeeping: Housekeeping,
    /// Whether the present model has been among the saved ones, so that finding none means that it was lost.
    was_saved: bool,
    /// Whether saving the present model failed.
    is_unsaved: bool,
    /// Whether the log has said that a model of another key is the latest.
    has_warned_of_other: bool,
}

impl Refitter {
    pub fn new(engine: Arc<Engine>, store: Store) -> Self {
        let now = Instant::now();
        Self {
            housekeeping: Housekeeping::new(engine.clone(), store.clone()),
            engine,
            store,
            damaged: None,
            due: None,
            retry_at: now,
            was_saved: false,
            is_unsaved: false,
            has_warned_of_other: false,
        }
    }

    fn probe(&self) -> Result<Probe, StoreError> {
        self.engine.probe(&self.store)
    }

    fn pause(&self, activity: &str) -> Result<(), EngineError> {
        self.engine.monitor.report(activity, 0, 0)?;
        std::thread::sleep(self.engine.settings.storage.poll_time);
        Ok(())
    }

    pub fn first_model(&mut self) -> Result<(), EngineError> {
        if self.engine.settings.refit.enabled {
            self.housekeeping.expire_events()?;
            let head = self.probe()?.head;
            let is_recent = |label: &ModelLabel| {
                label.position.revision >= head.imported && label.fit_seconds > WORTH_WAITING_SECONDS
            };
            self.reach(Urgency::Awaited, |label| {
                label.position.model_revision >= head.position.model_revision || is_recent(label)
            })?;
        } else {
            loop {
                let probe = self.probe().ok();
                let is_foreign = probe.as_ref().is_some_and(|probe| probe.has_other_model);
                match self.load(probe.and_then(|probe| probe.saved_model)) {
                    Ok(true) => break,
                    Ok(false) | Err(EngineError::Store(StoreError::Unavailable(_))) => {}
                    Err(error) => return Err(error),
                }
                self.pause(if is_foreign { OTHER_SETTINGS } else { "waiting for `rankwise fit` to save a model" })?;
            }
        }
        self.engine.monitor.rest();
        Ok(())
    }

    pub fn run(mut self, requests: &Receiver<RefitReply>) {
        let storage = self.engine.settings.storage.clone();
        while !self.engine.monitor.is_stopping() {
            let mut waiting = Vec::from_iter(requests.recv_timeout(storage.poll_time));
            waiting.extend(requests.try_iter());
            let outcome = catch_unwind(AssertUnwindSafe(|| self.step(!waiting.is_empty())));
            let outcome = outcome.unwrap_or(Err(EngineError::Panicked)).map_err(|error| error.to_string());
            self.engine.monitor.rest();
            if let Err(error) = &outcome {
                tracing::error!(error, "the refit failed, and the old model stays");
                self.retry_at = Instant::now() + storage.stall_time / 2;
                self.due = self.due.map(|_| Instant::now() + self.rest_time());
                let mut status = self.engine.monitor.status();
                status.failed_fits += 1;
                status.last_error = Some(error.clone());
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

    fn step(&mut self, asked: bool) -> Result<(), EngineError> {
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
            return self.follow_saved_model(&label, status);
        }
        if !status.read_only {
            self.housekeeping.do_what_is_due()?;
        }
        // After a rewind, a lower revision can be the newer one.
        let is_newer =
            |saved: &ModelLabel| *saved != label && (has_gap || saved.position.revision > label.position.revision);
        let is_lost = self.was_saved && status.saved_model.is_none() && self.probe()?.saved_model.is_none();
        let wait = self.engine.settings.refit.delay.max(self.rest_time().saturating_sub(Duration::from_secs_f64(age)));
        let has_reason = is_stale || !status.read_only && (is_lost || self.is_unsaved);
        if asked || has_reason && Instant::now() >= *self.due.get_or_insert(Instant::now() + wait) {
            let revision = self.probe()?.head.position.model_revision;
            // Under steady writes no saved model is ever quite current, and a newer one will do unless someone waits.
            let urgency = if asked { Urgency::Awaited } else { Urgency::Background };
            self.reach(urgency, |saved| {
                saved.position.model_revision >= revision && *saved != label || !asked && is_newer(saved)
            })
        } else if status.saved_model.is_some_and(|saved| is_newer(&saved) && self.is_usable(&saved)) {
            self.load(self.probe()?.saved_model.filter(is_newer)).map(drop)
        } else {
            Ok(())
        }
    }

    /// For a replica that never fits.
    fn follow_saved_model(&mut self, own: &ModelLabel, polled: Status) -> Result<(), EngineError> {
        // That is as it should be during an upgrade, but if it lasts, this replica's model grows stale.
        if !std::mem::replace(&mut self.has_warned_of_other, polled.has_other_model) && polled.has_other_model {
            tracing::warn!("{OTHER_SETTINGS}");
        }
        if !polled.saved_model.is_some_and(|saved| saved != *own && self.is_usable(&saved)) {
            return Ok(());
        }
        self.load(self.probe()?.saved_model.filter(|saved| saved != own)).map(drop)
    }

    /// Installs a saved model that is `good_enough`, or else fits one.
    fn reach(&mut self, urgency: Urgency, good_enough: impl Fn(&ModelLabel) -> bool) -> Result<(), EngineError> {
        loop {
            // The lease comes first, or the model that its last holder has just saved could be missed.
            let lease = self.store.try_lease(Purpose::Fit)?;
            let saved = self.probe()?.saved_model.filter(|saved| good_enough(saved) && self.is_usable(saved));
            match (saved, lease) {
                (Some(saved), lease) => {
                    if let Some(lease) = lease {
                        lease.release();
                    }
                    if self.load(Some(saved))? {
                        return Ok(());
                    }
                }
                (None, Some(lease)) => return self.fit_and_install(lease, urgency),
                (None, None) => self.pause("waiting for another replica's fit")?,
            }
        }
    }

    /// A server that fits takes no model that has left out users whom its own budget has room for.
    fn is_usable(&self, saved: &ModelLabel) -> bool {
        let refit = &self.engine.settings.refit;
        let is_large_enough = saved.users_left_out == 0 || (1..=saved.memory_mib).contains(&refit.memory_mib);
        (is_large_enough || !refit.enabled) && self.damaged.as_ref() != Some(saved)
    }

    /// Returns whether it was installed.
    fn load(&mut self, saved: Option<ModelLabel>) -> Result<bool, EngineError> {
        let Some(label) = saved.filter(|saved| self.is_usable(saved)) else { return Ok(false) };
        self.engine.monitor.report("loading the saved model", 0, 0)?;
        let engine = &self.engine;
        let decode =
            |bytes: &[u8]| engine.fitting_threads.install(|| Model::decode(bytes, label.clone(), &engine.settings));
        match self.store.read_model(label.key, decode)? {
            Ok(model) => self.install(with_all_users(model, engine, &self.store)?, "cache", true).map(|()| true),
            Err(error) => {
                // It may just have been replaced, and then nothing is wrong.
                if self.probe()?.saved_model.as_ref() == Some(&label) {
                    tracing::warn!(%error, "the saved model cannot be used, and has to be fitted again");
                }
                self.damaged = Some(label);
                Ok(false)
            }
        }
    }

    fn install(&mut self, model: Model, source: &str, is_saved: bool) -> Result<(), EngineError> {
        self.engine.install(&self.store, model, source)?;
        self.engine.monitor.status().last_error = None;
        self.due = None;
        self.was_saved = is_saved;
        self.is_unsaved = false;
        Ok(())
    }

    fn fit_and_install(&mut self, lease: Lease, urgency: Urgency) -> Result<(), EngineError> {
        let (model, saved) = self.fit(lease, Durability::Cache, urgency)?;
        match &saved {
            Ok(Saved::Yes { .. }) => {}
            Ok(Saved::Superseded) => {
                tracing::warn!("the model was not saved, as the database has a newer one or has gone back in time");
                let newer = |saved: &ModelLabel| saved.position.revision > model.label.position.revision;
                if self.load(self.probe()?.saved_model.filter(newer))? {
                    return Ok(());
                }
            }
            Err(error) => {
                tracing::warn!(%error, "the model could not be saved, so other replicas and the next start will fit again");
                self.engine.monitor.status().failed_saves += 1;
            }
        }
        self.install(model, "fit", matches!(saved, Ok(Saved::Yes { .. })))?;
        // Deletions leave the database only with a save, so one that failed is tried again.
        if saved.is_err() {
            self.is_unsaved = true;
            self.due = Some(Instant::now() + self.rest_time().max(self.engine.settings.storage.stall_time));
        }
        Ok(())
    }

    pub fn fit_for_others(mut self) -> Result<(ModelLabel, String), EngineError> {
        self.housekeeping.clear_leftovers()?;
        loop {
            let Some(lease) = self.store.try_lease(Purpose::Fit)? else {
                self.pause("waiting for another process's fit")?;
                continue;
            };
            let (model, saved) = self.fit(lease, Durability::Lasting, Urgency::Awaited)?;
            if saved? != Saved::Superseded {
                return Ok((model.label, model.version));
            }
            tracing::warn!("the database has a newer model or has gone back in time, so the fit starts again");
        }
    }

    /// The model, and what came of saving it.
    fn fit(
        &mut self,
        lease: Lease,
        durability: Durability,
        urgency: Urgency,
    ) -> Result<(Model, Result<Saved, StoreError>), EngineError> {
        let engine = self.engine.clone();
        let on_loss = |error| {
            tracing::warn!(%error, "the lease was lost, so another replica may fit too");
            engine.monitor.status().lost_leases += 1;
        };
        let work = || {
            self.housekeeping.expire_events()?;
            fit_and_save(&engine, &self.store, durability, urgency)
        };
        let (model, saved) = lease.during(work, on_loss)?;
        if matches!(saved, Ok(Saved::Yes { forgot_deletions: true })) {
            self.housekeeping.scrub();
        }
        Ok((model, saved))
    }
}
