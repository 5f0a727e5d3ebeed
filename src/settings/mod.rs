//! The settings. config/default.toml holds their defaults and says what each means.

mod layers;

use std::path::Path;
use std::time::Duration;

use serde::{Deserialize, Deserializer};

use crate::estimator::DeclaredScale;
use crate::estimator::adaptive::AdaptiveSettings;
use crate::ranking::EventKinds;

#[derive(Debug, thiserror::Error)]
#[error("{0}")]
pub struct SettingsError(String);

/// Has no `Debug`, so that the key and the database's password cannot reach a log by accident.
#[derive(Clone, Deserialize)]
pub struct Settings {
    pub listen: String,
    pub database: String,
    pub read_database: String,
    pub api_key: String,
    pub public_reads: bool,
    pub threads: usize,
    /// `model` has a copy, as the fit depends on it.
    pub scale: DeclaredScale,
    pub cors: Cors,
    pub privacy: Privacy,
    pub log: Log,
    pub server: Server,
    pub limits: Limits,
    pub storage: Storage,
    pub events: Events,
    pub refit: Refit,
    pub model: AdaptiveSettings,
}

#[derive(Clone, Deserialize)]
pub struct Cors {
    pub origins: Vec<String>,
}

#[derive(Clone, Deserialize)]
pub struct Privacy {
    pub min_users: u32,
    /// Set by a server that callers without the key will ask, so that their model is ready before they do.
    #[serde(skip)]
    pub expects_strangers: bool,
}

#[derive(Clone, Deserialize)]
pub struct Log {
    pub level: String,
    pub format: LogFormat,
}

#[derive(Clone, Copy, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum LogFormat {
    Auto,
    Json,
    Text,
}

#[derive(Clone, Deserialize)]
pub struct Server {
    pub in_flight: u32,
    pub queue: u32,
    pub connections: u32,
    #[serde(rename = "client_seconds", deserialize_with = "seconds")]
    pub client_time: Duration,
    #[serde(rename = "idle_seconds", deserialize_with = "seconds")]
    pub idle_time: Duration,
    #[serde(rename = "answer_seconds", deserialize_with = "seconds")]
    pub answer_time: Duration,
    #[serde(rename = "shutdown_seconds", deserialize_with = "seconds")]
    pub shutdown_time: Duration,
    #[serde(rename = "drain_seconds", deserialize_with = "seconds")]
    pub drain_time: Duration,
    pub allowed_hosts: Vec<String>,
}

#[derive(Clone, Deserialize)]
pub struct Limits {
    pub body_bytes: usize,
    pub import_bytes: usize,
    pub import_ratings: u64,
    pub person_items: usize,
    pub event_items: usize,
    pub events: usize,
    pub batch_events: usize,
    pub asked_items: usize,
    pub answer_cells: usize,
    pub list_length: usize,
    pub analysis_items: usize,
    pub tags: usize,
    pub loss_cells: usize,
    pub search_words: usize,
}

#[derive(Clone, Deserialize)]
pub struct Storage {
    #[serde(rename = "stall_seconds", deserialize_with = "seconds")]
    pub stall_time: Duration,
    #[serde(rename = "poll_seconds", deserialize_with = "seconds")]
    pub poll_time: Duration,
}

#[derive(Clone, Deserialize)]
pub struct Events {
    pub keep_days: f64,
    pub per_user: usize,
}

#[derive(Clone, Deserialize)]
pub struct Refit {
    pub enabled: bool,
    pub memory_mib: u32,
    #[serde(rename = "delay_seconds", deserialize_with = "seconds")]
    pub delay: Duration,
    pub rest_factor: f64,
}

