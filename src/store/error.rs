use std::io;

/// No message holds the database's URL, which can have a password in it.
#[derive(Clone, Debug, thiserror::Error)]
pub enum StoreError {
    #[error("the database URL is not valid: {0}")]
    Url(String),
    #[error("the database was written by a newer rankwise (format {0}) and has been left as it is; upgrade this one")]
    Newer(i64),
    #[error("there is no database {0}; name it with --database")]
    Absent(String),
    #[error("the database's disk is full, and nothing was changed; free some space")]
    Full,
    #[error("the database is unavailable: {0}")]
    Unavailable(String),
    #[error("a record in the database cannot be read: {0}")]
    Damaged(String),
    #[error("the database's encoding cannot hold this text ({0}); use a database with the encoding UTF8")]
    Unencodable(String),
    #[error("refit.memory_mib leaves no room for a user; a fit to the catalogue and one user needs about {0} MiB")]
    OverBudget(u64),
    #[error("too many requests are waiting for the database")]
    Busy,
    #[error("the work was cancelled")]
    Cancelled,
}

impl StoreError {
    pub(super) fn no_connection() -> Self {
        Self::Unavailable("no connection came free in time".into())
    }

    pub fn stalled(limit: std::time::Duration) -> Self {
        Self::Unavailable(format!("it made no progress for {:.1} s", limit.as_secs_f64()))
    }
}

impl From<crate::progress::Cancelled> for StoreError {
    fn from(_: crate::progress::Cancelled) -> Self {
        Self::Cancelled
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

pub type Result<T, E = StoreError> = std::result::Result<T, E>;
