//! All the data at once: import, export, and loading it for a fit.

use super::transaction::{BATCH, Pages, Transaction};
use super::{Record, Store, StoreError, StoredPreference, Table, parse_preference};
use crate::dataset::{Dataset, DatasetBuilder, Item};
use crate::progress::Progress;
use crate::ranking::Preference;

/// JSON Lines of the database as it was at one moment: the items, and then the users.
pub struct Export {
    transaction: Transaction,
    /// The last is under way.
    tables: Vec<(Table, Pages<'static>)>,
}

/// Adds one line: the JSON object `body` with the id put first.
pub fn export_line(out: &mut String, table: Table, id: &str, body: &str) {
    let key = match table {
        Table::Users => "user",
        Table::Items => "item",
    };
    let fields = body.strip_prefix('{').unwrap_or(body);
    out.extend(["{\"", key, "\":", &serde_json::Value::from(id).to_string(), ",", fields, "\n"]);
}

impl Export {
    pub async fn next(&mut self) -> Result<Option<String>, StoreError> {
        while let Some((table, pages)) = self.tables.last_mut() {
            if let Some(page) = pages.next(&mut self.transaction).await? {
                let mut lines = String::new();
                page.iter().for_each(|(id, body)| export_line(&mut lines, *table, id, body));
                return Ok(Some(lines));
            }
            self.tables.pop();
        }
        Ok(None)
    }
}

impl Store {
    pub async fn export(&self) -> Result<Export, StoreError> {
        let tables = [Table::Users, Table::Items].map(|table| (table, Pages::of(table))).into();
        Ok(Export { transaction: self.backend.read().await?, tables })
    }

    /// All or nothing. Ratings merge into a user's stored ratings; any other preference replaces the stored one.
    /// An item keeps what `data` does not say about it.
    pub async fn import(&self, data: &Dataset, progress: &dyn Progress) -> Result<(), StoreError> {
        let mut transaction = self.backend.change().await?;
        let items: Vec<(&str, &Item)> = data.catalogue().iter().collect();
        for items in items.chunks(BATCH) {
            let ids: Vec<&str> = items.iter().map(|item| item.0).collect();
            let (stored, mut records) = (transaction.get(Table::Items, &ids).await?, Vec::new());
            for &(id, item) in items {
                let old: Option<Item> = stored.get(id).map(|body| serde_json::from_str(body)).transpose()?;
                let new = merged(item, old.clone().unwrap_or_default());
                if old.as_ref() != Some(&new) {
                    records.push(Record::new(id, &new)?);
                }
            }
            transaction.put(Table::Items, &records).await?;
        }
        let users: Vec<&str> = data.users().iter().collect();
        for (batch, ids) in users.chunks(BATCH).enumerate() {
            progress.report("storing users", (batch * BATCH) as u64, users.len() as u64)?;
            let (stored, mut records) = (transaction.get(Table::Users, ids).await?, Vec::new());
            for (at, &id) in ids.iter().enumerate() {
                let old = stored.get(id).map(|body| parse_preference(body)).transpose()?;
                let preference = match (old, data.preference((batch * BATCH + at) as u32)) {
                    (Some(Preference::Ratings(mut old)), Preference::Ratings(new)) => {
                        old.extend(new);
                        Preference::Ratings(old)
                    }
                    (_, new) => new,
                };
                records.push(Record::new(id, &preference)?);
            }
            transaction.put(Table::Users, &records).await?;
        }
        // A model from before an import is too far behind to be worth starting from.
        transaction.execute("DELETE FROM model").await?;
        transaction.commit().await
    }

    /// Everything as of one revision.
    pub async fn load(&self, progress: &dyn Progress) -> Result<(Dataset, i64), StoreError> {
        let (mut transaction, mut builder) = (self.backend.read().await?, DatasetBuilder::default());
        let revision = transaction.revision().await?;
        let (mut items, mut users) = (Pages::of(Table::Items), Pages::of(Table::Users));
        while let Some(page) = items.next(&mut transaction).await? {
            for (id, body) in page {
                builder.describe(&id, serde_json::from_str(&body)?);
            }
        }
        let mut loaded = 0;
        while let Some(page) = users.next(&mut transaction).await? {
            progress.report("loading users", loaded, 0)?;
            loaded += page.len() as u64;
            page.iter().try_for_each(|(id, body)| add_user(&mut builder, id, body))?;
        }
        transaction.commit().await?;
        Ok((builder.build().0, revision))
    }
}

fn merged(new: &Item, old: Item) -> Item {
    let tags = if new.tags.is_empty() { old.tags } else { new.tags.clone() };
    Item {
        title: new.title.clone().or(old.title),
        tags,
        hidden: new.hidden || old.hidden,
        description: new.description.clone().or(old.description),
    }
}

fn add_user(builder: &mut DatasetBuilder, id: &str, body: &str) -> Result<(), StoreError> {
    match serde_json::from_str(body)? {
        StoredPreference::Ranking(ranking) => builder.add_person(id, &ranking.into()),
        StoredPreference::Ratings(ratings) => {
            let user = builder.user(id, true);
            for (item, score) in ratings.0 {
                let item = builder.item(&item);
                builder.add(user, item, score);
            }
        }
    }
    Ok(())
}
