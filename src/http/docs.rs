//! /openapi.yaml, and its browser at /docs.

use std::collections::HashMap;
use std::io::{Cursor, Read};
use std::sync::LazyLock;

use axum::Router;
use axum::http::header;
use axum::response::{Html, IntoResponse, Redirect, Response};
use axum::routing::get;
use utoipa_swagger_ui_vendored::SWAGGER_UI_VENDORED;
use zip::ZipArchive;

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

const INITIALIZER: &str = r##"window.onload = () => {
  const presets = [SwaggerUIBundle.presets.apis, SwaggerUIStandalonePreset];
  const url = new URL("openapi.yaml", location.href).href;
  const options = { url, dom_id: "#swagger-ui", deepLinking: true, validatorUrl: "none" };
  window.ui = SwaggerUIBundle({ ...options, layout: "BaseLayout", presets });
};
"##;

/// Swagger UI's built files by name. They are unpacked when the first is asked for.
fn unpack() -> Option<HashMap<String, Vec<u8>>> {
    let mut archive = ZipArchive::new(Cursor::new(SWAGGER_UI_VENDORED)).ok()?;
    let mut files = HashMap::new();
    for at in 0..archive.len() {
        let mut file = archive.by_index(at).ok()?;
        let path = String::from_utf8_lossy(file.name_raw()).into_owned();
        if let [_, "dist", name] = path.split('/').collect::<Vec<_>>()[..] {
            file.read_to_end(files.entry(name.to_owned()).or_default()).ok()?;
        }
    }
    files.insert("swagger-initializer.js".into(), INITIALIZER.into());
    Some(files)
}

async fn swagger_ui(PathId(name): PathId) -> Result<Response, Problem> {
    static FILES: LazyLock<HashMap<String, Vec<u8>>> = LazyLock::new(|| unpack().unwrap_or_default());
    let media_type = match name.rsplit('.').next() {
        Some("js") => "text/javascript",
        Some("css") => "text/css",
        Some("png") => "image/png",
        Some("html") => "text/html",
        _ => return Err(super::no_such_route()),
    };
    let file = FILES.get(&name).ok_or_else(super::no_such_route)?;
    Ok(([(header::CONTENT_TYPE, media_type)], file.as_slice()).into_response())
}

pub fn routes() -> Router<App> {
    static SPEC: LazyLock<String> = LazyLock::new(spec);
    Router::new()
        .route("/openapi.yaml", get(async || ([(header::CONTENT_TYPE, "application/yaml")], SPEC.as_str())))
        .route("/docs", get(async || Html(PAGE)))
        .route("/docs/", get(async || Redirect::to("../docs")))
        .route("/docs/{file}", get(swagger_ui))
}
