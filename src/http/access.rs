//! Who may write, export and name stored users.

use std::net::IpAddr;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, StatusCode, header};
use subtle::ConstantTimeEq;

use super::{App, Problem};
use crate::settings::Settings;

#[derive(Clone, Copy, PartialEq)]
pub enum Caller {
    Trusted,
    WithoutKey,
    /// No key is set, and the listener is not on loopback.
    Remote,
    /// No key is set, and the request comes from another site's page in a browser on this machine.
    ForeignPage,
    /// No key is set, and the request names another host, as a page's does once its name has been pointed at loopback.
    ForeignHost,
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
        // A browser always sends the host, and the origin with whatever a page asks of another site.
        let fails = |name, test: fn(&str, &Settings) -> bool| {
            headers.get_all(name).iter().any(|value| !value.to_str().is_ok_and(|text| test(text, settings)))
        };
        if !app.on_loopback {
            Self::Remote
        } else if fails(header::ORIGIN, is_own_origin) {
            Self::ForeignPage
        } else if fails(header::HOST, is_own_host) {
            Self::ForeignHost
        } else {
            Self::Trusted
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
            Self::ForeignHost => forbidden(
                "the Host header does not name this machine; set RANKWISE_API_KEY, or add it to server.allowed_hosts",
            ),
        }
    }
}

fn is_own_origin(origin: &str, settings: &Settings) -> bool {
    settings.cors.origins.iter().any(|listed| listed == origin)
        || origin.split_once("://").is_some_and(|(_, host)| is_own_host(host, settings))
}

fn is_own_host(host_and_port: &str, settings: &Settings) -> bool {
    let name = |text: &str| {
        let authority = text.parse::<Authority>().ok()?;
        Some(authority.host().trim_matches(['[', ']']).trim_end_matches('.').to_ascii_lowercase())
    };
    name(host_and_port).is_some_and(|host| {
        let mut allowed = settings.server.allowed_hosts.iter().chain([&settings.listen]);
        // RFC 6761 keeps every name under `localhost` on loopback.
        host.rsplit('.').next() == Some("localhost")
            || host.parse().is_ok_and(|ip: IpAddr| ip.to_canonical().is_loopback() || ip.is_unspecified())
            || allowed.any(|listed| name(listed).as_ref() == Some(&host))
    })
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
