//! The HTTP interface, one file a resource.

mod access;
mod admission;
mod analytics;
mod app;
mod body;
mod bulk;
mod connection;
mod dashboard;
mod docs;
mod draining;
mod events;
mod extract;
mod field_limits;
mod items;
mod mapped;
mod media;
mod metrics;
mod model;
mod observe;
mod precondition;
mod probes;
mod problem;
mod process;
mod queues;
mod request_metrics;
mod schemas;
mod search;
mod server;
mod spec;
mod stats;
mod target;
mod unread;
mod user_events;
mod users;

use std::sync::Arc;
use std::time::Duration;

pub use analytics::Sheet;
use axum::Router;
use axum::extract::State;
use axum::http::{HeaderMap, Method, StatusCode, header};
use axum::response::IntoResponse;
pub use draining::Draining;
pub use server::serve;
use tower_http::catch_panic::CatchPanicLayer;
use tower_http::cors::{AllowOrigin, CorsLayer};
use utoipa_axum::router::OpenApiRouter;
use utoipa_axum::routes;

use self::access::{Principal, Scope};
use self::app::App;
use self::problem::Problem;
use crate::engine::Engine;

/// One registration gives a route and its part of the spec.
fn documented_routes() -> OpenApiRouter<App> {
    model::routes()
        .merge(analytics::routes())
        .routes(routes!(stats::stats))
        .routes(routes!(events::post_events))
        .routes(routes!(users::list_users))
        .routes(routes!(users::get_user, users::put_user, users::patch_user, users::delete_user))
        .routes(routes!(user_events::delete_events))
        .routes(routes!(user_events::merge_user))
        .routes(routes!(items::search_items))
        .routes(routes!(items::get_item, items::put_item, items::patch_item, items::delete_item))
        .routes(routes!(bulk::import))
        .routes(routes!(bulk::export))
        .routes(routes!(bulk::refit))
        .routes(routes!(probes::healthz))
        .routes(routes!(probes::readyz))
        .routes(routes!(metrics::metrics))
}

fn no_such_route() -> Problem {
    Problem::new(
        StatusCode::NOT_FOUND,
        "not_found",
        "there is no such route; /docs lists them, and a `/` in an id is written %2F",
    )
}

fn cors(origins: &[String]) -> CorsLayer {
    let any = origins.iter().any(|origin| origin == "*");
    CorsLayer::new()
        .allow_origin(if any {
            AllowOrigin::any()
        } else {
            AllowOrigin::list(origins.iter().flat_map(|origin| origin.parse()))
        })
        .allow_methods([Method::GET, Method::POST, Method::PUT, Method::PATCH, Method::DELETE])
        .allow_headers([
            header::AUTHORIZATION,
            header::CONTENT_ENCODING,
            header::CONTENT_TYPE,
            header::IF_MATCH,
            header::IF_NONE_MATCH,
            observe::REQUEST_ID,
        ])
        .expose_headers([header::RETRY_AFTER, observe::REQUEST_ID, analytics::MODEL_VERSION])
        .max_age(Duration::from_secs(3600))
}

fn router(engine: Arc<Engine>, on_loopback: bool, draining: Draining) -> Router {
    let cors = cors(&engine.settings.cors.origins);
    let app = App::new(engine, on_loopback, draining);
    let unknown_route = async |State(app): State<App>, headers: HeaderMap| {
        Principal::of(&headers, &app).require(Scope::PublicReads).err().unwrap_or_else(no_such_route)
    };
    let wrong_method = async |method: Method| {
        let detail = format!("this route does not take {method}; the Allow header lists what it does");
        Problem::new(StatusCode::METHOD_NOT_ALLOWED, "method_not_allowed", detail)
    };
    // CORS is outermost, so that a preflight needs no key and a browser can read every error.
    let layers = tower::ServiceBuilder::new()
        .layer(cors)
        .layer(axum::middleware::from_fn_with_state(app.clone(), observe::observe))
        .layer(CatchPanicLayer::custom(|_| Problem::panicked().into_response()));
    let (routes, spec) = documented_routes().split_for_parts();
    media::csv_routes(&spec, routes.clone().with_state(app.clone()))
        .merge(routes)
        .merge(docs::routes())
        .merge(dashboard::routes())
        .route_layer(axum::middleware::from_fn_with_state(app.clone(), admission::admit))
        .fallback(unknown_route)
        .method_not_allowed_fallback(wrong_method)
        .layer(layers)
        .with_state(app)
}
