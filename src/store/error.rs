use std::io;

use sqlx::migrate::MigrateError;

/// No message holds the database's URL, which can have a password in it.
#[derive(Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the database URL is not valid: {0}")]
    Url(&'static str),
    #[error("the database was written by a newer rankwise (format {0}) and has been left as it is; upgrade this one")]
    Newer(i64),
    #[error("the database's disk is full, and nothing was changed; free some space")]
    Full,
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
    #[error("a record in the database cannot be read: {0}")]
    Damaged(String),
    #[error(transparent)]
    Cancelled(#[from] crate::progress::Cancelled),
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        match error {
            // SQLITE_FULL, and PostgreSQL's disk_full.
            sqlx::Error::Database(error) if matches!(error.code().as_deref(), Some("13" | "53100")) => Self::Full,
            sqlx::Error::Database(error) => Self::Unavailable(error.message().to_owned()),
            sqlx::Error::PoolTimedOut => Self::Unavailable("no connection could be had in time".into()),
            error => Self::Unavailable(error.to_string()),
        }
    }
}

impl From<MigrateError> for StoreError {
    fn from(error: MigrateError) -> Self {
        match error {
            MigrateError::VersionMissing(version) => Self::Newer(version),
            MigrateError::Execute(error) => error.into(),
            error => Self::Unavailable(format!("{error}; is it a database of another program?")),
        }
    }
}

impl From<io::Error> for StoreError {
    fn from(error: io::Error) -> Self {
        if error.kind() == io::ErrorKind::StorageFull { Self::Full } else { Self::Unavailable(error.to_string()) }
    }
}

impl From<serde_json::Error> for StoreError {
    fn from(error: serde_json::Error) -> Self {
        // The parser's own words could quote someone's preference.
        Self::Damaged(format!("its JSON is wrong at character {}", error.column()))
    }
}
