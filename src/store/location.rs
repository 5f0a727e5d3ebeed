//! Where a database URL points.

use std::path::{Path, PathBuf};

use super::driver::{PostgresUrl, percent_decoded};
use super::error::{Result, StoreError};

pub enum Location {
    Sqlite(SqliteFile),
    Postgres(PostgresUrl),
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct SqliteFile {
    pub path: PathBuf,
    pub must_exist: bool,
    pub read_only: bool,
    pub immutable: bool,
    pub warnings: Vec<String>,
}

impl Location {
    pub fn parse(url: &str) -> Result<Self> {
        match url.split_once(':') {
            Some(("sqlite", rest)) => SqliteFile::parse(rest.strip_prefix("//").unwrap_or(rest)).map(Self::Sqlite),
            Some(("postgres" | "postgresql", rest)) => {
                PostgresUrl::parse(rest, |name| std::env::var(name).ok()).map(Self::Postgres)
            }
            _ => Err(StoreError::Url("it must start with sqlite:// or postgres://".into())),
        }
    }

    pub fn sqlite(path: PathBuf) -> Self {
        Self::Sqlite(SqliteFile { path, ..SqliteFile::default() })
    }

    /// About the parts of the URL that do not have their usual effect.
    pub fn warnings(&self) -> &[String] {
        match self {
            Self::Sqlite(file) => &file.warnings,
            Self::Postgres(url) => &url.warnings,
        }
    }
}

impl SqliteFile {
    fn parse(text: &str) -> Result<Self> {
        let (path, query) = text.split_once('?').unwrap_or((text, ""));
        let mut file = Self { path: percent_decoded(path).into(), ..Self::default() };
        // Release 0.1 took the whole text for the name, and its data must still be found.
        if file.path != Path::new(text) && Path::new(text).is_file() {
            file.warnings.push(format!("a file is named {text:?}, so that is the database, and not {:?}", file.path));
            return Ok(Self { path: text.into(), ..file });
        }
        let no_file = || Err(StoreError::Url("SQLite needs a file, as in sqlite://rankwise.db".into()));
        if matches!(path, "" | ":memory:") {
            return no_file();
        }
        for (name, value) in form_urlencoded::parse(query.as_bytes()) {
            match (&*name, &*value) {
                ("mode", "rwc") | ("cache", "private") | ("immutable", "0" | "false") => {}
                ("mode", "rw") => file.must_exist = true,
                ("mode", "ro") => file.read_only = true,
                ("mode", "memory") => return no_file(),
                ("immutable", "1" | "true") => (file.read_only, file.immutable) = (true, true),
                ("cache", "shared") => file.warnings.push("the database parameter `cache` has no effect".into()),
                _ => {
                    return Err(StoreError::Url(format!(
                        "the parameter `{name}` is not supported as given; SQLite takes mode=rwc, rw or ro and \
                         immutable=1, and a `?` in a file's name is written %3F"
                    )));
                }
            }
        }
        Ok(file)
    }

    /// The size of its write-ahead log.
    pub fn log_bytes(&self) -> u64 {
        std::fs::metadata(self.beside("-wal")).map_or(0, |log| log.len())
    }

    /// A file in the same folder, whose name is the database's and `suffix`.
    pub fn beside(&self, suffix: &str) -> PathBuf {
        let mut name = self.path.clone().into_os_string();
        name.push(suffix);
        name.into()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sqlite_url_has_its_usual_meaning_unless_a_file_has_that_very_name() {
        let folder = tempfile::tempdir().unwrap();
        let file = |name: &str| match Location::parse(&format!("sqlite://{}/{name}", folder.path().display())) {
            Ok(Location::Sqlite(file)) => {
                Ok((file.path.file_name().unwrap().to_str().unwrap().to_owned(), file.warnings.len()))
            }
            other => Err(other.err().unwrap().to_string()),
        };
        assert_eq!(file("a.db?mode=rwc"), Ok(("a.db".into(), 0)));
        assert_eq!(file("a%20b+c&100%.db"), Ok(("a b+c&100%.db".into(), 0)));
        assert!(file("a.db?journal=off").unwrap_err().contains("`journal`"));
        std::fs::write(folder.path().join("a.db?mode=rwc"), "").unwrap();
        assert_eq!(file("a.db?mode=rwc"), Ok(("a.db?mode=rwc".into(), 1)));
    }
}
