//! Bodies, queries and paths, whose every mistake becomes a problem that names the field.

use axum::body::Bytes;
use axum::extract::{FromRequestParts, Path};
use axum::http::request::Parts;
use axum::http::{StatusCode, Uri};
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::{App, Problem, field_limits};
use crate::ranking::check_id;

/// The unpacked body, as admission leaves it for the handler.
#[derive(Clone)]
pub struct Received(pub Bytes);

/// Unparsed, so that a handler can borrow ids from it. The content type is not looked at.
pub struct JsonBody {
    bytes: Bytes,
    app: App,
}

impl FromRequestParts<App> for JsonBody {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        refuse_parameters(&parts.uri, "this route takes its fields in the JSON body, not the query")?;
        let Received(bytes) = parts.extensions.remove().ok_or_else(|| Problem::internal("the body was not read"))?;
        Ok(Self { bytes, app: app.clone() })
    }
}

impl JsonBody {
    /// An empty body is an object with no fields.
    pub fn parse<'a, T: Deserialize<'a>>(&'a self) -> Result<T, Problem> {
        let malformed = |detail: String| Problem::new(StatusCode::BAD_REQUEST, "malformed_json", detail);
        let text =
            std::str::from_utf8(&self.bytes).map_err(|error| malformed(format!("the body is not UTF-8: {error}")))?;
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let text = match text.trim_start().as_bytes().first() {
            None => "{}",
            Some(b'{') => text,
            Some(_) => {
                return Err(malformed("the body must be a JSON object, such as {\"ratings\": {\"a\": 5}}".into()));
            }
        };
        field_limits::check_json(text, self.app.limits())?;
        serde_json::from_str(text).map_err(|error| {
            // Tracking the path costs time, so it is done only on a second reading.
            let tracked = serde_path_to_error::deserialize::<_, T>(&mut serde_json::Deserializer::from_str(text));
            let problem = match error.to_string() {
                detail if error.is_data() => refused(detail),
                detail if detail.starts_with("number out of range") => {
                    refused(format!("expected a finite number: {detail}"))
                }
                detail => malformed(format!("the body is not valid JSON: {detail}")),
            };
            located(problem, tracked.err().as_ref().map(|error| error.path()))
        })
    }
}

fn refused(detail: String) -> Problem {
    let detail = detail
        .replace("expected f64", "expected a number")
        .replace("expected usize", "expected a whole number, 0 or more");
    Problem::unprocessable(if detail.starts_with("unknown field") { "unknown_field" } else { "invalid_field" }, detail)
}

fn located(problem: Problem, path: Option<&serde_path_to_error::Path>) -> Problem {
    let path = path.map(ToString::to_string).unwrap_or_default();
    match path.trim_end_matches(['.', '?']) {
        "" => problem,
        field => problem.at(field),
    }
}

/// The query string. A `Vec` field takes a parameter that repeats.
pub struct Query<T>(pub T);

pub fn parse_query<T: DeserializeOwned>(query: &str) -> Result<T, Problem> {
    serde_path_to_error::deserialize(serde_html_form::Deserializer::from_bytes(query.as_bytes()))
        .map_err(|error| located(refused(error.inner().to_string()), Some(error.path())))
}

impl<T: DeserializeOwned> FromRequestParts<App> for Query<T> {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let query = parts.uri.query().unwrap_or_default();
        field_limits::check_query(query, app.limits())?;
        parse_query(query).map(Self)
    }
}

fn refuse_parameters(uri: &Uri, detail: &str) -> Result<(), Problem> {
    let first = form_urlencoded::parse(uri.query().unwrap_or_default().as_bytes()).next();
    first.map_or(Ok(()), |(name, _)| Err(Problem::unprocessable("unknown_field", detail).at(&name)))
}

/// Refuses any parameter: a guess such as `dry_run` must not pass unnoticed.
pub struct NoQuery;

impl FromRequestParts<App> for NoQuery {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self, Problem> {
        refuse_parameters(&parts.uri, "this route takes no parameters; leave it out").map(|()| Self)
    }
}

/// The `{id}` of a path.
pub struct PathId(pub String);

impl FromRequestParts<App> for PathId {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        let path = Path::<String>::from_request_parts(parts, app).await;
        let Path(id) = path.map_err(|_| Problem::invalid("id", "it must be percent-encoded UTF-8"))?;
        check_id(&id).map_err(|error| Problem::invalid("id", error))?;
        Ok(Self(id))
    }
}

/// Refuses the request unless there is a database to write to.
pub struct Writable;

impl FromRequestParts<App> for Writable {
    type Rejection = Problem;

    async fn from_request_parts(_: &mut Parts, app: &App) -> Result<Self, Problem> {
        Ok(app.engine.check_writable().map(|()| Self)?)
    }
}
