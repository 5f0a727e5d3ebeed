//! The flags that every command with settings shares.

use std::io::Write;
use std::path::PathBuf;

use super::Failure;
use crate::settings::Settings;
use crate::store::{Access, Location, Store, StoreError};

#[derive(clap::Args)]
pub struct ConfigArgs {
    /// A TOML file of settings, laid over the defaults
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
}

impl ConfigArgs {
    pub fn settings(&self) -> Result<Settings, Failure> {
        let text = |text: std::ffi::OsString| text.to_string_lossy().into_owned();
        Ok(Settings::load(self.config.as_deref(), std::env::vars_os().map(|(name, value)| (text(name), text(value))))?)
    }
}

#[derive(clap::Args)]
pub struct DatabaseArgs {
    /// sqlite://PATH or postgres://… [default: sqlite://rankwise.db]
    #[arg(long, value_name = "URL")]
    database: Option<String>,
    #[command(flatten)]
    config: ConfigArgs,
}

impl DatabaseArgs {
    pub fn settings(&self) -> Result<Settings, Failure> {
        let settings = self.config.settings()?;
        Ok(Settings { database: self.database.clone().unwrap_or(settings.database), ..settings })
    }
}

fn warn(warnings: &[String]) {
    for warning in warnings {
        if tracing::dispatcher::has_been_set() {
            tracing::warn!("{warning}");
        } else {
            writeln!(std::io::stderr(), "warning: {warning}").ok();
        }
    }
}

/// The database that the settings name. It blocks.
pub fn open_store(settings: &Settings, access: Access) -> Result<Store, StoreError> {
    let locate = |url: &str| Location::parse(url).inspect(|location| warn(location.warnings()));
    let standby = Some(&settings.read_database).filter(|url| !url.is_empty()).map(|url| locate(url)).transpose()?;
    let store = Store::open(locate(&settings.database)?, access, settings.storage.stall_time)?;
    let store = store.with_event_kinds(&settings.model.event_kinds);
    warn(&store.warnings()?);
    standby.into_iter().try_fold(store, Store::with_standby)
}

/// Opens the database for one job, and closes it cleanly whatever comes of the job.
pub fn with_store<T>(
    settings: &Settings,
    access: Access,
    job: impl FnOnce(&Store) -> Result<T, Failure>,
) -> Result<T, Failure> {
    let store = open_store(settings, access)?;
    let outcome = job(&store);
    store.close();
    outcome
}
