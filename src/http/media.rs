//! Other ways to ask for an answer that is not JSON.
//!
//! A generated client reads each operation in one way, and knows only the common media types. So every route that can
//! answer in CSV has a twin at `PATH.csv`, and text of a rarer type is also offered as `text/plain`.

use axum::Router;
use axum::extract::Request;
use axum::http::{HeaderValue, StatusCode, header};
use axum::response::Response;
use axum::routing::get;
use tower::ServiceExt;
use utoipa::openapi::path::Operation;
use utoipa::openapi::{Content, OpenApi, RefOr};
use utoipa::{PartialSchema, openapi};

use super::access::Principal;
use super::{App, Problem};

const CSV: &str = "text/csv";
const RARE_TEXT: [&str; 2] = ["application/x-ndjson", "application/openmetrics-text"];

fn success(operation: &mut Operation) -> Option<&mut openapi::Response> {
    match operation.responses.responses.get_mut("200")? {
        RefOr::T(response) => Some(response),
        RefOr::Ref(_) => None,
    }
}

/// The operation at `PATH.csv`, if `operation` can answer in CSV.
fn csv_twin(operation: &Operation) -> Option<Operation> {
    let mut twin = operation.clone();
    let content = &mut success(&mut twin).filter(|response| response.content.contains_key(CSV))?.content;
    content.retain(|media_type, _| media_type == CSV);
    twin.parameters.as_mut()?.retain(|parameter| !matches!(parameter, RefOr::T(own) if own.name == "format"));
    twin.operation_id = twin.operation_id.map(|id| id + "_csv");
    twin.summary = twin.summary.map(|summary| summary + ", as CSV");
    Some(twin)
}

/// Adds the twins and `text/plain` to the spec.
pub fn document(spec: &mut OpenApi) {
    let mut twins = Vec::new();
    for (path, operation) in spec.paths.paths.iter_mut().filter_map(|(path, item)| Some((path, item.get.as_mut()?))) {
        if let Some(twin) = csv_twin(operation) {
            twins.push((format!("{path}.csv"), twin));
            // Described by `content`, `format` is left out of Python clients, which would read the CSV as JSON.
            for parameter in operation.parameters.iter_mut().flatten() {
                if let RefOr::T(format) = parameter
                    && format.name == "format"
                {
                    format.content.insert("text/plain".to_owned(), Content::new(format.schema.take()).into());
                    format.description = Some(format!("`csv` answers as `{path}.csv` does."));
                }
            }
        }
        let Some(content) = success(operation).map(|response| &mut response.content) else { continue };
        if let Some(rare) = RARE_TEXT.into_iter().find(|&media_type| content.contains_key(media_type)) {
            let text = || Content::new(Some(String::schema())).into();
            content.extend([(rare.to_owned(), text()), ("text/plain".to_owned(), text())]);
        }
    }
    for (path, twin) in twins {
        spec.paths.add_path_operation(path, vec![openapi::HttpMethod::Get], twin);
    }
}

/// The twins of the routes that `spec` describes and `routes` serves.
pub fn csv_routes(spec: &OpenApi, routes: Router) -> Router<App> {
    let forward = async move |principal: Principal, request: Request| {
        let (mut head, body) = request.into_parts();
        let path = head.uri.path().strip_suffix(".csv").unwrap_or_default();
        head.uri = format!("{path}?format=csv&{}", head.uri.query().unwrap_or_default()).parse().map_err(|_| {
            Problem::new(StatusCode::URI_TOO_LONG, "limit_exceeded", "the URL is too long; ask for less")
        })?;
        // They hold the path's parameters, which routing it again would double.
        head.extensions.clear();
        head.extensions.insert(principal);
        Ok::<_, Problem>(routes.oneshot(Request::from_parts(head, body)).await)
    };
    let with_csv = spec.paths.paths.iter().filter(|(_, item)| item.get.as_ref().and_then(csv_twin).is_some());
    with_csv.fold(Router::new(), |twins, (path, _)| twins.route(&format!("{path}.csv"), get(forward.clone())))
}

pub fn wants_plain_text(request: &Request) -> bool {
    request.headers().get(header::ACCEPT).is_some_and(|accepted| accepted == "text/plain")
}

pub fn relabel_as_plain_text(response: &mut Response) {
    if let Some(media_type) = response.headers_mut().get_mut(header::CONTENT_TYPE)
        && RARE_TEXT.iter().any(|rare| media_type.as_bytes().starts_with(rare.as_bytes()))
    {
        *media_type = HeaderValue::from_static("text/plain; charset=utf-8");
    }
}
