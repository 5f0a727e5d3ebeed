//! `If-None-Match: *`, which makes a PUT create and never replace.

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{StatusCode, header};

use super::{App, Problem};

/// Whether the header is `*`. Nothing here has an entity tag, so no other value can match.
pub struct CreateOnly(pub bool);

impl FromRequestParts<App> for CreateOnly {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self, Problem> {
        Ok(Self(parts.headers.get_all(header::IF_NONE_MATCH).iter().any(|tag| tag.as_bytes().trim_ascii() == b"*")))
    }
}

/// `kind` is `user` or `item`.
pub fn already_exists(kind: &str, id: &str) -> Problem {
    let detail = format!("the {kind} {id:?} exists and was left as it is; leave out If-None-Match to replace it");
    Problem::new(StatusCode::PRECONDITION_FAILED, "already_exists", detail)
}
