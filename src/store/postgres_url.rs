//! A PostgreSQL URL, read as libpq reads it. Each parameter is honoured, refused by name, or warned about.

use std::path::Path;
use std::time::Duration;

use sqlx::ConnectOptions;
use sqlx::postgres::PgConnectOptions;

use super::error::{Result, StoreError};

const FORM: &str = "expected postgres://USER:PASSWORD@HOST:PORT/NAME, with special characters percent-encoded";
/// sqlx honours these itself.
const PASSED_ON: &str = "host hostaddr port dbname user password application_name options sslcert ssl-cert sslkey \
    ssl-key statement-cache-capacity";
/// These only tune a connection, so going without them is safe.
const TUNING: &str = "keepalives keepalives_idle keepalives_interval keepalives_count tcp_user_timeout \
    fallback_application_name client_encoding sslcompression load_balance_hosts";
/// libpq's variables that sqlx would not read, or not check, and their parameters.
const VARIABLES: [(&str, &str); 12] = [
    ("PGSSLMODE", "sslmode"),
    ("PGSSLROOTCERT", "sslrootcert"),
    ("PGCONNECT_TIMEOUT", "connect_timeout"),
    ("PGTARGETSESSIONATTRS", "target_session_attrs"),
    ("PGCHANNELBINDING", "channel_binding"),
    ("PGGSSENCMODE", "gssencmode"),
    ("PGREQUIRESSL", "requiressl"),
    ("PGREQUIREAUTH", "require_auth"),
    ("PGREQUIREPEER", "requirepeer"),
    ("PGSSLCRL", "sslcrl"),
    ("PGSSLCRLDIR", "sslcrldir"),
    ("PGSERVICE", "service"),
];
const SYSTEM_ROOTS: [&str; 3] =
    ["/etc/ssl/certs/ca-certificates.crt", "/etc/pki/tls/certs/ca-bundle.crt", "/etc/ssl/cert.pem"];

#[derive(Clone, Default)]
pub struct PostgresUrl {
    /// Tried in order.
    pub hosts: Vec<PgConnectOptions>,
    pub needs_primary: bool,
    pub connect_timeout: Option<Duration>,
    pub warnings: Vec<String>,
}

type Parameters = Vec<(String, String)>;

fn refuse<T>(cause: impl Into<String>) -> Result<T> {
    Err(StoreError::Url(cause.into()))
}

fn is_among(names: &str, name: &str) -> bool {
    names.split(' ').any(|known| known == name)
}

/// Undoes percent-encoding, and leaves a `+` as it is.
pub fn percent_decoded(text: &str) -> String {
    let escaped = text.replace('+', "%2B").replace('&', "%26").replace('=', "%3D");
    form_urlencoded::parse(escaped.as_bytes()).next().map(|pair| pair.0.into_owned()).unwrap_or_default()
}

impl PostgresUrl {
    /// `rest` is what follows `postgres:`, and `variable` reads the environment.
    pub fn parse(rest: &str, variable: impl Fn(&str) -> Option<String>) -> Result<Self> {
        let Some(rest) = rest.strip_prefix("//").filter(|rest| !rest.contains('#')) else { return refuse(FORM) };
        let (address, query) = rest.split_once('?').unwrap_or((rest, ""));
        let (authority, name) = address.split_once('/').unwrap_or((address, ""));
        let (credentials, hosts) = authority.rsplit_once('@').unwrap_or(("", authority));
        let (user, password) = credentials.split_once(':').unwrap_or((credentials, ""));

        let mut given: Parameters = form_urlencoded::parse(query.as_bytes()).into_owned().collect();
        for (name, _) in &mut given {
            match name.as_str() {
                "ssl-mode" => *name = "sslmode".into(),
                "ssl-root-cert" | "ssl-ca" => *name = "sslrootcert".into(),
                _ => {}
            }
        }
        for (name, parameter) in VARIABLES {
            if given.iter().all(|pair| pair.0 != parameter) {
                given.extend(variable(name).filter(|value| !value.is_empty()).map(|value| (parameter.into(), value)));
            }
        }
        let named = [("user", user), ("password", password)].into_iter().filter(|pair| !pair.1.is_empty());
        let mut passed: Parameters = named.map(|(name, value)| (name.into(), percent_decoded(value))).collect();
        passed.extend(tls_parameters(&given, variable)?);
        let mut url = Self::default();
        for (name, value) in given {
            if url.read_parameter(&name, &value)? {
                passed.push((name, value));
            }
        }
        let query = form_urlencoded::Serializer::new(String::new()).extend_pairs(passed).finish();
        for host in hosts.split(',') {
            let Ok(options) = format!("postgres://{host}/{name}?{query}").parse::<PgConnectOptions>() else {
                return refuse(FORM);
            };
            // PgBouncer refuses extra_float_digits, and numbers travel in binary anyway.
            url.hosts.push(options.extra_float_digits(None).disable_statement_logging());
        }
        Ok(url)
    }

