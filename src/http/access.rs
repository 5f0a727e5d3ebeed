//! Who may write, export and name stored users.

use std::net::IpAddr;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::{HeaderMap, StatusCode, Uri, header};
use subtle::ConstantTimeEq;

use super::{App, Problem};

#[derive(Clone, Copy, PartialEq)]
pub enum Caller {
    Trusted,
    WithoutKey,
    /// No key is set, and the listener is not on loopback.
    Remote,
    /// No key is set, and the request comes from another site's page in a browser on this machine.
    ForeignPage,
}

impl Caller {
    pub fn of(headers: &HeaderMap, app: &App) -> Self {
        let settings = &app.engine.settings;
        if !settings.api_key.is_empty() {
            let credentials = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
            let offered = credentials
                .filter(|(scheme, _)| scheme.eq_ignore_ascii_case("bearer"))
                .map_or("", |(_, key)| key.trim());
            return if offered.as_bytes().ct_eq(settings.api_key.as_bytes()).into() {
                Self::Trusted
            } else {
                Self::WithoutKey
            };
        }
        let is_own = |origin: &str| is_loopback(origin) || settings.cors.origins.iter().any(|listed| listed == origin);
        match headers.get(header::ORIGIN) {
            _ if !app.on_loopback => Self::Remote,
            Some(origin) if !origin.to_str().is_ok_and(is_own) => Self::ForeignPage,
            _ => Self::Trusted,
        }
    }

    pub fn require_trust(self) -> Result<(), Problem> {
        let forbidden = |detail| Err(Problem::new(StatusCode::FORBIDDEN, "forbidden", detail));
        match self {
            Self::Trusted => Ok(()),
            Self::WithoutKey => Err(Problem::new(
                StatusCode::UNAUTHORIZED,
                "unauthorized",
                "this needs the API key; send `Authorization: Bearer KEY`",
            )),
            Self::Remote => {
                forbidden("writes, exports and stored users need a key on this listener; set RANKWISE_API_KEY")
            }
            Self::ForeignPage => {
                forbidden("another site's page cannot do this; set RANKWISE_API_KEY, or name the site in cors.origins")
            }
        }
    }
}

fn is_loopback(origin: &str) -> bool {
    let is_local = |host: &str| {
        host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback())
    };
    origin.parse::<Uri>().is_ok_and(|uri| uri.host().is_some_and(is_local))
}

impl FromRequestParts<App> for Caller {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        Ok(Self::of(&parts.headers, app))
    }
}

/// Refuses the request unless its caller is trusted.
pub struct Trusted;

impl FromRequestParts<App> for Trusted {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        Caller::of(&parts.headers, app).require_trust().map(|()| Self)
    }
}

/// As `Trusted`, and also unless there is a database to write to.
pub struct Writer;

impl FromRequestParts<App> for Writer {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, app: &App) -> Result<Self, Problem> {
        Trusted::from_request_parts(parts, app).await?;
        Ok(app.engine.check_writable().map(|()| Self)?)
    }
}
