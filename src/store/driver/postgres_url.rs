//! A PostgreSQL URL, read as libpq reads it. Each parameter is honoured, refused by name, or warned about.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use tokio_postgres::Config;
use tokio_postgres::config::SslMode;

use super::password_file::find_password;
use super::tls::{TlsMode, TlsOptions};
use crate::store::error::{Result, StoreError};

const FORM: &str = "expected postgres://USER:PASSWORD@HOST:PORT/NAME, with special characters percent-encoded";
/// Any value of these is honoured.
const HONOURED: &str =
    "host hostaddr port dbname user password application_name options sslmode sslrootcert sslcert sslkey";
/// These only tune a connection, so going without them is safe.
const TUNING: &str = "keepalives keepalives_idle keepalives_interval keepalives_count tcp_user_timeout \
    fallback_application_name client_encoding sslcompression load_balance_hosts";
/// libpq's variables, and the parameters that they stand in for.
const VARIABLES: [(&str, &str); 22] = [
    ("PGHOST", "host"),
    ("PGHOSTADDR", "hostaddr"),
    ("PGPORT", "port"),
    ("PGDATABASE", "dbname"),
    ("PGUSER", "user"),
    ("PGPASSWORD", "password"),
    ("PGAPPNAME", "application_name"),
    ("PGOPTIONS", "options"),
    ("PGSSLCERT", "sslcert"),
    ("PGSSLKEY", "sslkey"),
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
const SOCKET_FOLDERS: [&str; 3] = ["/var/run/postgresql", "/private/tmp", "/tmp"];
const DEFAULT_PORT: u16 = 5432;
const DEFAULT_MAX_PREPARED: usize = 100;

#[derive(Clone, Default)]
pub struct PostgresUrl {
    /// Tried in order.
    pub hosts: Vec<Host>,
    pub tls: TlsOptions,
    pub needs_primary: bool,
    pub connect_timeout: Option<Duration>,
    pub max_prepared: usize,
    pub warnings: Vec<String>,
}

#[derive(Clone)]
pub struct Host {
    /// Or the folder of a socket.
    pub name: String,
    /// Connected to in place of the name.
    pub address: Option<IpAddr>,
    pub port: u16,
    /// What is sent at the start.
    pub config: Config,
}

/// Of those with one name, the last counts.
struct Parameters(Vec<(String, String)>);

impl Parameters {
    fn get(&self, name: &str) -> Option<&str> {
        self.0.iter().rfind(|pair| pair.0 == name).map(|pair| pair.1.as_str())
    }

    fn add_query(&mut self, query: &str) {
        for pair in query.split('&').filter(|pair| !pair.is_empty()) {
            let (name, value) = pair.split_once('=').unwrap_or((pair, ""));
            let name = match percent_decoded(name).as_str() {
                "ssl-mode" => "sslmode".to_owned(),
                "ssl-root-cert" | "ssl-ca" => "sslrootcert".to_owned(),
                "ssl-cert" => "sslcert".to_owned(),
                "ssl-key" => "sslkey".to_owned(),
                name => name.to_owned(),
            };
            // URL libraries write the spaces between options as `+`, and libpq has no other use for one there.
            let value =
                if name == "options" { percent_decoded(&value.replace('+', " ")) } else { percent_decoded(value) };
            self.0.push((name, value));
        }
    }

    /// All of `options` and of `options[NAME]`, as the server takes them.
    fn server_options(&self) -> String {
        let mut options = Vec::new();
        for (name, value) in &self.0 {
            if name == "options" {
                options.push(value.clone());
            } else if let Some(setting) = named_option(name) {
                options.push(format!("-c {}", format!("{setting}={value}").replace('\\', "\\\\").replace(' ', "\\ ")));
            }
        }
        options.join(" ")
    }
}

fn named_option(name: &str) -> Option<&str> {
    name.strip_prefix("options[")?.strip_suffix(']')
}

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

        let mut given = Parameters(Vec::new());
        for (parameter, value) in [("user", user), ("password", password), ("dbname", name)] {
            if !value.is_empty() {
                given.0.push((parameter.into(), percent_decoded(value)));
            }
        }
        given.add_query(query);
        let mut fallbacks = Parameters(Vec::new());
        for (name, parameter) in VARIABLES {
            if let Some(value) = variable(name).filter(|value| !value.is_empty()) {
                fallbacks.0.push((parameter.into(), value));
            }
        }
        for (parameter, value) in &fallbacks.0 {
            // A host or a port in the address comes between the parameters and the variables.
            if parameter == "options" || !is_among("host port", parameter) && given.get(parameter).is_none() {
                given.0.insert(0, (parameter.clone(), value.clone()));
            }
        }
        let mut url = Self { max_prepared: DEFAULT_MAX_PREPARED, ..Self::default() };
        for (name, value) in &given.0 {
            url.read_parameter(name, value)?;
        }
        url.tls = tls_options(&given, &variable)?;
        let home = variable("HOME").map(PathBuf::from).or_else(std::env::home_dir);
        let password_files = [variable("PGPASSFILE").map(PathBuf::from), home.map(|home| home.join(".pgpass"))];
        for address in hosts.split(',') {
            let mut host = Host::new(address, &given, &fallbacks)?;
            for file in password_files.iter().flatten() {
                host.look_for_password(file, &mut url.warnings);
            }
            url.hosts.push(host);
        }
        url.warnings.dedup();
        Ok(url)
    }

    fn read_parameter(&mut self, name: &str, value: &str) -> Result<()> {
        match (name, value) {
            ("host" | "hostaddr" | "port", _) if value.contains(',') => {
                return refuse(format!(
                    "`{name}` takes one value; write several hosts as postgres://USER@A:5432,B:5432/NAME"
                ));
            }
            _ if is_among(HONOURED, name) || named_option(name).is_some() => {}
            ("statement-cache-capacity", _) => match value.parse() {
                Ok(count) => self.max_prepared = count,
                Err(_) => return refuse("`statement-cache-capacity` must be a whole number"),
            },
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
            ("channel_binding" | "gssencmode", "disable" | "prefer")
            | ("sslsni", "1")
            | ("requiressl", "0")
            | ("ssl_min_protocol_version", "TLSv1" | "TLSv1.1" | "TLSv1.2") => {}
            _ => return refuse(unsupported(name)),
        }
        Ok(())
    }
}

