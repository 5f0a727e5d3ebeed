//! Deletes old events, and the users who had nothing else.

use super::body::parse_body;
use super::driver::Value;
use super::error::Result;
use super::events::{self, BEFORE_ALL, PAGE_ROWS};
use super::lease::Purpose;
use super::open::Store;
use super::records::{self, Record, Table};
use super::transaction::{Effect, Transaction};
use crate::dataset::Item;
use crate::ranking::{MAX_STEP_TIME, Profile, Time};

/// With the first arrival of a page, the one after its last, and the time before which an event is old. The number of a
/// step is no clock, so it never is, and nor is an untimed event that follows one.
fn old_in_page() -> String {
    format!(
        "arrival >= ?1 AND arrival < ?2 AND sort_time < ?3 AND sort_time <> {BEFORE_ALL} \
         AND (has_time = 1 OR sort_time NOT BETWEEN 0 AND {MAX_STEP_TIME})"
    )
}

impl Store {
    /// Returns how many there were. It reads the whole table, as an index by time would slow every write. Each page is
    /// a transaction of its own, so that writes go on in between.
    pub fn expire_events(&self, before: Time) -> Result<usize> {
        // An import leaves out the users who are deleted while it is staged, so this waits for its next turn.
        let Some(lease) = self.try_lease(Purpose::Import)? else { return Ok(0) };
        lease.during(|| self.expire_pages(before), drop)
    }

    fn expire_pages(&self, before: Time) -> Result<usize> {
        let any = format!("SELECT arrival FROM events WHERE {} LIMIT 1", old_in_page());
        let next = "SELECT min(arrival) FROM events WHERE arrival >= ?1";
        let mut session = self.readers.pool.session()?;
        let mut expired = 0;
        let mut end = 0;
        while let Some(start) = session.integer(next, &[end.into()])? {
            end = start + PAGE_ROWS as i64;
            let page = [start, end, before.0].map(Value::from);
            if session.integer(&any, &page)?.is_some() {
                let mut transaction = Transaction::write(&self.writers)?;
                expired += expire_page(&mut transaction, &page)?;
                transaction.advance(Effect::OnModel);
                transaction.commit()?;
                self.let_others_write();
            }
        }
        Ok(expired)
    }
}

/// Marks the items of a page's old events, which would otherwise come to look new.
fn mark_items(transaction: &mut Transaction, page: &[Value]) -> Result<()> {
    let items = format!("SELECT DISTINCT item_id FROM events WHERE {}", old_in_page());
    let items = transaction.session.fetch(&items, page, |row| Ok(row.text(0)?.to_owned()))?;
    let items: Vec<&str> = items.iter().map(String::as_str).collect();
    let mut marked = Vec::new();
    for (id, body) in records::get(transaction, Table::Items, &items)? {
        let item: Item = serde_json::from_str(&body)?;
        if !item.has_expired_events {
            marked.push(Record::new(&id, serde_json::to_string(&Item { has_expired_events: true, ..item })?));
        }
    }
    records::put(transaction, Table::Items, &marked, None)
}

fn expire_page(transaction: &mut Transaction, page: &[Value]) -> Result<usize> {
    mark_items(transaction, page)?;
    let owners = format!("SELECT DISTINCT user_id FROM events WHERE {}", old_in_page());
    let owners = transaction.session.fetch(&owners, page, |row| Ok(row.text(0)?.to_owned()))?;
    let expired = events::delete(transaction, &old_in_page(), page)?;

    let owners: Vec<[Value; 1]> = owners.iter().map(|user| [user.as_str().into()]).collect();
    let sql =
        "WITH given (id) AS (<rows>) SELECT id FROM given WHERE NOT EXISTS (SELECT 1 FROM events WHERE user_id = id)";
    let mut without_events = Vec::new();
    transaction
        .session
        .with_rows(sql, &[], &owners, &mut |row| row.text(0).map(|id| without_events.push(id.to_owned())))?;
    let without_events: Vec<&str> = without_events.iter().map(String::as_str).collect();
    let is_empty = |profile| Profile { unordered: false, ..profile } == Profile::default();
    let mut emptied = Vec::new();
    for (id, body) in records::get(transaction, Table::Users, &without_events)? {
        if parse_body(&body).is_ok_and(is_empty) {
            emptied.push(Record::deleted(&id));
        }
    }
    transaction.head.totals.users -= emptied.len() as i64;
    records::put(transaction, Table::Users, &emptied, None).map(|()| expired)
}
