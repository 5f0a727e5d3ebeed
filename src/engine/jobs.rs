//! The long steps of a refit.

use std::time::Instant;

use rayon::{ThreadPool, ThreadPoolBuilder};

use super::error::EngineError;
use super::live::Engine;
use super::model::Model;
use crate::priority::lower_thread_priority;
use crate::progress::Progress;
use crate::store::{Budget, Durability, LoadPlan, Saved, Store, StoreError};

/// Whether anybody is waiting for a fit.
#[derive(Clone, Copy, PartialEq)]
pub enum Urgency {
    Awaited,
    Background,
}

/// Threads for one fit, which give way to requests and writes.
fn background_threads(engine: &Engine) -> Option<ThreadPool> {
    let threads = ThreadPoolBuilder::new().num_threads(engine.settings.thread_count());
    threads.start_handler(|_| lower_thread_priority()).thread_name(|at| format!("refit-{at}")).build().ok()
}

fn load_and_fit(engine: &Engine, store: &Store) -> Result<Model, EngineError> {
    let settings = &engine.settings;
    let began = Instant::now();
    let budget = (settings.refit.memory_mib > 0).then(|| Budget { bytes: u64::from(settings.refit.memory_mib) << 20 });
    engine.monitor.report("loading users", 0, 0)?;
    let loaded = store.load(LoadPlan { events_per_user: settings.events.per_user, budget }, &engine.monitor)?;
    if loaded.users_left_out > 0 {
        let kept = loaded.data.user_count();
        let left_out = loaded.users_left_out;
        tracing::warn!(kept, left_out, "refit.memory_mib has room for only the most recently active users");
    }
    Ok(Model::fit(loaded, settings, began, &engine.monitor)?)
}

/// The model, and what came of saving it.
pub fn fit_and_save(
    engine: &Engine,
    store: &Store,
    durability: Durability,
    urgency: Urgency,
) -> Result<(Model, Result<Saved, StoreError>), EngineError> {
    let background = if urgency == Urgency::Background { background_threads(engine) } else { None };
    let model = background.as_ref().unwrap_or(&engine.fitting_threads).install(|| load_and_fit(engine, store))?;
    engine.monitor.status().fits += 1;
    engine.monitor.report("saving the model", 0, 0)?;
    let bytes = model.encode().map_err(StoreError::from);
    let saved = bytes.and_then(|bytes| store.save_model(&model.label, &bytes, durability));
    Ok((model, saved))
}

/// A saved model has only a sample of the users. A server that fits holds them all, and so reads the rest.
pub fn with_all_users(model: Model, engine: &Engine, store: &Store) -> Result<Model, StoreError> {
    if model.has_all_users() || model.label.users_left_out > 0 || !engine.settings.refit.enabled {
        return Ok(model);
    }
    engine.monitor.report("loading users", 0, 0)?;
    let data = store.load_as_of(model.label.position, &model.data, engine.settings.events.per_user, &engine.monitor)?;
    Ok(match data {
        Some(data) => model.with_users(data),
        None => model,
    })
}