impl Host {
    /// `address` is `HOST:PORT`, of which either may be missing.
    fn new(address: &str, given: &Parameters, fallbacks: &Parameters) -> Result<Self> {
        let (name, port) = match address.strip_prefix('[').and_then(|rest| rest.split_once(']')) {
            Some((name, port)) => (name, port.strip_prefix(':').unwrap_or(port)),
            None => address.split_once(':').unwrap_or((address, "")),
        };
        let choose = |parameter, own: &str| {
            let own = if own.is_empty() { None } else { Some(percent_decoded(own)) };
            given.get(parameter).map(str::to_owned).or(own).or(fallbacks.get(parameter).map(str::to_owned))
        };
        let Ok(port) = choose("port", port).map_or(Ok(DEFAULT_PORT), |port| port.parse()) else { return refuse(FORM) };
        let Ok(address) = given.get("hostaddr").map(str::parse).transpose() else {
            return refuse("`hostaddr` must be an IP address");
        };
        let name = choose("host", name).unwrap_or_else(|| default_host(port));

        let mut config = Config::new();
        // The stream that the driver gets is secured already.
        config.ssl_mode(SslMode::Disable);
        config.user(given.get("user").map_or_else(|| whoami::username().unwrap_or_default(), str::to_owned));
        if let Some(password) = given.get("password") {
            config.password(password);
        }
        if let Some(database) = given.get("dbname") {
            config.dbname(database);
        }
        if let Some(application) = given.get("application_name") {
            config.application_name(application);
        }
        let options = given.server_options();
        if !options.is_empty() {
            config.options(options);
        }
        Ok(Self { name, address, port, config })
    }

