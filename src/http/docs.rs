//! The OpenAPI spec, which comes from the handlers, and its browser.

use std::sync::{Arc, LazyLock};

use axum::Router;
use axum::http::header;
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::get;
use utoipa::OpenApi;
use utoipa::openapi::security::{Http, HttpAuthScheme, SecurityScheme};
use utoipa::openapi::{Content, Ref, ResponseBuilder};
use utoipa_swagger_ui::Config;

use super::extract::PathId;
use super::problem::{MEDIA_TYPE, ProblemBody};
use super::{App, Problem};

#[derive(OpenApi)]
#[openapi(
    info(title = "rankwise"),
    components(schemas(ProblemBody)),
    tags(
        (name = "model", description = "Answers for one person, or for the population"),
        (name = "analytics", description = "What the population prefers"),
        (name = "data", description = "Stored users and items"),
        (name = "operations", description = "Probes and metrics"),
    )
)]
struct Outline;

pub fn spec() -> String {
    let mut spec = Outline::openapi().merge_from(super::documented_routes().into_openapi());
    let key = SecurityScheme::Http(Http::new(HttpAuthScheme::Bearer));
    spec.components.get_or_insert_default().add_security_scheme("key", key);
    let problems = [
        ("4XX", "The request is at fault: `code` says how, and `detail` names the field and the remedy"),
        ("503", "Not ready, overloaded, or the database is down; try again after `Retry-After` seconds"),
    ];
    let paths = spec.paths.paths.values_mut();
    for operation in paths
        .flat_map(|path| [&mut path.get, &mut path.post, &mut path.put, &mut path.patch, &mut path.delete])
        .flatten()
    {
        for (status, description) in problems {
            let content = Content::new(Some(Ref::from_schema_name("Problem")));
            let response = ResponseBuilder::new().description(description).content(MEDIA_TYPE, content).build();
            operation.responses.responses.insert(status.to_owned(), response.into());
        }
    }
    spec.to_yaml().unwrap_or_default()
}

/// Its paths are relative, so that it also works under a proxy's prefix.
const PAGE: &str = r#"<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>rankwise API</title>
<link rel="icon" href="docs/favicon-32x32.png">
<link rel="stylesheet" href="docs/swagger-ui.css">
<div id="swagger-ui"></div>
<script src="docs/swagger-ui-bundle.js"></script>
<script src="docs/swagger-ui-standalone-preset.js"></script>
<script src="docs/swagger-initializer.js"></script>
</html>
"#;

async fn swagger_ui(PathId(name): PathId) -> Result<Response, Problem> {
    let config = Arc::new(Config::new(["openapi.yaml"]).use_base_layout().validator_url("none"));
    let found = (!name.contains(['/', '\\'])).then(|| utoipa_swagger_ui::serve(&name, config).ok()).flatten().flatten();
    let file = found.ok_or_else(super::no_such_route)?;
    let encoding = file.gzpipped.then_some([(header::CONTENT_ENCODING, "gzip")]);
    Ok(([(header::CONTENT_TYPE, file.content_type)], encoding, file.bytes.into_owned()).into_response())
}

pub fn routes() -> Router<App> {
    static SPEC: LazyLock<String> = LazyLock::new(spec);
    Router::new()
        .route("/openapi.yaml", get(async || ([(header::CONTENT_TYPE, "application/yaml")], SPEC.as_str())))
        .route("/docs", get(async || Html(PAGE)))
        .route("/docs/", get(async || Redirect::to("../docs")))
        .route("/docs/{file}", get(swagger_ui))
}
