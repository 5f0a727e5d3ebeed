//! GET /metrics, for Prometheus.

use std::sync::atomic::AtomicU64;
use std::time::Duration;

use axum::extract::State;
use axum::http::{Method, header};
use axum::response::IntoResponse;
use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::{ConstCounter, Counter};
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::ConstGauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

use super::{App, Problem};

#[derive(Clone, Debug, Hash, PartialEq, Eq, EncodeLabelSet)]
struct RouteLabels {
    route: String,
    method: &'static str,
}

#[derive(Clone, Debug, Hash, PartialEq, Eq, EncodeLabelSet)]
struct AnswerLabels {
    route: String,
    method: &'static str,
    status: u16,
}

pub struct Metrics {
    requests: Family<AnswerLabels, Counter<u64, AtomicU64>>,
    latency: Family<RouteLabels, Histogram, fn() -> Histogram>,
}

impl Metrics {
    pub fn new() -> Self {
        Self {
            requests: Family::default(),
            latency: Family::new_with_constructor(|| Histogram::new(exponential_buckets(1e-4, 2.0, 19))),
        }
    }

    pub fn record(&self, route: &str, method: &Method, status: u16, elapsed: Duration) {
        // A client can invent methods, and each would become a series.
        let known =
            ["POST", "GET", "PUT", "PATCH", "DELETE", "HEAD", "OPTIONS"].into_iter().find(|name| method == name);
        let labels = RouteLabels { route: route.to_owned(), method: known.unwrap_or("other") };
        self.latency.get_or_create(&labels).observe(elapsed.as_secs_f64());
        self.requests.get_or_create(&AnswerLabels { route: labels.route, method: labels.method, status }).inc();
    }
}

/// Metrics for Prometheus
#[utoipa::path(get, path = "/metrics", tag = "operations",
    responses((status = 200, description = "In the OpenMetrics text format", content_type = "application/openmetrics-text", body = String)))]
pub async fn metrics(State(app): State<App>) -> Result<impl IntoResponse, Problem> {
    let (mut registry, status) = (Registry::with_prefix("rankwise"), app.engine.monitor.status().clone());
    registry.register("http_requests", "Requests answered, by route template", app.metrics.requests.clone());
    registry.register("http_request_duration_seconds", "Time to the head of the answer", app.metrics.latency.clone());
    registry.register("fits", "Models fitted by this process", ConstCounter::new(status.fits));
    registry.register("refit_failures", "Refits that failed", ConstCounter::new(status.failed_fits));
    let snapshot = app.engine.snapshot().ok();
    let mut gauge = |name: &str, help: &str, value: f64| registry.register(name, help, ConstGauge::new(value));
    gauge("ready", "Whether there is a model", snapshot.is_some().into());
    gauge("database_up", "Whether the last poll of the database worked", (!status.database_down).into());
    if let Some(snapshot) = snapshot {
        let model = &snapshot.model;
        gauge("model_age_seconds", "Time since the model was fitted", model.age_seconds());
        gauge("model_fit_seconds", "Time that its fit took", model.label.fit_seconds);
        gauge("pending_writes", "Writes that the model has not been fitted to", snapshot.pending_writes() as f64);
        gauge("users", "Users in the model", model.data.user_count() as f64);
        gauge("items", "Items in the model", model.data.item_count() as f64);
        gauge("ratings", "Ratings in the model", model.data.rating_count() as f64);
    }
    let mut text = String::new();
    prometheus_client::encoding::text::encode(&mut text, &registry).map_err(Problem::internal)?;
    Ok(([(header::CONTENT_TYPE, "application/openmetrics-text; version=1.0.0; charset=utf-8")], text))
}
