//! The health probes, which never wait for the model, the database or a queue.

use axum::Json;
use axum::extract::State;
use serde::Serialize;
use utoipa::ToSchema;

use super::{App, Problem};

#[derive(Serialize, ToSchema)]
pub struct Health {
    #[schema(example = "ok")]
    status: &'static str,
}

/// Whether the process is alive
#[utoipa::path(get, path = "/healthz", tag = "operations", responses((status = 200, description = "It is", body = Health)))]
pub async fn healthz() -> Json<Health> {
    Json(Health { status: "ok" })
}

/// Whether a model is warm
///
/// Until then the answer is 503, and its detail says how far the fit is. It is 503 again after SIGTERM.
#[utoipa::path(get, path = "/readyz", tag = "operations", responses((status = 200, description = "It is", body = Health)))]
pub async fn readyz(State(app): State<App>) -> Result<Json<Health>, Problem> {
    app.draining.check()?;
    app.engine.snapshot()?;
    Ok(Json(Health { status: "ready" }))
}