    /// Returns whether the parameter is one for sqlx.
    fn read_parameter(&mut self, name: &str, value: &str) -> Result<bool> {
        match (name, value) {
            ("host" | "hostaddr" | "port", _) if value.contains(',') => {
                return refuse(format!(
                    "`{name}` takes one value; write several hosts as postgres://USER@A:5432,B:5432/NAME"
                ));
            }
            _ if is_among(PASSED_ON, name) || name.starts_with("options[") && name.ends_with(']') => return Ok(true),
            _ if is_among(TUNING, name) => self.warnings.push(format!("the database parameter `{name}` has no effect")),
            ("connect_timeout", _) => match value.parse::<u32>() {
                Ok(seconds) => self.connect_timeout = (seconds > 0).then(|| Duration::from_secs(seconds.into())),
                Err(_) => return refuse("`connect_timeout` must be a whole number of seconds"),
            },
            ("target_session_attrs", "any" | "read-write" | "primary") => self.needs_primary = value != "any",
            ("target_session_attrs", _) => {
                return refuse(
                    "`target_session_attrs` can be any, read-write or primary; name a standby in read_database",
                );
            }
            ("sslmode" | "sslrootcert", _)
            | ("channel_binding" | "gssencmode", "disable" | "prefer")
            | ("sslsni", "1")
            | ("requiressl", "0")
            | ("ssl_min_protocol_version", "TLSv1" | "TLSv1.1" | "TLSv1.2") => {}
            _ => return refuse(unsupported(name)),
        }
        Ok(false)
    }
}

fn unsupported(name: &str) -> String {
    // An unencoded `?` in a password makes the rest of it look like a parameter.
    if !name.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"_-".contains(&byte)) {
        return FORM.into();
    }
    let remedy = match name.to_lowercase().replace(['_', '-'], "").as_str() {
        "ssl" | "tls" | "sslmode" | "requiressl" => "for TLS write sslmode=verify-full",
        "channelbinding" | "gssencmode" => "leave it out, and authenticate the server with sslmode=verify-full",
        "schema" | "currentschema" | "searchpath" => "choose a schema with options=-csearch_path%3DNAME",
        _ => "docs/operations.md lists those that are",
    };
    let variable = VARIABLES.iter().find(|pair| pair.1 == name).map(|pair| format!(" (or {})", pair.0));
    format!("the parameter `{name}`{} is not supported as given; {remedy}", variable.unwrap_or_default())
}

/// As in libpq, `require` checks the certificate once an authority is named, and `system` means `verify-full`.
fn tls_parameters(given: &Parameters, variable: impl Fn(&str) -> Option<String>) -> Result<Parameters> {
    let last = |name: &str| given.iter().rfind(|pair| pair.0 == name).map(|pair| pair.1.clone());
    let mode = last("sslmode").map(|mode| mode.to_lowercase());
    let roots = last("sslrootcert");
    let (mode, roots) = match (mode.as_deref(), roots.as_deref()) {
        (Some(mode), _) if !is_among("disable allow prefer require verify-ca verify-full", mode) => {
            return refuse(
                "`sslmode` (or PGSSLMODE) must be disable, allow, prefer, require, verify-ca or verify-full",
            );
        }
        (None | Some("verify-full"), Some("system")) => {
            let bundle = SYSTEM_ROOTS.into_iter().find(|path| Path::new(path).exists()).map(str::to_owned);
            ("verify-full", variable("SSL_CERT_FILE").or(bundle))
        }
        (_, Some("system")) => return refuse("`sslrootcert=system` needs sslmode=verify-full"),
        (Some("require" | "verify-ca" | "verify-full"), Some(file))
            if !file.contains("BEGIN") && !Path::new(file).is_file() =>
        {
            return refuse("`sslrootcert` names no file");
        }
        (Some("require"), Some(_)) => ("verify-ca", roots),
        (mode, _) => (mode.unwrap_or("prefer"), roots),
    };
    // sqlx reads PGSSLROOTCERT itself, and only there takes the certificate's text in place of a path.
    let roots = roots.filter(|roots| !roots.contains("BEGIN CERTIFICATE")).map(|roots| ("sslrootcert".into(), roots));
    Ok([("sslmode".to_owned(), mode.to_owned())].into_iter().chain(roots).collect())
}
