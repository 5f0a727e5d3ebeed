//! GET /kernel: the triangular kernel and its normaliser.

use axum::Json;
use axum::extract::State;
use serde::{Deserialize, Serialize};
use utoipa::{IntoParams, ToSchema};

use super::request::EstimatorName;
use crate::estimator::triangular::KernelDescription;
use crate::http::access::Principal;
use crate::http::extract::Query;
use crate::http::queues::Effort;
use crate::http::{App, Problem};

#[derive(Deserialize, IntoParams)]
#[serde(deny_unknown_fields)]
#[into_params(parameter_in = Query)]
pub struct KernelQuery {
    /// The number of items. Unless given, that of the catalogue.
    #[param(example = 3)]
    n: Option<u32>,
    /// In Kendall's tau. Unless given, the greatest distance, n(n-1)/2.
    #[param(example = 2)]
    bandwidth: Option<f64>,
    /// The paper's modified kernel, which goes below zero beyond the bandwidth.
    signed: Option<bool>,
    /// Only `triangular` has such a kernel.
    #[param(inline)]
    estimator: Option<EstimatorName>,
}

#[derive(Serialize, ToSchema)]
#[schema(example = json!({"n": 3, "bandwidth": 2.0, "signed": false, "normaliser": 2.0, "log_normaliser": 0.69,
    "weights": [0.5, 0.25, 0.0, 0.0], "weights_truncated": false, "log_counts": [0.0, 0.69, 0.69, 0.0],
    "estimator": "triangular", "model_version": "5d0c8e1f2a9b3c47"}))]
pub struct Kernel {
    n: usize,
    bandwidth: f64,
    signed: bool,
    /// C(h). Null where it overflows.
    normaliser: Option<f64>,
    log_normaliser: f64,
    /// The weight of one permutation at each distance from 0.
    weights: Vec<f64>,
    /// Whether `weights` stops before the greatest distance.
    weights_truncated: bool,
    /// The logarithm of the number of permutations at each distance. Empty if `weights_truncated`.
    log_counts: Vec<f64>,
    estimator: EstimatorName,
    model_version: String,
}

/// The triangular kernel's weights and normaliser
#[utoipa::path(get, path = "/kernel", tag = "model", params(KernelQuery), responses((status = 200, description = "The kernel", body = Kernel)))]
pub async fn kernel(
    State(app): State<App>,
    principal: Principal,
    Query(query): Query<KernelQuery>,
) -> Result<Json<Kernel>, Problem> {
    if query.estimator == Some(EstimatorName::Adaptive) {
        return Err(Problem::invalid("estimator", "only `triangular` has a kernel in Kendall's tau; leave it out"));
    }
    let engine = app.engine.clone();
    let snapshot = app.engine.snapshot()?;
    let n = query.n.map_or(snapshot.model.data.item_count(), |n| n as usize);
    let model_version = snapshot.model.version.clone();
    let effort = if engine.kernels.is_built(n) { Effort::Short } else { Effort::Long };
    let queue = app.queues.of("kernel", effort, principal);
    let described =
        queue.compute(move || Ok(engine.kernels.describe(n, query.bandwidth, query.signed.unwrap_or(false))?)).await?;
    let KernelDescription { n, bandwidth, signed, normaliser, log_normaliser, weights, weights_truncated, log_counts } =
        described;
    let estimator = EstimatorName::Triangular;
    Ok(Json(Kernel {
        n,
        bandwidth,
        signed,
        normaliser,
        log_normaliser,
        weights,
        weights_truncated,
        log_counts,
        estimator,
        model_version,
    }))
}
