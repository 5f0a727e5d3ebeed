//! Counts and times the requests, by route.

use std::sync::atomic::AtomicU64;
use std::time::Duration;

use axum::http::Method;
use prometheus_client::encoding::EncodeLabelSet;
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;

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

pub struct RequestMetrics {
    requests: Family<AnswerLabels, Counter<u64, AtomicU64>>,
    latency: Family<RouteLabels, Histogram, fn() -> Histogram>,
}

impl RequestMetrics {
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

    pub fn register(&self, registry: &mut Registry) {
        registry.register("http_requests", "Requests answered, by route template", self.requests.clone());
        registry.register("http_request_duration_seconds", "Time to the head of the answer", self.latency.clone());
    }
}
