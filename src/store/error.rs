use std::io;

use sqlx::migrate::MigrateError;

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
    #[error("refit.memory_mib leaves no room for a user; the catalogue alone needs about {0} MiB")]
    OverBudget(u64),
    #[error("the work was cancelled")]
    Cancelled,
}

impl StoreError {
    pub(super) fn stalled(limit: std::time::Duration) -> Self {
        Self::Unavailable(format!("it made no progress for {:.1} s", limit.as_secs_f64()))
    }
}

/// What to do about the certificates that libpq takes and rustls does not.
fn with_remedy(cause: String) -> String {
    let remedy = if cause.contains("UnsupportedCertVersion") {
        "the server's certificate is X.509 version 1; issue it again with a subjectAltName, which makes it version 3, \
         or connect without TLS by sslmode=disable"
    } else if cause.contains("CaUsedAsEndEntity") {
        "the server's certificate is marked as an authority; issue it again with `-addext basicConstraints=CA:FALSE \
         -addext subjectAltName=DNS:HOST`, or encrypt without checking it by sslmode=require and no sslrootcert"
    } else if cause.contains("UnknownIssuer") || cause.contains("BadSignature") {
        "no trusted authority signed the server's certificate; name the one that did with sslrootcert=FILE"
    } else if cause.contains("not valid for name") || cause.contains("NotValidForName") {
        "the certificate needs the host in its subjectAltName, as its common name is not read"
    } else {
        return cause;
    };
    format!("{cause}: {remedy}")
}

impl From<crate::progress::Cancelled> for StoreError {
    fn from(_: crate::progress::Cancelled) -> Self {
        Self::Cancelled
    }
}

impl From<sqlx::Error> for StoreError {
    fn from(error: sqlx::Error) -> Self {
        match error {
            // SQLITE_FULL, and PostgreSQL's disk_full.
            sqlx::Error::Database(error) if matches!(error.code().as_deref(), Some("13" | "53100")) => Self::Full,
            sqlx::Error::Database(error) => Self::Unavailable(error.message().to_owned()),
            error => Self::Unavailable(with_remedy(error.to_string())),
        }
    }
}

impl From<MigrateError> for StoreError {
    fn from(error: MigrateError) -> Self {
        match error {
            MigrateError::VersionMissing(version) => Self::Newer(version),
            MigrateError::Execute(error) | MigrateError::ExecuteMigration(error, _) => error.into(),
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

pub type Result<T, E = StoreError> = std::result::Result<T, E>;
