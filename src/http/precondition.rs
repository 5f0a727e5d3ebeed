//! `If-Match` and `If-None-Match`. No record has an entity tag, so only `*` can match: it says that the record exists.

use axum::extract::{FromRequestParts, Request};
use axum::http::request::Parts;
use axum::http::{HeaderMap, HeaderName, Method, StatusCode, header};

use super::{App, Problem};

fn has_star(headers: &HeaderMap, name: HeaderName) -> bool {
    headers.get_all(name).iter().any(|tag| tag.as_bytes().trim_ascii() == b"*")
}

fn failed(detail: impl ToString) -> Problem {
    Problem::new(StatusCode::PRECONDITION_FAILED, "precondition_failed", detail)
}

/// Refuses the conditions under which a request could never go ahead.
pub fn check(request: &Request) -> Result<(), Problem> {
    let headers = request.headers();
    if headers.contains_key(header::IF_MATCH) && !has_star(headers, header::IF_MATCH) {
        return Err(failed(
            "nothing here has an entity tag, so If-Match cannot hold and nothing was done; leave it out",
        ));
    }
    if matches!(*request.method(), Method::PATCH | Method::DELETE) && has_star(headers, header::IF_NONE_MATCH) {
        return Err(failed("If-None-Match: * rules out a record that exists, so nothing was done; leave it out"));
    }
    Ok(())
}

/// What a PUT may do.
pub struct PutConditions {
    pub must_exist: bool,
    pub create_only: bool,
}

impl FromRequestParts<App> for PutConditions {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self, Problem> {
        let must_exist = has_star(&parts.headers, header::IF_MATCH);
        Ok(Self { must_exist, create_only: has_star(&parts.headers, header::IF_NONE_MATCH) })
    }
}

/// `kind` is `user` or `item`.
pub fn does_not_exist(kind: &str, id: &str) -> Problem {
    failed(format!("there is no {kind} {id:?}, and none was created; leave out If-Match to create it"))
}

/// `kind` is `user` or `item`.
pub fn already_exists(kind: &str, id: &str) -> Problem {
    let detail = format!("the {kind} {id:?} exists and was left as it is; leave out If-None-Match to replace it");
    Problem::new(StatusCode::PRECONDITION_FAILED, "already_exists", detail)
}
