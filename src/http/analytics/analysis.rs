//! Answers an analysis from the cache, or runs it on the threads that are kept for that.

use std::fmt::Debug;

use axum::response::Response;

use super::answer::Rendered;
use crate::engine::Snapshot;
use crate::http::{App, Problem};

/// A route's query. Its `Debug` form keys the cache.
pub trait Analysis: Debug + Send + Sync + 'static {
    fn run(&self, app: &App, snapshot: &Snapshot) -> Result<Rendered, Problem>;
}

pub async fn answer(app: App, analysis: impl Analysis) -> Result<Response, Problem> {
    let snapshot = app.engine.snapshot()?;
    let key = format!("{} {} {analysis:?}", snapshot.model.version, snapshot.catalogue_revision());
    if let Some(answer) = app.analyses.get(&key) {
        return Ok(answer.respond(&snapshot));
    }
    let shared = app.clone();
    let work = move || {
        let cache = &shared.analyses;
        // The same question may have been answered while this one waited.
        if let Some(answer) = cache.get(&key) {
            return Ok(answer.respond(&snapshot));
        }
        let threads = cache.threads(shared.engine.settings.thread_count())?;
        let answer = threads.install(|| analysis.run(&shared, &snapshot))?;
        cache.insert(key, answer.clone());
        Ok(answer.respond(&snapshot))
    };
    app.queues.long.compute(work).await
}
