//! GET /metrics, for Prometheus.

use axum::extract::State;
use axum::http::header;
use axum::response::IntoResponse;
use prometheus_client::metrics::counter::ConstCounter;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::registry::Registry;

use super::{App, Problem};

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "operations",
    responses((status = 200, description = "In the OpenMetrics text format", content_type = "application/openmetrics-text", body = String)))]
pub async fn metrics(State(app): State<App>) -> Result<impl IntoResponse, Problem> {
    let mut registry = Registry::with_prefix("rankwise");
    let status = app.engine.monitor.status().clone();
    app.metrics.register(&mut registry);
    for (name, help, count) in [
        ("fits", "Models fitted by this process", status.fits),
        ("refit_failures", "Refits that failed", status.failed_fits),
        ("model_save_failures", "Models that could not be saved", status.failed_saves),
        ("leases_lost", "Fits during which the lease was lost", status.lost_leases),
        ("database_errors", "Polls, commits and look-ups that failed", status.database_errors),
        ("database_rewinds", "Times that the database went back in time", status.rewinds),
        ("primary_lookups", "Users read from the database for a request", status.primary_lookups),
        ("read_database_lookups", "Users read from the read replica instead", status.standby_lookups),
    ] {
        registry.register(name, help, ConstCounter::new(count));
    }
    let snapshot = app.engine.snapshot().ok();
    let mut gauge = |name: &str, help: &str, value: f64| registry.register(name, help, ConstGauge::new(value));
    gauge("ready", "Whether there is a model", snapshot.is_some().into());
    gauge("database_up", "Whether the database answers and takes writes", status.is_database_up().into());
    gauge("database_read_only", "Whether the database refuses writes, as a standby does", status.read_only.into());
    if !app.engine.settings.read_database.is_empty() {
        gauge("read_database_up", "Whether the read replica answered last time", (!status.is_standby_down).into());
    }
    if let Some(snapshot) = snapshot {
        let model = &snapshot.model;
        gauge("model_age_seconds", "Time since the model was fitted", model.age_seconds());
        gauge("model_fit_seconds", "Time that its fit took", model.label.fit_seconds);
        gauge("pending_writes", "Writes that the model has not been fitted to", snapshot.pending_writes() as f64);
        gauge("model_stale_seconds", "How long those writes have waited", snapshot.stale_seconds());
        gauge("users", "Users in the model", model.label.size.users as f64);
        gauge(
            "users_left_out",
            "Users that the fit's memory budget had no room for",
            model.label.users_left_out as f64,
        );
        gauge("items", "Items in the model", model.data.item_count() as f64);
        gauge("ratings", "Ratings in the model", model.label.size.ratings as f64);
        gauge("events", "Events in the model", model.label.size.events as f64);
        gauge("comparisons", "Comparisons in the model", model.label.size.comparisons as f64);
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).map_err(Problem::internal)?;
    Ok(([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
}