fn seconds<'de, D: Deserializer<'de>>(deserializer: D) -> Result<Duration, D::Error> {
    let seconds = Some(f64::deserialize(deserializer)?).filter(|seconds| (0.0..=1e8).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or_else(|| serde::de::Error::custom("expected from 0 to 100000000 seconds"))
}

impl Settings {
    /// The defaults, under `file`, under the RANKWISE_* among `variables`.
    pub fn load(file: Option<&Path>, variables: impl Iterator<Item = (String, String)>) -> Result<Self, SettingsError> {
        let table = layers::merged(file, variables)?;
        let mut settings: Self = serde_path_to_error::deserialize(table)
            .map_err(|error| SettingsError(format!("the setting {}: {}", error.path(), error.inner().message())))?;
        settings.model.scale.clone_from(&settings.scale);
        settings.model.event_kinds = EventKinds::new(&settings.model.event_weights, &settings.model.undoing_events);
        settings.check().map(|()| settings)
    }

    fn check(&self) -> Result<(), SettingsError> {
        let is_origin = |origin: &String| {
            let host = origin.split_once("://").map(|(_, host)| host);
            origin == "*"
                || host.is_some_and(|host| !host.contains('/')) && origin.bytes().all(|byte| byte.is_ascii_graphic())
        };
        let checks = [
            (self.api_key.bytes().all(|byte| byte.is_ascii_graphic()), "api_key", "printable ASCII with no spaces"),
            (self.public_reads || !self.api_key.is_empty(), "api_key", "set when public_reads is false"),
            (self.threads <= 1024, "threads", "at most 1024"),
            (
                self.cors.origins.iter().all(is_origin),
                "cors.origins",
                "\"*\", or origins such as \"https://shop.example\" with no path",
            ),
            (
                self.log.level.parse::<tracing::level_filters::LevelFilter>().is_ok(),
                "log.level",
                "error, warn, info, debug or trace",
            ),
            (
                self.server.allowed_hosts.iter().all(|host| !host.is_empty() && !host.contains(['/', '*', ' '])),
                "server.allowed_hosts",
                "whole names such as \"recs.example\", with no scheme",
            ),
            (self.server.in_flight > 0, "server.in_flight", "at least 1"),
            (self.server.connections > 0, "server.connections", "at least 1"),
            (
                (0.05..=86_400.0).contains(&self.storage.stall_time.as_secs_f64()),
                "storage.stall_seconds",
                "from 0.05 to 86400",
            ),
            (
                (0.001..=3600.0).contains(&self.storage.poll_time.as_secs_f64()),
                "storage.poll_seconds",
                "from 0.001 to 3600",
            ),
            ((0.0..=1e6).contains(&self.events.keep_days), "events.keep_days", "from 0 to 1000000"),
            ((1..=1_000_000_000).contains(&self.events.per_user), "events.per_user", "from 1 to 1000000000"),
            ((0.0..=1000.0).contains(&self.refit.rest_factor), "refit.rest_factor", "from 0 to 1000"),
        ];
        let own = checks.into_iter().find(|check| !check.0).map(|(_, key, rule)| (key.to_owned(), rule));
        match own.or_else(|| self.model.out_of_range().map(|(key, rule)| (format!("model.{key}"), rule))) {
            Some((key, rule)) => Err(SettingsError(format!("the setting {key} must be {rule}"))),
            None => Ok(()),
        }
    }

    pub fn thread_count(&self) -> usize {
        if self.threads == 0 { std::thread::available_parallelism().map_or(1, usize::from) } else { self.threads }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn load(file: &str, variables: &[(&str, &str)]) -> Result<Settings, String> {
        let path = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&path, file).unwrap();
        let variables = variables.iter().map(|&(name, value)| (name.to_owned(), value.to_owned()));
        Settings::load(Some(path.path()), variables).map_err(|error| error.to_string())
    }

    #[test]
    fn later_layers_win() {
        assert_eq!(load("", &[]).unwrap().model, AdaptiveSettings::default());
        let variables = [
            ("RANKWISE_LIMITS_EVENTS", "7"),
            ("RANKWISE_API_KEY", "007"),
            ("RANKWISE_CORS__ORIGINS", "http://a, http://b"),
        ];
        let settings = load("[limits]\nevents = 5\nlist_length = 6\n[refit]\ndelay_seconds = 9", &variables).unwrap();
        assert_eq!((settings.limits.events, settings.limits.list_length, settings.refit.delay.as_secs()), (7, 6, 9));
        assert_eq!(
            (&*settings.api_key, settings.cors.origins),
            ("007", vec!["http://a".to_owned(), "http://b".to_owned()])
        );
    }

    #[test]
    fn mistakes_are_named_and_secrets_are_not() {
        for (file, variables, named) in [
            ("[limits]\nevent = 5", &[][..], "limits.event"),
            ("[limits]\nevents = -5", &[], "limits.events"),
            ("api_key = 123456", &[], "api_key"),
            ("\napi_key = \"123456", &[], "line 2"),
            ("[model]\nbandwidth = 2", &[], "model.bandwidth"),
            ("", &[("RANKWISE_APIKEY", "123456")], "RANKWISE_APIKEY"),
            ("", &[("RANKWISE_THREADS", "many")], "RANKWISE_THREADS"),
        ] {
            let error = load(file, variables).err().unwrap();
            assert!(error.contains(named) && !error.contains("123456"), "{error}");
        }
    }

    #[test]
    fn the_variables_of_a_kubernetes_service_are_not_settings() {
        let links =
            [("RANKWISE_PORT", "tcp://x"), ("RANKWISE_SERVICE_HOST", "x"), ("RANKWISE_DB_PORT_5432_TCP_ADDR", "x")];
        assert!(load("", &links).is_ok());
    }
}
