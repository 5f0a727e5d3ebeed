//! Changes to one user or one item, each in a transaction of its own.

use super::transaction::{Pages, Transaction};
use super::{Record, Store, StoreError, Table, parse_preference};
use crate::dataset::Item;
use crate::ranking::Preference;

#[derive(Clone, Debug)]
pub enum Write {
    PutUser(String, Preference),
    /// A score of `None` removes the rating.
    PatchUser {
        id: String,
        ratings: Vec<(String, Option<f64>)>,
        most_items: usize,
    },
    DeleteUser(String),
    PutItem(String, Item),
    /// Also takes the item out of every preference, or the next refit would bring it back.
    DeleteItem(String),
}

#[derive(Debug, PartialEq)]
pub enum Outcome {
    /// With the body that is now stored.
    Created(String),
    Replaced(String),
    Deleted,
    /// This and the rest changed nothing.
    Missing,
    /// Ratings cannot be merged into a pure ranking.
    IsRanking,
    TooManyItems(usize),
}

impl Store {
    /// Returns once the write is durable.
    pub async fn apply(&self, write: Write) -> Result<Outcome, StoreError> {
        let mut transaction = self.backend.change().await?;
        let outcome = match write {
            Write::PutUser(id, preference) => put_user(&mut transaction, &id, &preference).await?,
            Write::PatchUser { id, ratings, most_items } => {
                patch_user(&mut transaction, &id, ratings, most_items).await?
            }
            Write::DeleteUser(id) => delete(&mut transaction, Table::Users, &id).await?,
            Write::PutItem(id, item) => put(&mut transaction, Table::Items, Record::new(&id, &item)?).await?,
            Write::DeleteItem(id) => delete_item(&mut transaction, &id).await?,
        };
        if matches!(outcome, Outcome::Created(_) | Outcome::Replaced(_) | Outcome::Deleted) {
            transaction.commit().await?;
        }
        Ok(outcome)
    }
}

async fn put(transaction: &mut Transaction, table: Table, record: Record) -> Result<Outcome, StoreError> {
    let existed = transaction.get_one(table, &record.id).await?.is_some();
    transaction.put(table, std::slice::from_ref(&record)).await?;
    let body = record.body.unwrap_or_default();
    Ok(if existed { Outcome::Replaced(body) } else { Outcome::Created(body) })
}

async fn delete(transaction: &mut Transaction, table: Table, id: &str) -> Result<Outcome, StoreError> {
    if transaction.get_one(table, id).await?.is_none() {
        return Ok(Outcome::Missing);
    }
    transaction.put(table, &[Record::deleted(id)]).await.map(|()| Outcome::Deleted)
}

/// Items that the catalogue lacks are added to it.
async fn put_user(transaction: &mut Transaction, id: &str, preference: &Preference) -> Result<Outcome, StoreError> {
    let items: Vec<&str> = preference.values().into_iter().map(|(item, _)| item).collect();
    let known = transaction.get(Table::Items, &items).await?;
    let new = items.iter().filter(|item| !known.contains_key(**item)).map(|item| Record::new(item, &Item::default()));
    let new: Vec<Record> = new.collect::<Result<_, _>>()?;
    transaction.put(Table::Items, &new).await?;
    put(transaction, Table::Users, Record::new(id, preference)?).await
}

async fn patch_user(
    transaction: &mut Transaction,
    id: &str,
    patch: Vec<(String, Option<f64>)>,
    most_items: usize,
) -> Result<Outcome, StoreError> {
    let Some(body) = transaction.get_one(Table::Users, id).await? else { return Ok(Outcome::Missing) };
    let Preference::Ratings(mut ratings) = parse_preference(&body)? else { return Ok(Outcome::IsRanking) };
    for (item, score) in patch {
        match score {
            Some(score) => ratings.insert(item, score),
            None => ratings.remove(&item),
        };
    }
    if ratings.len() > most_items {
        return Ok(Outcome::TooManyItems(ratings.len()));
    }
    put_user(transaction, id, &Preference::Ratings(ratings)).await
}

async fn delete_item(transaction: &mut Transaction, id: &str) -> Result<Outcome, StoreError> {
    if delete(transaction, Table::Items, id).await? == Outcome::Missing {
        return Ok(Outcome::Missing);
    }
    let quoted = serde_json::to_string(id)?;
    let mut pages = Pages::containing(Table::Users, &quoted);
    while let Some(page) = pages.next(transaction).await? {
        let mut changed = Vec::new();
        for (user, body) in page {
            let mut preference = parse_preference(&body)?;
            preference.remove(id);
            changed.push(Record::new(&user, &preference)?);
        }
        transaction.put(Table::Users, &changed).await?;
    }
    Ok(Outcome::Deleted)
}