    fn look_for_password(&mut self, file: &Path, warnings: &mut Vec<String>) {
        if self.config.get_password().is_some() {
            return;
        }
        let user = self.config.get_user().unwrap_or_default();
        let database = self.config.get_dbname().unwrap_or(user);
        let port = self.port.to_string();
        let mut password = find_password(file, [&self.name, &port, database, user], warnings);
        if password.is_none() && self.name.starts_with('/') {
            password = find_password(file, ["localhost", &port, database, user], warnings);
        }
        if let Some(password) = password {
            self.config.password(password);
        }
    }
}

fn default_host(port: u16) -> String {
    let has_socket = |folder: &&str| Path::new(folder).join(format!(".s.PGSQL.{port}")).exists();
    SOCKET_FOLDERS.into_iter().find(has_socket).unwrap_or("localhost").to_owned()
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
fn tls_options(given: &Parameters, variable: impl Fn(&str) -> Option<String>) -> Result<TlsOptions> {
    let owned = |name| given.get(name).map(str::to_owned);
    let mut roots = owned("sslrootcert");
    let is_system = roots.as_deref() == Some("system");
    let mode = match given.get("sslmode").map(str::to_lowercase).as_deref() {
        None if is_system => TlsMode::VerifyFull,
        Some("disable" | "allow") => TlsMode::Disable,
        None | Some("prefer") => TlsMode::Prefer,
        Some("require") if roots.is_none() => TlsMode::Require,
        Some("require" | "verify-ca") => TlsMode::VerifyCa,
        Some("verify-full") => TlsMode::VerifyFull,
        Some(_) => {
            return refuse(
                "`sslmode` (or PGSSLMODE) must be disable, allow, prefer, require, verify-ca or verify-full",
            );
        }
    };
    let is_missing = |file: &str| !file.contains("BEGIN") && !Path::new(file).is_file();
    if is_system {
        if mode != TlsMode::VerifyFull {
            return refuse("`sslrootcert=system` needs sslmode=verify-full");
        }
        let bundle = SYSTEM_ROOTS.into_iter().find(|path| Path::new(path).exists()).map(str::to_owned);
        roots = variable("SSL_CERT_FILE").or(bundle);
    } else if mode >= TlsMode::VerifyCa && roots.as_deref().is_some_and(is_missing) {
        return refuse("`sslrootcert` names no file");
    }
    Ok(TlsOptions { mode, roots, certificate: owned("sslcert"), key: owned("sslkey") })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(rest: &str, variables: &[(&str, &str)]) -> Result<PostgresUrl, String> {
        let variable = |name: &str| variables.iter().find(|pair| pair.0 == name).map(|pair| pair.1.to_owned());
        PostgresUrl::parse(rest, variable).map_err(|error| error.to_string())
    }

    #[test]
    fn a_parameter_that_cannot_be_honoured_is_refused_by_name() {
        for (query, named) in [
            ("ssl=true", "`ssl` is not supported as given; for TLS write sslmode=verify-full"),
            ("sslMode=verify-full", "`sslMode`"),
            ("sslmode=on", "verify-full"),
            ("channel_binding=require", "`channel_binding`"),
            ("schema=rw", "options=-csearch_path%3DNAME"),
            ("target_session_attrs=standby", "read_database"),
            ("host=a,b", "A:5432,B:5432"),
            ("sslrootcert=system&sslmode=require", "needs sslmode=verify-full"),
            ("sslmode=require&sslrootcert=/no/such/file", "names no file"),
            ("sslcrl=x", "`sslcrl`"),
            ("secret@host/db", "percent-encoded"),
        ] {
            let error = parse(&format!("//u:secret@h/db?{query}"), &[]).err().unwrap();
            assert!(error.contains(named) && !error.contains("secret"), "{query}: {error}");
        }
        assert!(parse("//h/db", &[("PGCHANNELBINDING", "require")]).err().unwrap().contains("PGCHANNELBINDING"));
        assert!(parse("//h/db", &[("PGSSLMODE", "verify_full")]).err().unwrap().contains("PGSSLMODE"));
    }

    #[test]
    fn libpqs_forms_are_honoured() {
        let query = "target_session_attrs=read-write&connect_timeout=3&keepalives=1";
        let url = parse(&format!("//a+b%40c:p@one:1,[::1]:2/db?{query}"), &[]).unwrap();
        let hosts: Vec<_> = url.hosts.iter().map(|host| (host.name.as_str(), host.port)).collect();
        assert_eq!(hosts, [("one", 1), ("::1", 2)]);
        assert_eq!([url.hosts[1].config.get_user(), url.hosts[1].config.get_dbname()], [Some("a+b@c"), Some("db")]);
        assert!(url.needs_primary && url.connect_timeout.unwrap().as_secs() == 3);
        assert!(url.warnings[0].contains("`keepalives`"));
        for rest in ["//user@/db?host=/socket", "//user@%2Fsocket/db"] {
            assert_eq!(parse(rest, &[]).unwrap().hosts[0].name, "/socket");
        }
        let config =
            parse("//h/db?password=a+b&options=-c+a%3D1&options[b]=x%20y", &[]).unwrap().hosts.remove(0).config;
        assert_eq!((config.get_password(), config.get_options()), (Some(&b"a+b"[..]), Some(r"-c a=1 -c b=x\ y")));
    }

    #[test]
    fn a_variable_counts_where_the_url_is_silent() {
        let variables = [("PGHOST", "far"), ("PGPORT", "7"), ("PGUSER", "env"), ("PGPASSWORD", "word")];
        let found = |rest| {
            let host = parse(rest, &variables).unwrap().hosts.remove(0);
            let password = String::from_utf8_lossy(host.config.get_password().unwrap());
            format!("{}:{password}@{}:{}", host.config.get_user().unwrap(), host.name, host.port)
        };
        assert_eq!(found("//"), "env:word@far:7");
        assert_eq!(found("//u:p@near/db"), "u:p@near:7");
        assert_eq!(found("//u@near:8/db?port=9&user=v"), "v:word@near:9");
    }

    #[test]
    fn a_missing_password_is_found_in_the_password_file() {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, "# h:*:*:*:no\nh:1:*:*:other port\nh:*:db:u:a\\:b\n*:*:*:*:any\n").unwrap();
        let password = |rest| {
            let url = parse(rest, &[("PGPASSFILE", file.path().to_str().unwrap())]).unwrap();
            String::from_utf8_lossy(url.hosts[0].config.get_password().unwrap()).into_owned()
        };
        assert_eq!(["//u@h/db", "//v@h/db", "//u:own@h/db"].map(password), ["a:b", "any", "own"]);
    }

    #[test]
    fn naming_an_authority_has_the_certificate_checked() {
        let authority = tempfile::NamedTempFile::new().unwrap();
        let path = authority.path().to_str().unwrap();
        let mode = |query: &str, variables| parse(&format!("//h/db?{query}"), variables).unwrap().tls.mode;
        assert_eq!(mode("sslmode=require", &[]), TlsMode::Require);
        assert_eq!(mode(&format!("sslmode=require&sslrootcert={path}"), &[]), TlsMode::VerifyCa);
        assert_eq!(mode("sslrootcert=system", &[]), TlsMode::VerifyFull);
        let variables = [("PGSSLROOTCERT", path)];
        assert_eq!(mode("sslmode=require", &variables), TlsMode::VerifyCa);
    }
}
