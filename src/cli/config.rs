//! The flags that every command with settings shares.

use std::path::PathBuf;

use super::Failure;
use crate::settings::Settings;
use crate::store::{Location, Store};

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

    pub fn location(&self) -> Result<Location, Failure> {
        Ok(Location::parse(&self.settings()?.database)?)
    }
}

/// Opens the database for one job, and closes it cleanly whatever comes of the job.
pub fn with_store(location: Location, job: impl AsyncFnOnce(&Store) -> Result<(), Failure>) -> Result<(), Failure> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()?.block_on(async {
        let store = Store::open(location).await?;
        let outcome = job(&store).await;
        store.close().await;
        outcome
    })
}
