//! /openapi.yaml, and its browser at /docs.

use std::sync::{Arc, LazyLock};

use axum::Router;
use axum::http::header;
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::get;
use utoipa_swagger_ui::Config;

use super::extract::PathId;
use super::spec::spec;
use super::{App, Problem};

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
