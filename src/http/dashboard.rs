//! The dashboard's files, built into the binary. See docs/dashboard.md.

use axum::Router;
use axum::extract::Path;
use axum::extract::rejection::PathRejection;
use axum::http::{HeaderMap, StatusCode, header};
use axum::response::{IntoResponse, Response};
use axum::routing::get;
use xxhash_rust::xxh3::xxh3_64;

use super::{App, Problem};

/// Nothing from elsewhere, nothing inline, and no string that becomes markup.
const POLICY: &str = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; \
    base-uri 'none'; form-action 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'";

const PAGE: &str = include_str!("../../web/index.html");

macro_rules! assets {
    ($($name:literal,)*) => { &[$(($name, include_str!(concat!("../../web/", $name)))),*] };
}

const ASSETS: &[(&str, &str)] = assets![
    "charts/colours.js",
    "charts/columns.js",
    "charts/density.js",
    "charts/heat-map.js",
    "charts/layout.js",
    "charts/marks.js",
    "charts/network.js",
    "charts/stems.js",
    "core/api.js",
    "core/catalogue.js",
    "core/dom.js",
    "core/format.js",
    "core/link.js",
    "core/person.js",
    "core/shape.js",
    "core/tiers.js",
    "icon.svg",
    "main.js",
    "styles/charts.css",
    "styles/controls.css",
    "styles/page.css",
    "styles/views.css",
    "views/ask.js",
    "views/data.js",
    "views/graph.js",
    "views/item.js",
    "views/leaderboard.js",
    "views/map.js",
    "views/pairwise.js",
    "views/rules.js",
    "views/try-choices.js",
    "views/try-decision.js",
    "views/try-list.js",
    "views/try-person.js",
    "views/try.js",
    "widgets/fields.js",
    "widgets/key.js",
    "widgets/panel.js",
    "widgets/search.js",
    "widgets/tier-editor.js",
    "widgets/tooltip.js",
];

/// A browser checks the tag on every visit, so a new binary's files never mix with an old one's.
fn file(name: &str, text: &'static str, request: &HeaderMap) -> Response {
    let media_type = match name.rsplit('.').next() {
        Some("html") => "text/html; charset=utf-8",
        Some("css") => "text/css; charset=utf-8",
        Some("svg") => "image/svg+xml",
        _ => "text/javascript; charset=utf-8",
    };
    let tag = format!("\"{:016x}\"", xxh3_64(text.as_bytes()));
    let known = request.get(header::IF_NONE_MATCH).and_then(|tags| tags.to_str().ok()).unwrap_or_default();
    let headers = [
        (header::CONTENT_TYPE, media_type),
        (header::CONTENT_SECURITY_POLICY, POLICY),
        (header::REFERRER_POLICY, "no-referrer"),
        (header::CACHE_CONTROL, "no-cache"),
        (header::ETAG, &tag),
    ];
    if known.contains(&tag) {
        (StatusCode::NOT_MODIFIED, headers).into_response()
    } else {
        (headers, text).into_response()
    }
}

async fn asset(path: Result<Path<String>, PathRejection>, request: HeaderMap) -> Result<Response, Problem> {
    let found = path.ok().and_then(|Path(wanted)| ASSETS.iter().find(|(name, _)| *name == wanted));
    found.map(|(name, text)| file(name, text, &request)).ok_or_else(super::no_such_route)
}

pub fn routes() -> Router<App> {
    Router::new()
        .route("/", get(async |request: HeaderMap| file("index.html", PAGE, &request)))
        .route("/assets/{*file}", get(asset))
}
