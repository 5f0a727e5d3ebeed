//! Durable users and items on SQLite or PostgreSQL. All the SQL is in this folder.

mod bulk;
mod connect;
mod error;
mod model_cache;
#[cfg(test)]
mod tests;
mod transaction;
mod writes;

pub use bulk::export_line;
pub use connect::Location;
pub use error::StoreError;
pub use model_cache::ModelLabel;
pub use transaction::{Record, Table};
pub use writes::{Outcome, Write};

use self::connect::Backend;
use crate::ranking::{Preference, Ratings, WireRanking};

#[derive(Clone)]
pub struct Store {
    backend: Backend,
}

/// Everything that differs from an earlier revision.
#[derive(Default)]
pub struct Changes {
    pub revision: i64,
    pub users: Vec<Record>,
    pub items: Vec<Record>,
}

/// A user's body as it is stored, borrowing its ids where it can.
#[derive(serde::Deserialize)]
#[serde(rename_all = "lowercase")]
enum StoredPreference<'a> {
    #[serde(borrow)]
    Ratings(Ratings<'a>),
    Ranking(WireRanking),
}

pub fn parse_preference(body: &str) -> Result<Preference, StoreError> {
    Ok(match serde_json::from_str(body)? {
        StoredPreference::Ratings(ratings) => ratings.into(),
        StoredPreference::Ranking(ranking) => ranking.into(),
    })
}

impl Record {
    fn new(id: &str, body: &impl serde::Serialize) -> Result<Self, StoreError> {
        Ok(Self { id: id.to_owned(), body: Some(serde_json::to_string(body)?) })
    }

    fn deleted(id: &str) -> Self {
        Self { id: id.to_owned(), body: None }
    }
}

impl Store {
    /// Creates the tables or migrates them, safely beside another process that does the same.
    pub async fn open(location: Location) -> Result<Self, StoreError> {
        Ok(Self { backend: Backend::open(location).await? })
    }

    pub async fn close(&self) {
        self.backend.close().await;
    }

    pub async fn changes_since(&self, revision: i64) -> Result<Changes, StoreError> {
        let mut transaction = self.backend.read().await?;
        let mut changes = Changes { revision: transaction.revision().await?, ..Changes::default() };
        if changes.revision > revision {
            changes.users = transaction.changed_since(Table::Users, revision).await?;
            changes.items = transaction.changed_since(Table::Items, revision).await?;
        }
        transaction.commit().await.map(|()| changes)
    }
}
