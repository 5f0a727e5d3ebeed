//! The rows of users and of items, which have the same columns.

use std::collections::HashMap;

use super::driver::{Row, Value};
use super::error::Result;
use super::session::Session;
use super::state::{Head, StagedImport};
use super::transaction::Transaction;
use crate::dataset::Item;
use crate::ranking::Time;

/// Users or items that are read together.
pub const PAGE_RECORDS: usize = 512;
/// Rows that one statement writes, so that each shows progress.
const ROWS_PER_WRITE: usize = 2000;
/// In an upsert, this replaces the body and whatever an import has staged.
const TAKE_NEW_BODY: &str = "body = excluded.body, revision = excluded.revision, staged_by = NULL, earlier = NULL";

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
#[derive(Clone)]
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

/// Records in the order of their writing.
#[derive(Default)]
pub struct Written {
    pub users: Vec<Record>,
    pub items: Vec<Record>,
}

fn note_written(transaction: &mut Transaction, table: Table, records: impl Iterator<Item = Record>) {
    match (&mut transaction.written, table) {
        (Some(written), Table::Users) => written.users.extend(records),
        (Some(written), Table::Items) => written.items.extend(records),
        (None, _) => {}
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

/// A row's body as everybody but an import's own steps must see it.
pub fn visible_body(head: &Head, table: Table) -> String {
    match head.import {
        None => format!("{table}.body"),
        Some(import) => {
            format!("CASE WHEN {table}.staged_by = {} THEN {table}.earlier ELSE {table}.body END", import.id)
        }
    }
}

/// The bodies of those among `ids` that exist.
pub fn get(transaction: &mut Transaction, table: Table, ids: &[&str]) -> Result<HashMap<String, String>> {
    let body = visible_body(&transaction.head, table);
    let is_given = transaction.session.either("= ?1", "= ANY (?1)");
    let sql = format!("SELECT id, {body} FROM {table} WHERE id {is_given}");
    let rows: Vec<[Value; 1]> = ids.iter().map(|&id| [id.into()]).collect();
    let mut found = HashMap::new();
    transaction.session.with_rows(&sql, &[], &rows, &mut |row| {
        if let Some(body) = row.optional_text(1)? {
            found.insert(row.text(0)?.to_owned(), body.to_owned());
        }
        Ok(())
    })?;
    Ok(found)
}

pub fn get_one(transaction: &mut Transaction, table: Table, id: &str) -> Result<Option<String>> {
    Ok(get(transaction, table, &[id])?.into_values().next())
}

/// Writes records with distinct ids. `written_at` says that this counts as their own activity, as an import does not.
pub fn put(transaction: &mut Transaction, table: Table, records: &[Record], written_at: Option<Time>) -> Result<()> {
    let revision = transaction.revision();
    let sql = format!(
        "INSERT INTO {table} (id, body, revision, cleared, replaced, written_at) <rows> ON CONFLICT (id) DO UPDATE SET \
         {TAKE_NEW_BODY}, cleared = coalesce(nullif(excluded.cleared, 0), {table}.cleared), \
         replaced = coalesce(nullif(excluded.replaced, 0), {table}.replaced), \
         written_at = coalesce(excluded.written_at, {table}.written_at)"
    );
    let written_at = Value::Integer(written_at.map(|time| time.0));
    let mut rows = Vec::new();
    for Record { id, body, cleared } in records {
        let cleared = Value::from(if *cleared { revision } else { 0 });
        rows.push([id.as_str().into(), Value::Text(body.as_deref()), revision.into(), cleared, cleared, written_at]);
    }
    note_written(transaction, table, records.iter().cloned());
    write_rows(&mut transaction.session, &sql, &rows).map(drop)
}

/// Says of a user who has just been `put` that all their events were written anew.
pub fn mark_rewritten(transaction: &mut Transaction, id: &str) -> Result<()> {
    transaction.session.execute("UPDATE users SET cleared = revision WHERE id = ?1", &[id.into()]).map(drop)
}

/// As `put`, but the records stay hidden until `import` is published.
pub fn stage(transaction: &mut Transaction, table: Table, records: &[Record], import: StagedImport) -> Result<()> {
    let sql = format!(
        "INSERT INTO {table} (id, body, revision, staged_by) <rows> ON CONFLICT (id) DO UPDATE SET \
         earlier = {}, body = excluded.body, staged_by = excluded.staged_by, \
         revision = {}({table}.revision, excluded.revision)",
        visible_body(&transaction.head, table),
        transaction.session.either("max", "greatest")
    );
    let mut rows = Vec::new();
    for Record { id, body, .. } in records {
        rows.push([id.as_str().into(), Value::Text(body.as_deref()), import.revision.into(), import.id.into()]);
    }
    write_rows(&mut transaction.session, &sql, &rows).map(drop)
}

fn write_rows<const WIDTH: usize>(session: &mut Session, sql: &str, rows: &[[Value; WIDTH]]) -> Result<i64> {
    let mut written = 0;
    for rows in rows.chunks(ROWS_PER_WRITE) {
        written += session.with_rows(sql, &[], rows, &mut |_| Ok(()))?;
    }
    Ok(written)
}

/// Gives `body` to those among `ids` that do not exist, and returns how many those were. `ids` may repeat.
pub fn create_missing(transaction: &mut Transaction, table: Table, mut ids: Vec<&str>, body: &str) -> Result<i64> {
    ids.sort_unstable();
    ids.dedup();
    let visible = visible_body(&transaction.head, table);
    let mut missing = String::from("<rows>");
    if !transaction.session.is_sqlite() {
        // An upsert locks even the rows that it leaves alone, and that is a write.
        missing += &format!(
            " AS given (wanted) WHERE NOT EXISTS (SELECT FROM {table} WHERE id = wanted AND {visible} IS NOT NULL)"
        );
    }
    let sql = format!(
        "INSERT INTO {table} (id, body, revision) {missing} ON CONFLICT (id) DO UPDATE SET {TAKE_NEW_BODY} \
         WHERE {visible} IS NULL"
    );
    let revision = transaction.revision().into();
    let rows: Vec<[Value; 3]> = ids.iter().map(|&id| [id.into(), Value::Text(Some(body)), revision]).collect();
    let created = write_rows(&mut transaction.session, &sql, &rows)?;
    if created == ids.len() as i64 {
        note_written(transaction, table, ids.iter().map(|id| Record::new(id, body.to_owned())));
    } else if created > 0 {
        // Only the database knows which were new.
        transaction.written = None;
    }
    Ok(created)
}

/// Adds the items that the catalogue lacks.
pub fn create_missing_items(transaction: &mut Transaction, ids: Vec<&str>) -> Result<()> {
    create_missing(transaction, Table::Items, ids, &serde_json::to_string(&Item::default())?).map(drop)
}

/// Which records to read, by when they changed.
#[derive(Clone, Copy)]
pub struct Since {
    /// Those that have changed after this revision.
    pub changed: i64,
    /// A record is `cleared` if that happened after this revision.
    pub cleared: i64,
    pub max_records: i64,
}

impl Since {
    pub fn revision(revision: i64) -> Self {
        Self { changed: revision, cleared: revision, max_records: i64::MAX }
    }
}

pub fn changed(transaction: &mut Transaction, table: Table, since: Since) -> Result<Vec<Record>> {
    changed_by(transaction, table, since, "cleared")
}

/// As `changed`, but a record is `cleared` only if it was deleted or replaced, and not if its events were written anew.
pub fn changed_or_replaced(transaction: &mut Transaction, table: Table, since: Since) -> Result<Vec<Record>> {
    changed_by(transaction, table, since, "replaced")
}

fn changed_by(transaction: &mut Transaction, table: Table, since: Since, column: &str) -> Result<Vec<Record>> {
    let body = visible_body(&transaction.head, table);
    let sql = format!(
        "SELECT id, {body}, {column} FROM {table} WHERE revision > ?1 AND (cleared > 0 OR {body} IS NOT NULL) \
         ORDER BY revision LIMIT ?2"
    );
    let record = |row: &Row| {
        let id = row.text(0)?.to_owned();
        let body = row.optional_text(1)?.map(str::to_owned);
        Ok(Record { id, body, cleared: row.integer(2)? > since.cleared })
    };
    transaction.session.fetch(&sql, &[since.changed.into(), since.max_records.into()], record)
}

/// Walks a table in ranges of ids, so that each statement looks at a bounded number of rows.
pub struct Ranges {
    table: Table,
    rows: usize,
    after: String,
}

impl Ranges {
    /// The condition that a range's two values are for.
    pub const WITHIN: &str = "id > ?1 AND id <= ?2";

    pub fn new(table: Table, rows: usize) -> Self {
        Self { table, rows, after: String::new() }
    }

    pub fn next(&mut self, session: &mut Session) -> Result<Option<[String; 2]>> {
        let Self { table, rows, after } = self;
        let sql = format!(
            "SELECT id FROM (SELECT id FROM {table} WHERE id > ?1 ORDER BY id LIMIT {rows}) AS page \
             ORDER BY id DESC LIMIT 1"
        );
        let last = session.fetch(&sql, &[after.as_str().into()], |row| Ok(row.text(0)?.to_owned()))?.pop();
        Ok(last.map(|last| [std::mem::replace(after, last.clone()), last]))
    }
}

/// Those in a range whose body holds the text.
pub fn containing(transaction: &mut Transaction, table: Table, range: &[String; 2], text: &str) -> Result<Vec<Entry>> {
    let body = visible_body(&transaction.head, table);
    let find = transaction.session.either("instr", "strpos");
    let sql = format!("SELECT id, {body} FROM {table} WHERE {} AND {find}({body}, ?3) > 0", Ranges::WITHIN);
    let values = [range[0].as_str().into(), range[1].as_str().into(), Value::Text(Some(text))];
    transaction.session.fetch(&sql, &values, Entry::of)
}

/// Reads a table page by page, in the order of the ids.
pub struct Pages {
    table: Table,
    after: String,
}

impl Pages {
    pub fn of(table: Table) -> Self {
        Self { table, after: String::new() }
    }

    /// A page may be empty, where none of its rows exists.
    pub fn next(&mut self, transaction: &mut Transaction) -> Result<Option<Vec<Entry>>> {
        let table = self.table;
        let body = visible_body(&transaction.head, table);
        let sql = format!("SELECT id, {body} FROM {table} WHERE id > ?1 ORDER BY id LIMIT {PAGE_RECORDS}");
        let read = |row: &Row| Ok((row.text(0)?.to_owned(), row.optional_text(1)?.map(str::to_owned)));
        let rows = transaction.session.fetch(&sql, &[self.after.as_str().into()], read)?;
        let Some((last, _)) = rows.last() else { return Ok(None) };
        self.after.clone_from(last);
        Ok(Some(rows.into_iter().filter_map(|(id, body)| Some(Entry { id, body: body? })).collect()))
    }
}
