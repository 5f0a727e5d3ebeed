//! Bodies, queries and paths, whose every mistake becomes a problem that names the field.

use std::io::Read;

use axum::body::{Body, Bytes};
use axum::extract::{FromRequest, FromRequestParts, Path, Request};
use axum::http::request::Parts;
use axum::http::{HeaderValue, StatusCode, Uri, header};
use flate2::bufread::MultiGzDecoder;
use http_body_util::BodyExt;
use hyper::body::Body as _;
use serde::Deserialize;
use serde::de::DeserializeOwned;

use super::{App, Problem};
use crate::ranking::check_id;

/// A request's body, read under a limit on its size.
pub struct Incoming {
    body: Body,
    room: usize,
    too_large: (usize, &'static str),
}

impl Incoming {
    /// `setting` is the key under `[limits]` that `most` comes from.
    pub fn new(body: Body, most: usize, setting: &'static str) -> Self {
        Self { body, room: most, too_large: (most, setting) }
    }

    pub async fn next(&mut self) -> Result<Option<Bytes>, Problem> {
        // A declared length that is too great is refused before any of it is read.
        while self.body.size_hint().lower() <= self.room as u64 {
            let Some(frame) = self.body.frame().await else { return Ok(None) };
            let frame = frame.map_err(|_| {
                Problem::new(StatusCode::BAD_REQUEST, "broken_body", "the body broke off; send it again")
            })?;
            let Ok(bytes) = frame.into_data() else { continue };
            let Some(room) = self.room.checked_sub(bytes.len()) else { break };
            self.room = room;
            return Ok(Some(bytes));
        }
        let (most, setting) = self.too_large;
        Err(too_large("the body", most, setting))
    }
}

fn too_large(what: &str, most: usize, setting: &str) -> Problem {
    let detail = format!("{what} is over the limit of {most} bytes; send less, or raise the setting limits.{setting}");
    Problem::new(StatusCode::PAYLOAD_TOO_LARGE, "body_too_large", detail)
}

/// Goes by the bytes and not by `Content-Encoding`, which clients leave out, or fill with a character set.
fn decoded(body: Bytes, encoding: Option<HeaderValue>, most: usize) -> Result<Bytes, Problem> {
    if body.starts_with(&[0x1f, 0x8b]) {
        let mut plain = Vec::new();
        MultiGzDecoder::new(&*body).take((most as u64).saturating_add(1)).read_to_end(&mut plain).map_err(|error| {
            Problem::new(StatusCode::BAD_REQUEST, "broken_body", format!("the gzipped body is damaged: {error}"))
        })?;
        return if plain.len() <= most {
            Ok(plain.into())
        } else {
            Err(too_large("once unpacked, the body", most, "body_bytes"))
        };
    }
    match encoding {
        Some(name) if name != "identity" && std::str::from_utf8(&body).is_err() => {
            let detail = format!("the body is neither plain nor gzipped JSON; send one of those instead of {name:?}");
            Err(Problem::new(StatusCode::UNSUPPORTED_MEDIA_TYPE, "unsupported_encoding", detail))
        }
        _ => Ok(body),
    }
}

/// Gives the client `server.client_seconds` to deliver.
pub async fn promptly<T>(app: &App, reading: impl Future<Output = Result<T, Problem>>) -> Result<T, Problem> {
    let slow =
        |_| Problem::new(StatusCode::REQUEST_TIMEOUT, "slow_client", "the body took too long to arrive; send it again");
    tokio::time::timeout(app.engine.settings.server.client_time, reading).await.map_err(slow)?
}

/// Unparsed, so that a handler can borrow ids from it. It may come gzipped. The content type is not looked at.
pub struct JsonBody(Bytes);

impl FromRequest<App> for JsonBody {
    type Rejection = Problem;

    async fn from_request(request: Request, app: &App) -> Result<Self, Problem> {
        refuse_parameters(request.uri(), "this route takes its fields in the JSON body, not the query")?;
        let encoding = request.headers().get(header::CONTENT_ENCODING).cloned();
        let most = app.limits().body_bytes;
        let mut incoming = Incoming::new(request.into_body(), most, "body_bytes");
        let reading = async {
            let first = incoming.next().await?.unwrap_or_default();
            let Some(second) = incoming.next().await? else { return Ok(first) };
            let mut whole = [first, second].concat();
            while let Some(more) = incoming.next().await? {
                whole.extend_from_slice(&more);
            }
            Ok(whole.into())
        };
        decoded(promptly(app, reading).await?, encoding, most).map(Self)
    }
}

impl JsonBody {
    /// An empty body is an object with no fields.
    pub fn parse<'a, T: Deserialize<'a>>(&'a self) -> Result<T, Problem> {
        let malformed = |detail: String| Problem::new(StatusCode::BAD_REQUEST, "malformed_json", detail);
        let text =
            std::str::from_utf8(&self.0).map_err(|error| malformed(format!("the body is not UTF-8: {error}")))?;
        let text = text.strip_prefix('\u{feff}').unwrap_or(text);
        let text = match text.trim_start().as_bytes().first() {
            None => "{}",
            Some(b'{') => text,
            Some(_) => {
                return Err(malformed("the body must be a JSON object, such as {\"ratings\": {\"a\": 5}}".into()));
            }
        };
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

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self, Problem> {
        parse_query(parts.uri.query().unwrap_or_default()).map(Self)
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
