//! GET /stats: the size and shape of the data, and the state of the model.

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;

use super::access::Principal;
use super::extract::NoQuery;
use super::queues::Effort;
use super::{App, Problem, schemas};
use crate::engine::{Engine, Model, Snapshot};
use crate::ranking::{Person, PreferenceSource, Score};

#[derive(Serialize, ToSchema)]
pub struct Stats {
    users: usize,
    items: usize,
    ratings: usize,
    /// Fitted ratings whose score is not a level, and that count for the nearest one.
    stray_ratings: u64,
    events: usize,
    comparisons: usize,
    /// What a request's `preference` can choose.
    #[schema(value_type = Vec<schemas::PreferenceSource>)]
    preferences: Vec<PreferenceSource>,
    /// What a request goes by unless it chooses. Null if the data lacks it.
    #[schema(required, value_type = Option<schemas::PreferenceSource>)]
    preference: Option<PreferenceSource>,
    /// Of the data that the model was fitted to.
    histograms: Histograms,
    model: ModelState,
    model_version: String,
    /// Whether a file is served, so that writes are refused.
    read_only: bool,
}

#[derive(Serialize, ToSchema)]
struct Histograms {
    /// How many items have so many ratings. The bins double in width.
    ratings_per_item: Vec<Bin>,
    ratings_per_user: Vec<Bin>,
    /// A bin for each of the levels of /predict. Empty if there are only rankings.
    ratings_per_score: Vec<Bin>,
    /// How many items so many users have rated, compared or interacted with.
    users_per_item: Vec<Bin>,
    events_per_user: Vec<Bin>,
}

/// Both ends are included.
#[derive(Serialize, ToSchema)]
struct Bin {
    #[schema(value_type = f64)]
    from: Score,
    #[schema(value_type = f64)]
    to: Score,
    count: u64,
}

#[derive(Serialize, ToSchema)]
struct ModelState {
    age_seconds: f64,
    fit_seconds: f64,
    /// The setting `model.neighbours`, which has no effect: a list visits no stored user.
    neighbours: usize,
    /// Writes that wait for the next refit.
    pending_writes: i64,
    /// The stage of the refit that is under way.
    refitting: Option<String>,
    refit_failures: u64,
    /// Why the latest refit failed, until one succeeds. Without the key, it says only that it did.
    last_refit_error: Option<String>,
    /// How long the pending writes have waited.
    stale_seconds: f64,
    /// Models that could not be saved for other replicas and the next start.
    save_failures: u64,
    /// Users that `refit.memory_mib` had no room for in the fit.
    users_left_out: u64,
    /// False if stored users are read from the database for each request.
    users_in_memory: bool,
    /// How many of the latest events the live layer holds.
    live_events: usize,
    /// About how many events it has skipped since the last model, as this replica fell too far behind.
    live_events_skipped: i64,
    /// Whether the database answers and takes writes.
    database_up: bool,
    database_read_only: bool,
    /// Why the latest poll failed, until one succeeds. Without the key, it says only that it did.
    database_error: Option<String>,
    /// How often it has gone back in time, as after a failover.
    database_rewinds: u64,
}

fn doubling_bins(sizes: impl Iterator<Item = usize>) -> Vec<Bin> {
    let mut counts = Vec::new();
    for size in sizes {
        let bin = (usize::BITS - size.leading_zeros()) as usize;
        counts.resize(counts.len().max(bin + 1), 0);
        counts[bin] += 1;
    }
    let bin = |(bin, count): (usize, u64)| Bin {
        from: Score((1u64 << bin >> 1) as f64),
        to: Score(((1u64 << bin) - 1) as f64),
        count,
    };
    counts.into_iter().enumerate().skip_while(|&(_, count)| count == 0).map(bin).collect()
}

fn score_bins(model: &Model) -> Vec<Bin> {
    let levels = model.levels_for(PreferenceSource::Stated, &Person::default());
    let histogram: Vec<_> = model.data.scale().histogram().collect();
    let mut counts = vec![0; levels.len()];
    histogram.iter().for_each(|&(score, count)| counts[levels.position_of(score)] += count);
    let bin =
        |(scores, count): (&[f64], u64)| Bin { from: Score(scores[0]), to: Score(scores[scores.len() - 1]), count };
    let real = model.adaptive.scale().scores().chunk_by(|&a, &b| levels.position_of(a) == levels.position_of(b));
    real.zip(counts).map(bin).collect()
}

fn gather(engine: &Engine, snapshot: &Snapshot, principal: Principal) -> Stats {
    let model = &snapshot.model;
    let totals = snapshot.totals();
    let status = engine.monitor.status().clone();
    let database_up = status.is_database_up();
    // The database's own words can name hosts, roles and paths.
    let shown = |error: String| if principal.is_trusted() { error } else { "send the API key to see why".to_owned() };
    let mut preferences = vec![PreferenceSource::Stated, PreferenceSource::Behaviour];
    preferences.retain(|&source| model.adaptive.orderings_by(source).is_ok());
    Stats {
        preference: model.adaptive.orderings().ok().map(|_| model.adaptive.default_preference()),
        preferences,
        users: totals.users.max(0) as usize,
        items: snapshot.item_count(),
        ratings: totals.ratings.max(0) as usize,
        stray_ratings: model.adaptive.stray_ratings(),
        events: totals.events.max(0) as usize,
        comparisons: totals.comparisons.max(0) as usize,
        histograms: Histograms {
            ratings_per_item: doubling_bins(model.data.item_counts().iter().map(|&count| count as usize)),
            ratings_per_user: doubling_bins(model.data.rows().map(|row| row.items.len())),
            ratings_per_score: score_bins(model),
            users_per_item: doubling_bins(model.adaptive.picks().counts().iter().map(|&count| count as usize)),
            events_per_user: doubling_bins(
                (0..model.data.user_count() as u32).map(|user| model.data.events(user).len()),
            ),
        },
        model: ModelState {
            age_seconds: model.age_seconds(),
            fit_seconds: model.label.fit_seconds,
            neighbours: engine.settings.model.neighbours,
            pending_writes: snapshot.pending_writes(),
            refitting: status.activity,
            refit_failures: status.failed_fits,
            last_refit_error: status.last_error.map(shown),
            stale_seconds: snapshot.stale_seconds(),
            save_failures: status.failed_saves,
            users_left_out: model.label.users_left_out,
            users_in_memory: snapshot.holds_users(),
            live_events: model.adaptive.picks().live().event_count(),
            live_events_skipped: snapshot.skipped_events(),
            database_up,
            database_read_only: status.read_only,
            database_error: status.database_error.map(|error| shown(error.to_string())),
            database_rewinds: status.rewinds,
        },
        model_version: model.version.clone(),
        read_only: engine.store().is_none(),
    }
}

/// Counts, histograms and the model's age
#[utoipa::path(get, path = "/stats", tag = "analytics", responses((status = 200, description = "The counts include the latest writes", body = Stats)))]
pub async fn stats(State(app): State<App>, principal: Principal, _: NoQuery) -> Result<Json<Stats>, Problem> {
    let engine = app.engine.clone();
    let snapshot = app.engine.snapshot()?;
    app.queues
        .of("stats", Effort::Short, principal)
        .compute(move || Ok(Json(gather(&engine, &snapshot, principal))))
        .await
}
