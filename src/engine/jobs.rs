//! The long steps of a refit. Each blocks its thread.

use std::time::Instant;

use tokio::runtime::Handle;

use super::error::EngineError;
use super::live::Engine;
use super::model::Model;
use crate::progress::Progress;
use crate::store::{Budget, Durability, LoadPlan, Saved, Store, StoreError};

/// The model, and what came of saving it.
pub fn fit_and_save(
    engine: &Engine,
    store: &Store,
    runtime: &Handle,
    durability: Durability,
) -> Result<(Model, Result<Saved, StoreError>), EngineError> {
    let settings = &engine.settings;
    let began = Instant::now();
    let budget = (settings.refit.memory_mib > 0).then(|| Budget { bytes: u64::from(settings.refit.memory_mib) << 20 });
    engine.monitor.report("loading users", 0, 0)?;
    let loaded = runtime
        .block_on(store.load(LoadPlan { events_per_user: settings.events.per_user, budget }, &engine.monitor))?;
    if loaded.users_left_out > 0 {
        let kept = loaded.data.user_count();
        let left_out = loaded.users_left_out;
        tracing::warn!(kept, left_out, "refit.memory_mib has room for only the most recently active users");
    }
    let model = engine.fitting_threads.install(|| Model::fit(loaded, settings, began, &engine.monitor))?;
    engine.monitor.status().fits += 1;
    engine.monitor.report("saving the model", 0, 0)?;
    let bytes = model.encode().map_err(StoreError::from);
    let saved = bytes.and_then(|bytes| runtime.block_on(store.save_model(&model.label, &bytes, durability)));
    Ok((model, saved))
}

/// A saved model has only a sample of the users. A server that fits holds them all, and so reads the rest.
pub fn with_all_users(model: Model, engine: &Engine, store: &Store, runtime: &Handle) -> Result<Model, StoreError> {
    if model.has_all_users() || model.label.users_left_out > 0 || !engine.settings.refit.enabled {
        return Ok(model);
    }
    engine.monitor.report("loading users", 0, 0)?;
    let load = store.load_as_of(model.label.position, &model.data, engine.settings.events.per_user, &engine.monitor);
    Ok(match runtime.block_on(load)? {
        Some(data) => model.with_users(data),
        None => model,
    })
}
