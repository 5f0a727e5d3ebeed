//! Answers an analysis from the cache, or runs it on the threads that are kept for that.

use std::fmt::Debug;

use axum::response::Response;

use super::answer::Rendered;
use crate::engine::Listing;
use crate::http::access::Principal;
use crate::http::queues::Effort;
use crate::http::{App, Problem};
use crate::ranking::PreferenceSource;

/// A route's query. Its `Debug` form keys the cache.
pub trait Analysis: Debug + Send + Sync + 'static {
    fn preference(&self) -> Option<PreferenceSource>;

    fn run(&self, app: &App, listing: &Listing) -> Result<Rendered, Problem>;
}

pub async fn answer<A: Analysis>(app: App, principal: Principal, analysis: A) -> Result<Response, Problem> {
    let listing = app.listing(principal).await?.with_preference(analysis.preference())?;
    let snapshot = &listing.snapshot;
    let key =
        format!("{} {} {} {analysis:?}", snapshot.model.version, snapshot.catalogue_revision(), listing.is_public());
    if let Some(answer) = app.analyses.get(&key) {
        return Ok(answer.respond(snapshot));
    }
    let queue = app.queues.of(std::any::type_name::<A>(), Effort::Long, principal);
    let work = move || {
        // The same question may have been answered while this one waited.
        if let Some(answer) = app.analyses.get(&key) {
            return Ok(answer.respond(&listing.snapshot));
        }
        let answer = analysis.run(&app, &listing)?;
        app.analyses.insert(key, answer.clone());
        Ok(answer.respond(&listing.snapshot))
    };
    queue.compute_in_background(work).await
}
