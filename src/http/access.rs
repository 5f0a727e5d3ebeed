//! Who a request is from, and which routes that opens. A route that is not listed here needs the key.

use std::net::IpAddr;

use axum::extract::FromRequestParts;
use axum::http::request::Parts;
use axum::http::uri::Authority;
use axum::http::{HeaderMap, Method, StatusCode, header};
use subtle::ConstantTimeEq;

use super::{App, Problem};
use crate::settings::Settings;

/// Each scope includes those before it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Scope {
    /// The probes and the static pages, which hold no data.
    Pages,
    /// Inline preferences and aggregates, under `privacy.min_users`.
    PublicReads,
    Everything,
}

const PAGES: &[&str] =
    &["/", "/assets/{*file}", "/docs", "/docs/", "/docs/{file}", "/openapi.yaml", "/healthz", "/readyz"];

const PUBLIC_READS: &[(Method, &str)] = &[
    (Method::POST, "/recommend"),
    (Method::POST, "/predict"),
    (Method::POST, "/augment"),
    (Method::POST, "/probability"),
    (Method::GET, "/probability"),
    (Method::GET, "/kernel"),
    (Method::GET, "/items"),
    (Method::GET, "/items/{id}"),
    (Method::GET, "/items/{id}/similar"),
    (Method::GET, "/pairwise"),
    (Method::GET, "/leaderboard"),
    (Method::GET, "/rules"),
    (Method::GET, "/graph"),
    (Method::GET, "/map"),
    (Method::GET, "/stats"),
    (Method::GET, "/metrics"),
];

impl Scope {
    /// What an operation needs. `route` is a template, such as `/items/{id}`.
    pub fn of(method: &Method, route: &str) -> Self {
        let method = if method == Method::HEAD { &Method::GET } else { method };
        let route = route.strip_suffix(".csv").unwrap_or(route);
        if PUBLIC_READS.iter().any(|listed| listed.0 == method && listed.1 == route) {
            Self::PublicReads
        } else if method == Method::GET && PAGES.contains(&route) {
            Self::Pages
        } else {
            Self::Everything
        }
    }
}

/// Why a caller is not trusted with everything.
#[derive(Clone, Copy)]
enum Distrust {
    WithoutKey,
    /// No key is set, and the listener is not on loopback.
    Remote,
    /// No key is set, and the request comes from another site's page in a browser on this machine.
    ForeignPage,
    /// No key is set, and the request names another host, as a page's does once its name has been pointed at loopback.
    ForeignHost,
}

impl Distrust {
    fn of(headers: &HeaderMap, app: &App) -> Option<Self> {
        let settings = &app.engine.settings;
        if !settings.api_key.is_empty() {
            let credentials = headers.get(header::AUTHORIZATION).and_then(|value| value.to_str().ok()?.split_once(' '));
            let offered = match credentials {
                Some((scheme, key)) if scheme.eq_ignore_ascii_case("bearer") => key.trim(),
                _ => "",
            };
            let has_key: bool = offered.as_bytes().ct_eq(settings.api_key.as_bytes()).into();
            return if has_key { None } else { Some(Self::WithoutKey) };
        }
        // A browser always sends the host, and the origin with whatever a page asks of another site.
        let fails = |name, test: fn(&str, &Settings) -> bool| {
            headers.get_all(name).iter().any(|value| !value.to_str().is_ok_and(|text| test(text, settings)))
        };
        if !app.on_loopback {
            Some(Self::Remote)
        } else if fails(header::ORIGIN, is_own_origin) {
            Some(Self::ForeignPage)
        } else if fails(header::HOST, is_own_host) {
            Some(Self::ForeignHost)
        } else {
            None
        }
    }

    fn problem(self) -> Problem {
        let forbidden = |detail| Problem::new(StatusCode::FORBIDDEN, "forbidden", detail);
        match self {
            Self::WithoutKey => Problem::new(
                StatusCode::UNAUTHORIZED,
                "unauthorized",
                "this needs the API key; send `Authorization: Bearer KEY`",
            ),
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

/// The caller of one request.
#[derive(Clone, Copy)]
pub struct Principal {
    pub scope: Scope,
    distrust: Option<Distrust>,
}

impl Principal {
    pub fn of(headers: &HeaderMap, app: &App) -> Self {
        let distrust = Distrust::of(headers, app);
        let scope = match distrust {
            None => Scope::Everything,
            Some(_) if app.engine.settings.public_reads => Scope::PublicReads,
            Some(_) => Scope::Pages,
        };
        Self { scope, distrust }
    }

    pub fn is_trusted(self) -> bool {
        self.scope == Scope::Everything
    }

    /// A handler calls this only for a field that needs more than its route does.
    pub fn require(self, scope: Scope) -> Result<(), Problem> {
        match self.distrust {
            Some(distrust) if self.scope < scope => Err(distrust.problem()),
            _ => Ok(()),
        }
    }
}

impl FromRequestParts<App> for Principal {
    type Rejection = Problem;

    async fn from_request_parts(parts: &mut Parts, _: &App) -> Result<Self, Problem> {
        parts.extensions.get().copied().ok_or_else(|| Problem::internal("the request was not admitted"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_operation_that_is_not_listed_needs_the_key() {
        for (method, route) in
            [(Method::GET, "/new"), (Method::GET, "/new.csv"), (Method::PUT, "/stats"), (Method::POST, "/")]
        {
            assert!(Scope::of(&method, route) == Scope::Everything, "{method} {route}");
        }
    }
}
