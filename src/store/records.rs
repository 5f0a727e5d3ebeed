//! The rows of users and of items, which have the same columns.

use std::collections::HashMap;

use super::connection::{BATCH, Row, Value, placeholders};
use super::error::Result;
use super::pool::Session;
use super::state::Change;
use crate::dataset::Item;
use crate::ranking::Time;

#[derive(Clone, Copy)]
pub enum Table {
    Users,
    Items,
}

impl std::fmt::Display for Table {
    fn fmt(&self, formatter: &mut std::fmt::Formatter) -> std::fmt::Result {
        formatter.write_str(match self {
            Self::Users => "users",
            Self::Items => "items",
        })
    }
}

/// A change to a user or an item.
pub struct Record {
    pub id: String,
    /// JSON, or `None` for a deletion.
    pub body: Option<String>,
    /// Whether all its earlier events are gone.
    pub cleared: bool,
}

impl Record {
    pub(super) fn new(id: &str, body: String) -> Self {
        Self { id: id.to_owned(), body: Some(body), cleared: false }
    }

    pub(super) fn deleted(id: &str) -> Self {
        Self { id: id.to_owned(), body: None, cleared: true }
    }
}

/// A user or an item that exists.
pub struct Entry {
    pub id: String,
    pub body: String,
}

impl Entry {
    fn of(row: &Row) -> Result<Self> {
        Ok(Self { id: row.text(0)?.to_owned(), body: row.text(1)?.to_owned() })
    }
}

/// The bodies of those among `ids` that exist.
pub async fn get(session: &mut Session, table: Table, ids: &[&str]) -> Result<HashMap<String, String>> {
    let mut found = HashMap::new();
    for ids in ids.chunks(BATCH) {
        let sql =
            format!("SELECT id, body FROM {table} WHERE id IN {} AND body IS NOT NULL", placeholders(1, ids.len()));
        let values: Vec<Value> = ids.iter().copied().map(Value::from).collect();
        found.extend(session.fetch(&sql, &values, Entry::of).await?.into_iter().map(|entry| (entry.id, entry.body)));
    }
    Ok(found)
}

pub async fn get_one(session: &mut Session, table: Table, id: &str) -> Result<Option<String>> {
    Ok(get(session, table, &[id]).await?.into_values().next())
}

/// Writes records with distinct ids. `written_at` says that this counts as their own activity, as an import does not.
pub async fn put(change: &mut Change, table: Table, records: &[Record], written_at: Option<Time>) -> Result<()> {
    let revision = change.revision();
    for records in records.chunks(BATCH) {
        let sql = format!(
            "INSERT INTO {table} (id, body, revision, cleared, written_at) VALUES {} ON CONFLICT (id) DO UPDATE SET \
             body = excluded.body, revision = excluded.revision, \
             cleared = coalesce(nullif(excluded.cleared, 0), {table}.cleared), \
             written_at = coalesce(excluded.written_at, {table}.written_at)",
            placeholders(records.len(), 5)
        );
        let mut values = Vec::new();
        for Record { id, body, cleared } in records {
            values.extend([id.as_str().into(), Value::Text(body.as_deref()), revision.into()]);
            values.extend([if *cleared { revision } else { 0 }.into(), Value::Integer(written_at.map(|time| time.0))]);
        }
        change.session.execute(&sql, &values).await?;
        note_written(change, table);
    }
    Ok(())
}

fn note_written(change: &mut Change, table: Table) {
    match table {
        Table::Users => change.wrote_users = true,
        Table::Items => change.wrote_items = true,
    }
}

/// Gives `body` to those among `ids` that do not exist, and returns how many those were. `ids` may repeat.
pub async fn create_missing(change: &mut Change, table: Table, mut ids: Vec<&str>, body: &str) -> Result<i64> {
    ids.sort_unstable();
    ids.dedup();
    let revision = change.revision();
    let mut created = 0;
    for ids in ids.chunks(BATCH) {
        let sql = format!(
            "INSERT INTO {table} (id, body, revision) SELECT column1, ?, ? FROM (VALUES {}) AS named \
             WHERE NOT EXISTS (SELECT 1 FROM {table} WHERE id = column1 AND body IS NOT NULL) \
             ON CONFLICT (id) DO UPDATE SET body = excluded.body, revision = excluded.revision",
            placeholders(ids.len(), 1)
        );
        let mut values = vec![Value::Text(Some(body)), revision.into()];
        values.extend(ids.iter().copied().map(Value::from));
        created += change.session.execute(&sql, &values).await?;
    }
    if created > 0 {
        note_written(change, table);
    }
    Ok(created)
}

/// Adds the items that the catalogue lacks.
pub async fn create_missing_items(change: &mut Change, ids: Vec<&str>) -> Result<()> {
    create_missing(change, Table::Items, ids, &serde_json::to_string(&Item::default())?).await.map(drop)
}

/// The first `most` records that have changed since a revision.
pub async fn changed_since(session: &mut Session, table: Table, revision: i64, most: i64) -> Result<Vec<Record>> {
    let sql = format!("SELECT id, body, cleared FROM {table} WHERE revision > ? ORDER BY revision LIMIT ?");
    let record = |row: &Row| {
        let id = row.text(0)?.to_owned();
        let body = row.optional_text(1)?.map(str::to_owned);
        Ok(Record { id, body, cleared: row.get::<i64>(2)? > revision })
    };
    session.fetch(&sql, &[revision.into(), most.into()], record).await
}

/// Walks a table page by page, in the order of the ids.
pub struct Pages<'a> {
    table: Table,
    containing: &'a str,
    after: String,
}

impl<'a> Pages<'a> {
    pub fn of(table: Table) -> Self {
        Self::containing(table, "")
    }

    /// Only those whose body holds the text. A page may then be empty, as each statement looks at a bounded number.
    pub fn containing(table: Table, containing: &'a str) -> Self {
        Self { table, containing, after: String::new() }
    }

    pub async fn next(&mut self, session: &mut Session) -> Result<Option<Vec<Entry>>> {
        let table = self.table;
        let after = Value::from(self.after.as_str());
        let rest = format!("FROM {table} WHERE id > ? AND body IS NOT NULL ORDER BY id");
        if self.containing.is_empty() {
            let page = session.fetch(&format!("SELECT id, body {rest} LIMIT {BATCH}"), &[after], Entry::of).await?;
            let Some(last) = page.last() else { return Ok(None) };
            self.after.clone_from(&last.id);
            return Ok(Some(page));
        }
        let sql = format!("SELECT id FROM (SELECT id {rest} LIMIT {}) AS page ORDER BY id DESC LIMIT 1", 16 * BATCH);
        let Some(last) = session.fetch(&sql, &[after], |row| Ok(row.text(0)?.to_owned())).await?.pop() else {
            return Ok(None);
        };
        let find = session.either("instr", "strpos");
        let sql = format!("SELECT id, body FROM {table} WHERE id > ? AND id <= ? AND {find}(body, ?) > 0");
        let page =
            session.fetch(&sql, &[after, last.as_str().into(), Value::Text(Some(self.containing))], Entry::of).await?;
        self.after = last;
        Ok(Some(page))
    }
}
