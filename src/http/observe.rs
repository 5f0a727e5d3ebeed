//! What surrounds every request: an id, metrics and a log line.

use std::hash::BuildHasher;
use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Instant;

use axum::extract::{MatchedPath, Request, State};
use axum::http::{HeaderName, HeaderValue, StatusCode, header};
use axum::middleware::Next;
use axum::response::{IntoResponse, Response};

use super::{App, Problem, media};
use crate::numeric::mix;

pub const REQUEST_ID: HeaderName = HeaderName::from_static("x-request-id");
const PROBES: [&str; 2] = ["/healthz", "/readyz"];

/// The caller's own id if it is safe to log, and otherwise a new one.
fn request_id(request: &Request) -> HeaderValue {
    static NEXT: LazyLock<AtomicU64> = LazyLock::new(|| std::hash::RandomState::new().hash_one(0).into());
    let is_safe = |id: &&HeaderValue| {
        (1..=128).contains(&id.len())
            && id.as_bytes().iter().all(|byte| byte.is_ascii_alphanumeric() || b"-_.:/+=".contains(byte))
    };
    request.headers().get(REQUEST_ID).filter(is_safe).cloned().unwrap_or_else(|| {
        let id = format!("{:016x}", mix(NEXT.fetch_add(1, Ordering::Relaxed)));
        HeaderValue::try_from(id).unwrap_or(HeaderValue::from_static("0"))
    })
}

pub async fn observe(State(app): State<App>, request: Request, next: Next) -> Response {
    let began = Instant::now();
    let id = request_id(&request);
    let method = request.method().clone();
    // The template and never the path, which can hold a user's id.
    let matched = request.extensions().get::<MatchedPath>().cloned();
    let route = matched.as_ref().map_or("unmatched", MatchedPath::as_str);
    let is_probe = PROBES.contains(&route);
    let wants_plain_text = media::wants_plain_text(&request);
    let mut response = if request.headers().get_all(header::HOST).iter().count() > 1 {
        // A proxy in front may have gone by the other one (RFC 9112, section 3.2).
        let detail = "the request has more than one Host header; send one";
        Problem::new(StatusCode::BAD_REQUEST, "malformed_request", detail).into_response()
    } else {
        next.run(request).await
    };

    let status = response.status().as_u16();
    let elapsed = began.elapsed();
    app.metrics.record(route, &method, status, elapsed);
    let request_id = id.to_str().unwrap_or_default();
    let method = method.as_str();
    let micros = elapsed.as_micros() as u64;
    match status {
        _ if is_probe => tracing::debug!(request_id, method, route, status, micros, "request"),
        500 => tracing::error!(request_id, method, route, status, micros, "request"),
        _ => tracing::info!(request_id, method, route, status, micros, "request"),
    }
    if wants_plain_text {
        media::relabel_as_plain_text(&mut response);
    }
    response.headers_mut().insert(REQUEST_ID, id);
    response.headers_mut().insert(header::X_CONTENT_TYPE_OPTIONS, HeaderValue::from_static("nosniff"));
    response
}
